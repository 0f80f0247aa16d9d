"""Small chances of extinction by a given time, by guided simulation from the real start."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from metapop.errors import LimitError
from metapop.model.process import Process
from metapop.solvers.guided import clusters, cost, guide, product, solve
from metapop.solvers.guided.local import Part, holding
from metapop.solvers.guided.lottery import Lottery
from metapop.solvers.guided.particles import Course
from metapop.solvers.guided.runs import Effort, Estimate, Runs
from metapop.solvers.guided.survey import Survey
from metapop.solvers.options import Options

LONGEST = 300.0  # units of time that runs follow a landscape of several clusters


class Chances:
    """Up to `steady`, each time needs runs of its own. From then on, survival falls as
    exp(−t/T)."""

    def __init__(self, process: Process, options: Options) -> None:
        self.process, self.options = process, options
        self.survey = Survey.of(Part.of(process))
        self.clusters = clusters.split(self.survey)
        self.effort = Effort(np.random.default_rng(options.seed), options.budget.seconds)
        self.steady = product.horizon(self.survey, self.clusters[0].slowest)
        if len(self.clusters) > 1:
            self.steady = math.inf

    @cached_property
    def lifetime(self) -> Estimate:
        share = replace(self.options.budget, seconds=self.effort.seconds / 2)
        self.effort.seconds /= 2
        own = replace(self.options, seed=self.effort.rng, budget=share)
        found = solve.mean_time(replace(self.process, start="established"), own)
        return Estimate(found.ln_T, found.ln_T_error or 0.0)

    def ln_risk(self, time: float, error: float, share: float) -> Estimate:
        """It may spend this `share` of what is left."""
        survey, part = self.survey, self.survey.part
        if len(self.clusters) > 1 and time > LONGEST * part.unit:
            raise LimitError(
                "Parts of this landscape die one at a time, which it can follow only up to "
                f"t = {LONGEST * part.unit:.3g}."
            )
        ticks = max(math.ceil(time / cost.tick(part)), 100 + min(int(part.initial.sum()), 400))
        tick, start = time / ticks, holding(survey.chains, part.species, part.initial)
        found = guide.find(survey, start, time / 2, time / 2, tick, time > 25 * part.unit)
        with self.effort.share(share) as effort:
            return _by(
                Runs(found, start, tick, effort, cost.seconds_per_event(part.n_patches)), error
            )


def _by(runs: Runs, error: float) -> Estimate:
    """A sharp guide tries only one time of decline, so each run draws the time that it tries."""
    t, tick, rng = runs.ticks, runs.tick, runs.effort.rng
    windows, ticks = runs.usual_windows(t[0]), np.arange(len(t) - 1)[:, None]
    widths = np.diff(windows)[:, 0]
    if widths.min() > (t[-1] - t[0]) / 2:
        endless = np.tile([-np.inf, np.inf], (len(windows), 1))
        course = runs.course(t, ticks + 0 * widths, endless, t[0])
        return runs.estimate(lambda _: course, Lottery([], [], rng), error)

    def lay(drawn: np.ndarray) -> Course:
        delays, left = drawn[-1] + runs.groups.delays(drawn[:-1]), len(ticks) - ticks
        # Near the deadline, a delayed guide runs at twice or half the pace, to meet it.
        shown = ticks - np.clip(delays, -left / 2, left)
        return runs.course(t, shown, windows + tick * delays[:, None], t[0])

    offsets, guesses = runs.groups.laws(widths, tick)
    common = np.arange(
        (t[0] - windows[0, 1]) // tick, (t[-1] - windows[0, 0]) // tick + 2, dtype=int
    )
    weight = runs.estimate(
        lay, Lottery([*offsets, common], [*guesses, np.ones(len(common))], rng), error
    )
    return replace(weight, value=weight.value - np.log(2 / 3 * widths / tick).sum())
