"""What changes with the years: the habitat, and a schedule of releases, harvests and moves."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from metapop.errors import InputError, number, suggest
from metapop.model.entries import individuals, is_list, per_patch
from metapop.model.life_cycle import stage_number
from metapop.model.links import Array

LAST_YEAR = 100_000
MAX_DATES = 1_000_000  # in a schedule, over all its entries
PATCHES_OF = {"release": ("to",), "harvest": ("from",), "move": ("from", "to")}
NOWHERE = -1
CALENDAR = (1900, 2200)  # a first year between these is taken for a mistake


@dataclass(frozen=True)
class Habitat:
    """Capacities are multiplied by factors[k][i] in years[k], and linearly in between."""

    years: tuple[int, ...]
    factors: tuple[tuple[float, ...], ...]

    def at(self, year: float) -> Array:
        place = np.interp(year, self.years, np.arange(len(self.years)))
        shares = np.clip(1 - abs(np.arange(len(self.years)) - place), 0, 1)
        return shares @ np.array(self.factors)

    def among(self, kept: Sequence[int]) -> "Habitat":
        return Habitat(self.years, tuple(tuple(row[i] for i in kept) for row in self.factors))


@dataclass(frozen=True)
class Scheduled:
    """One entry of a schedule. `amount` is a number of individuals, or for a harvest a share."""

    kind: str
    amount: float
    years: tuple[int, ...]
    stage: int
    source: int
    target: int


Schedule = tuple[Scheduled, ...]


def among(schedule: Schedule, kept: Sequence[int]) -> Schedule:
    """Without the entries that name another patch."""
    new = {old: k for k, old in enumerate(kept)} | {NOWHERE: NOWHERE}
    return tuple(
        replace(entry, source=new[entry.source], target=new[entry.target])
        for entry in schedule
        if entry.source in new and entry.target in new
    )


def checked_habitat(given: Any, patches: Sequence[str]) -> Habitat | None:
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise InputError("habitat must give years and their factors, such as {0: 1, 40: 0.6}.")
    factors: dict[int, tuple[float, ...]] = {}
    for key, value in given.items():
        with suppress(ValueError):  # the keys of JSON are text
            key = float(key) if isinstance(key, str) else key
        if (year := _year("habitat", key, 0)) in factors:
            raise InputError(f"habitat gives the year {year} twice. Give it once.")
        factors[year] = _factors(f"habitat in year {year}", value, patches)
    years = tuple(sorted(factors))
    _refuse_the_calendar("habitat", years)
    return Habitat(years, tuple(factors[year] for year in years)) if years else None


def checked_schedule(given: Any, patches: Sequence[str], stages: Sequence[str]) -> Schedule:
    """Entries without effect are dropped."""
    listed = [] if given is None else given if is_list(given) else [given]
    schedule, dates = [], 0
    for k, entry in enumerate(listed):
        schedule.append(_scheduled(f"schedule[{k}]", entry, patches, stages))
        if (dates := dates + len(schedule[-1].years)) > MAX_DATES:
            raise InputError(f"schedule holds over {MAX_DATES:,} dates, the limit. Shorten it.")
    return tuple(entry for entry in schedule if entry.amount)


def _factors(key: str, given: Any, patches: Sequence[str]) -> tuple[float, ...]:
    if isinstance(given, Mapping):
        named = {_patch(key, name, patches): value for name, value in given.items()}
        given = [named.get(i, 1) for i in range(len(patches))]
    factors = per_patch(key, given)
    if isinstance(factors, tuple) and len(factors) != len(patches):
        raise InputError(
            f"{key} has {len(factors)} values for {len(patches)} patches. "
            "Give one for each, or one for all."
        )
    return factors if isinstance(factors, tuple) else (factors,) * len(patches)


def _scheduled(key: str, given: Any, patches: Sequence[str], stages: Sequence[str]) -> Scheduled:
    kinds = [kind for kind in PATCHES_OF if isinstance(given, Mapping) and kind in given]
    if len(kinds) != 1:
        raise InputError(
            f"{key} must have one of the keys release, harvest and move, as in "
            f"{{years: [5, 10], release: 10, to: {patches[0]}, stage: {stages[-1]}}}."
        )
    [kind] = kinds
    known = [kind, "years", "stage", *PATCHES_OF[kind]]
    given = ({"stage": stages[0]} if len(stages) == 1 else {}) | dict(given)
    for name in given.keys() - known:
        raise InputError(f"{key}: A {kind} has no key '{name}'. {suggest(name, known)}")
    for name in (name for name in known if name not in given):
        raise InputError(f"{key}.{name} is missing. Add it.")
    source, target = (
        _patch(f"{key}.{end}", given[end], patches) if end in given else NOWHERE
        for end in ("from", "to")
    )
    if source == target:
        raise InputError(f"{key} moves from '{patches[source]}' to itself. Name two patches.")
    if kind == "harvest":
        amount = number(f"{key}.harvest is a share, and", given[kind], 0, 1)
    else:
        amount = individuals(f"{key}.{kind}", given[kind])
    stage = stage_number(f"{key}.stage", given["stage"], stages)
    return Scheduled(kind, amount, _years(f"{key}.years", given["years"]), stage, source, target)


def _years(key: str, given: Any) -> tuple[int, ...]:
    if isinstance(given, Mapping):
        if given.keys() - {"every"} != {"from", "to"}:
            raise InputError(f"{key} must be a list, or such as {{from: 5, to: 50, every: 5}}.")
        first, last, every = (_year(key, given.get(end, 1), 1) for end in ("from", "to", "every"))
        given = range(first, last + 1, every)
    years = sorted(_year(key, year, 1) for year in (given if is_list(given) else [given]))
    if not years or len(set(years)) < len(years):
        raise InputError(f"{key} must hold at least one year, and each only once.")
    _refuse_the_calendar(key, years)
    return tuple(years)


def _refuse_the_calendar(key: str, years: Sequence[int]) -> None:
    if years and CALENDAR[0] <= years[0] <= CALENDAR[1]:
        raise InputError(
            f"{key}: {years[0]} looks like a year of the calendar. Count years from the start, "
            "which year 1 follows."
        )


def _year(key: str, given: Any, first: int) -> int:
    with suppress(InputError):
        if not (year := number(key, given, first, LAST_YEAR)) % 1:
            return int(year)
    raise InputError(
        f"{key}: {given!r} is not a whole year from {first} to {LAST_YEAR:,}. "
        "Count years from the start, which year 1 follows."
    )


def _patch(key: str, name: object, patches: Sequence[str]) -> int:
    if str(name) not in patches:
        raise InputError(f"{key}: There is no patch '{name}'. {suggest(name, patches)}")
    return patches.index(str(name))
