"""The quasi-stationary distribution of two patches, with the instanton over it."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metapop.report.plots import style


def distribution(table: pd.DataFrame) -> Figure:
    rows = table[table.status == "ok"]
    if rows.empty:
        return style.empty()
    figure, axes = style.panels(len(rows), height=2.6)
    for ax, row in zip(axes, rows.itertuples(), strict=False):
        pi = np.stack(row.pi)
        digits = np.ma.log10(pi).T
        deepest = min(-3, -row.ln_T / np.log(10))
        image = ax.imshow(digits, origin="lower", aspect="auto", cmap="cividis", vmin=deepest)
        if row.instanton is not None:
            path = row.K * np.stack(row.instanton)
            ax.plot(*path.T, color="white", linewidth=2.6)
            ax.plot(*path.T, color=style.RED)
            ax.plot(*path[0], "o", color=style.RED, markeredgecolor="white")
        first, second = (style.literal(f"number in patch {name}") for name in row.patches)
        title = f"{style.literal(row.landscape)}\n$K = {row.K:g}$, $\\mu = {row.mu:g}$"
        ax.set(xlabel=first, ylabel=second, title=title)
        figure.colorbar(image, label=r"$\log_{10} \pi$", extend="min")
    keys = [
        style.key("instanton", color=style.RED),
        style.key("established state", color=style.RED, marker="o", linestyle="none"),
    ]
    if rows.instanton.notna().any():
        style.legend_below(figure, keys)
    return figure
