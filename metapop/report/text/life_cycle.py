"""The summary's part on a life cycle: its growth, its stages, and what changes with the years."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from metapop.errors import some
from metapop.model.life_cycle import LifeCycle
from metapop.model.timeline import Scheduled
from metapop.report import stored
from metapop.report.text import markup
from metapop.report.text.markup import literal

CAPTION = "The life cycle, and the elasticities of its growth rate."


def describe(site: Any) -> Iterator[str]:
    if not (cycle := stored.life_cycle(site)):
        return
    means = f" These are for the mean of {len(cycle.years[0])} matrices." * (
        len(cycle.years[0]) > 1
    )
    means += " Uncertain numbers stand at their medians." * bool(stored.uncertain(site))
    yield (
        f"Uncrowded and in mean years, it grows by the factor λ = {cycle.growth_rate:.4g} a year, "
        f"and by R0 = {figure(cycle.R0)} in a generation of {figure(cycle.generation_time)} years. "
        f"Catastrophes, patch quality and losses on the way come on top.{means} An elasticity is "
        "the percentage by which λ rises when that rate rises by 1%."
    )
    head = ["Stage", "Survival", "Young a year", "Stable share", "Elasticity of survival"]
    yield markup.table([*head, "Elasticity of fecundity"], _rows(cycle))
    habitat, schedule = stored.timeline(site)
    lines = [_entry(entry, site.patches, cycle) for entry in schedule[: markup.MAX_ROWS]]
    if habitat:
        shares = np.array(habitat.factors) @ site.kappa / site.kappa.sum()
        dates = [f"{share:.0%} in year {t}" for t, share in zip(habitat.years, shares, strict=True)]
        lines.insert(0, f"The habitat, over all patches, is {some(dates, 12)}.")
    if lines:
        yield "\n".join(f"- {line}" for line in lines)


def figure(value: float) -> str:
    return f"{value:.3g}" if math.isfinite(value) else "∞"


def _rows(cycle: LifeCycle) -> Iterator[list[str]]:
    U, F = cycle.mean_year
    each = cycle.elasticities / np.where(U + F > 0, U + F, 1)
    columns = U.sum(0), F.sum(0), cycle.stable_stages, (each * U).sum(0), (each * F).sum(0)
    for stage, (survival, young, *shares) in zip(cycle.stages, np.transpose(columns), strict=True):
        yield [literal(stage), f"{survival:.3g}", f"{young:.3g}", *(f"{x:.3f}" for x in shares)]


def _entry(entry: Scheduled, patches: Any, cycle: LifeCycle) -> str:
    amount = {"harvest": f"{100 * entry.amount:g}%", "move": f"up to {entry.amount:.0f}"}
    ends = [(" from", entry.source), (" to", entry.target)]
    where = "".join(f"{word} {literal(patches[i])}" for word, i in ends if i >= 0)
    years = list(entry.years)
    when = f"in year{'s' * (len(years) > 1)} {some(list(map(str, years)), 10)}"
    if len(years) > 3 and years[-1] - years[0] == len(years) - 1:
        when = f"every year from {years[0]} to {years[-1]}"
    return (
        f"{entry.kind.capitalize()} {amount.get(entry.kind, f'{entry.amount:.0f}')} of "
        f"{literal(cycle.stages[entry.stage])}{where}, {when}."
    )
