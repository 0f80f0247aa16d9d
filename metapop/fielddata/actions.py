"""Actions from a table, with a row for each thing that one does."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from metapop.errors import suggest
from metapop.fielddata import account
from metapop.fielddata.tables.formats import read_file
from metapop.fielddata.tables.header import TOTAL, is_units
from metapop.fielddata.tables.sheet import MISSING, SAMPLE, Row, Sheet, is_number
from metapop.fielddata.tables.text import folded

MAX_MB, MAX_ROWS = 5, 10_000
HEADINGS = {
    "name": r"(action[ _.]?)?names?|actions?",
    "cost": r"(total[ _.]?)?(cost|price)s?([ _.]?(in )?[(\[]?([$€£¥]|[a-z]{3})?[)\]]?)",
    "do": r"do|what|kind|type",
    "patch": r"patch|site|pond|from",
    "to": r"to|other",
    "amount": r"amount|number|(link[ _.]?)?weight",
    "years": r"years?",
    "stage": r"stage",
}
# The columns that each kind of row needs, and those that it may have.
KINDS = {
    "enlarge": ({"patch", "amount"}, set[str]()),
    "remove": ({"patch"}, set[str]()),
    "link": ({"patch", "to"}, {"amount"}),
    "cut": ({"patch", "to"}, {"amount"}),
    "release": ({"patch", "amount", "years"}, {"stage"}),
    "harvest": ({"patch", "amount", "years"}, {"stage"}),
    "move": ({"patch", "to", "amount", "years"}, {"stage"}),
}
BLANK = MISSING - {"none", "null"}  # which may be names
CURRENCY = "[$€£¥]"
FORM = f"Head the columns {', '.join(HEADINGS)}."


def from_file(path: Path, name: str | None) -> list[tuple[int, dict[str, Any]]]:
    """Each action's first row, and its keys as a config would give them."""
    sheet = Sheet(read_file(path, MAX_MB), MAX_MB, name, lambda rows: any(map(_is_header, rows)))
    actions: list[tuple[int, dict[str, Any]]] = []
    currencies = set[str]()
    for row, cells in _rows(sheet):
        if "name" in cells or "cost" in cells or not actions:
            if not {"name", "cost"} <= cells.keys():
                raise sheet.error(
                    "Give the action a name and a cost. To add this row to the action above, "
                    "leave both blank.",
                    row,
                )
            cost = _cost(cells.pop("cost"), currencies, sheet, row)
            actions.append((row.number, {"name": cells.pop("name"), "cost": cost}))
        _add(actions[-1][1], cells, sheet, row)
    if not actions:
        raise sheet.error("There are no rows below the header. Give one for each action.")
    account.say(path, f"{len(actions)} action{'s' * (len(actions) > 1)}")
    return actions


def _cost(cell: str, currencies: set[str], sheet: Sheet, row: Row) -> float:
    """It may have a currency's sign, and spaces between its thousands."""
    currencies.update(re.findall(CURRENCY, cell))
    if len(currencies) > 1:
        raise sheet.error("The costs are in two currencies. Give all in that of the budget.", row)
    plain = re.sub(r"(?<=\d)\s(?=\d{3}\b)", "", re.sub(CURRENCY, "", cell)).strip()
    if sheet.delimiter == ";" and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", plain):
        raise sheet.error(
            f"The cost is '{cell}', which may mean thousands. Leave the mark out.", row
        )
    return sheet.value(plain or cell, row, "The cost")


def _is_header(cells: list[str]) -> bool:
    return {"name", "cost"} <= set(map(_column, cells))


def _column(heading: str) -> str:
    return next((key for key, form in HEADINGS.items() if re.fullmatch(form, folded(heading))), "")


def _rows(sheet: Sheet) -> Iterator[tuple[Row, dict[str, str]]]:
    """Each with its cells that are not blank, by their columns."""
    every = list(islice(sheet, MAX_ROWS + 1))
    if len(every) > MAX_ROWS:
        raise sheet.error(f"It has over {MAX_ROWS:,} rows, the limit. Keep fewer actions.")
    above = next((k for k, row in enumerate(every[:SAMPLE]) if _is_header(row.cells)), None)
    if above is None:
        raise sheet.error(f"It has no header with a name and a cost. {FORM}")
    sheet.leave_out(every[:above], "a title")
    header, *rows = every[above:]
    headings, columns = header.cells, list(map(_column, header.cells))
    if columns.count("name") == 2 and "do" not in columns:  # `action` then says what is done
        columns = [
            "do" if folded(h) == "action" else c for h, c in zip(headings, columns, strict=True)
        ]
    for key in (key for key in HEADINGS if columns.count(key) > 1):
        raise sheet.error(f"Two columns could be '{key}'. Rename the other.", header)
    if "do" not in columns:
        raise sheet.error(f"No column says what each action does. {FORM}", header)
    if others := [h for h, column in zip(headings, columns, strict=True) if h and not column]:
        numeric = any(is_number(row.cell(headings.index(h))) for h in others for row in rows)
        tell = account.warn if numeric else account.say
        tell(sheet.path, f"these columns are not read: {', '.join(account.quoted(others))}")
    widths = sheet.widths()
    if rows and sheet.quoted and {widths[row.number] for row in rows} == {len(columns) + 1}:
        columns.insert(0, "")  # R's write.table leaves out the heading of its row names
    for row in rows:
        if len(row.cells) > len(columns):
            raise sheet.error(
                "The row has more cells than the header. Quote any that hold a comma.", row
            )
        cells = {key: row.cell(k) for k, key in enumerate(columns) if key}
        cells = {key: cell for key, cell in cells.items() if cell.lower() not in BLANK}
        total = "do" not in cells and re.fullmatch(TOTAL, folded(row.cells[0]))
        note = row is rows[-1] and len(row.cells) == 1 and " " in row.cells[0]
        if total or note or (row is rows[0] and is_units(row)):
            sheet.leave_out([row], "a total" if total else "a note" if note else "units")
        elif cells:
            yield row, cells


def _add(action: dict[str, Any], cells: dict[str, str], sheet: Sheet, row: Row) -> None:
    if (kind := folded(cells.pop("do", ""))) not in KINDS:
        raise sheet.error(f"What it does is '{kind[:40]}'. {suggest(kind, KINDS)}", row)
    if kind == "release" and "patch" not in cells and "to" in cells:
        cells["patch"] = cells.pop("to")
    needed, optional = KINDS[kind]
    for key in sorted(needed - cells.keys()):
        raise sheet.error(f"To {kind}, it needs a value under '{key}'. Add one.", row)
    for key in sorted(cells.keys() - needed - optional):
        raise sheet.error(f"To {kind}, it takes nothing under '{key}'. Leave that blank.", row)
    patch, amount = cells["patch"], sheet.value(cells.get("amount", ""), row, "The amount")
    if amount < 0:
        raise sheet.error(f"The amount is {amount:g}. Give one of 0 or more.", row)
    ends = {"from": patch, "to": cells["to"]} if "to" in cells else {}
    if kind == "enlarge":
        room = action.setdefault("enlarge", {})
        room[patch] = room.get(patch, 0) + amount
    elif kind == "remove":
        action.setdefault("remove", []).append(patch)
    elif kind in ("link", "cut"):
        weight = {} if math.isnan(amount) else {"weight": amount}
        action.setdefault("add_links" if kind == "link" else "cut_links", []).append(ends | weight)
    else:
        entry: dict[str, Any] = {kind: amount, "years": _years(cells["years"], sheet, row)}
        entry |= ends or {"to" if kind == "release" else "from": patch}
        entry |= {"stage": cells["stage"]} if "stage" in cells else {}
        action.setdefault("schedule", []).append(entry)


def _years(text: str, sheet: Sheet, row: Row) -> list[int]:
    years: list[int] = []
    for part in re.split(r"[\s,;]+", re.sub(r"\s*(to|[-–:])\s*", "-", text).strip(",; ")):
        span = re.fullmatch(r"(\d{1,5})(?:\.0+)?(?:-(\d{1,5}))?", part)
        if not span or int(span[2] or span[1]) < int(span[1]):
            raise sheet.error(
                f"The years are '{text[:40]}'. Write such as 5, 1 5 10 or 1 to 3.", row
            )
        years += range(int(span[1]), int(span[2] or span[1]) + 1)
    return years
