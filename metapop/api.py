"""The public functions. Each checks its arguments, and puts its question to the dispatcher."""

import math
import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import InputError, LimitError, RangeWarning, choice, number
from metapop.keywords import Asked, Limits, Point, Sampled, shared, understood
from metapop.model import meanfield
from metapop.model.arguments import checked, require_whole
from metapop.model.landscape import Landscape
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.model.species import Species
from metapop.model.uncertain import Number
from metapop.questions import lifetime, optimum, risk
from metapop.questions.decisions import importance as ranking
from metapop.questions.optimum.question import BestRate, Optimum
from metapop.questions.risk import question as risks
from metapop.questions.risk import viability as viabilities
from metapop.questions.risk.curves import Risk
from metapop.solvers import dispatch, methods
from metapop.solvers.crossover import validity
from metapop.solvers.options import Extinction, Options
from metapop.solvers.simulation import cost as simulation
from metapop.solvers.wkb.path import Instanton

if TYPE_CHECKING:
    from metapop.solvers.master.solve import Distribution
    from metapop.solvers.wkb.sensitivity import Sensitivity


@shared
def extinction_time(
    landscape: Landscape,
    K: float,
    mu: float,
    *,
    solver: str = "collocation",
    **given: Unpack[Asked],
) -> Extinction:
    """The mean time to extinction.

    `method` is "master", "qsd", "ssa", "splitting", "guided", "patchwise", "crossover", "wkb" or
    "auto". `solver` is how "wkb" finds the instanton: "collocation", "shooting" or "iteration".
    """
    process, options = understood(landscape, K, mu, given, solver)
    method = choice("method", given["method"], methods.NAMES)
    result = lifetime.find(process, method, options)
    _warn(result.message)
    return result


@shared
def extinction_risk(
    landscape: Landscape, K: float, mu: Number, times: ArrayLike, **given: Unpack[Asked]
) -> Risk:
    """The chance of being extinct by each of `times`.

    `method` is "master", which is exact however small the chance; "ssa"; "guided" or "splitting",
    which reach small chances on larger landscapes; or "auto". `error` is that of ln P at the last
    time. A caveat, such as a bound in place of a chance, stands in the result.
    """
    process, options = understood(landscape, K, mu, given)
    method = choice("method", given["method"], methods.NAMES)
    return risks.find(process, risks.checked_times(process, times), method, options)


@shared
def viability(
    landscape: Landscape, K: float, mu: Number, times: ArrayLike, **given: Unpack[Asked]
) -> viabilities.Viability:
    """`extinction_risk`, with the median time, abundance, occupancy and the IUCN's criterion E."""
    process, options = understood(landscape, K, mu, given)
    method = choice("method", given["method"], methods.NAMES)
    return viabilities.find(process, risks.checked_times(process, times), method, options)


@shared
def optimal_migration(
    landscape: Landscape, K: float, *, horizon: float | None = None, **given: Unpack[Asked]
) -> Optimum:
    """The migration rate with the longest T, or the least risk by `horizon`, from 0 to infinity.

    `method` is "master", "qsd", "crossover", "ssa", "guided", "patchwise", or "auto" for the first
    of these, "qsd" aside, that holds here and whose whole search fits the budget. A life cycle
    has "ssa" and "splitting".
    """
    process, options = understood(landscape, K, 0, given)
    method = choice("method for an optimum", given["method"], optimum.METHODS)
    result = dispatch.answer(BestRate(process, _horizon(process, horizon)), method, options)
    _warn(result.message)
    return result


@shared
def importance(
    landscape: Landscape,
    K: float,
    mu: Number,
    *,
    horizon: float | None = None,
    extra: float | None = None,
    **given: Unpack[Asked],
) -> ranking.Importance:
    """How ln T, or the risk by `horizon`, changes if a patch is lost, enlarged or better linked.

    `extra` is the room added, by default a tenth of K and at least 1. `method` is "master", "ssa",
    "guided", "patchwise", "auto", or for a life cycle "splitting". For "ssa", `error` is a share of
    each change, or of 0.1.
    """
    process, options = understood(landscape, K, mu, given)
    extra = None if extra is None else number("extra", extra, 1e-9, 1e15)
    method = choice("method for a ranking", given["method"], ranking.METHODS)
    result = ranking.find(process, _horizon(process, horizon), extra, method, options)
    _warn(result.message)
    return result


def mu_star_times_K(landscape: Landscape) -> tuple[float, float]:
    """The crossover theory's limit of μ*K at large K, and its error. Equal patches give inf."""
    from metapop.solvers.crossover import solve

    process = checked(landscape, 1, 0)
    with dispatch.admitted(process, "crossover", Options(), validity.predict_limit):
        return solve.mu_star_times_K(landscape)


@shared
def instanton(
    landscape: Landscape,
    mu: float,
    *,
    species: Species | None = None,
    solver: str = "collocation",
    **given: Unpack[Limits],
) -> Instanton:
    """The most likely path to extinction, and its action. At μ = 0 that is Eq. (1), not Eq. (4).

    "shooting" and "iteration", the paper's solvers, are there to cross-check "collocation".
    """
    from metapop.solvers.wkb.solve import find

    process, options = understood(landscape, 1, mu, {**given, "species": species}, solver)
    with dispatch.admitted(process, "wkb", options):
        return find(process, solver)


@shared
def sensitivity(
    landscape: Landscape, mu: float, *, species: Species | None = None, **given: Unpack[Limits]
) -> "Sensitivity":
    """The derivatives of the action by each capacity κ_i and each link M_ij, absent ones too."""
    from metapop.solvers.wkb.sensitivity import derivatives

    process, options = understood(landscape, 1, mu, {**given, "species": species})
    with dispatch.admitted(process, "wkb", options):
        return derivatives(process)


@shared
def quasi_stationary(
    landscape: Landscape, K: float, mu: float, **given: Unpack[Point]
) -> "Distribution":
    """The distribution π of the numbers in the patches, given that the population survives."""
    from metapop.solvers.master.solve import distribution

    process, options = understood(landscape, K, mu, given)
    dispatch.require_modelled(process, "qsd", "This needs 'qsd', which")
    if process.n_patches > 1 and process.mu in (0, math.inf):
        raise LimitError("The distribution over several patches needs a finite mu above 0.")
    with dispatch.admitted(process, "qsd", options):
        return distribution(process)


@shared
def sample_extinction_times(
    landscape: Landscape, K: float, mu: float, *, count: int, **given: Unpack[Sampled]
) -> Array:
    """The lifetimes of `count` independent populations, by exact simulation."""
    from metapop.machine.stream import seeds
    from metapop.solvers.simulation.choice import plain

    if not isinstance(count, Integral) or count < 1:
        raise InputError(f"count must be a whole number of at least 1, not {count!r}.")
    process, options = understood(landscape, K, mu, given)
    with dispatch.admitted(
        process, "ssa", options, lambda p: simulation.predict_lifetimes(p, count, options, False)
    ):
        own = seeds(np.random.default_rng(options.seed), count)
        return plain(process.finite()).lifetimes(0, own)


@shared
def sample_trajectory(
    landscape: Landscape, K: float, mu: float, *, times: ArrayLike, **given: Unpack[Sampled]
) -> np.ndarray:
    """n[k, i], the number in patch i at times[k], in one exact simulation that starts at time 0.

    For a life cycle it is n[k, i, s], by stage. Once it counts as extinct, every number is 0.
    """
    from metapop.machine.stream import seeds
    from metapop.solvers.simulation.choice import plain

    t = np.asarray(times, float)
    if t.ndim != 1 or not (t.size and np.all(np.diff(t, prepend=0) >= 0) and t[-1] < math.inf):
        raise InputError("times must be a list of finite times that rise from 0 or later.")
    process, options = understood(landscape, K, mu, given)
    require_whole(process, "times", t)
    if process.mu == math.inf and not process.step:
        raise LimitError("At mu = inf the patches have no numbers of their own. Give a finite mu.")
    alive = min(t[-1], 20 * math.exp(min(simulation.ln_T_range(process)[0], 600)))
    with dispatch.admitted(
        process, "ssa", options, lambda p: simulation.predict_trajectory(p, alive)
    ):
        [run] = plain(process).play(0, seeds(np.random.default_rng(options.seed), 1), t[-1], t)
        return run.counts[0].astype(np.int64)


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
    dispatch.require_modelled(process, "wkb", "The rate equations are those of 'wkb', which")
    return MeanField(process, process.settled, meanfield.relaxation_time(process.rates))


def _horizon(process: Process, given: float | None) -> float | None:
    if given is None:
        return None
    require_whole(process, "horizon", horizon := number("horizon", given, *risk.HORIZONS))
    return horizon


def _warn(message: str) -> None:
    if message:
        warnings.warn(message, RangeWarning, stacklevel=4)
