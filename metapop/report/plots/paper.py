"""The three figures of Khasin, Meerson, Khain and Sander."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metapop import theory
from metapop.model.landscape import Landscape
from metapop.report.plots import style
from metapop.report.plots.style import BLUE, COLUMN, GREEN, LN_T, MU, PAGE, PINK, RED


def fig1() -> Figure:
    figure = Figure(figsize=(COLUMN, 2.6))
    ax, tau = figure.add_subplot(), np.linspace(-1.5, 4.5, 300)
    for kappa, line, colour in ((1, ":", GREEN), (0.5, "-", BLUE), (0.25, "--", RED)):
        pair = Landscape(kappa)
        chi = theory.chi(pair, np.column_stack([0 * tau, tau]))
        ax.plot(tau, chi, line, color=colour, label=rf"$\kappa = {kappa}$")
        ax.plot(theory.optimal_shifts(pair)[1], -theory.slope(pair), "o", color=colour)
    ax.plot([], [], "o", color="0.4", label=r"maximum, $\tau_*$")
    ax.axhline(0, color="0.8", linewidth=0.6, zorder=0)
    ax.set(
        xlabel=r"time shift $\tau$", ylabel=r"$\chi(\tau)$", xlim=tau[[0, -1]], ylim=(-1.5, 0.75)
    )
    ax.legend(loc="lower center", bbox_to_anchor=(0.43, 0))
    return figure


def fig2(extinction: pd.DataFrame, landscapes: pd.DataFrame) -> Figure:
    rows, land = _first_landscape(extinction)
    if rows.empty:
        return style.empty()
    figure = Figure(figsize=(4.4, 3.3))
    ax = figure.add_subplot()
    for method, own in rows.groupby("method"):
        own = own[own.K == own.K.max()]
        label = f"{style.METHOD_NAMES[method]}, $K = {own.K.max():g}$"
        if method == "wkb":
            own = own[own.mu > 0]
            (dots,) = ax.plot(own.mu, own.action, "o", color=RED, label="WKB instanton", zorder=3)
            dots.set(markerfacecolor="none", markevery=0.025 if len(own) > 20 else None)
        else:
            line: dict[str, Any] = {"marker": ""} if method == "master" and len(own) > 9 else {}
            style.curve(ax, own.mu, own, BLUE, label=label, **line)
    alone, fast = theory.action_without_migration(land), theory.action_fast_migration(land)
    slow, end = theory.action_slow_migration(land), max(rows.mu.max(), 1e-3)
    slope = landscapes.slope[landscapes.landscape == rows.landscape.iloc[0]].iloc[0]
    mu = np.array([0, min(end, 0.85 * (slow - fast) / max(-slope, 1e-300))])
    ax.plot(0, alone, "D", color=GREEN, label=r"$\mu = 0$, Eq. (1)", zorder=4)
    ax.plot(0, slow, "s", color="black", label=r"$\mu \to 0$, Eq. (14)", zorder=2)
    ax.plot(mu, slow + slope * mu, "--", color="black", label=r"$\mu \ll 1$, Eq. (15)")
    ax.axhline(fast, linestyle=":", color=PINK, label=r"$\mu \gg 1$, Eq. (17)")
    ax.set(xlabel=MU, ylabel=LN_T, xlim=(-0.03 * end, 1.02 * end))
    ax.update_datalim([(0, fast)])
    ax.autoscale_view(scalex=False)
    ax.legend(loc="best", title=style.literal(rows.landscape.iloc[0]), alignment="left")
    return figure


def fig3(extinction: pd.DataFrame, optimum: pd.DataFrame) -> Figure:
    rows, land = _first_landscape(extinction)
    if rows.empty:
        return style.empty()
    best = optimum[(optimum.landscape == rows.landscape.iloc[0]) & (optimum.kind == "interior")]
    figure = Figure(figsize=(PAGE, 3.4))
    left, right = figure.subplots(1, 2, width_ratios=(1.15, 1))
    capacities = sorted(rows.K.unique())
    colour = dict(zip(capacities, style.colours(len(capacities)), strict=True))

    near = rows[rows.mu <= (5.1 * best.mu_star.max() if len(best) else np.inf)]
    for (K, method), own in near.groupby(["K", "method"]):
        style.curve(left, own.mu, own, colour[K], **_smooth(method))
    left.set(xlabel=MU, ylabel=LN_T)
    left.set_title("(a)", loc="left")
    if len(best):
        _inset(left, best.drop_duplicates("K").sort_values("K"), colour)

    K = capacities[0]
    for method, own in rows[(rows.K == K) & (rows.mu > 0)].groupby("method"):
        style.curve(right, np.log(own.mu), own, colour[K], **_smooth(method))
    alone = theory.action_without_migration(land)
    limits = [
        right.axhline(alone, linestyle="--", color="black", label=r"$\mu = 0$, Eq. (1)"),
        right.axhline(
            theory.action_fast_migration(land),
            linestyle=":",
            color="black",
            label=r"$\mu \gg 1$, Eq. (17)",
        ),
    ]
    right.set(xlabel=r"$\ln \mu$", ylabel=LN_T)
    right.set_title(f"(b) $K = {K:g}$", loc="left")
    keys = [style.key(f"$K = {K:g}$", color=c) for K, c in list(colour.items())[:12]]
    for method in rows.method.unique():
        marks = style.MARKS[method] | _smooth(method)
        keys.append(style.key(style.METHOD_NAMES[method], color="0.35", **marks))
    figure.legend(handles=keys + limits, loc="outside lower center", ncols=5)
    return figure


def _inset(ax: Axes, best: pd.DataFrame, colour: dict[float, str]) -> None:
    """μ*(K), in room that is made for it above the curves."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.3 * (high - low))
    inset = ax.inset_axes((0.6, 0.68, 0.36, 0.27))
    inset.plot(best.K, best.mu_star, color="0.6", linewidth=0.8, zorder=0)
    inset.scatter(best.K, best.mu_star, 12, [colour.get(K, "black") for K in best.K])
    inset.set_xlabel("$K$", labelpad=0)
    inset.set_ylabel(r"$\mu_*$", labelpad=1)
    inset.margins(0.12)
    inset.tick_params(labelsize=7)


def _smooth(method: str) -> dict[str, Any]:
    return {"marker": ""} if method == "master" else {}


def _first_landscape(extinction: pd.DataFrame) -> tuple[pd.DataFrame, Landscape]:
    """Its solved rows, and a stand-in for it: the limits of the action do not depend on M."""
    rows = extinction[extinction.landscape == extinction.landscape.iloc[0]]
    solved = rows[(rows.status == "ok") & np.isfinite(rows.mu)].sort_values("mu", kind="stable")
    return solved, Landscape(rows.kappa.iloc[0])
