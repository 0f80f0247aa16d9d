"""The rows of the tables that compare a changed landscape with the one that is."""

import math
from collections.abc import Iterator

import numpy as np

from metapop.questions.importance import ranks
from metapop.sweep.tasks import Record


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
        for (patch, other), *numbers in zip(
            own, change, error, ranks(sign * change, error), strict=True
        ):
            found = dict(zip(("change", "error", "rank"), numbers, strict=True))
            yield common | found | {"kind": kind, "patch": patch, "other": other}


def scenario(row: Record, now: Record, common: Record, times: list[float]) -> Iterator[Record]:
    """One row for ln T, or one for the risk by each time. `now` is the landscape as it is."""

    def numbers(own: Record, k: int) -> tuple[float, float, bool]:
        if "by_time" in own:
            return tuple(own["by_time"][key][k] for key in ("probability", "error", "upper_bound"))
        error = own.get("ln_T_error")
        return own.get("ln_T", math.nan), math.nan if error is None else error, False

    for k, t in enumerate(times or [math.nan]):
        (value, error, bound), (before, doubt, was_bound) = numbers(row, k), numbers(now, k)
        # A bound, or T without its prefactor, gives no difference.
        unlike = bound or was_bound or "wkb" in {row["method"]} ^ {now["method"]}
        yield common | {
            "t": t,
            "value": value,
            "error": error,
            "upper_bound": bound,
            "change": math.nan if unlike else value - before,
            "change_error": math.hypot(error, doubt) * (row is not now),
        }
