"""The methods by name: what each can model, what T would cost by it, and its solver.

Solvers are imported when first used, so that planning and refusing need no compiler.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from metapop.machine.budget import Cost
from metapop.model.events import TABLED
from metapop.model.landscape import MAX_PATCHES
from metapop.model.process import UNCERTAIN, Process
from metapop.model.yearly import FEATURE as LIFE_CYCLE
from metapop.solvers.crossover import validity
from metapop.solvers.guided import cost as guided
from metapop.solvers.master import cost as master
from metapop.solvers.options import Extinction, Options
from metapop.solvers.simulation import cost as simulation
from metapop.solvers.splitting import cost as splitting
from metapop.solvers.wkb import cost as wkb

SMOOTH = TABLED | {"crowding: births", "directed links", "separate groups"}
LOCAL = SMOOTH | {"crowding: ceiling", "allee", "catastrophes", "bad_years", "start"}
ALL = LOCAL | {"threshold", "litters"}
EXACT = ("master", "master/multilevel")
DENSE = validity.MAX_PATCHES


@dataclass(frozen=True)
class Method:
    """`solver` names the function that finds T. `cost` raises LimitError out of range.

    `models` lists the `Process.features` that it takes into account; it is never given others.
    `sources` are the folders whose code the result depends on, and `options` the options.
    """

    solver: str
    cost: Callable[[Process, Options], Cost]
    sources: tuple[str, ...]
    options: tuple[str, ...] = ()
    models: frozenset[str] = frozenset()
    most_patches: int = MAX_PATCHES

    def mean_time(self, process: Process, options: Options) -> Extinction:
        module, function = self.solver.split(":")
        return getattr(import_module(f"metapop.solvers.{module}"), function)(process, options)


METHODS = {
    "master": Method(
        "master.solve:mean_time", lambda p, o: master.predict(p), EXACT, models=ALL | {UNCERTAIN}
    ),
    "qsd": Method(
        "master.solve:decay_time", lambda p, o: master.predict(p, True), EXACT, models=ALL
    ),
    "ssa": Method(
        "simulation.gillespie:mean_time",
        lambda p, o: simulation.predict_lifetimes(p, simulation.replicas(o.error), o),
        ("simulation", "yearly"),
        ("error", "seed"),
        ALL | {LIFE_CYCLE, UNCERTAIN},
    ),
    "splitting": Method(
        "splitting.solve:mean_time",
        splitting.predict,
        ("splitting", "splitting/flux", "splitting/yearly", "simulation", "yearly", "wkb"),
        ("error", "seed", "budget"),
        ALL | {LIFE_CYCLE},
        DENSE,
    ),
    "guided": Method(
        "guided.solve:mean_time",
        guided.predict_guided,
        ("guided", "simulation"),
        ("error", "seed", "budget"),
        LOCAL,
    ),
    "patchwise": Method(
        "guided.patchwise:mean_time",
        lambda p, o: guided.predict_patchwise(p),
        ("guided",),
        models=LOCAL,
    ),
    "crossover": Method(
        "crossover.solve:mean_time",
        lambda p, o: validity.predict(p),
        ("crossover",),
        ("seed",),
        most_patches=DENSE,
    ),
    "wkb": Method(
        "wkb.solve:leading_order",
        lambda p, o: wkb.predict(p, o.solver),
        ("wkb",),
        ("solver",),
        SMOOTH,
        DENSE,
    ),
}
NAMES = (*METHODS, "auto")


def method_of(route: str) -> Method:
    """A question that uses a method in two ways adds a word to the second, as in "master T"."""
    return METHODS[route.split()[0]]
