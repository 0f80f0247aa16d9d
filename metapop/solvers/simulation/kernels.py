"""Gillespie's algorithm for `Channels`, compiled.

Kernels that call each other share this file, because Numba's cache misses edits elsewhere.
"""

from typing import NamedTuple

import numpy as np

from metapop.model.links import Array
from metapop.solvers.compiled import njit
from metapop.solvers.simulation.channels import Channels
from metapop.solvers.simulation.stream import GOLDEN, uniform

LANES, BURST = 128, 256


class Table(NamedTuple):
    """`Channels` for one-at-a-time simulation.

    Patch i owns the channels first[i]:first[i+1], and `linear` and `quadratic` are running sums
    over them. score[i, n] is its part of a progress coordinate; the last column serves larger n.
    """

    first: np.ndarray
    target: np.ndarray
    change: np.ndarray
    linear: Array
    quadratic: Array
    score: Array


@njit(cache=True, nogil=True)
def lifetimes_in_lanes(
    channels: Channels, start: np.ndarray, seeds: np.ndarray, max_events: float
) -> tuple[Array, float]:
    """One lifetime per seed, many replicas side by side, and the number of events.

    Each step adds the mean waiting time, which leaves the mean lifetime exact. Lifetimes that
    `max_events` cuts short are NaN.
    """
    n, clock = np.zeros((len(start), LANES)), np.zeros(LANES)
    counter, replica = np.zeros(LANES, np.uint64), np.full(LANES, -1)
    times = np.full(len(seeds), np.nan)
    begun, active, events = 0, LANES, 0.0
    pair = len(channels.target) == 6 and channels.target[2] == 1 and channels.target[5] == 0
    while True:
        for lane in range(active - 1, -1, -1):
            if n[:, lane].any():
                continue
            if replica[lane] >= 0:
                times[replica[lane]] = clock[lane]
            if begun < len(seeds):
                replica[lane], counter[lane], clock[lane] = begun, seeds[begun], 0
                for i in range(len(n)):
                    n[i, lane] = start[i]
                begun += 1
            else:  # close the gap, so that the stragglers fill few vectors
                active -= 1
                for i in range(len(n)):
                    n[i, lane], n[i, active] = n[i, active], 0
                replica[lane], counter[lane] = replica[active], counter[active]
                clock[lane] = clock[active]
        if active == 0 or events > max_events:
            return times, events
        lanes = (active + 15) // 16 * 16
        if pair:
            events += _burst_of_pair(channels, n, clock, counter, lanes)
        else:
            events += _burst(channels, n, clock, counter, lanes)


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def _burst(channels: Channels, n: Array, clock: Array, counter: np.ndarray, lanes: int) -> float:
    """BURST events in each lane, in loops with no branch. An extinct lane stands still."""
    source, target, change, linear, quadratic = channels
    last = len(source)
    below, pick, events = np.zeros((last + 1, LANES + 8)), np.empty(LANES), 0
    for _ in range(BURST):
        for c in range(last):
            i, a, b = source[c], linear[c], quadratic[c]
            for k in range(lanes):
                below[c + 1, k] = below[c, k] + n[i, k] * (a + b * (n[i, k] - 1))
        for k in range(lanes):
            total = below[last, k]
            counter[k] += GOLDEN
            pick[k] = uniform(counter[k]) * total
            clock[k] += 1 / total if total > 0 else 0.0
            events += total > 0
        for c in range(last):
            i, j, step = source[c], target[c], float(change[c])
            if j < 0:
                for k in range(lanes):
                    fired = (below[c, k] <= pick[k]) & (pick[k] < below[c + 1, k])
                    n[i, k] += step if fired else 0.0
            else:
                here, there = n[i], n[j]
                for k in range(lanes):
                    fired = (below[c, k] <= pick[k]) & (pick[k] < below[c + 1, k])
                    here[k] += step if fired else 0.0
                    there[k] += 1.0 if fired else 0.0
    return events


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def _burst_of_pair(
    channels: Channels, n: Array, clock: Array, counter: np.ndarray, lanes: int
) -> float:
    """`_burst` for two patches of two reactions and a hop. It stays in registers: twice as fast."""
    a0, a1, a2, a3, a4, a5 = channels.linear
    b0, b1, b2, b3, b4, b5 = channels.quadratic
    s0, s1, _, s3, s4, _ = channels.change * 1.0
    first, second, events = n[0], n[1], 0
    for _ in range(BURST):
        for k in range(lanes):
            x, y = first[k], second[k]
            r0 = x * (a0 + b0 * (x - 1))
            r1 = r0 + x * (a1 + b1 * (x - 1))
            r2 = r1 + x * (a2 + b2 * (x - 1))
            r3 = r2 + y * (a3 + b3 * (y - 1))
            r4 = r3 + y * (a4 + b4 * (y - 1))
            total = r4 + y * (a5 + b5 * (y - 1))
            counter[k] += GOLDEN
            pick = uniform(counter[k]) * total
            clock[k] += 1 / total if total > 0 else 0.0
            events += total > 0
            # Each line overrules the ones above it. Nested conditions would become branches.
            dx, dy = (1.0, -1.0) if total > 0 else (0.0, 0.0)
            dx, dy = (0.0, s4) if pick < r4 else (dx, dy)
            dx, dy = (0.0, s3) if pick < r3 else (dx, dy)
            dx, dy = (-1.0, 1.0) if pick < r2 else (dx, dy)
            dx, dy = (s1, 0.0) if pick < r1 else (dx, dy)
            dx, dy = (s0, 0.0) if pick < r0 else (dx, dy)
            first[k], second[k] = x + dx, y + dy
    return events


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    p: Table, n: np.ndarray, tree: Array, counter: np.ndarray,
    low: float, high: float, duration: float, sampled: bool, max_events: float,
) -> tuple[float, float, int]:  # fmt: skip
    """Evolve the numbers n in place. Returns the time, the score, and the number of events.

    Stops at extinction, when the score leaves (low, high), or when `duration` or `max_events` is
    used up. Waiting times are their means unless `sampled`. `tree` is room for a binary tree of
    the patches' rates, which makes an event cost log N.
    """
    first, target, change, linear, quadratic, table = p
    leaves, top = len(tree) // 2, table.shape[1] - 1
    score, time, events, state = 0.0, 0.0, 0, counter[0]
    for i in range(len(n)):
        c = first[i + 1] - 1
        tree[leaves + i] = n[i] * (linear[c] + quadratic[c] * (n[i] - 1))
        score += table[i, min(n[i], top)]
    for node in range(leaves - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]
    while tree[1] > 0 and low < score < high and events < max_events:
        wait = 1.0
        if sampled:
            state += GOLDEN
            wait = -np.log1p(-uniform(state))
        time += wait / tree[1]
        if time > duration:
            break
        events += 1
        state += GOLDEN
        pick, node = uniform(state) * tree[1], 1
        while node < leaves:
            left = tree[2 * node]
            right = pick >= left
            pick -= left * right
            node = 2 * node + right
        if not pick < tree[node]:  # rounding, about once in 1e16 events
            continue
        i = node - leaves
        here = n[i]
        c, span = first[i], first[i + 1] - first[i]
        while span > 1:
            half = span // 2
            below = here * (linear[c + half - 1] + quadratic[c + half - 1] * (here - 1))
            c += half * (pick >= below)
            span -= half
        step = change[c]
        for _ in range(2):
            score += table[i, min(n[i] + step, top)] - table[i, min(n[i], top)]
            n[i] += step
            last, node = first[i + 1] - 1, leaves + i
            rate = n[i] * (linear[last] + quadratic[last] * (n[i] - 1))
            while node > 1:
                tree[node] = rate
                rate += tree[node ^ 1]
                node >>= 1
            tree[1] = rate
            if target[c] < 0:
                break
            i, step = target[c], 1
    counter[0] = state
    return time, score, events


@njit(cache=True)
def new_tree(patches: int) -> Array:
    return np.zeros(2 * 2 ** int(np.ceil(np.log2(patches))))


@njit(cache=True, nogil=True)
def lifetimes(
    p: Table, start: np.ndarray, seeds: np.ndarray, sampled: bool, max_events: float
) -> tuple[Array, float]:
    """One lifetime per seed, and the number of events. Those cut short are NaN."""
    times, tree, events = np.full(len(seeds), np.nan), new_tree(len(start)), 0.0
    for k in range(len(seeds)):
        counter, left = seeds[k : k + 1].copy(), max_events - events
        time, _, used = advance(
            p, start.copy(), tree, counter, -np.inf, np.inf, np.inf, sampled, left
        )
        events += used
        if tree[1] > 0:
            break
        times[k] = time
    return times, events


@njit(cache=True, nogil=True)
def snapshots(
    p: Table, start: np.ndarray, counter: np.ndarray, waits: Array, restart: bool
) -> np.ndarray:
    """The numbers after each of a series of waits; after extinction they may `restart`."""
    n, tree = start.copy(), new_tree(len(start))
    seen = np.empty((len(waits), len(n)), np.int64)
    for k, wait in enumerate(waits):
        advance(p, n, tree, counter, -np.inf, np.inf, wait, True, np.inf)
        if restart and tree[1] == 0:
            n[:] = start
        seen[k] = n
    return seen


@njit(cache=True, nogil=True)
def split(
    p: Table, start: np.ndarray, counter: np.ndarray, base: float, levels: Array,
    particles: int, warm_up: float, max_events: float,
) -> tuple[float, float]:  # fmt: skip
    """One unbiased estimate of the extinction rate, as its logarithm, and the events used.

    The rate is the flux of excursions from the score `base` through levels[0], times the chance
    that one goes on from each level to the next before it returns. The last level is extinction.
    A population that dies out is restarted, which makes the rate exactly 1/T. NaN if cut short.
    """
    n, tree = start.copy(), new_tree(len(start))
    states, arrived = (
        np.empty((particles, len(n)), np.int64),
        np.empty((particles, len(n)), np.int64),
    )
    weights = np.ones(particles)
    clock, began, count, events = 0.0, 0.0, 0, 0.0
    while count < particles:
        time, _, used = advance(p, n, tree, counter, -np.inf, levels[0], np.inf, False, max_events)
        clock, events = clock + time, events + used
        if began:
            arrived[count] = n
            count += 1
        elif clock > warm_up:
            began = clock
        if count < particles:
            time, _, used = advance(p, n, tree, counter, base, np.inf, np.inf, False, max_events)
            clock, events = clock + time, events + used
            if tree[1] == 0:
                n[:] = start
        if events > max_events:
            return np.nan, events
    ln_rate = np.log(particles / (clock - began))

    for k in range(1, len(levels)):
        counter[0] += GOLDEN
        spacing, source, passed = weights[:count].sum() / particles, 0, weights[0]
        for m in range(particles):  # systematic resampling
            while passed < (m + uniform(counter[0])) * spacing and source < count - 1:
                source += 1
                passed += weights[source]
            for i in range(len(n)):
                states[m, i] = arrived[source, i]
        count = 0
        for m in range(particles):
            state, floor, weight = states[m], levels[k - 1], 1.0
            while True:
                # Following every retreat to the base would take most of the time. So at each
                # fall of 2.5, half of the particles are dropped and the others count double.
                floor = max(base, floor - 2.5)
                _, score, used = advance(
                    p, state, tree, counter, floor, levels[k], np.inf, False, max_events
                )
                events += used
                if events > max_events:
                    return np.nan, events
                if score >= levels[k] or tree[1] == 0:
                    for i in range(len(n)):
                        arrived[count, i] = state[i]
                    weights[count] = weight
                    count += 1
                    break
                counter[0] += GOLDEN
                if score <= base or uniform(counter[0]) < 0.5:
                    break
                weight *= 2
        if count == 0:
            return -np.inf, events
        ln_rate += np.log(weights[:count].sum() / particles)
    return ln_rate, events
