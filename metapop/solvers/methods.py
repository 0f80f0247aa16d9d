"""The methods by name: what each would cost at a point, which one `auto` takes, and the solve.

Solvers are imported when first used, so that planning and refusing need no compiler.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module

from metapop.errors import ConvergenceError, LimitError
from metapop.solvers.crossover import validity
from metapop.solvers.master import cost as master
from metapop.solvers.point import Cost, Extinction, Options, Point
from metapop.solvers.simulation import cost as simulation
from metapop.solvers.wkb import cost as wkb


@dataclass(frozen=True)
class Method:
    """`solver` names the function that solves a point. `predict` raises LimitError out of range.

    `sources` are the files and folders whose code the result depends on, and `options` the options.
    """

    solver: str
    predict: Callable[[Point, Options], Cost]
    sources: tuple[str, ...]
    options: tuple[str, ...] = ()


def _predict_crossover(point: Point, options: Options) -> Cost:
    validity.caveat(point)
    return validity.integration_cost(point.landscape, point.mu * point.K)


METHODS = {
    "master": Method("master.solve:mean_time", lambda p, o: master.predict(p), ("master",)),
    "qsd": Method("master.solve:decay_time", lambda p, o: master.predict(p, True), ("master",)),
    "ssa": Method(
        "simulation.gillespie:mean_time",
        lambda p, o: simulation.predict_plain(p, simulation.replicas(o.error)),
        ("simulation/kernels.py", "simulation/gillespie.py", "simulation/cost.py"),
        ("error", "seed"),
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
        lambda p, o: wkb.predict(p.model, o.solver),
        ("wkb",),
        ("solver",),
    ),
}
NAMES = (*METHODS, "auto")

# Beyond this many patches, the estimates of cost would themselves be slow.
MAX_PATCHES = 2000
TOO_MANY = f"Above {MAX_PATCHES} patches only mu = 0 and mu = inf can be solved. Merge near ones."

LEADING_ORDER = "Only 'wkb' fits here. It gives K·S, without the prefactor of T."


def predict(point: Point, method: str, options: Options) -> Cost:
    """The cost of one of METHODS. If it cannot run, LimitError names the methods that can."""
    try:
        return _cost(point, method, options)
    except LimitError as error:
        able = [f"'{name}'" for name in _able(point, options)]
        mend = f"Methods that can: {', '.join(able)}." if able else "No other method can, either."
        raise LimitError(f"'{method}' cannot do this point. {error} {mend}") from None


def solve(point: Point, method: str, options: Options) -> Extinction:
    if method != "auto":
        predict(point, method, options)
        module, function = METHODS[method].solver.split(":")
        return getattr(import_module(f"metapop.solvers.{module}"), function)(point, options)
    *others, last = (name for name, _ in ranked(point, options))
    for name in others:
        with suppress(LimitError, ConvergenceError):
            return solve(point, name, options)
    result = solve(point, last, options)
    return replace(result, message=LEADING_ORDER) if last == "wkb" else result


def _too_many(point: Point) -> bool:
    return point.landscape.n_patches > MAX_PATCHES and 0 < point.mu < math.inf


def _cost(point: Point, method: str, options: Options) -> Cost:
    if _too_many(point):
        raise LimitError(TOO_MANY)
    cost = METHODS[method].predict(point, options)
    cost.require_within(options.budget)
    return cost


def _able(point: Point, options: Options) -> dict[str, Cost]:
    able = {}
    for name in METHODS:
        with suppress(LimitError):
            able[name] = _cost(point, name, options)
    return able


def ranked(point: Point, options: Options) -> list[tuple[str, Cost]]:
    """The methods for T that fit, the most accurate first and then the cheapest."""
    with suppress(LimitError):
        return [("master", _cost(point, "master", options))]
    able = _able(point, options)
    able.pop("qsd", None)
    if not able:
        mend = TOO_MANY if _too_many(point) else "Raise max_seconds or max_memory_gb."
        raise LimitError(f"No method can do this point. {mend}")
    error = {"ssa": options.error, "splitting": options.error, "wkb": math.inf}
    if "crossover" in able:
        error["crossover"] = validity.expected_error(point)
    return sorted(able.items(), key=lambda item: (error[item[0]], item[1].seconds))
