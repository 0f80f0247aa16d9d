"""The units of work. Each kind is one rule of the workflow."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from metapop import theory
from metapop.errors import ConvergenceError, LimitError
from metapop.model.landscape import Landscape
from metapop.questions import optimum
from metapop.solvers import methods
from metapop.solvers.master import cost as master_cost
from metapop.solvers.point import Cost, Options, Point
from metapop.sweep import PACKAGE

Record = dict[str, Any]

SHARED_SOURCES = ("model", "solvers/point.py", "theory.py")


@dataclass(frozen=True, slots=True)
class Task:
    """`uses` names the methods that may run, once `assess` has chosen them."""

    kind: str
    landscape: Landscape
    K: float
    mu: float
    method: str
    options: Options
    uses: tuple[str, ...] = ()

    @property
    def point(self) -> Point:
        return Point(self.landscape, self.K, self.mu)

    def key(self) -> str:
        """Names the result by all that it depends on: the point, the options and the code."""
        options, code = _dependencies(self.kind, self.uses)
        values = [getattr(self.options, name) for name in options]
        return digest((self.kind, self.landscape._digest, self.K, self.mu, self.uses, values, code))

    def seeded(self) -> Options:
        """The options, with a random stream that depends on the seed and the point alone."""
        identity = (self.options.seed, self.landscape._digest, self.K, self.mu)
        return replace(self.options, seed=int(digest(identity), 16))


@dataclass(frozen=True)
class Kind:
    """`assess` gives the methods that may run and the cost, or raises LimitError."""

    assess: Callable[[Task], tuple[tuple[str, ...], Cost]]
    run: Callable[[Task], Record]
    sources: tuple[str, ...] = ()


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


@cache
def fingerprint(*sources: str) -> str:
    """A hash of files and folders of this package."""
    paths = (PACKAGE / source for source in sorted(set(sources)))
    files = (f for path in paths for f in (sorted(path.glob("*.py")) if path.is_dir() else [path]))
    return digest([file.read_text(encoding="utf-8") for file in files])


def problem(error: Exception) -> Record:
    """The record of a task that gave no number."""
    if isinstance(error, LimitError):
        return {"status": "skipped", "message": str(error)}
    if isinstance(error, ConvergenceError):
        return {"status": "failed", "message": str(error)}
    return {"status": "failed", "message": f"An unexpected fault: {error!r}. See results/logs."}


@cache
def _dependencies(kind: str, uses: tuple[str, ...]) -> tuple[list[str], str]:
    used = [methods.METHODS[name] for name in uses]
    sources = [f"solvers/{source}" for method in used for source in method.sources]
    options = sorted({option for method in used for option in method.options})
    return options, fingerprint(*SHARED_SOURCES, *KINDS[kind].sources, *sources)


def _assess_time(task: Task) -> tuple[tuple[str, ...], Cost]:
    if task.method != "auto":
        return (task.method,), methods.predict(task.point, task.method, task.options)
    names, costs = zip(*methods.ranked(task.point, task.options), strict=True)
    return names, costs[0]


def _time(task: Task) -> Record:
    found = methods.solve(task.point, task.method, task.seeded())
    if not math.isfinite(found.ln_T):
        raise ConvergenceError(f"'{found.method}' gave no finite T. Try another method.")
    return asdict(found)


def _assess_optimum(task: Task) -> tuple[tuple[str, ...], Cost]:
    name, cost = optimum.plan(task.landscape, task.K, task.method, task.options)
    return (name,), cost


def _optimum(task: Task) -> Record:
    return asdict(optimum.find(task.landscape, task.K, task.uses[0], task.seeded()))


def _theory(task: Task) -> Record:
    from metapop.solvers.crossover.solve import mu_star_times_K

    c, error = mu_star_times_K(task.landscape)
    return {"slope": theory.slope(task.landscape), "theory_limit": c, "theory_limit_error": error}


def _sensitivity(task: Task) -> Record:
    from metapop.solvers.wkb.sensitivity import derivatives

    found, pairs = derivatives(task.point.model), np.triu_indices(task.landscape.n_patches, 1)
    return {
        "action": found.action,
        "by_patch": found.patches.tolist(),
        "by_link": found.links[pairs].tolist(),
        "weights": task.landscape.M[pairs].tolist(),
    }


def _assess_distribution(task: Task) -> tuple[tuple[str, ...], Cost]:
    if task.landscape.n_patches != 2 or task.mu in (0, math.inf):
        raise LimitError(
            "A sweep stores distributions for two patches and a finite mu above 0. "
            "For others, call metapop.quasi_stationary."
        )
    cost = master_cost.predict(task.point, keep_factors=True)
    cost.require_within(task.options.budget)
    return ("qsd", "wkb"), cost


def _distribution(task: Task) -> Record:
    from metapop.solvers.master.solve import distribution
    from metapop.solvers.wkb.solve import find

    found, path = distribution(task.point), find(task.point.model, task.options.solver)
    return {"ln_T": found.ln_T, "pi": found.pi.tolist(), "instanton": path.x.tolist()}


KINDS = {
    **{name: Kind(_assess_time, _time) for name in methods.NAMES},
    "limits": Kind(_assess_time, _time),
    "optimum": Kind(
        _assess_optimum, _optimum, ("questions/optimum.py", "solvers/master", "solvers/crossover")
    ),
    "theory": Kind(_assess_optimum, _theory),
    "sensitivity": Kind(_assess_time, _sensitivity),
    "distribution": Kind(_assess_distribution, _distribution),
}
