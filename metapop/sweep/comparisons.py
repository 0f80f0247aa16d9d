"""The rows of the tables that compare a changed landscape with the one that is."""

import math
from collections.abc import Iterator
from itertools import product
from operator import itemgetter

import numpy as np

from metapop.model.links import Array
from metapop.questions.decisions.comparison import Outcomes
from metapop.questions.decisions.importance import ranks
from metapop.sweep import Record


def ranking(row: Record, common: Record) -> Iterator[Record]:
    """Rank 1 is the worst loss, or the greatest gain."""
    if row["status"] != "ok":
        yield common
        return
    names = row["patches"]
    places = [(name, None) for name in names]
    for kind in ("lose", "enlarge", "connect"):
        own = [(names[i], names[j]) for i, j in row["corridors"]] if kind == "connect" else places
        change, error = np.array(row[kind]), np.array(row[f"{kind}_error"])
        sign = (-1 if kind == "lose" else 1) * (-1 if row["horizon"] else 1)
        holds = row.get("holds", {}).get(kind, [None] * len(own))
        for (patch, other), *numbers in zip(
            own, change, error, ranks(sign * change, error), holds, strict=True
        ):
            found = dict(zip(("change", "error", "rank", "holds"), numbers, strict=True))
            yield common | found | {"kind": kind, "patch": patch, "other": other}


def scenarios(
    row: Record, common: Record, names: list[str], times: list[float], own: Record
) -> Iterator[Record]:
    """For each scenario a row for ln T, or one for the risk by each time.

    The first has no name, and is the landscape as it is. `own` is its row in the table of risks or
    of T, whose numbers it takes, so that no two tables differ on them.
    """
    if row["status"] != "ok":
        for name, t in product(["", *names], times or [math.nan]):
            yield common | {"scenario": name, "t": t}
        return
    found = _outcomes(row)
    unknown = np.isnan(found.change)  # it stays so, even if the table's risk is no bound
    if risk := own.get("by_time"):
        found = _anchored_risks(found, *_columns(risk))
    elif "ln_T" in own and ("wkb" == own["method"]) == ("wkb" == found.method):
        found = _anchored_time(found, own["ln_T"], own["ln_T_error"] or math.nan)
    for (k, name), (column, t) in product(enumerate(["", *names]), enumerate(times or [math.nan])):
        yield common | {
            "scenario": name,
            "t": t,
            "value": found.value[k, column],
            "error": found.error[k, column],
            "upper_bound": bool(found.bound[k, column]),
            "change": math.nan if unknown[k, column] else found.change[k, column],
            "change_error": found.change_error[k, column],
            "holds": row["holds"][k][column] if k and row.get("holds") else None,
        }


def plans(row: Record, common: Record, today: Record) -> Iterator[tuple[str, Record]]:
    """The best plan at each cost, and the ties. As with scenarios, no plan has `today`'s risk."""
    if row["status"] != "ok":
        yield "plans", common
        return
    found = _outcomes(row)
    if risk := today.get("by_time"):
        at = [risk["t"].index(common["horizon"])]
        found = _anchored_risks(found, *(column[at] for column in _columns(risk)))
    for k in sorted({0, *row["steps"], *row["ties"]}, key=row["costs"].__getitem__):
        yield (
            "plans",
            common
            | {
                "actions": row["sets"][k],
                "cost": row["costs"][k],
                "risk": found.value[k, 0],
                "risk_error": found.error[k, 0],
                "upper_bound": bool(found.bound[k, 0]),
                "change": found.change[k, 0],
                "change_error": found.change_error[k, 0],
                "holds": row["holds"][k][0] if k and row["holds"] else None,
                "best": k == row["winner"],
                "frontier": k in row["steps"],
                "tied": k in row["ties"],
            },
        )
    yield from (("actions", common | measure) for measure in row["measures"])


def _outcomes(row: Record) -> Outcomes:
    arrays = (np.array(row[key]) for key in ("value", "error", "bound", "change_error"))
    return Outcomes(next(arrays), next(arrays), next(arrays), next(arrays), row["method"], "")


def _columns(risk: Record) -> Iterator[Array]:
    return map(np.array, itemgetter("probability", "error", "upper_bound")(risk))


def _anchored_time(found: Outcomes, ln_T: float, error: float) -> Outcomes:
    if found.value[0, 0] == ln_T:
        return found
    return found._replace(value=ln_T + found.change, error=np.hypot(error, found.change_error))


def _anchored_risks(found: Outcomes, risk: Array, error: Array, bound: np.ndarray) -> Outcomes:
    """A lower risk keeps its ratio to the first, and a higher one that of the chances to survive.

    The errors are those of a ratio estimator. Where there is a bound, nothing is scaled.
    """
    base, lower = found.value[0], found.value <= found.value[0]
    scaled = ~(found.bound | found.bound[0] | bound) & (0 < base) & (base < 1) & (base != risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = np.where(lower, risk / base, (1 - risk) / (1 - base))
        ratio = np.where(lower, found.value / base, (1 - found.value) / (1 - base))
        variance = (1 - ratio) * (found.error**2 - ratio * found.error[0] ** 2)
        spread = scale * np.sqrt((variance + ratio * found.change_error**2).clip(0))
        value = np.where(scaled, risk + scale * (found.value - base), found.value)
        own_error = np.where(scaled, np.hypot(ratio * error, spread), found.error)
        change_error = np.where(scaled, np.hypot((1 - ratio) * error, spread), found.change_error)
    value[0], own_error[0], bounds = risk, error, np.vstack([bound, found.bound[1:]])
    return found._replace(value=value, error=own_error, bound=bounds, change_error=change_error)
