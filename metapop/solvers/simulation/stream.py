"""Random numbers for the kernels: SplitMix64, whose whole state is one counter."""

import numpy as np

from metapop.solvers.compiled import njit

GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # add it to the counter before each draw


@njit(inline="always")
def uniform(counter: np.uint64) -> float:
    x = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    # The bits of a double in [1, 2). A conversion would not fit vectors before AVX-512.
    bits = (x ^ (x >> np.uint64(31))) >> np.uint64(12) | np.uint64(0x3FF << 52)
    return np.uint64(bits).view(np.float64) - 1


def seeds(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.integers(2**64, size=count, dtype=np.uint64)
