"""Counts by year and patch from a table: wide, either way round, or long."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from metapop.errors import InputError, some, suggest
from metapop.fielddata import account
from metapop.fielddata.landscapes.index import Index
from metapop.fielddata.tables.formats import read_file
from metapop.fielddata.tables.header import ID, TOTAL
from metapop.fielddata.tables.sheet import MISSING, SAMPLE, Row, Sheet, is_number
from metapop.fielddata.tables.text import folded
from metapop.model.census import MAX_CELLS, Census, checked_census
from metapop.model.landscape import Landscape

MAX_MB = 50
SURE_YEAR = r"(census[ _.]?|survey[ _.]?)?(year|yr|jahr|ann[ée]e|a[ñn]o)s?"
YEAR = rf"{SURE_YEAR}|times?|t"
SURE_COUNT = r"counts?|abundance|individuals|seen"
COUNT = rf"{SURE_COUNT}|n|number|total"
LONGEST_GAP = 50  # years, past which one may be mistyped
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
    read.warn_of_doubts()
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
        whole = math.isnan(count) or (0 <= count < 1e14 and count % 1 == 0)
        if not whole or re.fullmatch(r"(?i)none|[1-9]\d{0,2}[.,]\d{3}", cell):
            raise sheet.error(
                f"The count of '{patch}' in {when} is {cell}. Give a whole number of 0 or more, "
                "with no mark for thousands, or leave it blank for no count.",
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
    for a, b in (pair for pair in pairwise(census.years) if pair[1] - pair[0] > LONGEST_GAP):
        gap = f"There is no count between the years {a:g} and {b:g}."
        if a < 1000:
            raise sheet.error(f"{gap} Write each year with four digits.")
        account.warn(path, f"{gap} Check both.")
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
    when = [*_matching(SURE_YEAR, headings), *_matching(YEAR, headings)]
    when = [k for k in when if index.find(headings[k]) is None]
    dated = [k for k, heading in enumerate(headings) if re.fullmatch(DATED, heading)]
    years_below = bool(rows) and all(re.fullmatch(DATED, row.cells[0]) for row in rows)
    if when or (years_below and len(dated) < 2):
        return _by_year(sheet, index, headings, rows, when[0] if when else 0)
    if len(dated) < 2 and not _matching(ID, headings[:1]):
        raise sheet.error(f"It does not say which are the years. {FORMS}", header)
    years = [k for k, heading in enumerate(headings) if is_number(heading)]
    if len(dated) > 1:
        years = _alike(sheet, header, headings, dated)
    others = [k for k in range(len(headings)) if k not in years]
    if not others and len(rows) == len(index.names) == 1:
        return ((rows[0], headings[k], index.names[0], rows[0].cell(k)) for k in years)
    if not (years and others):
        raise sheet.error(f"It has no column of patches, or none of years. {FORMS}", header)
    names = _names(sheet, index, headings, rows, others)
    _leave_out(sheet, headings, set(others) - {names})
    return ((row, headings[k], row.cell(names), row.cell(k)) for row in rows for k in years)


def _alike(sheet: Sheet, header: Row, headings: list[str], dated: list[int]) -> list[int]:
    """The years among headings with dates: those of the usual form, so not area_2015."""
    forms = {k: re.sub(r"\d{4}(\.0+)?", "0", folded(headings[k])) for k in dated}
    (usual, most), *rest = Counter(forms.values()).most_common()
    years, prefix = [k for k in dated if forms[k] == usual], usual.partition("0")[0]
    for k in (k for k in range(len(headings)) if k not in years):
        rival = (forms.get(k), most) in rest
        if rival or re.match(rf"{re.escape(prefix)}\d", folded(headings[k])):
            raise sheet.error(
                f"The heading '{headings[k][:40]}' is not written as '{headings[years[0]]}' is. "
                "Write all years alike and each once, or take that column out.",
                header,
            )
        if k in forms:
            account.warn(sheet.path, f"'{headings[k]}' is not read as a year of counts.")
    return years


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
    numeric = [k for k in others if k != names and any(is_number(row.cell(k)) for row in rows)]
    sure = [k for k in _matching(SURE_COUNT, headings) if k in counts]
    counts = sure or sorted({*numeric, *counts}) or [k for k in others if k != names]
    if len(counts) != 1:
        raise sheet.error(
            f"No heading is a patch of the landscape, and {len(counts)} columns could be the "
            "counts. Head one column count, or mend the patches' names."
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

    best, *others = sorted(among, key=merit, reverse=True)
    if others and merit(best)[0] and merit(best)[:2] == merit(others[0])[:2]:
        raise sheet.error(
            f"Both '{headings[best]}' and '{headings[others[0]]}' could name the patches. "
            "Head one of them patch."
        )
    account.say(sheet.path, f"patches from column {best + 1}")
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
