"""Named changes to a sweep's landscapes, which are solved and compared with them as they are."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from metapop.config.life_cycles import Habitat, Schedule
from metapop.config.values import Listed, Name, Section, reals, within
from metapop.errors import InputError, choice, suggest
from metapop.fielddata.landscapes.index import Index
from metapop.model.arguments import checked_start, checked_timeline
from metapop.model.changes import Change
from metapop.model.landscape import MAX_WEIGHT, Landscape
from metapop.model.process import STARTS, Process

Patch = Annotated[str, Field(min_length=1)]
Pair = tuple[int, int]

ROUNDING = 1e-9  # a cut this close to a link's weight takes all of it


class LinkConfig(Section):
    """Without a weight, 1 is added, or the whole link is cut."""

    source: Patch = Field(alias="from")
    to: Patch
    weight: Annotated[float | None, within(0, MAX_WEIGHT)] = None

    def __str__(self) -> str:
        return f"link from '{self.source}' to '{self.to}'"


def _start(value: Any) -> str | dict[str, Any]:
    if not isinstance(value, dict):
        return choice("start", value, STARTS)
    numbers = {str(name): reals(n, 1) for name, n in value.items()}
    if not all(0 <= n < 1e14 and n % 1 == 0 for own in numbers.values() for n in np.ravel(own)):
        raise InputError("Give each patch a whole number of individuals.")
    return numbers


class ScenarioConfig(Section):
    name: Name
    remove: Annotated[list[Patch], Listed] = []
    enlarge: dict[Patch, Annotated[float, within(0, 1e15)]] = {}
    add_links: Annotated[list[LinkConfig], Listed] = []
    cut_links: Annotated[list[LinkConfig], Listed] = []
    start: Annotated[Any, PlainValidator(_start)] = None
    habitat: Habitat = None
    schedule: Schedule = None
    keep_schedule: bool = True

    def change(self, process: Process, resolved: Callable[[Any], Any]) -> Change:
        """`resolved` reads any columns of the patch table that a value names."""
        land, species, start = process.landscape, process.species, self.start
        patches = _Patches(land, self.remove)
        if isinstance(start, dict):
            numbers = patches.numbered("start", start)
            listed = [numbers.get(i, 0) for i in range(land.n_patches)]
            start = checked_start(listed, land.n_patches, species)
        habitat, schedule = checked_timeline(land, species, resolved(self.habitat), self.schedule)
        for entry in schedule:
            named = (land.names[i] for i in (entry.source, entry.target) if i >= 0)
            patches.require_kept("schedule", *named)
        removed, enlarge = sorted(patches.removed), patches.numbered("enlarge", self.enlarge)
        dated = habitat, schedule, self.keep_schedule and self.schedule != []
        change = Change(removed, enlarge, self._weights(land, patches), start, *dated)
        if not change.leaves_anyone(process):
            raise InputError("It leaves nobody alive at the start. Remove less, or change start.")
        return change

    def _weights(self, land: Landscape, patches: "_Patches") -> dict[Pair, float]:
        """The new weight of each link that changes."""
        added = patches.by_pair("add_links", self.add_links)
        weights = {
            pair: land.M[pair] + sum(1 if link.weight is None else link.weight for link in links)
            for pair, links in added.items()
        }
        for pair, links in patches.by_pair("cut_links", self.cut_links).items():
            if pair in added:
                raise InputError(
                    f"The {links[0]} is in both add_links and cut_links. "
                    "Give its net change in one of them."
                )
            weights[pair] = _after_cuts(land.M[pair], links)
        return weights


def _after_cuts(weight: float, cuts: list[LinkConfig]) -> float:
    if not weight:
        raise InputError(f"cut_links: There is no {cuts[0]}. Name another pair.")
    if all(cut.weight is None for cut in cuts):
        return 0.0
    taken = sum(weight if cut.weight is None else cut.weight for cut in cuts)
    if math.isclose(taken, weight, rel_tol=ROUNDING):
        return 0.0
    if taken > weight:
        raise InputError(
            f"cut_links takes {taken:.10g} from the {cuts[0]}, whose weight is {weight:.10g}. "
            "Take less, or list it once with no weight to cut all of it."
        )
    return weight - taken


class _Patches:
    """From a scenario's names to patch numbers. It refuses entries that contradict each other."""

    def __init__(self, land: Landscape, remove: list[str]) -> None:
        self.land = land
        self.index = Index(land.names)
        self.removed = set(map(self.number, remove))

    def number(self, name: str) -> int:
        if (found := self.index.find(name)) is None:
            raise InputError(f"There is no patch '{name}'. {suggest(name, self.land.names)}")
        return found

    def numbered(self, key: str, values: Mapping[str, Any]) -> dict[int, Any]:
        names: dict[int, str] = {}
        for name, value in values.items():
            first = names.setdefault(self.number(name), name)
            if first != name:
                raise InputError(f"{key}: '{first}' and '{name}' are one patch. Name it once.")
            if np.any(value):
                self.require_kept(key, name)
        return {i: values[name] for i, name in names.items()}

    def by_pair(self, key: str, links: list[LinkConfig]) -> dict[Pair, list[LinkConfig]]:
        """Unless links are directed, a pair is the same either way round."""
        found: dict[Pair, list[LinkConfig]] = {}
        ways: set[Pair] = set()
        for link in links:
            i, j = self.number(link.source), self.number(link.to)
            if i == j:
                raise InputError(f"{key}: There is no {link}. Name two different patches.")
            # A whole cut means the same however often it is made, and with a patch gone.
            if key == "add_links" or link.weight is not None:
                self.require_kept(key, link.source, link.to)
                if (j, i) in ways and not self.land.directed:
                    raise InputError(
                        f"{key} lists the {link} both ways, but each entry changes both ways "
                        "already. List it one way, or set directed to true."
                    )
                ways.add((i, j))
            pair = (i, j) if self.land.directed else (min(i, j), max(i, j))
            found.setdefault(pair, []).append(link)
        return found

    def require_kept(self, key: str, *names: str) -> None:
        for name in names:
            if self.number(name) in self.removed:
                raise InputError(f"'{name}' is in both remove and {key}. Take it out of one.")
