"""The summary's parts on what is not known, and on a fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from metapop.report import stored
from metapop.report.text import markup
from metapop.report.text.markup import literal
from metapop.report.text.words import chance, risk_in_words

CATEGORIES = {"CR": "CR", "EN": "EN", "VU": "VU", "none": "no category"}
CAPTION = "The priors beside the fitted draws, and the census within the fitted model's range."
MAX_K = 4


def ranged(row: Any) -> str:
    """A risk, and any range that uncertain numbers give it."""
    text = risk_in_words(row.probability, row.error, row.upper_bound)
    if not row.low < row.high or row.upper_bound:
        return text
    low = "under 0.01%" if row.low < 1e-4 and row.method == "ssa" else _rough(row.low)
    return f"{text} ({low} to {_rough(row.high)})"


def doubt(point: Any) -> str:
    """For a row of `viability` or `today`. Nothing if all numbers are known."""
    if not isinstance(point.numbers, np.ndarray) or not len(point.numbers):
        return ""
    parts = ["A range in brackets holds nine in ten draws of the uncertain numbers."]
    chances = {name: getattr(point, f"chance_{code}") for code, name in CATEGORIES.items()}
    if np.isfinite(list(chances.values())).all():
        listed = ", ".join(f"{name} {share:.0%}" for name, share in chances.items())
        parts.append(f"The chances under criterion E are: {listed}.")
    if np.isfinite(point.shares).all() and point.shares.any():
        (best, *others) = np.argsort(-point.shares, kind="stable")[:5]
        rest = ", ".join(f"{literal(point.numbers[k])} {point.shares[k]:.0%}" for k in others)
        parts.append(
            f"Most worth measuring is {literal(point.numbers[best])}: knowing it would remove "
            f"{point.shares[best]:.0%} of the last risk's variance{f' ({rest})' * bool(rest)}."
        )
    return " ".join(parts)


def fit(site: Any, draws: pd.DataFrame, checks: pd.DataFrame) -> Iterator[str]:
    for K, own in list(draws.groupby("K"))[-MAX_K:]:
        tested = checks[checks.K == K]
        caveat = literal(message) if (message := tested.message.iloc[0]) else ""
        yield f"**At K = {K:g}.** Risks start at the last census. Ranges are 90%. {caveat}".strip()
        ends = np.array([0.05, 0.5, 0.95])
        yield markup.table(
            ["Number", "Before the census", "Fitted"],
            (
                [
                    literal(n.name),
                    _range(*n.at(ends)),
                    _range(*own.value[own.name == n.name].quantile(ends)),
                ]
                for n in stored.uncertain(site)
            ),
        )
        yield markup.table(
            ["Statistic", "In the census", "In the fitted model", "Covered", "Used to fit"],
            (
                [c.statistic, f"{c.observed:.4g}", _range(c.low, c.median, c.high, 4)]
                + ["yes" if flag else "no" for flag in (c.low <= c.observed <= c.high, c.used)]
                for c in tested.itertuples()
            ),
        )  # fmt: skip


def _range(low: float, median: float, high: float, digits: int = 3) -> str:
    return f"{median:.{digits}g} ({low:.{digits}g} to {high:.{digits}g})"


def _rough(p: float) -> str:
    return chance(float(f"{p:.2g}"))
