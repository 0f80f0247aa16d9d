"""Which states to keep, and how far apart two of them may lie within one dense block."""

import math

import numpy as np

from metapop.errors import LimitError
from metapop.model.landscape import Array
from metapop.model.meanfield import fixed_point
from metapop.model.networks import strongest_tree
from metapop.solvers.point import Point
from metapop.theory import ONE_PATCH_ACTION

# States are kept until they are about e^-DEPTH times as likely as the established one.
DEPTH = 22.0

# Doubles end at e^-708, so a chance that matters must stay well above that.
SAFE_EXPONENT = 500.0
SLOWEST_HOP = 1e-200


def potential(x: Array) -> Array:
    """−ln π / (κK) of a lone patch at x = n/(κK): the integral of p dx along its instanton."""
    z = (x + np.sqrt(x * (x + 8))) / 4
    return x * np.log(np.maximum(z, 1e-300)) - 2 * (z - 1) + 2 * np.log((1 + z) / 2)


_EXCESS = np.geomspace(1e-5, 1e3, 400)
_LN_POTENTIAL = np.log(potential(1 + _EXCESS))


def typical(point: Point) -> Array:
    """The number about which each patch fluctuates."""
    return np.maximum(1, point.K * fixed_point(point.model))


def reach(m: Array, depth: Array | float) -> Array:
    """The number above the typical one, m, that is e^-depth times as likely."""
    return m * (1 + np.interp(np.log(depth / m), _LN_POTENTIAL, _EXCESS))


def states(point: Point, depth: float) -> np.ndarray:
    """The living states whose excesses over the typical numbers cost at most `depth` in all.

    Every state below a kept one is kept too, so no route to extinction is cut.
    """
    kept, spent = np.zeros((1, 0), np.int32), np.zeros(1)
    for m in np.maximum(typical(point), point.start):
        n = np.arange(int(reach(m, depth)) + 2)
        price = np.maximum.accumulate(m * potential(np.maximum(1, n / m)))
        counts = np.searchsorted(price, depth - spent, side="right")
        column = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        kept = np.column_stack([np.repeat(kept, counts, axis=0), column.astype(np.int32)])
        spent = np.repeat(spent, counts) + price[column]
    return kept[1:]


def needs_slabs(point: Point) -> bool:
    """Whether some chance of extinction is too small for a double."""
    if ONE_PATCH_ACTION * point.K * point.landscape.kappa.sum() <= SAFE_EXPONENT:
        return False
    M = point.landscape.M
    if point.mu and any(point.mu * M[link] < SLOWEST_HOP for link in strongest_tree(M)):
        raise LimitError(f"At this K, patches linked more slowly than {SLOWEST_HOP:g} underflow.")
    return True


def slab_levels(point: Point) -> np.ndarray:
    """Total populations at which to cut, so that crossing one slab is not too rare for a double.

    The last individuals are the hardest to lose, so their slab sets the thickness of all.
    """
    if not needs_slabs(point):
        return np.zeros(0, np.int64)
    capacity = point.K * point.landscape.kappa.sum()
    n = np.arange(math.ceil(capacity))
    thickness = np.searchsorted(
        capacity * (ONE_PATCH_ACTION - potential(n / capacity)), SAFE_EXPONENT
    )
    return np.arange(thickness, point.start.sum() - 2, thickness)
