"""A Gaussian process over sets of actions, which pools the trials of all sets.

It models ln(−ln(1 − risk)) as a sum of effects: of each action, of each pair, of the set itself,
and of the luck that a lot of trials shared. The search is thus Bayesian optimisation.
"""

from typing import NamedTuple

import numpy as np

from metapop.machine import budget
from metapop.model.links import Array
from metapop.questions.decisions.plans.menu import Menu, Sets, labels

STEPS = 8  # of MacKay's fixed point for the variances
FIRST_GUESS = (0.2, 0.02, 0.002, 0.02, 0.02)  # shares of an action, related pair, pair, set, lot
NUGGET = 1e-7
LEAST_NOISE = 0.1  # of the stated variance. Shared luck takes away some of the rest.


class Trial(NamedTuple):
    """A set's risk and its error. The trials of one `lot` of a `round` met the same luck."""

    actions: list[int]
    risk: float
    error: float
    round: int
    lot: int


def score(risk: Array) -> Array:
    return np.log(-np.log1p(-np.clip(risk, 1e-300, 1 - 1e-12)))


class Surrogate:
    """A set x has the score xᵀWx, and any effect of its own. `prior` holds the variances of W."""

    def __init__(self, menu: Menu, trials: list[Trial]) -> None:
        sets, *numbers = zip(*trials, strict=True)
        risk, error, rounds, lots = map(np.array, numbers)
        risk, self.X = np.minimum(risk, 1 - error / 2 - 1e-9), menu.of(sets)
        self.y, n = score(risk) - score(risk).mean(), len(menu.actions)
        noise = (error / ((1 - risk) * -np.log1p(-risk))) ** 2
        patterns = np.eye(n), np.triu(menu.related, 1), np.triu(np.ones((n, n)), 1)
        # Each kind of effect is a set of independent normal numbers. A trial has these of them.
        kinds = [self.X[:, i] & self.X[:, j] for i, j in map(np.nonzero, patterns)]
        kinds += [same_set := _groups(labels(self.X)), same_lot := _groups(rounds + 1j * lots)]
        kernels = np.array([(1.0 * kind) @ kind.T for kind in kinds] + [np.diag(noise)])
        variances, self.inverse = _likeliest(kernels, self.y)
        of_set, of_lot, of_noise = variances[3:]
        self.prior = np.tensordot(variances[:3], patterns, 1)
        self.rest = np.hstack([of_set**0.5 * same_set, of_lot**0.5 * same_lot])
        self.noise, self.tried = of_noise * noise, np.unique(labels(self.X))
        self.own = of_set * (self.inverse @ self.y) @ same_set

    def mean(self) -> Array:
        return self._fitted(self.y)

    def sample(self, rng: np.random.Generator) -> Array:
        """A W from the posterior, by Matheron's rule."""
        W = rng.normal(0, np.sqrt(self.prior))
        made = _effects(W, self.X) + self.rest @ rng.standard_normal(self.rest.shape[1])
        return W + self._fitted(self.y - made - rng.normal(0, np.sqrt(self.noise)))

    def scores(self, W: Array, X: Sets) -> Array:
        place = np.searchsorted(self.tried, labels(X)).clip(max=len(self.tried) - 1)
        return _effects(W, X) + self.own[place] * (self.tried[place] == labels(X))

    def _fitted(self, y: Array) -> Array:
        return self.prior * (self.X.T * (self.inverse @ y) @ self.X)


def _likeliest(kernels: Array, y: Array) -> tuple[Array, Array]:
    """The weights of the kernels in the covariance of y, and its inverse."""
    from scipy.linalg import inv

    budget.spend(STEPS * (6e-11 * len(y) ** 3 + 3e-8 * len(y) ** 2))
    fixed = y.var() + 1 + NUGGET * np.eye(len(y))  # the mean is free
    better = np.append(y.var() * np.array(FIRST_GUESS), 1)
    for _ in range(STEPS):
        weights, inverse = better, inv(np.tensordot(better, kernels, 1) + fixed)
        alpha = inverse @ y
        ratios = (kernels @ alpha @ alpha + 1e-12) / (np.tensordot(kernels, inverse) + 1e-12)
        better = np.maximum(weights * ratios.clip(0.1, 10), [0, 0, 0, 0, 0, LEAST_NOISE])
    return weights, inverse


def _effects(W: Array, X: Sets) -> Array:
    return np.sum(X @ W * X, axis=1)


def _groups(keys: np.ndarray) -> np.ndarray:
    return keys[:, None] == np.unique(keys)
