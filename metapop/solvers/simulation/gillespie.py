"""The method `ssa` for T: the mean lifetime of plain runs, to a target error."""

import math
from dataclasses import replace

import numpy as np

from metapop.errors import LimitError
from metapop.machine import budget
from metapop.machine.stream import seeds
from metapop.model.links import Array
from metapop.model.process import Process, as_start
from metapop.solvers.options import Extinction, Options
from metapop.solvers.simulation import choice, cost, lanes

PILOTS = 8
HASTY = 0.035  # of the budget, for the pilots, if a method for rare events stands by
MAX_REPLICAS = 200_000_000
RARELY_HOLDS = "T rests on a few very long lives. Raise error, or ask for a risk."


def mean_time(process: Process, options: Options) -> Extinction:
    """Replicas are added until the error is met, and every one that starts is run to its end."""
    process, rng = process.finite(), np.random.default_rng(options.seed)
    times, wanted, longest = np.zeros(0), cost.replicas(options.error), 0.0
    if not cost.fitted(process):  # find out early if T is far longer than predicted
        with budget.share(min(2 * PILOTS / wanted, 1 if options.last_resort else HASTY)):
            longest = life_once_established(process) * bool(process.features)
    while True:
        times = np.append(times, mean_lifetimes(process, seeds(rng, wanted - len(times))))
        error = float(times.std(ddof=1) / times.mean() / math.sqrt(len(times)))
        unseen = longest / times.sum()
        if max(error, unseen) <= options.error:
            return Extinction(ln_T=math.log(times.mean()), ln_T_error=error, method="ssa")
        factor = max((error / options.error) ** 2, min(unseen / options.error, 10))
        wanted = math.ceil(1.05 * len(times) * factor)
        if wanted > MAX_REPLICAS:
            raise LimitError(RARELY_HOLDS)


def life_once_established(process: Process) -> float:
    """Roughly. From a poor start, T may rest on replicas that take hold too rarely to be seen.

    One more of those would move ln T by this time over the sum of all the lifetimes.
    """
    if not isinstance(process.start, str):
        full = np.maximum(process.initial, replace(process, start="full").initial)
        process = replace(process, start=as_start(full))
    return float(mean_lifetimes(process, seeds(np.random.default_rng(0), PILOTS)).mean())


def mean_lifetimes(process: Process, seeds: np.ndarray) -> Array:
    """Times whose mean is T."""
    try:
        if cost.in_lanes(process):
            return lanes.lifetimes(process, seeds)
        return choice.plain(process).lifetimes(0, seeds)
    except LimitError:
        if budget.room() > 0:
            raise
        raise LimitError(
            "The simulation cannot end within max_seconds: some replicas were still alive, and the "
            "mean of the others would be too short. Raise max_seconds or error, or ask for the "
            "risk by a given time."
        ) from None
