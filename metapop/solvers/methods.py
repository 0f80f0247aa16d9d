"""The methods by name: what each would cost at a point, which one `auto` takes, and the solve.

Solvers are imported when first used, so that planning and refusing need no compiler.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module

from metapop.errors import ConvergenceError, LimitError
from metapop.model.process import Process
from metapop.solvers.crossover import validity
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
        lambda p, o: simulation.predict_plain(p, simulation.replicas(o.error), o.budget),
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

# Beyond this many patches, the estimates of cost would themselves be slow.
MAX_PATCHES = 2000
TOO_MANY = f"Above {MAX_PATCHES} patches only mu = 0 and mu = inf can be solved. Merge near ones."

LEADING_ORDER = "Only 'wkb' fits here. It gives K·S, without the prefactor of T."


def predict(process: Process, method: str, options: Options) -> Cost:
    """The cost of one of METHODS. If it cannot run, LimitError names the methods that can."""
    try:
        return _cost(process, method, options)
    except LimitError as error:
        able = [f"'{name}'" for name in _able(process, options)]
        mend = f"Methods that can: {', '.join(able)}." if able else "No other method can, either."
        raise LimitError(f"'{method}' cannot do this point. {error} {mend}") from None


def solve(process: Process, method: str, options: Options) -> Extinction:
    if method != "auto":
        predict(process, method, options)
        module, function = METHODS[method].solver.split(":")
        return getattr(import_module(f"metapop.solvers.{module}"), function)(process, options)
    *others, last = (name for name, _ in ranked(process, options))
    for name in others:
        with suppress(LimitError, ConvergenceError):
            return solve(process, name, options)
    result = solve(process, last, options)
    return replace(result, message=LEADING_ORDER) if last == "wkb" else result


def require_modelled(process: Process, models: frozenset[str]) -> None:
    if beyond := sorted(process.features - models):
        raise LimitError(f"It cannot model {', '.join(beyond)}.")


def _too_many(process: Process) -> bool:
    return process.n_patches > MAX_PATCHES and 0 < process.mu < math.inf and not process.features


def _cost(process: Process, method: str, options: Options) -> Cost:
    require_modelled(process, METHODS[method].models)
    if _too_many(process):
        raise LimitError(TOO_MANY)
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
    if not able:
        mend = TOO_MANY if _too_many(process) else "Raise max_seconds or max_memory_gb."
        if process.features:  # simulation models everything, so its reason is the telling one
            predict(process, "ssa", options)
        raise LimitError(f"No method can do this point. {mend}")
    error = {"ssa": options.error, "splitting": options.error, "wkb": math.inf}
    if "crossover" in able:
        error["crossover"] = validity.expected_error(process)
    return sorted(able.items(), key=lambda item: (error[item[0]], item[1].seconds))
