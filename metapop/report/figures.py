"""Which figures a study has. Drawing them is the job of `metapop.report.plots`."""

from typing import TypedDict

from metapop.config.schema import PAPER_FIGURES
from metapop.config.study import Sweep, slug

KINDS = (
    "time",
    "risk",
    "outlook",
    "cases",
    "optimum",
    "distribution",
    "map",
    "cycle",
    "stages",
    "fit",
)
MAX_MAPS = 12  # per sweep


class FigureSpec(TypedDict):
    kind: str
    sweeps: list[str]
    landscape: str


def catalogue(sweeps: list[Sweep]) -> dict[str, FigureSpec]:
    """The figures, by the stems of their files. A dot joins the parts, since no slug holds one."""
    found = {}
    for kind in PAPER_FIGURES:
        if tagged := [sweep.name for sweep in sweeps if sweep.config.figure == kind]:
            found["fig1"] = FigureSpec(kind="fig1", sweeps=[], landscape="")
            found[kind] = FigureSpec(kind=kind, sweeps=tagged, landscape="")
    for sweep in sweeps:
        config, stem = sweep.config, slug(sweep.name)
        stages = [len(getattr(site.process.species, "stages", ())) for site in sweep.sites]
        wanted = {
            "cycle": any(stages),
            "stages": sweep.times and sweep.mu and max(stages) > 1,
            "fit": config.census,
            "time": sweep.mu and not sweep.uncertain,
            "risk": sweep.times and sweep.mu,
            "outlook": sweep.times and sweep.mu,
            "cases": sweep.times and sweep.mu and len(sweep.sites) * len(sweep.K) > 1,
            # At a single K, the figure of the risk shows the best rate.
            "optimum": config.optimum and (len(sweep.K) > 1 or not sweep.times),
            "distribution": config.distribution,
        }
        for kind in filter(wanted.get, wanted):
            found[f"{stem}.{kind}"] = FigureSpec(kind=kind, sweeps=[sweep.name], landscape="")
        for site in sweep.sites[:MAX_MAPS] if sweep.sensitive_mu else []:
            spec = FigureSpec(kind="map", sweeps=[sweep.name], landscape=site.label)
            found[f"{stem}.map.{slug(site.label)}"] = spec
    return found
