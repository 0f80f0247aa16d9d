"""The summary's part on the best plan for a budget."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from metapop.report.text import markup
from metapop.report.text.markup import literal
from metapop.report.text.protection import CHANGE_OF_RISK, changed
from metapop.report.text.words import amount, count, listing, risk_in_words, span

CAPTION = "The best plan on the map, and what each lower budget buys."
MAX_K, MAX_NAMED = 4, 5


def in_short(rows: pd.DataFrame) -> str:
    if not len(found := rows.query("status == 'ok' and best == True")):
        return "No plan could be found: see what was skipped."
    best, none = next(found.itertuples()), rows[rows.actions.map(len) == 0].iloc[0]
    if none.tied or none.best:
        return (
            f"No plan within the budget of {amount(best.budget)} does measurably better than none."
        )
    names = list(map(literal, best.actions))
    what = listing(names) if len(names) <= MAX_NAMED else f"a set of {len(names)} actions"
    ties = f", and {count(int(rows.tied.sum()), 'other plan')} cannot be told from it"
    return (
        f"The best plan for a budget of {amount(best.budget)} is {what}: for {amount(best.cost)}, "
        f"it lowers the risk to **{_risk(best)}**{ties * bool(rows.tied.any())}."
    )


def describe(site: Any, plans: pd.DataFrame) -> Iterator[str]:
    for K, rows in list(plans.query("status == 'ok'").groupby("K"))[::-1][:MAX_K]:
        first = next(rows.itertuples())
        tried = count(int(first.tried), "set")
        how = f"every set of actions within the budget was tried, {first.tried:,.0f} in all"
        how = how if first.exhaustive else f"a search tried {tried} of actions, which is not all"
        fresh = " The risks below come from fresh runs, and not from those that chose."
        yield (
            f"**At K = {K:g} and μ = {first.mu:.3g}** ({first.method}), {how}."
            f"{fresh * (first.method != 'master')}"
        )
        risk = f"Extinct within {span(first.horizon, site.time_unit)}"
        for title, column in {
            "Best at this cost": "frontier",
            "Cannot be told from the best": "tied",
        }.items():
            if len(own := rows[rows[column].astype(bool)]):
                yield markup.table(
                    ["Cost", title, risk, CHANGE_OF_RISK], map(_cells, own.itertuples())
                )


def _cells(row: Any) -> list[str]:
    if not len(row.actions):
        return ["0", "nothing", _risk(row), ""]
    names = ", ".join(map(literal, row.actions))
    return [amount(row.cost), names, _risk(row), changed(row, row.change_error, True)]


def _risk(row: Any) -> str:
    return risk_in_words(row.risk, row.risk_error, row.upper_bound)
