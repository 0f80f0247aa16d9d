"""What a manager can choose: the risks side by side, and the best plan on a map and by its cost."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from metapop.report import stored
from metapop.report.plots import maps, style
from metapop.report.text.words import amount, risk_in_words, span

MAX_SCENARIOS, MAX_NAMES = 6, 15
RING: dict[str, Any] = {"marker": "o", "markerfacecolor": "none", "markeredgewidth": 1.6}
AT_PATCHES: dict[str, tuple[str, dict[str, Any]]] = {
    "enlarge": ("enlarged", RING | {"color": style.GREEN}),
    "habitat": ("new habitat", RING | {"color": style.BLUE, "marker": "s"}),
    "release": ("release", {"marker": "+", "color": style.RED, "markeredgewidth": 1.6}),
    "start": ("stocked", {"marker": "1", "color": style.RED, "markeredgewidth": 1.6}),
    "harvest": ("harvest", {"marker": "_", "color": "black", "markeredgewidth": 1.6}),
    "remove": ("removed", {"marker": "x", "color": "black", "markeredgewidth": 1.6}),
}
ON_WAYS: dict[str, tuple[str, dict[str, Any]]] = {
    "link": ("corridor", {"color": style.BLUE, "linewidth": 2}),
    "cut": ("link cut", {"color": "black", "linestyle": ":"}),
    "move": ("animals moved", {"color": style.PINK, "linestyle": "--"}),
}


def choices(
    today: pd.DataFrame, plans: pd.DataFrame, optima: pd.DataFrame, scenarios: pd.DataFrame
) -> Figure:
    """At the largest K, by the horizon or else the last time."""
    today, plans, optima, scenarios = (
        rows[(rows.status == "ok") & (rows.K == today.K.max())]
        for rows in (today, plans, optima, scenarios)
    )
    if today.empty:
        return style.empty()
    now = next(stored.at_horizon(today).itertuples())
    name = "Today," if now.mu_source != "middle" else "At"
    bars = [
        (f"{name} $\\mu$ = {now.mu:.3g}", now.probability, now.error, now.upper_bound, style.RED)
    ]
    for p in plans[plans.best.astype(bool)].itertuples():
        bars.append(
            (
                f"The best plan, for {amount(p.cost)}",
                p.risk,
                p.risk_error,
                p.upper_bound,
                style.GREEN,
            )
        )
    for o in optima[optima.horizon == now.t].head(1).itertuples():
        bars.append(
            (f"At the best rate, $\\mu$ = {o.mu_star:.3g}", o.risk, o.risk_error, False, style.BLUE)
        )
    others = scenarios[
        (scenarios.t == now.t) & (scenarios.mu == now.mu) & (scenarios.scenario != "")
    ]
    for s in others.drop_duplicates("scenario").head(MAX_SCENARIOS).itertuples():
        bars.append(
            (style.literal(f"Scenario: {s.scenario[:30]}"), s.value, s.error, s.upper_bound, "0.6")
        )
    figure = Figure(figsize=(style.PAGE * 0.85, 0.75 + 0.27 * len(bars)))
    ax = figure.subplots()
    names, risks, errors, bounds, colours = zip(*bars, strict=True)
    y, two = np.arange(len(bars)), np.where(bounds, 0, 2 * np.array(errors))
    ax.barh(y, risks, 0.6, color=colours, alpha=0.75, xerr=two, error_kw={"linewidth": 0.8})
    if now.low < now.high:
        ax.barh(0, now.high - now.low, 0.85, now.low, color=style.RED, alpha=0.15)
        style.legend_below(
            figure,
            [
                style.key(
                    "nine in ten draws of the uncertain numbers",
                    color=style.RED,
                    alpha=0.15,
                    linewidth=7,
                )
            ],
        )
    ax.set_yticks(y, names)
    ax.secondary_yaxis("right").set_ticks(y, list(map(risk_in_words, risks, errors, bounds)))
    ax.set(
        xlabel=f"chance of extinction within {span(now.t, now.time_unit)}",
        ylim=(len(y) - 0.4, -0.6),
    )
    ax.set_xlim(0, min(ax.get_xlim()[1], 1))
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda p, _: f"{100 * p:.3g}%"))
    return figure


def plan(site: Any, plans: pd.DataFrame, actions: pd.DataFrame) -> Figure:
    """At the largest K."""
    rows = plans[plans.status == "ok"]
    if rows.empty:
        return style.empty()
    figure, K = Figure(figsize=(style.PAGE, 3.5)), rows.K.max()
    left, right = figure.subplots(1, 2)
    keys = _map(left, site, actions[actions.K == K]) + _frontier(right, rows[rows.K == K])
    left.set_title("(a) the best plan", loc="left")
    right.set_title(f"(b) at $K$ = {K:g}", loc="left")
    style.legend_below(figure, keys)
    return figure


def _map(ax: Axes, site: Any, actions: pd.DataFrame) -> list[Line2D]:
    (xy, located), n = stored.places(site), site.n_patches
    index, chosen = {name: k for k, name in enumerate(site.patches)}, actions[actions.chosen]
    area = min(200, 2500 / n) * (0.1 + site.kappa / site.kappa.max())
    ax.scatter(xy[:, 0], xy[:, 1], area, "0.85", edgecolors="0.4", linewidths=0.4, zorder=2)
    keys = [style.key("patch, by its size", marker="o", color="0.7", linestyle="none")]
    for kind, own in chosen.groupby("kind", sort=False):
        label, marks = (AT_PATCHES | ON_WAYS)[kind]
        marks = marks | ({"linestyle": "none"} if kind in AT_PATCHES else {})
        for each in own.itertuples():
            ends = [index[name] for name in (each.patch, each.other) if name in index]
            size = 4 + np.sqrt(area[ends[0]]) * (0.5 + 0.5 * (kind in ("enlarge", "habitat")))
            ax.plot(*xy[ends].T, markersize=size, zorder=1 + 2 * (kind in AT_PATCHES), **marks)
        keys.append(style.key(label, markersize=6, **marks))
    touched = [name for name in dict.fromkeys([*chosen.patch, *chosen.other]) if name in index]
    names = list(dict.fromkeys([*touched, *(site.patches if n <= MAX_NAMES else [])]))
    maps.write_names(ax, names, xy[[index[name] for name in names]], 7)
    ax.margins(0.18 if n <= MAX_NAMES else 0.07)
    ax.set_aspect("equal", "datalim")
    if located:
        ax.set(xlabel="x", ylabel="y")
        ax.locator_params(nbins=4)
        ax.ticklabel_format(style="plain")
    else:
        ax.set(xticks=[], yticks=[], xlabel="no coordinates: placed in a ring")
    return keys


def _frontier(ax: Axes, rows: pd.DataFrame) -> list[Line2D]:
    steps, tied, best = (rows[rows[key].astype(bool)] for key in ("frontier", "tied", "best"))
    budget = min(rows.budget.iloc[0], 2 * rows.cost.max() or 1)
    ax.step([*steps.cost, budget], [*steps.risk, *best.risk], where="post", color=style.GREEN)
    errors = steps.risk_error.mask(steps.upper_bound.astype(bool), 0)
    ax.errorbar(steps.cost, steps.risk, errors, **style.DOTS, color=style.GREEN)
    marks: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "the best plan": (best, {"marker": "*", "markersize": 9, "color": "black"}),
        "cannot be told from it": (
            tied,
            {"marker": "o", "color": "0.4", "markerfacecolor": "none"},
        ),
        "upper bound": (rows[rows.upper_bound.astype(bool)], {"marker": "v", "color": "0.4"}),
    }
    keys = [style.key("best at each cost", color=style.GREEN, marker="o", markersize=3)]
    for label, (own, mark) in marks.items():
        if len(own):
            ax.plot(own.cost, own.risk, linestyle="none", zorder=4, **mark)
            keys.append(style.key(label, linestyle="none", **mark))
    time = span(rows.horizon.iloc[0], rows.time_unit.iloc[0])
    ax.set(xlabel="cost", ylabel=f"chance of extinction within {time}")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda cost, _: amount(cost)))
    if rows.risk.max() < 0.01:
        ax.set_yscale("log")
    else:
        ax.set_ylim(0, None)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    return keys
