"""Years that are harder than is true, and the weights that make up for it.

No level lies within a year, so plain runs would miss a fall that needs one very rare year. Each
particle therefore lives its year twice: once as it comes, and once with worse weather, likelier
catastrophes, fewer births and survivors, or more lost on the way and to harvests. A year that is r
times as likely in the second way gets the weight c/(c + r) in the first and 1/(c + r) in the
second. That is unbiased for any `trust` c in the first (multiple importance sampling: Veach and
Guibas, SIGGRAPH 1995).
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
from metapop.solvers.yearly.tables import Odds, Rules, Scratch

# Each of these ways, and each catastrophe, is left alone or else made harder by a degree.
DEGREES = 3
ALONE = 0.5  # the chance of that, but that not all are left alone
SHIFT = 2.0  # standard deviations of the weather, for each degree
IN_ONE = 0.5  # the chance that only one patch has fewer births and survivors, and not all
PARTS = np.arange(DEGREES + 1) / DEGREES


class Hardship(NamedTuple):
    """At degree d, the weather ε is lowered by d·SHIFT·`shift`, which lowers `gauge`·ε by d·SHIFT
    deviations. Catastrophes have the chances[d]. The mean of the young is multiplied by young[d],
    and the odds of living by living[d], which are exp(−worth·d/DEGREES). The odds of dying on the
    way, or in a harvest, are divided likewise."""

    gauge: Array
    shift: Array
    chances: Array
    worth: Worth
    young: Array
    living: Array
    on_the_way: Array
    ln_spared: Array

    def tilted(self, rules: Rules, worth: Worth) -> "Hardship":
        """on_the_way[d] is the factor on the odds of dying there, and ln_spared[d, g] minus ln of
        what that does to the sum of one individual's chances."""
        worth, lost = Worth(*(each.ravel() for each in worth)), rules.leaving * rules.transit_loss
        young, living = (np.exp(-PARTS[:, None] * w) for w in (worth.young, worth.living))
        on_the_way = np.exp(PARTS * np.average(worth.counted, weights=lost + 1e-300))
        ln_spared = -np.log1p(np.outer(on_the_way - 1, lost))
        return Hardship(*self[:3], worth, young, living, on_the_way, ln_spared)


def hardship(rules: Rules, worth: Worth) -> Hardship:
    gauge = rules.capacities[0] + 1
    shift = rules.field.correlation_times(gauge)
    deviation = math.sqrt(gauge @ shift)
    chances = rules.catastrophes[:, tables.CHANCE] ** (1 - 0.9 * PARTS[:, None])
    return Hardship(gauge / deviation, shift / deviation, chances, worth, *worth[:4]).tilted(
        rules, worth
    )


@njit(cache=True, error_model="numpy", nogil=True)
def live(
    rules: Rules, own: Scratch, odds: Odds, hard: Hardship, t: int, states: States,
    seeds: np.ndarray, harder: np.ndarray, trust: Array, weight: Array, extinct: np.ndarray,
) -> None:  # fmt: skip
    """The year t of each run, in place. It multiplies `weight`, and tells who is `extinct`."""
    kinds, rows = len(rules.catastrophes), year.rows_of(rules.schedule, t)
    losing = rules.transit_loss > 0 and rules.leaving.max() > 0
    for row in rows:
        losing |= rules.schedule[row, tables.KIND] == tables.HARVEST
    # The degrees are those of the lives, each catastrophe, and any weather and losses.
    degrees = np.zeros(1 + kinds + rules.variable + losing, np.int64)
    ln_odds, by_patch = np.zeros(DEGREES + 1), np.zeros((len(rules.ids), DEGREES + 1))
    all_alone = ALONE ** len(degrees)
    for run in range(len(seeds)):
        n, z, key = states.numbers[run], states.weather[run], year.key_of(seeds[run], t)
        _choose(degrees, harder[run], year.stream(key, 0, year.SPARE))
        ratio = 1.0
        if rules.variable:
            year.draw_weather(rules, own, key)
            ratio *= _worsen_weather(hard, own, degrees[1 + kinds], ln_odds)
            year.change_weather(rules, own, t, z)
        for k in range(kinds):
            odds.catastrophes[k] = hard.chances[degrees[1 + k], k]
        year.draw_catastrophes(rules, own, odds.catastrophes, key)
        for k in range(kinds):
            ratio *= _odds_of_catastrophe(rules, hard, own, k, ln_odds)
        year.expect(rules, own, t, n, z)
        _worsen_lives(hard, own, n, degrees[0], by_patch, year.stream(key, 1, year.SPARE))
        year.breed_and_survive(rules, own, n, key)
        ratio *= _odds_of_lives(hard, own, by_patch, ln_odds)
        year.move_on(rules, own, key)
        if losing:
            _worsen_losses(rules, hard, odds, rows, degrees[-1])
        year.migrate(rules, own, odds, n, key)
        lost = own.young.sum() - n.sum()
        year.regulate(rules, own, odds, t, n, key)
        if losing:
            ratio *= _odds_of_losses(rules, hard, own, rows, lost, ln_odds)
        ratio = (ratio - all_alone) / (1 - all_alone)
        weight[run] *= (1 if harder[run] else trust[run]) / (trust[run] + ratio)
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


@njit(**INLINED)
def _worsen_losses(rules: Rules, hard: Hardship, odds: Odds, rows: range, degree: int) -> None:
    factor, loss = hard.on_the_way[degree], rules.transit_loss
    odds.transit_loss[0] = loss * factor / (1 - loss + loss * factor)
    for g, leaving in enumerate(rules.leaving):
        gone = leaving * (1 - loss + loss * factor)
        odds.leaving[g] = gone / (1 - leaving + gone)
    for row in rows:
        share, g = rules.schedule[row, tables.AMOUNT], int(rules.schedule[row, tables.SOURCE])
        if rules.schedule[row, tables.KIND] == tables.HARVEST:
            taken = share * math.exp(hard.worth.counted[g] * degree / DEGREES)
            odds.harvests[row] = taken / (1 - share + taken)


@njit(**INLINED)
def _odds_of_losses(
    rules: Rules, hard: Hardship, own: Scratch, rows: range, lost: float, ln_odds: Array
) -> float:
    for d in range(1, DEGREES + 1):
        ln_odds[d] = lost * math.log(hard.on_the_way[d])
        for g, present in enumerate(own.young):
            ln_odds[d] += present * hard.ln_spared[d, g]
        for row in rows:
            share, g = rules.schedule[row, tables.AMOUNT], int(rules.schedule[row, tables.SOURCE])
            if rules.schedule[row, tables.KIND] == tables.HARVEST:
                met, taken, tilt = (
                    own.harvested[row, 0],
                    own.harvested[row, 1],
                    hard.worth.counted[g] * d / DEGREES,
                )
                ln_odds[d] += taken * tilt - met * math.log1p(share * math.expm1(tilt))
    return _mixed(ln_odds)
