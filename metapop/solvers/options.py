"""What a method is asked for, what it may spend, and its answer."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from metapop.errors import InputError, LimitError, choice, number
from metapop.solvers import deadline, threads

ERROR_RANGE = (1e-4, 1.0)
SOLVERS = ("collocation", "shooting", "iteration")
MAX_THREADS = 1024
OVERRUN = 2.7  # times its budget at which a run is told to stop, so that it has by 3

Seed = int | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True)
class Cost:
    """Seconds on one core of the reference machine (docs/performance.md), and peak gigabytes."""

    seconds: float
    memory_gb: float = 0.0

    def require_within(self, budget: "Cost") -> None:
        if self.memory_gb > budget.memory_gb:
            raise LimitError(
                f"It would need about {self.memory_gb:.2g} GB, "
                f"over max_memory_gb = {budget.memory_gb:g}."
            )
        if self.seconds > budget.seconds:
            raise LimitError(
                f"It would take about {self.seconds:.2g} s, over max_seconds = {budget.seconds:g}."
            )

    def require_near(self, budget: "Cost") -> None:
        """For work that has turned out larger than was predicted."""
        if self.seconds > OVERRUN * budget.seconds or self.memory_gb > budget.memory_gb:
            self.require_within(budget)


DEFAULT_BUDGET = Cost(seconds=300, memory_gb=8)


@dataclass(frozen=True)
class Options:
    """How to answer. Each method reads only the options that concern it.

    `foresight` is the time that predicting one cost may take, where a plan has many to predict.
    `threads` change no number, and the budget is that of all of them together.
    """

    error: float = 0.05
    seed: Seed = None
    solver: str = "collocation"
    budget: Cost = DEFAULT_BUDGET
    foresight: float = math.inf
    threads: int = 1

    @property
    def may_look(self) -> float:
        return min(self.foresight, self.budget.seconds / 10)

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Within this, work has the threads, and stops with LimitError far past the budget."""
        with deadline.within(OVERRUN * self.budget.seconds), threads.using(self.threads):
            yield

    def __post_init__(self) -> None:
        number("error", self.error, *ERROR_RANGE)
        choice("solver", self.solver, SOLVERS)
        number("max_seconds", self.budget.seconds, 1e-9)
        number("max_memory_gb", self.budget.memory_gb, 1e-9)
        if not isinstance(self.threads, Integral) or not 1 <= self.threads <= MAX_THREADS:
            raise InputError(
                f"threads must be a whole number from 1 to {MAX_THREADS}, not {self.threads!r}."
            )
        whole = isinstance(self.seed, Integral) and int(self.seed) >= 0
        if not (
            whole or isinstance(self.seed, np.random.SeedSequence | np.random.Generator | None)
        ):
            raise InputError(f"seed must be a whole number of at least 0, not {self.seed!r}.")


@dataclass(frozen=True, kw_only=True)
class Extinction:
    """The mean time to extinction T, in the species' unit of time.

    `ln_T_error` is None for "wkb" and "patchwise", whose errors are not statistical. `action` is
    set by "wkb" alone. `message` is empty unless there is a caveat.
    """

    ln_T: float
    ln_T_error: float | None
    method: str
    action: float | None = None
    message: str = ""
