"""A curve of risk from guided simulation, which needs runs for each early time."""

import math
from contextlib import suppress

import numpy as np

from metapop.errors import ConvergenceError, LimitError
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.solvers.guided.risk import Chances
from metapop.solvers.guided.runs import TOO_WIDE
from metapop.solvers.options import Options

MOST_TIMES = 5  # that get runs of their own at one asking
SMALLEST = 1e-300


class SmallRisk:
    def __init__(self, process: Process, last: float, options: Options) -> None:
        self.chances, self.error = Chances(process, options), options.error
        self.known: dict[float, tuple[float, float]] = {0.0: (0.0, 0.0)}
        steady = self.chances.steady
        if last > steady:
            self._later(last)
        self._run(min(last, steady), min(self.error * max(last / steady, 1), 0.2), 0.6)

    def at(self, times: Array) -> tuple[Array, Array, np.ndarray]:
        """The chances, their errors, and which are only upper bounds."""
        early = sorted({*times[times < self.chances.steady].tolist()} - self.known.keys())
        for k, time in enumerate(reversed(early) if len(early) <= MOST_TIMES else ()):
            with suppress(LimitError, ConvergenceError):
                self._run(time, 2 * self.error, 1 / (len(early) - k + 1))
        p, error, bound = np.transpose([self._at(time) for time in times])
        bound = (bound > 0) | ((p < SMALLEST) & (times > 0))
        p = np.where(bound, p.clip(SMALLEST), p)
        order = np.argsort(times)[::-1]
        p[order] = np.minimum.accumulate(p[order])  # the risk cannot fall with time
        return p, np.where(bound, p, np.asarray(error)), bound

    def median(self) -> tuple[float, float]:
        steady = self.chances.steady
        if steady in self.known and (early := self.known[steady][0]) < 0.4:
            with suppress(LimitError, ConvergenceError, OverflowError):
                life = self.chances.lifetime
                median = steady + math.log(2 * (1 - early)) * math.exp(life.value)
                return median, median * life.error
        return math.nan, math.nan

    def _run(self, time: float, error: float, share: float) -> None:
        found = self.chances.ln_risk(time, error, share)
        if not found.error < TOO_WIDE:
            raise LimitError(f"Its error of ln P would be {found.error:.2g}. Raise max_seconds.")
        self.known[time] = (p := math.exp(min(found.value, 0)), p * found.error)

    def _later(self, time: float) -> tuple[float, float]:
        """The chance to die between the start of the steady decay and `time`, if alive then."""
        life = self.chances.lifetime
        hazard = math.exp(min(math.log(time - self.chances.steady) - life.value, 600))
        return -math.expm1(-hazard), hazard * math.exp(-hazard) * life.error

    def _at(self, time: float) -> tuple[float, float, bool]:
        if time in self.known:
            return *self.known[time], False
        if time > (steady := self.chances.steady):
            if steady not in self.known:
                self._run(steady, 2 * self.error, 0.5)
            (early, doubt), (late, error) = self.known[steady], self._later(time)
            return early + (1 - early) * late, math.hypot(doubt * (1 - late), error), False
        p, error = min((v for t, v in self.known.items() if t > time), default=(1, 0))
        return min(p + 2 * error, 1), 0.0, True
