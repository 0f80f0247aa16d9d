"""A weighted ensemble (Huber and Kim, Biophys. J. 70, 97): short runs, and resampling between them.

Resampling keeps every expectation, so the weight that has died by a time is an unbiased risk.
"""

from typing import Protocol

import numpy as np
from scipy import sparse

from metapop.machine import budget
from metapop.machine.stream import seeds
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.model.yearly import YearlyProcess
from metapop.solvers.simulation.simulator import Simulator, States
from metapop.solvers.splitting import cost
from metapop.solvers.splitting.particles import Particles, Step, levels, systematic


class Steps(Protocol):
    """All that an ensemble knows of a model. Step k leads from times[k] to times[k + 1]."""

    @property
    def simulator(self) -> Simulator: ...

    def score(self, states: States, k: int) -> Array:
        """Before the step. It is not negative, and lower for states that are nearer to the end."""

    def sky(self, states: States) -> np.ndarray:
        """The number of each state's shared weather, if that has levels of its own."""

    def advance(self, particles: Particles, k: int) -> Step: ...


def steps_of(process: Process, times: Array, rng: np.random.Generator) -> Steps:
    if isinstance(process, YearlyProcess):
        from metapop.solvers.splitting.yearly.steps import Years

        return Years(process, times, rng)
    from metapop.solvers.splitting.continuous import Runs

    return Runs(process, times, rng)


class Ensemble:
    """Independent repeats up to the `horizon`.

    At step k each has counts[k, c] particles in cell c. Each state of the shared weather has a cell
    for each of `depth` levels. At times[k], repeat r had the weight alive[k, r] left. In step k,
    the weight flows[k][c, d] went from cell c to cell d, and lost[k, c] died out.
    """

    def __init__(
        self, process: Process, horizon: float, depth: int, counts: np.ndarray, repeats: int,
        rng: np.random.Generator,
    ) -> None:  # fmt: skip
        self.process, self.depth, self.repeats, self.rng = process, depth, repeats, rng
        self.times = cost.times(process, horizon, len(counts))
        self.steps = steps_of(process, self.times, rng)
        self.alive, self.lost = np.zeros((len(self.times), repeats)), np.zeros(counts.shape)
        self.numbers = np.zeros_like(self.alive)  # the totals, times their weights
        self.flows = [sparse.csr_array((counts.shape[1],) * 2)] * len(counts)
        self._deaths: list[tuple[Array, Array, np.ndarray]] = []
        self._run(counts)

    def dead(self, times: Array) -> Array:
        """[k, r]: the weight of repeat r that died after times[k] and by times[k + 1]."""
        time, weight, repeat = map(np.concatenate, zip(*self._deaths, strict=True))
        place = np.searchsorted(times, time) * self.repeats + repeat
        sums = np.bincount(place, weight, (len(times) + 1) * self.repeats)
        return sums.astype(float).reshape(-1, self.repeats)[1:-1]

    def _run(self, counts: np.ndarray) -> None:
        first = int(counts.sum(axis=1).mean())
        states = self.steps.simulator.start(0, seeds(self.rng, self.repeats * first))
        repeat = np.arange(self.repeats).repeat(first)
        particles = Particles(*states, np.full(len(repeat), 1 / first), repeat, 0 * repeat)
        self.alive[0] = 1
        for k in range(len(counts)):
            order, cell = self._cells(particles, k, counts.shape[1] // self.depth)
            if k:
                self.flows[k - 1] = _flow(particles, cell, counts.shape[1])
            drawn = order, particles.repeat, cell, particles.weight, counts[k]
            chosen, weight = systematic(*drawn, seeds(self.rng, 1)[0])
            budget.spend(cost.seconds_per_step(len(chosen), self.process.n_patches))
            particles = particles._replace(cell=cell).take(chosen)._replace(weight=weight)
            particles, dead, times = self.steps.advance(particles, k)
            self._deaths.append((times, dead.weight, dead.repeat))
            self.lost[k] = np.bincount(dead.cell, dead.weight, len(self.lost[k]))
            self.alive[k + 1] = np.bincount(particles.repeat, particles.weight, self.repeats)
            counted = self.process.counted(particles.numbers)
            totals = particles.weight * (counted @ np.ones(self.process.n_patches))
            self.numbers[k + 1] = np.bincount(particles.repeat, totals, self.repeats)
            if not len(particles.weight):
                return
        self.flows[-1] = _flow(particles, particles.cell, counts.shape[1])

    def _cells(self, particles: Particles, k: int, skies: int) -> tuple[np.ndarray, np.ndarray]:
        """An order in which each repeat's cells lie together, and the cell of each particle."""
        score, sky = self.steps.score(particles.states, k), self.steps.sky(particles.states)
        key = particles.repeat * skies + sky + score / (1.001 * score.max() + 1e-300)
        order = np.argsort(key)
        return order, sky * self.depth + levels(order, key, particles.weight, self.depth)


def _flow(particles: Particles, cell: np.ndarray, cells: int) -> sparse.csr_array:
    """[c, d]: the weight that has gone from cell c to cell d."""
    return sparse.csr_array((particles.weight, (particles.cell, cell)), shape=(cells, cells))
