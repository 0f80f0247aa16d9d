"""The risk as a mean over the draws of the uncertain numbers, with its range."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from metapop.machine import budget
from metapop.model import draws
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions.risk.curves import UNKNOWN, Counted, Exact, Risk, risk_of
from metapop.questions.risk.spread import Spread, design_error
from metapop.solvers.options import Options

RANGE = (0.05, 0.95)
WIDE = 3.0  # high over low, past which the message says why
WHY_WIDE = "The range is wide because the numbers are uncertain, and more runs would not narrow it."
FOR_RANGE = 100  # runs, times 1/error²
PATIENCE = 0.5  # of the budget, past which the range is not worth the wait


class OverDraws(ABC):
    def __init__(self, process: Process) -> None:
        assert process.uncertain
        self.draws = process.uncertain

    @abstractmethod
    def mean(self, times: Array) -> Risk: ...

    @abstractmethod
    def by_draw(self, time: float) -> Array:
        """The true risk in each draw, as well as it is known."""

    @abstractmethod
    def median(self) -> tuple[float, float]: ...

    def at(self, times: Array) -> Risk:
        mean, risks = self.mean(times), np.array([self.by_draw(time) for time in times])
        order = np.argsort(times)
        risks[order] = np.maximum.accumulate(risks[order])
        error = np.hypot(mean.error, design_error(risks, self.draws))
        low, high = np.quantile(risks, RANGE, axis=1) * (mean.probability > 0)
        # If the mean is under p, no more than a twentieth of the draws can be over 20·p.
        high = np.where(mean.upper_bound, np.minimum(mean.probability / (1 - RANGE[1]), 1), high)
        last, table = order[-1], self.draws.table()
        known = table and not mean.upper_bound[last]
        shares = (
            Spread(table, risks.shape[1]).shares(risks[last])
            if known
            else dict.fromkeys(table, math.nan)
        )
        notes = [mean.message, draws.left_out(self.draws)]
        if known and high[last] > WIDE * low[last]:
            name = max(shares, key=shares.__getitem__)
            gain = f"Knowing '{name}' would remove {shares[name]:.0%} of its variance."
            joint = " Most of it comes from no number alone." * (sum(shares.values()) < 0.5)
            notes.append(f"{WHY_WIDE} {gain}{joint}")
        found = risk_of(times, mean.probability, error, mean.upper_bound, mean.method, *notes)
        return replace(found, low=low * ~mean.upper_bound, high=high, shares=shares)


class ExactOverDraws(OverDraws):
    def __init__(self, process: Process, last: float) -> None:
        super().__init__(process)
        self.curves = []
        for one in draws.each(process):
            budget.spend(2e-3)
            self.curves.append(None if one.starts_extinct(one.initial) else Exact(one, last))

    def mean(self, times: Array) -> Risk:
        from metapop.solvers.master.survival import PRECISION, SMALLEST

        p = np.array([self.by_draw(time).mean() for time in times])
        bound = (p < SMALLEST) & (times > 0)
        return risk_of(times, np.where(bound, SMALLEST, p), PRECISION * p, bound, "master")

    def by_draw(self, time: float) -> Array:
        return np.array([curve.risk(time) if curve else 1.0 for curve in self.curves])

    def median(self) -> tuple[float, float]:
        return UNKNOWN


class CountedOverDraws(OverDraws):
    def __init__(self, process: Process, counted: Counted, options: Options) -> None:
        super().__init__(process)
        self.counted, self.spread = counted, Spread(self.draws.table(), len(draws.each(process)))
        counted.ensemble.grow(lambda able: min(FOR_RANGE / options.error**2, PATIENCE * able))

    def mean(self, times: Array) -> Risk:
        return self.counted.at(times)

    def by_draw(self, time: float) -> Array:
        deaths, runs = self.counted.ensemble.by_draw(self.counted.k, time)
        return self.spread.true_risks(deaths, runs) if deaths.any() else 0.0 * runs

    def median(self) -> tuple[float, float]:
        return self.counted.median()
