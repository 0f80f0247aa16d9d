"""Ensembles of growing size, until the weight that dies in a span of time is known well enough."""

import math
from dataclasses import dataclass

import numpy as np

from metapop.errors import LimitError
from metapop.machine import budget
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.solvers.splitting import allocation, cost
from metapop.solvers.splitting.cost import FIRST_DEPTH, REPEATS
from metapop.solvers.splitting.ensemble import Ensemble

MARGIN, DEEPEST = 4, 320  # levels
IN_PILOT = 24  # particles in a cell, of a single repeat
SKEWED = 0.5  # scatter of the repeats over their mean, past which a rare large one may be missing
CAUTION = 1.2  # for the scatter of the error itself, and for what skew is left
TOO_WIDE = 0.2  # an error, past which the repeats are too skewed to be believed at all


@dataclass(frozen=True)
class Sample:
    """Repeat r of each ensemble makes up one repeat, in proportion to their sizes."""

    ensembles: list[Ensemble]
    sizes: list[float]

    @property
    def times(self) -> Array:
        return self.ensembles[0].times

    @property
    def alive(self) -> Array:
        return np.average([each.alive for each in self.ensembles], 0, self.sizes)

    @property
    def numbers(self) -> Array:
        return np.average([each.numbers for each in self.ensembles], 0, self.sizes)

    def dead(self, *times: float) -> Array:
        return np.average([each.dead(np.array(times)) for each in self.ensembles], 0, self.sizes)


def relative_error(repeats: Array) -> float:
    if not (mean := repeats.mean()):
        return math.inf
    return CAUTION * float((repeats / mean).std(ddof=1)) / math.sqrt(len(repeats))


class Rounds:
    """For the deaths after `since` and by the `horizon`. Pilots find how rare they are, and which
    cells lead to them. Each later ensemble learns from the one before it."""

    def __init__(
        self, process: Process, since: float, horizon: float, rng: np.random.Generator
    ) -> None:
        self.process, self.since, self.horizon, self.rng = process, since, horizon, rng
        self.depth, self.sample = FIRST_DEPTH, Sample([], [])
        while (rarity := self._pilot()) > self.depth - MARGIN / 2:
            if self.depth == DEEPEST:
                raise LimitError(
                    "No run of 'splitting' died. The time is too short for it, or the chance "
                    f"is below exp(−{DEEPEST})."
                )
            self.depth = math.ceil(min(rarity + MARGIN, 2 * self.depth, DEEPEST))
        if FIRST_DEPTH < rarity + MARGIN < 0.85 * self.depth:
            self.depth = math.ceil(rarity + MARGIN)
            self._pilot()

    def _pilot(self) -> float:
        """−ln of the weight that dies while one decline lasts. 0 if none is left to die."""
        shape = (
            cost.steps(self.process, self.horizon, self.depth),
            cost.cells(self.process, self.depth),
        )
        pilot = self._run(np.full(shape, IN_PILOT), 1)
        if not pilot.alive[pilot.times >= self.since].any():
            return 0.0
        declines = max((self.horizon - self.since) * self.process.pace / 3, 1)
        dead = pilot.dead(np.array([self.since, self.horizon])).mean() / declines
        return -math.log(dead) if dead else math.inf

    def until(self, error: float) -> Sample:
        """The error may stay wider where the budget ends."""
        while True:
            sizes = self.sample.sizes
            reached = (
                relative_error(self.sample.dead(self.since, self.horizon)[0]) if sizes else math.inf
            )
            skewed = reached * math.sqrt(REPEATS) > SKEWED * CAUTION
            if reached <= error and not skewed:
                return self.sample
            wanted = cost.fewest(self.process, self.horizon, self.depth)
            if sizes:
                goal = min(error, SKEWED * CAUTION / math.sqrt(REPEATS))
                wanted = sum(sizes) * np.clip(1.2 * (reached / goal) ** 2 - 1, 0.5, 8)
            size = min(wanted, cost.most(self.process), self._affordable())
            if size < min(wanted, 0.2 * sum(sizes) if sizes else wanted, cost.most(self.process)):
                if reached < TOO_WIDE:
                    return self.sample
                raise LimitError(
                    "A few runs of 'splitting' hold most of the weight. Raise max_seconds."
                )
            ensemble = self._run(np.ceil(size * self.shares).astype(int).clip(2), REPEATS)
            kept = slice(0 if skewed and size > 2 * sum(sizes) else None)
            self.sample = Sample([*self.sample.ensembles[kept], ensemble], [*sizes[kept], size])

    def _affordable(self) -> float:
        return 0.9 * budget.left() / (REPEATS * self.price)

    def _run(self, counts: np.ndarray, repeats: int) -> Ensemble:
        before = budget.spent()
        ensemble = Ensemble(self.process, self.horizon, self.depth, counts, repeats, self.rng)
        self.price = (budget.spent() - before + 1e-9) / (repeats * counts.sum(axis=1).mean())
        counted = ensemble.lost * (ensemble.times[1:, None] > self.since)
        self.shares = allocation.shares(ensemble.flows, counted)
        return ensemble
