"""The public functions. Each checks its arguments and its cost, and then calls a solver."""

import math
import os
import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import InputError, LimitError, RangeWarning, choice, number
from metapop.model import meanfield
from metapop.model.landscape import Landscape
from metapop.model.links import Array
from metapop.model.process import Process, Start, checked
from metapop.model.species import Species
from metapop.questions import importance as ranking
from metapop.questions import optimum, risk
from metapop.questions import viability as viabilities
from metapop.solvers import methods
from metapop.solvers.master import cost as master_cost
from metapop.solvers.options import DEFAULT_BUDGET, Cost, Extinction, Options, Seed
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
    species: Species | None = None,
    start: Start = "established",
    threshold: int = 0,
    method: str = "auto",
    error: float = 0.05,
    seed: Seed = None,
    solver: str = "collocation",
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
    threads: int = 1,
) -> Extinction:
    """The mean time to extinction.

    Parameters
    ----------
    K, mu
        Patch i holds about κ_i·K individuals, and each leaves i for j at the rate μ·M_ij.
        `mu` may be 0 or `math.inf`.
    species
        By default the paper's, `Species()`.
    start, threshold
        The population starts "established", "full", or with the given number in each patch. It
        counts as extinct once its total is `threshold` or less.
    method
        "master", "qsd", "ssa", "splitting", "guided", "patchwise", "crossover", "wkb", or "auto"
        for the most accurate one that fits the budget. One that cannot model the species or the
        links raises LimitError.
    error, seed
        The target standard error of ln T in the simulations, and the source of randomness.
    solver
        How "wkb" finds the instanton: "collocation", "shooting" or "iteration".
    max_seconds, max_memory_gb
        The budget. A point that is predicted to need more raises LimitError before any work,
        and one that turns out to does so by three times `max_seconds`.
    threads
        How many cores the simulations and the master equation may use. The result is the same for
        any number, and `max_seconds` counts the work of all together.
    """
    process = checked(landscape, K, mu, species, start, threshold)
    options = Options(error, seed, solver, _budget(max_seconds, max_memory_gb), threads=threads)
    result = methods.solve(process, choice("method", method, methods.NAMES), options)
    _warn(result.message)
    return result


def extinction_risk(
    landscape: Landscape,
    K: float,
    mu: float,
    times: ArrayLike,
    *,
    species: Species | None = None,
    start: Start = "established",
    threshold: int = 0,
    method: str = "auto",
    error: float = 0.05,
    seed: Seed = None,
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
    threads: int = 1,
) -> risk.Risk:
    """The chance of being extinct by each of `times`.

    `method` is "master", which is exact however small the chance; "ssa"; "guided", which reaches
    small chances on any landscape; or "auto" for the first of these that gives a number. `error` is
    the target standard error of ln P at the last time. A caveat,
    such as a bound in place of a chance, stands in the result. See also `extinction_time`.
    """
    process, t = checked(landscape, K, mu, species, start, threshold), risk.checked_times(times)
    options = Options(error, seed, budget=_budget(max_seconds, max_memory_gb), threads=threads)
    with options.timed():
        return risk.curve(process, t.max(), choice("method", method, methods.NAMES), options).at(t)


def viability(
    landscape: Landscape,
    K: float,
    mu: float,
    times: ArrayLike,
    *,
    species: Species | None = None,
    start: Start = "established",
    threshold: int = 0,
    method: str = "auto",
    error: float = 0.05,
    seed: Seed = None,
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
    threads: int = 1,
) -> viabilities.Viability:
    """`extinction_risk`, with the median time, abundance, occupancy and the IUCN's criterion E."""
    process, t = checked(landscape, K, mu, species, start, threshold), risk.checked_times(times)
    options = Options(error, seed, budget=_budget(max_seconds, max_memory_gb), threads=threads)
    return viabilities.find(process, t, choice("method", method, methods.NAMES), options)


def optimal_migration(
    landscape: Landscape,
    K: float,
    *,
    species: Species | None = None,
    start: Start = "established",
    threshold: int = 0,
    horizon: float | None = None,
    method: str = "auto",
    error: float = 0.05,
    seed: Seed = None,
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
    threads: int = 1,
) -> optimum.Optimum:
    """The migration rate with the longest T, or the least risk by `horizon`, from 0 to infinity.

    `method` is "master", "qsd", "crossover", "ssa", "guided", "patchwise", or "auto" for the first
    of these, "qsd" aside, that holds here and whose whole search fits the budget.
    """
    process = checked(landscape, K, 0, species, start, threshold)
    options = Options(error, seed, budget=_budget(max_seconds, max_memory_gb), threads=threads)
    method = choice("method for an optimum", method, optimum.METHODS)
    horizon = None if horizon is None else number("horizon", horizon, *risk.HORIZONS)
    result = optimum.find(process, horizon, method, options)
    _warn(result.message)
    return result


def importance(
    landscape: Landscape,
    K: float,
    mu: float,
    *,
    species: Species | None = None,
    start: Start = "established",
    threshold: int = 0,
    horizon: float | None = None,
    extra: float | None = None,
    method: str = "auto",
    error: float = 0.05,
    seed: Seed = None,
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
    threads: int = 1,
) -> ranking.Importance:
    """How ln T, or the risk by `horizon`, changes if a patch is lost or enlarged, or a corridor
    built.

    `extra` is the room added, by default a tenth of K and at least 1. `method` is "master", "ssa",
    "guided", "patchwise", or "auto" for the first of these that fits. "ssa" aims at a tenth of
    `error`.
    """
    process = checked(landscape, K, mu, species, start, threshold)
    options = Options(error, seed, budget=_budget(max_seconds, max_memory_gb), threads=threads)
    horizon = None if horizon is None else number("horizon", horizon, *risk.HORIZONS)
    extra = None if extra is None else number("extra", extra, 1e-9, 1e15)
    method = choice("method for a ranking", method, ranking.METHODS)
    result = ranking.find(process, horizon, extra, method, options)
    _warn(result.message)
    return result


def mu_star_times_K(landscape: Landscape) -> tuple[float, float]:
    """The crossover theory's limit of μ*K at large K, and its error. Equal patches give inf."""
    from metapop.solvers.crossover import solve

    optimum.predict_limit(checked(landscape, 1, 0), Options())
    return solve.mu_star_times_K(landscape)


def instanton(
    landscape: Landscape,
    mu: float,
    *,
    species: Species | None = None,
    solver: str = "collocation",
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
) -> Instanton:
    """The most likely path to extinction, and its action. At μ = 0 that is Eq. (1), not Eq. (4).

    "shooting" and "iteration", the paper's solvers, are there to cross-check "collocation".
    """
    from metapop.solvers.wkb.solve import find

    process = checked(landscape, 1, mu, species)
    options = Options(solver=solver, budget=_budget(max_seconds, max_memory_gb))
    methods.predict(process, "wkb", options)
    with options.timed():
        return find(process, solver)


def sensitivity(
    landscape: Landscape,
    mu: float,
    *,
    species: Species | None = None,
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
) -> "Sensitivity":
    """The derivatives of the action by each capacity κ_i and each link M_ij, absent ones too."""
    from metapop.solvers.wkb.sensitivity import derivatives

    process = checked(landscape, 1, mu, species)
    options = Options(budget=_budget(max_seconds, max_memory_gb))
    methods.predict(process, "wkb", options)
    with options.timed():
        return derivatives(process)


def quasi_stationary(
    landscape: Landscape,
    K: float,
    mu: float,
    *,
    species: Species | None = None,
    start: Start = "established",
    threshold: int = 0,
    max_seconds: float = SECONDS,
    max_memory_gb: float = GB,
) -> "Distribution":
    """The distribution π of the numbers in the patches, given that the population survives."""
    from metapop.solvers.master.solve import distribution

    process = checked(landscape, K, mu, species, start, threshold)
    if process.n_patches > 1 and process.mu in (0, math.inf):
        raise LimitError("The distribution over several patches needs a finite mu above 0.")
    budget = _budget(max_seconds, max_memory_gb)
    master_cost.predict(process, True).require_within(budget)
    with Options(budget=budget).timed():
        return distribution(process, budget)


def sample_extinction_times(
    landscape: Landscape,
    K: float,
    mu: float,
    *,
    count: int,
    species: Species | None = None,
    start: Start = "established",
    threshold: int = 0,
    seed: Seed = None,
    max_seconds: float = SECONDS,
    threads: int = 1,
) -> Array:
    """The lifetimes of `count` independent populations, by exact simulation."""
    from metapop.solvers.simulation.gillespie import sampled_lifetimes

    if not isinstance(count, Integral) or count < 1:
        raise InputError(f"count must be a whole number of at least 1, not {count!r}.")
    process = checked(landscape, K, mu, species, start, threshold)
    options = Options(seed=seed, budget=_budget(max_seconds), threads=threads)
    simulation_cost.predict_plain(process, count, options, sampled=True).require_within(
        options.budget
    )
    with options.timed():
        return sampled_lifetimes(process, count, options)


def sample_trajectory(
    landscape: Landscape,
    K: float,
    mu: float,
    *,
    times: ArrayLike,
    species: Species | None = None,
    start: Start = "established",
    threshold: int = 0,
    seed: Seed = None,
    max_seconds: float = SECONDS,
) -> np.ndarray:
    """n[k, i], the number in patch i at times[k], in one exact simulation that starts at time 0.

    Once the total has fallen to `threshold`, every number is 0.
    """
    from metapop.solvers.simulation.gillespie import trajectory

    t = np.asarray(times, float)
    if t.ndim != 1 or not (t.size and np.all(np.diff(t, prepend=0) >= 0) and t[-1] < math.inf):
        raise InputError("times must be a list of finite times that rise from 0 or later.")
    process = checked(landscape, K, mu, species, start, threshold)
    options = Options(seed=seed, budget=_budget(max_seconds))
    if process.mu == math.inf:
        raise LimitError("At mu = inf the patches have no numbers of their own. Give a finite mu.")
    alive = min(t[-1], 20 * math.exp(min(simulation_cost.ln_T_range(process)[0], 600)))
    simulation_cost.predict_trajectory(process, alive).require_within(options.budget)
    with options.timed():
        return trajectory(process, t, options)


@dataclass(frozen=True)
class MeanField:
    """The established population x* = n/K, and t_r, the time in which it is approached."""

    _process: Process
    fixed_point: Array
    relaxation_time: float

    def rates(self, x: ArrayLike) -> Array:
        """dx/dt, Eqs. (5) and (A1)."""
        return meanfield.rate_equations(self._process.rates, np.asarray(x, float))


def mean_field(landscape: Landscape, mu: float, *, species: Species | None = None) -> MeanField:
    """The deterministic rate equations, their fixed point and their relaxation time.

    They are for the species that "wkb" can model, whose rates are smooth and scale with K.
    """
    process = checked(landscape, 1, mu, species)
    if process.mu == math.inf:
        raise LimitError(
            "The rate equations need a finite mu. For the limit, see theory.kappa_bar."
        )
    methods.require_modelled(process, methods.METHODS["wkb"].models)
    return MeanField(process, process.settled, meanfield.relaxation_time(process.rates))


def _budget(seconds: float, memory_gb: float = GB) -> Cost:
    """The budget as asked, but never more memory than this machine has."""
    Options(budget=Cost(seconds, memory_gb))
    if hasattr(os, "sysconf"):
        memory_gb = min(memory_gb, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9)
    return Cost(seconds, memory_gb)


def _warn(message: str) -> None:
    if message:
        warnings.warn(message, RangeWarning, stacklevel=3)
