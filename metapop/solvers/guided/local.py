"""Each patch's own chain, as flat tables."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from metapop.model.links import Array
from metapop.model.process import Process
from metapop.model.rates import Rates
from metapop.model.species import Species

IDLE = 1e-6  # migrants per unit of time, below which a link is nothing to the guide


@dataclass(frozen=True, eq=False)
class Part:
    """A process, or some of its patches on their own. `usual` is about what they hold."""

    rates: Rates
    species: Species
    initial: np.ndarray
    usual: Array
    threshold: int = 0

    @classmethod
    def of(cls, process: Process) -> "Part":
        process = process.finite()
        rates = process.rates
        # A patch that lasts on its own may be full although the rate equations leave it empty.
        lone = rates.capacity * (rates.birth > rates.death + rates.lost + rates.leaving)
        usual = np.where(process.settled > 0, process.settled, lone)
        return cls(rates, process.species, process.initial, usual)

    def within(self, patches: np.ndarray) -> "Part":
        own = self.initial[patches], self.usual[patches]
        return Part(self.rates.within(patches), self.species, *own)

    @property
    def n_patches(self) -> int:
        return len(self.usual)

    @cached_property
    def established(self) -> np.ndarray:
        return np.rint(self.usual).clip(1).astype(np.int64)

    @cached_property
    def tops(self) -> np.ndarray:
        """A first guess at the most that each patch ever holds."""
        most = np.maximum(self.usual, self.initial)
        return np.ceil(most + 6.5 * np.sqrt(most) + 5).astype(np.int64)

    @cached_property
    def growth(self) -> Array:
        """How fast each patch on its own fills or empties. Chance does so where b and d balance."""
        r = self.rates
        chance = (r.birth + r.death) / (4 * np.sqrt(self.usual + 1))
        return np.maximum(np.hypot(r.birth - r.death - r.lost, chance), 1e-3 * self.turnover)

    @cached_property
    def turnover(self) -> float:
        r = self.rates
        strikes = sum(c.rate for c in self.species.catastrophes)
        return float(np.max(r.birth + r.death + r.lost) + strikes) or 1.0

    @property
    def mixed(self) -> Array:
        """The chance that an individual leaves its patch before that changes."""
        return self.rates.leaving * self.unit / (1 + self.rates.leaving * self.unit)

    @cached_property
    def unit(self) -> float:
        """The time in which a typical individual's patch changes, which is 1 for the paper's."""
        return float(1 / np.average(self.growth, weights=self.usual + 1e-9))


class Chains(NamedTuple):
    """Patch i owns the states first[i]:first[i + 1]. Its state n·W + k has n individuals and the
    k-th of W kinds of weather. The last n takes no births, and its immigrants are lost.

    `flips[k, l]` is the rate at which the weather changes, and `thinning[n, m]` that at which
    catastrophes leave m of n. It is empty if there are none. `source`, `target` and `hop` are
    links.
    """

    first: np.ndarray
    number: Array
    up: Array
    down: Array
    pair: Array
    flips: Array
    thinning: Array
    source: np.ndarray
    target: np.ndarray
    hop: Array

    @property
    def patch(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def sums(self, values: Array) -> Array:
        """Over each patch's states, which are the last axis."""
        return np.add.reduceat(values, self.first[:-1], axis=-1)


def chains(part: Part, tops: np.ndarray) -> Chains:
    species, hops = part.species, part.rates.hops
    flips: np.ndarray = np.zeros((1, 1))
    births: np.ndarray = np.ones(1)
    deaths = births
    for spell in species.bad_years:
        own = np.array([[0, spell.begins], [spell.ends, 0]])
        flips = np.kron(flips, np.eye(2)) + np.kron(np.eye(len(flips)), own)
        births, deaths = np.kron(births, [1, spell.birth]), np.kron(deaths, [1, spell.death])
    sizes = (tops + 1) * len(flips)
    first, patch = np.append(0, np.cumsum(sizes)), np.repeat(np.arange(len(tops)), sizes)
    n, sky = np.divmod(np.arange(first[-1]) - first[patch], len(flips))
    r, n = part.rates.repeated(patch), n.astype(float)
    up = r.births(n) * births[sky] * (n < tops[patch])
    down = n * r.death * deaths[sky] + r.other_deaths(n)
    thinning = _thinning(species, tops.max()) if species.catastrophes else np.zeros((0, 0))
    busy = hops.weight * np.maximum(part.usual, 1)[hops.source] * part.unit > IDLE
    links = hops.source[busy], hops.target[busy], hops.weight[busy]
    return Chains(first, n, up, down, r.pair_deaths(n), flips, thinning, *links)


def holding(chains: Chains, species: Species, numbers: np.ndarray) -> Array:
    """The distribution with these numbers, in weather drawn from its long-run shares."""
    shares = [
        math.prod(sky, start=1.0)
        for sky in product(*((1 - s.share, s.share) for s in species.bad_years))
    ]
    return (chains.number == numbers[chains.patch]) * np.resize(shares, len(chains.number))


def _thinning(species: Species, top: int) -> Array:
    total = np.zeros((top + 1, top + 1))
    for strike in species.catastrophes:
        row = np.ones(1)
        for n in range(1, top + 1):
            row = np.convolve(row, [1 - strike.survival, strike.survival])
            total[n, :n] += strike.rate * row[:n]
    return total
