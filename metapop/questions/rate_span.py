"""The range of x = ln μ in which a best rate is looked for."""

import math

import numpy as np

from metapop.model.links import Array
from metapop.model.meanfield import mixing_rates
from metapop.model.process import MAX_MU, Process

PER_DECADE = 3


def span(process: Process, mixed: float) -> tuple[float, float]:
    """ln μ from where immigrants are rare to where mixing is so many times faster than turnover."""
    landscape, pace, links = process.landscape, process.pace, process.landscape.links
    if not len(links.weight):
        return 0.0, 0.0
    if mixed > 10:
        high = mixed * pace / mixing_rates(landscape)[0]
    else:  # simulation pays for every hop, so it cannot wait for the weakest links to mix
        high = mixed * pace / np.median(links.leaving()[np.unique(links.source)])
    if loss := process.species.transit_loss:
        high = min(
            high,
            10
            * np.max(process.species.birth, initial=pace)
            / loss
            / links.leaving()[links.source].min(),
        )
    high = min(high, MAX_MU)
    low = 0.01 * pace / links.arriving(np.maximum(process.K * landscape.kappa, 1)).max()
    return math.log(min(low, high / 1e3)), math.log(high)


def scan(process: Process, horizon: float | None) -> Array:
    low, high = span(process, 30 if horizon else 1e3)
    return np.linspace(low, high, round(PER_DECADE * (high - low) / math.log(10)))


def likely(process: Process) -> float:
    """Where a typical individual leaves its patch once in twenty of its lifetimes."""
    leaving = np.average(process.landscape.links.leaving(), weights=process.landscape.kappa)
    return math.log(0.05 * process.pace / leaving) if leaving else 0.0
