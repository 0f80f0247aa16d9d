"""The truncated state space as a graph: which state each event leads to, and at what rate."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from metapop.model.landscape import Array
from metapop.solvers.master import truncation
from metapop.solvers.master.dissection import dissect
from metapop.solvers.point import Point


@dataclass(frozen=True)
class Lattice:
    """States in their order of elimination, the start last. See `elimination.eliminate`."""

    states: np.ndarray
    tree: np.ndarray
    target: np.ndarray
    source: np.ndarray
    rate: Array


def build(point: Point, depth: float) -> Lattice:
    states = truncation.states(point, depth)
    shape = np.array([column.max() + 2 for column in states.T])  # a rim of one, for births
    stride = np.append(np.cumprod(shape[:0:-1])[::-1], 1)
    candidates = np.flatnonzero(states[:, 0] == point.start[0])
    start = candidates[(states[candidates] == point.start).all(axis=1)][0]
    states[[start, -1]] = states[[-1, start]]
    tree = dissect(states[:-1], truncation.slab_levels(point))

    c = point.model.channels(point.K)
    jump = c.change * stride[c.source] + np.where(c.target < 0, 0, stride[c.target])
    links = _link(states, stride, shape.prod(), c.source, jump, c.linear, c.quadratic)
    return Lattice(states, tree, *links)


@njit(cache=True)
def _link(
    states: np.ndarray,
    stride: np.ndarray,
    cells: int,
    patch: np.ndarray,
    jump: np.ndarray,
    linear: Array,
    quadratic: Array,
) -> tuple[np.ndarray, np.ndarray, Array]:
    size, channels = len(states), len(jump)
    index, cell = np.full(cells, -1, np.int32), np.zeros(size, np.int64)
    index[0] = size
    for s in range(size):
        for i in range(len(stride)):
            cell[s] += states[s, i] * stride[i]
        index[cell[s]] = s
    target = np.full((size, channels), -1, np.int32)
    source = np.full((size, channels), -1, np.int32)
    rate = np.empty((size, channels))
    for s in range(size):
        for c in range(channels):
            n = states[s, patch[c]]
            rate[s, c] = n * (linear[c] + quadratic[c] * (n - 1))
            if rate[s, c] > 0:
                to = target[s, c] = index[cell[s] + jump[c]]
                if 0 <= to < size:
                    source[to, c] = s
    return target, source, rate
