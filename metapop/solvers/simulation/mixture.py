"""A simulator whose runs each take one of the draws of the uncertain numbers."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from metapop.model.links import Array
from metapop.model.process import Process
from metapop.solvers.simulation.simulator import History, Meter, Simulator, States


class Mixture(Simulator):
    """parts[d] simulates the d-th draw of all the `populations`. A run's seed picks its draw."""

    def __init__(self, populations: Sequence[Process], parts: Sequence[Simulator]) -> None:
        self.populations, self.parts, self.price = populations, parts, parts[0].price
        assert populations[0].uncertain
        self.table = populations[0].uncertain.table()

    def draw_of(self, seeds: np.ndarray) -> np.ndarray:
        return (seeds >> np.uint64(32)).astype(np.int64) * len(self.parts) >> 32

    def start(self, parameters: int, seeds: np.ndarray) -> States:
        starts = [part.start(parameters, seeds[own]) for part, own in self._stretches(seeds)]
        return States(*map(np.concatenate, zip(*starts, strict=True)))

    def lifetimes(self, parameters: int, seeds: np.ndarray, until: float = math.inf) -> Array:
        """In rising order, the runs of a draw stand together, and need one call of its kernel."""
        order, found = np.argsort(seeds), np.empty(len(seeds))
        found[order] = super().lifetimes(parameters, seeds[order], until)
        return found

    def _run(
        self, history: History, parameters: int, t0: float, t1: Array, seeds: np.ndarray,
        census: Array, meter: Meter,
    ) -> None:  # fmt: skip
        for part, own in self._stretches(seeds):
            part._run(history.of(own), parameters, t0, t1[own], seeds[own], census, meter)

    def _stretches(self, seeds: np.ndarray) -> list[tuple[Simulator, slice]]:
        draws = self.draw_of(seeds)
        cuts = [0, *(1 + np.flatnonzero(np.diff(draws))), len(seeds)]
        return [(self.parts[draws[a]], slice(a, b)) for a, b in pairwise(cuts) if a < b]
