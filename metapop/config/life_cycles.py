"""A life cycle in a config. Here a list is data, and an axis is a range or `each`."""

import math
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, create_model, model_validator

from metapop.config.landscapes import locate
from metapop.config.species import FromColumn, Place, SpeciesConfig, Variant
from metapop.config.values import Name, Section, Span, listed, numbers, real
from metapop.errors import DroppedWarning, InputError
from metapop.fielddata import account
from metapop.fielddata.matrices.read import from_files
from metapop.model.life_cycle import KEYS, LifeCycle

MATRICES = ("matrix", "survival", "fecundity")
READING = ("matrix", "young", "parents", "sheet")
TEXTS = ("stages", "counted", "crowding", "scope", "file", "name", "scale", *READING)

_OPEN: dict[str, Any] = dict.fromkeys((*KEYS, *READING), (Any, None))
_Keys: Any = create_model("_Keys", __base__=Section, **_OPEN)


class LifeCycleConfig(_Keys):
    """The arguments of `LifeCycle` or of `read_life_cycle`, which check them, and a name."""

    name: Name | None = None
    transpose: bool | None = None

    @model_validator(mode="after")
    def _has_sound_axes(self) -> "LifeCycleConfig":
        list(_axes(self._given, ()))
        return self

    @property
    def size(self) -> int:
        axes = (axis for _, axis in _axes(self._given, ()))
        return math.prod(axis.points if isinstance(axis, Span) else len(axis) for axis in axes)

    def variants(self) -> Iterator[Variant]:
        axes = {p: a.values() if isinstance(a, Span) else a for p, a in _axes(self._given, ())}
        for values in product(*axes.values()):
            chosen = dict(zip(axes, values, strict=True))
            varied = {self._heading(p): _shown(p, chosen[p]) for p in axes if len(axes[p]) > 1}
            yield Variant(_arguments(self._given, (), chosen), varied)

    def made(self, arguments: dict[str, Any], folder: Path) -> LifeCycle:
        files = {key: _located(arguments[key], folder) for key in MATRICES if key in arguments}
        if "matrix" in files or any(map(_names_a_file, files.values())):
            return from_files(**arguments | files)
        for key in arguments.keys() & {*READING, "transpose"}:
            raise InputError(f"{key} is for matrices that are read from files. Leave it out.")
        for key in (key for key in ("stages", "survival", "fecundity") if key not in arguments):
            raise InputError(f"{key} is missing. Add it, or name a file as matrix.")
        with warnings.catch_warnings(record=True, action="always", category=DroppedWarning) as said:
            cycle = LifeCycle(**arguments)
        for doubt in said:
            account.warn(Path("species"), str(doubt.message))
        return cycle

    @property
    def _given(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None and key != "name"}

    def _heading(self, place: Place) -> str:
        if place[0] == "catastrophes" and len(listed(self.catastrophes)) == 1:
            place = tuple(step for step in place if step != 0)
        return "_".join(str(step + 1 if isinstance(step, int) else step) for step in place)


def is_life_cycle(value: Any) -> bool:
    return isinstance(value, dict) and bool(value.keys() & {"stages", *MATRICES})


def species_or_life_cycle(value: Any) -> SpeciesConfig | LifeCycleConfig:
    return (LifeCycleConfig if is_life_cycle(value) else SpeciesConfig).model_validate(value)


def habitat(value: Any) -> Any:
    """With its numbers read. The model checks it."""
    if not isinstance(value, dict):
        return value
    return {numbers(year): _column_or(numbers(factors), factors) for year, factors in value.items()}


def schedule(value: Any) -> Any:
    """Likewise. Names stay text."""
    return [
        {key: v if key in ("from", "to", "stage") else numbers(v) for key, v in entry.items()}
        if isinstance(entry, dict)
        else entry
        for entry in (value if isinstance(value, list) else [value])
    ]


Habitat = Annotated[Any, PlainValidator(habitat)]
Schedule = Annotated[Any, PlainValidator(schedule)]


def _column_or(read: Any, given: Any) -> Any:
    return (
        FromColumn.model_validate(given) if isinstance(given, dict) and "column" in given else read
    )


def _axes(value: Any, place: Place) -> Iterator[tuple[Place, Span | list[Any]]]:
    if isinstance(value, dict) and "each" in value:
        if len(value) > 1:
            raise InputError(
                "each stands alone, as in {each: [0.3, 0.7]}. Leave the other keys out."
            )
        yield place, listed(value["each"])
    elif isinstance(value, dict) and value.keys() & {"from", "to", "points"}:
        yield place, Span.model_validate(value)
    elif isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _axes(inner, (*place, key))


def _arguments(value: Any, place: Place, chosen: dict[Place, Any]) -> Any:
    value = chosen.get(place, value)
    if place == ("quality",) and _column_or(None, value):
        return _column_or(None, value)
    if isinstance(value, dict):
        return {key: _arguments(inner, (*place, key), chosen) for key, inner in value.items()}
    if isinstance(value, list):
        return [_arguments(inner, (*place, k), chosen) for k, inner in enumerate(value)]
    return value if set(place) & set(TEXTS) or isinstance(value, bool) else numbers(value)


def _shown(place: Place, value: Any) -> Any:
    read = _arguments(value, place, {})
    return real(read) if isinstance(read, int) else read


def _names_a_file(value: Any) -> bool:
    return isinstance(value[0] if isinstance(value, list) and value else value, Path | dict)


def _located(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_located(each, folder) if not isinstance(each, list) else each for each in value]
    if isinstance(value, dict) and isinstance(value.get("file"), str):
        return value | {"file": locate(value["file"], folder)}
    return locate(value, folder) if isinstance(value, str) else value
