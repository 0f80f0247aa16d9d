"""A sweep's own figures: ln T / K against μ, and μ* against K."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metapop.config.study import PAPER_LABEL
from metapop.report.plots import style
from metapop.report.plots.axes import rate_axis, round_ticks

MAX_KEYS = 12
FLAT_TOP: dict[str, Any] = {"linewidth": 4, "alpha": 0.2}


def time(extinction: pd.DataFrame) -> Figure:
    """Colour tells landscapes apart if they outnumber the values of K, and else those values."""
    rows = extinction[extinction.status == "ok"]
    if rows.empty:
        return style.empty()
    # Only in the paper's model is ln T in proportion to K. Elsewhere T itself is of more use.
    plain = bool((rows.species == PAPER_LABEL).all())
    units = " or ".join(f"{unit}s" for unit in rows.time_unit.unique())
    by_K = rows.K.nunique() >= rows.landscape.nunique()
    panel, hue = ("landscape", "K") if by_K else ("K", "landscape")
    figure, axes = style.panels(rows[panel].nunique())
    colour = _palette(rows[hue].unique())
    for ax, (title, shown) in zip(axes, rows.groupby(panel, sort=False), strict=False):
        place = rate_axis(ax, np.unique(shown.mu))
        for (value, method), own in shown.groupby([hue, "method"], sort=False):
            shade = (
                "black" if by_K and plain and method == "wkb" else colour[value]
            )  # the same at every K
            inner = own[(own.mu > 0) & np.isfinite(own.mu)]
            for part in (inner, own[own.mu == 0], own[np.isinf(own.mu)]):
                if len(part):
                    size = {"markersize": 2} if len(part) > 40 else {}
                    style.curve(ax, part.mu.replace(place), part, shade, plain, **size)
        ax.set(
            title=_label(title),
            xlabel=style.MU,
            ylabel=style.LN_T if plain else f"$\\ln T$, with $T$ in {units}",
        )
    only_wkb = by_K and plain and set(rows.method) == {"wkb"}
    keys = [] if only_wkb else _colour_keys(colour)
    for method in rows.method.unique():
        keys.append(style.key(style.METHOD_NAMES[method], color="black", **style.MARKS[method]))
    style.legend_below(figure, keys)
    return figure


def optimum(optima: pd.DataFrame, scaling: pd.DataFrame) -> Figure:
    """μ* with the fitted power law, and μ*K with its extrapolation and the theory's limit."""
    rows = optima[optima.kind == "interior"]
    if rows.empty:
        return style.empty("No best rate lies between 0 and infinity, or none was found.")
    figure = Figure(figsize=(style.PAGE, 3.2))
    left, right = figure.subplots(1, 2)
    colour = _palette(rows.landscape.unique())
    keys = _colour_keys(colour) if len(colour) > 1 else []
    fits = {(fit.landscape, fit.method): fit for fit in scaling.itertuples()}
    drawn: dict[str, dict[str, Any]] = {}

    def draw(ax: Axes, x: Any, y: Any, label: str, **marks: Any) -> None:
        ax.plot(x, y, color=colour[name], **marks)
        drawn[label] = marks

    for (name, method), own in rows.groupby(["landscape", "method"], sort=False):
        fit, label = fits[name, method], style.METHOD_NAMES[method]
        marker = {"master": "o", "ssa": "v"}.get(method) or style.MARKS[method]["marker"]
        draw(left, own.K, own.mu_star, label, marker=marker, linestyle="none")
        draw(right, 1 / own.K, own.mu_star * own.K, label, marker=marker, linestyle="none")
        ends = own.mu_low.clip(own.mu_star / 30), own.mu_high.clip(upper=30 * own.mu_star)
        left.vlines(own.K, *ends, color=colour[name], **FLAT_TOP)
        drawn["rates that do about as well"] = FLAT_TOP
        if method in ("ssa", "guided", "patchwise", "splitting"):
            right.errorbar(
                1 / own.K,
                own.mu_star * own.K,
                own.mu_star_error * own.K,
                color=colour[name],
                linestyle="none",
            )
        if np.isfinite(fit.theory_limit):
            K, label = (
                np.array([rows.K.min() / 1.2, rows.K.max() * 1.2]),
                r"theory, $c/K$, not fitted",
            )
            draw(left, K, fit.theory_limit / K, label, linestyle="--", linewidth=0.8)
            draw(right, [0, 1 / K[0]], [fit.theory_limit] * 2, label, linestyle="--", linewidth=0.8)
        if fit.status == "ok" and method != "crossover":
            K, x = np.array([fit.K_min, fit.K_max]), np.array([0, 1 / fit.K_min])
            draw(left, K, fit.amplitude * K**fit.exponent, "fit")
            draw(right, x, fit.limit + fit.b * x, "fit")
            if len(fits) == 1:
                power = rf"$\mu_* = {fit.amplitude:.3g}\,K^{{{fit.exponent:.3f}}}$"
                left.set_title(f"fit: {power}", loc="right")
                right.set_title(rf"fit: $\mu_* K = {fit.limit:.4g} {fit.b:+.2g}/K$", loc="right")
    left.set(xscale="log", yscale="log", xlabel="carrying capacity $K$", ylabel=style.MU_STAR)
    for axis in (left.xaxis, left.yaxis):
        axis.set_ticks(*round_ticks(*axis.get_view_interval()))
    left.minorticks_off()
    right.set(xlabel="$1/K$", ylabel=r"$\mu_* K$", xlim=(0, None))
    right.xaxis.set_major_locator(MaxNLocator(5))
    left.set_title("(a)", loc="left")
    right.set_title("(b)", loc="left")
    notes = [_label(name) for name in colour if len(colour) == 1]
    if len(rows) < len(optima):
        notes.append(f"{len(optima) - len(rows)} optima are 0, infinite or not found: not shown")
    figure.suptitle("\n".join(notes))
    shade = "black" if keys else style.BLUE
    style.legend_below(figure, keys + [style.key(k, color=shade, **m) for k, m in drawn.items()])
    return figure


def _label(value: str | float) -> str:
    return style.literal(value) if isinstance(value, str) else f"$K = {value:g}$"


def _palette(values: Any) -> dict[Any, Any]:
    return dict(zip(values, style.colours(len(values)), strict=True))


def _colour_keys(colour: dict[Any, Any]) -> list[Any]:
    """A key for every colour, or for evenly spaced ones if there are many."""
    items = list(colour.items())
    chosen = np.unique(np.linspace(0, len(items) - 1, MAX_KEYS).round().astype(int))
    return [style.key(_label(items[k][0]), color=items[k][1], linewidth=4) for k in chosen]
