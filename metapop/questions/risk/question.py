"""Which method gives the risk, and at what cost."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import InputError, LimitError, number
from metapop.machine import budget
from metapop.machine.budget import Cost
from metapop.model import draws
from metapop.model.arguments import require_whole
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions.lifetime import MeanTime
from metapop.questions.risk import MAX_TIME, MAX_TIMES, METHODS
from metapop.questions.risk.curves import FEW_DEATHS, Counted, Curve, Exact, Exponential, Risk
from metapop.questions.risk.each_time import EachTime
from metapop.questions.risk.uncertain import CountedOverDraws, ExactOverDraws
from metapop.solvers import dispatch
from metapop.solvers.master import cost as master
from metapop.solvers.methods import method_of
from metapop.solvers.options import Options
from metapop.solvers.simulation import cost as simulation
from metapop.solvers.splitting import cost as splitting

FROM_T = ("master T", "splitting T", "crossover")  # their T can stand for a steady decay
SLOW = 30.0  # seconds, past which `auto` does not solve every draw exactly
SMALL = 0.01  # a risk, above which splitting gains nothing


@dataclass(frozen=True)
class RiskCurve(dispatch.Question[Curve]):
    """The risk up to the time `last`, at which the error asked for applies.

    If `a_bound_serves`, a bound from plain runs is not worth the time of splitting. Unless it is
    `ranged`, plain runs give only the mean over any uncertain numbers.
    """

    process: Process
    last: float
    a_bound_serves: bool = False
    ranged: bool = True
    task = "find this risk"
    exact_suffices = False
    has_trial = True

    def candidates(self) -> Sequence[str]:
        return (*METHODS[1:], *FROM_T)

    def cost(self, method: str, options: Options) -> Cost:
        if method == "master":
            cost = master.predict_risk(self.process, self.last)
            return _for_all_draws(cost) if self.process.uncertain else cost
        if method == "ssa":
            return simulation.predict_ensemble(self.process, self.last, options.budget)
        if method == "splitting" and not self._by_flux(options):
            return self._splitting(options)
        if method not in self.candidates():
            raise LimitError("It gives no more than T.")
        if method in FROM_T and self.process.features:
            raise LimitError("Only for the paper's model does its T give the risk.")
        return method_of(method).cost(self.process, options)

    def solve(self, method: str, options: Options) -> Curve:
        if method == "master":
            return (ExactOverDraws if self.process.uncertain else Exact)(self.process, self.last)
        if method == "ssa":
            coarse = self.a_bound_serves and self.process.step
            counted = Counted.simulated(self.process, self.last, options, SMALL * coarse)
            if self.process.uncertain and self.ranged:
                return CountedOverDraws(self.process, counted, options)
            return counted
        if method == "guided":
            from metapop.questions.risk.guided import Guided

            return Guided(self.process, self.last, options)
        if method == "splitting" and not self._by_flux(options):
            from metapop.questions.risk.split import Split

            if self.process.features or not splitting.by_flux(self.process.finite()):
                return Split(self.process, self.last, options)
            with suppress(LimitError), budget.share(dispatch.SHARE):
                return Split(self.process, self.last, options)
        return Exponential(self.process, MeanTime(self.process).solve(method.split()[0], options))

    def ranked(self, able: dict[str, Cost], options: Options) -> list[str]:
        from_T = {name: able[name] for name in FROM_T if name in able and "master" not in able}
        spared = ["splitting"] * (self.a_bound_serves and "ssa" in able)
        direct = [name for name in able if name not in (*FROM_T, *spared)]
        order = direct + MeanTime(self.process).ranked(from_T, options)
        if self.process.uncertain and "ssa" in able and able.get("master", Cost(0)).seconds > SLOW:
            order.remove("master")
        return sorted(order, key=lambda name: name == "splitting")  # it is the slowest

    def settled_by(self, answer: Curve) -> bool:
        if not isinstance(answer, Counted) or self.last < self.process.last_release:
            return True
        # A trial that ends short of its error leaves a life cycle's small risk to splitting.
        deaths, runs = answer.deaths(self.last), answer.ensemble.runs
        short = deaths < min(0.85 / answer.error**2, SMALL * runs)
        return deaths >= FEW_DEATHS and not (short and self.process.step)

    def merit(self, answer: Curve) -> float:
        return answer.ensemble.runs if isinstance(answer, Counted) else 0

    def _splitting(self, options: Options) -> Cost:
        process = self.process.finite()
        return splitting.predict_risk(process, splitting.span(process, self.last), options)

    def _by_flux(self, options: Options) -> bool:
        """In the paper's model, T gives a late or a very small risk far sooner than runs to it."""
        process = self.process.finite()
        if self.process.features or not splitting.by_flux(process):
            return False
        return splitting.span(process, self.last) < self.last or not self._splitting(options).sure


def find(
    process: Process, times: Array, method: str, options: Options, ranged: bool = True
) -> Risk:
    with options.granted():
        curve = dispatch.answer(RiskCurve(process, times.max(), ranged=ranged), method, options)
        return for_each(times, curve, process, method, options).at(times)


def for_each(times: Array, curve: Curve, process: Process, method: str, options: Options) -> Curve:
    """Where that is cheap, with the error asked for at each time, and not only at the last."""
    if not process.step or process.uncertain:
        return curve

    def solve(time: float) -> Curve:
        return dispatch.answer(RiskCurve(process, time), method, options)

    return EachTime.of(process, curve, times, options.error, solve)


def _for_all_draws(cost: Cost) -> Cost:
    """Each keeps its curve."""
    return Cost(
        draws.COUNT * (cost.seconds + 5e-3), draws.COUNT * cost.memory_gb / 4 + cost.memory_gb
    )


def checked_times(process: Process, times: ArrayLike) -> Array:
    listed = np.atleast_1d(np.asarray(times, object))
    if listed.ndim != 1 or not 1 <= len(listed) <= MAX_TIMES:
        raise InputError(
            f"times must be a flat list of 1 to {MAX_TIMES:,} times, such as [20, 100]."
        )
    found = np.array([number("Each of times", t, 0, MAX_TIME) for t in listed])
    if not found.any():
        raise InputError("times must hold a time above 0, such as [20, 100].")
    require_whole(process, "times", found)
    return found
