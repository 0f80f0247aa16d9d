"""The migration rate μ* that does best: which search can find it, and at what cost."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from metapop import theory
from metapop.errors import ConvergenceError, LimitError
from metapop.model.process import Process
from metapop.questions import confirmed_peak, rate_span, risk, searches
from metapop.questions.searches import SIMULATIONS, Optimum, share_of
from metapop.solvers import deadline, methods
from metapop.solvers.crossover import validity
from metapop.solvers.guided import cost as guided
from metapop.solvers.master import cost as master
from metapop.solvers.options import OVERRUN, Cost, Options
from metapop.solvers.simulation import cost as simulation

METHODS = ("auto", "master", "qsd", "crossover", "ssa", "guided", "patchwise")
ESTIMATES = 10  # that locate a peak
EDGES = 8  # solves that find mu_low and mu_high


def plan(process: Process, horizon: float | None, method: str, options: Options) -> dict[str, Cost]:
    """The methods that may run, in their order. Raises LimitError if there is none."""
    able, reasons = {}, []
    theories = ("crossover",) * (not process.features and not horizon)
    estimates = ("patchwise",) * (not horizon)
    for name in (
        ("master", *theories, "ssa", "guided", *estimates) if method == "auto" else (method,)
    ):
        try:
            able[name] = _predict(process, horizon, name, options)
        except LimitError as error:
            reasons.append(f"'{name}' cannot find this optimum. {error}")
        if "master" in able:
            break
    if not able:
        raise LimitError(" ".join([*reasons, "Scan mu with the method 'auto' instead."]))
    # Out of its range, the theory is the last resort.
    if "crossover" in able and not searches.theory_holds(process, None) and "patchwise" in able:
        del able["crossover"]
    return able


def find(process: Process, horizon: float | None, method: str, options: Options) -> Optimum:
    """The μ of `process` is ignored."""
    with options.timed():
        *others, last = plan(process, horizon, method, options)
        for name in others:
            with (
                suppress(LimitError, ConvergenceError),
                deadline.within(0.9 * OVERRUN * options.budget.seconds / len(others)),
            ):
                return _search(process, horizon, name, options)
        return _search(process, horizon, last, options)


def predict_limit(process: Process, options: Options) -> Cost:
    """The cost of the crossover theory's μ*K."""
    methods.require_modelled(process, methods.METHODS["crossover"].models)
    if process.n_patches > methods.MAX_DENSE:
        raise LimitError(f"The crossover theory takes at most {methods.MAX_DENSE:,} patches.")
    each = validity.integration_cost(process.landscape)
    cost = Cost(0.1 + 6 * each.seconds, each.memory_gb)
    cost.require_within(options.budget)
    return cost


def _search(process: Process, horizon: float | None, method: str, options: Options) -> Optimum:
    if method == "crossover":
        return searches.from_theory(process, options)
    if method in ("master", "qsd"):
        return searches.exactly(process, horizon, method, options)
    if method == "ssa" or horizon or not len(process.landscape.links.weight):
        return searches.by_simulation(process, horizon, method, options)
    return searches.by_patches(process, method, options)


def _predict(process: Process, horizon: float | None, method: str, options: Options) -> Cost:
    if horizon and method not in risk.METHODS:
        raise LimitError("It gives no risk by a horizon.")
    methods.require_modelled(process, methods.METHODS[method].models)
    replace(process, mu=0.0).require_an_end()
    budget, extra = options.budget, 0.0
    typical = replace(process, mu=math.exp(rate_span.likely(process)))
    if method == "crossover":
        search = predict_limit(process, options)
        extra = search.seconds / 3
        _require_theory_in_reach(process)
    elif method == "ssa" and horizon:
        each = simulation.predict_ensemble(typical, horizon, share_of(budget))
        search = Cost(SIMULATIONS * each.seconds, each.memory_gb)
    elif method == "ssa":
        own, count = replace(options, budget=share_of(budget)), simulation.replicas(options.error)
        points = (replace(typical, mu=factor * typical.mu) for factor in (1, 6, 36))
        costs = (simulation.predict_plain(point, count, own) for point in points)
        search = Cost(SIMULATIONS * max(cost.seconds for cost in costs), 0.1)
    elif method in ("guided", "patchwise"):
        each = guided.predict_patchwise(typical)
        search = Cost(ESTIMATES * each.seconds, each.memory_gb)
        if method == "guided":
            runs = SIMULATIONS if horizon else confirmed_peak.NODES + 1
            share = replace(options, budget=replace(budget, seconds=0.8 * budget.seconds / runs))
            each = guided.predict_guided(typical, share)
            search = Cost(search.seconds + runs * each.seconds, each.memory_gb)
    else:
        typical = replace(process, mu=process.pace / process.K)
        each = master.predict(typical, keep_factors=method == "qsd")
        scan = rate_span.scan(process, horizon)
        seconds = (8 if searches.theory_holds(process, horizon) else len(scan) + 10) * each.seconds
        if horizon:
            costs = (master.predict_risk(replace(process, mu=mu), horizon) for mu in np.exp(scan))
            each = master.predict_risk(typical, horizon)
            seconds = sum(cost.seconds for cost in costs) + 10 * each.seconds
        search, extra = Cost(seconds, each.memory_gb), EDGES * each.seconds
    search.require_within(budget)
    return replace(search, seconds=search.seconds + extra)


def _require_theory_in_reach(process: Process) -> None:
    """Refuses at once what would be refused after the integrals."""
    if theory.slope(process.landscape) < -1e-12:
        mu = validity.rough_optimum(process.landscape) / process.K
        nearby = (replace(process, mu=factor * mu) for factor in (0.8, 1, 1.25))
        try:
            validity.caveat(min(nearby, key=validity.expected_error))
        except LimitError as limit:
            raise LimitError(f"The theory puts mu* near {mu:.2g}. {limit}") from None
