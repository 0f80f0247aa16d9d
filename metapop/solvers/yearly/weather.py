"""The weather as tables: its correlation between patches, and the survival that it brings."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular
from scipy.special import betaincinv, ndtr

from metapop.model.links import Array
from metapop.model.yearly import YearlyProcess
from metapop.solvers.yearly.cost import neighbours

FARTHEST, NODES = 10.0, 2001  # of the table over z, between whose nodes survival is linear


class Field(NamedTuple):
    """Patch i has the weather √shared·(one normal number) + √(1 − shared)·x[rank[i]].

    x[k] is Σ weights[k]·x[earlier[k]], plus `scatter[k]` times a normal number of its own. That is
    exact if all earlier patches are listed. With the nearest ones it is Vecchia's approximation
    (J. R. Stat. Soc. B 50, 297), whose cost is in proportion to the patches.
    """

    shared: float
    rank: np.ndarray
    earlier: np.ndarray
    weights: Array
    scatter: Array

    def correlation_times(self, vector: Array) -> Array:
        n, m = self.earlier.shape
        steps = self.weights.ravel(), self.earlier.ravel(), m * np.arange(n + 1)
        lower = (sparse.eye_array(n) - sparse.csr_array(steps, shape=(n, n))).tocsr()
        x = spsolve_triangular(lower.T.tocsr(), vector[np.argsort(self.rank)], lower=False)
        x = spsolve_triangular(lower, self.scatter**2 * x)
        return self.shared * vector.sum() + (1 - self.shared) * x[self.rank]


def field(process: YearlyProcess) -> Field:
    weather, n, places = process.species.weather, process.n_patches, process.landscape.places
    if places is not None and weather.range and neighbours(process):
        scaled = (places - places[0]) / weather.range
        return Field(weather.shared, *_vecchia(scaled.tobytes(), n, neighbours(process)))
    alone = np.zeros((n, 0), np.uint32), np.zeros((n, 0)), np.ones(n)
    return Field(weather.shared, np.arange(n, dtype=np.uint32), *alone)


@lru_cache(maxsize=4)
def _vecchia(places: bytes, n: int, most: int) -> tuple[np.ndarray, np.ndarray, Array, Array]:
    """For the correlation exp(−distance). Each patch is the farthest from all before it, which is
    the order that loses least (Guinness, Technometrics 60, 415)."""
    points = np.frombuffer(places).reshape(n, -1)
    order, gap = np.zeros(n, int), np.full(n, np.inf)
    earlier, weights, scatter = np.zeros((n, most), np.uint32), np.zeros((n, most)), np.ones(n)
    for k in range(n):
        order[k] = patch = gap.argmax()
        distance = np.sqrt(sum((axis - axis[patch]) ** 2 for axis in points.T))
        gap, m = np.minimum(gap, distance), min(k, most)
        gap[patch] = -1
        earlier[k, :m] = np.sort(np.argpartition(distance[order[:k]], m - 1)[:m])
        near = order[earlier[k, :m]]
        among = np.exp(-np.linalg.norm(points[near, None] - points[near], axis=-1))
        towards = np.exp(-distance[near])
        weights[k, :m] = np.linalg.solve(among + 1e-11 * np.eye(m), towards)  # two may coincide
        scatter[k] = np.sqrt(max(1 - weights[k, :m] @ towards, 0))
    return np.argsort(order).astype(np.uint32), earlier, weights, scatter


@lru_cache(maxsize=256)
def survival_by_weather(mean: float, deviation: float) -> Array:
    """The beta distribution's quantile at Φ(z), at the NODES from z = −FARTHEST to FARTHEST."""
    if not deviation:
        return np.full(NODES, mean)
    z, size = np.linspace(-FARTHEST, FARTHEST, NODES), mean * (1 - mean) / deviation**2 - 1
    if size > 1e9:
        return (mean + deviation * z).clip(0, 1)
    a, b, tail = mean * size, (1 - mean) * size, ndtr(-abs(z))
    far = np.nan_to_num(betaincinv(np.where(z < 0, a, b), np.where(z < 0, b, a), tail))
    return np.where(z < 0, far, 1 - far)
