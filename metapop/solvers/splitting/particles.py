"""Weighted states, their levels of rarity, and resampling that keeps the weight of each level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metapop.machine.compiled import njit
from metapop.machine.stream import GOLDEN, uniform
from metapop.model.links import Array
from metapop.solvers.simulation.simulator import States

NEGLIGIBLE = 1e-300  # weight


class Particles(NamedTuple):
    """Each belongs to one of several independent repeats, and stands for its `weight` of chance.

    `cell` numbers its shared weather and its level, as they were at the last resampling.
    """

    numbers: Array
    weather: np.ndarray
    weight: Array
    repeat: np.ndarray
    cell: np.ndarray

    @property
    def states(self) -> States:
        return States(self.numbers, self.weather)

    def take(self, rows: np.ndarray) -> "Particles":
        return Particles(*(column.take(rows, axis=0) for column in self))

    @classmethod
    def joined(cls, parts: Sequence["Particles"]) -> "Particles":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))


class Step(NamedTuple):
    """What became of some particles, and the `times` at which the dead died."""

    alive: Particles
    dead: Particles
    times: Array


@njit(cache=True, nogil=True)
def levels(order: np.ndarray, key: Array, weight: Array, depth: int) -> np.ndarray:
    """−ln of the weight at or below each particle's key, in whole numbers below `depth`.

    `order` sorts the keys. The whole part of a key names a group, which has levels of its own.
    """
    level = np.empty(len(key), np.int64)
    first, below, now, bound = 0, 0.0, 0, 0.0
    for k in range(len(key)):
        below += weight[order[k]]
        here, following = key[order[k]], key[order[k + 1]] if k + 1 < len(key) else np.inf
        if following > here:  # equal states stay together
            if below > bound:
                now = min(int(max(-np.log(below), 0)), depth - 1)
                bound = np.exp(-now) if now else np.inf
            for tied in range(first, k + 1):
                level[order[tied]] = now
            first = k + 1
            if following >= np.floor(here) + 1:
                below = bound = 0.0
    return level


@njit(cache=True, nogil=True)
def systematic(
    order: np.ndarray, repeat: np.ndarray, cell: np.ndarray, weight: Array, counts: np.ndarray,
    seed: np.uint64,
) -> tuple[np.ndarray, Array]:  # fmt: skip
    """Cut the weight of a repeat's cell c into counts[c] equal parts, and draw a particle for each.

    `order` keeps the particles of a cell together. Returns those drawn, and their weights.
    """
    most = (repeat.max() + 1) * counts.sum()
    chosen, parts = np.empty(most, np.int64), np.empty(most)
    first, made, total = 0, 0, 0.0
    for last, particle in enumerate(order):
        total += weight[particle]
        following = order[min(last + 1, len(order) - 1)]
        together = cell[following] == cell[particle] and repeat[following] == repeat[particle]
        if together and following != particle:
            continue
        seed += GOLDEN
        part, offset = total / counts[cell[particle]], uniform(seed)
        passed = weight[order[first]]
        for m in range(counts[cell[particle]]):
            while passed <= (m + offset) * part and first < last:
                first += 1
                passed += weight[order[first]]
            chosen[made], parts[made] = order[first], part
            made += 1
        first, total = last + 1, 0.0
    return chosen[:made], parts[:made]
