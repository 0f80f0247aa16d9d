"""A species in a config, where any value may be an axis, and the species that it stands for."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, PlainValidator, create_model

from metapop.config.uncertain import UncertainConfig
from metapop.config.values import Column, Listed, Name, Section, Span, one_of, reals, span_of
from metapop.model.entries import SCOPES, require_single
from metapop.model.species import CROWDING, KEYS, PER_PATCH, Species
from metapop.model.uncertain import is_uncertain

Place = tuple[str | int, ...]


class FromColumn(Section):
    """One value for each patch, from the patch table."""

    column: Column


def _for_all_patches(value: Any) -> Any:
    require_single("It", [value] if isinstance(value, dict) and "column" in value else value)
    return value


def _any_span(value: Any) -> Span | UncertainConfig:
    if is_uncertain(value):
        return UncertainConfig.model_validate(value)
    return span_of("It", -math.inf, math.inf, _for_all_patches(value))  # Species checks the range


def _rate(value: Any) -> Span | UncertainConfig | FromColumn | tuple[float, ...]:
    if isinstance(value, list):
        return tuple(reals(value, 1))
    ranged = not isinstance(value, dict) or {"from", "to", "points", "between", "sd"} & value.keys()
    return _any_span(value) if ranged else FromColumn.model_validate(value)


Numbers = Annotated[list[Annotated[Any, PlainValidator(_any_span)]], Listed]
PatchRates = Annotated[list[Annotated[Any, PlainValidator(_rate)]], Listed]
Scopes = Annotated[list[Annotated[str, one_of("scope", SCOPES)]], Listed]


class CatastropheConfig(Section):
    rate: Numbers = []
    survival: Numbers = []
    scope: Scopes = []


class BadYearsConfig(Section):
    share: Numbers = []
    length: Numbers = []
    birth: Numbers = []
    death: Numbers = []
    scope: Scopes = []


class LogGrowthConfig(Section):
    mean: Numbers = []
    variance: Numbers = []
    share: Numbers = []
    length: Numbers = []
    scope: Scopes = []


class Variant(NamedTuple):
    """The arguments of one `Species`, and those of them that its sweep varies, by column name."""

    arguments: dict[str, Any]
    varied: dict[str, Any]


# Every key of a species is a number, and so an axis, unless SpeciesConfig says otherwise.
_NUMBERS: dict[str, Any] = {key: (PatchRates if key in PER_PATCH else Numbers, []) for key in KEYS}
_Keys: Any = create_model("_Keys", __base__=Section, **_NUMBERS)


class SpeciesConfig(_Keys):
    """The arguments of `Species`, which holds their defaults and checks them, and a name."""

    name: Name | None = None
    crowding: Annotated[list[Annotated[str, one_of("crowding", CROWDING)]], Listed] = []
    catastrophes: Annotated[list[CatastropheConfig], Listed] = []
    bad_years: Annotated[list[BadYearsConfig], Listed] = []
    log_growth: Annotated[LogGrowthConfig | None, BeforeValidator(_for_all_patches)] = None
    time_unit: str | None = None

    @property
    def size(self) -> int:
        axes = (entries for _, entries in _axes(self, ()))
        return math.prod(sum(getattr(entry, "points", 1) for entry in axis) for axis in axes)

    def variants(self) -> Iterator[Variant]:
        axes = {place: list(dict.fromkeys(_values(entries))) for place, entries in _axes(self, ())}
        for values in product(*axes.values()):
            chosen = dict(zip(axes, values, strict=True))
            varied = {self._heading(place): chosen[place] for place in axes if len(axes[place]) > 1}
            yield Variant(_arguments(self, (), chosen), varied)

    def made(self, arguments: dict[str, Any], folder: Path) -> Species:
        return Species(**arguments)

    def _heading(self, place: Place) -> str:
        if len(place) == 3:  # one of a list of entries, which needs a number if it is not alone
            key, k, name = place
            place = (key, name) if len(getattr(self, str(key))) == 1 else (key, int(k) + 1, name)
        return "_".join(map(str, place))


def _given(section: Section) -> Iterator[tuple[str, Any]]:
    return ((key, value) for key, value in section if value not in (None, []) and key != "name")


def _axes(value: Any, place: Place) -> Iterator[tuple[Place, list[Any]]]:
    if isinstance(value, Section):
        for key, inner in _given(value):
            yield from _axes(inner, (*place, key))
    elif isinstance(value, list) and isinstance(value[0], CatastropheConfig | BadYearsConfig):
        for k, entry in enumerate(value):
            yield from _axes(entry, (*place, k))
    else:
        yield place, value if isinstance(value, list) else [value]


def _arguments(value: Any, place: Place, chosen: dict[Place, Any]) -> Any:
    if place in chosen:
        return chosen[place].given if isinstance(chosen[place], UncertainConfig) else chosen[place]
    if isinstance(value, list):
        return [_arguments(entry, (*place, k), chosen) for k, entry in enumerate(value)]
    return {key: _arguments(inner, (*place, key), chosen) for key, inner in _given(value)}


def _values(entries: list[Any]) -> Iterator[Any]:
    for entry in entries:
        yield from entry.values() if isinstance(entry, Span) else [entry]
