"""Which figures a study has. Drawing them is the job of `metapop.report.plots`."""

from typing import TypedDict

from metapop.config.schema import PAPER_FIGURES
from metapop.config.study import Site, Sweep, slug

OF_SWEEPS = ("time", "cases", "optimum", "distribution")
OF_CASES = ("choices", "plan", "risk", "outlook", "stages", "cycle", "fit")
KINDS = (*OF_SWEEPS, *OF_CASES, "map")
MAX_CASES = 6  # of a sweep, that get figures of their own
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
        wanted = {
            "time": sweep.mu and not sweep.uncertain,
            "risk": sweep.times,
            "outlook": sweep.times,
            "cases": sweep.times and len(sweep.sites) * len(sweep.K) > 1,
            # At a single K, the figure of the risk shows the best rate.
            "optimum": config.optimum and (len(sweep.K) > 1 or not sweep.times),
            "distribution": config.distribution,
        }
        for kind in filter(wanted.get, wanted):
            found[f"{stem}.{kind}"] = FigureSpec(kind=kind, sweeps=[sweep.name], landscape="")
        for site in sweep.sites[:MAX_CASES]:
            label = site.label * (len(sweep.sites) > 1)
            for kind in _of_case(sweep, site):
                name = f"{stem}.{kind}" + f".{slug(label)}" * bool(label)
                found[name] = FigureSpec(kind=kind, sweeps=[sweep.name], landscape=label)
        for site in sweep.sites[:MAX_MAPS] if sweep.sensitive_mu else []:
            spec = FigureSpec(kind="map", sweeps=[sweep.name], landscape=site.label)
            found[f"{stem}.map.{slug(site.label)}"] = spec
    return found


def _of_case(sweep: Sweep, site: Site) -> list[str]:
    stages = len(getattr(site.process.species, "stages", ()))
    wanted = dict.fromkeys(("choices", "risk", "outlook"), bool(sweep.times)) | {
        "plan": site.actions,
        "stages": sweep.times and stages > 1,
        "cycle": stages,
        "fit": site.fit,
    }
    return list(filter(wanted.get, wanted))
