"""The range of x = ln μ in which a best rate is looked for."""

import math
from dataclasses import dataclass

import numpy as np

from metapop.model.meanfield import mixing_rates
from metapop.model.process import MAX_MU, Process


@dataclass(frozen=True)
class Span:
    """A scan goes out from `begin`. `fast_end` is as in `Process`, and `guess` is a theory's."""

    low: float
    high: float
    begin: float
    fast_end: str
    guess: float | None = None


def span(process: Process, mixed: float) -> Span:
    """From where immigrants are rare to where mixing is so many times faster than turnover.

    It begins where a typical individual leaves its patch once in twenty of its lifetimes.
    """
    landscape, pace, links = process.landscape, process.pace, process.landscape.links
    if not len(links.weight):
        return Span(0.0, 0.0, 0.0, "known")
    speed = max(getattr(process.species, "moves", ()), default=1) or 1  # of the fastest stage
    leaving = speed * links.leaving()
    if mixed > 10:
        high = mixed * pace / mixing_rates(landscape)[0]
    else:  # simulation pays for every hop, so it cannot wait for the weakest links to mix
        high = mixed * pace / np.median(leaving[leaving > 0])
    if process.fast_end == "fatal":
        fastest_growth = np.max(process.species.birth, initial=pace)
        high = min(
            high, 10 * fastest_growth / process.species.transit_loss / leaving[leaving > 0].min()
        )
    high = min(high, MAX_MU)
    low = 0.01 * pace / speed / links.arriving(np.maximum(process.K * landscape.kappa, 1)).max()
    low = min(low, high / 1e3)
    begin = np.clip(0.05 * pace / np.average(leaving, weights=landscape.kappa), low, high)
    return Span(math.log(low), math.log(high), math.log(begin), process.fast_end)
