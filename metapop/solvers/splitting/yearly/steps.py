"""What an ensemble needs of a life cycle: a score, and a year of its particles."""

import numpy as np

from metapop.errors import LimitError
from metapop.machine import budget, threads
from metapop.machine.stream import seeds
from metapop.model.links import Array
from metapop.model.yearly import YearlyProcess
from metapop.solvers.simulation.simulator import States
from metapop.solvers.splitting.particles import NEGLIGIBLE, Particles, Step
from metapop.solvers.splitting.yearly import cost, hardship
from metapop.solvers.splitting.yearly.score import Score
from metapop.solvers.yearly import tables
from metapop.solvers.yearly.simulator import MOST, UNBOUNDED, Yearly, by_group

# Hard years make the weights scatter. In the top levels, which hold nearly all the weight in few
# particles, they therefore count only where plain years would hardly ever lead.
TRUST = 100.0


class Years:
    def __init__(self, process: YearlyProcess, times: Array, rng: np.random.Generator) -> None:
        self.simulator, self.rng, self._score = (
            Yearly([process]),
            rng,
            Score(process, len(times) - 1),
        )
        self._rules, self._price = self.simulator.rules[0], cost.seconds_per_particle(process)
        self._hardship = hardship.hardship(self._rules, self._score.worth(1))

    def score(self, states: States, k: int) -> Array:
        return self._score(states, k + 1)

    def sky(self, states: States) -> np.ndarray:
        """The score knows the weather, so it needs no cells of its own."""
        return np.zeros(len(states.numbers), int)

    def advance(self, particles: Particles, k: int) -> Step:
        count, hard = (
            len(particles.weight),
            self._hardship.tilted(self._rules, self._score.worth(k + 1)),
        )
        budget.spend(count * self._price)
        both, own_seeds = particles.take(np.arange(count).repeat(2)), seeds(self.rng, 2 * count)
        harder, extinct = np.arange(2 * count) % 2 == 1, np.zeros(2 * count, bool)
        trust = 1 + TRUST * np.exp(-both.cell)
        cuts = np.linspace(0, 2 * count, threads.count() + 1).astype(int)

        def live(own: slice) -> None:
            runs = (
                by_group(States(both.numbers[own], both.weather[own])),
                own_seeds[own],
                harder[own],
                trust[own],
            )
            given = self._rules, tables.scratch(self._rules), tables.odds(self._rules), hard
            hardship.live(*given, k + 1, *runs, both.weight[own], extinct[own])

        list(threads.spread(live, map(slice, cuts[:-1], cuts[1:])))
        if not both.numbers.max() <= MOST:
            raise LimitError(UNBOUNDED)
        alive, dead = np.flatnonzero(~extinct & (both.weight > NEGLIGIBLE)), np.flatnonzero(extinct)
        return Step(both.take(alive), both.take(dead), np.full(len(dead), k + 1.0))
