"""What to protect, and what the scenarios change."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from metapop.report import ties
from metapop.report.page import atlas
from metapop.report.text import answers, markup
from metapop.report.text.markup import literal
from metapop.report.text.words import exponential, risk_in_words, span
from metapop.sweep.tables import shown_mu

MAX_POINTS = 4
CHANGE_OF_RISK = "Change, in percentage points"
WKB_FROM = 10  # individuals in every patch, and μK


def ranking(site: Any, importance: pd.DataFrame) -> Iterator[str]:
    points = list(importance.query("status == 'ok'").groupby(["K", "mu"]))
    for (K, mu), rows in points[-MAX_POINTS:]:
        first, of = next(rows.itertuples()), dict(list(rows.groupby("kind")))
        what = (
            f"the risk within {span(first.horizon, site.time_unit)}, in percentage points"
            if first.horizon > 0
            else "ln T"
        )
        room = f"room for {first.extra:g} more"
        yield (
            f"**At K = {K:g} and μ = {mu:.3g}** ({first.method}), the worst loss is "
            f"{_leaders(of['lose'])}, "
            f"and {room} does most good in {_leaders(of['enlarge'])}. The numbers are changes of "
            f"{what}. Ranks marked = cannot be told apart."
        )
        lose, enlarge = (_cells(of[kind]) for kind in ("lose", "enlarge"))
        yield atlas.draw(
            site,
            of["lose"],
            {p: f"If lost: {lose[p][1]}. With {room}: {enlarge[p][1]}." for p in lose},
        )
        head = [
            "Patch",
            "Individuals",
            "Rank if lost",
            "Change if lost",
            "Rank if enlarged",
            f"Change with {room}",
        ]
        size = dict(zip(site.patches, K * site.kappa, strict=True))
        yield markup.table(
            head, ([literal(p), f"{size[p]:.3g}", *lose[p], *enlarge[p]] for p in lose), 500
        )
        if "connect" in of:
            links = of["connect"].assign(
                patch=lambda rows: list(zip(rows.patch, rows.other, strict=True))
            )
            head = [
                "Corridor from",
                "to",
                "Rank",
                "Change with one more link, as strong as the strongest",
            ]
            yield markup.table(
                head, ([*map(literal, pair), *own] for pair, own in _cells(links).items())
            )


def large_patches(site: Any, sensitivity: pd.DataFrame, K: float) -> Iterator[str]:
    """The WKB sensitivities are advice only where that theory holds."""
    rows = sensitivity.query("status == 'ok' and kind == 'patch'")
    if len(rows) and K * min(site.kappa.min(), mu := shown_mu(rows.mu, K)) >= WKB_FROM:
        top = ties.largest(rows[rows.mu == mu], "derivative")
        yield (
            f"At μ = {mu:.3g}, wkb finds that extra capacity does most good in "
            f"{'patch ' * (len(top) < 5)}{_any_of(top)}: "
            f"each further individual raises ln T by {top.derivative.max():.2g}."
        )


def scenarios(site: Any, rows: pd.DataFrame, last: float) -> Iterator[str]:
    """By the time `last`, or if that is NaN, by T."""
    if rows.empty:
        return
    rows = rows[rows.t == last] if last > 0 else rows

    def cells(row: Any) -> list[str]:
        name = literal(row.scenario) if row.scenario else "as it is"
        if row.status != "ok":
            return [name, f"{row.K:g}", f"{row.mu:.3g}", row.status, ""]
        value = (
            risk_in_words(row.value, row.error, row.upper_bound)
            if last > 0
            else exponential(row.value)
        )
        change = changed(row, row.change_error, last > 0) * bool(row.scenario)
        method = f" ({row.method})" * (row.method != usual)
        return [name, f"{row.K:g}", f"{row.mu:.3g}", value + method, change]

    what = [f"T, in {site.time_unit}s", "Change of ln T"]
    what = [f"Extinct within {span(last, site.time_unit)}", CHANGE_OF_RISK] if last > 0 else what
    methods = rows.method[rows.status == "ok"]
    usual = next(iter(methods.mode()), "")
    yield markup.table(["Scenario", "K", "μ", *what], map(cells, rows.itertuples()))
    yield from [answers.by(usual, methods)] * bool(usual)


def _leaders(rows: pd.DataFrame) -> str:
    return _any_of(rows[rows["rank"] == 1])


def _any_of(rows: pd.DataFrame) -> str:
    names = [literal(name) for name in rows.patch]
    return " or ".join(names) if len(names) < 5 else f"any of {len(names)} tied patches"


def _cells(rows: pd.DataFrame) -> dict[Any, list[str]]:
    """Each one's rank and change, the first rank first."""
    tied = rows["rank"].value_counts()
    ordered = rows.assign(size=-abs(rows.change)).sort_values(["rank", "size"])
    return {
        row.patch: [
            f"{row.rank:.0f}{'=' * int(tied[row.rank] > 1)}",
            changed(row, row.error, row.horizon > 0),
        ]
        for row in ordered.itertuples()
    }


def changed(row: Any, error: float, of_risk: bool) -> str:
    scale, holds = 100 if of_risk else 1, row.holds >= 0 and math.isfinite(row.change)
    return _signed(scale * row.change, scale * error) + f", in {row.holds:.0%} of draws" * holds


def _signed(change: float, error: float) -> str:
    if not math.isfinite(change):
        return "nobody is left" * (change == -math.inf)
    if not error > abs(change) / 500:
        return f"{change:+.3g}"
    digits = max(0, -math.floor(math.log10(error / 2)))
    return (
        f"{change:+.{digits}f} ± {error:.{digits}f}"
        if digits < 6
        else f"{change:+.2g} ± {error:.1g}"
    )
