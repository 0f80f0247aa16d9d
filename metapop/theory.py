"""The closed forms of the paper, by its equation numbers. An action S stands for ln T / K."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import ConvergenceError, LimitError
from metapop.model.landscape import Landscape
from metapop.model.links import Array

__all__ = [
    "action_fast_migration",
    "action_slow_migration",
    "action_without_migration",
    "chi",
    "hamiltonian",
    "kappa_bar",
    "one_patch_instanton",
    "optimal_shifts",
    "overlap",
    "slope",
    "slow_hamiltonian",
]

LN2 = math.log(2)
ONE_PATCH_ACTION = 2 * (1 - LN2)


def kappa_bar(landscape: Landscape) -> float:
    """κ̄, Eq. (2): the capacity of the one patch that very fast migration makes of them all."""
    return landscape.n_patches**2 / float(np.sum(1 / _two_way(landscape).kappa))


def action_without_migration(landscape: Landscape) -> float:
    """Eq. (1), at μ = 0 exactly: the largest patch outlives the others."""
    return ONE_PATCH_ACTION * float(landscape.kappa.max())


def action_fast_migration(landscape: Landscape) -> float:
    """Eq. (3), as μ → ∞: the action of the slow Hamiltonian, one patch of capacity κ̄."""
    return ONE_PATCH_ACTION * kappa_bar(landscape)


def action_slow_migration(landscape: Landscape) -> float:
    """Eq. (4), as μ → 0: all patches must die together."""
    return ONE_PATCH_ACTION * float(_two_way(landscape).kappa.sum())


def hamiltonian(landscape: Landscape, mu: float, x: ArrayLike, p: ArrayLike) -> Array:
    """H(x, p), Eq. (11), with patches on the last axis of x and p."""
    x, p, links = np.asarray(x, float), np.asarray(p, float), landscape.links
    local = x * np.expm1(p) + x**2 / (2 * landscape.kappa) * np.expm1(-2 * p)
    i, j = links.source, links.target
    return local.sum(axis=-1) + mu * (x[..., i] * np.expm1(p[..., j] - p[..., i])) @ links.weight


def slow_hamiltonian(landscape: Landscape, Q: ArrayLike, P: ArrayLike) -> Array:
    """Eq. (18) without its factor ε: the total population Q under fast migration."""
    Q, P = np.asarray(Q), np.asarray(P)
    return Q * np.expm1(P) + Q**2 / (2 * kappa_bar(landscape)) * np.expm1(-2 * P)


def one_patch_instanton(t: ArrayLike) -> tuple[Array, Array]:
    """q(t) and p(t), Eq. (13)."""
    p = -np.logaddexp(0, t)
    return 2 * np.exp(p - np.logaddexp(LN2, t)), p


def lone_patch_ln_rate(capacity: ArrayLike) -> Array:
    """ln of the extinction rate, with its prefactor, of a lone patch of large capacity κK."""
    capacity = np.asarray(capacity)
    return 0.5 * np.log(capacity / (4 * np.pi)) - ONE_PATCH_ACTION * capacity


def overlap(tau: ArrayLike) -> Array:
    """I(τ) of the appendix, as 2 ln 2 − u/(e^u − 1) with u = τ − ln 2, which is not 0/0 there."""
    return overlap_derivatives(tau)[0]


def overlap_derivatives(tau: ArrayLike) -> tuple[Array, Array, Array]:
    """I, I′ and I″. I″ is negative everywhere."""
    u = np.asarray(tau, float) - LN2
    small = abs(u) < 1e-2
    a = np.where(small, 1, abs(u))
    m = np.exp(-a) / -np.expm1(-a)  # 1/(e^a − 1)
    # B(u) = u/(e^u − 1) is found at a = |u|, and B(−a) = B(a) + a.
    slope = m * (1 - a * (1 + m))
    B = np.where(small, 1 - u / 2 + u**2 / 12 - u**4 / 720, a * m + np.maximum(-u, 0))
    B1 = np.where(small, -0.5 + u / 6 - u**3 / 180, np.where(u > 0, slope, -1 - slope))
    B2 = np.where(small, 1 / 6 - u**2 / 60, m * (1 + m) * (a * (1 + 2 * m) - 2))
    return 2 * LN2 - B, -B1, -B2


def chi(landscape: Landscape, shifts: ArrayLike) -> Array:
    """χ = Σ_ij κ_i M_ij I(τ_j − τ_i), Eqs. (15) and (20), for shifts[..., i] = τ_i."""
    i, j = np.nonzero(_two_way(landscape).M)
    tau = np.asarray(shifts, float)
    return overlap(tau[..., j] - tau[..., i]) @ (landscape.kappa[i] * landscape.M[i, j])


@lru_cache(maxsize=32)
def optimal_shifts(landscape: Landscape) -> Array:
    """τ*: the time shifts that maximise χ, with τ_1 = 0. χ is concave, so they are unique."""
    weight = landscape.kappa[:, None] * _two_way(landscape).M
    tau = np.zeros(landscape.n_patches)
    for _ in range(500):
        value, first, second = (weight * d for d in overlap_derivatives(tau - tau[:, None]))
        gradient = (first - first.T).sum(axis=0)
        stiffness = -(second + second.T)
        # The slight excess on the diagonal takes out the common shift, on which χ does not depend.
        hessian = np.diag(stiffness.sum(axis=0) * (1 + 1e-12) + 1e-300) - stiffness
        step = np.linalg.solve(hessian, gradient)
        step -= step[0]
        if gradient @ step <= 1e-20 * weight.sum():
            break
        step /= max(1, abs(step).max() / 2)
        while chi(landscape, tau + step) < value.sum() - 1e-13 * weight.sum():
            step /= 2
        tau = tau + step
    else:
        raise ConvergenceError("The time shifts of Eq. (20) did not settle.")
    tau.flags.writeable = False
    return tau


@lru_cache(maxsize=32)
def slope(landscape: Landscape) -> float:
    """dS/dμ as μ → 0, Eq. (20)."""
    return -float(chi(landscape, optimal_shifts(landscape)))


def _two_way(landscape: Landscape) -> Landscape:
    if landscape.features:
        raise LimitError("The paper's closed forms do not hold for directed links. Use 'wkb'.")
    return landscape
