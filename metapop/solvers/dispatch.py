"""The one gate between a question and the methods. It checks, ranks, spends and falls back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import ClassVar, Generic, TypeVar

from metapop.errors import ConvergenceError, LimitError
from metapop.machine import budget
from metapop.machine.budget import Cost
from metapop.model.process import Process
from metapop.solvers.methods import method_of
from metapop.solvers.options import Options

SHARE = 0.6  # of what is left, for a method that has another to fall back on
TRIAL = "ssa briefly"
TRIAL_OVERRUN = 10  # times the prediction for plain runs, which knows nothing of a small risk

Answer = TypeVar("Answer")
Predict = Callable[[Process], Cost]


class Question(ABC, Generic[Answer]):
    """Something to find out about a process. A subclass says how, for each method."""

    process: Process
    task: ClassVar[str]  # it completes "No method can …"
    exact_suffices: ClassVar[bool] = True  # if "master" fits, no other is kept in reserve
    has_trial: ClassVar[bool] = False  # see `_with_trial`

    @abstractmethod
    def candidates(self) -> Sequence[str]:
        """The methods that `auto` looks at."""

    @abstractmethod
    def cost(self, method: str, options: Options) -> Cost:
        """LimitError if the method is out of its range. It must not import Numba."""

    @abstractmethod
    def solve(self, method: str, options: Options) -> Answer: ...

    def ranked(self, able: dict[str, Cost], options: Options) -> list[str]:
        """Those of the able candidates that `auto` tries, in their order."""
        return list(able)

    def settled_by(self, answer: Answer) -> bool:
        """If not, as for a mere bound, the answer is kept only until a method does better."""
        return True

    def merit(self, answer: Answer) -> float:
        """Of the answers that do not settle it, the one with the most is given."""
        return 0.0


def answer(question: Question[Answer], method: str, options: Options) -> Answer:
    with options.granted():
        *others, last = costs = plan(question, method, options)
        provisional: list[Answer] = []
        for name in [*others, last]:
            limit = budget.granted(costs["splitting"]) if name == TRIAL else nullcontext()
            try:
                with budget.share(1 if name in ("master", last) else SHARE), limit:
                    own = replace(options, last_resort=name == last)
                    found = question.solve("ssa" if name == TRIAL else name, own)
            except (LimitError, ConvergenceError):
                if name == last and not provisional:
                    raise
                continue
            if question.settled_by(found):
                return found
            provisional.append(found)
        return max(provisional, key=question.merit)


def plan(question: Question, method: str, options: Options) -> dict[str, Cost]:
    """The methods that may run, in their order. If there is none, LimitError says why."""
    if method != "auto":
        try:
            return {method: admit(question, method, options)}
        except LimitError as reason:
            able = _able(question, replace(options, foresight=0), every=True)[0]
            others = [f"'{name}'" for name in able if able[name].sure and " " not in name]
            mend = f"Methods that can: {', '.join(others)}." if others else "Nor can any other."
            raise LimitError(f"'{method}' cannot {question.task}. {reason} {mend}") from None
    able, reasons = _able(question, options)
    if order := question.ranked(able, options):
        return _with_trial(question, {name: able[name] for name in order})
    raise LimitError(" ".join([f"No method can {question.task}.", *reasons]))


def admit(question: Question, method: str, options: Options) -> Cost:
    """The cost of one method, or LimitError with the bare reason why it cannot run."""
    return gate(question.process, method, options, lambda _: question.cost(method, options))


def gate(process: Process, method: str, options: Options, predict: Predict | None = None) -> Cost:
    """No solver meets a process that has not passed here. By default the cost is that of T."""
    require_modelled(process, method)
    entry = method_of(method)
    if process.n_patches > entry.most_patches and 0 < process.mu < math.inf:
        raise LimitError(f"It takes at most {entry.most_patches:,} patches.")
    cost = predict(process) if predict else entry.cost(process, options)
    cost.require_within(options.budget)
    return cost


def require_modelled(process: Process, method: str, who: str = "It") -> None:
    if beyond := sorted(process.features - method_of(method).models):
        raise LimitError(f"{who} cannot model {', '.join(beyond)}.")


@contextmanager
def admitted(
    process: Process, method: str, options: Options, predict: Predict | None = None
) -> Iterator[None]:
    """The gate and the budget, for what only one method gives."""
    with options.granted():
        require_modelled(process, method, f"This needs '{method}', which")
        gate(process, method, options, predict)
        yield


def _with_trial(question: Question, costs: dict[str, Cost]) -> dict[str, Cost]:
    """Splitting a life cycle is so cheap that plain runs get no more than it would take. They get
    the rest of the budget only if it fails."""
    if not (question.has_trial and question.process.step and {"ssa", "splitting"} <= costs.keys()):
        return costs
    plain, split = costs["ssa"], costs["splitting"]
    trial = replace(split, seconds=min(split.seconds, TRIAL_OVERRUN * plain.seconds))
    return {TRIAL: trial, "splitting": split, "ssa": plain}


def _able(
    question: Question, options: Options, every: bool = False
) -> tuple[dict[str, Cost], list[str]]:
    """The candidates that pass the gate, and the reasons of those that at least model it."""
    able, reasons = {}, []
    for name in question.candidates():
        try:
            able[name] = admit(question, name, options)
        except LimitError as reason:
            if question.process.features <= method_of(name).models:
                reasons.append(f"'{name}': {reason}")
        if "master" in able and question.exact_suffices and not every:
            break
    return able, reasons
