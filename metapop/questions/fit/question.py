"""A fit from its simulations: the draws, the checks, and what is in doubt."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from metapop.errors import InputError, LimitError, some
from metapop.machine import budget, threads
from metapop.machine.budget import Cost
from metapop.model.draws import COUNT, Draws, Posterior
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions.fit import regression
from metapop.questions.fit.problem import Problem
from metapop.questions.fit.statistics import USED

STRANGE = 1.3  # past which the census lies outside what the model makes
NO_BETTER = 0.9  # of the prior's deviation
EDGE, PILE = 0.05, 0.25  # of a prior, and the share of the draws that is too many for it
GONE = "It had died out by the last census, so only a release can give it a future."


class Check(NamedTuple):
    """A statistic of the census, and its 5%, 50% and 95% points in the fitted model."""

    observed: float
    low: float
    median: float
    high: float
    used: bool

    @property
    def covered(self) -> bool:
        return self.low <= self.observed <= self.high


@dataclass(frozen=True)
class Fitted:
    """replicates[d, k, i] are counts that the d-th draw makes, with the census's gaps."""

    posterior: Posterior
    checks: dict[str, Check]
    replicates: Array
    doubts: tuple[str, ...]


def cost_of_fit(problem: Problem) -> Cost:
    """Once the parts are simulated."""
    seconds = 4 + 4 * problem.cost_of_part().seconds
    return Cost(seconds, 0.3 + 0.006 * problem.parts + problem.cost_of_part().memory_gb)


def find(problem: Problem, seed: int) -> Fitted:
    last, part = cost_of_fit(problem), problem.cost_of_part()
    whole = Cost(last.seconds + problem.parts * part.seconds, last.memory_gb)
    whole.require_within(Cost(budget.left(), budget.memory_gb()))
    return fitted(problem, [problem.simulated(k, seed) for k in range(problem.parts)], seed)


def fitted(problem: Problem, parts: list[Array], seed: int) -> Fitted:
    from metapop.questions.fit.state import last_state

    rng, statistics = np.random.default_rng([seed, problem.parts]), problem.statistics
    simulated = np.concatenate(parts).reshape(-1, parts[0].shape[-1]).astype(np.float32)
    sound = np.isfinite(simulated).all(axis=1)
    if sound.mean() < 0.5:
        raise LimitError("Most draws of the priors make no possible species. Narrow them.")
    quantiles, simulated = (
        problem.quantiles(seed).repeat(problem.runs, axis=0)[sound],
        simulated[sound],
    )
    counts = np.nan_to_num(problem.observed)[None]
    real = statistics.for_fitting(counts)[0].astype(np.float16).astype(np.float32)
    drawn = regression.nearest_draws(quantiles, simulated, real, COUNT, rng)
    made = [(u, process) for u in drawn if (process := problem.drawn(u))]
    drawn, processes = np.array([u for u, _ in made]), [process for _, process in made]
    replicates = problem.censuses([*processes], 1, rng)[:, 0]
    starts, given = [], zip(processes, rng.spawn(len(processes)), strict=True)
    for start in threads.spread(lambda each: last_state(problem, *each), given, long=True):
        budget.spend(3 * problem.cost_of_part().seconds / COUNT)
        starts.append(start)
    values = np.column_stack([each.at(u) for each, u in zip(problem.numbers, drawn.T, strict=True)])
    observed, checks = statistics.for_checking(counts), {}
    for name, found in statistics.for_checking(replicates).items():
        low, median, high = np.quantile(found, [0.05, 0.5, 0.95], method="nearest").tolist()
        checks[name] = Check(float(observed[name][0]), low, median, high, name in USED)
    return Fitted(
        Posterior(tuple(each.name for each in problem.numbers), values, np.array(starts)),
        checks,
        np.where(statistics.seen, replicates, np.nan),
        _doubts(problem, drawn, regression.strangeness(simulated, real))
        + (GONE,) * (not np.any(starts)),
    )


def forecast(process: Process, posterior: Posterior | str) -> Process:
    """From the last census on. Its own start only stands for those of the draws."""
    draws = replace(process.uncertain or Draws(None), posterior=posterior, totals=())
    if isinstance(posterior, Posterior):  # the generation time, for one, is that of the medians
        with suppress(InputError):
            process = draws.one(process, posterior.medians)
    return replace(process, uncertain=draws, start="full")


def _doubts(problem: Problem, drawn: Array, strangeness: float) -> tuple[str, ...]:
    doubts = []
    if strangeness > STRANGE:
        doubts.append(
            "The census lies outside all that the model produced, so the fit cannot be trusted. "
            "See the checks, and widen the priors, or change K, detection or the model."
        )
    named = list(zip(problem.numbers, drawn.T, strict=True))
    if vague := [f"'{each.name}'" for each, u in named if u.std() > NO_BETTER / np.sqrt(12)]:
        doubts.append(f"The census leaves {some(vague, 30)} no better known than before.")
    for each, u in named:
        for side, share in {"lower": np.mean(u < EDGE), "upper": np.mean(u > 1 - EDGE)}.items():
            if share > PILE:
                doubts.append(
                    f"The draws of '{each.name}' pile up at its prior's {side} edge. Widen it."
                )
    return tuple(doubts)
