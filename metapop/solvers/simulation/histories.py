"""Replicas of any species, with a census at chosen times."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from metapop.model.links import Array
from metapop.model.rates import Rates
from metapop.model.species import Species
from metapop.solvers import deadline, threads
from metapop.solvers.simulation import tickets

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
) -> Histories:
    """The replicas that `max_events` pays for, in order, whatever the number of threads."""
    rules, times = _rules(process), np.append(census, np.inf)
    shares = np.array_split(seeds, max(min(threads.shares(), len(seeds)), 1))
    spent = np.zeros(1 + len(shares))  # the first is for the alarm, and no share writes to it

    def play(k: int) -> tuple:
        return tickets.play(
            rules, shares[k], times, float(until), spent[: k + 2], float(max_events)
        )

    each, sums = [], np.zeros((2, len(census), len(rules.start)), np.int64)
    with deadline.alarm(lambda: spent.fill(np.inf)):
        for *own, numbers, occupied, work in threads.spread(play, range(len(shares)), long=True):
            each.append((*own, work))
            sums += np.array([numbers, occupied], np.int64)
    lifetime, total, lowest, work = map(np.concatenate, zip(*each, strict=True))
    lifetime[np.cumsum(work) > max_events] = np.nan
    return Histories(lifetime, total, lowest, sums[0], sums[1], min(float(work.sum()), max_events))


def _rules(process: Population) -> tickets.Rules:
    r, hops, species = process.rates, process.rates.hops, process.species
    strikes = [(c.scope == "all", c.rate, c.survival) for c in species.catastrophes]
    spells = [
        (s.scope == "all", s.begins, s.ends, s.share, s.birth, s.death) for s in species.bad_years
    ]
    columns = r.birth, r.fewer_births, r.ceiling, r.death, r.more_deaths, r.pairs / 2, r.leaving
    running = np.concatenate([np.cumsum(own) for own in np.split(hops.weight, hops.first[1:-1])])
    return tickets.Rules(
        np.column_stack(columns), r.lost.copy(), float(r.allee) or None,
        hops.first.astype(np.int32), hops.target.astype(np.uint32), running,
        np.array(strikes, float).reshape(-1, 3), np.array(spells, float).reshape(-1, 6),
        process.initial.astype(float), float(process.threshold),
    )  # fmt: skip
