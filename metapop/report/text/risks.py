"""The summary's part on the risk: one sentence, and a table over the migration rate."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from metapop.errors import some
from metapop.report import ties
from metapop.report.text import markup, uncertainty
from metapop.report.text.words import span

MAX_TIMES, MAX_RATES = 6, 30


def describe(site: Any, risk: pd.DataFrame, viability: pd.DataFrame) -> Iterator[str]:
    """For one landscape, species and K. Where two methods ran, the exact one speaks."""
    points = viability.query("status == 'ok'").sort_values("method", key=lambda m: m != "master")
    points = points.drop_duplicates("mu").sort_values("mu")
    if points.empty:
        return
    risk = risk.merge(points[["mu", "requested"]]).set_index(["mu", "t"]).sort_index()
    times = risk.index.unique("t").sort_values()
    times = times[np.unique(np.linspace(0, len(times) - 1, MAX_TIMES).round().astype(int))]
    unit, last = site.time_unit, risk.xs(times[-1], level="t")
    tied = ties.safest(last)
    leaders = points[points.mu.isin(tied.index)]
    methods = " and ".join(leaders.method.unique())
    yield (
        f"**Risk at K = {points.K.iloc[0]:g}.** {_least(tied, len(points))} "
        f"within {span(times[-1], unit)} ({methods}). {_criterion_e(leaders) * (unit == 'year')}"
    ).strip()
    if doubt := uncertainty.doubt(first := next(leaders.itertuples())):
        yield f"At μ = {first.mu:.3g}: {doubt}"

    def cells(point: Any) -> list[str]:
        reached = math.isfinite(point.median_time)
        return [
            f"{point.mu:.3g}",
            *(_cell(risk.loc[point.mu, t]) for t in times),
            span(point.median_time, unit) if reached else "out of reach",
            f"{point.minimum_abundance:.3g}" if point.runs > 0 else "",
            *[point.iucn] * (unit == "year"),
        ]

    head = ["μ", *(f"Extinct within {span(t, unit)}" for t in times)]
    head += ["Median time", "Expected minimum abundance", *["Criterion E"] * (unit == "year")]
    yield markup.table(head, map(cells, points.itertuples()), MAX_RATES)


def _least(tied: pd.DataFrame, solved: int) -> str:
    """`tied` holds, by rate, the risks that may be the least."""
    risks = {f"{mu:.3g}": _cell(row) for mu, row in tied.iterrows()}
    mu, first = next(iter(risks.items()))
    if solved == 1:
        return f"At μ = {mu} it is {first}"
    if len(tied) == 1:
        return f"Of the {solved} rates solved, μ = {mu} has the least risk: {first}"
    which = f"The {solved} rates solved cannot be told apart."
    if len(tied) < solved:
        which = (
            f"Of the {solved} rates solved, μ = {some(list(risks))} cannot be told apart, "
            "and each of the others is riskier than one of these."
        )
    if len(set(risks.values())) == 1:
        return f"{which} At each the risk is {first}"
    return f"{which} The risk is {some([f'{p} at μ = {mu}' for mu, p in risks.items()], 4)}"


def _criterion_e(leaders: pd.DataFrame) -> str:
    """One rate's note must not speak for another's category."""
    notes = leaders.drop_duplicates("iucn").fillna({"iucn_note": ""})
    if len(leaders) == 1:
        return notes.iucn_note.iloc[0]
    return " ".join(f"At μ = {row.mu:.3g}: {row.iucn_note}" for row in notes.itertuples())


def _cell(row: pd.Series) -> str:
    return uncertainty.ranged(row)
