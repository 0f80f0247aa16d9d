"""The reactions and their rates. Every solver reads them from here."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metapop.model.landscape import Array, Landscape


@dataclass(frozen=True)
class Reaction:
    """Within a patch, `takes` individuals become `gives`.

    With n individuals in patch i it happens at the rate constant_i · C(n, takes) / K^(takes − 1).
    The solvers allow `takes` of 1 or 2, and a change of at most two individuals.
    """

    takes: int
    gives: int
    constant: Array

    @property
    def change(self) -> int:
        return self.gives - self.takes

    def flux(self, x: Array) -> Array:
        """The rate divided by K, at x = n/K and large K."""
        return self.constant * x**self.takes / math.factorial(self.takes)

    def coefficients(self, K: float) -> tuple[Array, Array]:
        """(a, b) such that the rate is n·(a + b·(n − 1))."""
        zero = np.zeros_like(self.constant)
        return (self.constant, zero) if self.takes == 1 else (zero, self.constant / (2 * K))


class Channels(NamedTuple):
    """Every kind of event, sorted by the patch `source` in which it starts.

    Channel c fires at the rate n·(linear_c + quadratic_c·(n − 1)), with n individuals at its
    source. It changes their number by change_c, and adds one to patch target_c unless that is −1.
    """

    source: np.ndarray
    target: np.ndarray
    change: np.ndarray
    linear: Array
    quadratic: Array


@dataclass(frozen=True)
class Model:
    """The stochastic process on a landscape at the migration rate μ."""

    landscape: Landscape
    mu: float

    @cached_property
    def reactions(self) -> tuple[Reaction, ...]:
        kappa = self.landscape.kappa
        birth = Reaction(takes=1, gives=2, constant=np.ones_like(kappa))
        annihilation = Reaction(takes=2, gives=0, constant=1 / kappa)
        return birth, annihilation

    @cached_property
    def hops(self) -> Array:
        """The rate at which one individual moves from patch i to patch j."""
        return self.mu * self.landscape.M

    @cached_property
    def generator(self) -> Array:
        """The generator of one individual's walk: `hops`, with rows that sum to zero."""
        return self.hops - np.diag(self.hops.sum(axis=1))

    def channels(self, K: float) -> Channels:
        patches = np.arange(self.landscape.n_patches)
        nowhere = np.full_like(patches, -1)
        i, j = np.nonzero(self.hops)
        kinds = [
            (patches, nowhere, np.full_like(patches, reaction.change), *reaction.coefficients(K))
            for reaction in self.reactions
        ]
        kinds.append((i, j, np.full_like(i, -1), self.hops[i, j], np.zeros(len(i))))
        columns = [np.concatenate(column) for column in zip(*kinds, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return Channels(*(column[order] for column in columns))
