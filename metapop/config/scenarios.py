"""Named changes to a sweep's landscapes, which are solved and compared with them as they are."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from metapop.config.values import Listed, Name, Section, real, within
from metapop.errors import InputError, choice, suggest
from metapop.fielddata.table import Index
from metapop.model.changes import Change
from metapop.model.landscape import MAX_WEIGHT
from metapop.model.process import STARTS, Process

Patch = Annotated[str, Field(min_length=1)]


class LinkConfig(Section):
    source: Patch = Field(alias="from")
    to: Patch
    weight: Annotated[float, within(0, MAX_WEIGHT)] = 1.0


def _start(value: Any) -> str | dict[str, int]:
    if not isinstance(value, dict):
        return choice("start", value, STARTS)
    if not all(0 <= real(n) < 1e14 and real(n) % 1 == 0 for n in value.values()):
        raise InputError("Give each patch a whole number of individuals.")
    return {str(name): int(real(n)) for name, n in value.items()}


class ScenarioConfig(Section):
    name: Name
    remove: Annotated[list[Patch], Listed] = []
    enlarge: dict[Patch, Annotated[float, within(0, 1e15)]] = {}
    add_links: Annotated[list[LinkConfig], Listed] = []
    cut_links: Annotated[list[LinkConfig], Listed] = []
    start: Annotated[Any, PlainValidator(_start)] = None

    def change(self, process: Process) -> Change:
        land, index = process.landscape, Index(process.landscape.names)

        def patch(name: str) -> int:
            if (found := index.find(name)) is None:
                raise InputError(f"There is no patch '{name}'. {suggest(name, land.names)}")
            return found

        removed, links = sorted(set(map(patch, self.remove))), {}
        for link in [*self.add_links, *self.cut_links]:
            pair, adding = (patch(link.source), patch(link.to)), link in self.add_links
            if pair[0] == pair[1] or not (adding or land.M[pair]):
                raise InputError(
                    f"There is no link from '{link.source}' to '{link.to}'. Name another pair."
                )
            links[pair] = (land.M[pair] + link.weight) * adding
        start = self.start
        if isinstance(start, dict):
            numbers = {patch(name): n for name, n in start.items()}
            start = tuple(numbers.get(i, 0) for i in range(land.n_patches))
        enlarge = {patch(name): extra for name, extra in self.enlarge.items()}
        change = Change(removed, enlarge, links, start)
        if len(removed) == land.n_patches or change.of(process).initial.sum() <= process.threshold:
            raise InputError("It leaves nobody alive at the start. Remove less, or change start.")
        return change
