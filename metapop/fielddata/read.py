"""From a table of patches and one source of links to a Landscape."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from metapop.errors import InputError, choice, number
from metapop.fielddata import account, gis, kernel
from metapop.fielddata import coordinates as coords
from metapop.fielddata.edges import read_edges
from metapop.fielddata.formats import kind_of
from metapop.fielddata.graphml import read_graphml
from metapop.fielddata.listed import Wanted
from metapop.fielddata.matrix import read_matrix
from metapop.fielddata.patches import Patches
from metapop.fielddata.table import Column
from metapop.fielddata.text import read_bytes
from metapop.model import memory
from metapop.model.landscape import Landscape, require_connected
from metapop.model.links import Links

File = str | os.PathLike[str]
BETWEEN = ("centres", "edges")
BYTES_PER_PAIR = 90  # at the peak, while a dense matrix becomes links
FARTHEST = 200  # times dispersal, beyond which the gap between two shapes is not measured
_READERS = {
    "edges": read_edges,
    "weights": read_matrix,
    "distances": read_matrix,
    "graphml": read_graphml,
}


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
    transpose: bool = False,
    sheet: str | None = None,
    layer: str | None = None,
    links_sheet: str | None = None,
    coordinates_sheet: str | None = None,
    source: Column | None = None,
    target: Column | None = None,
    value: Column | None = None,
    between: str = "centres",
) -> Landscape:
    """Read a landscape from field data. docs/field-data.md describes the files.

    Its `account` says what was read. A warning names data that was left out or looks wrong.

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
        Leave out patches of missing or zero capacity or without coordinates, and those outside the
        largest connected group. A warning names them.
    keep_all
        Keep a network that falls into separate groups whole.
    directed
        Links may differ by direction. They lead from a matrix's row to its column, and from the
        first patch in a row of an edge list to the second. `transpose` turns them all round.
    sheet, layer, links_sheet, coordinates_sheet
        Where in a workbook or a GIS file the patches are, and where the links and positions.
    source, target, value
        The columns of an edge list. `value` also names an attribute of GraphML.
    between
        Distances between polygons run between their "centres" or their "edges".
    """
    files = {"edges": edges, "weights": weights, "distances": distances, "graphml": graphml}
    given = [key for key, value in (files | {"network": network}).items() if value is not None]
    axes = {"x": x, "y": y, "longitude": longitude, "latitude": latitude}
    chosen = {key: column for key, column in axes.items() if column is not None}
    kind_of(read_bytes(Path(patches), gis.MAX_MB), Path(patches))  # no option mends a foreign file
    kind = _check_options(given, tuple(chosen), dispersal, radius)
    by_distance = dispersal is not None or radius is not None
    at_edges = choice("between", str(between).replace("centers", "centres"), BETWEEN) == "edges"
    for wrong, message in [
        (
            keep_all and keep_largest,
            "keep_all and keep_largest contradict each other. Set only one.",
        ),
        (
            directed and kind == "coordinates",
            "Distances between coordinates are the same both ways. Leave directed out, "
            "or give the links as edges, weights, distances or graphml.",
        ),
        (
            transpose and not (directed and kind in _READERS),
            "transpose is for one-way links from a file. Set directed to true, or leave it out.",
        ),
        (sheet is not None and layer is not None, "Set sheet or layer, not both."),
        ((source is None) != (target is None), "Set both source and target, or neither."),
        (
            source is not None and kind != "edges",
            "source and target are for edges. Leave them out.",
        ),
        (
            value is not None and kind not in ("edges", "graphml"),
            "value is for edges and graphml. Leave it out.",
        ),
        (
            links_sheet is not None and kind not in ("edges", "weights", "distances"),
            "links_sheet is for edges, weights and distances. Leave it out.",
        ),
        (
            coordinates_sheet is not None and coordinates is None,
            "coordinates_sheet is for coordinates. Leave it out.",
        ),
        (
            at_edges and kind != "coordinates",
            "between is for distances that come from shapes. Leave it out.",
        ),
    ]:
        if wrong:
            raise InputError(message)

    origin = Path(files.get(kind) or coordinates or patches)
    if links_sheet is None and kind in _READERS and _only_links_have_sheets(Path(patches), origin):
        sheet, links_sheet = None, sheet
    with account.kept() as read:
        table = Patches(
            Path(patches), capacity, id, sheet or layer, chosen if coordinates is None else {}
        )
        table.drop_empty(drop_empty)
        table.locate(coordinates, coordinates_sheet, chosen, kind == "coordinates", drop_empty)
        rows, n = np.flatnonzero(table.kept), len(table.kept)
        M: Any
        if network is not None:
            ideal = Landscape(np.ones(len(rows)), network, directed=directed, keep_all=True)
            kind, links = ideal.network, ideal.links
        else:
            mend = "Merge patches, or use a machine with more memory."
            memory.require(BYTES_PER_PAIR * n**2, f"{origin}: The links of {n:,} patches", mend)
            positions = (
                table.positions.of(rows) if table.positions and kind == "coordinates" else None
            )
            if positions is None:
                wanted = Wanted(by_distance, directed, links_sheet, source, target, value)
                M = _READERS[kind](origin, table.index, wanted)[np.ix_(rows, rows)]
            elif not at_edges:
                M = positions.distances()
            elif positions.shapes is None:
                raise InputError(
                    f"{origin}: between: edges needs polygons. Give a GIS file, or leave it out."
                )
            else:
                M = positions.shapes.gaps(positions.features, radius or FARTHEST * (dispersal or 0))
            M = kernel.weights(M, dispersal, radius, origin, positions) if by_distance else M
            links = Links.from_matrix(M.T if transpose else M)
            del M
        try:
            if keep_largest:
                group = max(links.groups(), key=lambda g: (len(g), table.size[rows[g]].sum()))
                table.drop(np.delete(rows, group), "outside the largest group", origin)
                links = links.among(group)
            if not keep_all:
                mend = "Raise radius or dispersal" if by_distance else "Add links"
                require_connected(
                    links, table.names, f"{mend}, or set keep_all or keep_largest to true."
                )
            landscape = table.landscape(links, directed, keep_all)
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
        if len(w := landscape.links.weight):
            count = f"{len(w):,} one-way" if directed else f"{len(w) // 2:,}"
            account.say(origin, f"links: {count}, with weights from {w.min():.3g} to {w.max():.3g}")
    landscape.network, landscape.account = kind, read.lines()
    return landscape


def _only_links_have_sheets(patches: Path, links: Path) -> bool:
    return links.suffix.lower() in (".xlsx", ".xlsm") and patches.suffix.lower() not in (
        ".xlsx",
        ".xlsm",
    )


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
