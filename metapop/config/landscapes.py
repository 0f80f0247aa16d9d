"""A landscape in a config, as field files and the options with which to read them."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator

from metapop.config.values import Column, Name, Real, Section, real
from metapop.errors import InputError
from metapop.fielddata.landscapes.options import FILES, Options
from metapop.fielddata.read import Survey, read_survey


def recipe(value: Any) -> str | dict[str, Any]:
    if isinstance(value, dict):
        return {key: item if key == "random" else real(item) for key, item in value.items()}
    if not isinstance(value, str):
        raise InputError("Give a name such as chain, a random network, or a whole matrix.")
    return value


class FieldData(Section):
    """The arguments of `read_landscape`, and a name."""

    name: Name | None = None
    patches: str
    capacity: Column
    id: Column | None = None
    edges: str | None = None
    weights: str | None = None
    distances: str | None = None
    graphml: str | None = None
    network: Annotated[Any, PlainValidator(recipe)] = None
    coordinates: str | None = None
    x: Column | None = None
    y: Column | None = None
    longitude: Column | None = None
    latitude: Column | None = None
    dispersal: Real | None = None
    radius: Real | None = None
    drop_empty: bool = False
    keep_largest: bool = False
    transpose: bool = False
    sheet: Name | None = None
    layer: Name | None = None
    links_sheet: Name | None = None
    coordinates_sheet: Name | None = None
    source: Column | None = None
    target: Column | None = None
    value: Column | None = None
    between: str = "centres"
    multipart: str | None = None
    zero_distance: str | None = None
    keep_all: bool | None = None
    directed: bool | None = None

    def completed(self, folder: Path, defaults: dict[str, bool]) -> "FieldData":
        """With the paths of a config in `folder`, and the sweep's values where it has none."""
        given = {key: value for key, value in self if value is not None}
        paths = {key: str(locate(given[key], folder)) for key in FILES if key in given}
        return self.model_copy(update=defaults | given | paths)

    def read(self) -> Survey:
        survey = read_survey(Options(**{key: value for key, value in self if key != "name"}))
        return survey._replace(column=cache(survey.column))


def labels_of(entries: Sequence[FieldData]) -> list[str]:
    """Each entry's name, or else that of its patch table and what tells it from its namesakes."""
    paths = [Path(entry.patches) for entry in entries]
    labels = []
    for entry, path in zip(entries, paths, strict=True):
        namesakes = [
            (other, theirs)
            for other, theirs in zip(entries, paths, strict=True)
            if other.name is None and theirs.stem == path.stem
        ]
        label = _shortest(path, [theirs for _, theirs in namesakes])
        sheets = {other.sheet or other.layer for other, theirs in namesakes if theirs == path}
        if len(sheets) > 1 and (sheet := entry.sheet or entry.layer):
            label = f"{label}, {sheet}"
        labels.append(entry.name or label)
    return labels


def _shortest(path: Path, namesakes: list[Path]) -> str:
    """The file's stem, with as many folders as tell it from the others, or with its suffix."""
    folders = [own.parent.resolve() for own in (path, *namesakes)]
    root = (
        Path(os.path.commonpath(folders)) if len({own.anchor for own in folders}) == 1 else Path()
    )
    folder, *others = (own.parts[len(root.parts) :] for own in folders)
    depth = 0
    while depth < len(folder) and any(
        other != folder and other[::-1][:depth] == folder[::-1][:depth] for other in others
    ):
        depth += 1
    beside = any(own.parent == path.parent and own != path for own in namesakes)
    return "/".join([*folder[len(folder) - depth :], path.name if beside else path.stem])


def locate(name: str, folder: Path) -> Path:
    """A data file lies beside the config, or in the working directory."""
    path = Path.home() / name[2:] if name.startswith("~/") else Path(name)
    beside = folder / path
    try:
        if path.exists() and beside.exists() and not path.samefile(beside):
            raise InputError(f"Both {beside} and {path.absolute()} exist. Give the full path.")
        return path if path.exists() else beside
    except OSError:
        return beside  # reading it will say what is wrong
