"""Priors beside posteriors, and the census within the fitted model's fan."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metapop.model.uncertain import Uncertain
from metapop.report import stored
from metapop.report.plots import style

MAX_FITS, MAX_NUMBERS, ACROSS = 3, 12, 4


def fits(sites: pd.DataFrame, draws: pd.DataFrame, census: pd.DataFrame) -> Figure:
    groups = list(draws.groupby(["landscape", "K"], sort=False))
    if not groups:
        return style.empty()
    shown, heights = groups[:MAX_FITS], []
    for _, own in shown:
        heights.append(2.4 + 1.5 * math.ceil(min(own.name.nunique(), MAX_NUMBERS) / ACROSS))
    figure = Figure(figsize=(style.PAGE, sum(heights)))
    if len(groups) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(groups)} fits; the tables hold them all.")
    parts = figure.subfigures(len(shown), squeeze=False, height_ratios=heights)[:, 0]
    for part, ((label, K), own) in zip(parts, shown, strict=True):
        numbers = stored.uncertain(next(sites[sites.landscape == label].itertuples()))[:MAX_NUMBERS]
        across = min(len(numbers), ACROSS)
        down = math.ceil(len(numbers) / across)
        grid = part.add_gridspec(down + 1, across, height_ratios=[1] * down + [1.8])
        part.suptitle(f"{style.literal(str(label), 100)}; $K = {K:g}$")
        for k, number in enumerate(numbers):
            ax = part.add_subplot(grid[k // across, k % across])
            _before_and_after(ax, number, own.value[own.name == number.name].to_numpy())
        keys = ax.get_legend_handles_labels()[0]
        _fan(
            ax := part.add_subplot(grid[-1, :]),
            census[(census.landscape == label) & (census.K == K)],
        )
        keys += ax.get_legend_handles_labels()[0]
        part.legend(handles=keys, loc="outside lower center", ncols=6)
    return figure


def _before_and_after(ax: Axes, number: Uncertain, values: np.ndarray) -> None:
    prior = number.at((np.arange(20_000) + 0.5) / 20_000)
    low, high = number.at(np.array([0, 1] if number.bounded else [0.002, 0.998]))
    space = np.geomspace if number.law == "log" else np.linspace
    edges = space(min(low, values.min()), max(high, values.max()), 26)
    ax.stairs(np.histogram(prior, edges)[0] / len(prior), edges, color="0.3", label="prior")
    after = np.histogram(values, edges)[0] / len(values)
    ax.stairs(after, edges, color=style.RED, fill=True, alpha=0.6, label="fitted")
    ax.set(xlabel=style.literal(number.name, 26), yticks=[], xlim=edges[[0, -1]])
    ax.set_xscale("log" if number.law == "log" else "linear")


def _fan(ax: Axes, rows: pd.DataFrame) -> None:
    for low, high, alpha, label in (("q05", "q95", 0.15, "90%"), ("q25", "q75", 0.3, "50%")):
        shade: dict[str, Any] = {"color": style.BLUE, "alpha": alpha, "linewidth": 0}
        ax.fill_between(rows.year, rows[low], rows[high], label=f"{label} of runs", **shade)
    ax.plot(rows.year, rows.q50, color=style.BLUE, label="median")
    ax.plot(rows.year, rows.observed, "o", color="black", markersize=3, label="census")
    ax.set(xlabel="year", ylabel="total of the patches counted", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
