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
from metapop.machine.budget import Cost
from metapop.model.actions import Action
from metapop.model.changes import Change
from metapop.model.process import Process
from metapop.questions import lifetime
from metapop.questions.decisions import importance
from metapop.questions.decisions.comparison import Comparison
from metapop.questions.decisions.plans.menu import Menu
from metapop.questions.fit.problem import Problem
from metapop.questions.fit.question import cost_of_fit, forecast
from metapop.questions.optimum.question import BestRate
from metapop.questions.risk import viability
from metapop.questions.risk.curves import Risk
from metapop.questions.risk.uncertain import WHY_WIDE
from metapop.solvers import dispatch, methods
from metapop.solvers.crossover import validity
from metapop.solvers.options import Options
from metapop.solvers.simulation.cost import LEAST_FORESIGHT
from metapop.sweep import PACKAGE, fits, plans

Record = dict[str, Any]

FAULT = "An unexpected fault"
SHARED_SOURCES = ("machine", "model", "solvers", "questions", "sweep/tasks.py", "theory.py")


@dataclass(frozen=True, slots=True)
class Task:
    """`times` are those of a risk, or the horizon of an optimum, and `changes` those of scenarios.

    `uses` names the methods that may run, once it has been `assessed`. `needs` are the keys of the
    tasks whose records it is `given`: a fit needs its parts, a forecast its fit, and a `round` of
    the search for a plan all that came before.
    """

    kind: str
    process: Process
    method: str
    options: Options
    times: tuple[float, ...] = ()
    changes: tuple[Change, ...] = ()
    uses: tuple[str, ...] = ()
    problem: Problem | None = None
    actions: tuple[Action, ...] = ()
    budget: float = 0.0
    round: int = 0
    part: int = 0
    parts: int = 0
    needs: tuple[str, ...] = ()
    inputs: tuple[Record, ...] = ()

    @property
    def horizon(self) -> float | None:
        return max(self.times, default=None)

    @property
    def menu(self) -> Menu:
        return Menu(self.process, self.actions, self.budget, max(self.times))

    def assessed(self) -> tuple["Task", Cost]:
        """LimitError if no method can do it.

        How far the plan can look ahead depends on the size of the sweep. That sharpens the cost,
        and must not change the key, so `uses` lists all that may run without it.
        """
        plan, blind = KINDS[self.kind].plan, replace(self.options, foresight=0)
        able = possible = plan(self)
        if self.options.foresight > LEAST_FORESIGHT:
            possible = plan(replace(self, options=blind))
        uses = dict.fromkeys(name.split()[0] for name in (*able, *possible))
        return replace(self, uses=tuple(uses)), next(iter(able.values()))

    def key(self) -> str:
        """Names the result by all that it depends on: the process, the options and the code."""
        uses = tuple(sorted(self.uses))
        options, code = _dependencies(self.kind, uses)
        # The budget decides when one method gives way to another, and how long a risk is simulated.
        open_ended = "ssa" in uses and (self.times or self.kind in ("importance", "scenarios"))
        options = [*options, "budget"] if open_ended or len(uses) > 1 else options
        values = [getattr(self.options, name) for name in options]
        asked: tuple = self.kind, self.process.identity, self.times, self.changes
        if self.kind == "importance":  # where the patches lie decides which corridors are tried
            asked += (importance.corridors(self.process),)
        if self.actions:
            asked += (
                self.actions,
                self.budget,
                self.round,
                self.parts,
                self.options.seed,
                self.options.budget,
            )
        if self.problem or self.needs:
            asked += self.problem, self.part, self.needs
        return digest((*asked, self.method * (len(uses) > 1), uses, values, code))

    def seeded(self) -> "Task":
        """As a job runs it, with a random stream that depends on the seed and the process alone."""
        seed = int(digest((self.options.seed, *self.process.identity)), 16)
        return replace(self, options=replace(self.options, seed=seed, foresight=math.inf))

    def given(self, records: dict[str, Record]) -> "Task":
        inputs = tuple(records[key] for key in self.needs)
        process = self.process
        if process.uncertain and isinstance(process.uncertain.posterior, str):
            if inputs[0]["status"] != "ok":
                raise LimitError(f"The fit gave no draws. {inputs[0]['message']}")
            process, inputs = forecast(process, fits.posterior(inputs[0])), inputs[1:]
        for record in (record for record in inputs if record["status"] != "ok"):
            raise LimitError(record["message"])
        return replace(self, process=process, inputs=inputs)


@dataclass(frozen=True)
class Kind:
    """`plan` gives the methods that may run and their costs, or raises LimitError."""

    plan: Callable[[Task], dict[str, Cost]]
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


def _planned(question: Callable[[Task], dispatch.Question]) -> Callable[[Task], dict[str, Cost]]:
    return lambda task: dispatch.plan(question(task), task.method, task.options)


def _time(task: Task) -> Record:
    return asdict(lifetime.find(task.process, task.method, task.options))


def _optimum(task: Task) -> Record:
    return asdict(dispatch.answer(BestRate(task.process, task.horizon), task.method, task.options))


def _plan_risk(task: Task) -> dict[str, Cost]:
    asked, *century = viability.questions(task.process, np.array(task.times))
    able, further = dispatch.plan(asked, task.method, task.options), dict[str, Cost]()
    for question in century:
        with suppress(LimitError):
            further = dispatch.plan(question, task.method, task.options)
    extra = next(iter(further.values()), Cost(0)).seconds * (century != [asked])
    with suppress(LimitError):  # abundance is always simulated, whichever method gives the risk
        extra += dispatch.admit(asked, "ssa", task.options).seconds / 5
    able |= {name: cost for name, cost in {"ssa": Cost(0), **further}.items() if name not in able}
    return {name: replace(cost, seconds=cost.seconds + extra) for name, cost in able.items()}


def _risk(task: Task) -> Record:
    """Its columns of lists are the rows of the tables of the same names."""

    def columns(risk: Risk) -> Record:
        names = "probability", "error", "upper_bound", "low", "high"
        return {"t": risk.times.tolist()} | {name: getattr(risk, name).tolist() for name in names}

    found = viability.find(task.process, np.array(task.times), task.method, task.options)
    record: Record = {
        "method": found.risk.method,
        "message": found.risk.message.partition(WHY_WIDE)[0].strip(),  # the report says that itself
        "median_time": found.median_time,
        "median_time_error": found.median_time_error,
        "runs": 0,
        "by_time": columns(found.risk),
        "by_census": columns(found.by_year),
    }
    if draws := task.process.uncertain:
        record |= {"numbers": list(found.risk.shares), "shares": list(found.risk.shares.values())}
        if draws.mu:
            ends = np.quantile(draws.table()[draws.mu.name], [0.05, 0.5, 0.95]).tolist()
            record |= dict(zip(("mu_low", "mu", "mu_high"), ends, strict=True))
            record["mu_source"] = "fitted" if draws.posterior else "uncertain"
    if e := found.iucn:
        record |= {f"chance_{code}": share for code, share in e.chances.items()}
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
    if seen and task.process.step:
        means, errors = (each.ravel().tolist() for each in (seen.by_stage, seen.by_stage_error))
        record["by_stage"] = {"mean": means, "mean_error": errors}
    return record


def _importance(task: Task) -> Record:
    return _plain(
        asdict(importance.find(task.process, task.horizon, None, task.method, task.options))
    )


def _scenarios(task: Task) -> Record:
    found = dispatch.answer(_comparison(task), task.method, task.options)
    return _plain(found._asdict())


def _comparison(task: Task) -> Comparison:
    return Comparison(task.process, task.changes, task.times)


def _plain(record: Record) -> Record:
    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray) else value

    return {key: _plain(v) if isinstance(v, dict) else plain(v) for key, v in record.items()}


def _plan_fit(task: Task) -> dict[str, Cost]:
    assert task.problem
    cost = cost_of_fit(task.problem) if task.kind == "fit" else task.problem.cost_of_part()
    cost.require_within(task.options.budget)
    return {"ssa": cost}


def _fit(task: Task) -> Record:
    assert task.problem and isinstance(task.options.seed, int)
    if task.kind == "simulate":
        return fits.simulate(task.problem, task.part, task.options.seed)
    return fits.fit(task.problem, list(task.inputs), task.options.seed)


def _plan_search(task: Task) -> dict[str, Cost]:
    share = (
        plans.SHARES[task.kind] / (task.parts if task.kind == "search" else 1) if task.parts else 1
    )
    costs = plans.costs(task.menu, task.method, task.options)
    return {name: replace(cost, seconds=share * cost.seconds) for name, cost in costs.items()}


def _search(task: Task) -> Record:
    menu = task.menu
    if task.kind == "survey":
        return plans.survey(menu, task.method, task.options)
    if task.kind == "plan":
        return _plain(plans.finish(menu, task.method, task.options, task.inputs))
    search, earlier = plans.resumed(menu, task.options, task.inputs)
    return {"trials": search.trials(task.round, earlier, task.part, task.parts)}


def _plan_theory(task: Task) -> dict[str, Cost]:
    cost = dispatch.gate(task.process, "crossover", task.options, validity.predict_limit)
    return {"crossover": cost}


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


def _plan_distribution(task: Task) -> dict[str, Cost]:
    if task.process.n_patches != 2 or task.process.mu in (0, math.inf):
        raise LimitError(
            "A sweep stores distributions for two patches and a finite mu above 0. "
            "For others, call metapop.quasi_stationary."
        )
    return dict.fromkeys(("qsd", "wkb"), dispatch.gate(task.process, "qsd", task.options))


def _distribution(task: Task) -> Record:
    from metapop.solvers.master.solve import distribution
    from metapop.solvers.wkb.solve import find

    found = distribution(task.process)
    record = {"ln_T": found.ln_T, "pi": found.pi.tolist()}
    with suppress(LimitError):  # not every species has an instanton
        dispatch.gate(task.process, "wkb", task.options)
        record["instanton"] = find(task.process, task.options.solver).x.tolist()
    return record


_plan_time = _planned(lambda task: lifetime.MeanTime(task.process))
_COMPARED = ("questions/decisions", "questions/risk", "solvers/simulation", "solvers/yearly")

KINDS = {
    **{name: Kind(_plan_time, _time) for name in (*methods.NAMES, "limits")},
    "optimum": Kind(
        _planned(lambda task: BestRate(task.process, task.horizon)),
        _optimum,
        (
            "questions/optimum",
            "questions/risk",
            "solvers/master",
            "solvers/crossover",
            "solvers/guided",
        ),
    ),
    "risk": Kind(_plan_risk, _risk, ("questions/risk",)),
    "importance": Kind(
        _planned(lambda task: importance.Ranking(task.process, task.horizon, None).comparison),
        _importance,
        _COMPARED,
    ),
    "scenarios": Kind(_planned(_comparison), _scenarios, _COMPARED),
    **dict.fromkeys(("simulate", "fit"), Kind(_plan_fit, _fit, ("questions/fit", "sweep/fits.py"))),
    **dict.fromkeys(
        plans.SHARES,
        Kind(_plan_search, _search, (*_COMPARED, "questions/decisions/plans", "sweep/plans.py")),
    ),
    "theory": Kind(_plan_theory, _theory),
    "sensitivity": Kind(_plan_time, _sensitivity),
    "distribution": Kind(_plan_distribution, _distribution),
}
