"""Which rows a config asks for, which of them are skipped, and which jobs give the others."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

from metapop import __version__
from metapop.config import study
from metapop.config.files import ConfigFiles
from metapop.config.study import Site, Sweep
from metapop.model.yearly import YearlyProcess
from metapop.questions import risk
from metapop.questions.decisions.plans.search import ROUNDS
from metapop.questions.fit.question import forecast
from metapop.sweep import Record, plans, store
from metapop.sweep.batches import Batch, Work, share_out
from metapop.sweep.tasks import Task, digest, fingerprint, problem

# A sweep without an optimum gets the limits μ = 0 and ∞ only if they are few.
MAX_UNASKED_LIMITS = 200


class Request(NamedTuple):
    """One row of a table. `answer` is the key of its task, or the reason why there is none."""

    table: str
    site: int
    K: float
    mu: float
    method: str
    answer: str | Record


@dataclass
class Plan:
    files: ConfigFiles
    sweeps: list[Sweep]
    requests: list[list[Request]]
    batches: list[Batch]
    damaged: list[Path]

    def save_orders(self) -> str:
        """Write down each job's work, so that no job need plan again. Returns the plan's name."""
        for batch in self.batches:
            batch.save_order()
        sweeps = [
            {
                "name": sweep.name,
                "fit_from": sweep.config.fit_from,
                "times": sweep.times,
                "horizon": sweep.horizon,
                "today": sweep.config.mu_today is not None,
                "budget": sweep.config.budget,
                "scenarios": [scenario.name for scenario in sweep.config.scenarios],
                "varied": [*{name: None for site in sweep.sites for name in site.varied}],
                "sites": [_describe(site) for site in sweep.sites],
                "requests": requests,
            }
            for sweep, requests in zip(self.sweeps, self.requests, strict=True)
        ]
        gathering = "sweep/gather.py", "sweep/comparisons.py", "sweep/fits.py", "sweep/tables.py"
        code = fingerprint("questions/optimum/scaling.py", *gathering), __version__
        batches = sorted((str(batch.path), sorted(batch.work)) for batch in self.batches)
        return store.leave(
            {"sweeps": sweeps, "batches": batches, "code": code, "configs": self.files.names}
        )


def make_plan(files: ConfigFiles) -> Plan:
    sweeps = study.sweeps(files)
    work: Work = {}
    requests = [list(_requests(sweep, work)) for sweep in sweeps]
    return Plan(files, sweeps, requests, *share_out(work, files.config.job_seconds))


def _requests(sweep: Sweep, work: Work) -> Iterator[Request]:
    for k, site in enumerate(sweep.sites):
        answers: dict[Task, str | Record] = {}
        fits = {K: _fit(sweep, site, K, work) for K in sweep.K} if site.fit else {}
        yield from (Request("fit", k, K, math.nan, "ssa", answer) for K, answer in fits.items())
        for table, K, task in chain(_tasks(sweep, site), _scenarios(sweep, site)):
            if task not in answers:
                answers[task] = (
                    _enter_after(fits[K], site, task, work) if fits else _enter(task, work)
                )
            yield Request(table, k, K, task.process.mu, task.method, answers[task])


def _fit(sweep: Sweep, site: Site, K: float, work: Work) -> str | Record:
    assert site.fit
    problem = replace(site.fit, process=replace(site.fit.process, K=K))
    task, needs = Task("simulate", problem.process, "ssa", sweep.options, problem=problem), []
    for part in range(problem.parts):
        if not isinstance(key := _enter(replace(task, part=part), work), str):
            return key
        needs.append(key)
    return _enter(replace(task, kind="fit", needs=tuple(needs)), work)


def _enter_after(fit: str | Record, site: Site, task: Task, work: Work) -> str | Record:
    """With the draws of the fit, from the last census on."""
    if not isinstance(fit, str):
        return fit
    process = forecast(task.process, digest(site.fit))
    return _enter(replace(task, process=process, needs=(fit,)), work)


def _tasks(sweep: Sweep, site: Site) -> Iterator[tuple[str, float, Task]]:
    """Each row's table, K and task. What does not depend on K is solved once, at K = 1."""
    config, process, horizon = sweep.config, site.process, tuple(filter(None, [sweep.horizon]))

    def task(kind: str, K: float, mu: float, method: str, *times: float) -> Task:
        return Task(kind, replace(process, K=K, mu=mu), method, sweep.options, times)

    for method, K, mu in product(dict.fromkeys(config.methods), sweep.K, sweep.mu):
        if not sweep.uncertain:
            yield "extinction", K, task(method, 1.0 if method == "wkb" else K, mu, method)
    for method, K, mu in product(_methods(sweep), sweep.K, sweep.mu) if sweep.times else ():
        yield "risk", K, task("risk", K, mu, method, *sweep.times)
    for now in (now for K in sweep.K for now in sweep.judged(site, K) if sweep.times):
        asked = Task("risk", now, _surest(sweep), sweep.options, tuple(sweep.times))
        yield "today", now.K, asked
        if site.actions:
            offer: dict[str, Any] = {"actions": site.actions, "budget": site.budget}
            yield "plans", now.K, replace(asked, kind="plan", times=horizon, **offer)
    for method, K in product(dict.fromkeys(config.optimum), sweep.K):
        yield "optimum", K, task("optimum", K, 0.0, method, *horizon)
    few = len(sweep.sites) * len(sweep.K) <= MAX_UNASKED_LIMITS
    if (config.optimum or few) and not sweep.uncertain:
        # Unless the patches pool, only the master equation of a few can take μ to infinity.
        fast = {"known": True, "fatal": False}.get(process.fast_end, process.n_patches < 3)
        for K, mu in product(sweep.K, (0.0, math.inf) if fast else (0.0,)):
            yield "limits", K, task("limits", K, mu, "auto")
    if (config.optimum or config.figure) and not (process.features or site.fit):
        yield "landscapes", 1.0, task("theory", 1.0, 0.0, "crossover")
    for now in (now for K in sweep.K for now in sweep.ranked(site, K)):
        yield "importance", now.K, Task("importance", now, "auto", sweep.options, horizon)
    for mu in sweep.sensitive_mu:
        options = replace(sweep.options, solver="collocation")
        yield "sensitivity", 1.0, replace(task("sensitivity", 1.0, mu, "wkb"), options=options)
    for K, mu in product(sweep.K, sweep.mu) if config.distribution else ():
        yield "distribution", K, task("distribution", K, mu, "qsd")


def _methods(sweep: Sweep) -> list[str]:
    """Those of the sweep. With times, only those that give a risk."""
    asked = dict.fromkeys(sweep.config.methods)
    return [name for name in asked if name in risk.METHODS or not sweep.times] or ["auto"]


def _surest(sweep: Sweep) -> str:
    return min(_methods(sweep), key=("master", *risk.METHODS).index)


def _scenarios(sweep: Sweep, site: Site) -> Iterator[tuple[str, float, Task]]:
    """One comparison for each point, in which every landscape has the budget of a point."""
    changes, times = tuple(site.scenarios.values()), tuple(sweep.times)
    options = sweep.options.share(1 + len(changes))
    for method, K in product(_methods(sweep), sweep.K) if changes else ():
        every = [replace(site.process, K=K, mu=mu) for mu in sweep.mu]
        for now in sweep.judged(site, K) if site.today else every:
            yield "scenarios", K, Task("scenarios", now, method, options, times, changes)


def _enter(task: Task, work: Work) -> str | Record:
    try:
        task, cost = task.assessed()
    except Exception as error:  # one point must not stop the others
        return problem(error)
    if task.kind == "plan" and not task.parts and (parts := plans.parts(cost.seconds)):
        return _enter_in_rounds(replace(task, parts=parts), work)
    key = task.key()
    if key not in work or task.options.budget.seconds > work[key][0].options.budget.seconds:
        work[key] = task, cost
    return key


def _enter_in_rounds(task: Task, work: Work) -> str | Record:
    """Each step needs all before it. They pass the gate that the whole has passed."""
    needs = (*task.needs, str(_enter(replace(task, kind="survey"), work)))
    for round in range(ROUNDS):
        step = replace(task, kind="search", round=round, needs=needs)
        needs += tuple(str(_enter(replace(step, part=part), work)) for part in range(task.parts))
    return _enter(replace(task, needs=needs), work)


def _describe(site: Site) -> dict[str, Any]:
    landscape, process = site.landscape, site.process
    model = asdict(process.species) | {"start": process.start, "threshold": process.threshold}
    draws = (site.today or process).uncertain
    model["uncertain"] = [asdict(number) for number in draws.numbers] if draws else []
    if isinstance(process, YearlyProcess):
        model["habitat"] = process.habitat and asdict(process.habitat)
        model["schedule"] = [asdict(entry) for entry in process.schedule]
    return site.varied | {
        "landscape": site.place.label,
        "species": site.species,
        "time_unit": process.species.time_unit,
        "parameters": json.dumps(model),
        "mu_today": site.today and site.today.mu,
        "dispersal": site.place.dispersal,
        "detection": site.fit and site.fit.detection,
        "directed": landscape.directed,
        "network": site.place.network,
        "kappa": landscape.kappa.tolist(),
        "n_patches": landscape.n_patches,
        "patches": landscape.names,
        "positions": None if landscape.positions is None else landscape.positions.tolist(),
        "notes": site.place.notes,
        "account": (*landscape.account, *site.account),
        "stages": getattr(process.species, "stages", ()),
    }
