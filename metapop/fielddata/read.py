"""From a table of patches and one source of links to a Landscape."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from metapop.errors import DroppedWarning, InputError
from metapop.fielddata import account
from metapop.fielddata.gis.files import MAX_MB
from metapop.fielddata.landscapes import kernel
from metapop.fielddata.landscapes.edges import read_edges
from metapop.fielddata.landscapes.graphml import read_graphml
from metapop.fielddata.landscapes.matrix import read_matrix
from metapop.fielddata.landscapes.options import FilePath, Options
from metapop.fielddata.landscapes.patches import Patches
from metapop.fielddata.tables.formats import read_file
from metapop.fielddata.tables.table import Column
from metapop.machine import memory
from metapop.model.landscape import Landscape, require_connected
from metapop.model.links import Array, Links

BYTES_PER_PAIR = 90  # at the peak, while a dense matrix becomes links
_READERS = {
    "edges": read_edges,
    "weights": read_matrix,
    "distances": read_matrix,
    "graphml": read_graphml,
}


class Survey(NamedTuple):
    """A landscape, the doubts about its files, and the other columns of its patch table."""

    landscape: Landscape
    doubts: tuple[str, ...]
    column: Callable[[Column], Array]


def read_landscape(
    patches: FilePath,
    *,
    capacity: Column,
    id: Column | None = None,
    edges: FilePath | None = None,
    weights: FilePath | None = None,
    distances: FilePath | None = None,
    graphml: FilePath | None = None,
    network: str | Mapping[str, Any] | None = None,
    coordinates: FilePath | None = None,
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
    multipart: str | None = None,
    zero_distance: str | None = None,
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
    multipart
        A feature of separate polygons is "split" into a patch for each, or kept "whole".
    zero_distance
        In a file of distances, 0 means that patches are "touching", or that they have "no_link".
    """
    survey = read_survey(Options(**locals()))
    for doubt in survey.doubts:
        warnings.warn(doubt, DroppedWarning, stacklevel=2)
    return survey.landscape


def read_survey(options: Options) -> Survey:
    file = read_file(Path(options.patches), MAX_MB)  # first, since no option mends a foreign file
    options.check()
    kind = options.links
    origin = Path(getattr(options, kind) if kind in _READERS else options.coordinates or file.path)
    links_have_sheets = kind in _READERS and origin.suffix.lower() in (".xlsx", ".xlsm")
    if links_have_sheets and file.kind != "workbook" and options.links_sheet is None:
        options = replace(options, sheet=None, links_sheet=options.sheet)
    with account.kept() as read:
        patches = Patches(file, options)
        if options.network is None:
            links = Links.from_matrix(_weights(patches, options, origin))
        else:
            kappa = np.ones(patches.kept.sum())
            ideal = Landscape(kappa, options.network, directed=options.directed, keep_all=True)
            kind, links = ideal.network, ideal.links
        try:
            landscape = patches.landscape(_connected(links, patches, options, origin))
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
        if len(w := landscape.links.weight):
            count = f"{len(w):,} one-way" if options.directed else f"{len(w) // 2:,}"
            account.say(origin, f"links: {count}, with weights from {w.min():.3g} to {w.max():.3g}")
    landscape.network, landscape.account = kind, read.lines()
    if patches.positions:
        landscape.on_globe = patches.positions.of(patches.kept).in_space()
    return Survey(landscape, tuple(dict.fromkeys(read.doubts)), patches.column)


def _weights(patches: Patches, options: Options, origin: Path) -> Array:
    """M_ij between the patches that are kept."""
    rows, n = np.flatnonzero(patches.kept), len(patches.kept)
    mend = "Merge patches, or use a machine with more memory."
    memory.require(BYTES_PER_PAIR * n**2, f"{origin}: The links of {n:,} patches", mend)
    if patches.positions and options.links == "coordinates":
        return kernel.from_positions(patches.positions.of(rows), options, origin)
    reader = partial(_READERS[options.links], origin, options)
    M = patches.naming.matched(reader, origin)[np.ix_(rows, rows)]
    if options.by_distance:
        M = kernel.from_distances(M, options, origin)
    return M.T if options.transpose else M


def _connected(links: Links, patches: Patches, options: Options, origin: Path) -> Links:
    if options.keep_largest:
        rows = np.flatnonzero(patches.kept)
        group = max(links.groups(), key=lambda g: (len(g), patches.size[rows[g]].sum()))
        patches.drop(np.delete(rows, group), "outside the largest group", origin)
        links = links.among(group)
    if not options.keep_all:
        mend = "Raise radius or dispersal" if options.by_distance else "Add links"
        require_connected(links, patches.names, f"{mend}, or set keep_all or keep_largest to true.")
    return links
