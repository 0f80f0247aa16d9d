"""Plain simulation: the mean lifetime to a target error, sampled lifetimes, and trajectories."""

import math

import numpy as np

from metapop.errors import LimitError
from metapop.model.landscape import Array
from metapop.solvers.point import Extinction, Options, Point
from metapop.solvers.simulation import cost, kernels


def mean_time(point: Point, options: Options) -> Extinction:
    """Replicas are added until the error is met, and every one that starts is run to its end."""
    point, rng = point.finite(), np.random.default_rng(options.seed)
    allowed = cost.event_limit(point, options.budget, cost.in_lanes(point))
    times, wanted = np.zeros(0), cost.replicas(options.error)
    while True:
        more, events = mean_lifetimes(point, seeds(rng, wanted - len(times)), allowed)
        times, allowed = np.append(times, _whole(more)), allowed - events
        error = float(times.std(ddof=1) / times.mean() / math.sqrt(len(times)))
        if error <= options.error:
            return Extinction(ln_T=math.log(times.mean()), ln_T_error=error, method="ssa")
        wanted = math.ceil(1.05 * len(times) * (error / options.error) ** 2)


def mean_lifetimes(point: Point, seeds: np.ndarray, max_events: float) -> tuple[Array, float]:
    """Sums of mean waiting times, whose mean is T, and the number of events that they took."""
    if not cost.in_lanes(point):
        return kernels.lifetimes(process(point), point.start, seeds, False, max_events)
    return kernels.lifetimes_in_lanes(point.model.channels(point.K), point.start, seeds, max_events)


def sampled_lifetimes(point: Point, count: int, options: Options) -> Array:
    point, rng = point.finite(), np.random.default_rng(options.seed)
    allowed = cost.event_limit(point, options.budget, lanes=False)
    return _whole(
        kernels.lifetimes(process(point), point.start, seeds(rng, count), True, allowed)[0]
    )


def trajectory(point: Point, times: Array, options: Options) -> np.ndarray:
    counter = seeds(np.random.default_rng(options.seed), 1)
    return kernels.snapshots(process(point), point.start, counter, np.diff(times, prepend=0), False)


def process(point: Point, score: Array | None = None) -> kernels.Process:
    c, n = point.model.channels(point.K), point.landscape.n_patches
    first = np.searchsorted(c.source, np.arange(n + 1))
    linear, quadratic = (
        np.concatenate([np.cumsum(own) for own in np.split(values, first[1:-1])])
        for values in (c.linear, c.quadratic)
    )
    table = np.zeros((n, 1)) if score is None else score
    return kernels.Process(first, c.target, c.change, linear, quadratic, table)


def seeds(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.integers(2**64, size=count, dtype=np.uint64)


def _whole(times: Array) -> Array:
    if np.isnan(times).any():
        raise LimitError(
            "The simulation used up max_seconds with replicas still alive, and the mean of the "
            "others would be too short. Raise max_seconds or error, or use 'splitting'."
        )
    return times
