"""A comparison by plain runs, of all variants on shared random numbers."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from metapop.errors import LimitError
from metapop.machine import budget
from metapop.model.draws import Draws
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions.decisions.comparison import Comparison, Outcomes
from metapop.questions.risk.curves import Counted
from metapop.questions.risk.spread import Spread, design_error, holding
from metapop.solvers.options import Options
from metapop.solvers.simulation import choice, cost, gillespie
from metapop.solvers.simulation.coupled import OverflowedError
from metapop.solvers.simulation.ensemble import Ensemble
from metapop.solvers.simulation.mixture import Mixture
from metapop.solvers.simulation.simulator import Simulator

PILOTS, FEWEST, MOST = 8, 100, 100_000  # runs of each variant
SIZES = 0.1, 0.2  # `error` is a share of each change, which counts as being between these
PATIENCE = 0.3  # of the budget, past which that precision is not worth the wait
UNSEEN = 2  # times `error`, by which one more long life may move ln T when the budget is spent
FEW_TERMS = 15  # of the regression over the draws
UNFELT = 1e-3  # a risk, below which runs cannot tell whether a change goes the other way


def outcomes(asked: Comparison, variants: Sequence[Process], options: Options) -> Outcomes:
    pooled = variants[0].mu == math.inf and not variants[0].step  # so no patches correspond
    variants = [variant.finite() for variant in variants]
    for variant in variants:
        variant.require_an_end()
    with budget.share(1.5 * PILOTS / FEWEST):
        longest = [_long_life(variant) if not asked.times else 0.0 for variant in variants]
    simulators = choice.paired(variants, None if pooled else asked.kept)
    while True:
        with suppress(OverflowedError):
            return _outcomes(asked, next(simulators), np.array(longest), options)


def _long_life(variant: Process) -> float:
    """That of a run that takes hold, where the start is poor. Otherwise 0."""
    poor = variant.initial < np.floor(variant.settled)
    return gillespie.life_once_established(variant) if poor.any() else 0.0


def _outcomes(
    asked: Comparison, simulator: Simulator, longest: Array, options: Options
) -> Outcomes:
    times, watched = np.array(asked.times), asked.watched
    until = times.max() if len(times) else math.inf
    ensemble = Ensemble(simulator, until, np.random.default_rng(options.seed))
    curves = [Counted(ensemble, options.error, k) for k in range(len(simulator.populations))]
    if asked.runs:
        ensemble.add(PILOTS)
        ensemble.grow(lambda affordable: asked.runs, fastest=100)
        return _risks(curves, times, watched)
    with budget.share(1.5 * PILOTS / FEWEST):  # find out early if the fewest runs are too many
        ensemble.add(PILOTS)
    ensemble.add((8 * len(simulator.parts) if isinstance(simulator, Mixture) else FEWEST) - PILOTS)

    def unseen() -> Array:
        return longest / ensemble.lifetimes.sum(axis=1)

    def wanted(affordable: float) -> float:
        lifetimes = ensemble.lifetimes
        value = (lifetimes <= until).mean(axis=1) if len(times) else np.log(lifetimes.mean(axis=1))
        relative = _change_errors(ensemble, times[-1:])[:, 0] / abs(value - value[0]).clip(*SIZES)
        for_changes = min(ensemble.runs * (np.median(relative[1:]) / options.error) ** 2, MOST)
        if not len(times):
            for_unseen = ensemble.runs * unseen().max() / options.error
            for_T = max(cost.replicas(options.error), for_unseen)
            return max(min(for_changes, PATIENCE * affordable), for_T)
        for_risk = curves[watched].runs_wanted(affordable, options.last_resort)
        return max(min(for_changes, PATIENCE * affordable), for_risk)

    ensemble.grow(wanted)
    if len(times):
        found = _risks(curves, times, watched)
        draws = asked.process.uncertain
        return _over_draws(found, ensemble, times, watched, draws) if draws else found
    if unseen().max() > UNSEEN * options.error:
        raise LimitError(gillespie.RARELY_HOLDS)
    means = ensemble.lifetimes.mean(axis=1, keepdims=True)
    error = ensemble.lifetimes.std(axis=1, ddof=1, keepdims=True) / means / math.sqrt(ensemble.runs)
    return Outcomes(np.log(means), error, means < 0, _change_errors(ensemble, times), "ssa", "")


def _risks(curves: list[Counted], times: Array, watched: int) -> Outcomes:
    ensemble, risks = curves[0].ensemble, [curve.at(times) for curve in curves]
    value, error, bound = (
        np.array([getattr(risk, name) for risk in risks])
        for name in ("probability", "error", "upper_bound")
    )
    change_error, gap_error = (_change_errors(ensemble, times, k) for k in (0, watched))
    return Outcomes(
        value, error, bound, change_error, "ssa", risks[0].message, None, gap_error, ensemble.runs
    )


def _over_draws(
    found: Outcomes, ensemble: Ensemble, times: Array, watched: int, draws: Draws
) -> Outcomes:
    """A draw has too few runs to show the sign of its change, so that comes from a regression."""
    simulator = ensemble.simulator
    assert isinstance(simulator, Mixture)
    spread = Spread(simulator.table, len(simulator.parts), FEW_TERMS)
    risks = np.array(
        [[spread.smoothed(*ensemble.by_draw(k, t)) for t in times] for k in range(len(found.value))]
    )
    changes = np.where(np.maximum(risks, risks[0]) < UNFELT, 0, risks - risks[0])
    return found._replace(
        error=np.hypot(found.error, design_error(risks, draws)),
        change_error=np.hypot(found.change_error, design_error(changes, draws)),
        gap_error=np.hypot(found.gap_error, design_error(risks - risks[watched], draws)),
        holds=holding(changes),
    )


def _change_errors(ensemble: Ensemble, times: Array, against: int = 0) -> Array:
    """From the scatter of the differences, run by run."""
    lifetimes, runs = ensemble.lifetimes, ensemble.runs
    if len(times):
        scores = (1.0 * (lifetimes <= time) for time in times)
    else:
        scores = (each / each.mean(axis=1, keepdims=True) for each in [lifetimes])
    variance = np.transpose([(score - score[against]).var(axis=1, ddof=1) for score in scores])
    # A change that no run has felt yet may still be felt by a few in so many.
    errors = np.sqrt(variance / runs + 4 / runs**2)
    errors[against] = 0
    return errors
