"""A life cycle as a diagram, its elasticities, and the marks of its timeline."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from metapop.errors import some
from metapop.model.life_cycle import LifeCycle
from metapop.report import stored
from metapop.report.plots import style
from metapop.report.text.life_cycle import figure as shown

MAX_CYCLES, MAX_NAMED = 6, 10  # stages, up to which every name and number is written out
EVENTS = {"release": ("^", style.GREEN), "harvest": ("v", style.RED), "move": ("D", style.PINK)}
RADIUS = 0.11  # of a stage, where they are 1 apart


def cycles(sites: pd.DataFrame) -> Figure:
    """One row for each different pair of matrices."""
    found: dict[Any, tuple[LifeCycle, list[str]]] = {}
    for site in sites.itertuples():
        if cycle := stored.life_cycle(site):
            key = cycle.stages, cycle.survival, cycle.fecundity
            found.setdefault(key, (cycle, []))[1].append(str(site.species))
    rows = list(found.values())[:MAX_CYCLES]
    figure = Figure(figsize=(style.PAGE, 2.9 * len(rows)))
    if len(found) > len(rows):
        figure.suptitle(f"The first {len(rows)} of {len(found)} life cycles.")
    parts = figure.subfigures(len(rows), squeeze=False)[:, 0]
    for part, (cycle, names) in zip(parts, rows, strict=True):
        who = f"{style.literal(some(list(dict.fromkeys(names)), 2), 100)}\n" * (len(found) > 1)
        part.suptitle(
            f"{who}$\\lambda$ = {cycle.growth_rate:.4g}, $R_0$ = {shown(cycle.R0)}, "
            f"generations of {shown(cycle.generation_time)} years"
        )
        left, right = part.subplots(1, 2, width_ratios=[1.7, 1])
        _diagram(left, cycle)
        _elasticities(right, cycle)
    return figure


def counted(site: Any) -> str:
    cycle = stored.life_cycle(site)
    if not cycle or cycle.is_counted.all():
        return "total abundance"
    return style.literal(f"total abundance ({some([name[:20] for name in cycle.counted], 2)})", 32)


def mark_timeline(ax: Axes, site: Any, K: float) -> None:
    """The room in all patches, if that changes, and each kind of event in a row below the axis."""
    (habitat, schedule), (_, last), (_, top) = stored.timeline(site), ax.get_xlim(), ax.get_ylim()
    if habitat:
        years = sorted({0, last, *(year for year in habitat.years if year < last)})
        room = [K * site.kappa @ habitat.at(year) for year in years]
        ax.plot(years, room, ":", color="0.3", label="capacity")
    kinds = [
        kind for kind in EVENTS if any(e.kind == kind and e.years[0] <= last for e in schedule)
    ]
    for k, kind in enumerate(kinds):
        years = sorted({t for e in schedule if e.kind == kind for t in e.years if t <= last})
        marker, colour = EVENTS[kind]
        size, height = (3.5 if len(years) < 30 else 2), np.full(len(years), -0.05 * top * (k + 1))
        ax.plot(years, height, marker, color=colour, markersize=size, label=kind, clip_on=False)
    if habitat or kinds:
        ax.set_ylim(-0.05 * top * (len(kinds) + bool(kinds)), 1.2 * top)
    if kinds:
        ax.axhline(0, color="black", linewidth=0.5)


def _names(cycle: LifeCycle) -> list[str]:
    every = 1 + (len(cycle.stages) - 1) // MAX_NAMED
    return [style.literal(name[:16], 16) * (k % every == 0) for k, name in enumerate(cycle.stages)]


def _diagram(ax: Axes, cycle: LifeCycle) -> None:
    """Young arch over the stages, and survivors pass along and under them."""
    (U, F), n = cycle.mean_year, len(cycle.stages)
    for values, colour, side in ((F, style.RED, 1), (U, style.BLUE, -1)):
        for to, source in np.argwhere(values):
            label = f"{values[to, source]:.3g}" * (n <= MAX_NAMED)
            _arrow(ax, source, to, side, colour, label, n)
    ax.plot(range(n), np.zeros(n), "o", color="0.25", markersize=min(11, 110 / n))
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if n > 5 else {}
    ax.set_xticks(range(n), _names(cycle), **slant)
    ax.set(xlim=(-0.5 - (n < 3), n - 0.5 + (n < 3)), ylim=(-1.2, 1.2), yticks=[])
    ax.tick_params(top=False, length=0)
    ax.spines[:].set_visible(False)
    ax.grid(axis="x", color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    keys = [style.key("young a year", color=style.RED), style.key("survival", color=style.BLUE)]
    ax.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    ax.set_title("(a)", loc="left")


def _arrow(ax: Axes, source: int, to: int, side: int, colour: str, label: str, n: int) -> None:
    """A cubic curve, which is the higher the more stages it spans."""
    gap, level = abs(to - source), side < 0 and to == source + 1
    height = side * (0.5 + 0.9 * gap / max(n - 1, 2) + 0.13 * (to > source)) if gap else side * 0.3
    height *= not level
    reach = 0.11 * max(n, 3) ** 0.7 * (gap == 0) + 0.05 * (to - source)
    points = [(source, 0), (source + reach, height), (to - reach, height), (to, 0)]
    curve = _along(np.array(points))
    arrow = {"arrowstyle": "-|>", "mutation_scale": 8, "linewidth": 0.9, "color": colour}
    ax.add_patch(FancyArrowPatch(path=Path(curve), **arrow))  # type: ignore[arg-type]
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    middle = (source + to) / 2, 0.75 * height + 0.1 * level + 0.08 * side * (gap == 0)
    ax.text(*middle, label, color=colour, ha="center", va="center", fontsize=6.5, bbox=box)


def _along(points: np.ndarray) -> np.ndarray:
    """The curve of these control points, short of the stages at its ends."""
    t = np.linspace(0, 1, 200)[:, None]
    curve = np.hstack([(1 - t) ** 3, 3 * (1 - t) ** 2 * t, 3 * (1 - t) * t**2, t**3]) @ points
    clear = np.minimum(*(np.hypot(*(curve - points[end]).T) for end in (0, 3))) > RADIUS
    return curve[clear]


def _elasticities(ax: Axes, cycle: LifeCycle) -> None:
    values, n = cycle.elasticities, len(cycle.stages)
    image = ax.imshow(
        np.where(np.add(*cycle.mean_year) > 0, values, np.nan),
        "Greens",
        vmin=0,
        vmax=1.5 * values.max() or 1,
    )
    for to, source in np.argwhere(np.add(*cycle.mean_year)) if n <= MAX_NAMED else ():
        colour = "white" if values[to, source] > 0.9 * values.max() else "black"
        text, size = f"{values[to, source]:.2f}".removeprefix("0" * (n > 6)), min(8, 44 / n)
        ax.text(source, to, text, color=colour, ha="center", va="center", fontsize=size)
    if n > MAX_NAMED:
        ax.figure.colorbar(image, ax=ax)
    ax.set_xticks(range(n), _names(cycle), rotation=30 * (n > 2), ha="right" if n > 2 else "center")
    ax.set_yticks(range(n), _names(cycle))
    ax.tick_params(length=0)
    ax.set(xlabel="from", ylabel="to")
    ax.set_title("(b) elasticities of $\\lambda$", loc="left")
