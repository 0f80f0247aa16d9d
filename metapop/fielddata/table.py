"""A sheet with one patch per row, and columns that are found by their headings."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Context, Decimal
from itertools import islice
from pathlib import Path

import numpy as np

from metapop.errors import InputError, some, suggest
from metapop.fielddata import account, gis, header
from metapop.fielddata.formats import kind_of
from metapop.fielddata.sheet import NO_STORED_VALUES, SAMPLE, Row, Sheet, is_number, is_value
from metapop.fielddata.text import folded, read_bytes
from metapop.fielddata.workbook import UNCOMPUTED
from metapop.model.landscape import MAX_PATCHES
from metapop.model.links import Array

MAX_MB = 50
Column = str | int  # a heading, or a position counted from 1


class Table:
    """`known` tells a heading that the header must hold; rows above the header are a title."""

    def __init__(self, path: Path, known: Callable[[str], bool], name: str | None = None) -> None:
        self.layer, self.used = None, set[int]()
        if kind_of(read_bytes(path, gis.MAX_MB), path) == "gis":
            self.sheet: Sheet | gis.Layer
            self.sheet = self.layer = gis.Layer(path, name)
            self.header, self.rows, self.width = (
                self.layer.header,
                self.layer.rows,
                len(self.layer.header),
            )
            return

        def fits(rows: list[list[str]]) -> bool:
            headed = any(known(cell) for row in rows[:-1] for cell in row if cell)
            return (headed or known("")) and any(is_value(cell) for row in rows for cell in row)

        self.sheet = sheet = Sheet(path, MAX_MB, name, fits)
        rows = list(islice(sheet, MAX_PATCHES + SAMPLE + 1))
        above = header.position(rows[:SAMPLE], known)
        self.header, self.rows = rows[above].cells if above >= 0 else [], rows[above + 1 :]
        sheet.leave_out(rows[: max(above, 0)], "a title")
        if len(self.header) == 1 < min(len(row.cells) - 1 for row in self.rows or rows):
            sheet.leave_out(rows[above : above + 1], "a title")
            self.header = []
        if self.header and len(self.rows) > 1 and header.is_units(self.rows[0]):
            sheet.leave_out([self.rows.pop(0)], "units")
        if (
            not self.header
            and len(self.rows) > 1
            and header.is_doubtful(first := self.rows[0], self.rows[1:])
        ):
            raise sheet.error(
                "This row may be a header or a patch. Add a header of words, such as `name`.",
                first,
            )
        if not self.rows:
            raise sheet.error("There are no rows below the header. Give one row for each patch.")
        if len(self.rows) > MAX_PATCHES:
            raise sheet.error(f"It has over {MAX_PATCHES} patches, the limit. Merge or drop some.")
        # R's write.table leaves the heading of its row names out. In a plain CSV file, one cell
        # too many is more likely a decimal comma.
        widths = {len(row.cells) for row in self.rows}
        if widths == {len(self.header) + 1} and (sheet.delimiter != "," or sheet.quoted):
            self.header = ["", *self.header] if self.header else []
        self.width = width = len(self.header) or len(self.rows[0].cells)
        for row in self.rows:
            if len(row.cells) > width or (len(row.cells) < width and sheet.delimiter == " "):
                raise sheet.error(
                    f"The row has {len(row.cells)} cells, and the table {width} columns. "
                    "Fill every cell, and put quotes around text that holds the separator.",
                    row,
                )

    def column(self, wanted: Column, key: str) -> int:
        if isinstance(wanted, int):
            if not 1 <= wanted <= self.width:
                raise self.sheet.error(
                    f"There is no column {wanted}. Set {key} to a position from 1 to {self.width}, "
                    "or put it in quotes if it is a heading."
                )
            return wanted - 1
        found = [k for k, heading in enumerate(self.header) if folded(heading) == folded(wanted)]
        if len(found) > 1:
            raise self.sheet.error(
                f"{len(found)} columns are headed '{wanted}'. Rename the others."
            )
        if not found and self.layer and folded(wanted) in ("area", gis.AREA):
            return self.header.index(gis.AREA) if gis.AREA in self.header else self.layer.no_area()
        if not found:
            mend = (
                suggest(wanted, self.header) if self.header else "Add a header, or give a number."
            )
            raise self.sheet.error(f"No column is headed '{wanted}' ({key}). {mend}")
        return found[0]

    def matching(self, pattern: str) -> list[int]:
        return [k for k, h in enumerate(self.header) if h and re.fullmatch(pattern, folded(h))]

    def title(self, column: int) -> str:
        return (
            f"'{self.header[column]}'"
            if self.header and self.header[column]
            else f"column {column + 1}"
        )

    def report_unused(self) -> None:
        unused = [k for k in range(self.width) if k not in self.used]
        numeric = [
            self.title(k) for k in unused if any(is_number(row.cell(k)) for row in self.rows)
        ]
        if numeric:
            account.say(self.sheet.path, f"other columns of numbers: {some(numeric, 20)}")

    def numbers(self, column: int) -> Array:
        self.used.add(column)
        what = self.title(column)
        return np.array([self.sheet.value(row.cell(column), row, what) for row in self.rows])

    def id_column(self, wanted: Column | None, taken: Sequence[int]) -> int | None:
        """The column of names: as asked, or headed like one, or a first one not otherwise used."""
        if wanted is not None:
            return self.column(wanted, "id")
        for headed in self.matching(header.ID):
            if headed not in taken:
                return headed
        filled = (k for k in range(self.width) if any(row.cell(k) for row in self.rows))
        first, second = next(filled), next(filled, None)
        unnamed = not (self.header and self.header[first])
        for column in (second, first) if unnamed and self.header else (first,):
            if column is not None and column not in taken:
                cells = [row.cell(column) for row in self.rows]
                text = not any(map(is_number, cells)) and len(set(cells)) > len(cells) / 2
                if text or (unnamed and column == first):
                    return column
        return None

    def names(self, column: int | None) -> list[str]:
        if column is None:
            return [str(k + 1) for k in range(len(self.rows))]
        seen: dict[str, Row] = {}
        self.used.add(column)
        for row in self.rows:
            name = unicodedata.normalize("NFC", row.cell(column))
            if name.startswith(UNCOMPUTED):
                raise self.sheet.error(NO_STORED_VALUES, row)
            if re.fullmatch(
                header.TOTAL + "|mean:?|average:?" * (row is self.rows[-1]), folded(name)
            ):
                raise self.sheet.error(
                    f"'{name}' looks like a total, not a patch. Delete the row.", row
                )
            if not name or len(name) > 200 or re.search(r"[\x00-\x1f\x7f]", name):
                raise self.sheet.error(
                    "Give the patch a name of 1 to 200 letters on one line.", row
                )
            if name in seen:
                raise self.sheet.error(
                    f"The name '{name}' is also in row {seen[name].number}. "
                    "Give each patch its own name, or set id to another column.",
                    row,
                )
            seen[name] = row
        return list(seen)


def asked_for(*columns: Column | None) -> Callable[[str], bool]:
    """Tells the headings among `columns`. If all are positions, it tells only the empty text."""
    headings = {folded(column) for column in columns if isinstance(column, str)}
    return lambda cell: folded(cell) in headings if cell else not headings


class Index:
    """Finds a patch from the way in which another file spells its name."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {name: k for k, name in enumerate(names)}
        self._loose: dict[str, int | None] = {}
        for k, name in enumerate(names):
            # R rewrites headings: "north pond" as "north.pond", and "7" as "X7".
            in_r = re.sub(r"[^\w.]", ".", name if name[0].isalpha() else f"X{name}")
            for spelling in {_loosely(name), folded(in_r)}:
                self._loose[spelling] = None if spelling in self._loose else k

    def find(self, label: str) -> int | None:
        exact = self._exact.get(label)
        return self._loose.get(_loosely(label)) if exact is None else exact

    def require(self, label: str, error: Callable[[str], InputError]) -> int:
        found = self.find(label)
        if found is None:
            raise error(
                f"'{label}' is not in the patch table, whose names are {some(self.names)}. "
                "Mend the name, add the patch, or set id to the column of these names."
            )
        return found


def _loosely(name: str) -> str:
    """1, 1.0 and 1.000000e+00 are one id."""
    if re.fullmatch(r"\d{1,30}([.,]\d{0,30})?([eE][-+]?\d{1,2})?", name):
        return format(Decimal(name.replace(",", ".")).normalize(Context(prec=70)), "f")
    return folded(name)
