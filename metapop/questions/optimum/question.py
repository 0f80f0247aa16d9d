"""The rate with the longest T, or the least risk by a horizon: what each method measures for it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from metapop.errors import ConvergenceError, LimitError
from metapop.machine.budget import Cost
from metapop.model.process import Process
from metapop.questions.lifetime import MeanTime
from metapop.questions.optimum import predicted
from metapop.questions.optimum.search import CONFIRMING, HOPELESS, Peak, search
from metapop.questions.optimum.span import Span, span
from metapop.questions.risk.question import RiskCurve
from metapop.questions.risk.question import find as find_risk
from metapop.solvers import dispatch
from metapop.solvers.guided.cost import patchwise_error
from metapop.solvers.options import Options

BY_HORIZON = ("master", "ssa", "guided")
SIMULATED = ("ssa", "guided", "splitting")
SIMULATIONS = 25  # a noisy search costs about as much as so many points
ESTIMATES = 10  # that locate a peak
REFINING = 16  # exact solves that refine a peak, and find mu_low and mu_high
UNCONFIRMED = (
    "This rests on 'patchwise' alone, whose ln T may be too high by about {doubt:.2g}. The range "
    "is where it is within half that of its best."
)
NO_BETTER = "Simulation found no rate that does measurably better than this end."
BEYOND = "Simulation reached mu = {mu:.2g}. Faster finite rates rest on 'patchwise'."
FASTEST = "The numbers are those at mu = {mu:.2g}, the fastest rate that was tried."
ON_A_STEP = (
    "T is so short that it jumps where the starting numbers round to the next individual, and "
    "this optimum sits on such a jump. Set start to 'full', or use the method 'qsd'."
)


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """`kind` is "interior", "zero" (no migration does best) or "infinite" (the fastest does).

    `mu_star` is then 0 or infinity, and `ln_T` is the limit there. `mu_star_error` is that of
    the search or the sampling, not of the theory. From `mu_low` to `mu_high`, ln T is within 0.1 of
    its best, or twice `ln_T_error` if that is more. With a horizon, the same holds for
    ln(−ln(1 − risk)), `risk` is the least risk, and `ln_T` is NaN if it is out of reach.
    `message` is empty unless there is a caveat.
    """

    mu_star: float
    mu_star_error: float
    ln_T: float
    kind: str
    method: str
    message: str = ""
    mu_low: float = math.nan
    mu_high: float = math.nan
    ln_T_error: float | None = None
    risk: float | None = None
    risk_error: float | None = None


@dataclass(frozen=True)
class BestRate(dispatch.Question[Optimum]):
    """The μ of `process` is ignored."""

    process: Process
    horizon: float | None = None
    task = "find this optimum"

    def candidates(self) -> Sequence[str]:
        if self.process.uncertain:  # every rate by "master" would be hundreds of solves
            return ("ssa",)
        if self.process.step:  # "splitting" takes plain runs where they do, so it goes first
            return "splitting", "ssa"
        if self.horizon:
            return BY_HORIZON
        return "master", "crossover", "ssa", "guided", "patchwise"

    def ranked(self, able: dict[str, Cost], options: Options) -> list[str]:
        """Out of its range, the theory is the last resort."""
        doubtful = {"crossover", "patchwise"} <= able.keys() and not predicted.holds(self.process)
        return [name for name in able if not (name == "crossover" and doubtful)]

    def cost(self, method: str, options: Options) -> Cost:
        if method == "splitting" and not self.process.step:
            raise LimitError("For a Species it is too slow to search with.")
        if self.horizon and method not in (*BY_HORIZON, "splitting"):
            raise LimitError("It gives no risk by a horizon.")
        self._at(-math.inf).require_an_end()
        if self.horizon and self.horizon < self.process.last_release:
            raise LimitError("A release is still to come at the horizon, so no rate has any risk.")
        if method == "crossover":
            return predicted.cost(self.process)
        rates, options = self._span(method), options.share(self._part(method))
        if method in ("master", "qsd"):
            scan = np.arange(rates.low, rates.high, math.log(10) / 3)
            if not self.horizon:  # the cost of T hardly depends on the rate
                scan = np.full(0 if predicted.holds(self.process) else len(scan), rates.begin)
            nodes = [*scan, *[rates.begin] * REFINING]
        elif method == "patchwise":
            nodes = [rates.begin] * ESTIMATES
        elif method == "ssa" and not self.horizon:  # the longest T is not known to lie at `begin`
            tries = rates.begin + np.log([1, 6, 36])
            nodes = [max(tries, key=lambda x: self._point(x).cost(method, options).seconds)]
            nodes *= SIMULATIONS
        else:
            nodes = [rates.begin] * math.floor(1 / self._part(method))
        costs = {x: self._point(x).cost(method, options) for x in set(nodes)}
        # Runs that stop at their share of the budget add up to it, but for rounding.
        seconds = math.fsum(costs[x].seconds for x in nodes) * (1 - 1e-9)
        return Cost(seconds, costs[nodes[-1]].memory_gb)

    def solve(self, method: str, options: Options) -> Optimum:
        if method == "crossover":
            peak, message = predicted.peak(self.process, options)
            return _optimum(peak, method, message)
        options = replace(options, seed=np.random.default_rng(options.seed))
        exact, rates = method in ("master", "qsd"), self._span(method)
        if exact and not self.horizon and predicted.holds(self.process):
            rates = replace(rates, guess=predicted.ln_mu_star(self.process))
        used = set[str]()

        def measure(x: float, error: float) -> tuple[float, float]:
            if exact:
                value, error, _ = self._measure(x, method, options)
                return value, 0.0 if self.horizon or value == HOPELESS else error
            # A finer error, and a T far longer than at other rates, get more of the budget.
            effort = max(1, options.error / error) ** 2
            effort *= 3 if method in ("ssa", "splitting") and not self.horizon else 1
            own = replace(options.share(effort * self._part(method)), error=max(error, 1e-4))
            value, error, by = self._measure(x, method, own)
            used.add(by)
            return value, error

        def estimate(x: float, error: float) -> tuple[float, float]:
            ln_T = self._measure(x, "patchwise", options)[0]
            # Both ends are made of lone patches, for which it is exact.
            return ln_T, patchwise_error(self.process, ln_T) / 4 * math.isfinite(x)

        if method == "patchwise":
            peak = search(estimate, rates, options.error, estimate)
        else:
            estimated = method == "guided" and not self.horizon
            peak = search(
                measure, rates, options.error * (not exact), estimate if estimated else None
            )
        named = "ssa" if method == "splitting" and method not in used else method
        found = _optimum(peak, named, " ".join(self._notes(peak, method)))
        if self.horizon:
            # Over draws, the runs for their spread are many enough as it is.
            error = options.error / (1 if self.process.uncertain else 2)
            finer = replace(options.share(min(4 * self._part(method), 1)), error=error)
            return _with_risk(found, self._at(peak.at), self.horizon, _point_by(method), finer)
        return replace(found, ln_T_error=peak.error) if method in SIMULATED else found

    def _at(self, x: float) -> Process:
        return replace(self.process, mu=math.exp(x))

    def _point(self, x: float) -> dispatch.Question:
        return RiskCurve(self._at(x), self.horizon) if self.horizon else MeanTime(self._at(x))

    def _part(self, method: str) -> float:
        """The share of the budget for one point."""
        if method == "guided" and not self.horizon:
            return 0.8 / (CONFIRMING + 1)
        return 1 / SIMULATIONS if method in SIMULATED else 1.0

    def _span(self, method: str) -> Span:
        if method in ("master", "qsd"):
            rates = span(self.process, 30 if self.horizon else 1e3)
            solvable = rates.fast_end == "unknown" and not self.horizon  # at a huge μ
            return replace(rates, fast_end="known") if solvable else rates
        quick = (
            method not in ("ssa", "splitting") and not self.horizon and self.process.n_patches < 9
        )
        return span(self.process, 100 if quick else 10)

    def _measure(self, x: float, method: str, options: Options) -> tuple[float, float, str]:
        """ln T, or −ln(−ln(1 − risk)), which under a steady decay is ln T less a constant. Then its
        error, and the method that gave it."""
        here, exact = self._at(x), method in ("master", "qsd")
        if here.threshold and x < math.inf and here.starts_extinct(here.initial):
            return (HOPELESS if exact else math.log(1e-3 / here.pace)), options.error, ""
        if not self.horizon:
            asked = (
                "auto" if method == "guided" else _point_by(method)
            )  # plain runs do, if T is short
            found = dispatch.answer(MeanTime(here, ("ssa", method)), asked, options)
            return found.ln_T, max(found.ln_T_error or 0, 0 if exact else 1e-4), found.method
        chance = find_risk(here, np.array([self.horizon]), _point_by(method), options, False)
        if chance.upper_bound[0] and not exact:
            raise LimitError(
                f"At mu = {here.mu:.2g} the risk is under {chance.probability[0]:.1g}, too small "
                "for simulation to tell rates apart. Set a later horizon, or raise max_seconds."
            )
        p, error = float(chance.probability[0]), float(chance.error[0])
        if p > 1 - 1e-3 and not exact:  # no runs tell such risks apart
            error = max(error, 1e-3)
        p = min(p, 1 - (1e-11 if exact else error))
        hazard = -math.log1p(-p)
        return -math.log(hazard), error / ((1 - p) * hazard), chance.method

    def _notes(self, peak: Peak, method: str) -> list[str]:
        notes = [FASTEST.format(mu=math.exp(peak.at))] * bool(peak.x != peak.at)
        if method == "patchwise":
            doubt = patchwise_error(self.process, peak.value)
            notes.append(UNCONFIRMED.format(doubt=doubt))
        if method in SIMULATED and math.isinf(peak.x) and self.process.n_patches > 1:
            notes.append(NO_BETTER)
        if method == "guided" and peak.reached < peak.high:
            notes.append(BEYOND.format(mu=math.exp(peak.reached)))
        if method == "master" and math.isfinite(peak.x):
            below, above = (self._at(peak.x + gap).initial for gap in (-0.002, 0.002))
            short = peak.value + math.log(self.process.pace) < 15
            notes += [ON_A_STEP] * bool(short and (below != above).any())
        return notes


def _point_by(method: str) -> str:
    return "auto" if method == "splitting" else method


def _optimum(peak: Peak, method: str, message: str) -> Optimum:
    return Optimum(
        mu_star=math.exp(peak.x),
        mu_star_error=float(peak.x_error * math.exp(peak.x)) if math.isfinite(peak.x) else 0.0,
        mu_low=math.exp(peak.low),
        mu_high=math.exp(peak.high),
        ln_T=float(peak.value),
        kind={-math.inf: "zero", math.inf: "infinite"}.get(peak.x, "interior"),
        method=method,
        message=message,
    )


def _with_risk(
    found: Optimum, best: Process, horizon: float, method: str, options: Options
) -> Optimum:
    least = find_risk(best, np.array([horizon]), method, options)
    risk, error = float(least.probability[0]), float(least.error[0])
    if least.upper_bound[0] or 1 - risk < 1e-9:
        raise LimitError(
            f"The least risk is too close to {round(risk)} to tell rates apart. "
            "Change horizon, or leave it out to find the longest T."
        )
    found = replace(found, risk=risk, risk_error=error, ln_T=math.nan)
    with suppress(LimitError, ConvergenceError):
        T = dispatch.answer(MeanTime(best), method, options)
        found = replace(found, ln_T=T.ln_T, ln_T_error=T.ln_T_error)
    return found
