"""The lifetimes of a growing number of runs, up to one time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from metapop.machine import budget
from metapop.machine.stream import seeds
from metapop.solvers.simulation.mixture import Mixture
from metapop.solvers.simulation.simulator import Simulator

MAX_RUNS = 20_000_000


class Ensemble:
    """lifetimes[k, r] is that of the simulator's k-th population, on the r-th seed."""

    def __init__(self, simulator: Simulator, until: float, rng: np.random.Generator) -> None:
        self.simulator, self.until, self.rng = simulator, until, rng
        self.lifetimes, self.work = np.zeros((len(simulator.populations), 0)), 0.0
        self._draws = np.zeros(0, int)

    @property
    def runs(self) -> int:
        return self.lifetimes.shape[1]

    def add(self, count: int) -> None:
        before, shared = budget.spent(), seeds(self.rng, count)
        more = [self.simulator.lifetimes(k, shared, self.until) for k in range(len(self.lifetimes))]
        self.lifetimes = np.hstack([self.lifetimes, more])
        self.work += budget.spent() - before
        if isinstance(self.simulator, Mixture):
            self._draws = np.append(self._draws, self.simulator.draw_of(shared))

    def by_draw(self, k: int, time: float) -> tuple[Any, Any]:
        """For a `Mixture`, how many runs of each draw died by then, and how many there are."""
        assert isinstance(self.simulator, Mixture)
        count, dead = len(self.simulator.parts), self.lifetimes[k] <= time
        return np.bincount(self._draws, dead, count), 1.0 * np.bincount(self._draws, None, count)

    def grow(self, wanted: Callable[[float], float], fastest: float = 4) -> None:
        """Add runs until there are as many as `wanted` asks for, when told what is affordable."""
        while True:
            affordable = self.runs * (1 + budget.left() / max(self.work, 1e-9))
            affordable = min(affordable, MAX_RUNS / len(self.lifetimes))
            goal = wanted(affordable)
            if goal <= self.runs or affordable < 1.05 * self.runs:
                return
            self.add(math.ceil(min(1.05 * goal, affordable, fastest * self.runs)) - self.runs)


def binomial_error(hits: Any, runs: int) -> Any:
    """Of the share hits/runs. With the 4, two errors cover 95% even if most runs agree."""
    return np.sqrt(hits * (1 - hits / runs) + 4) / runs
