"""The public functions. Each checks its arguments and its cost, and then calls a solver."""

import math
import os
import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import InputError, LimitError, RangeWarning, choice
from metapop.model import meanfield
from metapop.model.landscape import Array, Landscape
from metapop.questions import optimum
from metapop.solvers import methods
from metapop.solvers.master import cost as master_cost
from metapop.solvers.point import (
    DEFAULT_BUDGET,
    Cost,
    Extinction,
    Options,
    Point,
    Seed,
    checked_point,
)
from metapop.solvers.simulation import cost as simulation_cost
from metapop.solvers.wkb.path import Instanton

if TYPE_CHECKING:
    from metapop.solvers.master.solve import Distribution
    from metapop.solvers.wkb.sensitivity import Sensitivity

SECONDS, GB = DEFAULT_BUDGET.seconds, DEFAULT_BUDGET.memory_gb


def extinction_time(
    landscape: Landscape,
    K: float,
    mu: float,
    *,
    method: str = "auto",
    error: float = 0.05,
    seed: Seed = None,
    solver: str = "collocation",
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
) -> Extinction:
    """The mean time to extinction from the established state.

    Parameters
    ----------
    K, mu
        Patch i holds about κ_i·K individuals, and each moves from i to j at the rate μ·M_ij.
        `mu` may be 0 or `math.inf`.
    method
        "master", "qsd", "ssa", "splitting", "crossover", "wkb", or "auto" for the most accurate
        one that fits the budget.
    error, seed
        The target standard error of ln T in "ssa" and "splitting", and the source of randomness.
    solver
        How "wkb" finds the instanton: "collocation", "shooting" or "iteration".
    max_seconds, max_memory_gb
        The budget. A point that is predicted to need more raises LimitError before any work.
    """
    point = checked_point(landscape, K, mu)
    options = Options(error, seed, solver, _budget(max_seconds, max_memory_gb))
    result = methods.solve(point, choice("method", method, methods.NAMES), options)
    _warn(result.message)
    return result


def optimal_migration(
    landscape: Landscape,
    K: float,
    *,
    method: str = "auto",
    seed: Seed = None,
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
) -> optimum.Optimum:
    """The migration rate at which T is greatest, among all from 0 to infinity.

    `method` is "master", "qsd", "crossover", or "auto": the master equation if the whole search
    fits the budget, and the crossover theory if not.
    """
    K = checked_point(landscape, K, 0).K
    options = Options(seed=seed, budget=_budget(max_seconds, max_memory_gb))
    method = choice("method for an optimum", method, optimum.METHODS)
    result = optimum.find(landscape, K, method, options)
    _warn(result.message)
    return result


def mu_star_times_K(landscape: Landscape) -> tuple[float, float]:
    """The crossover theory's limit of μ*K at large K, and its error. Equal patches give inf."""
    from metapop.solvers.crossover import solve

    optimum.plan(checked_point(landscape, 1, 0).landscape, 1, "crossover", Options())
    return solve.mu_star_times_K(landscape)


def instanton(
    landscape: Landscape,
    mu: float,
    *,
    solver: str = "collocation",
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
) -> Instanton:
    """The most likely path to extinction, and its action. At μ = 0 that is Eq. (1), not Eq. (4).

    "shooting" and "iteration", the paper's solvers, are there to cross-check "collocation".
    """
    from metapop.solvers.wkb.solve import find

    point = checked_point(landscape, 1, mu)
    methods.predict(
        point, "wkb", Options(solver=solver, budget=_budget(max_seconds, max_memory_gb))
    )
    return find(point.model, solver)


def sensitivity(
    landscape: Landscape, mu: float, *, max_seconds: float = SECONDS, max_memory_gb: float = GB
) -> "Sensitivity":
    """The derivatives of the action by each capacity κ_i and each link M_ij, absent ones too."""
    from metapop.solvers.wkb.sensitivity import derivatives

    point = checked_point(landscape, 1, mu)
    methods.predict(point, "wkb", Options(budget=_budget(max_seconds, max_memory_gb)))
    return derivatives(point.model)


def quasi_stationary(
    landscape: Landscape,
    K: float,
    mu: float,
    *,
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
) -> "Distribution":
    """The distribution π of the numbers in the patches, given that the population survives."""
    from metapop.solvers.master.solve import distribution

    point = _linked(checked_point(landscape, K, mu)).finite()
    master_cost.predict(point, True).require_within(_budget(max_seconds, max_memory_gb))
    return distribution(point)


def sample_extinction_times(
    landscape: Landscape,
    K: float,
    mu: float,
    *,
    count: int,
    seed: Seed = None,
    max_seconds: float = SECONDS,
) -> Array:
    """The lifetimes of `count` independent populations, by exact simulation."""
    from metapop.solvers.simulation.gillespie import sampled_lifetimes

    if not isinstance(count, Integral) or count < 1:
        raise InputError(f"count must be a whole number of at least 1, not {count!r}.")
    point, options = (
        checked_point(landscape, K, mu),
        Options(seed=seed, budget=_budget(max_seconds)),
    )
    simulation_cost.predict_plain(point, count, sampled=True).require_within(options.budget)
    return sampled_lifetimes(point, count, options)


def sample_trajectory(
    landscape: Landscape,
    K: float,
    mu: float,
    *,
    times: ArrayLike,
    seed: Seed = None,
    max_seconds: float = SECONDS,
) -> np.ndarray:
    """n[k, i], the number in patch i at times[k], in one exact simulation that starts at time 0."""
    from metapop.solvers.simulation.gillespie import trajectory

    t = np.asarray(times, float)
    if t.ndim != 1 or not (t.size and np.all(np.diff(t, prepend=0) >= 0) and t[-1] < math.inf):
        raise InputError("times must be a list of finite times that rise from 0 or later.")
    point, options = (
        checked_point(landscape, K, mu),
        Options(seed=seed, budget=_budget(max_seconds)),
    )
    if point.mu == math.inf:
        raise LimitError("At mu = inf the patches have no numbers of their own. Give a finite mu.")
    alive = min(t[-1], 20 * math.exp(min(simulation_cost.rough_ln_T(point), 600)))
    simulation_cost.predict_trajectory(point, alive).require_within(options.budget)
    return trajectory(point, t, options)


@dataclass(frozen=True)
class MeanField:
    """The established population x* = n/K, and t_r, the time in which it is approached."""

    _point: Point
    fixed_point: Array
    relaxation_time: float

    def rates(self, x: ArrayLike) -> Array:
        """dx/dt, Eqs. (5) and (A1)."""
        return meanfield.rate_equations(self._point.model, np.asarray(x, float))


def mean_field(landscape: Landscape, mu: float) -> MeanField:
    """The deterministic rate equations, their fixed point and their relaxation time."""
    point = checked_point(landscape, 1, mu)
    if point.mu == math.inf:
        raise LimitError(
            "The rate equations need a finite mu. For the limit, see theory.kappa_bar."
        )
    model = point.model
    return MeanField(point, meanfield.fixed_point(model), meanfield.relaxation_time(model))


def _linked(point: Point) -> Point:
    if point.landscape.n_patches > 1 and point.mu in (0, math.inf):
        raise LimitError("The distribution over several patches needs a finite mu above 0.")
    return point


def _budget(seconds: float, memory_gb: float = GB) -> Cost:
    """The budget as asked, but never more memory than this machine has."""
    Options(budget=Cost(seconds, memory_gb))
    if hasattr(os, "sysconf"):
        memory_gb = min(memory_gb, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9)
    return Cost(seconds, memory_gb)


def _warn(message: str) -> None:
    if message:
        warnings.warn(message, RangeWarning, stacklevel=3)
