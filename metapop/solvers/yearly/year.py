"""The steps of a year, compiled, in the order of docs/life-cycles.md.

Each draw has a stream of its own, named by the year's `key`, the patch and its purpose. So variants
of a landscape meet the same luck, and differ only where the change between them has reached.

A group is one stage of one patch, and n[g] its number, with g = patch·stages + stage.
"""

import math

import numpy as np

from metapop.machine.compiled import INLINED, INNER, njit
from metapop.machine.draws import binomial, normals, poisson
from metapop.machine.stream import GOLDEN, bits, uniform
from metapop.model import rate_law
from metapop.model.links import Array
from metapop.solvers.yearly import tables
from metapop.solvers.yearly.tables import (
    AMOUNT,
    FEW_MIGRANTS,
    KIND,
    SOURCE,
    TARGET,
    YEAR,
    Odds,
    Rules,
    Scratch,
)
from metapop.solvers.yearly.weather import FARTHEST, NODES

COMMON, LOCAL, STRIKE, BIRTH, DEATH, ONWARD, LEAVE, ARRIVE, HEAD, THIN, TAKE, SPARE = range(12)

_fertility = njit(inline="always")(rate_law.yearly_fertility)


@njit(**INLINED)
def key_of(seed: np.uint64, t: int) -> np.uint64:
    return bits(seed + np.uint64(t) * GOLDEN)


@njit(**INLINED)
def stream(key: np.uint64, place: int, purpose: int, k: int = 0) -> np.uint64:
    """For a patch or a group. Each has room for 2^23 numbers."""
    return key + np.uint64(((k << 21 | np.int64(place)) << 4 | purpose) << 23) * GOLDEN


@njit(**INLINED)
def draw_weather(rules: Rules, own: Scratch, key: np.uint64) -> None:
    """ε in `fresh`: standard normal numbers, correlated between the patches."""
    shared, rank, earlier, weights, scatter = rules.field
    common, x = math.sqrt(shared) * normals(stream(key, 0, COMMON))[0] if shared else 0.0, own.noise
    if shared < 1:
        for k in range(0, len(rank), 2):
            x[k], x[k + 1] = normals(stream(key, k, LOCAL))
        if earlier.shape[1]:
            _correlate(x, earlier, weights, scatter)
    local = math.sqrt(1 - shared)
    for i in range(len(rank)):
        own.fresh[i] = common + local * x[rank[i]]


@njit(**INNER, fastmath={"reassoc", "contract"})
def _correlate(x: Array, earlier: np.ndarray, weights: Array, scatter: Array) -> None:
    for k in range(len(scatter)):
        total = scatter[k] * x[k]
        for m in range(min(k, earlier.shape[1])):
            total += weights[k, m] * x[earlier[k, m]]
        x[k] = total


@njit(**INLINED)
def change_weather(rules: Rules, own: Scratch, t: int, z: Array) -> None:
    """That of year 1 owes nothing to the past, and so is stationary."""
    memory = rules.memory if t > 1 else 0.0
    news = math.sqrt(1 - memory**2)
    for i in range(len(z)):
        z[i] = memory * z[i] + news * own.fresh[i]


@njit(**INLINED)
def draw_catastrophes(rules: Rules, own: Scratch, chances: Array, key: np.uint64) -> None:
    """Their factors in each patch, and in `struck` how often each kind came."""
    for i in range(len(own.spared) if len(chances) else 0):
        own.spared[i] = own.fertile[i] = 1
    for k in range(len(chances)):
        everywhere, own.struck[k] = rules.catastrophes[k, tables.EVERYWHERE], 0
        for i in range(len(own.spared)):
            if uniform(stream(key, 0 if everywhere else rules.ids[i], STRIKE, k)) < chances[k]:
                own.spared[i] *= rules.catastrophes[k, tables.SPARED]
                own.fertile[i] *= rules.catastrophes[k, tables.FERTILE]
                own.struck[k] = 1 if everywhere else own.struck[k] + 1


@njit(**INLINED)
def expect(rules: Rules, own: Scratch, t: int, n: Array, z: Array) -> None:
    """The mean of the `young`, and the chance of `living`. Catastrophes thin both."""
    if len(rules.dates) > 1:
        _change_habitat(rules, own.capacity, t)
    (source, target, values), sigma, stages = rules.fecundity, rules.sigma, rules.stages
    own.young.fill(0)
    for i in range(len(rules.ids)):
        here, counted, first = z[rules.ids[i]], 0.0, np.uint64(i * stages)
        own.kind[i] = _below(rules.cuts, here)
        low, high, part = own.kind[i], own.kind[i], 0.0
        if rules.by_weather:
            place = (min(max(here, -FARTHEST), FARTHEST) / FARTHEST + 1) * ((NODES - 1) / 2)
            low = np.uint32(min(int(place), NODES - 2))
            high, part = np.uint32(low + 1), place - low
        for s in range(np.uint64(stages)):
            chance = rules.survival[low, s]
            own.living[first + s] = own.spared[i] * (
                chance + part * (rules.survival[high, s] - chance)
            )
            counted += rules.counted[first + s] * n[first + s]
        factor = rules.quality[i] * own.fertile[i] * own.spared[i]
        factor *= _fertility(
            counted, own.capacity[i], rules.regulation[i], rules.crowding, rules.allee
        )
        if sigma:
            factor *= math.exp(sigma * here - sigma**2 / 2)
        for e in range(len(source)):
            own.young[first + target[e]] += factor * values[own.kind[i], e] * n[first + source[e]]


@njit(**INLINED)
def _change_habitat(rules: Rules, capacity: Array, t: int) -> None:
    dates = rules.dates
    k = min(max(_below(dates, t), 1), len(dates) - 1)
    part = min(max((t - dates[k - 1]) / (dates[k] - dates[k - 1]), 0.0), 1.0)
    for i in range(len(capacity)):
        capacity[i] = (1 - part) * rules.capacities[k - 1, i] + part * rules.capacities[k, i]


@njit(**INLINED)
def breed_and_survive(rules: Rules, own: Scratch, n: Array, key: np.uint64) -> None:
    for g in range(len(n)):
        if own.young[g]:
            own.young[g] = poisson(own.young[g], stream(key, rules.groups[g], BIRTH))
    for g in range(len(n)):
        own.living[g] = binomial(n[g], own.living[g], stream(key, rules.groups[g], DEATH))


@njit(**INLINED)
def regulate(rules: Rules, own: Scratch, odds: Odds, t: int, n: Array, key: np.uint64) -> None:
    """The ceiling and the schedule."""
    if rules.crowding == 0:
        _thin(rules, own, n, key)
    if len(rules.schedule):
        _follow_schedule(rules.schedule, odds.harvests, own.harvested, t, n, key)


@njit(**INLINED)
def move_on(rules: Rules, own: Scratch, key: np.uint64) -> None:
    """The survivors join the `young`, in their new stages."""
    source, target, values = rules.onward
    for i in range(len(rules.ids)):
        first = np.uint64(i * rules.stages)
        for e in range(len(source)):
            left, counter = own.living[first + source[e]], stream(key, rules.ids[i], ONWARD, e)
            moved = binomial(left, values[own.kind[i], e], counter)
            own.living[first + source[e]] = left - moved
            own.young[first + target[e]] += moved


@njit(**INLINED)
def migrate(rules: Rules, own: Scratch, odds: Odds, n: Array, key: np.uint64) -> float:
    """From the `young` to n. Returns the work of the whole year's draws.

    Where few leave, they join one queue, since a loop for each group would be mispredicted.
    """
    leavers, running, safe = own.living, rules.running, 1 - odds.transit_loss[0]
    work, queued, crowds = 0.0, 0, False
    for g in range(len(n)):
        leavers[g] = binomial(own.young[g], odds.leaving[g], stream(key, rules.groups[g], LEAVE))
        n[g] = own.young[g] - leavers[g]
        work += min(own.young[g], 160.0) / 32 + 3 * (own.young[g] > 0)
        for k in range(FEW_MIGRANTS):
            own.queue[np.uint64(queued + k)] = g * FEW_MIGRANTS + k
        queued += int(leavers[g]) if leavers[g] <= FEW_MIGRANTS else 0
        crowds |= leavers[g] > FEW_MIGRANTS
    for entry in own.queue[: queued if safe else 0]:
        home = np.uint64(entry // FEW_MIGRANTS)
        first, end, s = rules.ways[home, 0], rules.ways[home, 1], rules.ways[home, 2]
        u = uniform(stream(key, rules.groups[home], HEAD, entry % FEW_MIGRANTS)) / safe
        link = _link_at(running, first, end, u * running[np.uint64(end - 1)])
        n[np.uint64(rules.target[link] + s)] += u < 1
    for g in range(len(n) if crowds else 0):
        if leavers[g] > FEW_MIGRANTS:
            migrants = binomial(leavers[g], safe, stream(key, rules.groups[g], ARRIVE))
            counter = stream(key, rules.groups[g], HEAD)
            work += _scatter(running, rules.target, own.stack, rules.ways[g], migrants, n, counter)
    return work + queued


@njit(**INLINED)
def _link_at(running: Array, first: int, end: int, pick: float) -> np.uint64:
    """The first of these links whose running sum reaches `pick`, or else the last."""
    link, span = first, end - first
    while span > 1:
        half = span >> 1
        gap = np.float64(running[np.uint64(link + half - 1)] - pick)
        link += half & int(gap.view(np.int64) >> 63)  # a comparison would become a branch
        span -= half
    return np.uint64(link)


@njit(**INNER)
def _scatter(
    running: Array, target: np.ndarray, stack: Array, ways: np.ndarray, count: float, n: Array,
    counter: np.uint64,
) -> float:  # fmt: skip
    """A multinomial draw. Links are halved, and the migrants shared between the halves, until one
    link or few migrants are left. So the cost is bounded both by the links and by the migrants."""
    low, high, s = ways[0], ways[1], ways[2]
    waiting, work = 0, 2.0
    while True:
        before, counter = (
            running[low - 1] if low > ways[0] else 0.0,
            counter + np.uint64(256) * GOLDEN,
        )
        if high - low == 1:
            n[target[low] + s] += count
        elif count <= FEW_MIGRANTS:
            for k in range(int(count)):
                u = uniform(counter + np.uint64(k) * GOLDEN)
                n[
                    target[_link_at(running, low, high, before + u * (running[high - 1] - before))]
                    + s
                ] += 1
            work += count
        else:
            middle = (low + high) >> 1
            share = (running[middle - 1] - before) / (running[high - 1] - before)
            lower = binomial(count, share, counter)
            stack[waiting, 0], stack[waiting, 1], stack[waiting, 2] = middle, high, count - lower
            high, waiting, work, count = middle, waiting + 1, work + 2 + 2 * (count > 64), lower
            continue
        if not waiting:
            return work
        waiting -= 1
        low, high, count = int(stack[waiting, 0]), int(stack[waiting, 1]), stack[waiting, 2]


@njit(**INLINED)
def _thin(rules: Rules, own: Scratch, n: Array, key: np.uint64) -> None:
    for i in range(len(rules.ids)):
        first, end, counted = np.uint64(i * rules.stages), np.uint64((i + 1) * rules.stages), 0.0
        for g in range(first, end):
            counted += rules.counted[g] * n[g]
        if counted > own.capacity[i]:
            u, running, kept = uniform(stream(key, rules.ids[i], THIN)), 0.0, 0.0
            for g in range(first, end):
                if rules.counted[g]:
                    running += n[g]
                    n[g] = np.floor(running / counted * own.capacity[i] + u) - kept
                    kept += n[g]


@njit(**INNER)
def _follow_schedule(
    rows: Array, shares: Array, harvested: Array, t: int, n: Array, key: np.uint64
) -> None:
    for k, row in enumerate(rows_of(rows, t)):
        kind, count = rows[row, KIND], rows[row, AMOUNT]
        source, target = int(rows[row, SOURCE]), int(rows[row, TARGET])
        if kind == tables.HARVEST:
            harvested[row, 0] = n[source]
            harvested[row, 1] = binomial(n[source], shares[row], stream(key, k, TAKE))
            n[source] -= harvested[row, 1]
            continue
        if kind == tables.MOVE:
            count = min(count, n[source])
            n[source] -= count
        n[target] += count


@njit(**INLINED)
def rows_of(schedule: Array, t: int) -> range:
    return range(_below(schedule[:, YEAR], t), _below(schedule[:, YEAR], t + 1))


@njit(**INLINED)
def take_census(rules: Rules, t: int, n: Array) -> tuple[float, float, bool]:
    """The counted total, that of all stages, and whether the population is extinct."""
    counted = everyone = 0.0
    for g in range(len(n)):
        counted, everyone = counted + rules.counted[g] * n[g], everyone + n[g]
    gone = (counted if rules.threshold else everyone) <= rules.threshold
    return counted, everyone, gone and t >= rules.last_release


@njit(**INLINED)
def _below(rising: Array, value: float) -> int:
    """How many of them are less than the value."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low
