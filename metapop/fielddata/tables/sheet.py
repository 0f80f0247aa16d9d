"""A delimited text file or a workbook, as numbered rows of cells."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from metapop.errors import InputError
from metapop.fielddata import account
from metapop.fielddata.tables.formats import File
from metapop.fielddata.tables.text import encoding_of, require_size
from metapop.fielddata.tables.workbook import UNCOMPUTED, Fits, Workbook

SAMPLE = 60  # rows from which the form of a file is told
MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
NO_STORED_VALUES = (
    "Its formulas have no stored values. Open the workbook in a spreadsheet program, and save it."
)
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet:
    """Iterating gives the rows that are not empty, without padding or trailing empty cells."""

    def __init__(
        self, file: File, max_mb: float, name: str | None = None, fits: Fits | None = None
    ) -> None:
        path, data, kind = file
        require_size(path, len(data), max_mb)
        self.path, self._data = path, data
        self.delimiter, self.quoted, self.workbook = "\t", False, None
        if kind == "gis":
            raise self.error("A GIS file holds patches or coordinates. Export links as CSV.")
        if kind == "workbook":
            self.workbook = Workbook(self._data, path, max_mb, name, fits or _holds_data)
        elif name is not None:
            raise self.error(
                f"It is no workbook, so it has no sheet '{name}'. Leave the option out."
            )
        else:
            self._encoding = encoding_of(self._data, path)
            lines = list(islice(filter(str.strip, self._lines()), SAMPLE))
            self.delimiter = _delimiter(lines)
            self.quoted = any(line.startswith('"') for line in lines)
        sample = [cell for row in islice(self, SAMPLE) for cell in row.cells[:200]]
        if not sample:
            raise self.error("The file is empty. Check that it was saved.")
        commas = [cell for cell in sample if "," in cell and is_number(cell)]
        self._decimal_comma = any(
            self.delimiter == ";" or not _THOUSANDS.fullmatch(c) for c in commas
        )
        # Where 2.400 means thousands, spreadsheets part their cells with semicolons or tabs.
        self._doubt_points = (
            not self.workbook
            and self.delimiter in ";\t"
            and all(_THOUSANDS.fullmatch(c) for c in sample if "." in c and is_number(c))
        )

    def __iter__(self) -> Iterator[Row]:
        for number, raw in self.workbook.cells() if self.workbook else self._split():
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells)

    def widths(self) -> dict[int, int]:
        """By its number, how many cells each row of a text file has, the empty ones too."""
        return {} if self.workbook else {number: len(raw) for number, raw in self._split()}

    def error(self, message: str, row: Row | None = None) -> InputError:
        return error_in(self.path, message, row)

    def value(self, cell: str, row: Row, what: str) -> float:
        """The number in a cell, or NaN if it is missing."""
        if cell.lower() in MISSING:
            return math.nan
        if cell.lower() in ("inf", "infinity"):
            return math.inf
        if cell.startswith(UNCOMPUTED):
            raise self.error(NO_STORED_VALUES, row)
        if not is_number(cell):
            raise self.error(f"{what} is '{cell[:60]}'. Write a plain number, such as 1250.5.", row)
        if ("," in cell) != self._decimal_comma and _THOUSANDS.fullmatch(cell):
            raise self.error(
                f"{what} is '{cell}', which may mean thousands or decimals. "
                "Use one decimal mark throughout, and no mark for thousands.",
                row,
            )
        number = float(cell.replace(",", ".").replace("−", "-"))
        if self._doubt_points and "." in cell and _THOUSANDS.fullmatch(cell):
            self._doubt_points = False  # once is enough
            account.warn(
                self.path,
                f"'{cell}' in row {row.number} is read as {number:g}. "
                "If its point marks thousands, save the file without such marks.",
            )
        return number

    def leave_out(self, rows: Sequence[Row], what: str) -> None:
        for row in rows:
            account.say(
                self.path, f"row {row.number} is {what} ('{' '.join(row.cells).strip()[:40]}')"
            )

    def _lines(self) -> Iterable[str]:
        return io.TextIOWrapper(io.BytesIO(self._data), self._encoding, newline="")

    def _split(self) -> Iterator[tuple[int, list[str]]]:
        number = 0
        try:
            for number, cells in enumerate(_parse(self._lines(), self.delimiter), 1):
                yield number, cells
        except csv.Error:
            message = 'A cell is too long, or a quote (") is not closed. Mend the cell.'
            raise self.error(message, Row(number + 1, [])) from None


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Whether a cell is meant as a number, be it a wrong one."""
    return bool(re.match(rf"[-+−<>~]?[.,]?\d|{UNCOMPUTED}", cell))


def error_in(path: Path, message: str, row: Row | None = None) -> InputError:
    return InputError(f"{path}{f', row {row.number}' if row else ''}: {message}")


def _holds_data(rows: list[list[str]]) -> bool:
    return any(sum(map(bool, row)) > 1 for row in rows)


def _parse(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(lines: list[str]) -> str:
    """Of the marks that split most lines, the one that leaves the largest share of numbers."""
    share: dict[str, float] = {}
    numbers: dict[str, int] = {}
    for mark in "\t;, ":
        rows = list(_parse((line[:4000] for line in lines), mark))
        split = [row for row in rows if len(row) > 1]
        cells = [cell.strip() for row in split for cell in row if cell.strip()]
        if cells and 2 * len(split) >= len(rows) and not (mark == " " and "\t" in share):
            numbers[mark] = sum(map(is_number, cells))
            share[mark] = numbers[mark] / len(cells)
    if "," in share and max(numbers.get(mark, -1) for mark in "\t;") >= numbers[","] > 0:
        del share[","]  # the commas are decimal marks, as in `a;b;0,5`
    if "," in share and _commas_part_words(lines):
        share.pop(" ", None)  # `Pond 1,5` is a name and a number
    return max(share, key=share.__getitem__, default="\t")


def _commas_part_words(lines: list[str]) -> bool:
    """Whether a row as wide as the last has a comma that can be no decimal mark or punctuation."""
    width = lines[-1].count(",")
    return any(line.count(",") == width and re.search(r",[^\W\d]", line) for line in lines)
