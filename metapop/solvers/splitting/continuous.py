"""What an ensemble needs of a `Species`: a score, and a short run of its particles."""

import math

import numpy as np

from metapop.machine.stream import seeds
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.solvers.simulation.simulator import States
from metapop.solvers.simulation.tickets import Tickets
from metapop.solvers.splitting import catastrophes
from metapop.solvers.splitting.particles import NEGLIGIBLE, Particles, Step
from metapop.solvers.splitting.score import Score

STALE = 0.75  # of the time left, at which the score is made anew


class Runs:
    def __init__(self, process: Process, times: Array, rng: np.random.Generator) -> None:
        self.process, self.times, self.rng = process, times, rng
        self.simulator = Tickets([catastrophes.without(process)])
        self.catastrophes = catastrophes.Catastrophes(process, rng)
        self._foreseen = math.inf

    def score(self, states: States, k: int) -> Array:
        if (left := self.times[-1] - self.times[k]) < STALE * self._foreseen:
            self._score, self._foreseen = Score(self.process, left), left
        return self._score(states)

    def sky(self, states: States) -> np.ndarray:
        sky = np.zeros(len(states.numbers), int)
        for k, spell in enumerate(self.process.species.bad_years):
            if spell.scope == "all":
                sky = 2 * sky + states.weather[:, 0, k]
        return sky

    def advance(self, particles: Particles, k: int) -> Step:
        """The simulator takes them from one catastrophe to the next."""
        end, done, dead, times = self.times[k + 1], [], [], []
        left = np.full(len(particles.weight), end - self.times[k])
        while count := len(left):
            # The first `count` of them meet no catastrophe, and the others meet one at their end.
            particles, duration, left = self.catastrophes.branch(particles, left)
            own_seeds = seeds(self.rng, len(duration))
            history = self.simulator.advance(particles.states, 0, 0, duration, own_seeds)
            particles = Particles(
                *history.states, particles.weight, particles.repeat, particles.cell
            )
            self.catastrophes.strike(particles.numbers[count:], particles.weight[count:])
            alive = particles.numbers @ np.ones(self.process.n_patches) > self.process.threshold
            early = left + (duration - history.lifetime).clip(0)
            dead.append(particles.take(np.flatnonzero(~alive)))
            times.append((end - early[~alive]).clip(1e-300))
            (rows,) = np.nonzero(alive & (particles.weight > NEGLIGIBLE))
            done.append(particles.take(rows[rows < count]))
            particles, left = particles.take(rows[rows >= count]), left[rows[rows >= count]]
        return Step(Particles.joined(done), Particles.joined(dead), np.concatenate(times))
