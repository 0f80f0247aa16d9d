"""Counts by year and patch from a table: wide, either way round, or long."""

import math
import os
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from metapop.errors import DroppedWarning, InputError, some, suggest
from metapop.fielddata import account
from metapop.fielddata.landscapes.index import Index
from metapop.fielddata.tables.formats import read_file
from metapop.fielddata.tables.header import ID, TOTAL
from metapop.fielddata.tables.sheet import MISSING, SAMPLE, Row, Sheet, is_number
from metapop.fielddata.tables.text import folded
from metapop.model.census import MAX_CELLS, Census, checked_census
from metapop.model.landscape import Landscape

MAX_MB = 50
YEAR = r"(census[ _.]?|survey[ _.]?)?(year|yr|jahr|ann[ée]e|a[ñn]o|time|t)s?"
COUNT = r"counts?|n|number|abundance|individuals|seen|total"
DATED = r"\D{0,20}([12]\d{3})(\.0+)?\D{0,20}"  # such as 1972, X1972 or count_1972
FORMS = (
    "Give a row for each patch under a header of years, a row for each year with a column headed "
    "year, or the three columns year, patch and count."
)

Cell = tuple[Row, str, str, str]  # its row, year, patch and count


def read_census(
    file: str | os.PathLike[str], landscape: Landscape, *, sheet: str | None = None
) -> Census:
    """Read counts by year and patch from a CSV file or a sheet, for `fit_census`.

    Patches are matched by name. A blank, NA or - is no count. The result has `years`, and
    `counts[k, i]`, which is NaN where there is none. docs/uncertainty.md describes the forms.
    """
    with account.kept() as read:
        census = from_file(Path(file), landscape, sheet)
    for doubt in read.doubts:
        warnings.warn(doubt, DroppedWarning, stacklevel=2)
    return census


def from_file(path: Path, landscape: Landscape, name: str | None) -> Census:
    index = Index(landscape.names)

    def fits(rows: list[list[str]]) -> bool:
        return any(_is_header([cell.strip() for cell in row], index) for row in rows)

    sheet = Sheet(read_file(path, MAX_MB), MAX_MB, name, fits)
    found: dict[float, dict[int, tuple[Row, float]]] = {}
    for row, when, patch, cell in _cells(sheet, index):
        year, count = (
            _year(sheet, when, row),
            sheet.value(cell, row, f"The count of '{patch}' in {when}"),
        )
        if (i := index.find(patch)) is None:
            raise sheet.error(
                f"The landscape has no patch '{patch}'. {suggest(patch, index.names)}", row
            )
        if not math.isnan(count) and not (0 <= count < 1e14 and count % 1 == 0):
            raise sheet.error(
                f"The count of '{patch}' in {when} is {cell}. Give a whole number of 0 or more, or "
                "leave it blank for no count.",
                row,
            )
        if (earlier := found.setdefault(year, {}).get(i)) is not None:
            where = "" if earlier[0] is row else f", as in row {earlier[0].number}"
            raise sheet.error(f"'{patch}' has a second count for {year:g}{where}. Keep one.", row)
        found[year][i] = row, count
        if len(found) * len(index.names) > MAX_CELLS:
            raise sheet.error(f"It holds over {MAX_CELLS:,} counts, the limit. Keep fewer years.")
    counts = np.full((len(found), len(index.names)), np.nan)
    for k, own in enumerate(found.values()):
        counts[k, list(own)] = [count for _, count in own.values()]
    try:
        census = checked_census({"years": list(found), "counts": counts.tolist()}, landscape)
    except InputError as error:
        raise sheet.error(f"The {error}") from None
    seen, (first, last) = ~np.isnan(counts), census.years[[0, -1]]
    account.say(path, f"{seen.sum():,} counts, in {len(found)} years from {first:g} to {last:g}")
    if never := [patch for patch, own in zip(index.names, seen.T, strict=True) if not own.any()]:
        account.say(path, f"never counted: {some(never, 20)}")
    return census


def _is_header(cells: list[str], index: Index) -> bool:
    dated = sum(bool(re.fullmatch(DATED, cell)) for cell in cells)
    named = bool(
        _matching(YEAR, cells) or (cells and cells[0] and re.fullmatch(ID, folded(cells[0])))
    )
    return len(cells) > 1 and (
        named or dated > 1 or index.count_in(cells) >= min(2, len(index.names))
    )


def _matching(pattern: str, cells: list[str]) -> list[int]:
    return [k for k, cell in enumerate(cells) if cell and re.fullmatch(pattern, folded(cell))]


def _cells(sheet: Sheet, index: Index) -> Iterator[Cell]:
    every = list(islice(sheet, MAX_CELLS + SAMPLE))
    headers = [k for k, row in enumerate(every[:SAMPLE]) if _is_header(row.cells, index)]
    if not headers or len(every) == MAX_CELLS + SAMPLE:
        raise sheet.error(
            f"It has no header of years or patches, or over {MAX_CELLS:,} rows. {FORMS}"
        )
    sheet.leave_out(every[: headers[0]], "a title")
    header, *rows = every[headers[0] :]
    while (
        rows
        and len(rows[-1].cells) == 1
        and " " in (note := rows[-1].cells[0])
        and index.find(note) is None
    ):
        sheet.leave_out([rows.pop()], "a note")
    if totals := [row for row in rows if re.fullmatch(TOTAL, folded(row.cells[0]))]:
        sheet.leave_out(totals, "a total")
    rows, headings = [row for row in rows if row not in totals], header.cells
    if rows and sheet.quoted and {len(row.cells) for row in rows} == {len(headings) + 1}:
        headings = ["", *headings]  # R's write.table leaves out that of its row names
    for row in (row for row in rows if len(row.cells) > len(headings)):
        raise sheet.error(
            "The row has more cells than the header. Give each column a heading.", row
        )
    when = [k for k in _matching(YEAR, headings) if index.find(headings[k]) is None][:1]
    dated = [k for k, heading in enumerate(headings) if re.fullmatch(DATED, heading)]
    years_below = bool(rows) and all(re.fullmatch(DATED, row.cells[0]) for row in rows)
    if when or (years_below and len(dated) < 2):
        return _by_year(sheet, index, headings, rows, when[0] if when else 0)
    if len(dated) < 2 and not _matching(ID, headings[:1]):
        raise sheet.error(f"It does not say which are the years. {FORMS}", header)
    years = (
        dated if len(dated) > 1 else [k for k, heading in enumerate(headings) if is_number(heading)]
    )
    others = [k for k in range(len(headings)) if k not in years]
    if not others and len(rows) == len(index.names) == 1:
        return ((rows[0], headings[k], index.names[0], rows[0].cell(k)) for k in years)
    if not (years and others):
        raise sheet.error(f"It has no column of patches, or none of years. {FORMS}", header)
    names = _names(sheet, index, headings, rows, others)
    _leave_out(sheet, headings, set(others) - {names})
    return ((row, headings[k], row.cell(names), row.cell(k)) for row in rows for k in years)


def _by_year(
    sheet: Sheet, index: Index, headings: list[str], rows: list[Row], when: int
) -> Iterator[Cell]:
    """Each row has a year, and either one patch or a column for each."""
    others = [k for k, heading in enumerate(headings) if k != when and heading]
    counts = [k for k in _matching(COUNT, headings) if index.find(headings[k]) is None]
    if len(others) == 1 == len(index.names):
        return ((row, row.cell(when), index.names[0], row.cell(others[0])) for row in rows)
    if index.count_in([headings[k] for k in others]):
        notes = {k for k in others if not any(is_number(row.cell(k)) for row in rows)}
        idle = {
            k for k in notes | set(_matching(TOTAL, headings)) if index.find(headings[k]) is None
        }
        _leave_out(sheet, headings, idle)
        columns = [k for k in others if k not in idle]
        return ((row, row.cell(when), headings[k], row.cell(k)) for row in rows for k in columns)
    if not (candidates := [k for k in others if k not in counts]):
        raise sheet.error(f"No column names the patches. {FORMS}")
    names = _names(sheet, index, headings, rows, candidates)
    counts = counts or [k for k in others if k != names]
    if len(counts) != 1:
        raise sheet.error(
            f"No heading is a patch of the landscape, and {len(counts)} columns could be the "
            "counts. Mend the patches' names, or head one column count."
        )
    _leave_out(sheet, headings, set(others) - {names, *counts})
    return ((row, row.cell(when), row.cell(names), row.cell(counts[0])) for row in rows)


def _names(
    sheet: Sheet, index: Index, headings: list[str], rows: list[Row], among: list[int]
) -> int:
    """The column that is headed as names are, or else names the most patches."""

    def merit(k: int) -> tuple[bool, bool, int]:
        found = index.count_in([row.cell(k) for row in rows])
        return found > 0 and bool(headings[k]), k in _matching(ID, headings), found

    account.say(sheet.path, f"patches from column {(best := max(among, key=merit)) + 1}")
    return best


def _leave_out(sheet: Sheet, headings: list[str], columns: set[int]) -> None:
    if named := [headings[k] for k in sorted(columns) if headings[k]]:
        account.say(sheet.path, f"other columns: {some(account.quoted(named), 20)}")


def _year(sheet: Sheet, text: str, row: Row) -> float:
    if dated := re.fullmatch(DATED, text):
        return float(dated[1])
    if text.lower() in MISSING or not is_number(text):
        raise sheet.error(f"The year is '{text[:40]}'. Write one such as 2019.", row)
    return sheet.value(text, row, "The year")
