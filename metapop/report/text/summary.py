"""The report, answer first, as blocks of Markdown. summary.md and index.html both show them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import pandas as pd

from metapop import __version__
from metapop.report import stored
from metapop.report.figures import FigureSpec
from metapop.report.text import (
    answers,
    caveats,
    claims,
    life_cycle,
    markup,
    protection,
    risks,
    uncertainty,
)
from metapop.report.text.words import fit_in_words
from metapop.sweep import tables

MAX_LANDSCAPES, MAX_K = 100, 30
UNUSED = ("abundance", "occupancy", "stages", "census", "distribution")
PARTS = (
    "The answer",
    "What to protect",
    "Scenarios",
    "The fit",
    "The life cycle",
    "Scaling",
    "Skipped and doubtful",
    "What was read and assumed",
)
CAPTIONS = {
    "risk": "The chance of extinction against time, and against the migration rate.",
    "time": "The lifetime against the migration rate.",
    "optimum": "The best rate against the carrying capacity.",
    "fig2": "The paper's Fig. 2: the lifetime against the migration rate.",
    "fig3": "The paper's Fig. 3: the peak at small K.",
    "fig1": "The paper's Fig. 1: the cost of slow migration.",
    "outlook": "Abundance, occupancy and the median time to extinction.",
    "stages": "The mean number in each stage.",
    "cases": "The risk in each case.",
    "distribution": "The numbers in two patches, given survival.",
}
IN_THEIR_PART = {
    "cycle": ("The life cycle", life_cycle.CAPTION),
    "fit": ("The fit", uncertainty.CAPTION),
}
HOW = {
    "master": "the master equation, solved by elimination without subtraction",
    "qsd": "the decay of the quasi-stationary distribution",
    "ssa": "exact stochastic simulation",
    "splitting": "rare-event simulation by splitting",
    "guided": "rare-event simulation guided by each patch's own chain",
    "patchwise": "an approximation that treats patches as independent but for their mean exchange",
    "crossover": "a heuristic theory of slow migration",
    "wkb": "the WKB approximation",
}
MODELS = {
    False: "We modelled the population as a Markov process of births, deaths and migration on a "
    "network of patches, after Khasin, Meerson, Khain and Sander (arXiv:1201.5204).",
    True: "We projected each life cycle by stage from one yearly census to the next, on a network "
    "of patches, with Poisson births and binomial survival and migration.",
}


@dataclass(frozen=True)
class Study:
    """What the tables do not hold: the figures by their stems, and each sweep's seed."""

    figures: dict[str, FigureSpec] = field(default_factory=dict)
    seeds: dict[str, int] = field(default_factory=dict)


def parts(study: Study) -> dict[str, dict[str, list[str]]]:
    """Under each title, the blocks of each sweep. Those of no sweep are under ""."""
    read = {name: tables.read(name) for name in tables.COLUMNS if name not in UNUSED}
    rows = {
        name: table.groupby(["sweep", "landscape", "species"]).indices
        for name, table in read.items()
    }
    found: dict[str, dict[str, list[str]]] = {
        title: {} for title in ("The paper", *PARTS, "Methods")
    }
    found["The paper"][""] = list(_paper(read, study))
    for sweep, sites in read["landscapes"].groupby("sweep", sort=False):
        stems = {
            s["kind"]: stem
            for stem, s in study.figures.items()
            if s["sweeps"] == [sweep] and "." in stem
        }
        shown = [
            markup.figure(stems[kind], text) for kind, text in CAPTIONS.items() if kind in stems
        ]
        for k, site in enumerate(sites.head(MAX_LANDSCAPES).itertuples()):
            key = sweep, site.landscape, site.species
            own = {name: read[name].iloc[rows[name].get(key, [])] for name in read}
            for title, blocks in zip(PARTS, _site(site, own, shown[: k == 0]), strict=True):
                found[title].setdefault(sweep, []).extend(
                    [markup.heading(site), *blocks] * bool(blocks)
                )
        if len(sites) > MAX_LANDSCAPES:
            shown.append(
                f"{len(sites) - MAX_LANDSCAPES} more landscapes are in the Parquet tables."
            )
        found[PARTS[0]][sweep] += shown[1:] if stems.keys() & CAPTIONS.keys() else shown
        for kind, (title, caption) in IN_THEIR_PART.items():
            found[title][sweep] += [markup.figure(stems[kind], caption)] if kind in stems else []
    found["Methods"][""] = [_methods(read, study)]
    return found


def blocks(found: dict[str, dict[str, list[str]]], sweep: str | None = None) -> Iterator[str]:
    """The whole report, or what it says of one sweep."""
    for title, by_sweep in found.items():
        if own := [b for name, own in by_sweep.items() if sweep in (None, name) for b in own]:
            yield from (f"## {title}", *own)


def markdown(some: Iterator[str]) -> str:
    return "\n\n".join(block for block in some if not isinstance(block, markup.Html)) + "\n"


def _site(site: Any, own: dict[str, pd.DataFrame], figure: list[str]) -> list[list[str]]:
    """Its blocks under each of PARTS."""
    capacities = sorted(
        {K for name in ("extinction", "optimum", "viability", "today") for K in own[name].K}
    )
    by_year = [
        block
        for K in capacities[::-1][:MAX_K]
        for block in risks.describe(site, *(own[n][own[n].K == K] for n in ("risk", "viability")))
    ]
    doubts = [*answers.disagreements(own["extinction"]), *caveats.warnings(site, capacities, own)]
    return [
        [
            *uncertainty.today(site, own["today"]),
            *answers.headline(site, own),
            *figure,
            *by_year,
            *answers.tables(site, own),
        ],
        [
            *protection.ranking(site, own["importance"]),
            *protection.large_patches(site, own["sensitivity"], capacities[-1]),
        ],
        list(protection.scenarios(site, own["scenarios"])),
        list(uncertainty.fit(site, own["draws"], own["checks"])),
        list(life_cycle.describe(site)),
        [
            f"By {fit.method}, {fit_in_words(fit)}"
            for fit in own["scaling"].query("status == 'ok'").itertuples()
        ],
        _listed(doubts),
        [*_listed(caveats.account(site)), *filter(None, [caveats.assumed(site)])],
    ]


def _listed(lines: list[str]) -> list[str]:
    return ["\n".join(f"- {line}" for line in lines)] * bool(lines)


def _paper(read: dict[str, pd.DataFrame], study: Study) -> Iterator[str]:
    stems = [stem for stem in ("fig1", "fig2", "fig3") if stem in study.figures]
    if rows := list(
        claims.compared(read, [name for stem in stems for name in study.figures[stem]["sweeps"]])
    ):
        yield markup.table(["Khasin, Meerson, Khain and Sander", "This run"], rows)
    if stems:
        yield " ".join(markup.figure(stem, CAPTIONS[stem]) for stem in stems)


def _methods(read: dict[str, pd.DataFrame], study: Study) -> str:
    used = {
        m
        for table in read.values()
        if "method" in table
        for m in table.method[table.status == "ok"]
    }
    how = "; ".join(f"{text} ({name})" for name, text in HOW.items() if name in used)
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba", "Snakemake")
    )
    seeds = ", ".join(map(str, sorted(set(study.seeds.values()))))
    yearly = {stored.life_cycle(site) is not None for site in read["landscapes"].itertuples()}
    models = " ".join(text for kind, text in MODELS.items() if kind in yearly)
    if any(map(stored.uncertain, read["landscapes"].itertuples())):
        models += " Risks are means over draws of the uncertain numbers" + (
            ", which we fitted to the census by approximate Bayesian computation."
            if len(read["draws"])
            else "."
        )
    return (
        f"{models} Patch i "
        "holds about κ_i·K individuals, and each moves along a link of weight M at the rate μ·M. "
        "T is the mean time until the whole population is extinct, in generations (inverse birth "
        f"rates) unless a unit is named. The numbers come from {how or 'no method'}. Where several "
        "methods ran, the most accurate is quoted, and ± is a standard error. "
        f"We used metapop {__version__} with {libraries}"
        f"{f', and the random seed {seeds}' * bool(seeds)}."
    )
