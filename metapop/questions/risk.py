"""The chance that the population is extinct by a given time."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import ConvergenceError, InputError, LimitError, number
from metapop.model.links import Array
from metapop.model.meanfield import relaxation_time
from metapop.model.process import Process
from metapop.solvers import methods
from metapop.solvers.crossover import validity
from metapop.solvers.master import cost as master
from metapop.solvers.options import Cost, Options
from metapop.solvers.simulation import cost as simulation

if TYPE_CHECKING:
    from metapop.solvers.simulation.ensemble import Ensemble

METHODS = ("auto", "master", "ssa", "guided")
MAX_TIME = 1e15
HORIZONS = (1e-9, MAX_TIME)
MAX_TIMES = 10_000
FROM_T = ("master", "splitting", "crossover")  # methods whose T can stand for a steady decay
DELAYS = 4  # how long after its start a decay counts as steady
FEW_DEATHS = 25  # with fewer, a guided risk or one from T is the better


@dataclass(frozen=True, kw_only=True)
class Risk:
    """`probability[k]` is the chance of being extinct by `times[k]`, and `error[k]` its error.

    Where `upper_bound[k]`, the chance was too small to find. `probability[k]` is then a bound at
    95% confidence, and so is `error[k]`. `message` is empty unless there is a caveat.
    """

    times: Array
    probability: Array
    error: Array
    upper_bound: np.ndarray
    method: str
    message: str = ""


class Curve(Protocol):
    """The risk as one method knows it."""

    def at(self, times: Array) -> Risk: ...

    def median(self) -> tuple[float, float]:
        """The time by which the risk is a half, and its error. NaN if it is out of reach."""


def checked_times(times: ArrayLike) -> Array:
    listed = np.atleast_1d(np.asarray(times, object))
    if listed.ndim != 1 or not 1 <= len(listed) <= MAX_TIMES:
        raise InputError(
            f"times must be a flat list of 1 to {MAX_TIMES:,} times, such as [20, 100]."
        )
    found = np.array([number("Each of times", t, 0, MAX_TIME) for t in listed])
    if not found.any():
        raise InputError("times must hold a time above 0, such as [20, 100].")
    return found


def plan(process: Process, until: float, method: str, options: Options) -> dict[str, Cost]:
    """The methods that may run, in their order. Raises LimitError if there is none."""
    able, reasons = {}, []
    for name in METHODS[1:] if method == "auto" else (method,):
        try:
            able[name] = _predict(process, until, name, options)
        except LimitError as error:
            reasons.append(f"'{name}' cannot find this risk. {error}")
    if method == "auto" and not process.features and "master" not in able:
        with suppress(LimitError):
            ranked = methods.ranked(process, options)
            able |= {f"{name} T": cost for name, cost in ranked if name in FROM_T}
    if not able:
        raise LimitError(" ".join(reasons))
    return able


def curve(
    process: Process, last: float, method: str, options: Options, runs: "Ensemble | None" = None
) -> Curve:
    """The risk up to the time `last`, where `options.error` applies, or as far as `runs` go."""
    able = plan(process, runs.until if runs else last, method, options)
    if "master" in able:
        try:
            exact = Exact(process, options.budget)
            exact.at(np.array([runs.until if runs else last]))
            return exact
        except (LimitError, ConvergenceError):
            if "ssa" not in able:
                raise
    found: Curve | None = None
    if "ssa" in able:
        from metapop.solvers.simulation.ensemble import Ensemble

        runs = runs or Ensemble(process, last, options)
        runs.sharpen(last, quickly="guided" in able)
        found = Counted(runs, options.error)
        if runs.deaths(last) >= FEW_DEATHS:
            return found
    for name in (name for name in able if name not in ("master", "ssa")):
        try:
            if name == "guided":
                return Guided(process, last, options)
            return Exponential(process, name.removesuffix(" T"), options)
        except (LimitError, ConvergenceError):
            if not found and name == list(able)[-1]:
                raise
    assert found
    return found


def _predict(process: Process, until: float, method: str, options: Options) -> Cost:
    if method == "master":
        cost = master.predict_risk(process, until)
    elif method == "ssa":
        cost = simulation.predict_ensemble(process, until, options.budget)
    elif method in (*FROM_T, "guided"):
        cost = methods.predict(process, method, options)
    else:
        raise LimitError(f"It gives no more than T. Use one of: {', '.join(METHODS)}.")
    cost.require_within(options.budget)
    return cost


class Exact:
    def __init__(self, process: Process, budget: Cost) -> None:
        from metapop.solvers.master.survival import Survival

        self.risk, self.pace, self.seconds = Survival(process, budget), process.pace, budget.seconds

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
        p = np.where(bound, SMALLEST, p)
        return _risk(times, p, np.where(bound, p, PRECISION * p), bound, "master", notes)

    def median(self) -> tuple[float, float]:
        from scipy.optimize import brentq

        t = 1 / self.pace
        self.risk.allow(self.seconds / 20)
        with suppress(LimitError, ConvergenceError):
            while t < 1e250:
                if self.risk(t) > 0.5:
                    median = brentq(lambda t: self.risk(t) - 0.5, 0, t, xtol=1e-300, rtol=1e-9)
                    return median, 1e-6 * median
                t *= 2 if self.risk(t) > 0.01 else 32
        return math.nan, math.nan


class Counted:
    def __init__(self, runs: "Ensemble", error: float) -> None:
        self.runs, self.error = runs, error

    def at(self, times: Array) -> Risk:
        n, deaths = len(self.runs.lifetimes), self.runs.deaths(times)
        bound, limit, notes = (deaths == 0) & (times > 0), -math.expm1(math.log(0.05) / n), []
        # One or two deaths must not look safer than none did at an earlier time.
        p = np.maximum(deaths / n, limit * (times >= times[bound].min(initial=math.inf)))
        likely = (deaths + 1) / (n + 2)  # so that there is an error when all runs agree
        error = np.where(bound, limit, np.sqrt(likely * (1 - likely) / n)) * (times > 0)
        if bound.any():
            notes.append(
                f"None of {n:,} runs died by t = {times[bound].max():g}, so the risk until then is "
                "an upper bound, at 95% confidence."
            )
        if not bound[last := times.argmax()] and error[last] > 1.1 * self.error * p[last]:
            notes.append(
                f"Only {deaths[last]:,} of {n:,} runs died by t = {times[last]:g}. "
                f"An error of {self.error:g} in ln P needs a larger max_seconds."
            )
        return _risk(times, p, error, bound, "ssa", notes)

    def median(self) -> tuple[float, float]:
        return self.runs.median()


class Guided:
    def __init__(self, process: Process, last: float, options: Options) -> None:
        from metapop.questions.small_risk import SmallRisk

        self.found = SmallRisk(process, last, options)
        self.median = self.found.median

    def at(self, times: Array) -> Risk:
        p, error, bound = self.found.at(times)
        notes = []
        if (steady := self.found.chances.steady) < times.max():
            notes.append(f"From t = {steady:.3g} on, survival is taken to fall as exp(−t/T).")
        if bound.any():
            notes.append(
                "Each early time needs guided runs of its own. Those that got none, and risks "
                "below 1e-300, are upper bounds."
            )
        return _risk(times, p, error, bound, "guided", notes)


class Exponential:
    """1 − exp(−t/T), for the paper's model. It is too high at first, while no decline has ended."""

    def __init__(self, process: Process, method: str, options: Options) -> None:
        self.T = methods.solve(process, method, options)
        self.error = self.T.ln_T_error or 0.0
        if method == "crossover":
            self.error += validity.expected_error(process)
        process = process.finite()
        slowest = simulation.slowest_recolonisation(process)
        # A decline takes about ln n relaxation times to get going, and as many to end.
        relaxation = relaxation_time(process.rates) + 1 / max(slowest, 1e-300)
        self.delay = relaxation * (2 + 2 * math.log(process.initial.sum()))

    def at(self, times: Array) -> Risk:
        steady = DELAYS * self.delay
        p = -np.expm1(-times * math.exp(-self.T.ln_T))
        bound = ((times < steady) | (p < 1e-300)) & (times > 0)
        p = np.where(bound, (p * math.exp(2 * self.error)).clip(1e-300, 1), p)
        p = np.maximum(p, p[bound].max(initial=0) * (times >= steady))
        error = np.where(bound, p, p * np.hypot(self.error, self.delay / np.maximum(times, steady)))
        note = (
            f"This is 1 − exp(−t/T), with T from '{self.T.method}'. That holds from about "
            f"t = {steady:.2g} on; before, and below 1e-300, it is an upper bound."
        )
        return _risk(times, p, error, bound, self.T.method, [note, self.T.message])

    def median(self) -> tuple[float, float]:
        median = math.log(2) * math.exp(self.T.ln_T) if self.T.ln_T < 700 else math.nan
        return (median, median * self.error) if median > DELAYS * self.delay else (math.nan,) * 2


def _risk(
    t: Array, p: Array, error: Array, bound: np.ndarray, method: str, notes: list[str]
) -> Risk:
    message = " ".join(notes).strip()
    return Risk(
        times=t, probability=p, error=error, upper_bound=bound, method=method, message=message
    )
