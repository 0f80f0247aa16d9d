"""The units of work. Each kind is one rule of the workflow."""

import hashlib
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from metapop import theory
from metapop.errors import ConvergenceError, LimitError
from metapop.model.process import Process
from metapop.questions import importance, optimum, viability
from metapop.questions.risk import Risk
from metapop.solvers import methods
from metapop.solvers.master import cost as master_cost
from metapop.solvers.options import Cost, Options
from metapop.sweep import PACKAGE

Record = dict[str, Any]

FAULT = "An unexpected fault"
SHARED_SOURCES = ("model", "solvers", "sweep/tasks.py", "theory.py")


@dataclass(frozen=True, slots=True)
class Task:
    """`times` are those of a risk, or the horizon of an optimum.

    `uses` names the methods that may run, once `assess` has chosen them.
    """

    kind: str
    process: Process
    method: str
    options: Options
    times: tuple[float, ...] = ()
    uses: tuple[str, ...] = ()

    def key(self) -> str:
        """Names the result by all that it depends on: the process, the options and the code."""
        options, code = _dependencies(self.kind, self.uses)
        # A risk or a ranking is simulated for as long as the budget allows.
        open_ended = "ssa" in self.uses and (self.times or self.kind == "importance")
        options = [*options, "budget"] if open_ended else options
        values = [getattr(self.options, name) for name in options]
        return digest((self.kind, self.process.identity, self.times, self.uses, values, code))

    def seeded(self) -> Options:
        """The options, with a random stream that depends on the seed and the process alone."""
        return replace(
            self.options,
            seed=int(digest((self.options.seed, *self.process.identity)), 16),
            foresight=math.inf,
        )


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
    return {"status": "failed", "message": f"{FAULT}: {error!r}. See results/logs."}


@cache
def _dependencies(kind: str, uses: tuple[str, ...]) -> tuple[list[str], str]:
    used = [methods.METHODS[name] for name in uses]
    sources = [f"solvers/{source}" for method in used for source in method.sources]
    options = sorted({option for method in used for option in method.options})
    return options, fingerprint(*SHARED_SOURCES, *KINDS[kind].sources, *sources)


def _assess_time(task: Task) -> tuple[tuple[str, ...], Cost]:
    if task.method != "auto":
        return (task.method,), methods.predict(task.process, task.method, task.options)
    names, costs = zip(*methods.ranked(task.process, task.options), strict=True)
    return names, costs[0]


def _time(task: Task) -> Record:
    found = methods.solve(task.process, task.method, task.seeded())
    if not math.isfinite(found.ln_T):
        raise ConvergenceError(f"'{found.method}' gave no finite T. Try another method.")
    return asdict(found)


def _assess_optimum(task: Task) -> tuple[tuple[str, ...], Cost]:
    able = optimum.plan(task.process, max(task.times, default=None), task.method, task.options)
    return tuple(able), next(iter(able.values()))


def _optimum(task: Task) -> Record:
    horizon = max(task.times, default=None)
    return asdict(optimum.find(task.process, horizon, task.method, task.seeded()))


def _assess_risk(task: Task) -> tuple[tuple[str, ...], Cost]:
    able = viability.plan(task.process, np.array(task.times), task.method, task.options)
    # Abundance is always simulated, whichever method gives the risk.
    return (*(name.split()[0] for name in able), "ssa"), next(iter(able.values()))


def _risk(task: Task) -> Record:
    """Its columns of lists are the rows of the tables of the same names."""

    def columns(risk: Risk) -> Record:
        names = "probability", "error", "upper_bound"
        return {"t": risk.times.tolist()} | {name: getattr(risk, name).tolist() for name in names}

    found = viability.find(task.process, np.array(task.times), task.method, task.seeded())
    record: Record = {
        "method": found.risk.method,
        "message": found.risk.message,
        "median_time": found.median_time,
        "median_time_error": found.median_time_error,
        "runs": 0,
        "by_time": columns(found.risk),
        "by_census": columns(found.by_year),
    }
    if e := found.iucn:
        record |= {"iucn": e.category, "iucn_note": e.message, "generation_time": e.generation_time}
    if seen := found.abundance:
        arrays = {f"q{100 * q:02.0f}": values for q, values in seen.quantiles.items()}
        arrays |= {k: getattr(seen, k) for k in ("mean", "mean_error", "minimum", "minimum_error")}
        record["by_census"] |= {name: values.tolist() for name, values in arrays.items()}
        asked = np.searchsorted(seen.times, task.times)
        record |= {
            "runs": seen.runs,
            "minimum_abundance": seen.minimum[-1],
            "minimum_abundance_error": seen.minimum_error[-1],
            "by_place": {
                "occupancy": seen.occupancy[asked].ravel().tolist(),
                "error": seen.occupancy_error[asked].ravel().tolist(),
            },
        }
    return record


def _assess_importance(task: Task) -> tuple[tuple[str, ...], Cost]:
    able = importance.plan(task.process, max(task.times, default=None), task.method, task.options)
    return tuple(able), next(iter(able.values()))


def _importance(task: Task) -> Record:
    found = importance.find(
        task.process, max(task.times, default=None), None, task.method, task.seeded()
    )
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in asdict(found).items()}


def _assess_theory(task: Task) -> tuple[tuple[str, ...], Cost]:
    return ("crossover",), optimum.predict_limit(task.process, task.options)


def _theory(task: Task) -> Record:
    from metapop.solvers.crossover.solve import mu_star_times_K

    c, error = mu_star_times_K(landscape := task.process.landscape)
    return {"slope": theory.slope(landscape), "theory_limit": c, "theory_limit_error": error}


def _sensitivity(task: Task) -> Record:
    from metapop.solvers.wkb.sensitivity import derivatives

    found, landscape = derivatives(task.process), task.process.landscape
    every = ~np.eye(landscape.n_patches, dtype=bool)
    pairs = every if landscape.directed else np.triu(every)
    return {
        "action": found.action,
        "by_patch": found.patches.tolist(),
        "by_link": found.links[pairs].tolist(),
        "weights": landscape.M[pairs].tolist(),
    }


def _assess_distribution(task: Task) -> tuple[tuple[str, ...], Cost]:
    if task.process.n_patches != 2 or task.process.mu in (0, math.inf):
        raise LimitError(
            "A sweep stores distributions for two patches and a finite mu above 0. "
            "For others, call metapop.quasi_stationary."
        )
    cost = master_cost.predict(task.process, keep_factors=True)
    cost.require_within(task.options.budget)
    return ("qsd", "wkb"), cost


def _distribution(task: Task) -> Record:
    from metapop.solvers.master.solve import distribution
    from metapop.solvers.wkb.solve import find

    found = distribution(task.process, task.options.budget)
    record = {"ln_T": found.ln_T, "pi": found.pi.tolist()}
    with suppress(LimitError):  # not every species has an instanton
        methods.predict(task.process, "wkb", task.options)
        record["instanton"] = find(task.process, task.options.solver).x.tolist()
    return record


KINDS = {
    **{name: Kind(_assess_time, _time) for name in methods.NAMES},
    "limits": Kind(_assess_time, _time),
    "optimum": Kind(
        _assess_optimum,
        _optimum,
        ("questions", "solvers/master", "solvers/crossover", "solvers/guided"),
    ),
    "risk": Kind(_assess_risk, _risk, ("questions",)),
    "importance": Kind(_assess_importance, _importance, ("questions", "solvers/simulation")),
    "theory": Kind(_assess_theory, _theory),
    "sensitivity": Kind(_assess_time, _sensitivity),
    "distribution": Kind(_assess_distribution, _distribution),
}
