"""Positions of patches, on a plane or on the globe, and the distances between them."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from metapop.fielddata import account
from metapop.fielddata.table import Column, Index, Table, asked_for
from metapop.fielddata.text import folded
from metapop.model.links import Array

EARTH_RADIUS = 6_371_008.8  # metres, the mean

_AROUND = r"((utm|point|pos|coord)[ _.]?)?{}([ _.]?(coor\w*|pos|utm|m|km|\(.*\)))?"
HEADINGS = {
    "x": _AROUND.format("(x|east|easting)"),
    "y": _AROUND.format("(y|north|northing)"),
    "longitude": r"(decimal[ _.]?)?(lon|long|lng|longitude)([ _.]?(dd|deg|\(.*\)))?",
    "latitude": r"(decimal[ _.]?)?(lat|latitude)([ _.]?(dd|deg|\(.*\)))?",
}
PLANE, GLOBE = ("x", "y"), ("longitude", "latitude")


@dataclass(frozen=True)
class Positions:
    """Those from a GIS file also have `shapes`, of which they are the `features`."""

    values: Array
    on_globe: bool
    shapes: Any = None
    features: np.ndarray | None = None

    def of(self, rows: np.ndarray) -> "Positions":
        features = None if self.features is None else self.features[rows]
        return Positions(self.values[rows], self.on_globe, self.shapes, features)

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
    if table.layer:
        return {}
    found = {key: table.matching(pattern) for key, pattern in HEADINGS.items()}
    pairs = [pair for pair in (PLANE, GLOBE) if all(found[key] for key in pair)]
    if len(pairs) > 1 or any(len(found[key]) > 1 for pair in pairs for key in pair):
        raise table.sheet.error(
            "Several columns could be the coordinates. Set x and y, or longitude and latitude."
        )
    return {key: found[key][0] for pair in pairs for key in pair}


def from_table(table: Table, columns: dict[str, int]) -> Positions:
    """The positions in every row, which are NaN where they are missing."""
    if table.layer and not columns:
        shapes = table.layer.shapes
        return Positions(shapes.centres, shapes.on_globe, shapes, np.arange(len(table.rows)))
    if not columns:
        raise table.sheet.error(
            "No columns are headed x and y, or longitude and latitude. Set these options to their "
            "headings, or give the links as edges, weights, distances, graphml or network."
        )
    values = np.column_stack([table.numbers(column) for column in columns.values()])
    on_globe = "latitude" in columns
    for k in np.flatnonzero(on_globe & (abs(values) > [360, 90]).any(axis=1)):
        raise table.sheet.error(
            f"Longitude {values[k, 0]:g} and latitude {values[k, 1]:g} are not on the globe. "
            "Give decimal degrees, and check that the two are not swapped.",
            table.rows[k],
        )
    named = (f"{key} from {table.title(column)}" for key, column in columns.items())
    account.say(table.sheet.path, ", ".join(named))
    return Positions(values, on_globe)


def from_file(path: Path, chosen: dict[str, Column], index: Index, sheet: str | None) -> Positions:
    """Positions from a file of their own: by name if it has names, and else row by row."""

    def usual(cell: str) -> bool:
        return not cell or any(re.fullmatch(p, folded(cell)) for p in HEADINGS.values())

    table = Table(path, asked_for(*chosen.values()) if chosen else usual, sheet)
    columns = find_columns(table, chosen)
    if not table.header and not columns and table.width in (2, 3):
        columns = {"x": table.width - 2, "y": table.width - 1}
    id_column = table.id_column(None, list(columns.values()))
    labels = table.names(id_column)
    found = from_table(table, columns)
    table.report_unused()
    counted = labels in ([str(k + first) for k in range(len(labels))] for first in (0, 1))
    unnamed = id_column is None or (bool(table.header) and not table.header[id_column])
    if id_column is None or (unnamed and counted and None in map(index.find, labels)):
        if len(labels) != len(index.names):
            raise table.sheet.error(
                f"It has {len(labels)} positions for {len(index.names)} patches. "
                "Give one row for each, in the order of the patch table."
            )
        return found
    order = [
        index.require(label, partial(table.sheet.error, row=row))
        for label, row in zip(labels, table.rows, strict=True)
    ]
    if len(set(order)) < len(order):
        raise table.sheet.error("Two rows name the same patch. Give each patch once.")
    rows = np.full(len(index.names), -1)
    rows[order] = np.arange(len(order))
    found = found.of(rows)
    found.values[rows < 0] = np.nan
    return found
