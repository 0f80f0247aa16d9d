"""Positions of patches, on a plane or on the globe, and the distances between them."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from metapop.errors import some
from metapop.fielddata import account
from metapop.fielddata.gis.files import MAX_MB
from metapop.fielddata.gis.layer import Layer
from metapop.fielddata.landscapes import names
from metapop.fielddata.landscapes.index import Index, is_count
from metapop.fielddata.landscapes.options import GLOBE, PLANE, Options
from metapop.fielddata.tables.formats import read_file
from metapop.fielddata.tables.sheet import Row
from metapop.fielddata.tables.table import Column, Table, asked_for, read_table
from metapop.fielddata.tables.text import folded
from metapop.model.links import Array

EARTH_RADIUS = 6_371_008.8  # metres, the mean

_AROUND = r"((utm|point|pos|coord)[ _.]?)?{}([ _.]?(coor\w*|pos|utm|m|km|\(.*\)))?"
HEADINGS = {
    "x": _AROUND.format("(x|east|easting)"),
    "y": _AROUND.format("(y|north|northing)"),
    "longitude": r"(decimal[ _.]?)?(lon|long|lng|longitude)([ _.]?(dd|deg|\(.*\)))?",
    "latitude": r"(decimal[ _.]?)?(lat|latitude)([ _.]?(dd|deg|\(.*\)))?",
}
_IN_LENGTHS = r"utm.*|.*[ _.(\[](utm|k?m|ft)[)\]]?"


@dataclass(frozen=True)
class Positions:
    """Those from a GIS file also have `shapes`, of which they are the `features`.

    `unit_known` tells that the file says what they are measured in.
    """

    values: Array
    on_globe: bool
    unit_known: bool
    shapes: Any = None
    features: np.ndarray | None = None

    def of(self, rows: np.ndarray) -> "Positions":
        features = None if self.features is None else self.features[rows]
        return replace(self, values=self.values[rows], features=features)

    @property
    def found(self) -> np.ndarray:
        return np.isfinite(self.values.sum(axis=1))

    def distances(self) -> Array:
        """Straight lines in the file's unit, or great circles in metres."""
        if not self.on_globe:
            return np.hypot(*(axis - axis[:, None] for axis in self.values.T))
        lon, lat = np.radians(self.values).T
        across = np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon - lon[:, None]) / 2) ** 2
        haversine = np.sin((lat - lat[:, None]) / 2) ** 2 + across
        return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))

    def in_space(self) -> Array | None:
        """On the globe, metres from its centre. A chord is within 0.1% of its arc up to 1000 km."""
        if not self.on_globe:
            return None
        lon, lat = np.radians(self.values).T
        ways = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        return EARTH_RADIUS * np.column_stack(ways)

    def flat(self) -> Array:
        """For a map: on the globe, metres east and north of the first patch."""
        if not self.on_globe:
            return self.values
        offset = (self.values - self.values[0] + 180) % 360 - 180
        return EARTH_RADIUS * np.radians(offset) * [np.cos(np.radians(self.values[:, 1].mean())), 1]


def find_columns(table: Table, chosen: dict[str, Column]) -> dict[str, int]:
    """The columns of x and y, or of longitude and latitude. Empty if the table has neither."""
    if chosen:
        return {key: table.column(column, key) for key, column in chosen.items()}
    if isinstance(table, Layer):
        return {}
    found = {key: table.matching(pattern) for key, pattern in HEADINGS.items()}
    pairs = [pair for pair in (PLANE, GLOBE) if all(found[key] for key in pair)]
    if len(pairs) > 1 or any(len(found[key]) > 1 for pair in pairs for key in pair):
        raise table.error(
            "Several columns could be the coordinates. Set x and y, or longitude and latitude."
        )
    return {key: found[key][0] for pair in pairs for key in pair}


def from_table(table: Table, columns: dict[str, int]) -> Positions:
    """The positions in every row, which are NaN where they are missing."""
    if isinstance(table, Layer) and not columns:
        shapes, features = table.shapes, np.arange(len(table.rows))
        return Positions(shapes.centres, shapes.on_globe, shapes.in_metres, shapes, features)
    if not columns:
        raise table.error(
            "No columns are headed x and y, or longitude and latitude. Set these options to their "
            "headings, or give the links as edges, weights, distances, graphml or network."
        )
    values = np.column_stack([table.numbers(column) for column in columns.values()])
    on_globe = "latitude" in columns
    for k in np.flatnonzero(on_globe & (abs(values) > [360, 90]).any(axis=1)):
        raise table.error(
            f"Longitude {values[k, 0]:g} and latitude {values[k, 1]:g} are not on the globe. "
            "Give decimal degrees, and check that the two are not swapped.",
            table.rows[k],
        )
    named = (f"{key} from {table.title(column)}" for key, column in columns.items())
    account.say(table.path, ", ".join(named))
    in_lengths = set(columns.values()) <= set(table.matching(_IN_LENGTHS))
    return Positions(values, on_globe, on_globe or in_lengths)


def open_file(path: Path, options: Options) -> tuple[Table, dict[str, int]]:
    """A file of positions, and their columns in it."""

    def usual(cell: str) -> bool:
        return not cell or any(re.fullmatch(p, folded(cell)) for p in HEADINGS.values())

    file, axes, sheet = read_file(path, MAX_MB), options.axes, options.coordinates_sheet
    if file.kind == "gis":
        table: Table = Layer(file, sheet, options.multipart and "whole")
    else:
        table = read_table(file, asked_for(*axes.values()) if axes else usual, sheet)
    columns = find_columns(table, axes)
    if not table.header and not columns and table.width in (2, 3):
        columns = {"x": table.width - 2, "y": table.width - 1}
    return table, columns


def of_patches(table: Table, columns: dict[str, int], index: Index) -> Positions:
    """From a file of their own: by name if it has names, and else row by row."""
    id_column = _id_column(table, list(columns.values()), index)
    if id_column is None or table.cells(id_column) == index.written != index.names:
        if len(table.rows) != len(index.names):
            raise table.error(
                f"It has {len(table.rows)} positions for {len(index.names)} patches. "
                "Give one row for each, in the order of the patch table, or names in both files."
            )
        return from_table(table, columns)
    labels = table.cells(id_column)
    among_others = index.is_part_of(labels)
    rows, others = np.full(len(index.names), -1), []
    for k, (label, row) in enumerate(zip(labels, table.rows, strict=True)):
        if among_others and index.find(label) is None and not index.is_repeated(label):
            others.append(k)
            continue
        patch = index.require(label, partial(table.error, row=row))
        if rows[patch] >= 0:
            raise table.error(
                f"'{label}' is also in row {table.rows[rows[patch]].number}. Give each patch once.",
                row,
            )
        rows[patch] = k
    if others:
        sites = some([labels[k] or f"row {table.rows[k].number}" for k in others], 20)
        account.warn(table.path, f"left out sites that are not in the patch table: {sites}.")
    for k in others:  # their cells need not be sound
        table.rows[k] = Row(table.rows[k].number, [])
    table.used.add(id_column)
    account.say(table.path, f"names from {table.title(id_column)}")
    found = from_table(table, columns).of(rows)
    found.values[rows < 0] = np.nan
    return found


def _id_column(table: Table, taken: list[int], index: Index) -> int | None:
    """The column that names the patches, as opposed to one that counts this file's rows."""
    *serials, plain = names.id_columns(table, None, taken)
    unread = (k for k in range(table.width) if k not in (*taken, *table.used))
    for column in (*serials, *unread):
        if column is not None and folded(table.heading(column)) == folded(index.heading) != "":
            return column
    for column in (k for k in serials if k is not None):
        labels = table.cells(column)
        order = list(map(index.find, labels))
        if index.count_in(labels) < len(index.names) or order == list(range(len(order))):
            continue
        if index.heading and not is_count(labels):
            return column
        account.warn(
            table.path,
            f"{table.title(column)} is not used to match its rows with the patches. "
            "If it names them, give their names the same heading in both files.",
        )
    if plain is None or table.heading(plain) or not table.header:
        return plain
    labels = table.cells(plain)  # R's row names
    return None if is_count(labels) and None in map(index.find, labels) else plain
