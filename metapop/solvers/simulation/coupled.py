"""Variants of one process that meet the same luck, so that small differences stand out.

Every patch has slots, more than it ever holds individuals. Events strike slots at one constant
total rate, and act only if the slot is filled and the variant's own rate allows. So the k-th event
of a seed is the same in every variant, and two variants differ only where the change between them
has reached.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metapop.model.links import Array, Links
from metapop.model.process import Process
from metapop.solvers.compiled import njit
from metapop.solvers.simulation.stream import GOLDEN, uniform

FULL, CUT = -1.0, -2.0  # a run that ran out of slots, or of events


class Board(NamedTuple):
    """A slot's rate `each` is shared out by `bounds`: a birth, a death, and then the links, whose
    greatest weights have the `running` sums. `pace` is the rate of all events together."""

    owner: np.ndarray
    place: np.ndarray
    slots: np.ndarray
    bounds: tuple[float, float]
    each: float
    first: np.ndarray
    target: np.ndarray
    running: Array
    strikes: Array
    spells: Array
    pace: float


class Coupled:
    """Variant k holds the patches `kept[k]` of the first. `room` scales the spare slots."""

    def __init__(
        self, variants: Sequence[Process], kept: Sequence[np.ndarray], room: float
    ) -> None:
        species, n = variants[0].species, variants[0].n_patches
        self.threshold, self.allee, self.loss = (
            variants[0].threshold,
            species.allee,
            species.transit_loss,
        )
        self.local, self.starts = np.zeros((len(kept), n, 6)), np.zeros((len(kept), n), np.int64)
        most, keys, weights = np.zeros(n), [], []
        for k, (variant, own) in enumerate(zip(variants, kept, strict=True)):
            r, links = variant.rates, variant.landscape.links
            columns = r.birth, r.fewer_births, r.ceiling, r.death, r.more_deaths, r.pairs / 2
            self.local[k, own], self.starts[k, own] = np.column_stack(columns), variant.initial
            most[own] = np.max([most[own], self.starts[k, own], r.capacity], axis=0)
            keys.append(own[links.source] * n + own[links.target])
            weights.append(variant.mu * links.weight)
        every = np.unique(np.concatenate(keys))
        self.weights = np.zeros((len(kept), len(every)))
        for row, key, weight in zip(self.weights, keys, weights, strict=True):
            row[np.searchsorted(every, key)] = weight
        union = Links(n, every // n, every % n, self.weights.max(axis=0))
        slots = np.ceil(most + room * (2 + np.sqrt(most))).astype(np.int64)
        births, deaths = (
            math.prod(max(getattr(s, key), 1) for s in species.bad_years)
            for key in ("birth", "death")
        )
        born = births * self.local[..., 0].max()
        dying = np.max(deaths * self.local[..., 3] + self.local[..., 4:].sum(axis=-1) * slots)
        each = float(born + dying + union.leaving().max())
        strikes = [(c.scope == "all", c.rate, c.survival) for c in species.catastrophes]
        spells = [
            (s.scope == "all", s.begins + s.ends, s.share, s.birth, s.death)
            for s in species.bad_years
        ]
        luck = sum(entry[1] * (1 if entry[0] else n) for entry in [*strikes, *spells])
        owner = np.repeat(np.arange(n), slots)
        self.board = Board(
            owner, np.arange(len(owner)) - (np.cumsum(slots) - slots)[owner], slots,
            (float(born), float(born + dying)), each, union.first, union.target,
            np.concatenate([np.cumsum(own) for own in np.split(union.weight, union.first[1:-1])]),
            np.array(strikes, float).reshape(-1, 3), np.array(spells, float).reshape(-1, 5),
            len(owner) * each + luck,
        )  # fmt: skip

    def events(self, k: int, seeds: np.ndarray, limits: Array, allowed: float) -> Array:
        """For each seed, the events until variant k is extinct, or one more than its limit."""
        own = self.local[k], self.weights[k], self.starts[k]
        return _play(
            self.board, *own, self.threshold, self.allee, self.loss, seeds, limits, allowed
        )


@njit(cache=True, nogil=True, error_model="numpy")
def _play(
    board: Board, local: Array, weights: Array, start: np.ndarray, threshold: int, allee: float,
    loss: float, seeds: np.ndarray, limits: Array, allowed: float,
) -> Array:  # fmt: skip
    owner, place, slots, (born, dying), each, first, target, running, strikes, spells, pace = board
    patches, found, n = len(start), np.full(len(seeds), CUT), start.copy()
    bad, factors = np.zeros((patches, len(spells)), np.bool_), np.ones((patches, 2))

    def aside(counter: np.uint64, k: int) -> float:  # further numbers, which leave the stream alone
        return uniform(counter ^ (np.uint64(k + 1) * np.uint64(0xD1342543DE82EF95)))

    def weather(i: int) -> None:
        factors[i, 0] = factors[i, 1] = 1
        for s in range(len(spells)):
            if bad[i, s]:
                factors[i, 0], factors[i, 1] = (
                    factors[i, 0] * spells[s, 3],
                    factors[i, 1] * spells[s, 4],
                )

    for run in range(len(seeds)):
        counter, count, total = seeds[run], 0.0, start.sum()
        for i in range(patches):
            n[i] = start[i]
            for s in range(len(spells)):
                bad[i, s] = aside(counter, s + len(spells) * i * (spells[s, 0] == 0)) < spells[s, 2]
            weather(i)
        last = min(limits[run] + 1, allowed)
        while total > threshold and count < last:
            counter, count = counter + GOLDEN, count + 1
            where = uniform(counter) * (pace / each)
            slot = int(where)
            if slot < len(owner):
                i, pick = owner[slot], (where - slot) * each
                here = n[i]
                if place[slot] >= here:
                    continue
                if pick < dying:
                    rate = factors[i, 0] * (local[i, 0] - local[i, 1] * here) * (here < local[i, 2])
                    step = 1 * (pick * (here + allee) < rate * here)
                    one = born + factors[i, 1] * local[i, 3] + local[i, 4] * (here - 1)
                    two = one + local[i, 5] * (here - 1)
                    step -= (pick >= born) * (2 * (pick < two) - (pick < one))
                    n[i], total = here + step, total + step
                else:
                    pick, link = pick - dying, first[i]
                    if link == first[i + 1] or pick >= running[first[i + 1] - 1]:
                        continue
                    while pick >= running[link]:
                        link += 1
                    if running[link] - pick > weights[link]:
                        continue
                    arrives = aside(counter, 0) >= loss
                    n[i], total, i = here - 1, total - 1 + arrives, target[link]
                    n[i] += arrives
                if n[i] > slots[i]:
                    found[run] = FULL
                    return found
                continue
            pick = (where - len(owner)) * each
            for entry in range(len(strikes) + len(spells)):
                s = entry - len(strikes)
                everywhere, rate = (
                    (strikes[entry, 0], strikes[entry, 1])
                    if s < 0
                    else (spells[s, 0], spells[s, 1])
                )
                if 0 <= pick < rate * (1 if everywhere else patches):
                    low = 0 if everywhere else int(pick / rate)
                    for i in range(low, patches if everywhere else min(low + 1, patches)):
                        if (
                            s >= 0
                        ):  # the weather is drawn anew, which gives the two rates of a spell
                            bad[i, s] = aside(counter, 0) < spells[s, 2]
                            weather(i)
                            continue
                        for k in range(n[i]):
                            dies = aside(counter, k * patches + i) >= strikes[entry, 2]
                            n[i], total = n[i] - dies, total - dies
                pick -= rate * (1 if everywhere else patches)
        if total > threshold and count <= limits[run]:
            return found
        found[run], allowed = count, allowed - count
    return found
