"""What a master-equation solve will cost, from the size of its lattice. Imports no compiler."""

import math
from functools import lru_cache

import numpy as np

from metapop.errors import LimitError
from metapop.model.landscape import Landscape
from metapop.solvers.master import truncation
from metapop.solvers.point import Cost, Point

MAX_PATCHES = 8  # even at the smallest K, more would need petabytes
_BINS = np.arange(1, 9) / 8


def predict(point: Point, keep_factors: bool = False) -> Cost:
    """`keep_factors` is for the quasi-stationary distribution, which needs them."""
    point = point.finite()
    kappa = point.landscape.kappa
    if point.mu == 0 and len(kappa) > 1:
        kinds = np.unique(kappa) * point.K
        # Short lifetimes are not exponential, and need each patch's whole survival curve.
        each = 0.006 if kinds[-1] < 55 else 0.001
        seconds = len(kinds) * each + 8e-7 * kinds.sum()
        return Cost(seconds, 1e-9 * (100 * kinds.sum() + 2000 * kinds[-1] * keep_factors))
    if len(kappa) > MAX_PATCHES:
        raise LimitError(f"The master equation of {len(kappa)} patches has too many states.")
    truncation.needs_slabs(point)
    # The size changes slowly with μ, so neighbouring values share one estimate.
    mu = point.mu and 2.0 ** round(math.log2(max(point.mu, 1e-4)))
    return _predict(point.landscape, point.K, mu, keep_factors)


@lru_cache(maxsize=2**16)
def _predict(landscape: Landscape, K: float, mu: float, keep_factors: bool) -> Cost:
    """The constants are fits to measured solves; `benchmarks/cost_model.py` checks them."""
    m = truncation.typical(Point(landscape, K, mu))
    extent = truncation.reach(m[:, None], truncation.DEPTH * _BINS) + 0.5
    count = np.ones(1)
    for layers in np.diff(extent, prepend=0):
        count = np.convolve(count, layers)
    states = count[: max(1, len(_BINS) - len(m) // 3)].sum()
    longest = np.sort(np.append(extent[:, -1], 1))
    width = states / longest[-1]  # of the largest separator
    work = width**2 / longest[-2]  # arithmetic per state
    slabs = K * landscape.kappa.sum() / 110 if len(m) > 1 else 0  # one patch has narrow fronts
    seconds = 1e-3 + 1e-6 * states * (0.8 + 0.0056 * work**0.92 + 0.002 * slabs**2)
    channels = 2 * len(m) + np.count_nonzero(landscape.M)
    memory = states * (40 + 16 * channels) + 230 * width**2
    if keep_factors:
        seconds, memory = 2.2 * seconds, memory + states * (2000 + 170 * math.sqrt(work))
    return Cost(float(seconds), 1e-9 * float(memory))
