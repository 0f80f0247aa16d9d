"""The keywords that the public functions share: their types, defaults and meanings, once."""

import inspect
import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, TypedDict, TypeVar, cast, get_args

from metapop.machine.budget import Cost
from metapop.model.arguments import Start, checked
from metapop.model.landscape import Landscape
from metapop.model.life_cycle import LifeCycle
from metapop.model.process import Process
from metapop.model.species import Species
from metapop.model.uncertain import Number
from metapop.solvers.options import DEFAULT_BUDGET, Options, Seed

Function = TypeVar("Function", bound=Callable[..., Any])


class Limits(TypedDict, total=False):
    max_seconds: float
    max_memory_gb: float


class Point(Limits, total=False):
    species: Species | LifeCycle | None
    start: Start
    threshold: int
    habitat: Mapping[Any, Any] | None
    schedule: Sequence[Mapping[str, Any]] | None


class Sampling(Limits, total=False):
    seed: Seed
    threads: int


class Sampled(Point, Sampling, total=False):
    pass


class Forecast(Sampling, total=False):
    threshold: int
    habitat: Mapping[Any, Any] | None
    schedule: Sequence[Mapping[str, Any]] | None
    method: str
    error: float


class Asked(Sampled, total=False):
    method: str
    error: float


DEFAULTS: dict[str, Any] = {
    "species": None,
    "start": "established",
    "threshold": 0,
    "method": "auto",
    "error": 0.05,
    "seed": None,
    "max_seconds": DEFAULT_BUDGET.seconds,
    "max_memory_gb": DEFAULT_BUDGET.memory_gb,
    "threads": 1,
    "habitat": None,
    "schedule": None,
}
MEANINGS = {
    "K": "Patch i holds about κ_i·K individuals.",
    "mu": "Each individual leaves i for j at the rate μ·M_ij. It may be 0 or `math.inf`, "
    "or for a risk, uncertain.",
    "species": "A `Species`, by default the paper's, or a `LifeCycle`, whose times are in years.",
    "start": 'It starts "established", "full", or with the given number in each patch. '
    "For a life cycle, a patch may have a number for each stage.",
    "threshold": "It counts as extinct once its total is this or less.",
    "method": '"auto" takes the most accurate method that fits the budget. One that cannot model '
    "the species or the links raises LimitError.",
    "error": "The target standard error of a simulated logarithm.",
    "seed": "The source of randomness, as NumPy takes it.",
    "max_seconds": "The budget, in seconds of work on one core. What is predicted to need more "
    "raises LimitError at once, and what turns out to does so at twice this.",
    "max_memory_gb": "The budget of memory.",
    "threads": "How many cores to use. The result is the same for any number.",
    "habitat": "For a life cycle, factors on the capacities by year, such as {0: 1, 40: [0.2, 1]}.",
    "schedule": "For a life cycle, releases, harvests and moves, such as "
    '[{"years": [5, 10], "release": 10, "to": "Ash", "stage": "adult"}].',
}


def shared(function: Function) -> Function:
    """Fill in the keywords of its `**given: Unpack[…]`, and show them in its signature and help."""
    signature = inspect.signature(function)
    *own, given = signature.parameters.values()
    types = get_args(given.annotation)[0].__annotations__
    defaults = {name: default for name, default in DEFAULTS.items() if name in types}
    keywords = [
        inspect.Parameter(name, given.KEYWORD_ONLY, default=default, annotation=types[name])
        for name, default in defaults.items()
    ]
    signature = signature.replace(parameters=[*own, *keywords])

    @wraps(function)
    def with_defaults(*arguments: Any, **named: Any) -> Any:
        for name in named.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument '{name}'")
        return function(*arguments, **defaults | named)

    meanings = (
        f"{name}\n{textwrap.indent(textwrap.fill(meaning, 92), '    ')}"
        for name, meaning in MEANINGS.items()
        if name in signature.parameters
    )
    head = inspect.cleandoc(function.__doc__ or ""), "", "Parameters", "----------"
    with_defaults.__doc__ = "\n".join([*head, *meanings])
    vars(with_defaults)["__signature__"] = signature
    return cast(Function, with_defaults)


def understood(
    landscape: Landscape,
    K: float,
    mu: Number,
    given: Mapping[str, Any],
    solver: str = "collocation",
) -> tuple[Process, Options]:
    """The checked process and options. The budget never has more memory than this machine."""
    given = DEFAULTS | dict(given)
    model = ("species", "start", "threshold", "habitat", "schedule")
    process = checked(landscape, K, mu, *(given[key] for key in model))
    seconds, memory_gb = given["max_seconds"], given["max_memory_gb"]
    Options(budget=Cost(seconds, memory_gb))
    if hasattr(os, "sysconf"):
        memory_gb = min(memory_gb, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9)
    budget = Cost(seconds, memory_gb)
    return process, Options(given["error"], given["seed"], solver, budget, threads=given["threads"])
