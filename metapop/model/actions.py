"""Changes that cost something, and what several of them are together."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metapop.model.changes import Change
from metapop.model.links import Array
from metapop.model.process import Process, as_start
from metapop.model.timeline import NOWHERE, Habitat

MAX_ACTIONS = 100
Pair = tuple[int, int]


@dataclass(frozen=True)
class Action:
    name: str
    cost: float
    change: Change


class Measure(NamedTuple):
    """One thing that a change does, at a patch or on the way from it to an `other`."""

    kind: str
    patch: int
    other: int = NOWHERE


def measures(change: Change, process: Process) -> Iterator[Measure]:
    yield from (Measure("remove", i) for i in change.remove)
    yield from (Measure("enlarge", i) for i in change.enlarge)
    for pair, weight in change.links.items():
        yield Measure("link" if weight > process.landscape.M[pair] else "cut", *pair)
    for entry in change.schedule:
        yield Measure(entry.kind, *(i for i in (entry.source, entry.target) if i != NOWHERE))
    yield from (Measure("habitat", i) for i in _new_habitat(change, process))
    if isinstance(change.start, tuple):
        yield from (Measure("start", i) for i, n in enumerate(change.start) if np.any(n))


def clash(a: Change, b: Change, process: Process) -> bool:
    """Whether they are alternatives, as two futures for the habitat of one patch are."""
    if a.start and b.start and a.start != b.start and str in (type(a.start), type(b.start)):
        return True
    if not (a.habitat and b.habitat):
        return False
    both = sorted({*_new_habitat(a, process)} & {*_new_habitat(b, process)})
    return bool(_differing(a.habitat, b.habitat)[both].any())


def together(changes: Sequence[Change], process: Process) -> Change:
    """Of changes that do not `clash`. Room and weights add up, and the larger start holds."""
    if len(changes) == 1:
        return changes[0]
    room: Counter[int] = Counter()
    added, cut = defaultdict[Pair, float](float), defaultdict[Pair, float](float)
    for change in changes:
        room.update(change.enlarge)
        for pair, weight in change.links.items():
            gain = weight - process.landscape.M[pair]
            added[pair] += max(gain, 0)
            cut[pair] += max(-gain, 0)
    starts = [change.start for change in changes if change.start]
    if starts and isinstance(starts[0], tuple):
        starts = [as_start(np.max(np.array(starts), axis=0))]
    return Change(
        remove=sorted({i for change in changes for i in change.remove}),
        enlarge=dict(room),
        links={pair: max(process.landscape.M[pair] - cut[pair], 0) + added[pair] for pair in cut},
        start=next(iter(starts), None),
        habitat=_joint_habitat([change for change in changes if change.habitat], process),
        schedule=tuple(entry for change in changes for entry in change.schedule),
        keep_schedule=all(change.keep_schedule for change in changes),
    )


def _joint_habitat(changes: list[Change], process: Process) -> Habitat | None:
    """Each patch has that of the change which gives it a new one."""
    if not changes:
        return None
    habitats = [_habitat(process), *filter(None, (change.habitat for change in changes))]
    years = sorted({year for habitat in habitats for year in habitat.years})
    factors = _factors(habitats[0], years)
    for change, habitat in zip(changes, habitats[1:], strict=True):
        own = _new_habitat(change, process)
        factors[:, own] = _factors(habitat, years)[:, own]
    return Habitat(tuple(years), tuple(map(tuple, factors.tolist())))


def _new_habitat(change: Change, process: Process) -> list[int]:
    if not change.habitat:
        return []
    return np.flatnonzero(_differing(change.habitat, _habitat(process))).tolist()


def _habitat(process: Process) -> Habitat:
    return getattr(process, "habitat", None) or Habitat((0,), ((1.0,) * process.n_patches,))


def _differing(a: Habitat, b: Habitat) -> np.ndarray:
    years = [*a.years, *b.years]
    return np.sum(~np.isclose(_factors(a, years), _factors(b, years)), axis=0) > 0


def _factors(habitat: Habitat, years: Sequence[int]) -> Array:
    return np.array([habitat.at(year) for year in years])
