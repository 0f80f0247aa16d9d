"""Groups of patches that can be early or late against each other.

A product holds every patch to one schedule, where in truth it is held only to its neighbours.
Across a bottleneck the delay is soft, and the guide alone would never try the long ones. So each
run draws the delays between the groups, and is weighted for that. Milder softness within a group
leaves the weights a tail that no run reaches, for which the error bar makes an allowance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.special import erf

from metapop.model.clusters import strongest_tree
from metapop.model.links import Array
from metapop.solvers.guided import product
from metapop.solvers.guided.guide import Guide

BOTTLENECK = 0.15  # the stiffness of a cut, as a share of that which the product assumes
LASTING = 15.0  # units of time. A side that lives less has no schedule of its own.
BEND = 2.5  # units of time apart, from which the cost of a delay grows linearly
SLACK = 0.3  # delays are first drawn as if colonists were this much rarer
REACH = 8.0  # in e-folds of their density
MAX_GROUPS = 6


@dataclass(frozen=True)
class Groups:
    """Each of the `bonds` (a, b) leads from a group that is placed to one that is not. `flow[a, b]`
    is the rate at which a would settle b, and `softness` that of the modes within the groups."""

    label: np.ndarray
    bonds: list[tuple[int, int]]
    flow: Array
    softness: Array
    mixed: float
    unit: float

    def laws(self, widths: Array, tick: float) -> tuple[list[np.ndarray], list[Array]]:
        """For each bond, by how many ticks b may be later than a, and a guess at their chances."""
        offsets, guesses, bend = [], [], BEND * self.unit
        for a, b in self.bonds:
            # While b is late, it could settle a again. The stamps' windows blur the delay.
            rates = (max(self.flow[pair], 0.01 / self.unit) for pair in ((b, a), (a, b)))
            late, early = (
                1 / (1 / (SLACK * rate) + (widths[a] + widths[b]) ** 2 / 20 / bend)
                for rate in rates
            )
            first, last = (round((REACH / rate + 2 * bend) / tick) for rate in (early, late))
            offsets.append(own := np.arange(-first, last + 1))
            guesses.append(
                np.exp(-np.where(own > 0, late, early) * (np.hypot(own * tick, bend) - bend))
            )
        return offsets, guesses

    def delays(self, offsets: np.ndarray) -> np.ndarray:
        """Each group's delay behind the first, from those along the bonds."""
        delays = np.zeros(len(self.flow), int)
        for (a, b), offset in zip(self.bonds, offsets, strict=True):
            delays[b] = delays[a] + offset
        return delays

    def allowance(self, particles: float) -> float:
        """For each soft mode, the share of its true spread that so many draws from the guide's
        miss. Well-mixed patches also rise and fall together, which a fitted term allows for."""
        reach = math.sqrt(2 * math.log(particles)) - 0.5
        missed = -np.log(erf(reach * np.sqrt(self.softness / 2))).sum()
        return math.hypot(missed, 0.2 * min(self.mixed, 0.55) * (8 / math.log(particles)) ** 3)


def find(guide: Guide) -> Groups:
    survey, unit = guide.survey, guide.survey.part.unit
    hops = survey.part.rates.hops
    dw, dz = (np.diff(field, axis=0).clip(max=0) for field in (guide.w, guide.z))
    # The curvature of the cost of a delay between two patches is h_ij ∫ ẇ_i ż_j dt.
    stiffness = hops.matrix() * ((dw / np.diff(guide.middle)[:, None]).T @ dz) * unit**2
    stiffness += stiffness.T + 1e-12 / hops.n
    np.fill_diagonal(stiffness, 0)
    label, softness = np.zeros(hops.n, np.uint32), []
    for g, patches in enumerate(_bisect(guide, stiffness, np.arange(hops.n), MAX_GROUPS)):
        label[patches] = g
        if len(patches) > 2:
            softness += list(_modes(stiffness[np.ix_(patches, patches)], 30)[0].clip(1e-6))
    flow = np.zeros((label.max() + 1,) * 2)
    np.add.at(flow, (label[hops.source], label[hops.target]), survey.colonists)
    mixed = float(np.average(survey.part.mixed, weights=survey.mean + 1e-300))
    bonds = _from_first(strongest_tree(np.minimum(flow, flow.T)))
    return Groups(label, bonds, flow, np.array(softness), mixed, unit)


def _bisect(guide: Guide, stiffness: Array, patches: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """Cut along the softest mode, at the place where that is softest."""
    own = stiffness[np.ix_(patches, patches)]
    if len(patches) >= 4 and most > 1:
        held, order = own.sum(axis=1), np.argsort(_modes(own, 1)[1][:, 0])
        before = np.cumsum(held[order])[:-1]
        within = 2 * np.cumsum(np.tril(own[np.ix_(order, order)]).sum(axis=1))[:-1]
        cut = before - within
        k = np.argmin(softness := cut * (1 / before + 1 / (held.sum() - before)))
        sides = [np.sort(patches[side]) for side in np.split(order, [k + 1])]
        if softness[k] < BOTTLENECK and all(_lasts(guide, s) for s in sides):
            first = list(_bisect(guide, stiffness, sides[0], most - 1))
            yield from (*first, *_bisect(guide, stiffness, sides[1], most - len(first)))
            return
    yield patches


def _lasts(guide: Guide, patches: np.ndarray) -> bool:
    survey = guide.survey
    return product.ln_lifetime(survey.within(patches)) > math.log(LASTING * survey.part.unit)


def _modes(stiffness: Array, count: int) -> tuple[Array, Array]:
    held = np.diag(stiffness.sum(axis=1))
    return eigh(held - stiffness, held, subset_by_index=(1, min(count, len(held) - 1)))


def _from_first(tree: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Prim's links point away from the first group. Put them in an order in which to follow
    them."""
    ordered, reached = [], [0]
    for a in reached:
        ordered += [link for link in tree if link[0] == a]
        reached += [b for parent, b in tree if parent == a]
    return ordered
