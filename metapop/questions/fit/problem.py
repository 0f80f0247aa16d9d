"""What is fitted, and censuses simulated to match it."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metapop.errors import InputError, number
from metapop.machine import budget, threads
from metapop.machine.budget import Cost
from metapop.model import draws
from metapop.model.arguments import require_whole
from metapop.model.census import Census
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.model.uncertain import Uncertain
from metapop.model.yearly import YearlyProcess, spread
from metapop.questions.fit.statistics import Statistics
from metapop.solvers.simulation import cost

PART = 512  # sets of numbers in a part of the work
SIMULATIONS, FEWEST_RUNS = 2**17, 2  # censuses in all, and the least for each set
COUNTS = 1.2e8  # simulated in all, past which there are fewer censuses


@dataclass(frozen=True, eq=False)
class Problem:
    """`process` holds the priors. Unless its start is `known`, that comes from the first counts."""

    process: Process
    census: Census
    detection: float
    known: bool

    @classmethod
    def of(cls, process: Process, census: Census, detection: float, known: bool) -> "Problem":
        if not process.uncertain:
            raise InputError(
                "Nothing is uncertain, so there is nothing to fit. Give mu or a number of the "
                "species as {between: [a, b]} or {mean: m, sd: s}."
            )
        require_whole(process, "census", census.times)
        first = 0 if known else np.argmax(~np.isnan(census.counts).all(axis=1))
        census = Census(census.years[first:], census.counts[first:])
        if len(census.years) < 2:
            raise InputError("census has counts in one year only. Add a later year, or give start.")
        return cls(process, census, number("detection", detection, 1e-3, 1), known)

    def __repr__(self) -> str:
        data = hashlib.sha256(self.census.times.tobytes() + self.census.counts.tobytes())
        return repr((self.process.identity, data.hexdigest()[:24], self.detection, self.known))

    @property
    def draws(self) -> draws.Draws:
        assert self.process.uncertain
        return self.process.uncertain

    @property
    def numbers(self) -> tuple[Uncertain, ...]:
        return self.draws.numbers

    @property
    def parts(self) -> int:
        """More numbers leave less of the priors near the census."""
        return 8 * 2 ** min((len(self.numbers) - 1) // 2, 2)

    @property
    def runs(self) -> int:
        """For each set of numbers. They cost less than a further set."""
        censuses = min(SIMULATIONS, COUNTS / self.observed.size)
        return max(int(censuses / (self.parts * PART)), FEWEST_RUNS)

    @cached_property
    def observed(self) -> Array:
        """The counts that are fitted."""
        counts = self.census.counts.copy()
        counts[0] = np.nan if self.known else counts[0]
        return counts

    @cached_property
    def statistics(self) -> Statistics:
        room = self.detection * self.process.K * self.process.landscape.kappa
        return Statistics(~np.isnan(self.observed), self.census.times, room, self.process.landscape)

    def cost_of_part(self) -> Cost:
        full = replace(self.process, uncertain=None, start="full")
        each = cost.seconds_per_time(full) * self.census.times[-1] + 3e-7 * self.observed.size
        return Cost(
            PART * (1.5 * cost.SECONDS_PER_DRAW + self.runs * each),
            0.2 + 5e-4 * self.observed.size / 8,
        )

    def quantiles(self, seed: int) -> Array:
        """[set, number]: where in its prior each lies."""
        return draws.quantiles(self.parts * PART, len(self.numbers), seed)

    def drawn(self, quantiles: Array) -> Process | None:
        """None if these make no species."""
        values = {each.name: each.at(u) for each, u in zip(self.numbers, quantiles, strict=True)}
        with suppress(InputError):
            return self.draws.one(self.process, values)
        return None

    def simulated(self, part: int, seed: int) -> Array:
        """[set, run, statistic], which is NaN for a set that makes no species."""
        sets = self.quantiles(seed)[part * PART : (part + 1) * PART]
        counts = self.censuses(
            [self.drawn(u) for u in sets], self.runs, np.random.default_rng([seed, part])
        )
        found = self.statistics.for_fitting(np.nan_to_num(counts).reshape(-1, *self.observed.shape))
        found = found.reshape(PART, self.runs, -1)
        found[np.isnan(counts[:, 0, 0, 0])] = np.nan
        return found.astype(np.float16)

    def censuses(
        self, processes: list[Process | None], runs: int, rng: np.random.Generator
    ) -> Array:
        """[process, run, year, patch], without the gaps."""
        from metapop.machine.stream import seeds
        from metapop.solvers.simulation.choice import plain

        def run(given: tuple[Process | None, np.random.Generator]) -> Array:
            (process, rng), times = given, self.census.times
            if process is None:
                return np.full((runs, *self.observed.shape), np.nan)
            if not self.known:
                process = replace(process, start="full")
            simulator, own = plain(process), seeds(rng, runs)
            states = simulator.start(0, own)
            if not self.known:
                states.numbers[:] = in_stages(process, self.hidden(0, runs, rng))
            present = process.counted(simulator.advance(states, 0, 0, times[-1], own, times).counts)
            seen = rng.binomial(present.astype(np.int64), self.detection).astype(float)
            if not self.known:  # these counts were given, and are no outcome
                seen[:, 0] = np.nan_to_num(self.observed[0])
            return seen

        found, price = [], self.cost_of_part().seconds / PART
        for counts in threads.spread(
            run, zip(processes, rng.spawn(len(processes)), strict=True), True
        ):
            budget.spend(price)
            found.append(counts)
        return np.array(found)

    def hidden(self, k: int, runs: int, rng: np.random.Generator) -> Array:
        """[run, patch]: counted numbers that the k-th counts allow, from these alone.

        Beforehand, each is taken to be about as full as the others were, in a geometric law. One
        without a count then takes its nearest, and one that never has any is as full as another.
        """
        every, times = self.census.counts, self.census.times
        away = np.where(np.isnan(every), np.inf, abs(times - times[k])[:, None])
        counts, p = every[away.argmin(axis=0), np.arange(every.shape[1])], self.detection
        capacity, seen = self.process.K * self.process.landscape.kappa, ~np.isnan(counts)
        usual = capacity * (counts[seen].sum() + 0.5) / (p * capacity[seen].sum())
        counts = np.nan_to_num(counts)
        missed = rng.negative_binomial(
            counts + 1, 1 - (1 - p) * usual / (1 + usual), (runs, len(seen))
        )
        other = rng.choice(np.flatnonzero(seen), (runs, len(seen)))
        like = np.take_along_axis((counts + missed) / capacity, other, axis=1) * capacity
        return np.where(seen, counts + missed, np.floor(like + rng.random(like.shape)))


def in_stages(process: Process, counted: Array) -> Array:
    """The numbers [run, patch], spread over any stages."""
    if not isinstance(process, YearlyProcess):
        return counted
    return spread(counted.ravel(), process.species).reshape(*counted.shape, -1).astype(float)
