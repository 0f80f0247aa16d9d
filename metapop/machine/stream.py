"""Random numbers for the kernels: SplitMix64, whose whole state is one counter."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from metapop.machine.compiled import njit

GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # add it to the counter before each draw


@register_jitable(inline="always")
def bits(counter: np.uint64) -> np.uint64:
    x = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@njit(inline="always")
def uniform(counter: np.uint64) -> float:
    # The bits of a double in [1, 2). A conversion would not fit vectors before AVX-512.
    double = bits(counter) >> np.uint64(12) | np.uint64(0x3FF << 52)
    return np.uint64(double).view(np.float64) - 1


@njit(inline="always")
def branch(counter: np.uint64, k: Any) -> np.uint64:
    """The counter of a k-th further stream, whose draws leave this one as it is."""
    return counter ^ (np.uint64(k + 1) * np.uint64(0xD1342543DE82EF95))


def uniforms(counters: np.ndarray, k: np.ndarray) -> np.ndarray:
    """The first number of the k-th `branch` of each counter, on arrays."""
    return uniform.py_func(branch.py_func(counters, k))


def seeds(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.integers(2**64, size=count, dtype=np.uint64)
