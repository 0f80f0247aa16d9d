"""Positions of patches, on a plane or on the globe, and the distances between them."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from metapop.fielddata.sheet import folded
from metapop.fielddata.table import Column, Index, Table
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
    values: Array
    on_globe: bool

    def of(self, rows: np.ndarray) -> "Positions":
        return Positions(self.values[rows], self.on_globe)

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
    found = {key: table.matching(pattern) for key, pattern in HEADINGS.items()}
    pairs = [pair for pair in (PLANE, GLOBE) if all(found[key] for key in pair)]
    if len(pairs) > 1 or any(len(found[key]) > 1 for pair in pairs for key in pair):
        raise table.sheet.error(
            "Several columns could be the coordinates. Set x and y, or longitude and latitude."
        )
    return {key: found[key][0] for pair in pairs for key in pair}


def from_table(table: Table, columns: dict[str, int], needed: np.ndarray) -> Positions:
    """The positions in every row. Those in the rows that are `needed` must be there."""
    if not columns:
        raise table.sheet.error(
            "No columns are headed x and y, or longitude and latitude. Set these options to their "
            "headings, or give the links as edges, weights, distances, graphml or network."
        )
    values = np.column_stack([table.numbers(column) for column in columns.values()])
    on_globe = "latitude" in columns
    for k in np.flatnonzero(needed & ~np.isfinite(values).all(axis=1)):
        raise table.sheet.error("A coordinate is missing. Fill it in.", table.rows[k])
    for k in np.flatnonzero(needed & on_globe & (abs(values) > [360, 90]).any(axis=1)):
        raise table.sheet.error(
            f"Longitude {values[k, 0]:g} and latitude {values[k, 1]:g} are not on the globe. "
            "Give decimal degrees, and check that the two are not swapped.",
            table.rows[k],
        )
    return Positions(values, on_globe)


def from_file(path: Path, chosen: dict[str, Column], index: Index, needed: np.ndarray) -> Positions:
    """Positions from a file of their own: by name if it has names, and else row by row."""
    patterns = [re.escape(folded(str(c))) for c in chosen.values()] or list(HEADINGS.values())
    table = Table(path, lambda cell: any(re.fullmatch(p, folded(cell)) for p in patterns))
    columns = find_columns(table, chosen)
    if not table.header and not columns and table.width in (2, 3):
        columns = {"x": table.width - 2, "y": table.width - 1}
    id_column = table.id_column(None, list(columns.values()))
    labels = table.names(id_column)
    counted = labels in ([str(k + first) for k in range(len(labels))] for first in (0, 1))
    unnamed = id_column is None or (bool(table.header) and not table.header[id_column])
    if id_column is None or (unnamed and counted and not set(labels) <= set(index.names)):
        if len(labels) != len(index.names):
            raise table.sheet.error(
                f"It has {len(labels)} positions for {len(index.names)} patches. "
                "Give one row for each, in the order of the patch table."
            )
        return from_table(table, columns, needed)
    order = [
        index.require(label, partial(table.sheet.error, row=row))
        for label, row in zip(labels, table.rows, strict=True)
    ]
    for k in sorted(set(np.flatnonzero(needed).tolist()) - set(order)):
        raise table.sheet.error(f"Patch '{index.names[k]}' has no position. Add a row for it.")
    found = from_table(table, columns, needed[order])
    values = np.full((len(index.names), 2), np.nan)
    values[order] = found.values
    return Positions(values, found.on_globe)
