"""The risk against time and against μ, and what the population does meanwhile."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from metapop.report import ties
from metapop.report.plots import life_cycle, style
from metapop.report.plots.axes import rate_axis
from metapop.report.text.words import span

CASE = ["landscape", "K", "requested"]
MAX_CASES, MAX_CURVES, MAX_NAMES = 6, 9, 30


def risk(
    risks: pd.DataFrame, by_year: pd.DataFrame, optima: pd.DataFrame, today: pd.DataFrame
) -> Figure:
    """One row of panels for each case: a landscape with its species, a K and a method."""
    risks = risks[(risks.status == "ok") & (risks.t > 0)]
    if risks.empty:
        return style.empty()
    figure, rows = _rows(risks, 2.9)
    for part, own in rows:
        left, right = part.subplots(1, 2)
        unit, curves = own.time_unit.iloc[0], _of(by_year, own).query("t > 0")
        rates = _thinned(np.unique(own.mu), MAX_CURVES)
        for mu, colour in zip(rates, style.ordered(len(rates)), strict=True):
            _curve(left, curves[curves.mu == mu], colour, _rate(mu))
        left.set(xlabel=f"time in {unit}s", xlim=(0, own.t.max()))
        _legend(left, "$\\mu$")
        best = optima[(optima.landscape == own.landscape.iloc[0]) & (optima.K == own.K.iloc[0])]
        best, spanned = best[best.status == "ok"].head(1), own.mu
        if own.mu.nunique() == 1:  # the axis must still reach the best rates
            spanned = pd.concat([own.mu / 2, 2 * own.mu, best.mu_low, best.mu_high]).dropna()
        place, times = rate_axis(right, np.unique(spanned)), _thinned(np.unique(own.t), 6)
        if own.mu.nunique() == 1:
            right.plot(spanned.replace(place), 0 * spanned, linestyle="none")
        now = _of(today, own).head(1)
        # A mean over an uncertain rate is no point of the curve, unless it is the only one.
        fixed = own[~own.mu.isin(now.mu[now.mu_source != "given"]) | (own.mu.nunique() == 1)]
        for t, colour in zip(times, style.colours(len(times)), strict=True):
            _against_rate(right, fixed[fixed.t == t], place, colour, f"in {span(t, unit)}")
        for mu in now.mu:
            right.axvline(place.get(mu, mu), color="black", ls="--", lw=0.8, label="today")
        if (own.low < own.high).any():
            right.plot([], [], color="0.75", linewidth=4, label="90% of draws")
        _best_range(right, best)
        _legend(right)
        for ax, letter in ((left, "a"), (right, "b")):
            highest = own.probability + own.error if ax is left else own.high
            _risk_axis(ax, pd.concat([own.probability, highest]))
            ax.set_title(f"({letter})", loc="left")
    return figure


def cases(risks: pd.DataFrame) -> Figure:
    """The risk by the last time, for all landscapes, species and K together."""
    rows = risks[(risks.status == "ok") & (risks.t == risks.t.max())]
    if rows.empty:
        return style.empty()
    figure, (ax,) = style.panels(1)
    place, groups = rate_axis(ax, np.unique(rows.mu)), list(rows.groupby(CASE, sort=False))
    shown, keys = _thinned(np.arange(len(groups)), 12), []
    for k, colour in zip(shown, style.colours(len(shown)), strict=True):
        _against_rate(ax, groups[k][1], place, colour, "")
        keys.append(style.key(_title(groups[k][1], 70), color=colour, marker="o"))
    _risk_axis(ax, pd.concat([rows.probability, rows.high]))
    cut = f"; {len(shown)} of {len(groups)} cases" * (len(shown) < len(groups))
    ax.set_title(f"within {rows.t.max():g} {rows.time_unit.iloc[0]}s{cut}")
    style.legend_below(figure, keys)
    return figure


def outlook(
    viability: pd.DataFrame,
    abundance: pd.DataFrame,
    occupancy: pd.DataFrame,
    sites: pd.DataFrame,
    today: pd.DataFrame,
) -> Figure:
    """Abundance and occupancy at one of the rates, and two summaries at all of them."""
    points = viability[viability.runs > 0]
    if points.empty:
        return style.empty()
    figure, rows = _rows(points, 5.2)
    for part, own in rows:
        (total, patches), (lowest, median) = part.subplots(2, 2)
        unit, years = own.time_unit.iloc[0], _of(abundance, own).dropna(subset="mean")
        mu, why = _shown_rate(_of(abundance, own), today)
        _total(total, years[years.mu == mu])
        site = next(sites[sites.landscape == own.landscape.iloc[0]].itertuples())
        life_cycle.mark_timeline(total, site, own.K.iloc[0])
        total.legend(loc="upper right", ncols=2)
        total.set(xlabel=f"time in {unit}s", ylabel=life_cycle.counted(site))
        total.set_title(f"(a) at $\\mu$ = {_rate(mu)}{why}", loc="left")
        _occupancy(patches, _of(occupancy, own).pipe(lambda t, mu=mu: t[t.mu == mu]), unit)
        for ax, column, label, title in (
            (lowest, "minimum_abundance", "expected minimum abundance", "(c)"),
            (median, "median_time", f"median lifetime ({unit}s)", "(d)"),
        ):
            x = own.mu.replace(rate_axis(ax, np.unique(own.mu)))
            ax.errorbar(x, own[column], own[f"{column}_error"], **style.DOTS, color=style.BLUE)
            ax.set(xlabel=style.MU, ylabel=label)
            if own[column].max() > 100 * own[column].min() > 0 and ax is median:
                ax.set_yscale("log")
            elif own[column].isna().all():
                ax.set_yticks([])
            else:
                ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
            missing = own[column].isna().sum()
            ax.set_title(
                title + f" out of reach at {missing} of the rates" * bool(missing), loc="left"
            )
        lowest.set_title(f"(c) within {years.t.max():g} {unit}s", loc="left")
    return figure


def stages(abundance: pd.DataFrame, by_stage: pd.DataFrame, today: pd.DataFrame) -> Figure:
    """The mean number in each stage, at the rate that `outlook` shows."""
    cases = [own for _, own in by_stage.groupby(CASE, sort=False) if own.stage.nunique() > 1]
    if not cases:
        return style.empty()
    figure, axes = style.panels(len(cases[:MAX_CASES]))
    for ax, own in zip(axes, cases, strict=False):
        mu, names = _shown_rate(_of(abundance, own), today)[0], own.stage.unique()
        shown = _thinned(np.arange(len(names)), MAX_CURVES)
        for name, colour in zip(names[shown], style.colours(len(shown)), strict=True):
            rows = own[(own.mu == mu) & (own.stage == name)]
            ax.plot(rows.t, rows["mean"], color=colour, label=style.literal(f" {name[:24]}", 25))
        if (top := own.groupby("stage")["mean"].max()).max() > 30 * top.min():
            ax.set_yscale("log")
        else:
            ax.set_ylim(0, 1.1 * own[own.mu == mu]["mean"].max() or 1)
        ax.set(xlabel="time in years", ylabel="mean number in all patches", xlim=(0, own.t.max()))
        ax.set_title(f"{_title(own, 40)}\nat $\\mu$ = {_rate(mu)}")
        _legend(ax)
    return figure


def _shown_rate(abundance: pd.DataFrame, today: pd.DataFrame) -> tuple[float, str]:
    """Today's rate or else the safest that has runs, and what may be said of it."""
    for mu in _of(today, abundance).mu:
        if abundance["mean"][abundance.mu == mu].notna().any():
            return mu, ", today's rate"
    end = abundance[abundance.t == abundance.t.max()]
    simulated = ties.safest(end.dropna(subset="mean"))
    mu, tied = simulated.mu[simulated.minimum.idxmax()], list(ties.safest(end).mu)
    if len(end) == 1 or mu not in tied:
        return mu, ""
    if len(tied) == 1:
        return mu, ", the safest rate solved"
    return mu, f", one of {len(tied)} rates not told apart"


def _rows(
    table: pd.DataFrame, height: float
) -> tuple[Figure, list[tuple[SubFigure, pd.DataFrame]]]:
    groups = [own for _, own in table.groupby(CASE, sort=False)]
    shown = groups[:MAX_CASES]
    figure = Figure(figsize=(style.PAGE, height * len(shown)))
    if len(groups) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(groups)} cases; the tables hold them all.")
    parts = list(figure.subfigures(len(shown), squeeze=False)[:, 0])
    for part, own in zip(parts, shown, strict=True):
        part.suptitle(_title(own, 100))
    return figure, list(zip(parts, shown, strict=True))


def _title(rows: pd.DataFrame, width: int) -> str:
    methods = " and ".join(style.METHOD_NAMES[method] for method in rows.method.unique())
    return f"{style.literal(rows.landscape.iloc[0], width)}; $K = {rows.K.iloc[0]:g}$ ({methods})"


def _of(table: pd.DataFrame, case: pd.DataFrame) -> pd.DataFrame:
    return table.merge(case[CASE].head(1))


def _thinned(values: np.ndarray, most: int) -> np.ndarray:
    return values[np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))]


def _rate(mu: float) -> str:
    return f"{mu:.2g}" if np.isfinite(mu) else "$\\infty$"


def _legend(ax: Axes, title: str | None = None) -> None:
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.4)


def _curve(ax: Axes, rows: pd.DataFrame, colour: Any, label: str) -> None:
    """A band of one standard error, and dots where there is only an upper bound."""
    bound = rows.upper_bound.astype(bool)
    p, error = rows.probability.mask(bound), rows.error
    ax.plot(rows.t, p, color=colour, label=label)
    ax.fill_between(rows.t, np.maximum(p - error, p / 10), p + error, color=colour, alpha=0.2, lw=0)
    ax.plot(rows.t, rows.probability.where(bound), ":", color=colour, linewidth=0.8)


def _against_rate(ax: Axes, rows: pd.DataFrame, place: dict, colour: Any, label: str) -> None:
    """0 and ∞ stand apart from the line. An upper bound is a triangle that points down."""
    rows = rows.sort_values("mu")
    x, bound = rows.mu.replace(place), rows.upper_bound.astype(bool)
    p = rows.probability.mask(bound)
    ax.plot(x, p.mask(rows.mu.isin(place)), color=colour, linewidth=0.8)
    if (rows.low < rows.high).any():  # nine in ten draws of the uncertain numbers
        ax.vlines(x, rows.low.mask(bound), rows.high, color=colour, alpha=0.25, linewidth=4)
    ax.errorbar(x, p, rows.error.clip(upper=0.9 * p), **style.DOTS, color=colour, label=label)
    ax.plot(x[bound], rows.probability[bound], "v", color=colour, markerfacecolor="white")
    ax.set_xlabel(style.MU)


def _best_range(ax: Axes, optima: pd.DataFrame) -> None:
    for best in optima.head(1).itertuples():
        limits = ax.get_xlim()
        low, high = np.clip([best.mu_low, best.mu_high], *limits)
        aim = (
            f"best $\\mu$ for\n{span(best.horizon, best.time_unit)}"
            if best.horizon > 0
            else "best $\\mu$ for $T$"
        )
        ax.axvspan(low, high, color="0.9", zorder=0, linewidth=0, label=aim)
        if best.horizon > 0 and best.kind == "interior":
            ax.plot(best.mu_star, best.risk, "*", color="black", markersize=6, zorder=4)
        ax.set_xlim(limits)


def _risk_axis(ax: Axes, shown: pd.Series) -> None:
    ax.set_ylabel("chance of extinction")
    if shown.max() < 0.05:
        ax.set(yscale="log", ylim=(shown.min() / 3, min(3 * shown.max(), 1)))
    else:
        top = min(1.1 * shown.max(), 1.02)
        ax.set_ylim(-0.02 * top, top)
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _total(ax: Axes, rows: pd.DataFrame) -> None:
    for low, high, alpha, label in (("q05", "q95", 0.15, "90%"), ("q25", "q75", 0.3, "50%")):
        shade: dict[str, Any] = {"color": style.BLUE, "alpha": alpha, "linewidth": 0}
        ax.fill_between(rows.t, rows[low], rows[high], label=f"{label} of runs", **shade)
    ax.plot(rows.t, rows.q50, color=style.BLUE, label="median")
    ax.plot(rows.t, rows["mean"], "--", color="black", label="mean")
    ax.set(xlim=(0, rows.t.max()), ylim=(0, 1.3 * max(rows.q95.max(), rows["mean"].max())))


def _occupancy(ax: Axes, rows: pd.DataFrame, unit: str) -> None:
    names = rows[rows.t == rows.t.max()].sort_values("occupancy", ascending=False).patch
    times, named = _thinned(np.unique(rows.t), 4), len(names) <= MAX_NAMES
    x = np.arange(1, len(names) + 1)
    for t, colour in zip(times, style.colours(len(times)), strict=True):
        own = rows[rows.t == t].set_index("patch").loc[names]
        dots: dict[str, Any] = style.DOTS | {"markersize": 3 if named else 1.5, "capsize": 0}
        ax.errorbar(x, own.occupancy, own.error, **dots, color=colour, label=span(t, unit))
    if named:
        labels = [style.literal(name[:18], 18) for name in names]
        slant: dict[str, Any] = (
            {"rotation": 40, "ha": "right"} if sum(map(len, labels)) > 30 else {}
        )
        ax.set_xticks(x, labels, fontsize=7 if len(x) < 15 else 5, **slant)
    ax.set(xlabel="patch" if named else "patches, the most often occupied first")
    ax.set(ylabel="chance of being occupied", ylim=(-0.02, 1.02), xlim=(0.3, len(x) + 0.7))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_title("(b) at the same rate", loc="left")
    _legend(ax, "after")
