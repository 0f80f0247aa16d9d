"""The migration rate μ* at which the population lasts longest, or is least at risk by a horizon."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from metapop import theory
from metapop.errors import ConvergenceError, LimitError
from metapop.model.links import Array
from metapop.model.meanfield import mixing_rates
from metapop.model.process import MAX_MU, Process
from metapop.questions import noisy_peak, risk
from metapop.questions.peak import FLAT, PRECISION, TIE, Profile
from metapop.solvers import methods
from metapop.solvers.crossover import validity
from metapop.solvers.master import cost as master
from metapop.solvers.options import OVERRUN, Cost, Options
from metapop.solvers.simulation import cost as simulation

METHODS = ("auto", "master", "qsd", "crossover", "ssa")
PER_DECADE = 3
EDGES = 8  # solves that find mu_low and mu_high
SIMULATIONS = 25  # a noisy search costs about as much as so many points
HOPELESS = -1e3  # stands for ln 0
ON_A_STEP = (
    "T is so short that it jumps where the starting numbers round to the next individual, and "
    "this optimum sits on such a jump. Set start to 'full', or use the method 'qsd'."
)


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """`kind` is "interior", "zero" (no migration does best) or "infinite" (the fastest does).

    `mu_star` is then 0 or infinity, and `ln_T` is the limit there. `mu_star_error` is that of
    the search or the sampling, not of the theory. From `mu_low` to `mu_high`, ln T is within 0.1 of
    its best, or twice `ln_T_error` if that is more. With a horizon, the same holds for
    ln(−ln(1 − risk)), `risk` is the least risk, and `ln_T` is NaN if it is out of reach.
    `message` is empty unless there is a caveat.
    """

    mu_star: float
    mu_star_error: float
    ln_T: float
    kind: str
    method: str
    message: str = ""
    mu_low: float = math.nan
    mu_high: float = math.nan
    ln_T_error: float | None = None
    risk: float | None = None
    risk_error: float | None = None


def plan(process: Process, horizon: float | None, method: str, options: Options) -> dict[str, Cost]:
    """The methods that may run, in their order. Raises LimitError if there is none."""
    able, reasons = {}, []
    theories = ("crossover",) * (not process.features and not horizon)
    for name in ("master", *theories, "ssa") if method == "auto" else (method,):
        try:
            able[name] = _predict(process, horizon, name, options)
        except LimitError as error:
            reasons.append(f"'{name}' cannot find this optimum. {error}")
        if "master" in able:
            break
    if not able:
        raise LimitError(" ".join([*reasons, "Scan mu with the method 'auto' instead."]))
    return able


def find(process: Process, horizon: float | None, method: str, options: Options) -> Optimum:
    """The μ of `process` is ignored."""
    able = plan(process, horizon, method, options)
    if "crossover" in able:
        try:
            return _from_theory(process, options)
        except LimitError:
            if "ssa" not in able:
                raise
    if "ssa" in able:
        return _by_simulation(process, horizon, options)
    return _exactly(process, horizon, next(iter(able)), options)


def _predict(process: Process, horizon: float | None, method: str, options: Options) -> Cost:
    if horizon and method not in risk.METHODS:
        raise LimitError("It gives no risk by a horizon.")
    methods.require_modelled(process, methods.METHODS[method].models)
    if process.n_patches > methods.MAX_PATCHES:
        raise LimitError(f"It takes at most {methods.MAX_PATCHES} patches.")
    budget, typical = options.budget, replace(process, mu=process.pace / process.K)
    if method == "crossover":
        each = validity.integration_cost(process.landscape)
        search, edges = Cost(0.1 + 6 * each.seconds, each.memory_gb), 2 * each.seconds
    elif method == "ssa":
        replace(process, mu=0.0).require_an_end()
        typical = replace(process, mu=math.exp(np.mean(_span(process, 1))))
        if horizon:
            each = simulation.predict_ensemble(typical, horizon, _share(budget))
        else:
            count = simulation.replicas(options.error)
            each = simulation.predict_plain(typical, count, _share(budget))
        search, edges = Cost(SIMULATIONS * each.seconds, each.memory_gb), 0.0
    else:
        replace(process, mu=0.0).require_an_end()
        each = master.predict(typical, keep_factors=method == "qsd")
        scan = _scan(process, horizon)
        seconds = (8 if _theory_holds(process, horizon) else len(scan) + 10) * each.seconds
        if horizon:
            costs = [master.predict_risk(replace(process, mu=mu), horizon) for mu in np.exp(scan)]
            each = master.predict_risk(typical, horizon)
            seconds = sum(cost.seconds for cost in costs) + 10 * each.seconds
        search, edges = Cost(seconds, each.memory_gb), EDGES * each.seconds
    search.require_within(budget)
    return replace(search, seconds=search.seconds + edges)


def _exactly(process: Process, horizon: float | None, method: str, options: Options) -> Optimum:
    scan, fast_end = _scan(process, horizon), process.fast_end
    stand_in = bool(horizon) and fast_end == "unknown"

    def at(x: float) -> Process:
        return replace(process, mu=math.exp(scan[-1] if stand_in and x == math.inf else x))

    def value(x: float) -> float:
        if (x == math.inf and fast_end == "fatal") or _stillborn(at(x)):
            return HOPELESS
        if horizon:
            return _safety(_risk(at(x), horizon, method, options))[0]
        return methods.solve(at(x), method, options).ln_T

    profile, near = Profile(value), np.zeros(0)
    if _theory_holds(process, horizon):
        from metapop.solvers.crossover.solve import mu_star_times_K

        near = math.log(mu_star_times_K(process.landscape)[0] / process.K) + np.array(
            [-0.4, 0, 0.4]
        )
    x = profile.top(scan, near)
    message = _fastest_tried(at(x)) if stand_in and x == math.inf else ""
    if math.isfinite(x) and method == "master" and profile(x) + math.log(process.pace) < 15:
        message = ON_A_STEP * (at(x - 0.002).initial != at(x + 0.002).initial).any().item()
    found = _optimum(x, PRECISION, profile.edge(x, -1), profile.edge(x, 1), method, message)
    return (
        _at_horizon(found, at(x), horizon, options) if horizon else replace(found, ln_T=profile(x))
    )


def _by_simulation(process: Process, horizon: float | None, options: Options) -> Optimum:
    rng, fast_end = np.random.default_rng(options.seed), process.fast_end
    deadline = time.monotonic() + (OVERRUN - 1) * options.budget.seconds

    def measure(x: float, error: float) -> tuple[float, float]:
        here = replace(process, mu=math.exp(x))
        if time.monotonic() > deadline:
            raise LimitError("The search used up max_seconds. Raise it, or raise error.")
        if _stillborn(here):
            return math.log(1e-3 / process.pace), error
        share = _share(options.budget, max(1, options.error / error) ** 2 * (1 if horizon else 3))
        own = replace(options, error=max(error, 1e-4), seed=rng, budget=share)
        if not horizon:
            found = methods.solve(here, "ssa", own)
            return found.ln_T, max(found.ln_T_error or 0, 1e-4)
        if (chance := _risk(here, horizon, "ssa", own)).upper_bound[0]:
            raise LimitError(
                f"At mu = {here.mu:.2g} the risk is under {chance.probability[0]:.1g}, too small "
                "for simulation to tell rates apart. Set a later horizon, or raise max_seconds."
            )
        return _safety(chance)

    if process.n_patches == 1:
        ends = -math.inf, 0.0, -math.inf, math.inf, -math.inf
        peak = noisy_peak.Peak(*ends, *measure(-math.inf, options.error))
    else:
        peak = noisy_peak.search(measure, _span(process, 10), options.error, fast_end)
    best, notes = replace(process, mu=math.exp(peak.at)), []
    if peak.x != peak.at:
        notes.append(_fastest_tried(best))
    if math.isinf(peak.x) and process.n_patches > 1:
        notes.append("Simulation found no rate that does measurably better than this end.")
    found = _optimum(peak.x, peak.x_error, peak.low, peak.high, "ssa", " ".join(notes))
    if horizon:
        own = replace(options, seed=rng, error=options.error / 2, budget=_share(options.budget, 4))
        return _at_horizon(found, best, horizon, own)
    return replace(found, ln_T=peak.value, ln_T_error=peak.error)


def _from_theory(process: Process, options: Options) -> Optimum:
    from metapop.solvers.crossover.solve import flat_top, mu_star_times_K

    # Both ends are problems of lone patches, which are cheap at any number of them.
    brief, K = replace(options, budget=Cost(5, 1)), process.K
    ends = (replace(process, mu=mu) for mu in (0.0, math.inf))
    zero, infinity = (methods.solve(end, "auto", brief).ln_T for end in ends)
    x, ln_T = (math.inf, infinity) if infinity > zero + TIE else (-math.inf, zero)
    end = replace(_optimum(x, 0, x, x, "crossover", ""), ln_T=ln_T)
    c, error = mu_star_times_K(process.landscape)
    if c == math.inf:  # equal patches
        return end
    try:
        peak = methods.solve(replace(process, mu=c / K), "crossover", options)
    except LimitError as limit:
        raise LimitError(
            f"At large K, mu*·K tends to {c:.4g}. Here that would mean mu* = {c / K:.3g}. {limit}"
        ) from None
    if peak.ln_T <= end.ln_T:
        return replace(end, message=peak.message)
    low, high = (math.log(edge / K) for edge in flat_top(process.landscape, FLAT))
    found = _optimum(math.log(c / K), error / c, low, high, "crossover", peak.message)
    return replace(found, ln_T=peak.ln_T)


def _optimum(x: float, error: float, low: float, high: float, method: str, message: str) -> Optimum:
    """From logarithms of μ."""
    return Optimum(
        mu_star=math.exp(x),
        mu_star_error=error * math.exp(x) if math.isfinite(x) else 0.0,
        mu_low=math.exp(low),
        mu_high=math.exp(high),
        ln_T=math.nan,
        kind={-math.inf: "zero", math.inf: "infinite"}.get(x, "interior"),
        method=method,
        message=message,
    )


def _at_horizon(found: Optimum, best: Process, horizon: float, options: Options) -> Optimum:
    least = _risk(best, horizon, found.method, options)
    if least.upper_bound[0] or 1 - least.probability[0] < 1e-9:
        raise LimitError(
            f"The least risk is too close to {round(least.probability[0])} to tell rates apart. "
            "Change horizon, or leave it out to find the longest T."
        )
    found = replace(found, risk=float(least.probability[0]), risk_error=float(least.error[0]))
    with suppress(LimitError, ConvergenceError):
        T = methods.solve(best, found.method, options)
        found = replace(found, ln_T=T.ln_T, ln_T_error=T.ln_T_error)
    return found


def _risk(process: Process, horizon: float, method: str, options: Options) -> risk.Risk:
    return risk.curve(process, horizon, method, options).at(np.array([horizon]))


def _safety(found: risk.Risk) -> tuple[float, float]:
    """−ln(−ln(1 − risk)) and its error. Under a steady decay it is ln T, less a constant."""
    error = float(found.error[0])
    p = min(float(found.probability[0]), 1 - (error if found.method == "ssa" else 1e-11))
    hazard = -math.log1p(-p)
    return -math.log(hazard), error / ((1 - p) * hazard)


def _stillborn(process: Process) -> bool:
    return (
        bool(process.threshold)
        and process.mu < math.inf
        and process.initial.sum() <= process.threshold
    )


def _fastest_tried(process: Process) -> str:
    return f"The numbers are those at mu = {process.mu:.2g}, the fastest rate that was tried."


def _share(budget: Cost, points: float = 1) -> Cost:
    return replace(budget, seconds=budget.seconds * points / SIMULATIONS)


def _theory_holds(process: Process, horizon: float | None) -> bool:
    """Whether the crossover theory, whose curve has one peak, can be trusted to locate it."""
    if horizon or process.features or theory.slope(process.landscape) >= -1e-12:
        return False
    roughly = replace(process, mu=validity.rough_optimum(process.landscape) / process.K)
    return validity.expected_error(roughly) < validity.WARN


def _span(process: Process, mixed: float) -> tuple[float, float]:
    """ln μ from where immigrants are rare to where mixing is so many times faster than turnover."""
    landscape, pace, links = process.landscape, process.pace, process.landscape.links
    if process.n_patches == 1:
        return 0.0, 0.0
    if mixed > 10:
        high = mixed * pace / mixing_rates(landscape)[0]
    else:  # simulation pays for every hop, so it cannot wait for the weakest links to mix
        high = mixed * pace / np.median(links.leaving()[np.unique(links.source)])
    if loss := process.species.transit_loss:
        high = min(
            high,
            10
            * np.max(process.species.birth, initial=pace)
            / loss
            / links.leaving()[links.source].min(),
        )
    high = min(high, MAX_MU)
    low = 0.01 * pace / links.arriving(np.maximum(process.K * landscape.kappa, 1)).max()
    return math.log(min(low, high / 1e3)), math.log(high)


def _scan(process: Process, horizon: float | None) -> Array:
    low, high = _span(process, 30 if horizon else 1e3)
    return np.linspace(low, high, round(PER_DECADE * (high - low) / math.log(10)))
