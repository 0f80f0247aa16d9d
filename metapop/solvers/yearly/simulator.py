"""The simulator of a life cycle."""

from collections.abc import Sequence

import numpy as np

from metapop.errors import LimitError
from metapop.machine.compiled import njit
from metapop.model.links import Array
from metapop.model.yearly import YearlyProcess
from metapop.solvers.simulation.simulator import History, Meter, Simulator, States
from metapop.solvers.yearly import cost, tables, weather, year
from metapop.solvers.yearly.tables import Odds, Rules, Scratch

MOST = 1e18  # individuals, which a 64-bit integer still holds
UNBOUNDED = (
    f"The population passed {MOST:g} individuals. Lower K, or if stages that are not counted grow "
    "on their own, add them to counted."
)


class Yearly(Simulator):
    """Its states are numbers[r, i, s] and the weather z[r, i].

    Variant k holds the patches `kept[k]` of the first, and meets the same luck in them.
    """

    price = cost.SECONDS_PER_UNIT
    populations: Sequence[YearlyProcess]

    def __init__(
        self, variants: Sequence[YearlyProcess], kept: Sequence[np.ndarray] | None = None
    ) -> None:
        self.populations, field = variants, weather.field(variants[0])
        kept = kept or [np.arange(variants[0].n_patches)] * len(variants)
        self.rules = [
            tables.rules(own, field, ids) for own, ids in zip(variants, kept, strict=True)
        ]

    def start(self, parameters: int, seeds: np.ndarray) -> States:
        numbers = np.tile(self.populations[parameters].initial.astype(float), (len(seeds), 1, 1))
        return States(numbers, np.zeros((len(seeds), self.populations[0].n_patches)))

    def _run(
        self, history: History, parameters: int, t0: float, t1: Array, seeds: np.ndarray,
        census: Array, meter: Meter,
    ) -> None:  # fmt: skip
        rules, stops = self.rules[parameters], np.append(census, np.inf)
        odds, fixed = tables.odds(rules), cost.upkeep(self.populations[parameters])
        own, groups = tables.scratch(rules), len(rules.groups)
        counts = history.counts.reshape(len(seeds), len(census), groups)
        history = history._replace(states=by_group(history.states), counts=counts)
        if not _play(rules, own, odds, history, int(t0), t1, seeds, stops, fixed, meter):
            raise LimitError(UNBOUNDED)


def by_group(states: States) -> States:
    """A view of them, as the kernels take it."""
    runs, patches, stages = states.numbers.shape
    return States(states.numbers.reshape(runs, patches * stages), states.weather)


@njit(cache=True, error_model="numpy", nogil=True, _nrt=False)
def _play(
    rules: Rules, own: Scratch, odds: Odds, history: History, t0: int, until: Array,
    seeds: np.ndarray, census: Array, upkeep: float, meter: Meter,
) -> bool:  # fmt: skip
    """`census` ends with infinity. False if the numbers grew past MOST."""
    for run in range(len(seeds)):
        n, z = history.states.numbers[run], history.states.weather[run]
        t, taken, lowest, work, look = t0, 0, np.inf, 0.0, 0.0
        while True:
            counted, everyone, extinct = year.take_census(rules, t, n)
            if extinct:
                history.lifetime[run] = t
                n.fill(0)
                break
            if not everyone <= MOST:
                return False
            lowest = min(lowest, counted)
            while census[taken] < t + 1:
                for g in range(len(n)):
                    history.counts[run, taken, g] = n[g]
                history.lowest[run, taken], taken = lowest, taken + 1
            t += 1
            if t > until[run]:
                break
            if work >= look:
                if meter.spent.sum() + work > meter.allowed:
                    meter.spent[meter.own] = np.inf
                    return True
                look += 1e5
            key = year.key_of(seeds[run], t)
            if rules.variable:
                year.draw_weather(rules, own, key)
                year.change_weather(rules, own, t, z)
            year.draw_catastrophes(rules, own, odds.catastrophes, key)
            year.expect(rules, own, t, n, z)
            year.breed_and_survive(rules, own, n, key)
            year.move_on(rules, own, key)
            work += upkeep + year.migrate(rules, own, odds, n, key)
            year.regulate(rules, own, odds, t, n, key)
        meter.spent[meter.own] += work + upkeep
    return True
