"""A map of which patch and which link matter."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from metapop.model.links import Array
from metapop.report.plots import style
from metapop.sweep.tables import shown_mu

LINKS_PER_PATCH = 2
EXTREMES = 2  # of each sign, among the links that are weak or absent
ALL_NAMES, SOME_NAMES = 100, 20
DIVERGING = LinearSegmentedColormap.from_list("links", [style.RED, "0.82", style.BLUE])


def sensitivity_map(sensitivity: pd.DataFrame, site: Any, K: float) -> Figure:
    rows = sensitivity[sensitivity.status == "ok"]
    if rows.empty:
        return style.empty()
    mu = shown_mu(rows.mu, K)
    patches, links = (rows[(rows.mu == mu) & (rows.kind == kind)] for kind in ("patch", "link"))
    n, index = len(patches), {name: k for k, name in enumerate(patches.patch)}
    strong = links[links.value > 0].nlargest(max(LINKS_PER_PATCH * n, 15), "value")
    others = links.drop(strong.index).sort_values("derivative")
    others = pd.concat([others.head(EXTREMES), others.tail(EXTREMES)]).drop_duplicates()

    def pairs(some: pd.DataFrame) -> np.ndarray:
        return np.column_stack([some.patch.map(index), some.other.map(index)]).astype(int)

    located = isinstance(site.positions, np.ndarray)
    xy = np.stack(site.positions) if located else _layout(n, pairs(links), links.value.to_numpy())
    width, height = np.ptp(xy, axis=0) + 1e-9
    shape = float(np.clip(height / width, 0.6, 1.8))
    figure = Figure(figsize=(style.PAGE, 1.7 + 3 * shape))
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    area = min(220, 4000 / n) * (0.1 + patches.value / patches.value.max())

    left.add_collection(
        LineCollection(list(xy[pairs(strong)]), colors="0.8", linewidths=0.5, zorder=0)
    )
    # In a crowd, the patches that matter most lie on top of the others and of the names.
    order = np.argsort(patches.derivative.to_numpy())
    dots = left.scatter(*xy[order].T, area.iloc[order], patches.derivative.iloc[order], zorder=4)
    dots.set(edgecolor="0.2", linewidth=0.4)
    label = r"$\partial S/\partial\kappa_i$: gain from a larger patch"
    figure.colorbar(dots, ax=left, location="bottom", label=label, aspect=30)

    # A few extreme links must not wash out the colours of all the others.
    norm = CenteredNorm(halfrange=max(1e-9, np.quantile([0, *abs(strong.derivative)], 0.95)))
    for some, line in ((others, "--"), (strong, "-")):
        lines = LineCollection(list(xy[pairs(some)]), cmap=DIVERGING, norm=norm, linestyles=line)
        lines.set(array=some.derivative, linewidth=1.5 if line == "-" else 0.9, zorder=1)
        right.add_collection(lines)
    right.scatter(*xy.T, area / 3, "white", edgecolors="0.2", linewidths=0.4, zorder=2)
    label = r"$\partial S/\partial M_{ij}$: gain from a stronger link"
    bar: dict[str, Any] = {
        "location": "bottom",
        "aspect": 30,
        "extend": "both",
        "ticks": MaxNLocator(4),
    }
    figure.colorbar(lines, ax=right, label=label, **bar)

    named = patches.nlargest(n if n <= ALL_NAMES else SOME_NAMES, "derivative")
    ends = (
        patches if n <= SOME_NAMES else patches[patches.patch.isin([*others.patch, *others.other])]
    )
    for ax, some, title in ((left, named, "(a) patches"), (right, ends, "(b) links")):
        write_names(
            ax, some.patch, xy[some.patch.map(index).to_numpy(int)], 7 if n <= SOME_NAMES else 5
        )
        ax.set_title(title, loc="left")
        ax.margins(0.2 if n <= SOME_NAMES else 0.07)
        if located:
            ax.set(xlabel="x", aspect="equal")
            ax.locator_params(nbins=4)
            ax.ticklabel_format(style="plain")
        else:
            ax.set(xticks=[], yticks=[])
    left.set_ylabel("y" if located else "no coordinates: placed by their links")
    figure.suptitle(
        f"{style.literal(site.landscape, 100)}, $\\mu = {mu:.3g}$ (holds for $\\mu K \\gg 1$)"
    )
    keys = [
        style.key("area grows with capacity", marker="o", color="0.4", linestyle="none"),
        style.key("strongest links", color="0.4"),
        style.key("best and worst of the other pairs", color="0.4", linestyle="--"),
    ]
    style.legend_below(figure, keys[: 2 + (len(others) > 0)])
    return figure


def _layout(n: int, pairs: np.ndarray, weights: Array) -> Array:
    """Places for patches without coordinates: the stronger their link, the closer."""
    import networkx as nx

    graph = nx.empty_graph(n)
    linked = weights > 0
    lengths = 1 + np.log(weights.max(initial=1e-300)) - np.log(weights[linked])
    graph.add_weighted_edges_from(zip(*pairs[linked].T.tolist(), lengths, strict=True))
    places = nx.kamada_kawai_layout(graph)
    return np.array([places[k] for k in range(n)])


def write_names(ax: Axes, names: Iterable[str], xy: Array, size: float) -> None:
    for name, place in zip(names, xy, strict=True):
        ax.annotate(
            style.literal(name, 18),
            place,
            (0, 1.1 * size if size > 5 else 3),
            textcoords="offset points",
            gid="name",
            ha="center",
            va="bottom",
            fontsize=size,
            path_effects=[withStroke(linewidth=1.2, foreground="white")],
        )
