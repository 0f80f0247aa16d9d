"""Logarithmic axes with round ticks, and with room for 0 and ∞."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from metapop.model.links import Array


def round_ticks(low: float, high: float) -> tuple[list[float], list[str]]:
    """A few round values for a logarithmic axis of any length, and their labels."""
    decades = np.log10(high) - np.log10(low)
    if decades > 2.05:
        powers = MaxNLocator(6, integer=True).tick_values(np.log10(low), np.log10(high))
        ticks = {10.0**p: f"$10^{{{p:.0f}}}$" for p in powers}
    else:
        linear = MaxNLocator(4, steps=[1, 2, 5, 10])
        locator = (
            LogLocator(subs=(1, 3) if decades > 1.4 else (1, 2, 5), numticks=9)
            if decades > 0.9
            else linear
        )
        ticks = {x: f"{x:g}" for x in (locator.tick_values(low, high) if decades else [low])}
    inside = [x for x in ticks if 0.999 * low <= x <= 1.001 * high]
    return inside, [ticks[x] for x in inside]


def rate_axis(ax: Axes, mu: Array) -> dict[float, float]:
    """A logarithmic axis. Returns the places, set apart at its ends, that stand for 0 and ∞."""
    inner = np.log10(mu[(mu > 0) & np.isfinite(mu)])
    low, high = (inner[0], inner[-1]) if len(inner) else (0, 0)
    gap = max(0.14 * (high - low), min(0.3 * (high - low), 0.3)) or 0.3
    ends = {0.0: (low - gap, "0"), np.inf: (high + gap, r"$\infty$")}
    ends = {end: place for end, place in ends.items() if end in mu}
    ax.set_xscale("log")
    places, texts = round_ticks(10.0**low, 10.0**high) if len(inner) else ([], [])
    ticks = dict(zip(np.log10(places), texts, strict=True))
    for place, text in ends.values():
        ticks[place] = text
        ax.axvline(10 ** (place + gap / 2 * np.sign(low - place)), color="0.8", linewidth=0.6)
    ax.set_xticks([10.0**p for p in ticks], list(ticks.values()))
    ax.minorticks_off()
    return {end: 10.0**place for end, (place, _) in ends.items()}
