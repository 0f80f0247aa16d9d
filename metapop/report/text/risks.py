"""The summary's part on the risk: one sentence, and a table over the migration rate."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from metapop.errors import some
from metapop.report import ties
from metapop.report.text import answers, markup, uncertainty
from metapop.report.text.words import span

MAX_TIMES, MAX_RATES = 6, 30


def safest(site: Any, risk: pd.DataFrame, viability: pd.DataFrame) -> str:
    """Of the rates solved at one K, where no search has found the best."""
    points, risk = _solved(risk, viability)
    last = risk.index.unique("t").max()
    tied = ties.safest(risk.xs(last, level="t"))
    return f"{_least(tied, len(points))} within {span(last, site.time_unit)}."


def describe(
    site: Any, risk: pd.DataFrame, viability: pd.DataFrame, today: pd.DataFrame, summed_up: bool
) -> Iterator[str]:
    """For one case and K. Unless it is `summed_up` elsewhere, it names the safest rate."""
    if viability.query("status == 'ok'").empty:
        return
    unit, said = site.time_unit, [] if summed_up else [safest(site, risk, viability)]
    points, risk = _solved(risk, viability)
    times = risk.index.unique("t").sort_values()
    times = times[np.unique(np.linspace(0, len(times) - 1, MAX_TIMES).round().astype(int))]
    marked = {}
    for now in today.query("status == 'ok'").head(1).itertuples():
        if isinstance(now.iucn_note, str) or uncertainty.doubt(now):
            said += [
                f"At μ = {now.mu:.3g}:",
                now.iucn_note if isinstance(now.iucn_note, str) else "",
            ]
            said.append(uncertainty.doubt(now))
        marked[now.mu] = " (today)" * (now.mu_source != "middle")
    yield " ".join([f"**Risk at K = {points.K.iloc[0]:g}.**", *filter(None, said)])

    def cells(point: Any) -> list[str]:
        reached = math.isfinite(point.median_time)
        return [
            f"{point.mu:.3g}{marked.get(point.mu, '')}"
            + f" ({point.method})" * (point.method != usual),
            *(uncertainty.ranged(risk.loc[point.mu, t]) for t in times),
            span(point.median_time, unit) if reached else "out of reach",
            f"{point.minimum_abundance:.3g}" if point.runs > 0 else "",
            *[point.iucn] * (unit == "year"),
        ]

    head = ["μ", *(f"Extinct within {span(t, unit)}" for t in times)]
    head += ["Median time", "Expected minimum abundance", *["Criterion E"] * (unit == "year")]
    usual = points.method.mode()[0]
    yield markup.table(head, map(cells, points.itertuples()), MAX_RATES)
    yield answers.by(usual, points.method)


def _solved(risk: pd.DataFrame, viability: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where two methods ran, the exact one speaks."""
    points = viability.query("status == 'ok'").sort_values("method", key=lambda m: m != "master")
    points = points.drop_duplicates("mu").sort_values("mu")
    return points, risk.merge(points[["mu", "requested"]]).set_index(["mu", "t"]).sort_index()


def _least(tied: pd.DataFrame, solved: int) -> str:
    """`tied` holds, by rate, the risks that may be the least."""
    risks = {f"{mu:.3g}": uncertainty.ranged(row) for mu, row in tied.iterrows()}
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
