"""Years that are harder than is true, and the weights that make up for it.

No level lies within a year, so plain runs would miss a fall that needs one very rare year. Each
particle therefore lives its year twice: once as it comes, and once with worse weather, likelier
catastrophes, or fewer births and survivors. A year that is r times as likely in the second way gets
the weight c/(c + r) in the first and 1/(c + r) in the second. That is unbiased for any `trust` c in
the first (multiple importance sampling: Veach and Guibas, SIGGRAPH 1995).
"""

import math
from typing import NamedTuple

import numpy as np

from metapop.machine.compiled import INLINED, njit
from metapop.machine.stream import GOLDEN, uniform
from metapop.model.links import Array
from metapop.solvers.simulation.simulator import States
from metapop.solvers.splitting.yearly.score import Worth
from metapop.solvers.yearly import tables, year
from metapop.solvers.yearly.tables import Rules, Scratch

# The weather, the individuals and each catastrophe are left alone, or else made harder by a degree.
DEGREES = 3
ALONE = 0.5  # the chance of that, but that not all are left alone
SHIFT = 2.0  # standard deviations of the weather, for each degree
IN_ONE = 0.5  # the chance that only one patch has fewer births and survivors, and not all
PARTS = np.arange(DEGREES + 1) / DEGREES


class Hardship(NamedTuple):
    """At degree d, the weather ε is lowered by d·SHIFT·`shift`, which lowers `gauge`·ε by d·SHIFT
    deviations. Catastrophes have the chances[d]. The mean of the young is multiplied by young[d],
    and the odds of living by living[d], which are exp(−worth·d/DEGREES)."""

    gauge: Array
    shift: Array
    chances: Array
    worth: Worth
    young: Array
    living: Array

    def tilted(self, worth: Worth) -> "Hardship":
        worth = Worth(*(each.ravel() for each in worth))
        young, living = (np.exp(-PARTS[:, None] * w) for w in (worth.young, worth.living))
        return self._replace(worth=worth, young=young, living=living)


def hardship(rules: Rules, worth: Worth) -> Hardship:
    gauge = rules.capacities[0] + 1
    shift = rules.field.correlation_times(gauge)
    deviation = math.sqrt(gauge @ shift)
    chances = rules.catastrophes[:, tables.CHANCE] ** (1 - 0.9 * PARTS[:, None])
    return Hardship(gauge / deviation, shift / deviation, chances, worth, *worth[:2]).tilted(worth)


@njit(cache=True, error_model="numpy", nogil=True)
def live(
    rules: Rules, own: Scratch, hard: Hardship, t: int, states: States, seeds: np.ndarray,
    harder: np.ndarray, trust: Array, weight: Array, extinct: np.ndarray,
) -> None:  # fmt: skip
    """The year t of each run, in place. It multiplies `weight`, and tells who is `extinct`."""
    kinds = len(rules.catastrophes)
    degrees, chances, ln_odds = (
        np.zeros(2 + kinds, np.int64),
        np.zeros(kinds),
        np.zeros(DEGREES + 1),
    )
    by_patch = np.zeros((len(rules.ids), DEGREES + 1))
    for run in range(len(seeds)):
        n, z, key = states.numbers[run], states.weather[run], year.key_of(seeds[run], t)
        _choose(degrees[: 1 + kinds + rules.variable], harder[run], year.stream(key, 0, year.SPARE))
        odds = 1.0
        if rules.variable:
            year.draw_weather(rules, own, key)
            odds *= _worsen_weather(hard, own, degrees[-1], ln_odds)
            year.change_weather(rules, own, t, z)
        for k in range(kinds):
            chances[k] = hard.chances[degrees[1 + k], k]
        year.draw_catastrophes(rules, own, chances, key)
        for k in range(kinds):
            odds *= _odds_of_catastrophe(rules, hard, own, k, ln_odds)
        year.expect(rules, own, t, n, z)
        _worsen_lives(hard, own, n, degrees[0], by_patch, year.stream(key, 1, year.SPARE))
        year.breed_and_survive(rules, own, n, key)
        odds *= _odds_of_lives(hard, own, by_patch, ln_odds)
        year.finish(rules, own, t, n, key)
        all_alone = ALONE ** (1 + kinds + rules.variable)
        odds = (odds - all_alone) / (1 - all_alone)
        weight[run] *= (1 if harder[run] else trust[run]) / (trust[run] + odds)
        extinct[run] = year.take_census(rules, t, n)[2]


@njit(**INLINED)
def _choose(degrees: np.ndarray, harder: bool, counter: np.uint64) -> None:
    degrees.fill(0)
    while harder and not degrees.any():
        for k in range(len(degrees)):
            counter += GOLDEN
            degrees[k] = max(math.ceil((uniform(counter) - ALONE) / (1 - ALONE) * DEGREES), 0)


@njit(**INLINED)
def _mixed(ln_odds: Array) -> float:
    """How many times as likely an outcome is over all degrees, from its odds at each."""
    total = 0.0
    for d in range(1, DEGREES + 1):
        total += math.exp(min(ln_odds[d], 700))
    return ALONE + (1 - ALONE) * total / DEGREES


@njit(**INLINED)
def _worsen_weather(hard: Hardship, own: Scratch, degree: int, ln_odds: Array) -> float:
    gauged = 0.0
    for i in range(len(own.fresh)):
        own.fresh[i] -= degree * SHIFT * hard.shift[i]
        gauged += hard.gauge[i] * own.fresh[i]
    for d in range(1, DEGREES + 1):
        ln_odds[d] = -d * SHIFT * (gauged + d * SHIFT / 2)
    return _mixed(ln_odds)


@njit(**INLINED)
def _odds_of_catastrophe(
    rules: Rules, hard: Hardship, own: Scratch, k: int, ln_odds: Array
) -> float:
    tries = 1 if rules.catastrophes[k, tables.EVERYWHERE] else len(own.spared)
    struck, true = own.struck[k], hard.chances[0, k]
    for d in range(1, DEGREES + 1):
        ln_odds[d] = struck * math.log(hard.chances[d, k] / true)
        if struck < tries:
            ln_odds[d] += (tries - struck) * math.log((1 - hard.chances[d, k]) / (1 - true))
    return _mixed(ln_odds)


@njit(**INLINED)
def _worsen_lives(
    hard: Hardship, own: Scratch, n: Array, degree: int, by_patch: Array, counter: np.uint64
) -> None:
    """An exponential tilt. It leaves −ln of each patch's normalising factors in `by_patch`."""
    by_patch.fill(0)
    stages, only = len(n) // len(by_patch), int(uniform(counter) / IN_ONE * len(by_patch))
    for g in range(len(n)):
        mean, chance, i = own.young[g], own.living[g], g // stages
        for d in range(1, DEGREES + 1):
            by_patch[i, d] += mean * (1 - hard.young[d, g])
            if n[g]:
                by_patch[i, d] -= n[g] * math.log1p(-chance * (1 - hard.living[d, g]))
        if only == i or only >= len(by_patch):
            factor, own.young[g] = hard.living[degree, g], mean * hard.young[degree, g]
            own.living[g] = chance * factor / (1 - chance + chance * factor)


@njit(**INLINED)
def _odds_of_lives(hard: Hardship, own: Scratch, by_patch: Array, ln_odds: Array) -> float:
    ln_odds.fill(0)
    stages, in_one = len(own.young) // len(by_patch), 0.0
    for i in range(len(by_patch)):
        worth = 0.0
        for g in range(i * stages, (i + 1) * stages):
            worth += hard.worth.young[g] * own.young[g] + hard.worth.living[g] * own.living[g]
        for d in range(1, DEGREES + 1):
            by_patch[i, d] -= worth * d / DEGREES
            ln_odds[d] += by_patch[i, d]
        in_one += _mixed(by_patch[i]) / len(by_patch)
    return IN_ONE * in_one + (1 - IN_ONE) * _mixed(ln_odds)
