"""Exact simulation of any species, at a cost per event that does not grow with the patches.

Every patch holds tickets of one common rate, enough to cover the rate of all its events. A trial
draws a ticket, and then one of its owner's events, or none in the share that is not needed. A patch
gets more tickets as soon as it needs them, and gives a spare one back when that is drawn. Blanks
pad the list, so trials come at a steady rate, and a whole batch needs one logarithm for its time.
"""

from typing import NamedTuple

import numpy as np

from metapop.model.links import Array
from metapop.solvers.compiled import njit, prefetch
from metapop.solvers.simulation.stream import GOLDEN, uniform

BATCH = 256
AHEAD = 6  # trials, by which a patch is fetched before it is needed
ROOM = 40  # tickets per patch in the list
RENEWAL = 128  # trials per patch, after which the tickets are dealt anew to fit the population

# A patch's row: its rates per individual or pair, the rate of its own catastrophes and changes of
# weather, its number, the rate of its tickets, and running sums over its kinds of event.
BIRTH, FEWER, CEILING, DEATH, MORE, PAIRS, LEAVING, LUCK, N, HELD, BORN, ONE, TWO, HOP = range(14)
FAST = {"cache": True, "error_model": "numpy", "fastmath": {"contract"}}


class Rules(NamedTuple):
    """`local` has the columns up to LEAVING, in good weather, and DEATH leaves out `lost`.

    Patch i's links are first[i]:first[i + 1], with the `running` sums of their rates. A row of
    `strikes` is (everywhere, rate, survival), and one of `spells` is (everywhere, begins, ends,
    share, birth, death). Without an Allee effect, None lets the compiler drop a division.
    """

    local: Array
    lost: Array
    allee: float | None
    first: np.ndarray
    target: np.ndarray
    running: Array
    strikes: Array
    spells: Array
    start: Array
    threshold: float


@njit(**FAST, nogil=True)
def play(
    rules: Rules, seeds: np.ndarray, census: Array, until: float, spent: Array, allowed: float
) -> tuple:
    """The fields of `Histories`, with the work of each replica. `census` ends with infinity.

    The work so far is posted in spent[-1], and it stops once all of `spent` is more than `allowed`.
    """
    start, threshold, spells = rules.start, rules.threshold, rules.spells
    patches, censuses = len(start), len(census) - 1
    p = _rows(patches + 1)  # the last row owns the blanks, and the shared LUCK
    owner, bad = np.empty(ROOM * (patches + 8), np.uint32), np.zeros((patches + 1, len(spells)))
    counter, drawn, shares = np.zeros(1, np.uint64), np.zeros(BATCH, np.uint32), np.empty(BATCH)
    waits, lifetime, work = np.empty(BATCH), np.full(len(seeds), np.nan), np.zeros(len(seeds))
    totals, lowests = np.zeros((len(seeds), censuses)), np.zeros((len(seeds), censuses))
    numbers, occupied = np.zeros((censuses, patches)), np.zeros((censuses, patches))

    for replica in range(len(seeds)):
        counter[0] = seeds[replica]
        for i in range(patches + 1):
            for k in range(len(spells)):
                bad[i, k] = _draw(counter) < spells[k, 3]
            p[i, N] = start[i] if i < patches else 0
        total = lowest = start.sum()
        time, taken, shared, used, renewal, count, each = 0.0, 0, 0.0, 0.0, 0.0, 0, 1.0
        while total > threshold:
            while census[taken] <= time < np.inf:
                totals[replica, taken], lowests[replica, taken] = total, lowest
                for i in range(patches):
                    numbers[taken, i] += p[i, N]
                    occupied[taken, i] += p[i, N] > 0
                taken += 1
            if time >= until:
                break
            if time == shared:  # as it is at the start
                if used:
                    total -= _luck(rules, p, bad, patches, counter)
                for i in range(patches + 1):
                    _weather(rules, p, bad, i)
                shared, renewal = time - np.log(1 - _draw(counter)) / p[patches, LUCK], 0.0
                lowest, used = min(lowest, total), used + 2 * patches + total / 8
                continue
            if used >= renewal or 2 * count > len(owner):
                if spent.sum() + used > allowed:
                    break
                count, each = _deal(p, owner, total)
                used, renewal = used + patches, used + RENEWAL * (patches + 8)

            slots, stop = count + count // 64 + 4 * (count > 0), min(census[taken], shared, until)
            due = _batch(counter, slots, slots * each * (stop - time), drawn, shares, waits)
            k = 0
            while k < due and count <= slots and total > threshold:
                k, count, total, lowest, i = _trials(
                    rules, p, owner, drawn, shares, k, due, count, slots, each, total, lowest
                )
                if i < patches:
                    used, total = used + 4 + p[i, N] / 8, total - _luck(rules, p, bad, i, counter)
                    _weather(rules, p, bad, i)
                    count, lowest = _supply(p, owner, i, count, each), min(lowest, total)
            used += k + 16
            if k < BATCH and count <= slots and total > threshold:
                time = stop
            else:
                time = min(time - np.log(_product(waits, k)) / (slots * each), stop)
        spent[-1] += used
        if total > threshold and time < until:
            work[replica] = np.inf
            break
        lifetime[replica], work[replica] = np.inf if total > threshold else time, used
    return lifetime, totals, lowests, numbers, occupied, work


@njit(**FAST, _nrt=False)
def _trials(
    rules: Rules, p: Array, owner: np.ndarray, drawn: np.ndarray, shares: Array, k: int, due: int,
    count: int, slots: int, each: float, total: float, lowest: float,
) -> tuple[int, int, float, float, int]:  # fmt: skip
    """Go on from trial k, until the blanks run out, all are dead, or a patch meets its LUCK.

    The last value is that patch, or else the row of the blanks.
    """
    first, target, running, blank = rules.first, rules.target, rules.running, len(p) - 1
    while k < due and count <= slots and total > rules.threshold:
        slot = drawn[np.uint32(k)]
        i = owner[slot]
        soon = p.ctypes.data + 128 * np.intp(owner[drawn[np.uint32((k + AHEAD) & (BATCH - 1))]])
        prefetch(soon)
        prefetch(soon + 64)
        n, pick, k = p[i, N], shares[np.uint32(k)] * p[i, HELD], k + 1
        two, hop, needed = p[i, TWO], p[i, HOP], p[i, HOP] + p[i, LUCK]
        step = (2.0 if pick < p[i, BORN] else 0.0) + (1.0 if pick < p[i, ONE] else 0.0)
        step -= 2.0 if pick < two else 0.0
        total += step
        lowest = min(lowest, total)
        if (pick >= two) & (pick < needed) & (i != blank):
            if pick >= hop:
                return k, count, total, lowest, i
            pick, link, span = (pick - two) / n, first[i], first[i + 1] - first[i]
            while span > 1:
                half = span >> 1
                gap = np.float64(running[np.uint32(link + half - 1)] - pick)
                link += half & (gap.view(np.int64) >> 63)  # a comparison would become a branch
                span -= half
            j, step = target[np.uint32(link)], -1.0
            if _set(p, j, p[j, N] + 1, rules.allee) > p[j, HELD]:
                count = _supply(p, owner, j, count, each)
        elif pick > (needed + each if needed else 0.0):
            count, p[i, HELD] = count - 1, (np.rint(p[i, HELD] / each) - 1) * each
            owner[slot], owner[count] = owner[count], blank
        if (_set(p, i, n + step, rules.allee) > p[i, HELD]) & (i != blank):
            count = _supply(p, owner, i, count, each)
    return k, count, total, lowest, blank


@njit(**FAST, _nrt=False, forceinline=True)
def _set(p: Array, i: int, n: float, allee: float | None) -> float:
    """Give patch i the number n. Returns the rate of all its events."""
    born = n * max(p[i, BIRTH] - p[i, FEWER] * n, 0.0) * (n < p[i, CEILING])
    if allee is not None:
        born *= n / (n + allee)
    one = born + n * (p[i, DEATH] + p[i, MORE] * (n - 1))
    two = one + n * (n - 1) * p[i, PAIRS]
    hop = two + n * p[i, LEAVING]
    p[i, N], p[i, BORN], p[i, ONE], p[i, TWO], p[i, HOP] = n, born, one, two, hop
    return hop + p[i, LUCK]


@njit(**FAST, _nrt=False, forceinline=True)
def _supply(p: Array, owner: np.ndarray, i: int, count: int, each: float) -> int:
    """Cover patch i's rate. Tickets past the end of the list are only counted, for a new deal."""
    while p[i, HELD] < p[i, HOP] + p[i, LUCK] and count < len(owner):
        owner[np.uint32(count)], p[i, HELD] = i, p[i, HELD] + each
        count += 1
    return count


@njit(**FAST, _nrt=False)
def _deal(p: Array, owner: np.ndarray, total: float) -> tuple[int, float]:
    """The number of tickets and the rate of each. Fine ones waste less, but change hands more."""
    needed, active, count = 0.0, 1e-9, 0
    for i in range(len(p) - 1):
        own, p[i, HELD] = p[i, HOP] + p[i, LUCK], 0
        needed, active = needed + own, active + (own > 0)
    each = needed / active / min(1 + np.sqrt(total / active), 14.0)
    for slot in range(len(owner)):
        owner[slot] = len(p) - 1
    for i in range(len(p) - 1):
        count = _supply(p, owner, i, count, each)
    return count, each


@njit(**FAST, _nrt=False)
def _batch(
    counter: np.ndarray, slots: int, expected: float, drawn: np.ndarray, shares: Array, waits: Array
) -> int:
    """Draw trials, and return how many come within the time in which so many are `expected`.

    In those units the k-th comes at −ln(waits[0]·…·waits[k]).
    """
    state, counter[0] = counter[0], counter[0] + np.uint64(2 * BATCH) * GOLDEN
    for k in range(BATCH):
        where = slots * uniform(state + np.uint64(k + 1) * GOLDEN)
        drawn[k], shares[k] = np.int32(where), where - np.floor(where)
        waits[k] = 1 - uniform(state + np.uint64(k + 1 + BATCH) * GOLDEN)
    if expected > 700:
        return BATCH
    least, product = np.exp(-expected) if slots else 2.0, 1.0
    for k in range(BATCH):
        product *= waits[k]
        if product < least:
            return k
    return BATCH


@njit(cache=True, _nrt=False, fastmath={"reassoc"})
def _product(values: Array, count: int) -> float:
    product = 1.0
    for k in range(count):
        product *= values[k]
    return product


@njit(**FAST, _nrt=False)
def _weather(rules: Rules, p: Array, bad: Array, i: int) -> None:
    """Set the rates of patch i from its weather. The row past the patches gets only its LUCK."""
    strikes, spells, everywhere = rules.strikes, rules.spells, i == len(p) - 1
    luck, birth, death = 0.0, 1.0, 1.0
    for c in range(len(strikes)):
        luck += strikes[c, 1] * (strikes[c, 0] == everywhere)
    for k in range(len(spells)):
        luck += spells[k, 1 + int(bad[i, k])] * (spells[k, 0] == everywhere)
        if bad[-1 if spells[k, 0] else i, k]:
            birth, death = birth * spells[k, 4], death * spells[k, 5]
    p[i, LUCK] = luck
    if not everywhere:
        for column in range(LUCK):
            p[i, column] = rules.local[i, column]
        p[i, BIRTH], p[i, FEWER] = birth * p[i, BIRTH], birth * p[i, FEWER]
        p[i, DEATH] = death * p[i, DEATH] + rules.lost[i]
        _set(p, i, p[i, N], rules.allee)


@njit(**FAST, _nrt=False)
def _luck(rules: Rules, p: Array, bad: Array, i: int, counter: np.ndarray) -> float:
    """A catastrophe or a change of weather, in patch i or else everywhere. Returns the deaths."""
    strikes, spells, patches = rules.strikes, rules.spells, len(p) - 1
    everywhere, deaths, pick = i == patches, 0.0, _draw(counter) * p[i, LUCK]
    for c in range(len(strikes)):
        rate = strikes[c, 1] * (strikes[c, 0] == everywhere)
        if 0 <= pick < rate:
            for j in range(0 if everywhere else i, min(i + 1, patches)):
                alive = 0
                for _ in range(int(p[j, N]) if strikes[c, 2] else 0):
                    alive += _draw(counter) < strikes[c, 2]
                deaths, p[j, N] = deaths + p[j, N] - alive, alive
        pick -= rate
    for k in range(len(spells)):
        rate = spells[k, 1 + int(bad[i, k])] * (spells[k, 0] == everywhere)
        if 0 <= pick < rate:
            bad[i, k] = 1 - bad[i, k]
        pick -= rate
    return deaths


@njit(**FAST, _nrt=False, forceinline=True)
def _draw(counter: np.ndarray) -> float:
    counter[0] += GOLDEN
    return uniform(counter[0])


@njit(cache=True)
def _rows(count: int) -> Array:
    """Zeros, in rows that fill two cache lines each."""
    room = np.zeros(16 * count + 16)
    skip = -np.intp(room.ctypes.data) % 128 // 8
    return room[skip : skip + 16 * count].reshape(count, 16)
