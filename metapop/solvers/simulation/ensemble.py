"""Many runs up to one time, of which the first are watched as they go."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from metapop.errors import LimitError
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.solvers import deadline
from metapop.solvers.options import Options
from metapop.solvers.simulation import cost
from metapop.solvers.simulation.histories import NEVER, Histories, simulate
from metapop.solvers.simulation.stream import seeds

MAX_RUNS = 20_000_000
WORTHWHILE = 25  # deaths, below which the whole budget would buy no usable estimate


class Ensemble:
    """Effort is counted in events, so that the same seed and budget give the same runs anywhere."""

    def __init__(
        self, process: Process, until: float, options: Options, census: Array = NEVER
    ) -> None:
        self.process, self.until, self.census = process.finite(), until, census
        self.error, self.budget, self.rng = (
            options.error,
            options.budget,
            np.random.default_rng(options.seed),
        )
        self.affordable = cost.event_limit(self.process, options.budget, lanes=False) / cost.STRETCH
        self.lifetimes, self.events = np.zeros(0), 0.0

    @cached_property
    def watched(self) -> Histories:
        return self._run(
            cost.first_runs(self.process, self.until, self.budget, self.error), self.census
        )

    def deaths(self, times: Any) -> Any:
        return np.searchsorted(np.sort(self.lifetimes), times, side="right")

    def sharpen(self, time: float, quickly: bool = False) -> None:
        """Add runs until ln of the risk by `time` has the error asked for, or that is hopeless.

        It is so `quickly` if another method can take over.
        """
        n = len(self.watched.lifetime)
        while True:
            deaths = self.deaths(time)
            wanted = (n - deaths) / deaths / self.error**2 if deaths else math.inf
            most = min(n * self.affordable / (self.events + n), MAX_RUNS)
            most /= 10 if quickly and deaths < WORTHWHILE else 1
            # A mere bound is not worth more than a hundredth of the budget.
            hopeless = deaths * most < WORTHWHILE * n if deaths else most < 100 * n
            if wanted <= n or most < 1.05 * n or hopeless:
                return
            self._run(math.ceil(min(1.05 * wanted, most, 4 * n)) - n)
            n = len(self.lifetimes)

    def median(self) -> tuple[float, float]:
        """The median lifetime and its error. If it is just past the runs, new ones reach it."""
        lifetimes, dead = self.lifetimes, np.isfinite(self.lifetimes).mean()
        if 0.02 < dead < 0.6:
            until = 1.5 * self.until / -math.log1p(-dead)
            count = len(self.watched.lifetime)
            lifetimes = simulate(
                self.process, seeds(self.rng, count), self.affordable, until=until
            ).lifetime
            lifetimes = lifetimes[~np.isnan(lifetimes)]  # the runs that were not reached
        if len(lifetimes) < cost.FEWEST_RUNS:
            return math.nan, math.nan
        ranks = 0.5 + np.array([-1, 0, 1]) / math.sqrt(len(lifetimes))  # two errors to each side
        low, median, high = np.quantile(lifetimes, ranks, method="nearest")
        return (median, (high - low) / 4) if high < math.inf else (math.nan, math.nan)

    def _run(self, count: int, census: Array = NEVER) -> Histories:
        deadline.check()
        left = cost.STRETCH * self.affordable - self.events
        run = simulate(self.process, seeds(self.rng, count), left, until=self.until, census=census)
        if np.isnan(run.lifetime).any():
            raise LimitError(
                "The simulation used up max_seconds. Raise it, or ask for earlier times."
            )
        self.lifetimes, self.events = (
            np.append(self.lifetimes, run.lifetime),
            self.events + run.events,
        )
        return run
