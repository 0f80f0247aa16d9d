"""A paragraph that a user can adapt for a paper: the model, its numbers, methods, version, seed."""

from collections.abc import Iterable, Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from metapop import __version__
from metapop.report import stored
from metapop.report.text import caveats
from metapop.report.text.markup import literal
from metapop.report.text.words import amount, count, listing, span

HOW = {
    "master": "the master equation",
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
    "network of patches, after Khasin, Meerson, Khain and Sander (arXiv:1201.5204). Times are in "
    "generations (inverse birth rates) unless a unit is named.",
    True: "We projected the population by stage from one yearly census to the next, on a network "
    "of patches, with Poisson births and binomial survival and migration.",
}
LAWS = {"linear": "uniform", "log": "log-uniform"}


def paragraph(
    read: dict[str, pd.DataFrame], site: Any, own: dict[str, pd.DataFrame], seeds: Iterable[int]
) -> str:
    """It gives the numbers of one case: the `site`, whose rows are `own`."""
    sites = list(read["landscapes"].itertuples())
    yearly = {stored.life_cycle(each) is not None for each in sites}
    used = {m for t in read.values() if "method" in t for m in t.method[t.status == "ok"]}
    how = listing([f"{text} ({name})" for name, text in HOW.items() if name in used])
    libraries = [f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba", "Snakemake")]
    seed = ", ".join(map(str, sorted(set(seeds))))
    return " ".join(
        [
            *(text for kind, text in MODELS.items() if kind in yearly),
            "Patch i holds about κ_i·K individuals, and each moves along a link of weight M at the "
            "rate μ·M.",
            *["T is the mean time to extinction."] * (len(read["extinction"]) > 0),
            *_numbers(site, own, len(sites) > 1),
            *_plan(own["plans"].query("status == 'ok'")),
            f"The results come from {how or 'no method'}, and ± is a standard error.",
            *["Where several methods ran, the most accurate is quoted."] * (len(used) > 1),
            f"We used metapop {__version__} with {listing(libraries)}"
            f"{f', and the random seed {seed}' * bool(seed)}.",
        ]
    )


def _numbers(site: Any, own: dict[str, pd.DataFrame], one_of_many: bool) -> Iterator[str]:
    capacities = sorted({K for rows in own.values() if "K" in rows for K in rows.K})
    ends = " to ".join(dict.fromkeys(f"{K:g}" for K in capacities[:1] + capacities[-1:]))
    kappa = " to ".join(dict.fromkeys(f"{k:.3g}" for k in (site.kappa.min(), site.kappa.max())))
    case = "In the case that opens this report, the" if one_of_many else "The"
    links = f"links by {literal(site.network)}"
    if site.dispersal > 0:
        links = f"links of weight exp(−d/{site.dispersal:g}) at the distance d"
    patches = count(site.n_patches, "patch")
    yield f"{case} landscape had {patches} with κ = {kappa}, {links}, and K = {ends}."
    numbers, draws = stored.uncertain(site), own["draws"][own["draws"].K == own["draws"].K.max()]
    if parameters := caveats.parameters(site):
        medians = f", with uncertain numbers at their {'fitted ' * (len(draws) > 0)}medians"
        yield f"The model had {', '.join(parameters)}{medians * bool(numbers)}."
    if not (len(draws) or any(each.startswith("`start:") for each in parameters)):
        yield "It started at the fixed point of its mean dynamics."
    if site.mu_today >= 0 and not any(number.name == "mu" for number in numbers):
        yield f"The present migration rate was μ = {site.mu_today:.3g}."
    if numbers:
        priors = listing(list(map(_prior, numbers)))
        yield f"Risks are means over uncertain numbers with the priors {priors}."
    if len(draws):
        years, medians_of = own["census"].year, draws.groupby("name", sort=False).value.median()
        fitted = listing(
            [f"{literal(str(name))} = {value:.3g}" for name, value in medians_of.items()]
        )
        yield (
            f"We fitted these to the census of {years.min():g} to {years.max():g}, with the chance "
            f"of detection {site.detection:g}, by approximate Bayesian computation. That gave the "
            f"medians {fitted}. Forecasts start at the last census."
        )


def _prior(number: Any) -> str:
    low, high = number.at(np.array([0.0, 1.0] if number.bounded else [0.05, 0.95]))
    ends = (
        f"from {low:.3g} to {high:.3g}"
        if number.bounded
        else f"with 90% between {low:.3g} and {high:.3g}"
    )
    return f"{literal(number.name)} ({LAWS.get(number.law, number.law)} {ends})"


def _plan(rows: pd.DataFrame) -> Iterator[str]:
    if len(rows):
        how = "trying every set" if rows.exhaustive.all() else "Bayesian optimisation over the sets"
        fresh = ", and estimated its risk again from fresh runs" * (set(rows.method) != {"master"})
        first = next(rows.itertuples())
        yield (
            f"We sought the least risk within {span(first.horizon, first.time_unit)} by {how} of "
            f"actions within a budget of {amount(first.budget)}{fresh}."
        )
