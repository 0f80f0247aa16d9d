"""The one comparison: changed landscapes beside the one that is, by one method, from one start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metapop.errors import LimitError
from metapop.machine import budget
from metapop.machine.budget import Cost
from metapop.model.changes import Change
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions.lifetime import MeanTime, require_certain
from metapop.questions.risk.question import FROM_T, RiskCurve
from metapop.questions.risk.spread import design_error, holding
from metapop.solvers import dispatch
from metapop.solvers.methods import method_of
from metapop.solvers.options import Options
from metapop.solvers.simulation import cost as simulation

FORESEEN = 12  # variants. Where there are more, each is taken to cost what the first does.
SHORT = 8.0  # ln T, in turnovers. Below it, "patchwise" missed changes by three times as much.
WITHOUT_PREFACTOR = (
    "'wkb' compares K·S, without the prefactor of T. A change may move that by a factor of several."
)


class Outcomes(NamedTuple):
    """[k, t]: the risk of variant k by each time, or in a single column its ln T.

    Variant 0 is the landscape as it is. The `change` from that is NaN where either is a `bound`.
    With uncertain numbers, `holds[k, t]` is the share of the draws in which it has the same sign.
    `gap_error` is as `change_error`, but against the variant that is watched.
    """

    value: Array
    error: Array
    bound: np.ndarray
    change_error: Array
    method: str
    message: str
    holds: Array | None = None
    gap_error: Array = np.zeros(0)
    runs: int = 0

    @property
    def change(self) -> Array:
        return np.where(self.bound | self.bound[0], np.nan, self.value - self.value[0])


@dataclass(frozen=True)
class Comparison(dispatch.Question[Outcomes]):
    """Of the risks by `times`, or without any, of ln T. Every change must leave somebody alive.

    Plain runs go on until the `watched` variant has the error asked for. A quick look may set their
    number instead, and gets no more than the risks and their errors from so many `runs`.
    """

    process: Process
    changes: Sequence[Change]
    times: tuple[float, ...] = ()
    among: Sequence[str] | None = None
    watched: int = 0
    runs: int = 0
    task = "compare these landscapes"
    exact_suffices = False

    def candidates(self) -> Sequence[str]:
        every = self._point(self.process).candidates()
        return [name for name in every if self.among is None or name in self.among]

    def ranked(self, able: dict[str, Cost], options: Options) -> list[str]:
        """Plain runs share their luck, which makes them better than any other runs."""
        order = self._point(self.process).ranked(able, options)
        return sorted(order, key=lambda name: name not in ("master", "ssa"))

    def settled_by(self, answer: Outcomes) -> bool:
        vague = answer.bound | (answer.error > 0.2 * answer.value)
        return answer.method != "ssa" or not self.times or not vague[:, -1].any()

    def cost(self, method: str, options: Options) -> Cost:
        count = 1 + len(self.changes)
        if not self.times:
            require_certain(self.process)
        if self.among and method not in self.among:
            raise LimitError("For a Species it is too slow to rank with.")
        options = options.share(1 / count)
        if method == "patchwise" and self.process.species.allee and self._poor_start():
            raise LimitError("With allee, it cannot tell how often a poor start takes hold.")

        def one(variant: Process) -> Cost:
            if method == "ssa" and not self.times:
                runs = simulation.FEWEST_RUNS
                return simulation.predict_lifetimes(variant, runs, options, mean=False)
            dispatch.require_modelled(variant, method)
            return self._point(variant).cost(method, options)

        variants = self._variants(method) if count <= FORESEEN else [self.process]
        costs = [one(variant) for variant in variants]
        seconds = count * np.mean([cost.seconds for cost in costs]) * (1 - 1e-9)
        return Cost(seconds, max(cost.memory_gb for cost in costs), all(c.sure for c in costs))

    def solve(self, method: str, options: Options) -> Outcomes:
        found, releases = (
            self._solve(method, options),
            [e.years[-1] for c in self.changes for e in c.schedule if e.kind == "release"],
        )
        if self.times and (last := max([self.process.last_release, *releases])) > min(self.times):
            note = (
                f"Until a release in year {last}, a population that gets it is not called extinct."
            )
            return found._replace(message=f"{note} {found.message}".strip())
        return found

    def _solve(self, method: str, options: Options) -> Outcomes:
        variants = self._variants(method)
        if method == "ssa":
            from metapop.questions.decisions import paired

            return paired.outcomes(self, variants, options)
        rows, options = [], options.share(2 / len(variants))
        for k, variant in enumerate(variants):
            with budget.share(1 / (len(variants) - k) if method in ("guided", "splitting") else 1):
                rows.append(self._solved(variant, method, options))
        *columns, messages, by_draw = zip(*rows, strict=True)
        value, error, bound = map(np.array, columns)
        change_error, gap_error = np.hypot(error, error[0]), np.hypot(error, error[self.watched])
        if method == "patchwise":
            change_error = self._allowance(value)
        change_error[0] = 0
        message = WITHOUT_PREFACTOR if method == "wkb" else next(filter(None, messages), "")
        holds = None
        if self.process.uncertain:  # the draws are shared, so most of their error cancels
            risks = np.array(by_draw)
            change_error, gap_error = (
                design_error(risks - risks[k], self.process.uncertain)
                + 1e-6 * abs(value - value[k])
                for k in (0, self.watched)
            )
            holds = holding(risks - risks[0])
        named = method.split()[0]
        return Outcomes(value, error, bound, change_error, named, message, holds, gap_error)

    def _allowance(self, ln_T: Array) -> Array:
        """Most of the error of "patchwise" cancels, unless a patch is gone or T is short."""
        gone = np.array([len(kept) < self.process.n_patches for kept in self.kept])
        short = ln_T[0] + math.log(self.process.pace) < SHORT
        return (0.1 + 0.2 * gone[:, None]) * (1 + 2 * short) + 0.05 * abs(ln_T - ln_T[0])

    @cached_property
    def kept(self) -> list[np.ndarray]:
        return [change.kept(self.process.n_patches) for change in (Change(), *self.changes)]

    def _poor_start(self) -> bool:
        restarted = (change.of(self.process) for change in self.changes if change.start)
        return any(each.poor_start for each in (self.process, *restarted))

    def _point(self, process: Process) -> dispatch.Question:
        return RiskCurve(process, max(self.times)) if self.times else MeanTime(process)

    def _variants(self, method: str) -> list[Process]:
        """A method that knows only the steady decay has no start, and each is then established."""
        by_flux = method == "splitting" and not (self.times or self.process.features)
        startless = by_flux or method in FROM_T or "start" not in method_of(method).models
        variants = [self.process]
        for change in self.changes:
            if startless and not change.start and isinstance(self.process.start, str):
                change = replace(change, start=self.process.start)
            variants.append(change.of(self.process))
        return variants

    def _solved(self, variant: Process, method: str, options: Options) -> tuple:
        question = self._point(variant)
        dispatch.admit(question, method, options)
        found = question.solve(method, options)
        if self.times:
            risk = found.at(np.array(self.times))
            by_draw = [found.by_draw(t) for t in self.times] if variant.uncertain else None
            return (
                risk.probability,
                risk.error,
                risk.upper_bound,
                risk.message * (not by_draw),
                by_draw,
            )
        error = math.nan if found.ln_T_error is None else found.ln_T_error
        return [found.ln_T], [error], [False], found.message, None
