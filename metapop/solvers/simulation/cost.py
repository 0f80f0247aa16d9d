"""What a simulation will cost. That needs a rough T, which comes from closed forms."""

import math

import numpy as np

from metapop import theory
from metapop.errors import LimitError
from metapop.model.clusters import parts
from metapop.model.meanfield import fixed_point, kappa_bar, mixing_rates
from metapop.solvers.point import Cost, Point
from metapop.solvers.wkb import cost as wkb_cost

MAX_CHANNELS_IN_LANES = 80  # beyond, one replica at a time is faster
SLOWEST_RECOLONISATION = 0.1
FEWEST = 0.5
MAX_NUMBERS = 4_000_000  # particles × patches that splitting holds at once
OVERRUN = 3  # a run is stopped at this multiple of its budget


def in_lanes(point: Point) -> bool:
    return _channels(point) <= MAX_CHANNELS_IN_LANES


def replicas(error: float) -> int:
    """Lifetimes are nearly exponential, so their standard deviation is their mean.

    The margin covers the scatter of its estimate: a second round would mostly wait for stragglers.
    """
    return max(32, math.ceil((1 + 4 * error) / error**2))


def event_limit(point: Point, budget: Cost, lanes: bool) -> float:
    """A limit in events, not seconds, so that the same seed gives the same outcome anywhere."""
    return OVERRUN * budget.seconds / _seconds_per_event(point, lanes)


def predict_plain(point: Point, count: int, sampled: bool = False) -> Cost:
    point = _populated(point)
    lanes = in_lanes(point) and not sampled
    T = math.exp(min(rough_ln_T(point), 600))
    # Lanes stand idle while the last replicas finish.
    return Cost(predict_trajectory(point, (count + 30 * lanes) * T, lanes).seconds, 3e-8 * count)


def predict_trajectory(point: Point, duration: float, lanes: bool = False) -> Cost:
    return Cost(1e-3 + duration * _event_rate(point) * _seconds_per_event(point, lanes))


def predict_splitting(point: Point, error: float) -> Cost:
    point = _populated(point)
    slowest = slowest_recolonisation(point)
    if slowest < SLOWEST_RECOLONISATION:
        raise LimitError(
            f"An emptied patch gets only {slowest:.2g} immigrants per generation, and splitting "
            f"needs {SLOWEST_RECOLONISATION:g}: below that, patches die one at a time."
        )
    levels = 3 + point.K * _rough_action(point)
    effort = min(error, 0.09) ** -2 + 40
    events = 14 * levels * _event_rate(point) * (1 + 1 / slowest) * effort
    guide = wkb_cost.predict(point.model)
    seconds = guide.seconds + events * (1 + levels / 40) * _seconds_per_event(point, False)
    numbers = point.landscape.n_patches * levels * effort / 4
    return Cost(seconds, guide.memory_gb + 16e-9 * min(numbers, MAX_NUMBERS))


def slowest_recolonisation(point: Point) -> float:
    if point.landscape.n_patches == 1:
        return math.inf
    return point.mu and float(point.mu * point.K * parts(point.landscape)[1].min())


def rough_ln_T(point: Point) -> float:
    """One pooled patch, less a factor for each way in which patches can die out of step.

    The constants are fits to 240 cases with ln T below 18, which they meet within about 1.
    """
    landscape, K, mu = point.landscape, point.K, point.mu
    largest = int(np.argmax(landscape.kappa))
    leaving = mu * landscape.M[largest].sum()
    alone = _ln_lifetime(K * landscape.kappa[largest] / (1 + 0.6 * leaving))
    alone += math.log1p(0.06 * math.log(landscape.n_patches))
    if mu == 0 or landscape.n_patches == 1:
        return alone
    ln_mixing = math.log(mu) + np.log(mixing_rates(landscape))
    typical = K * math.exp(np.log(landscape.kappa).mean())
    ln_spread = np.logaddexp(np.logaddexp(0, -ln_mixing), -2 * ln_mixing - math.log(28 * typical))
    together = _ln_lifetime(K * _rough_action(point) / theory.ONE_PATCH_ACTION)
    return float(
        np.logaddexp(alone, together - 0.62 * typical / (typical + 0.37) * ln_spread.sum())
    )


def _populated(point: Point) -> Point:
    """With next to no room, T comes from births so rare that the error bar would miss them."""
    point = point.finite()
    if point.K * fixed_point(point.model).sum() < FEWEST:
        raise LimitError(f"The patches together hold fewer than {FEWEST:g} individuals.")
    return point


def _ln_lifetime(capacity: float) -> float:
    capacity = max(capacity, 1)
    return min(1.2 / capacity, 0.3, capacity - 1.5) - float(theory.lone_patch_ln_rate(capacity))


def _rough_action(point: Point) -> float:
    """A Padé form through Eqs. (3), (4) and (20)."""
    landscape = point.landscape
    fast = theory.action_fast_migration(landscape)
    gap = max(theory.action_slow_migration(landscape) - fast, 1e-300)
    return fast + gap * (gap / (gap + abs(theory.slope(landscape)) * point.mu))


def _event_rate(point: Point) -> float:
    landscape = point.landscape
    leaving = point.mu * landscape.M.sum(axis=1)
    x = (landscape.kappa + leaving * kappa_bar(landscape) / landscape.n_patches) / (1 + leaving)
    return float(np.maximum(point.K * x, 0.5) @ (1.5 + leaving))


def _channels(point: Point) -> int:
    links = int(np.count_nonzero(point.landscape.M)) if point.mu else 0
    return 2 * point.landscape.n_patches + links


def _seconds_per_event(point: Point, lanes: bool) -> float:
    if lanes:
        pair = point.landscape.n_patches == 2 and point.mu > 0
        return 1.6e-9 if pair else 1e-9 * (0.5 + 0.5 * _channels(point))
    return 1e-9 * (20 + 7 * math.log2(point.landscape.n_patches))
