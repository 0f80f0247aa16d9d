"""The best rate and T of one landscape: a sentence, and tables over K and μ."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from metapop.errors import some
from metapop.report import ties
from metapop.report.text import markup
from metapop.report.text.words import chance, exponential, span

# The most accurate first. Of those in one place, the smaller error wins.
TRUST = {"master": 0, "qsd": 1, "crossover": 3, "patchwise": 4, "wkb": 5}
SIMULATED = 2
ROUGH = {"wkb": "wkb, without the prefactor", "patchwise": "patchwise, an estimate"}
MAX_COLUMNS, MAX_RATES = 8, 15


def best(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """At each point, the row of the most accurate method."""
    rows = rows[rows.status == "ok"]
    rows = rows.assign(trust=[TRUST.get(method, SIMULATED) for method in rows.method])
    return rows.sort_values(["trust", "ln_T_error"]).drop_duplicates(keys).sort_values(keys)


def headline(site: Any, own: dict[str, pd.DataFrame], rate: bool = True) -> Iterator[str]:
    """At the largest K, if T or the best rate was asked for. The best `rate` may be left out."""
    for K in sorted({*own["extinction"].K, *own["optimum"].K})[-1:]:
        optima, curve, limits = (
            own[name][own[name].K == K] for name in ("optimum", "extinction", "limits")
        )
        said = _answer(site, optima, curve, limits) if rate else _limits(limits, None)
        if text := " ".join(said) or "No method could find T." * rate:
            yield f"**K = {K:g}.** {text}"


def tables(site: Any, own: dict[str, pd.DataFrame]) -> Iterator[str]:
    optima, ends = best(own["optimum"], ["K"]), best(own["limits"], ["K", "mu"])
    unit = f"in {site.time_unit}s"
    if len(optima) > 1:
        usual = optima.method.mode()[0]
        limit = {(end.K, end.mu): _short(end, usual) for end in ends.itertuples()}
        head = ["K", "Best rate μ", "As good from", "to", f"T there, {unit}", "T without migration"]
        yield markup.table(
            [*head, "T with very fast migration"],
            (
                [f"{o.K:g}", *map(_rate, (o.mu_star, o.mu_low, o.mu_high)), _short(o, usual)]
                + [limit.get((o.K, mu), "") for mu in (0, math.inf)]
                for o in optima.itertuples()
            ),
        )  # fmt: skip
        yield by(usual, [*optima.method, *ends.method])
    curve = best(own["extinction"], ["mu", "K"])
    if len(curve) > 1:
        rates, capacities = _thinned(curve.mu, MAX_RATES), _thinned(curve.K, MAX_COLUMNS)
        usual = curve.method.mode()[0]
        cells = {(row.mu, row.K): _short(row, usual) for row in curve.itertuples()}
        head = [
            f"Migration rate μ, per {site.time_unit}",
            *(f"T at K = {K:g}, {unit}" for K in capacities),
        ]
        yield markup.table(
            head, ([_rate(mu), *(cells.get((mu, K), "") for K in capacities)] for mu in rates)
        )
        thinned = len(rates) < curve.mu.nunique() or len(capacities) < curve.K.nunique()
        more = f" These are some of the {len(curve):,} points in the Parquet tables."
        yield by(usual, curve.method) + more * thinned


def by(usual: str, methods: Iterable[str]) -> str:
    """The line below a table."""
    others = "; others are named" * (set(methods) != {usual})
    return f"By {ROUGH.get(usual, usual)}{others}."


def disagreements(curve: pd.DataFrame) -> Iterator[str]:
    """Only among the methods whose error bar claims to cover the mean time."""
    rows = curve.query("status == 'ok' and method in ('master', 'ssa', 'splitting', 'guided')")
    both = rows.merge(best(rows, ["K", "mu"]), on=["K", "mu"], suffixes=("", "_best"))
    both["gap"], both["doubt"] = (
        both.ln_T - both.ln_T_best,
        np.hypot(both.ln_T_error, both.ln_T_error_best),
    )
    for row in both[abs(both.gap) > 3 * both.doubt + 1e-6].head(10).itertuples():
        yield (
            f"At K = {row.K:g}, μ = {row.mu:.3g}, {row.method} and {row.method_best} disagree: "
            f"their ln T differ by {abs(row.gap):.2g}, or {abs(row.gap) / row.doubt:.1f} errors."
        )


def _thinned(values: pd.Series, most: int) -> np.ndarray:
    every = np.unique(values)
    return every[np.unique(np.linspace(0, len(every) - 1, most).round().astype(int))]


def _rate(mu: float) -> str:
    return "∞" if mu == math.inf else f"{mu:.3g}" * math.isfinite(mu)


def _short(row: Any, usual: str) -> str:
    return _time(row, False, usual).removeprefix("T = ") if math.isfinite(row.ln_T) else ""


def _time(row: Any, with_unit: bool = True, usual: str = "") -> str:
    """It names its method, unless that is the `usual` one."""
    method = f" ({ROUGH.get(row.method, row.method)})" * (row.method != usual)
    if row.method in ROUGH:
        return f"ln T ≈ {row.ln_T:.4g}{method}"
    unit = f" {row.time_unit}s" * (with_unit and row.time_unit != "generation")
    error = f" ± {row.ln_T_error:.0%}" * (row.ln_T_error >= 0.005)
    return f"T = {exponential(row.ln_T)}{unit}{error}{method}"


def best_rate(best: Any) -> Iterator[str]:
    if best.horizon > 0:
        risk = f"{chance(best.risk, best.risk_error)} within {span(best.horizon, best.time_unit)}"
        T = f" and {_time(best)}" if math.isfinite(best.ln_T) else f" ({best.method})"
        outcome = f"the risk is {risk}{T}"
    else:
        outcome = _time(best)
    if best.kind == "interior":
        yield f"The best migration rate is μ = {best.mu_star:.3g}, where {outcome}."
    elif best.method in ("ssa", "guided", "patchwise", "splitting"):
        end = "very fast" if best.mu_star else "no"
        yield f"No rate does measurably better than {end} migration, where {outcome}."
    elif best.kind == "zero":
        yield f"Migration only hurts: the best rate is 0, where {outcome}."
    else:
        limit = "until" if best.horizon > 0 else "up to"
        yield f"Migration only helps: the faster the better, {limit} {outcome}."
    if best.mu_low < best.mu_high:
        yield f"Any rate {flat_top(best)} does about as well."


def flat_top(best: Any) -> str:
    top = f"to {best.mu_high:.2g}" if best.mu_high < math.inf else "up"
    return f"from {best.mu_low:.2g} {top}"


def _longest(top: Any, tied: pd.DataFrame, solved: int) -> str:
    at = f"At μ = {top.mu:.3g}, {_time(top)}."
    if solved == 1:
        return at
    if len(tied) == 1:
        return f"Of the {solved} rates solved, μ = {top.mu:.3g} lasts longest, with {_time(top)}."
    if len(tied) == solved:
        return f"The {solved} rates solved cannot be told apart by T. {at}"
    rates = some(list(map(_rate, tied.mu)))
    return f"Of the {solved} rates solved, μ = {rates} tie for the longest T within errors. {at}"


def _answer(
    site: Any, optima: pd.DataFrame, curve: pd.DataFrame, limits: pd.DataFrame
) -> Iterator[str]:
    found, curve, top = best(optima, ["K"]), best(curve, ["mu"]), None
    if site.n_patches == 1:
        yield "With one patch, migration has no effect."
    elif len(found):
        yield from best_rate(top := next(found.itertuples()))
    elif len(curve):
        pool = curve[curve.method != "wkb"] if set(curve.method) != {"wkb"} else curve
        tied = ties.largest(pool, "ln_T")
        top = next(tied.nlargest(1, "ln_T").itertuples())
        yield _longest(top, tied, len(pool))
    if len(optima) and not len(found):
        yield "No method could find the best rate."
    today = curve[curve.mu == site.mu_today].assign(today=True)
    yield from _limits(pd.concat([today, limits]) if len(today) else limits, top)


def _limits(rows: pd.DataFrame, top: Any) -> Iterator[str]:
    """Each beside the `top`, if there is one."""
    usual = top.method if top else ""
    for end in rows.query("status == 'ok'").itertuples():
        where = f"With {'very fast' if end.mu else 'no'} migration"
        where = f"At today's μ = {end.mu:.3g}" if getattr(end, "today", None) is True else where
        sentence, usual = f"{where}, {_time(end, usual=usual)}", usual or end.method
        if (
            top is not None
            and math.isfinite(top.ln_T)
            and not {"wkb", "patchwise"} & {top.method, end.method}
        ):
            gap = top.ln_T - end.ln_T
            if abs(gap) > max(0.01, 2 * np.nansum([top.ln_T_error, end.ln_T_error])):
                sentence += f": {exponential(abs(gap))} times {'shorter' if gap > 0 else 'longer'}"
        yield sentence + "."
