"""Splits a landscape into clusters that die one at a time, because they are seldom resettled.

A set of patches is slow if both it and the rest last long, and one of them seldom founds the other.
Sets that are not slow join their strongest neighbour, round by round, as in Borůvka's algorithm.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array

from metapop.model.links import Links
from metapop.solvers.guided import product
from metapop.solvers.guided.survey import Survey

SLOW = 0.02  # per unit of time. The chain of clusters errs by about three times this.
QUICK = 0.3  # a wait this short needs no longer horizon


@dataclass(frozen=True, eq=False)
class Cluster:
    """`slowest` is the rate of the longest wait for one part of it to resettle another."""

    patches: np.ndarray
    survey: Survey
    slowest: float = math.inf


@dataclass(frozen=True, eq=False)
class _Set:
    """`rate` ends a wait in which only the set, or only the rest, is occupied."""

    patches: np.ndarray
    decay: float
    rate: float


def split(survey: Survey) -> list[Cluster]:
    return list(_split(survey, np.arange(survey.part.n_patches), survey.part.unit))


def _split(survey: Survey, names: np.ndarray, unit: float) -> Iterator[Cluster]:
    if len(names) == 1:
        yield Cluster(names, survey)
        return
    parts, seen = _join(survey, unit)
    if len(parts) == 1:
        weakest = _weakest(survey, seen)
        if not weakest or weakest.rate * unit > SLOW:
            yield Cluster(names, survey, weakest.rate if weakest else math.inf)
            return
        parts = [weakest.patches, np.setdiff1d(parts[0], weakest.patches)]
    for patches in parts:
        yield from _split(survey.within(patches), names[patches], unit)


def _join(survey: Survey, unit: float) -> tuple[list[np.ndarray], list[_Set]]:
    """The sets that are left when only slow ones remain, and all on the way that wait long."""
    hops = survey.part.rates.hops
    sets, label = list(np.arange(hops.n)[:, None]), np.arange(hops.n)
    inner, seen = np.full(hops.n, math.inf), dict[bytes, _Set]()
    while len(sets) > 1:
        n, ends = len(sets), (label[hops.source], label[hops.target])
        across = ends[0] != ends[1]
        # The floor keeps a link that founds nothing a link, for a short-lived set to join along.
        flow = coo_array((survey.colonists[across] + 1e-300, [e[across] for e in ends]), (n, n))
        rates = np.minimum(flow.sum(axis=0), flow.sum(axis=1))
        for k in np.flatnonzero(rates * unit < QUICK).tolist():
            if (key := sets[k].tobytes()) not in seen:
                decay = _decay(survey, sets[k], inner[k])
                seen[key] = _Set(sets[k], decay, rates[k] + decay)
            rates[k] = seen[key].rate
        both, slow = (flow + flow.T).tocsr(), rates * unit < SLOW
        joining = np.flatnonzero(~slow & (np.diff(both.indptr) > 0))
        if not len(joining):
            break
        merged = Links.of(n, joining, np.ravel(both.argmax(axis=1))[joining], 1.0).groups()
        inner = np.minimum(inner, np.where(slow, math.inf, rates))
        inner = np.array([inner[members].min() for members in merged])
        sets = [np.sort(np.concatenate([sets[k] for k in members])) for members in merged]
        for k, patches in enumerate(sets):
            label[patches] = k
    return sets, list(seen.values())


def _weakest(survey: Survey, seen: list[_Set]) -> _Set | None:
    """The slowest set, now that the lifetime of all the rest is taken into account too."""
    best, lives = None, survey.alone[0]
    for own in sorted(seen, key=lambda own: own.rate):
        if best and own.rate >= best.rate:
            break
        rest = np.setdiff1d(np.arange(len(lives)), own.patches)
        decay = 1 / lives[rest].max()
        if decay > own.rate / 10:
            decay = min(decay, _decay(survey, rest, max(own.rate, SLOW / survey.part.unit)))
        if not best or own.rate + decay < best.rate:
            best = replace(own, rate=own.rate + decay)
    return best


def _decay(survey: Survey, patches: np.ndarray, slowest: float) -> float:
    longest = float(survey.alone[0][patches].max())
    if len(patches) == 1 or longest * SLOW > 100 * survey.part.unit:
        return 1 / longest
    return math.exp(-product.ln_lifetime(survey.within(patches), slowest))
