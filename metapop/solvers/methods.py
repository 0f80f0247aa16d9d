"""The methods by name: what each would cost at a point, which one `auto` takes, and the solve.

Solvers are imported when first used, so that planning and refusing need no compiler.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from metapop.errors import ConvergenceError, LimitError
from metapop.model.process import Process
from metapop.solvers.crossover import validity
from metapop.solvers.guided import cost as guided
from metapop.solvers.master import cost as master
from metapop.solvers.options import Cost, Extinction, Options
from metapop.solvers.simulation import cost as simulation
from metapop.solvers.wkb import cost as wkb


@dataclass(frozen=True)
class Method:
    """`solver` names the function that solves a point. `predict` raises LimitError out of range.

    `models` lists the `Process.features` that it takes into account; it is never given others.
    `sources` are the files and folders whose code the result depends on, and `options` the options.
    """

    solver: str
    predict: Callable[[Process, Options], Cost]
    sources: tuple[str, ...]
    options: tuple[str, ...] = ()
    models: frozenset[str] = frozenset()


def _predict_crossover(process: Process, options: Options) -> Cost:
    validity.caveat(process)
    return validity.integration_cost(process.landscape, process.mu * process.K)


ALL = wkb.MODELS | {"crowding: ceiling", "allee", "catastrophes", "bad_years", "start", "threshold"}

METHODS = {
    "master": Method(
        "master.solve:mean_time", lambda p, o: master.predict(p), ("master",), models=ALL
    ),
    "qsd": Method(
        "master.solve:decay_time", lambda p, o: master.predict(p, True), ("master",), models=ALL
    ),
    "ssa": Method(
        "simulation.gillespie:mean_time",
        lambda p, o: simulation.predict_plain(p, simulation.replicas(o.error), o),
        ("simulation",),
        ("error", "seed"),
        ALL,
    ),
    "splitting": Method(
        "simulation.splitting:mean_time",
        lambda p, o: simulation.predict_splitting(p, o.error),
        ("simulation", "wkb"),
        ("error", "seed"),
    ),
    "guided": Method(
        "guided.solve:mean_time",
        guided.predict_guided,
        ("guided", "simulation"),
        ("error", "seed", "budget"),
        ALL - {"threshold"},
    ),
    "patchwise": Method(
        "guided.patchwise:mean_time",
        lambda p, o: guided.predict_patchwise(p),
        ("guided",),
        models=ALL - {"threshold"},
    ),
    "crossover": Method("crossover.solve:mean_time", _predict_crossover, ("crossover",), ("seed",)),
    "wkb": Method(
        "wkb.solve:leading_order",
        lambda p, o: wkb.predict(p, o.solver),
        ("wkb",),
        ("solver",),
        wkb.MODELS,
    ),
}
NAMES = (*METHODS, "auto")

# These hold matrices of all pairs of patches, so that even an estimate of their cost would be slow.
DENSE, MAX_DENSE = ("splitting", "crossover", "wkb"), 2000
SHARE = 0.6  # of the budget, for a method that has another to fall back on
FEW = 3.0  # individuals in a patch, below which `auto` does not trust WKB
LEADING_ORDER = "Only 'wkb' fits here. It gives K·S, without the prefactor of T."


def predict(process: Process, method: str, options: Options) -> Cost:
    """The cost of one of METHODS. If it cannot run, LimitError names the methods that can."""
    try:
        return _cost(process, method, options)
    except LimitError as error:
        costs = _able(process, replace(options, foresight=0))
        if "ssa" in costs and costs["ssa"].seconds >= options.budget.seconds:
            del costs["ssa"]  # only a lower bound on T fits the budget
        able = [f"'{name}'" for name in costs if name != method]
        mend = f"Methods that can: {', '.join(able)}." if able else "No other method can, either."
        raise LimitError(f"'{method}' cannot do this point. {error} {mend}") from None


def solve(process: Process, method: str, options: Options) -> Extinction:
    with options.timed():
        if method != "auto":
            predict(process, method, options)
            return _run(process, method, options)
        *others, last = (name for name, _ in ranked(process, options))
        shorter = replace(options.budget, seconds=SHARE * options.budget.seconds)
        for name in others:
            own = options if name == "master" else replace(options, budget=shorter)
            with suppress(LimitError, ConvergenceError), own.timed():
                return _run(process, name, own)
        result = _run(process, last, options)
    return replace(result, message=LEADING_ORDER) if last == "wkb" else result


def _run(process: Process, method: str, options: Options) -> Extinction:
    module, function = METHODS[method].solver.split(":")
    return getattr(import_module(f"metapop.solvers.{module}"), function)(process, options)


def require_modelled(process: Process, models: frozenset[str]) -> None:
    if beyond := sorted(process.features - models):
        raise LimitError(f"It cannot model {', '.join(beyond)}.")


def _cost(process: Process, method: str, options: Options) -> Cost:
    require_modelled(process, METHODS[method].models)
    if method in DENSE and process.n_patches > MAX_DENSE and 0 < process.mu < math.inf:
        raise LimitError(f"It takes at most {MAX_DENSE:,} patches.")
    cost = METHODS[method].predict(process, options)
    cost.require_within(options.budget)
    return cost


def _able(process: Process, options: Options) -> dict[str, Cost]:
    able = {}
    for name in METHODS:
        with suppress(LimitError):
            able[name] = _cost(process, name, options)
    return able


def ranked(process: Process, options: Options) -> list[tuple[str, Cost]]:
    """The methods for T that fit, the most accurate first and then the cheapest."""
    with suppress(LimitError):
        return [("master", _cost(process, "master", options))]
    able = _able(process, options)
    able.pop("qsd", None)
    if "wkb" in able and not _large(process):
        del able["wkb"]
    if not able:
        if process.features:  # simulation models everything, so its reason is the telling one
            predict(process, "ssa", options)
        raise LimitError("No method can do this point. Raise max_seconds or max_memory_gb.")
    n = process.n_patches
    error = {
        "ssa": options.error,
        "splitting": options.error,
        # On a larger network it makes an allowance for rare paths, which the two above need not.
        "guided": options.error if n < 4 else max(1.5 * options.error, 0.1),
        "patchwise": max(guided.patchwise_error(n, 0), 2 * options.error),
        "wkb": math.inf,
    }
    if "crossover" in able:
        error["crossover"] = validity.expected_error(process)
    return sorted(able.items(), key=lambda item: (error[item[0]], item[1].seconds))


def _large(process: Process) -> bool:
    """Whether patches are full enough, and resettled fast enough, for the action to give ln T."""
    if process.mu in (0, math.inf) or process.n_patches == 1:
        return bool(process.finite().settled.max() >= FEW)
    arriving = process.rates.hops.arriving(process.settled)
    resettled = process.mu * process.K >= 1 and not np.any((arriving > 0) & (arriving < 0.1))
    return resettled and bool(process.settled.min() >= FEW)
