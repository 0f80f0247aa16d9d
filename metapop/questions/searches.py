"""The searches for the longest T, or the least risk by a horizon, one for each kind of method."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from metapop import theory
from metapop.errors import ConvergenceError, LimitError
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions import confirmed_peak, noisy_peak, rate_span, risk
from metapop.questions.peak import FLAT, PRECISION, TIE, Profile
from metapop.solvers import deadline, methods
from metapop.solvers.crossover import validity
from metapop.solvers.guided import cost as guided
from metapop.solvers.options import Cost, Options

SIMULATIONS = 25  # a noisy search costs about as much as so many points
HOPELESS = -1e3  # stands for ln 0
UNCONFIRMED = (
    "This rests on 'patchwise' alone, whose ln T may be too high by about {doubt:.2g}. The range "
    "is where it is within half that of its best."
)
NO_BETTER = "Simulation found no rate that does measurably better than this end."
BEYOND = "Simulation reached mu = {mu:.2g}. Faster finite rates rest on 'patchwise'."
ON_A_STEP = (
    "T is so short that it jumps where the starting numbers round to the next individual, and "
    "this optimum sits on such a jump. Set start to 'full', or use the method 'qsd'."
)

Ends = dict[float, tuple[float, float]]  # ln T and its error at ln μ = ±∞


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


def exactly(process: Process, horizon: float | None, method: str, options: Options) -> Optimum:
    scan, fast_end = rate_span.scan(process, horizon), process.fast_end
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
    if theory_holds(process, horizon):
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


def by_simulation(
    process: Process, horizon: float | None, method: str, options: Options
) -> Optimum:
    rng, fast_end = np.random.default_rng(options.seed), process.fast_end

    def measure(x: float, error: float) -> tuple[float, float]:
        here = replace(process, mu=math.exp(x))
        deadline.check()
        if _stillborn(here):
            return math.log(1e-3 / process.pace), error
        share = share_of(options.budget, max(1, options.error / error) ** 2 * (1 if horizon else 3))
        own = replace(options, error=max(error, 1e-4), seed=rng, budget=share)
        if not horizon:
            found = methods.solve(here, method, own)
            return found.ln_T, max(found.ln_T_error or 0, 1e-4)
        if (chance := _risk(here, horizon, method, own)).upper_bound[0]:
            raise LimitError(
                f"At mu = {here.mu:.2g} the risk is under {chance.probability[0]:.1g}, too small "
                "for simulation to tell rates apart. Set a later horizon, or raise max_seconds."
            )
        return _safety(chance)

    if not len(process.landscape.links.weight):
        ends = -math.inf, 0.0, -math.inf, math.inf, -math.inf
        peak = noisy_peak.Peak(*ends, *measure(-math.inf, options.error))
    else:
        peak = noisy_peak.search(measure, rate_span.span(process, 10), options.error, fast_end)
    best, notes = replace(process, mu=math.exp(peak.at)), []
    if peak.x != peak.at:
        notes.append(_fastest_tried(best))
    if math.isinf(peak.x) and process.n_patches > 1:
        notes.append(NO_BETTER)
    found = _optimum(peak.x, peak.x_error, peak.low, peak.high, method, " ".join(notes))
    if horizon:
        own = replace(
            options, seed=rng, error=options.error / 2, budget=share_of(options.budget, 4)
        )
        return _at_horizon(found, best, horizon, own)
    return replace(found, ln_T=peak.value, ln_T_error=peak.error)


def by_patches(process: Process, method: str, options: Options) -> Optimum:
    """Located by `patchwise`, and for "guided" confirmed by the best simulation at each point."""
    rng, fast_end = np.random.default_rng(options.seed), process.fast_end
    seconds = 0.8 * options.budget.seconds / (confirmed_peak.NODES + 1)
    share = replace(options, seed=rng, budget=replace(options.budget, seconds=seconds))

    def estimate(x: float) -> float:
        return methods.solve(replace(process, mu=math.exp(x)), "patchwise", options).ln_T

    def measure(x: float) -> tuple[float, float]:
        here = replace(process, mu=math.exp(x))
        with suppress(LimitError):
            if methods.predict(here, "ssa", share).seconds < seconds / 4:
                found = methods.solve(here, "ssa", share)
                return found.ln_T, found.ln_T_error or 0.0
        found = methods.solve(here, "guided", share)
        return found.ln_T, found.ln_T_error or 0.0

    span, begin = (
        rate_span.span(process, 100 if process.n_patches < 9 else 10),
        rate_span.likely(process),
    )
    x, curve = confirmed_peak.locate(estimate, begin, span, fast_end == "fatal")
    # Both ends are made of lone patches, for which the estimate is exact.
    ends = {end: (estimate(end), 0.0) for end in (-math.inf, math.inf)[: 1 + (fast_end == "known")]}
    if method == "guided":
        peak, notes = _confirmed(x, curve, ends, measure, fast_end)
    else:
        peak, notes = _unconfirmed(x, curve, ends, process)
    if peak.x == math.inf and fast_end == "unknown":
        notes.append(_fastest_tried(replace(process, mu=math.exp(x[-1]))))
    found = _optimum(peak.x, peak.x_error, peak.low, peak.high, method, " ".join(notes))
    return replace(found, ln_T=peak.value, ln_T_error=peak.error if method == "guided" else None)


def _confirmed(
    x: Array,
    rough: Array,
    ends: Ends,
    measure: Callable[[float], tuple[float, float]],
    fast_end: str,
) -> tuple[noisy_peak.Peak, list[str]]:
    fitted, errors, samples, runs = confirmed_peak.confirm(x, rough, measure)
    spread, doubt = float(x[samples.argmax(axis=1)].std()), float(errors[fitted.argmax()])
    if fast_end == "unknown":
        ends = ends | {math.inf: (fitted[-1], doubt)}
    curve = confirmed_peak.believed(x, fitted, runs, max(ends.values())[0])
    if curve.argmax() != fitted.argmax():  # the top lies beyond the runs
        spread = max(spread, abs(x[fitted.argmax()] - x[curve.argmax()]))
    peak = confirmed_peak.judge(x, curve, spread, ends, doubt)
    notes = [NO_BETTER] * math.isinf(peak.x)
    if len(runs) < confirmed_peak.NODES and runs[-1, 0] < peak.high:
        notes.append(BEYOND.format(mu=math.exp(runs[-1, 0])))
    return peak, notes


def _unconfirmed(
    x: Array, curve: Array, ends: Ends, process: Process
) -> tuple[noisy_peak.Peak, list[str]]:
    error = guided.patchwise_error(process.n_patches, curve.max())
    low, high = noisy_peak.extent(x, curve, int(curve.argmax()), curve.max() - error / 2)
    if process.fast_end == "unknown":
        ends = ends | {math.inf: (curve[-1], error / 4)}
    if math.inf in ends:
        curve = confirmed_peak.levelled(curve, ends[math.inf][0], error / 4)
    peak = confirmed_peak.judge(x, curve, (high - low) / 4, ends, error / 4)
    return peak, [UNCONFIRMED.format(doubt=error)]


def from_theory(process: Process, options: Options) -> Optimum:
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
    p = min(float(found.probability[0]), 1 - (error if found.method != "master" else 1e-11))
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


def share_of(budget: Cost, points: float = 1) -> Cost:
    return replace(budget, seconds=budget.seconds * points / SIMULATIONS)


def theory_holds(process: Process, horizon: float | None) -> bool:
    """Whether the crossover theory, whose curve has one peak, can be trusted to locate it."""
    if horizon or process.features or theory.slope(process.landscape) >= -1e-12:
        return False
    roughly = replace(process, mu=validity.rough_optimum(process.landscape) / process.K)
    return validity.expected_error(roughly) < validity.WARN
