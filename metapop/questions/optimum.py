"""The migration rate μ* at which the population lasts longest."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from metapop import theory
from metapop.errors import LimitError
from metapop.model.landscape import Array, Landscape
from metapop.model.meanfield import mixing_rates
from metapop.solvers import methods
from metapop.solvers.crossover import validity
from metapop.solvers.master import cost as master
from metapop.solvers.point import MAX_MU, Cost, Options, Point

METHODS = ("auto", "master", "qsd", "crossover")
PER_DECADE = 3
PRECISION = 1e-4  # of ln μ*
TIE = 1e-8  # a peak must beat both ends by more than the error of ln T
ON_A_STEP = (
    "T is so short that it jumps where the starting numbers round to the next individual, and "
    "this optimum sits on such a jump. The method 'qsd' does not depend on the start."
)


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """`kind` is "interior", "zero" (migration only hurts) or "infinite" (it only helps).

    `mu_star` is then 0 or infinity, and `ln_T` is the limit there. `mu_star_error` is that of
    the search or the sampling, not of the theory. `message` is empty unless there is a caveat.
    """

    mu_star: float
    mu_star_error: float
    ln_T: float
    kind: str
    method: str
    message: str = ""


def plan(landscape: Landscape, K: float, method: str, options: Options) -> tuple[str, Cost]:
    """The method that will run, and its cost. Raises LimitError if there is none."""
    reasons = []
    for name in ("master", "crossover") if method == "auto" else (method,):
        try:
            cost = _predict(landscape, K, name)
            cost.require_within(options.budget)
            return name, cost
        except LimitError as error:
            reasons.append(f"'{name}' cannot find this optimum. {error}")
    raise LimitError(" ".join([*reasons, "Scan mu with the method 'auto' instead."]))


def find(landscape: Landscape, K: float, method: str, options: Options) -> Optimum:
    method = plan(landscape, K, method, options)[0]
    if method == "crossover":
        return _from_theory(landscape, K, options)

    @cache
    def ln_T(ln_mu: float) -> float:
        return methods.solve(Point(landscape, K, math.exp(ln_mu)), method, options).ln_T

    end = _best_end(ln_T(-math.inf), ln_T(math.inf), method)
    if landscape.n_patches == 1:
        return end
    peaks = []
    if _theory_holds(landscape, K):
        from metapop.solvers.crossover.solve import mu_star_times_K

        near = math.log(mu_star_times_K(landscape)[0] / K) + np.array([-0.4, 0, 0.4])
        peaks = _peaks(ln_T, near)
    if not any(ln_T(peak) > end.ln_T + TIE for peak in peaks):
        peaks = _peaks(ln_T, _extended(ln_T, list(_scan(landscape, K).round(12)), end.ln_T))
    best = max(peaks, key=ln_T, default=-math.inf)
    if ln_T(best) <= end.ln_T + TIE:
        return end
    mu = math.exp(best)
    below, above = (Point(landscape, K, mu * factor).start for factor in (0.998, 1.002))
    on_a_step = method == "master" and ln_T(best) < 15 and (below != above).any()
    return Optimum(
        mu_star=mu,
        mu_star_error=PRECISION * mu,
        ln_T=ln_T(best),
        kind="interior",
        method=method,
        message=ON_A_STEP if on_a_step else "",
    )


def _predict(landscape: Landscape, K: float, method: str) -> Cost:
    if method == "crossover":
        if landscape.n_patches > methods.MAX_PATCHES:
            raise LimitError(f"It takes at most {methods.MAX_PATCHES} patches.")
        each = validity.integration_cost(landscape)
        return Cost(0.1 + 6 * each.seconds, each.memory_gb)
    each = master.predict(Point(landscape, K, 1 / K), keep_factors=method == "qsd")
    solves = 8 if _theory_holds(landscape, K) else len(_scan(landscape, K)) + 10
    return Cost(solves * each.seconds, each.memory_gb)


def _theory_holds(landscape: Landscape, K: float) -> bool:
    """Whether the crossover theory, whose curve has one peak, can be trusted to locate it."""
    if theory.slope(landscape) >= -1e-12:
        return False
    roughly = Point(landscape, K, validity.rough_optimum(landscape) / K)
    return validity.expected_error(roughly) < validity.WARN


def _scan(landscape: Landscape, K: float) -> Array:
    """Values of ln μ, from where immigrants are rare to where the patches are well mixed."""
    M = landscape.M
    if len(M) == 1:
        return np.zeros(0)
    high = min(1e3 / mixing_rates(landscape)[0], MAX_MU)
    low = min(0.01 / (M @ np.maximum(K * landscape.kappa, 1)).max(), high / 1e3)
    return np.linspace(math.log(low), math.log(high), round(PER_DECADE * math.log10(high / low)))


def _extended(ln_T: Callable[[float], float], grid: list[float], ends: float) -> Array:
    """The scan, carried on for as long as its outermost point beats its neighbour and both ends."""
    for _ in range(2):
        while ln_T(grid[-1]) > max(ln_T(grid[-2]), ends + TIE):
            grid.append(round(2 * grid[-1] - grid[-2], 12))
        grid.reverse()
    return np.array(grid)


def _peaks(ln_T: Callable[[float], float], grid: Array) -> list[float]:
    """Every local maximum on the grid, refined by Brent's method."""
    from scipy.optimize import minimize_scalar

    def refine(bracket: Array) -> float:
        # Brent's tolerance is relative, so the search runs about 1, not about ln μ.
        shift = bracket[1] - 1
        found = minimize_scalar(
            lambda x: -ln_T(round(x + shift, 12)), tuple(bracket - shift), tol=PRECISION
        )
        return round(found.x + shift, 12)

    values = np.array([ln_T(round(x, 12)) for x in grid])
    rise = np.diff(values)
    tops = (rise[:-1] > 0) & (rise[1:] < 0) & (np.maximum(rise[:-1], -rise[1:]) > TIE)
    return [refine(grid[k : k + 3]) for k in np.flatnonzero(tops)]


def _best_end(at_zero: float, at_infinity: float, method: str) -> Optimum:
    mu, kind = (math.inf, "infinite") if at_infinity > at_zero + TIE else (0.0, "zero")
    ln_T = at_infinity if mu else at_zero
    return Optimum(mu_star=mu, mu_star_error=0.0, ln_T=ln_T, kind=kind, method=method)


def _from_theory(landscape: Landscape, K: float, options: Options) -> Optimum:
    from metapop.solvers.crossover.solve import mu_star_times_K

    # Both ends are problems of lone patches, which are cheap at any number of them.
    brief = replace(options, budget=Cost(5, 1))
    ends = (Point(landscape, K, mu).finite() for mu in (0.0, math.inf))
    zero, infinity = (methods.solve(point, "auto", brief).ln_T for point in ends)
    end = _best_end(zero, infinity, "crossover")
    c, error = mu_star_times_K(landscape)
    if c == math.inf:  # equal patches
        return end
    try:
        peak = methods.solve(Point(landscape, K, c / K), "crossover", options)
    except LimitError as limit:
        raise LimitError(
            f"At large K, mu*·K tends to {c:.4g}. Here that would mean mu* = {c / K:.3g}. {limit}"
        ) from None
    if peak.ln_T <= end.ln_T:
        return replace(end, message=peak.message)
    return Optimum(
        mu_star=c / K,
        mu_star_error=error / K,
        ln_T=peak.ln_T,
        kind="interior",
        method="crossover",
        message=peak.message,
    )
