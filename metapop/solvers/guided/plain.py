"""What needs no guide: short lifetimes, and whether a start or an immigrant takes hold."""

import math
from dataclasses import replace

import numpy as np

from metapop.errors import LimitError
from metapop.model.links import Array
from metapop.solvers import deadline
from metapop.solvers.guided.local import Part
from metapop.solvers.guided.runs import Effort, Estimate
from metapop.solvers.simulation import cost
from metapop.solvers.simulation.histories import NEVER, Histories, simulate
from metapop.solvers.simulation.stream import seeds

FIRST = 200  # runs


def ln_lifetime(part: Part, error: float, effort: Effort) -> Estimate:
    times = _run(part, part.established, cost.replicas(error), math.inf, effort).lifetime
    return Estimate(
        math.log(times.mean()), times.std(ddof=1) / times.mean() / math.sqrt(len(times))
    )


def held(part: Part, duration: float, effort: Effort) -> Array:
    """The mean number in each patch, while the part lasts."""
    census = np.linspace(duration / 2, duration, 8)
    seen = _run(part, part.established, FIRST, duration, effort, census)
    return seen.numbers.sum(axis=0) / max(np.count_nonzero(seen.total), 1)


def survival(
    part: Part, starts: Array, chances: Array, duration: float, error: float, effort: Effort
) -> tuple[float, float]:
    """The chance to be alive after `duration`, from one of the `starts`, and its relative error."""
    runs = alive = 0
    left = effort.seconds / 2
    while not runs or (runs - alive > alive * runs * error**2 and effort.seconds > left):
        counts = effort.rng.multinomial(max(runs, FIRST), chances)
        for k in np.flatnonzero(counts):
            alive += int(
                np.isinf(_run(part, starts[k], counts[k], duration, effort).lifetime).sum()
            )
        runs += int(counts.sum())
        if runs > 1e7:
            break
    return max(alive, 0.5) / runs, math.sqrt((runs - alive + 1) / (alive + 0.1) / runs)


def _run(
    part: Part, start: Array, count: int, until: float, effort: Effort, census: Array = NEVER
) -> Histories:
    deadline.check()
    price, begun = cost.seconds_per_event(part.n_patches), replace(part, initial=start.astype(int))
    found = simulate(
        begun, seeds(effort.rng, count), effort.seconds / price, until=until, census=census
    )
    effort.seconds -= (found.events + count * part.n_patches) * price
    if np.isnan(found.lifetime).any():
        raise LimitError("Guided simulation used up max_seconds. Raise it.")
    return found
