"""A change to a landscape, such as a manager could make or fear."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from metapop.model.landscape import Landscape
from metapop.model.links import Links
from metapop.model.process import Process
from metapop.model.timeline import Habitat, Schedule
from metapop.model.yearly import YearlyProcess


@dataclass(frozen=True)
class Change:
    """`enlarge` adds room for so many individuals. `links` sets weights, both ways unless the
    landscape is directed. Patches are numbered as they were before the change.

    Unless it has a `start`, each patch begins with whom it had: room is not a release. In a life
    cycle, `habitat` replaces the one that there was, and `schedule` follows the one that is kept.
    """

    remove: Sequence[int] = ()
    enlarge: Mapping[int, float] = field(default_factory=dict)
    links: Mapping[tuple[int, int], float] = field(default_factory=dict)
    start: str | tuple[Any, ...] | None = None
    habitat: Habitat | None = None
    schedule: Schedule = ()
    keep_schedule: bool = True

    def __hash__(self) -> int:
        return hash(repr(self))

    def kept(self, n: int) -> np.ndarray:
        return np.delete(np.arange(n), list(self.remove))

    def leaves_anyone(self, process: Process) -> bool:
        """Whether the population is then alive at the start, or waits for a release."""
        kept = self.kept(process.n_patches)
        if not (len(kept) and (self.start or process.last_release or self.schedule)):  # it is quick
            return len(kept) > 0 and not process.starts_extinct(process.initial[kept])
        return not (changed := self.of(process)).starts_extinct(changed.initial)

    def of(self, process: Process) -> Process:
        changed = _landscape(self, process.landscape, id(process.landscape), process.K)
        start = self.start or process.initial.tolist()
        draws = process.uncertain and replace(process.uncertain, changed=(process, self))
        if isinstance(process, YearlyProcess):
            schedule = process.schedule * self.keep_schedule + self.schedule
            process = replace(process, habitat=self.habitat or process.habitat, schedule=schedule)
        kept = self.kept(process.n_patches).tolist()
        return replace(process, uncertain=draws).within(changed, kept, start)

    def landscape(self, land: Landscape, K: float) -> Landscape:
        kept, n = self.kept(land.n_patches), land.n_patches
        kappa, old = land.kappa.copy(), land.links
        for i, extra in self.enlarge.items():
            kappa[i] += extra / K
        new = {(j, i): w for (i, j), w in self.links.items() if not land.directed} | dict(
            self.links
        )
        i, j = np.array(list(new), int).reshape(-1, 2).T
        stays = ~np.isin(old.source.astype(int) * n + old.target, i * n + j)
        ends = np.append(i, old.source[stays]), np.append(j, old.target[stays])
        links = Links.of(n, *ends, np.append(list(new.values()), old.weight[stays])).among(kept)
        changed = Landscape(
            kappa[kept],
            coo_array((links.weight, (links.source, links.target)), (len(kept),) * 2),
            directed=land.directed,
            keep_all=True,
            names=[land.names[k] for k in kept],
            positions=None if land.positions is None else land.positions[kept],
        )
        changed.on_globe = None if land.on_globe is None else land.on_globe[kept]
        return changed


@lru_cache(maxsize=2)
def _landscape(change: Change, land: Landscape, identity: int, K: float) -> Landscape:
    """All draws share one. Equal landscapes may lie in different places, hence the `identity`."""
    return change.landscape(land, K)
