"""The one interface to a simulator: runs that start, stop and resume from any state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from metapop.machine import budget, threads
from metapop.machine.stream import uniforms
from metapop.model.links import Array
from metapop.model.rates import Rates

NEVER = np.zeros(0)
AT_ONCE = 2_000_000  # numbers that `play` holds


class Population(Protocol):
    """A process, or a part of one."""

    @property
    def rates(self) -> Rates: ...
    @property
    def initial(self) -> np.ndarray: ...
    @property
    def threshold(self) -> int: ...


class States(NamedTuple):
    """All that the future depends on. Run r has numbers[r, i] and weather[r, i] in patch i.

    For a life cycle, the numbers have a further axis of stages.
    """

    numbers: Array
    weather: np.ndarray


class History(NamedTuple):
    """What the runs did, and where they ended. One that is extinct is empty from then on.

    lifetime[r] is infinite if run r is still alive. At the k-th census it had counts[r, k, i] in
    patch i, and lowest[r, k] was its least counted total so far.
    """

    states: States
    lifetime: Array
    counts: Array
    lowest: Array

    def of(self, runs: slice) -> "History":
        """A view of some of them."""
        return History(States(*(a[runs] for a in self.states)), *(a[runs] for a in self[1:]))


class Simulator(ABC):
    """The `parameters` of a run are the index of one of the `populations`.

    A run's fate follows from its state, its parameters and its seed, whatever runs go with it.
    """

    populations: Sequence[Population]
    price: float  # of a unit of the work that `_run` counts

    @abstractmethod
    def _run(
        self, history: History, parameters: int, t0: float, t1: Array, seeds: np.ndarray,
        census: Array, meter: "Meter",
    ) -> None:  # fmt: skip
        """Carry the states of `history` on, and fill in the rest of it."""

    def start(self, parameters: int, seeds: np.ndarray) -> States:
        """The initial numbers, in weather drawn from its long-run shares."""
        numbers, spells = self.populations[parameters].initial, self.populations[0].rates.bad_years
        weather = np.empty((len(seeds), len(numbers), len(spells)), bool)
        for k, spell in enumerate(spells):
            patch = np.arange(len(numbers)) * (spell.scope == "patch")
            weather[..., k] = uniforms(seeds[:, None], k + len(spells) * patch) < spell.share
        return States(np.tile(numbers.astype(float), (len(seeds), 1)), weather)

    def advance(
        self, states: States, parameters: int | np.ndarray, t0: float, t1: float | Array,
        seeds: np.ndarray, census: Array = NEVER,
    ) -> History:  # fmt: skip
        """From the time t0 to t1, which may be each run's own, with new seeds.

        It spends from the budget, on all threads.
        """
        runs, *shape = states.numbers.shape
        history = History(
            States(states.numbers.copy(), states.weather.copy()),
            lifetime=np.full(runs, np.inf),
            counts=np.zeros((runs, len(census), *shape)),
            lowest=np.zeros((runs, len(census))),
        )
        which, until = np.broadcast_to(parameters, runs), np.full(runs, t1, float)
        even = np.linspace(0, runs, threads.shares() + 1).astype(int)
        cuts = np.union1d(even, 1 + np.flatnonzero(np.diff(which)))

        def run(k: int, meter: Meter) -> None:
            own = slice(cuts[k], cuts[k + 1])
            part = history.of(own)
            self._run(part, int(which[cuts[k]]), float(t0), until[own], seeds[own], census, meter)

        metered(run, len(cuts) - 1, self.price)
        return history

    def play(
        self, parameters: int, seeds: np.ndarray, until: float, census: Array = NEVER
    ) -> Iterator[History]:
        """Runs from the start, in lots that fit into memory."""
        size = max(
            AT_ONCE // self.populations[0].initial.size // (1 + len(census)), 2 * threads.count()
        )
        for lot in np.split(seeds, range(size, len(seeds), size)):
            yield self.advance(self.start(parameters, lot), parameters, 0, until, lot, census)

    def lifetimes(self, parameters: int, seeds: np.ndarray, until: float = math.inf) -> Array:
        return np.concatenate([lot.lifetime for lot in self.play(parameters, seeds, until)])


class Meter(NamedTuple):
    """A kernel posts its work in spent[own], and stops once all of `spent` is over `allowed`."""

    spent: Array
    own: int
    allowed: float


def metered(kernel: Callable[[int, Meter], None], parts: int, price: float) -> None:
    """Run the parts on the threads. LimitError if together they cost more than the budget has."""
    spent, allowed = np.zeros(parts + 1), min(budget.room() / price, 1e300)

    def run(k: int) -> None:
        kernel(k, Meter(spent, k, allowed))

    try:
        list(threads.spread(run, range(parts), long=True))
    finally:
        spent[-1] = np.inf  # after Ctrl-C, this stops the kernels
    work = float(spent[:-1].sum())
    budget.spend(work * price if work <= allowed else math.inf)
