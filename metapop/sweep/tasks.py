"""A unit of work, and the key that names its result."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cache

from metapop.errors import ConvergenceError, LimitError
from metapop.machine.budget import Cost
from metapop.model.actions import Action
from metapop.model.changes import Change
from metapop.model.process import Process
from metapop.questions.decisions import importance
from metapop.questions.decisions.plans.menu import Menu
from metapop.questions.fit.problem import Problem
from metapop.questions.fit.question import forecast
from metapop.solvers import methods
from metapop.solvers.options import Options
from metapop.solvers.simulation.cost import LEAST_FORESIGHT
from metapop.sweep import PACKAGE, Record, fits
from metapop.sweep.kinds import KINDS

FAULT = "An unexpected fault"
SHARED_SOURCES = (
    "machine",
    "model",
    "solvers",
    "questions",
    "sweep/tasks.py",
    "sweep/kinds.py",
    "theory.py",
)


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
