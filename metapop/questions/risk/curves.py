"""The risk as a function of time: exact, counted in plain runs, or from T."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from metapop.errors import ConvergenceError, LimitError
from metapop.machine import budget
from metapop.model.clusters import slowest_recolonisation
from metapop.model.links import Array
from metapop.model.meanfield import relaxation_time
from metapop.model.process import Process
from metapop.solvers.crossover import validity
from metapop.solvers.options import Extinction, Options
from metapop.solvers.simulation import cost

if TYPE_CHECKING:
    from metapop.solvers.simulation.ensemble import Ensemble

DELAYS = 4  # how long after its start a decay counts as steady
FEW_DEATHS = 25  # with fewer, a guided risk or one from T is the better
UNKNOWN = math.nan, math.nan


@dataclass(frozen=True, kw_only=True)
class Risk:
    """`probability[k]` is the chance of being extinct by `times[k]`, and `error[k]` its error.

    Where `upper_bound[k]`, the chance was too small to find. `probability[k]` is then a bound at
    95% confidence, and so is `error[k]`. `message` is empty unless there is a caveat.

    With uncertain numbers it is the mean over them. The true risk then lies between `low[k]` and
    `high[k]` in nine draws of ten, and knowing a number would remove its `shares[name]` of the
    variance of the last risk. Without any, both ends are the probability.
    """

    times: Array
    probability: Array
    error: Array
    upper_bound: np.ndarray
    method: str
    message: str = ""
    low: Array
    high: Array
    shares: dict[str, float] = field(default_factory=dict)


def risk_of(t: Array, p: Array, error: Array, bound: np.ndarray, method: str, *notes: str) -> Risk:
    error, message = np.where(bound, p, error), " ".join(filter(None, notes))
    return Risk(
        times=t,
        probability=p,
        error=error,
        upper_bound=bound,
        method=method,
        message=message,
        low=p,
        high=p,
    )


def only_at(times: Array, risk: Risk) -> Risk:
    """Some of its times, which rise."""
    rows = np.searchsorted(risk.times, times)
    columns = "probability", "error", "upper_bound", "low", "high"
    return replace(risk, times=times, **{name: getattr(risk, name)[rows] for name in columns})


class Curve(Protocol):
    def at(self, times: Array) -> Risk: ...

    def median(self) -> tuple[float, float]:
        """The time by which the risk is a half, and its error. NaN if it is out of reach."""


class Exact:
    def __init__(self, process: Process, last: float) -> None:
        from metapop.solvers.master.survival import Survival

        self.risk, self.pace = Survival(process), process.pace
        self.risk(last)

    def at(self, times: Array) -> Risk:
        from metapop.solvers.master.survival import PRECISION, SMALLEST

        p = np.array([self.risk(t) for t in times])
        bound, notes = (p < SMALLEST) & (times > 0), []
        if (steady := self.risk.steady_from) < times.max():
            notes.append(
                f"From t = {steady:.3g} on, survival was found to fall as exp(−t/T), with the "
                "decay time T of 'qsd'. Later risks follow from that."
            )
        if bound.any():
            notes.append(f"A risk of {SMALLEST:g} is only an upper bound.")
        return risk_of(times, np.where(bound, SMALLEST, p), PRECISION * p, bound, "master", *notes)

    def median(self) -> tuple[float, float]:
        from scipy.optimize import brentq

        t = 1 / self.pace
        with suppress(LimitError, ConvergenceError), budget.share(0.03):
            while t < 1e250:
                if self.risk(t) > 0.5:
                    median = brentq(lambda t: self.risk(t) - 0.5, 0, t, xtol=1e-300, rtol=1e-9)
                    return median, 1e-6 * median
                t *= 2 if self.risk(t) > 0.01 else 32
        return UNKNOWN


@dataclass(frozen=True)
class Counted:
    """The share of the runs of the ensemble's k-th population that died."""

    ensemble: "Ensemble"
    error: float
    k: int = 0

    @classmethod
    def simulated(
        cls, process: Process, last: float, options: Options, least: float = 0.0
    ) -> "Counted":
        """A risk below the `least` gets no more runs than that would."""
        from metapop.solvers.simulation import choice
        from metapop.solvers.simulation.ensemble import Ensemble

        process = process.finite()
        ensemble = Ensemble(choice.plain(process), last, np.random.default_rng(options.seed))
        ensemble.add(cost.first_runs(process, last, budget.left(), options.error))
        curve = cls(ensemble, options.error)
        most = 1 / (least * options.error**2) if least else math.inf
        ensemble.grow(lambda able: min(curve.runs_wanted(able, options.last_resort), most))
        return curve

    def deaths(self, times: Any) -> Any:
        return np.searchsorted(np.sort(self.ensemble.lifetimes[self.k]), times, side="right")

    def runs_wanted(self, affordable: float, last_resort: bool) -> float:
        """As many as give ln of the last risk the error asked for, unless that is hopeless."""
        runs, deaths = self.ensemble.runs, self.deaths(self.ensemble.until)
        if not deaths:  # a mere bound is not worth more than a hundredth of the budget
            return math.inf if affordable > (100 if last_resort else 1000) * runs else 0
        if deaths < FEW_DEATHS and deaths * affordable < FEW_DEATHS * runs * (10 - 9 * last_resort):
            return 0
        return (runs - deaths) / deaths / self.error**2

    def at(self, times: Array) -> Risk:
        from metapop.solvers.simulation.ensemble import binomial_error

        runs, deaths, notes = self.ensemble.runs, self.deaths(times), []
        bound, last = (deaths == 0) & (times > 0), times.argmax()
        # One or two deaths must not look safer than none do at an earlier time.
        p = np.maximum(deaths / runs, -math.expm1(math.log(0.05) / runs)) * (times > 0)
        error = binomial_error(deaths, runs) * (times > 0)
        if bound.any():
            notes.append(
                f"None of {runs:,} runs died by t = {times[bound].max():g}, so the risk until then "
                "is an upper bound, at 95% confidence."
            )
        if not bound[last] and error[last] > 1.1 * self.error * p[last]:
            notes.append(
                f"Only {deaths[last]:,} of {runs:,} runs died by t = {times[last]:g}. "
                f"An error of {self.error:g} in ln P needs a larger max_seconds."
            )
        return risk_of(times, p, error, bound, "ssa", *notes)

    def median(self) -> tuple[float, float]:
        """If it lies just past the runs, longer ones reach it."""
        ensemble = self.ensemble
        if 0.02 < (dead := self.deaths(ensemble.until) / ensemble.runs) < 0.6:
            longer = 1.5 / -math.log1p(-dead)
            affordable = budget.left() / (longer * ensemble.work / ensemble.runs)
            ensemble = type(ensemble)(ensemble.simulator, longer * ensemble.until, ensemble.rng)
            if affordable >= cost.FEWEST_RUNS:
                with suppress(LimitError):
                    ensemble.add(int(min(affordable, cost.usual_runs(self.error))))
        if not ensemble.runs:
            return UNKNOWN
        ranks = 0.5 + np.array([-1, 0, 1]) / math.sqrt(ensemble.runs)  # two errors to each side
        low, median, high = np.quantile(ensemble.lifetimes[self.k], ranks, method="nearest")
        return (median, (high - low) / 4) if high < math.inf else UNKNOWN


class Exponential:
    """1 − exp(−t/T), for the paper's model. It is too high at first, while no decline has ended."""

    def __init__(self, process: Process, T: Extinction) -> None:
        self.T, self.error = T, T.ln_T_error or 0.0
        if T.method == "crossover":
            self.error += validity.expected_error(process)
        process = process.finite()
        # A decline takes about ln n relaxation times to get going, and as many to end.
        resettling = 1 / max(slowest_recolonisation(process), 1e-300)
        relaxation = relaxation_time(process.rates) + resettling
        self.delay = relaxation * (2 + 2 * math.log(process.initial.sum()))

    def at(self, times: Array) -> Risk:
        steady = DELAYS * self.delay
        p = -np.expm1(-times * math.exp(-self.T.ln_T))
        bound = ((times < steady) | (p < 1e-300)) & (times > 0)
        p = np.where(bound, (p * math.exp(2 * self.error)).clip(1e-300, 1), p)
        p = np.maximum(p, p[bound].max(initial=0) * (times >= steady))
        error = p * np.hypot(self.error, self.delay / np.maximum(times, steady))
        note = (
            f"This is 1 − exp(−t/T), with T from '{self.T.method}'. That holds from about "
            f"t = {steady:.2g} on; before, and below 1e-300, it is an upper bound."
        )
        return risk_of(times, p, error, bound, self.T.method, note, self.T.message)

    def median(self) -> tuple[float, float]:
        median = math.log(2) * math.exp(self.T.ln_T) if self.T.ln_T < 700 else math.nan
        return (median, median * self.error) if median > DELAYS * self.delay else UNKNOWN
