"""T from the crossover integral, and the limit of μ*K."""

import math
from functools import lru_cache

import numpy as np

from metapop import theory
from metapop.model.landscape import Landscape
from metapop.solvers.crossover.integral import integrate
from metapop.solvers.crossover.validity import caveat
from metapop.solvers.point import Extinction, Options, Point


def mean_time(point: Point, options: Options) -> Extinction:
    message = caveat(point)
    landscape = point.landscape
    c = point.mu * point.K if landscape.n_patches > 1 else 1.0
    rng = np.random.default_rng(0 if options.seed is None else options.seed)
    Z = integrate(landscape, c, rng, effort=1)
    ln_rate = theory.lone_patch_ln_rate(landscape.kappa * point.K).sum() + Z.ln_Z
    return Extinction(
        ln_T=-float(ln_rate), ln_T_error=Z.ln_Z_error, method="crossover", message=message
    )


@lru_cache(maxsize=32)
def mu_star_times_K(landscape: Landscape) -> tuple[float, float]:
    """The c at which the mean of χ vanishes, and its error. It is infinite for equal patches.

    There c·max χ equals the deficit, which only drifts from N − 1 to half that as c grows, so
    substitution converges fast. The sampling has a fixed seed: c belongs to the landscape.
    """
    peak = -theory.slope(landscape)
    if peak <= 1e-14 * (landscape.kappa @ landscape.M).sum():
        return math.inf, 0.0
    c, rng = 0.6 * (landscape.n_patches - 1) / peak, np.random.default_rng(0)
    for effort in (0.3, 0.3, 1, *[2] * 13):
        Z = integrate(landscape, c, rng, effort)
        change, c, error = abs(Z.deficit / peak - c), Z.deficit / peak, Z.deficit_error / peak
        if change < 1e-10 * c or (effort > 1 and change < 4 * error):
            break
    return c, error + change / 4
