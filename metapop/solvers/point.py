"""One question put to a method, what it may spend, and its answer."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np

from metapop.errors import InputError, LimitError, choice, number
from metapop.model.landscape import Landscape
from metapop.model.meanfield import established, kappa_bar
from metapop.model.process import Model

K_RANGE = (1e-3, 1e15)
MAX_MU = 1e15
ERROR_RANGE = (1e-4, 1.0)
SOLVERS = ("collocation", "shooting", "iteration")
ONE_PATCH = Landscape([1])

Seed = int | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True)
class Point:
    landscape: Landscape
    K: float
    mu: float
    pooled_start: int | None = None

    @cached_property
    def model(self) -> Model:
        return Model(self.landscape, self.mu)

    @cached_property
    def start(self) -> np.ndarray:
        """The numbers in each patch from which T is counted."""
        if self.pooled_start is None:
            return established(self.model, self.K)
        return np.array([self.pooled_start])

    def finite(self) -> "Point":
        """The same process at a finite μ: at μ = ∞ the patches are exactly one, of capacity κ̄K."""
        if self.mu < math.inf:
            return self
        capacity = kappa_bar(self.landscape) * self.K
        return Point(ONE_PATCH, capacity, 0.0, int(self.start.sum()))


def checked_point(landscape: Landscape, K: float, mu: float) -> Point:
    """A point from a user's arguments. μ may be infinite."""
    if not isinstance(landscape, Landscape):
        raise InputError(
            f"Give a Landscape, such as Landscape(kappa=[1, 0.25]), not {landscape!r}."
        )
    rate = math.inf if isinstance(mu, float) and mu == math.inf else number("mu", mu, 0, MAX_MU)
    return Point(landscape, number("K", K, *K_RANGE), rate)


@dataclass(frozen=True)
class Cost:
    """Seconds on one core of the reference machine (docs/performance.md), and peak gigabytes."""

    seconds: float
    memory_gb: float = 0.0

    def require_within(self, budget: "Cost") -> None:
        if self.memory_gb > budget.memory_gb:
            raise LimitError(
                f"It would need about {self.memory_gb:.2g} GB, "
                f"over max_memory_gb = {budget.memory_gb:g}."
            )
        if self.seconds > budget.seconds:
            raise LimitError(
                f"It would take about {self.seconds:.2g} s, over max_seconds = {budget.seconds:g}."
            )


DEFAULT_BUDGET = Cost(seconds=300, memory_gb=8)


@dataclass(frozen=True)
class Options:
    """How to answer. Each method reads only the options that concern it."""

    error: float = 0.05
    seed: Seed = None
    solver: str = "collocation"
    budget: Cost = DEFAULT_BUDGET

    def __post_init__(self) -> None:
        number("error", self.error, *ERROR_RANGE)
        choice("solver", self.solver, SOLVERS)
        number("max_seconds", self.budget.seconds, 1e-9)
        number("max_memory_gb", self.budget.memory_gb, 1e-9)
        whole = isinstance(self.seed, Integral) and int(self.seed) >= 0
        if not (
            whole or isinstance(self.seed, np.random.SeedSequence | np.random.Generator | None)
        ):
            raise InputError(f"seed must be a whole number of at least 0, not {self.seed!r}.")


@dataclass(frozen=True, kw_only=True)
class Extinction:
    """The mean time to extinction T, in units of the inverse birth rate.

    `ln_T_error` is None for "wkb", whose missing prefactor has no estimate. `action` is set by
    "wkb" alone. `message` is empty unless there is a caveat.
    """

    ln_T: float
    ln_T_error: float | None
    method: str
    action: float | None = None
    message: str = ""
