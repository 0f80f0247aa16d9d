"""The rounds of trials. Each spends more on fewer sets, which the earlier ones choose.

A round's parts need only the trials of earlier rounds, so they can be separate jobs.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from metapop.machine import budget
from metapop.machine.budget import Cost
from metapop.model import draws
from metapop.model.links import Array
from metapop.questions.decisions.plans.menu import Menu, Sets, distinct, labels
from metapop.questions.decisions.plans.surrogate import Surrogate, Trial
from metapop.questions.decisions.plans.survey import (
    COARSE,
    FEWEST_DRAWS,
    HALF_A_DEATH,
    MOST_RUNS,
    SETS,
    Effort,
    per_draw,
    per_set,
)
from metapop.solvers.options import Options

ROUNDS = len(SETS)
LOT = SETS[-1]  # sets that meet the same luck. One lot for all would share its bad luck too.
SAMPLES = 12  # of the surrogate, which each name their favourites (Thompson sampling)
GENERATIONS, PARENTS, CHILDREN = 20, 300, 6  # that breed sets which the surrogate likes


@dataclass(frozen=True)
class Search:
    """Its `options` have a whole number as their seed."""

    menu: Menu
    effort: Effort
    options: Options

    @property
    def exact(self) -> bool:
        return self.effort.method == "master"

    def rng(self, *place: int) -> np.random.Generator:
        assert isinstance(self.options.seed, int)
        return np.random.default_rng([self.options.seed, len(place), *place])

    def within(self, seconds: float) -> AbstractContextManager[None]:
        """Plain runs fill the time that they get. Other methods stop at their error."""
        limit = Cost(seconds, self.options.budget.memory_gb)
        return budget.granted(limit) if self.effort.method == "ssa" else nullcontext()

    def trials(
        self, round: int, earlier: list[Trial], part: int = 0, parts: int = 1
    ) -> list[Trial]:
        """`parts` is a power of two."""
        X = self._sets(round, earlier)
        X = X[X.any(axis=1) & self.menu.viable(X)]
        groups = 2 ** math.ceil(math.log2(max(len(X) / LOT, 1)))
        if self.effort.method != "ssa":
            groups = max(groups, parts)
        lots = max(groups, parts)
        return [
            trial
            for lot in range(part, lots, parts)
            if len(own := X[lot % groups :: groups])
            for trial in self._tried(own, self.effort.seconds / lots, round, lot)
        ]

    def _sets(self, round: int, earlier: list[Trial]) -> Sets:
        menu, rng, affordable = self.menu, self.rng(round), self.effort.seconds / self.effort.least
        listed = [] if menu.every is None else [menu.every]
        if listed and self.exact and affordable * ROUNDS >= menu.size:
            return listed[0][round::ROUNDS]
        if (
            listed
            and self.effort.method not in ("master", "ssa")
            and menu.size <= min(affordable, LOT)
        ):
            return listed[0][: menu.size * (round == ROUNDS - 1)]  # the first try meets the error
        count = int(np.clip(affordable, 4, 2 * SETS[2] if self.exact else SETS[round]))
        if not round and listed and menu.size <= min(affordable, 2 * SETS[0]):
            return listed[0]
        if not round:
            singles = rng.permutation(menu.singles())[: count // 3]
            return distinct(singles, menu.random(4 * count, rng, thrifty=0.3))[:count]
        if not self.exact:
            count = min(count, max(menu.size >> round, 16))
        model = Surrogate(menu, earlier)
        beliefs = [
            model.mean(),
            *(model.sample(rng) for _ in range(SAMPLES * (round < ROUNDS - 1))),
        ]

        def favourites(X: Sets, count: int) -> Sets:
            return X[leaders([model.scores(W, X) for W in beliefs], menu.cost(X))[:count]]

        pool = distinct(*listed, model.X, menu.singles())
        for _ in range(0 if listed else GENERATIONS):
            parents = favourites(pool, PARENTS)
            pool = distinct(parents, menu.varied(parents.repeat(CHILDREN, axis=0), rng))
            budget.spend(1e-3 * (len(menu.actions) + len(beliefs)))
        if self.exact:
            pool = pool[~np.isin(labels(pool), model.tried)]
        return favourites(pool, count) if len(pool) else pool

    def _tried(self, X: Sets, seconds: float, round: int, lot: int) -> Iterator[Trial]:
        menu, effort, rng = self.menu, self.effort, self.rng(round, lot)
        each, runs, error = seconds / (1 + len(X)), 0, self.options.error
        if effort.method == "ssa":
            if setting_up := per_draw(menu.process):
                count = 2 ** int(
                    math.log2(np.clip(each / 3 / setting_up, FEWEST_DRAWS, draws.COUNT))
                )
                first = count * int(rng.integers(draws.COUNT // count))
                menu = replace(menu, process=draws.some(menu.process, first, count))
            runs = min(math.ceil(each / effort.each), MOST_RUNS)
        elif not self.exact:
            error = min(max(COARSE * math.sqrt(effort.least / each), error), COARSE)
        with self.within(max(seconds, (1 + len(X)) * effort.least)):
            budget.spend(len(X) * per_set(menu.process))
            options = replace(self.options, error=error, seed=rng)
            found = menu.comparison(X, runs=runs).solve(effort.method, options)
        scale = np.where(found.bound & (not self.exact), HALF_A_DEATH, 1)[:, 0]
        risks, errors = found.value[:, 0] * scale, found.error[:, 0] * scale
        for x, risk, error in zip([(), *X], risks.tolist(), errors.tolist(), strict=True):
            yield Trial(np.flatnonzero(x).tolist(), risk, error, round, lot)


def leaders(scores: list[Array], costs: Array) -> np.ndarray:
    """The sets in order: by turns the best of all, and those nearest to the best at their cost."""
    ranks, by_cost = list[np.ndarray](), np.argsort(costs, kind="stable")
    scattered = np.arange(len(costs)) * 0.618 % 1  # so that ties do not all go to one cost
    for own in scores:
        least = np.empty(len(own))
        least[by_cost] = np.minimum.accumulate(own[by_cost])
        ranks.append(np.argsort(np.lexsort((costs, own))))
        ranks.append(np.argsort(np.lexsort((scattered, own - least))) / 2 + 0.25)
    return np.argsort(np.min(ranks, axis=0), kind="stable")
