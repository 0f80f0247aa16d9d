"""Links listed one by one: in an edge list, or in GraphML."""

import io
import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from metapop.errors import InputError
from metapop.fielddata.matrix import MAX_MB
from metapop.fielddata.sheet import Row, Sheet, folded, is_number
from metapop.fielddata.table import Index
from metapop.fielddata.text import encoding_of, read_bytes
from metapop.model.links import Array

GRAPHML_MAX_MB = 100
_DISTANCE = r"(dist|length).*"
_WEIGHT = r"(weight|prob|rate|strength).*"

# Two names, a value, and how to complain about the place where they stand.
Link = tuple[str, str, float, Callable[[str], InputError]]


def read_edges(path: Path, index: Index, distances: bool, directed: bool) -> Array:
    """Rows of `from to value`, with or without a header. With no values, every weight is 1."""
    sheet = Sheet(path, MAX_MB)
    rows, header = iter(sheet), None
    for row in rows:
        if _is_link(row, index):
            break
        header = row
    else:
        raise sheet.error("No row links two patches of the patch table. Write `from to value`.")
    columns = _columns(header, row, sheet, distances)
    width = max(len(row.cells), len(header.cells) if header and len(columns) > 2 else 0)
    if distances and len(columns) == 2:
        raise sheet.error("It holds no distances. Add them, or leave dispersal and radius out.")

    def links(first: Row) -> Iterator[Link]:
        for row in chain([first], rows):
            error = partial(sheet.error, row=row)
            if len(row.cells) > width:
                raise error(f"The row has {len(row.cells)} cells, not {width}. Mend the row.")
            a, b, *cell = (row.cell(column) for column in columns)
            yield a, b, sheet.value(cell[0], row, "The value") if cell else 1.0, error

    return _assemble(links(row), index, distances, directed)


def read_graphml(path: Path, index: Index, distances: bool, directed: bool) -> Array:
    """Nodes are matched by their `name`, `label` or id; links carry `weight` or `distance`."""
    import networkx as nx

    def error(message: str) -> InputError:
        return InputError(f"{path}: {message}")

    data = read_bytes(path, GRAPHML_MAX_MB)
    text = re.sub(r"^\s*<\?xml.*?\?>", "", data.decode(encoding_of(data, path)), flags=re.S)
    try:
        graph = nx.read_graphml(io.BytesIO(text.encode()))
    except (SyntaxError, nx.NetworkXError, ValueError, KeyError) as problem:
        raise error(f"This is not valid GraphML ({problem}). Export it again.") from None
    spellings = [
        {node: str(values.get(key, node)) for node, values in graph.nodes.items()}
        for key in (None, "name", "label")
    ]
    name = max(spellings[::-1], key=lambda s: sum(index.find(v) is not None for v in s.values()))
    default = graph.graph.get("edge_default", {})
    edges = [(a, b, default | values) for a, b, values in graph.edges(data=True)]
    keys = sorted({key for _, _, values in edges for key in values})
    lengths, weights = (
        [k for k in keys if re.fullmatch(p, folded(k))] for p in (_DISTANCE, _WEIGHT)
    )
    if lengths and not (distances or weights):
        raise error(f"Its links carry '{lengths[0]}'. Set dispersal or radius to get weights.")
    if distances and not lengths:
        raise error("Its links carry no 'distance'. Add it, or leave dispersal and radius out.")
    key = next(iter(lengths if distances else weights), None)

    def links() -> Iterator[Link]:
        for a, b, values in edges:
            if graph.is_directed() and not (directed or graph.has_edge(b, a)):
                raise error(
                    f"The link from '{name[a]}' to '{name[b]}' is one-way. "
                    "Make it two-way, or set directed to true."
                )
            value = str(values.get(key)) if key else "1"
            yield (
                name[a],
                name[b],
                float(value.replace(",", ".")) if is_number(value) else math.nan,
                error,
            )

    return _assemble(links(), index, distances, directed and graph.is_directed())


def _is_link(row: Row, index: Index) -> bool:
    """Whether a row is data, perhaps wrong data, and not a title or a header."""
    known = sum(index.find(cell) is not None for cell in row.cells[:3])
    numeric = len(row.cells) == 3 and is_number(row.cells[2])
    return (
        known >= 2
        or (known == 1 and (numeric or len(row.cells) == 2))
        or (numeric and is_number(row.cells[0]))
    )


def _columns(header: Row | None, first: Row, sheet: Sheet, distances: bool) -> list[int]:
    """The columns of the two patches, and of the value if there is one."""
    width = len(first.cells)
    headings = [folded(cell) for cell in header.cells] if header else []
    one_short = len(headings) == width - 1 and (width > 3 or headings[-1:] in (["to"], ["target"]))
    if one_short and (sheet.delimiter != "," or sheet.quoted):
        headings = ["", *headings]  # R's row names
    if len(headings) < width or (len(headings) > width and sheet.delimiter == " "):
        if width > 3:
            raise sheet.error("The row has too many cells. Write `from to value`.", first)
        return list(range(max(width, 2)))
    named = [k for k, heading in enumerate(headings) if heading]

    def find(pattern: str) -> list[int]:
        return [k for k in named if re.fullmatch(pattern, headings[k])]

    ends = find(r"(from|source)\b.*")[:1] + find(r"(to|target)\b.*")[:1]
    ends = ends if len(ends) == 2 else named[:2]
    others = [k for k in named if k not in ends]
    value = find(_DISTANCE if distances else _WEIGHT) or others
    if len(value) > 1 or len(ends) < 2:
        raise sheet.error("Head the columns from, to, and weight or distance.", header)
    if value and value == find(_WEIGHT if distances else _DISTANCE):
        mend = "Leave dispersal and radius out" if distances else "Set dispersal or radius"
        raise sheet.error(f"The values are headed '{headings[value[0]]}'. {mend}.", header)
    return ends + value


def _assemble(links: Iterable[Link], index: Index, distances: bool, directed: bool) -> Array:
    values = np.full((len(index.names),) * 2, np.nan)
    for a, b, value, error in links:
        i, j = index.require(a, error), index.require(b, error)
        if not (value >= 0 and (distances or value < math.inf)):
            raise error(f"The link from '{a}' to '{b}' needs a value: a number of 0 or more.")
        if not (math.isnan(values[i, j]) or math.isclose(values[i, j], value, rel_tol=1e-6)):
            raise error(
                f"The link between '{a}' and '{b}' is {value:g} here, but {values[i, j]:g} before. "
                + "Migration is symmetric unless directed is true. " * (not directed)
                + "Give each link one value."
            )
        values[i, j] = value
        if not directed:
            values[j, i] = value
    return np.where(np.isnan(values), math.inf if distances else 0, values)
