"""What a projection matrix A = U + F says of an uncrowded population (Caswell, Matrix Population
Models, 2001). U holds survival and F fecundity, from column to row."""

import math

import numpy as np

from metapop.model.links import Array

IMMORTAL = 1 - 1e-9  # a yearly survival that is 1 but for rounding


def dominant(A: Array) -> tuple[float, Array]:
    """The largest real eigenvalue, and an eigenvector of it that is not negative and sums to 1."""
    if len(A) == 1:
        return float(A[0, 0]), np.ones(1)
    rate = max(float(np.linalg.eigvals(A).real.max()), 0.0)
    # Inverse iteration, which stays positive where stages do not all lead to each other.
    inverse = np.linalg.inv((rate + 1e-9 * max(rate, 1)) * np.eye(len(A)) - A) if rate else A
    vector = np.ones(len(A))
    for _ in range(4 if rate else 0):
        vector = abs(inverse @ vector)
        vector /= vector.sum()
    vector[vector < 1e-25] = 0
    return rate, vector / vector.sum()


def elasticities(A: Array) -> Array:
    """∂ln λ/∂ln A_ij. They sum to 1, unless λ is 0."""
    products = A * np.outer(dominant(A.T)[1], dominant(A)[1])
    return products / products.sum() if dominant(A)[0] and products.any() else 0 * A


def net_reproductive_rate(U: Array, F: Array) -> float:
    """R0, the growth in a generation. It is infinite if some parents never die."""
    leads = np.eye(len(U), dtype=bool) | (U > 0)
    for _ in range(len(U).bit_length()):
        leads = leads @ leads
    # Only the stages between a birth and a later birth count.
    used = np.flatnonzero((leads @ F.any(axis=1)) & (F.any(axis=0) @ leads))
    if not len(used):
        return 0.0
    U, F = U[np.ix_(used, used)], F[np.ix_(used, used)]
    if dominant(U)[0] > IMMORTAL:
        return math.inf
    return dominant(F @ np.linalg.inv(np.eye(len(U)) - U))[0]


def looks_transposed(A: Array) -> bool:
    """Whether individuals would mostly step back a stage, and the first feed all the later ones."""
    back, onward = np.diagonal(A, 1)[1:].sum(), np.diagonal(A, -1)[1:].sum()
    return bool(back > 2 * onward and A[2:, 0].sum() >= A[0, 2:].sum())


def generation_time(U: Array, F: Array) -> float:
    """ln R0 / ln λ. Where that is undefined, the mean age of parents, which it tends to at λ = 1
    (Bienvenu and Legendre, Am. Nat. 185, 834)."""
    A, R0 = U + F, net_reproductive_rate(U, F)
    growth = dominant(A)[0]
    if 0 < R0 < math.inf and abs(growth - 1) > 1e-6:
        return math.log(R0) / math.log(growth)
    by_births = float(np.sum(elasticities(A) * F / np.where(A > 0, A, 1)))
    return 1 / by_births if by_births > 1e-12 else math.inf
