"""The deterministic limit: the rate equations (5) and (A1), for x = n/K."""

import math
from functools import lru_cache

import numpy as np

from metapop.errors import ConvergenceError
from metapop.model.landscape import Array, Landscape
from metapop.model.process import Model

# Patches linked faster than this differ by less than 1e-10, and the Jacobian would lose its rank.
FASTEST_HOP = 1e10


def kappa_bar(landscape: Landscape) -> float:
    """κ̄, Eq. (2): the capacity of the one patch that very fast migration makes of them all."""
    return landscape.n_patches**2 / float(np.sum(1 / landscape.kappa))


def rate_equations(model: Model, x: Array) -> Array:
    """dx/dt."""
    return _rates(model, model.hops, x)


def fixed_point(model: Model) -> Array:
    """x*, the established population."""
    return _fixed_point(model.landscape, model.mu)


@lru_cache(maxsize=4096)
def _fixed_point(landscape: Landscape, mu: float) -> Array:
    # The rates are concave in x, so Newton's method falls monotonically onto x* from above.
    model = Model(landscape, mu)
    if model.mu == 0:
        return landscape.kappa
    if model.mu == math.inf:
        return np.full(landscape.n_patches, kappa_bar(landscape) / landscape.n_patches)
    hops = np.minimum(model.hops, FASTEST_HOP)
    x = np.full(landscape.n_patches, landscape.kappa.max())
    for _ in range(200):
        step = np.linalg.solve(_jacobian(model, hops, x), _rates(model, hops, x))
        x = x - step
        if np.all(abs(step) < 1e-11 * x):
            x.flags.writeable = False
            return x
    raise ConvergenceError(f"The rate equations did not settle at mu = {model.mu:g}.")


def relaxation_time(model: Model) -> float:
    """t_r: the slowest decay time of a small displacement from x*."""
    jacobian = _jacobian(model, np.minimum(model.hops, FASTEST_HOP), fixed_point(model))
    return -1 / float(np.linalg.eigvalsh(jacobian)[-1])


@lru_cache(maxsize=32)
def mixing_rates(landscape: Landscape) -> Array:
    """The N − 1 rates, per unit of μ, at which migration evens out the patches, slowest first."""
    laplacian = np.diag(landscape.M.sum(axis=1)) - landscape.M
    return np.maximum(np.linalg.eigvalsh(laplacian)[1:], 1e-300)


def established(model: Model, K: float) -> np.ndarray:
    """The state from which T is counted: n_i = max(1, round(K·x_i*))."""
    # Rounding first keeps the last bits of x* from deciding a tie such as 12.5.
    return np.rint(np.round(K * fixed_point(model), 9)).clip(1, 1e14).astype(np.int64)


def _rates(model: Model, hops: Array, x: Array) -> Array:
    local = sum(reaction.change * reaction.flux(x) for reaction in model.reactions)
    return local + np.sum(hops * (x - x[:, None]), axis=1)


def _jacobian(model: Model, hops: Array, x: Array) -> Array:
    local = sum(r.change * r.takes * r.flux(x) / x for r in model.reactions)
    return hops + np.diag(local - hops.sum(axis=1))
