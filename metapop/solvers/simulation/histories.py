"""Gillespie's algorithm for any species, one replica at a time, with a census at chosen times."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from metapop.model.links import Array
from metapop.model.rates import Rates
from metapop.model.species import Species
from metapop.solvers.compiled import njit
from metapop.solvers.simulation.stream import GOLDEN, uniform

NEVER = np.zeros(0)


class Population(Protocol):
    """A process, or a part of one."""

    @property
    def rates(self) -> Rates: ...
    @property
    def species(self) -> Species: ...
    @property
    def initial(self) -> np.ndarray: ...
    @property
    def threshold(self) -> int: ...


class Histories(NamedTuple):
    """What the replicas did. One that is extinct counts as empty from then on.

    lifetime[r] is infinite if replica r outlived the run, and NaN if it was cut short. total[r, k]
    is its size at the k-th census, and lowest[r, k] its least size until then. numbers[k, i] and
    occupied[k, i] are the individuals in patch i, and whether there are any, summed over replicas.
    """

    lifetime: Array
    total: Array
    lowest: Array
    numbers: np.ndarray
    occupied: np.ndarray
    events: float


def simulate(
    process: Population,
    seeds: np.ndarray,
    max_events: float,
    *,
    until: float = math.inf,
    census: Array = NEVER,
    sampled: bool = True,
) -> Histories:
    """Unless `sampled`, each wait is its mean, which leaves only the mean lifetime exact."""
    r, hops, species = process.rates, process.rates.hops, process.species
    strikes = [(c.scope == "all", c.rate, c.survival) for c in species.catastrophes]
    spells = [
        (s.scope == "all", s.begins, s.ends, s.share, s.birth, s.death) for s in species.bad_years
    ]
    columns = r.birth, r.fewer_births, r.ceiling, r.death, r.lost, r.more_deaths, r.pairs, r.leaving
    first = hops.first
    running = np.concatenate([np.cumsum(own) for own in np.split(hops.weight, first[1:-1])])
    return Histories(
        *_simulate(
            (np.column_stack(columns), r.allee, first, hops.target, running),
            np.array(strikes, float).reshape(-1, 3),
            np.array(spells, float).reshape(-1, 6),
            process.initial,
            process.threshold,
            seeds,
            np.append(census, np.inf),
            float(until),
            sampled,
            float(max_events),
        )
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _simulate(
    rates: tuple, strikes: Array, spells: Array, start: np.ndarray, threshold: int,
    seeds: np.ndarray, census: Array, until: float, sampled: bool, max_events: float,
) -> tuple:  # fmt: skip
    """A binary tree sums the patches' rates. Its last leaf stands for what strikes them all.

    The helpers are closures because Numba inlines those, where a call would count references.
    """
    local, allee, first, target, running = rates
    patches, censuses = len(start), len(census) - 1
    leaves = 2 ** int(np.ceil(np.log2(patches + 1)))
    tree, n, counter = np.zeros(2 * leaves), start.copy(), np.zeros(1, np.uint64)
    below = np.zeros((patches, 4))  # running sums: birth, death, a pair's death, a hop
    bad = np.zeros((patches + 1, len(spells)), np.int64)
    birth_factor, death_factor, luck = np.ones(patches), np.ones(patches), np.zeros(patches + 1)
    lifetime, events = np.full(len(seeds), np.nan), 0.0
    totals, lowests = np.zeros((len(seeds), censuses)), np.zeros((len(seeds), censuses))
    numbers = np.zeros((censuses, patches), np.int64)
    occupied = np.zeros((censuses, patches), np.int64)

    def draw() -> float:
        counter[0] += GOLDEN
        return uniform(counter[0])

    def rate_of(i: int) -> float:
        here = float(n[i])
        born = here * max(local[i, 0] - local[i, 1] * here, 0.0) * birth_factor[i]
        if allee:
            born *= here / (here + allee)
        below[i, 0] = born if here < local[i, 2] else 0.0
        dying = death_factor[i] * local[i, 3] + local[i, 4] + local[i, 5] * (here - 1)
        below[i, 1] = below[i, 0] + here * dying
        below[i, 2] = below[i, 1] + here * (here - 1) * (local[i, 6] / 2)
        below[i, 3] = below[i, 2] + here * local[i, 7]
        return below[i, 3] + luck[i]

    def update(i: int) -> None:
        node, rate = leaves + i, rate_of(i)
        while node > 1:
            tree[node] = rate
            rate += tree[node ^ 1]
            node >>= 1
        tree[1] = rate

    def read_weather(i: int) -> None:
        everywhere = i == patches
        luck[i] = 0
        for c in range(len(strikes)):
            luck[i] += strikes[c, 1] * (strikes[c, 0] == everywhere)
        for k in range(len(spells)):
            luck[i] += spells[k, 1 + bad[i, k]] * (spells[k, 0] == everywhere)
        if not everywhere:
            birth_factor[i] = death_factor[i] = 1
            for k in range(len(spells)):
                if bad[patches if spells[k, 0] else i, k]:
                    birth_factor[i] *= spells[k, 4]
                    death_factor[i] *= spells[k, 5]

    def update_all() -> None:
        for i in range(patches + 1):
            read_weather(i)
            tree[leaves + i] = rate_of(i) if i < patches else luck[i]
        for node in range(leaves - 1, 0, -1):
            tree[node] = tree[2 * node] + tree[2 * node + 1]

    for replica in range(len(seeds)):
        counter[0] = seeds[replica]
        for i in range(patches):
            n[i] = start[i]
        for i in range(patches + 1):
            for k in range(len(spells)):
                bad[i, k] = draw() < spells[k, 3]
        update_all()
        time, taken = 0.0, 0
        total = lowest = n.sum()
        while total > threshold and events < max_events:
            time += (-np.log(1 - draw()) if sampled else 1.0) / tree[1]
            while census[taken] < time:
                totals[replica, taken], lowests[replica, taken] = total, lowest
                for i in range(patches):
                    numbers[taken, i] += n[i]
                    occupied[taken, i] += n[i] > 0
                taken += 1
            if not time <= until:
                time = np.inf
                break
            events += 1
            pick, node = draw() * tree[1], 1
            while node < leaves:
                left = tree[2 * node]
                right = pick >= left
                pick -= left * right
                node = 2 * node + right
            if not pick < tree[node]:  # rounding, about once in 1e16 events
                continue
            i = node - leaves
            if i < patches and pick < below[i, 2]:
                step = 1 - 2 * (pick >= below[i, 0]) - (pick >= below[i, 1])
                n[i] += step
                total += step
                update(i)
            elif i < patches and pick < below[i, 3]:
                pick, link, span = (pick - below[i, 2]) / n[i], first[i], first[i + 1] - first[i]
                while span > 1:
                    half = span // 2
                    link += half * (pick >= running[link + half - 1])
                    span -= half
                n[i] -= 1
                n[target[link]] += 1
                update(i)
                update(target[link])
            else:
                everywhere, pick = i == patches, draw() * luck[i]
                for c in range(len(strikes)):
                    rate = strikes[c, 1] * (strikes[c, 0] == everywhere)
                    if 0 <= pick < rate:
                        for j in range(0 if everywhere else i, min(i + 1, patches)):
                            dead = n[j] if strikes[c, 2] == 0 else 0
                            for _ in range(n[j] - dead):
                                dead += draw() >= strikes[c, 2]
                            events += n[j] / 8
                            n[j] -= dead
                            total -= dead
                    pick -= rate
                for k in range(len(spells)):
                    rate = spells[k, 1 + bad[i, k]] * (spells[k, 0] == everywhere)
                    bad[i, k] ^= 0 <= pick < rate
                    pick -= rate
                if everywhere:
                    update_all()
                    events += patches / 4
                else:
                    read_weather(i)
                    update(i)
            lowest = min(lowest, total)
        if total > threshold and time < np.inf:
            break
        lifetime[replica] = time
    return lifetime, totals, lowests, numbers, occupied, events
