"""The highest point of a curve over x = ln μ that is known only from noisy measurements.

A coarse scan finds the top, further points around it are smoothed by Gaussian-process regression,
and new runs then judge the top against both ends. Being new, they do not share the luck that may
have made it look highest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from metapop.errors import LimitError
from metapop.model.links import Array
from metapop.questions.peak import FLAT

STEP = math.log(10) / 2
ROUNDS, POINTS = 2, 6
SURE = 3.0  # errors by which a peak must beat both ends
NEAR = 0.3  # how far below the top the further points reach

# A value and its standard error, from new runs at x with this target error.
Measure = Callable[[float, float], tuple[float, float]]


@dataclass(frozen=True)
class Peak:
    """The best `x`, which may be ±∞, and the range from `low` to `high` that is as good.

    `value` was measured at `at`, which differs from `x` where the fastest rate stands for +∞.
    """

    x: float
    x_error: float
    low: float
    high: float
    at: float
    value: float
    error: float


def search(measure: Measure, span: tuple[float, float], error: float, fast_end: str) -> Peak:
    """`fast_end` is "known" if x = ∞ can be measured, "fatal" if it is −∞, and else "unknown"."""
    coarse = max(error, min(3 * error, 0.15))
    ends = {-math.inf: measure(-math.inf, coarse)}
    points = _scan(measure, span, coarse, ends[-math.inf][0], fast_end == "fatal")
    fastest = math.inf if fast_end == "known" else points[-1][0]
    ends[fastest] = measure(fastest, coarse) if fast_end == "known" else points[-1][1:]
    for _ in range(ROUNDS):
        x, mean, _ = _smooth(points)
        low, high = extent(x, mean, int(mean.argmax()), mean.max() - NEAR)
        points += [(at, *measure(at, error)) for at in np.linspace(low, high, POINTS)]

    x, mean, covariance = _smooth(points)
    top = int(mean.argmax())
    value, spread = measure(x[top], error / 2)
    for end, (height, doubt) in ends.items():
        if value - height < 2 * SURE * math.hypot(spread, doubt):
            ends[end] = measure(end, error / 2)
    at, floor = x[top], mean[top] - max(FLAT, 2 * spread)
    if any(value - height < SURE * math.hypot(spread, doubt) for height, doubt in ends.values()):
        (slow, slow_error), (fast, fast_error) = ends.values()
        better = fast - slow > math.hypot(slow_error, fast_error)
        at, top = (fastest, len(x) - 1) if better else (-math.inf, 0)
        value, spread = ends[at]
        floor = value - max(FLAT, 2 * spread)
    low, high = extent(x, mean, top, floor)
    low = -math.inf if low == x[0] and ends[-math.inf][0] >= floor else low
    high = math.inf if high == x[-1] and ends[fastest][0] >= floor and fast_end != "fatal" else high
    if at in ends:
        best = at if at < fastest or fast_end == "fatal" else math.inf
        reached = mean[top] >= floor
        return Peak(
            best, 0.0, low if reached else best, high if reached else best, at, value, spread
        )
    curves = np.random.default_rng(0).multivariate_normal(
        mean, covariance, 200, check_valid="ignore"
    )
    return Peak(at, float(x[curves.argmax(axis=1)].std()), low, high, at, value, spread)


def _scan(
    measure: Measure, span: tuple[float, float], error: float, at_zero: float, fatal: bool
) -> list[tuple[float, float, float]]:
    points: list[tuple[float, float, float]] = []
    x, best, last = span[0], at_zero, at_zero
    # Where migrants die, the curve must come down in the end, however well mixed the patches are.
    while (x < span[1] + STEP or fatal) and not (fatal and last < best - 1 and len(points) > 2):
        try:
            points.append((x, *measure(x, error)))
        except LimitError:
            if len(points) < 3 or last > best - 0.5:  # the top may lie ahead
                raise
            break
        x, last = x + STEP, points[-1][1]
        best = max(best, last)
        if fatal and x > span[1] + 10 * STEP:
            break
    while points[0][1] == best and best > at_zero + 2 * NEAR:
        points.insert(0, (points[0][0] - STEP, *measure(points[0][0] - STEP, error)))
        best = max(best, points[0][1])
    return points


def _smooth(points: list[tuple[float, float, float]]) -> tuple[Array, Array, Array]:
    """A fine grid, and the mean and covariance of the curve on it, under the likeliest kernel."""
    x, y, error = np.transpose(points)
    grid, level = np.linspace(x.min(), x.max(), 300), y.max()
    # The cliffs far below the top must not set how smooth the top is.
    noise, y = np.diag(error**2 + (0.1 * (level - y - NEAR).clip(0)) ** 2), y - level

    def kernel(a: Array, b: Array, height: float, length: float) -> Array:
        r = math.sqrt(5) * abs(a[:, None] - b) / length
        return height**2 * (1 + r + r**2 / 3) * np.exp(-r) + 1  # Matérn's, plus an offset

    def misfit(shape: tuple[float, float]) -> float:
        prior = kernel(x, x, *shape) + noise
        return y @ np.linalg.solve(prior, y) + np.linalg.slogdet(prior)[1]

    shape = min(product(np.geomspace(0.1, 30, 11), np.geomspace(1, 16, 9)), key=misfit)
    across = kernel(grid, x, *shape)
    gain = np.linalg.solve(kernel(x, x, *shape) + noise, across.T).T
    return grid, level + gain @ y, kernel(grid, grid, *shape) - gain @ across.T


def extent(x: Array, y: Array, start: int, floor: float) -> tuple[float, float]:
    """The stretch around x[start] in which y stays above the floor."""
    below = np.flatnonzero(y < floor)
    first, last = below[below < start].max(initial=-1), below[below > start].min(initial=len(x))
    return float(x[first + 1]), float(x[last - 1])
