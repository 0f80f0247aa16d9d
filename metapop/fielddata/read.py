"""From a table of patches and one source of links to a Landscape."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from metapop.errors import InputError, number, some
from metapop.fielddata import coordinates as coords
from metapop.fielddata.edges import read_edges, read_graphml
from metapop.fielddata.matrix import read_matrix
from metapop.fielddata.sheet import folded
from metapop.fielddata.table import Column, Index, Table
from metapop.model.landscape import Landscape, require_connected
from metapop.model.links import Array, Links

File = str | os.PathLike[str]
_READERS = {
    "edges": read_edges,
    "weights": read_matrix,
    "distances": read_matrix,
    "graphml": read_graphml,
}


class DroppedWarning(UserWarning):
    """Patches were left out, as an option allowed."""


def read_landscape(
    patches: File,
    *,
    capacity: Column,
    id: Column | None = None,
    edges: File | None = None,
    weights: File | None = None,
    distances: File | None = None,
    graphml: File | None = None,
    network: str | Mapping[str, Any] | None = None,
    coordinates: File | None = None,
    x: Column | None = None,
    y: Column | None = None,
    longitude: Column | None = None,
    latitude: Column | None = None,
    dispersal: float | None = None,
    radius: float | None = None,
    drop_empty: bool = False,
    keep_largest: bool = False,
    keep_all: bool = False,
    directed: bool = False,
) -> Landscape:
    """Read a landscape from field data. docs/field-data.md describes the files.

    Parameters
    ----------
    patches, capacity, id
        A table with one row per patch, and its columns of capacities and of names, by heading or
        by position from 1. κ_i is the capacity divided by the largest one.
    edges, weights, distances, graphml, network
        At most one source of links: an edge list, a matrix of weights or of distances, a GraphML
        file, or a named or random network. With none, distances come from the coordinates.
    coordinates, x, y, longitude, latitude
        A file of positions, if they are not in the patch table, and their columns, if these are
        not headed so. Great-circle distances are in metres.
    dispersal, radius
        A distance d gives the weight exp(−d/dispersal), or 1, and no link beyond `radius`.
    drop_empty, keep_largest
        Leave out patches of missing or zero capacity, and those outside the largest connected
        group. A warning names them.
    keep_all
        Keep a network that falls into separate groups whole.
    directed
        Links may differ by direction. They lead from a matrix's row to its column, and from the
        first patch in a row of an edge list to the second.
    """
    files = {"edges": edges, "weights": weights, "distances": distances, "graphml": graphml}
    given = [key for key, value in (files | {"network": network}).items() if value is not None]
    axes = {"x": x, "y": y, "longitude": longitude, "latitude": latitude}
    chosen = {key: column for key, column in axes.items() if column is not None}
    source = _check_options(given, tuple(chosen), dispersal, radius)
    by_distance = dispersal is not None or radius is not None

    if keep_all and keep_largest:
        raise InputError("keep_all and keep_largest contradict each other. Set only one.")
    if directed and source == "coordinates":
        raise InputError(
            "Distances between coordinates are the same both ways. Leave directed out, or give "
            "the links as edges, weights, distances or graphml."
        )

    table, column, index = _patch_table(patches, capacity, id)
    size = table.numbers(column)
    kept = _usable(table, size, index, drop_empty)
    names = np.array(index.names, dtype=object)
    _report(names[~kept], "of missing or zero capacity", patches)

    positions = None
    if coordinates is not None:
        positions = coords.from_file(Path(coordinates), chosen, index, kept)
    elif chosen or source == "coordinates":
        positions = coords.from_table(table, coords.find_columns(table, chosen), kept)
    else:
        with suppress(InputError):  # they would only serve the map
            positions = coords.from_table(table, coords.find_columns(table, {}), kept)

    label, origin = source, files.get(source) or coordinates or patches
    if network is not None:
        ideal = Landscape(np.ones(kept.sum()), network, directed=directed)
        label, M = ideal.network, ideal.M
    elif source in _READERS:
        M = _READERS[source](Path(origin), index, by_distance, directed)[np.ix_(kept, kept)]
    else:
        assert positions is not None
        M = positions.of(kept).distances()
    if by_distance:
        M = _kernel(M, dispersal, radius)

    chosen_rows = np.flatnonzero(kept)
    try:
        if keep_largest:
            group = max(
                Links.from_matrix(M).groups(), key=lambda g: (len(g), size[chosen_rows[g]].sum())
            )
            _report(names[np.delete(chosen_rows, group)], "outside the largest group", origin)
            chosen_rows, M = chosen_rows[group], M[np.ix_(group, group)]
        mend = "Raise radius or dispersal" if by_distance else "Add links"
        if not keep_all:
            mend += ", or set keep_all or keep_largest to true."
            require_connected(Links.from_matrix(M), list(names[chosen_rows]), mend)
        landscape = Landscape(
            size[chosen_rows] / size[chosen_rows].max(),
            M,
            directed=directed,
            keep_all=keep_all,
            names=list(names[chosen_rows]),
            positions=positions.of(chosen_rows).flat() if positions else None,
        )
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    landscape.network = label
    return landscape


def read_column(
    patches: File, capacity: Column, id: Column | None, names: Sequence[str], wanted: Column
) -> Array:
    """Another column of a landscape's patch table, for the patches `names` that it kept."""
    table, _, index = _patch_table(patches, capacity, id)
    rows = [index.require(name, table.sheet.error) for name in names]
    values = table.numbers(table.column(wanted, "column"))
    for k in rows:
        if not 0 <= values[k] < np.inf:
            message = f"Patch '{index.names[k]}' needs a number of 0 or more in column '{wanted}'."
            raise table.sheet.error(f"{message} Fill it in.", table.rows[k])
    return values[rows]


def _patch_table(patches: File, capacity: Column, id: Column | None) -> tuple[Table, int, Index]:
    table = Table(Path(patches), lambda cell: folded(cell) == folded(str(capacity)))
    column = table.column(capacity, "capacity")
    return table, column, Index(table.names(table.id_column(id, [column])))


def _check_options(
    given: list[str], axes: tuple[str, ...], dispersal: float | None, radius: float | None
) -> str:
    """The source of the links."""
    if len(given) > 1:
        raise InputError(f"Links are given as {' and as '.join(given)}. Keep one.")
    if axes not in ((), coords.PLANE, coords.GLOBE):
        raise InputError("Give both x and y, or both longitude and latitude.")
    source = given[0] if given else "coordinates"
    scales = {k: v for k, v in {"dispersal": dispersal, "radius": radius}.items() if v is not None}
    for key, value in scales.items():
        number(key, value, 1e-12, 1e15)
        if source in ("weights", "network"):
            raise InputError(f"{key} applies to distances, not to {source}. Leave it out.")
    if source in ("distances", "coordinates") and not scales:
        raise InputError(
            f"To turn {source} into links, set dispersal, radius or both. "
            "Or give the links as edges, weights, graphml or network."
        )
    return source


def _usable(table: Table, size: Array, index: Index, drop_empty: bool) -> np.ndarray:
    for k in np.flatnonzero((size < 0) | np.isinf(size)).tolist():
        message = f"Patch '{index.names[k]}' has the capacity {size[k]:g}. Give a positive number."
        raise table.sheet.error(message, table.rows[k])
    kept = size > 0
    for k in np.flatnonzero(~kept).tolist():
        if not (drop_empty and kept.any()):
            problem = "a capacity of 0" if size[k] == 0 else "no capacity"
            mend = "Give it one, or set drop_empty to true to leave such patches out."
            raise table.sheet.error(
                f"Patch '{index.names[k]}' has {problem}. {mend}", table.rows[k]
            )
    return kept


def _kernel(distance: Array, dispersal: float | None, radius: float | None) -> Array:
    weight = np.exp(-distance / dispersal) if dispersal else np.isfinite(distance) * 1.0
    return weight * (distance <= radius) if radius else weight


def _report(names: np.ndarray, reason: str, path: File) -> None:
    if len(names):
        count = f"{len(names)} patch{'es' * (len(names) > 1)}"
        message = f"{Path(path).name}: dropped {count} {reason}: {some(list(names), 100)}."
        warnings.warn(message, DroppedWarning, stacklevel=3)
