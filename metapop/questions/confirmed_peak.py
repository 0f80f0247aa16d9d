"""The highest point of a curve over x = ln μ, located on a quick estimate and confirmed by runs.

The estimate's error changes slowly with x. So a few measurements across its top, and a low
polynomial through their differences from it, give the whole top.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from metapop.errors import ConvergenceError, LimitError
from metapop.model.links import Array
from metapop.questions.noisy_peak import Peak, extent
from metapop.questions.peak import FLAT

STEP = math.log(10) / 2
NODES = 5
TOP = 1.0  # how far below its best the estimate is measured
LEVEL = 0.15  # a rise per STEP that counts as none


def locate(
    estimate: Callable[[float], float], begin: float, span: tuple[float, float], fatal: bool
) -> tuple[Array, Array]:
    """The estimate on a fine grid. The scan spreads from `begin`, until it has fallen or is
    level."""
    from scipy.interpolate import CubicSpline

    known = {begin: estimate(begin)}
    for side, end in ((1, span[1] + 10 * STEP * fatal), (-1, span[0])):
        x, calm = begin, 0
        while side * (end - x) > -STEP / 2 and calm < 2:
            before, x = known[x], x + side * STEP
            try:
                known[x] = estimate(x)
            except (LimitError, ConvergenceError):
                if before > max(known.values()) - TOP and not calm:  # the top may lie ahead
                    raise
                break
            best = max(known.values())
            if known[x] < min(before, best - 2 * TOP - 0.02 * abs(best)):
                break
            calm = (calm + 1) * (abs(known[x] - before) < LEVEL and side > 0 and not fatal)
    for gap in (STEP / 2, STEP / 4):
        top = max(known, key=known.__getitem__)
        for x in (top - gap, top + gap):
            if min(known) < x < max(known):
                with suppress(LimitError, ConvergenceError):
                    known[x] = estimate(x)
    nodes, values = np.transpose(sorted(known.items()))
    grid = np.linspace(nodes[0], nodes[-1], 600)
    return grid, CubicSpline(nodes, values, bc_type="natural")(grid)


def confirm(
    x: Array, rough: Array, measure: Callable[[float], tuple[float, float]]
) -> tuple[Array, Array, Array, Array]:
    """The corrected curve, its error, samples of it, and the runs as rows (x, value, error). Where
    runs are over budget, as they are for very fast migration, the last correction is kept."""
    low, high = extent(x, rough, int(rough.argmax()), rough.max() - TOP)
    high = min(high, x[np.argmax(rough > rough.max() - 2 * FLAT)] + STEP)
    points = _runs(np.linspace(low, high, NODES), x, measure)
    at, value, error = points.T
    gap, inside = value - np.interp(at, x, rough), x.clip(at[0], at[-1])
    draws = gap[:, None] + error[:, None] * np.random.default_rng(0).normal(size=(len(at), 200))
    degree = min(len(at) - 2, 2) if high > low else 0
    fits = np.polyfit(at - low, np.column_stack([gap, draws]), degree, w=1 / error)
    curves = rough + (np.vander(inside - low, degree + 1) @ fits).T
    # Much of an error is an allowance that neighbouring points share, so it does not average out.
    return curves[0], np.interp(x, at, error), curves[1:], points


def _runs(nodes: Array, x: Array, measure: Callable[[float], tuple[float, float]]) -> Array:
    """At least two. If only one node can be measured, its near neighbours get a try."""
    points, refusals = [], []

    def attempt(at: float) -> None:
        try:
            points.append((at, *measure(at)))
        except (LimitError, ConvergenceError) as reason:
            refusals.append(reason)

    for at in nodes:
        attempt(at)
    if len(points) == 1:
        near = points[0][0] + (nodes[1] - nodes[0]) * np.array([-0.5, 0.5])
        for at in near[(x[0] <= near) & (near <= x[-1])]:
            attempt(at)
    if len(points) < 2:
        raise refusals[-1]
    return np.array(sorted(points))


def believed(x: Array, curve: Array, runs: Array, bar: float) -> Array:
    """The curve, cut off at what the runs show. The estimate has bumps of its own beyond them.

    It rises above `bar`, the better end, only if some run does so by three errors.
    """
    at, value, error = runs.T
    inside = x.clip(at[0], at[-1])
    top = np.interp(inside, x, curve).max() if (value - 3 * error > bar).any() else bar
    return np.minimum(curve, top) - 1e-9 * abs(x - inside)  # a tie goes to a measured rate


def levelled(curve: Array, fast_end: float, doubt: float) -> Array:
    """If an estimate levels off, whatever it has above the fast end is its own error."""
    level = curve[-1] > curve.max() - max(FLAT, 2 * doubt)
    return curve - level * max(curve.max() - fast_end, 0)


def judge(
    x: Array, curve: Array, spread: float, ends: dict[float, tuple[float, float]], doubt: float
) -> Peak:
    """The top of the curve, unless it beats the better of the `ends` by no more than its `doubt`.

    `spread` is the error of where it is, and `ends` holds the value and error at x = ±∞.
    """
    top, close = int(curve.argmax()), max(FLAT, 2 * doubt)
    end = max(ends, key=lambda end: ends[end][0] - 1e-8 * (end > 0))
    best, (value, error) = float(x[top]), (float(curve[top]), doubt)
    if value - ends[end][0] < 2 * math.hypot(doubt, ends[end][1]) + 1e-8:
        best, (value, error) = end, ends[end]
    floor = curve[top] - close
    if math.isinf(best):
        near = np.flatnonzero(curve >= value - close)
        reach = (x[near[0]] if best > 0 else x[near[-1]]) if len(near) else best
        return Peak(best, 0.0, min(best, reach), max(best, reach), best, value, error)
    low, high = extent(x, curve, top, floor)
    high = math.inf if high == x[-1] and math.inf in ends and ends[math.inf][0] >= floor else high
    return Peak(best, spread, low, high, best, value, error)
