"""One projection matrix from a text file or a sheet, with or without labels."""

import math
import re
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metapop.errors import some
from metapop.fielddata import account
from metapop.fielddata.landscapes.index import Index
from metapop.fielddata.tables.formats import read_file
from metapop.fielddata.tables.header import TOTAL
from metapop.fielddata.tables.sheet import MISSING, SAMPLE, Row, Sheet, is_number
from metapop.fielddata.tables.text import folded
from metapop.fielddata.tables.workbook import UNCOMPUTED
from metapop.model.life_cycle import MAX_STAGES
from metapop.model.links import Array

MAX_MB = 20
UNNAMED = r"(v|x|col|column)?[ .]?\d+|\[,?\d+,?\]"  # the labels that R and others make up
SQUARE = (
    "A projection matrix has a row and a column for each stage. Keep only one in a file or sheet."
)


class Matrix(NamedTuple):
    """`stages` is empty if the file names none. `rounding` is half its last decimal place."""

    path: Path
    values: Array
    stages: tuple[str, ...]
    rounding: float


def read_matrix(path: Path, sheet_name: str | None) -> Matrix:
    def fits(rows: list[list[str]]) -> bool:
        return any(is_number(cell) for row in rows for cell in row)

    sheet = Sheet(read_file(path, MAX_MB), MAX_MB, sheet_name, fits)
    header, rows = _header_and_rows(sheet)
    width = max(len(row.cells) for row in rows)
    numbered = width == len(rows) + 1 and _counts([row.cells[0] for row in rows])
    labelled = numbered or any(_is_word(row.cells[0]) for row in rows)
    labels = [row.cells[0] for row in rows] if labelled else []
    rows = [Row(row.number, row.cells[labelled:]) for row in rows]
    n = len(rows)
    header = header[len(header) > n and (labelled or not header[0]) :]
    if len(header) == n + 1 and re.fullmatch(TOTAL, folded(header[-1])):
        account.say(path, f"the column '{header[-1]}' is a total")
        header, rows = header[:n], [Row(row.number, row.cells[:n]) for row in rows]
    columns = max(len(header), *(len(row.cells) for row in rows))
    if columns != n or 0 < len(header) < n:
        named = f", under {len(header)} headings" * (0 < len(header) < columns)
        raise sheet.error(f"It has {n} rows and {columns} columns of numbers{named}. {SQUARE}")
    widths = sheet.widths()
    for row in (row for row in rows if widths.get(row.number, math.inf) < n + labelled):
        raise sheet.error("The row is too short. Give every stage a cell, if only a 0.", row)
    values = np.array([[_entry(sheet, row, k) for k in range(n)] for row in rows])
    if any(not row.cell(k) for row in rows for k in range(n)):
        account.say(path, "empty cells are 0")
    stages, order = _stages(sheet, header, labels, n)
    decimals = max(len(re.sub(r"^[^.,]*.?|[eE].*", "", c)) for row in rows for c in row.cells)
    return Matrix(path, values[:, order], stages, 0.5 * 10.0**-decimals)


def _header_and_rows(sheet: Sheet) -> tuple[list[str], list[Row]]:
    rows = list(islice(sheet, MAX_STAGES + SAMPLE))
    data = [k for k, row in enumerate(rows) if _is_data(row)]
    if len(data) > MAX_STAGES + 2 or len(rows) == MAX_STAGES + SAMPLE:
        raise sheet.error(f"It has over {MAX_STAGES} rows, the limit of stages. {SQUARE}")
    if not data:
        raise sheet.error(f"It holds no numbers. {SQUARE}")
    width = max(len(rows[k].cells) for k in data)
    margin = min(next(j for j, cell in enumerate(rows[k].cells) if cell) for k in data)
    margin *= len(data) > 1 or len(rows) > 1
    wide = [k for k in range(data[-1]) if k not in data and len(rows[k].cells) >= width - 1]
    # Above a narrow matrix, a single word is a title.
    above = wide[-1] if wide and (len(rows[wide[-1]].cells) > 1 or len(data) == 1) else -1
    if sum(k < above for k in data) > 1:
        raise sheet.error(f"Another table begins here. {SQUARE}", rows[above])
    first = above + 1 if above >= 0 else data[0]
    sheet.leave_out(rows[: first - (above >= 0)], "a title")
    header, last = rows[above].cells if above >= 0 else [], data[-1] + 1
    # The blank row of a stage that nobody enters holds its label alone.
    while (
        last < len(rows) and len(rows[last].cells) == margin + 1 and rows[last].cells[-1] in header
    ):
        last += 1
    # A short row past those that the header names, such as λ or a source, is a note.
    while last - first >= max(len(header) - margin, 2) and _is_note(rows[last - 1], header, margin):
        last -= 1
    sheet.leave_out(rows[last:], "a note")
    rows = rows[first:last]
    if len(rows) > 1 and re.fullmatch(TOTAL, folded(rows[-1].cell(margin))):
        sheet.leave_out([rows.pop()], "a total")
    header, rows = header[margin:], [Row(row.number, row.cells[margin:]) for row in rows]
    if not header and _is_numbered_header(rows):
        return rows[0].cells, rows[1:]
    return header, rows


def _is_note(row: Row, header: list[str], margin: int) -> bool:
    known = Index([cell for cell in header if cell]).find(row.cell(margin)) is not None
    made_up = re.fullmatch(UNNAMED, folded(row.cell(margin)))
    short = len(row.cells) == margin + 2 < len(header)
    return short and _is_word(row.cell(margin)) and not (known or made_up)


def _is_data(row: Row) -> bool:
    cells = row.cells[1:] or row.cells
    numbers = sum(not _is_word(cell) and cell.lower() not in MISSING for cell in cells)
    words = sum(map(_is_word, cells))
    return numbers >= words if numbers else is_number(row.cells[0]) and not words


def _is_word(cell: str) -> bool:
    meant = is_number(cell.removesuffix("%").strip()) or cell.startswith(UNCOMPUTED)
    return not (meant or cell.lower() in MISSING)


def _counts(cells: list[str]) -> bool:
    """Whether they are rising whole numbers, as ages are."""
    whole = all(re.fullmatch(r"\d{1,9}\+?", cell) for cell in cells)
    return whole and all(int(a.rstrip("+")) < int(b.rstrip("+")) for a, b in pairwise(cells))


def _is_numbered_header(rows: list[Row]) -> bool:
    """A first row of ages or of column numbers, which would make one row too many."""
    (first, *below), top = rows, rows[0].cells
    if len(top) == len(below):
        return _counts(top)
    names = [row.cells[0] for row in below]
    return bool(below) and not is_number(top[0]) and first.cells[1:] == names


def _entry(sheet: Sheet, row: Row, column: int) -> float:
    cell, what = row.cell(column), f"The entry in column {column + 1} of the matrix"
    value = 0.0 if cell in ("", "-") else sheet.value(cell, row, what)
    if not 0 <= value < math.inf:
        raise sheet.error(f"{what} is '{cell}'. Give a number of 0 or more.", row)
    return value


def _stages(
    sheet: Sheet, header: list[str], labels: list[str], n: int
) -> tuple[tuple[str, ...], list[int]]:
    """Their names, and the column of each row's stage."""
    order = list(range(n))
    for names in (header, labels):
        if len(set(names)) < len(names) or not all(names):
            raise sheet.error(f"The stages {some(names)} need different names. Give each its own.")
    if header and labels:
        found = list(map(Index(labels).find, header))
        if set(found) == set(order):
            order = [found.index(k) for k in order]
        elif any(k not in (None, column) for column, k in enumerate(found)):
            raise sheet.error(
                f"The columns are {some(header)}, but the rows {some(labels)}. "
                "Give both the same stages."
            )
    named = (
        names
        for names in (labels, header)
        if not all(re.fullmatch(UNNAMED, folded(name)) for name in names)
    )
    return tuple(next(named, labels if labels == header else ())), order
