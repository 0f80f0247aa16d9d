"""What each kind of task costs, does and stores. Each is one rule of the workflow."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from metapop import theory
from metapop.errors import LimitError
from metapop.machine.budget import Cost
from metapop.questions import lifetime
from metapop.questions.decisions import importance
from metapop.questions.decisions.comparison import Comparison
from metapop.questions.fit.question import cost_of_fit
from metapop.questions.optimum.question import BestRate
from metapop.questions.risk import viability
from metapop.questions.risk.curves import Risk
from metapop.questions.risk.uncertain import WHY_WIDE
from metapop.solvers import dispatch, methods
from metapop.solvers.crossover import validity
from metapop.sweep import Record, fits, plans

if TYPE_CHECKING:
    from metapop.sweep.tasks import Task


@dataclass(frozen=True)
class Kind:
    """`plan` gives the methods that may run and their costs, or raises LimitError."""

    plan: Callable[[Task], dict[str, Cost]]
    run: Callable[[Task], Record]
    sources: tuple[str, ...] = ()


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


def _survey(task: Task) -> Record:
    return plans.survey(task.menu, task.method, task.options)


def _search(task: Task) -> Record:
    search, earlier = plans.resumed(task.menu, task.options, task.inputs)
    return {"trials": search.trials(task.round, earlier, task.part, task.parts)}


def _best_plan(task: Task) -> Record:
    return _plain(plans.finish(task.menu, task.method, task.options, task.inputs))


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
_SEARCHED = (*_COMPARED, "questions/decisions/plans", "sweep/plans.py")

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
    "survey": Kind(_plan_search, _survey, _SEARCHED),
    "search": Kind(_plan_search, _search, _SEARCHED),
    "plan": Kind(_plan_search, _best_plan, _SEARCHED),
    "theory": Kind(_plan_theory, _theory),
    "sensitivity": Kind(_plan_time, _sensitivity),
    "distribution": Kind(_plan_distribution, _distribution),
}
