"""Plain simulation: the mean lifetime to a target error, sampled lifetimes, and trajectories."""

import math
from dataclasses import replace

import numpy as np

from metapop.errors import LimitError
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.solvers import deadline, threads
from metapop.solvers.options import Extinction, Options
from metapop.solvers.simulation import cost, histories, lanes
from metapop.solvers.simulation.channels import channels
from metapop.solvers.simulation.stream import seeds

PILOTS = 8
MAX_REPLICAS = 200_000_000


def mean_time(process: Process, options: Options) -> Extinction:
    """Replicas are added until the error is met, and every one that starts is run to its end."""
    process, rng = process.finite(), np.random.default_rng(options.seed)
    allowed = cost.event_limit(process, options.budget, cost.in_lanes(process))
    times, wanted, longest = np.zeros(0), cost.replicas(options.error), 0.0
    if not cost.fitted(process):  # find out early if T is far longer than predicted
        own = seeds(np.random.default_rng(0), PILOTS)
        pilots = mean_lifetimes(_filled(process), own, 2 * allowed * PILOTS / wanted)[0]
        longest = _whole(pilots).mean() * bool(process.features)
    while True:
        deadline.check()
        more, events = mean_lifetimes(process, seeds(rng, wanted - len(times)), allowed)
        times, allowed = np.append(times, _whole(more)), allowed - events
        error = float(times.std(ddof=1) / times.mean() / math.sqrt(len(times)))
        # From a poor start, T may rest on replicas that take hold too rarely to have been seen.
        unseen = longest / times.sum()
        if max(error, unseen) <= options.error:
            return Extinction(ln_T=math.log(times.mean()), ln_T_error=error, method="ssa")
        factor = max((error / options.error) ** 2, min(unseen / options.error, 10))
        wanted = math.ceil(1.05 * len(times) * factor)
        if wanted > MAX_REPLICAS:
            raise LimitError("T rests on a few very long lives. Raise error, or ask for a risk.")


def _filled(process: Process) -> Process:
    if isinstance(process.start, str):
        return process
    full = np.maximum(process.initial, replace(process, start="full").initial)
    return replace(process, start=tuple(full.tolist()))


def mean_lifetimes(process: Process, seeds: np.ndarray, max_events: float) -> tuple[Array, float]:
    """Times whose mean is T, and the number of events that they took. NaN if that is too many."""
    if not cost.in_lanes(process):
        run = histories.simulate(process, seeds, max_events)
        return run.lifetime, run.events
    table, start, shares = channels(process), process.initial, threads.count()
    spent = np.zeros(shares + 1)  # the last is for the alarm

    def share(k: int) -> Array:
        return lanes.lifetimes(table, start, np.array_split(seeds, shares)[k], spent, k, max_events)

    with deadline.alarm(lambda: spent[-1:].fill(np.inf)):
        times = np.concatenate([*threads.spread(share, range(shares), long=True)])
    events = float(spent[:-1].sum())
    return times if events <= max_events else times * np.nan, events


def sampled_lifetimes(process: Process, count: int, options: Options) -> Array:
    process, rng = process.finite(), np.random.default_rng(options.seed)
    allowed = cost.event_limit(process, options.budget, lanes=False)
    return _whole(histories.simulate(process, seeds(rng, count), allowed).lifetime)


def trajectory(process: Process, times: Array, options: Options) -> np.ndarray:
    counter = seeds(np.random.default_rng(options.seed), 1)
    allowed = cost.event_limit(process, options.budget, lanes=False)
    run = histories.simulate(process, counter, allowed, until=times[-1], census=times)
    _whole(run.lifetime)
    return run.numbers


def _whole(times: Array) -> Array:
    if np.isnan(times).any():
        raise LimitError(
            "The simulation cannot end within max_seconds: some replicas were still alive, and the "
            "mean of the others would be too short. Raise max_seconds or error, or ask for the "
            "risk by a given time."
        )
    return times
