"""A first look at a few plans, which chooses the method and shares out the budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metapop.errors import LimitError
from metapop.machine import budget
from metapop.machine.budget import Cost
from metapop.model import draws
from metapop.model.process import Process
from metapop.questions.decisions.comparison import Outcomes
from metapop.questions.decisions.plans import METHODS
from metapop.questions.decisions.plans.menu import Menu, Sets, distinct
from metapop.questions.risk.question import SLOW, RiskCurve
from metapop.solvers import dispatch
from metapop.solvers.options import Options
from metapop.solvers.simulation import cost as simulation

SETS = (512, 256, 128, 64, 32)  # the most that each round of a search tries
SURVEY, ROUND, FINAL = 0.04, 0.09, 0.13  # shares of the budget. The last is spent twice.
EXACT_ROUND = 0.16  # likewise, where "master" can solve every set
SAMPLES = 6
COARSE = 0.2  # the error to which rare-event simulation tries a set
FEWEST_RUNS, FEWEST_DEATHS, FEWEST_DRAWS = 32, 8, 4  # in a trial
MOST_RUNS = 500_000  # in a trial
HALF_A_DEATH = 1 / 6  # of a bound. It stands for the risk where no run died.
ENOUGH_DEATHS = 1000  # in a round, below which rare-event simulation does better


class Effort(NamedTuple):
    """A round has so many `seconds`. A set takes at `least` so many in a trial, and `least_at_last`
    in the last comparison. With "ssa", a run takes `each`, and a good plan has about the `risk`."""

    method: str
    seconds: float
    least: float
    least_at_last: float
    each: float = 0.0
    risk: float = 0.0


@dataclass(frozen=True)
class Survey(dispatch.Question[Effort]):
    """Its costs are those of the whole search."""

    menu: Menu
    task = "compare these plans"
    exact_suffices = False

    @property
    def process(self) -> Process:  # type: ignore[override]
        return self.menu.process

    def candidates(self) -> Sequence[str]:
        return METHODS[1:]

    def cost(self, method: str, options: Options) -> Cost:
        menu, seconds = self.menu, options.budget.seconds
        if menu.horizon <= self.process.last_release:
            raise LimitError("A release comes at or after the horizon, so no plan has any risk.")
        one = self._trial(method, options)
        if method == "master" and self._affords_every_set(one.seconds, options):
            every = menu.size * one.seconds
            return replace(one, seconds=every + SETS[-1] * one.seconds * (menu.size > 2 * SETS[-1]))
        least = min(menu.size, max(len(menu.actions), 8)) * one.seconds / ROUND
        usual = min(menu.size, sum(SETS)) * one.seconds * (1 if method == "master" else 4)
        if method == "ssa":
            each = simulation.one_run(self.process.finite(), menu.horizon)
            usual = 2 * len(SETS) * _runs(menu, 0.1, options.error) * each
            least = max(least, 3 * _least_at_last(self.process, each) / FINAL)
            whole = simulation.predict_ensemble(self.process, menu.horizon, options.budget)
            one = replace(one, memory_gb=0.3 + SETS[-1] * (whole.memory_gb - 0.1))
        most = (SURVEY + len(SETS) * ROUND + 2 * FINAL) * seconds
        return replace(one, seconds=max(least, min(usual, most)))

    def ranked(self, able: dict[str, Cost], options: Options) -> list[str]:
        """An exact method that can try only a few sets comes after plain runs."""
        if "master" in able:
            few = min(self.menu.size, SETS[0]) * self._trial("master", options).seconds
            if few < (
                SLOW if self.process.uncertain else len(SETS) * ROUND * options.budget.seconds
            ):
                return ["master"]
        return sorted(able, key=lambda name: name != "ssa")

    def settled_by(self, answer: Effort) -> bool:
        return answer.method != "ssa" or answer.seconds / answer.each * answer.risk > ENOUGH_DEATHS

    def solve(self, method: str, options: Options) -> Effort:
        seconds = ROUND * options.budget.seconds
        if method == "ssa":
            return self._by_plain_runs(options)
        each = self._trial(method, options).seconds
        if method == "master":
            every = self._affords_every_set(each, options)
            return Effort(method, math.inf if every else seconds, each, each)
        before, some = budget.spent(), self._samples[:2]
        self.menu.comparison(some).solve(method, replace(options, error=COARSE))
        each = (budget.spent() - before) / (1 + len(some))
        return Effort(method, seconds, each, 2 * each)

    def _affords_every_set(self, each: float, options: Options) -> bool:
        return self.menu.size * each < len(SETS) * EXACT_ROUND * options.budget.seconds

    @cached_property
    def _samples(self) -> Sets:
        menu = self.menu
        X = distinct(menu.random(SAMPLES, np.random.default_rng(0)), menu.singles()[:1])
        return X[menu.viable(X)]

    def _trial(self, method: str, options: Options) -> Cost:
        if method not in METHODS:
            raise LimitError("It gives no risk.")
        if method == "ssa":
            each = simulation.one_run(self.process.finite(), self.menu.horizon)
            return Cost(_least(self.process, each, 1))
        options, costs = replace(options, error=COARSE), []
        for x in self._samples:
            variant = RiskCurve(self.menu.change(x).of(self.process), self.menu.horizon)
            costs.append(dispatch.admit(variant, method, options))
        seconds = float(np.mean([cost.seconds for cost in costs]))
        return Cost(seconds, max(cost.memory_gb for cost in costs))

    def _by_plain_runs(self, options: Options) -> Effort:
        menu = replace(self.menu, process=draws.some(self.process, 0, 64))
        with budget.granted(Cost(SURVEY * options.budget.seconds, options.budget.memory_gb)):
            found, runs, each = self._pilot(menu, 256, options)
            most = min(budget.left() / each / len(found.value), MOST_RUNS)
            while found.bound.any() and 8 * runs < most:
                found, runs, each = self._pilot(menu, 8 * runs, options)
        if found.bound.all():
            raise LimitError(
                f"None of {runs:,} runs died, with a plan or without. Set a later horizon."
            )
        risks = np.where(found.bound, found.value * HALF_A_DEATH, found.value)[:, 0]
        wanted = _runs(menu, math.sqrt(risks[0] * risks.min()), options.error) * each
        least = _least(self.process, each, float(np.median(risks)))
        seconds = min(max(wanted, min(menu.size, SETS[0]) * least), ROUND * options.budget.seconds)
        good = 0.0 if found.bound.any() else float(risks.min())
        return Effort("ssa", seconds, least, _least_at_last(self.process, each), each, good)

    def _pilot(self, menu: Menu, runs: int, options: Options) -> tuple[Outcomes, int, float]:
        before = budget.spent()
        found = menu.comparison(self._samples, runs=runs).solve("ssa", options)
        work = (budget.spent() - before) / len(found.value) - 64 * per_draw(self.process)
        return found, found.runs, max(work, 1e-6) / found.runs


def per_set(process: Process) -> float:
    """The seconds in which a set of actions becomes a landscape and a simulator."""
    return 6e-3 + 1e-6 * len(process.landscape.links.weight)


def per_draw(process: Process) -> float:
    return simulation.seconds_per_draw(process) if process.uncertain else 0.0


def _least_at_last(process: Process, each: float) -> float:
    return draws.COUNT * (per_draw(process) + 8 * each) if process.uncertain else 400 * each


def _least(process: Process, each: float, risk: float) -> float:
    setting_up = per_set(process) + 2 * FEWEST_DRAWS * per_draw(process)
    return setting_up + max(FEWEST_RUNS, FEWEST_DEATHS / risk) * each


def _runs(menu: Menu, risk: float, error: float) -> float:
    """For a round: as many as would give up to a hundred sets the error asked for."""
    return float(np.clip(menu.size / 2, 8, 100)) * max(1 / risk - 1, 1) / error**2
