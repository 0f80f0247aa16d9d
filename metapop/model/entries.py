"""Checks that both kinds of species share: single numbers, values by patch, and lists of luck."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, asdict, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from metapop.errors import InputError, choice, number, suggest

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

SCOPES = ("patch", "all")
MAX_RATE = 1e9
MAX_ENTRIES = 8
MAX_NUMBER = 1e14  # of individuals in a patch
ONLY_PER_PATCH = "Only birth and death may differ between patches."

PerPatch = float | tuple[float, ...]
Entries = Mapping[str, Any] | Sequence[Any] | None
Entry = TypeVar("Entry", bound="DataclassInstance")

_RANGES = {
    "survival": (0, 1),
    "share": (0, 1),
    "chance": (0, 1),
    "length": (1 / MAX_RATE, MAX_RATE),
    "mean": (-MAX_RATE, MAX_RATE),
}


def require_single(key: str, value: object, mend: str = ONLY_PER_PATCH) -> None:
    """Refuse a list, which looks like a value for each patch."""
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        raise InputError(f"{key} cannot be given per patch: it is one for all patches. {mend}")


def single(key: str, value: object, low: float, high: float, mend: str = ONLY_PER_PATCH) -> float:
    require_single(key, value, mend)
    return number(key, value, low, high)


def individuals(key: str, value: object) -> int:
    if (found := number(key, value, 0, MAX_NUMBER)) % 1:
        raise InputError(f"{key} must be a whole number of individuals, not {found:g}. Round it.")
    return int(found)


def is_list(value: object) -> bool:
    listed = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return listed and getattr(value, "ndim", None) != 0


def per_patch(key: str, value: Any) -> PerPatch:
    if not is_list(value):
        return number(key, value.item() if isinstance(value, np.ndarray) else value, 0, MAX_RATE)
    rates = tuple(number(f"{key} of patch {i}", v, 0, MAX_RATE) for i, v in enumerate(value, 1))
    if not rates:
        raise InputError(f"{key} is empty. Give a number, or one for each patch.")
    return rates


def entries(key: str, kind: type[Entry], given: Entries, mend: str = ONLY_PER_PATCH) -> list[Entry]:
    listed = [] if given is None else given if isinstance(given, list | tuple) else [given]
    if len(listed) > MAX_ENTRIES:
        raise InputError(
            f"{key} has {len(listed)} entries. Merge them into {MAX_ENTRIES} or fewer."
        )
    return [entry(key, kind, each, mend) for each in listed]


def entry(key: str, kind: type[Entry], given: Any, mend: str = ONLY_PER_PATCH) -> Entry:
    known = {field.name: field.default for field in fields(kind)}
    given = asdict(given) if isinstance(given, kind) else given
    if not isinstance(given, Mapping):
        raise InputError(f"Give {key} as `key: value` pairs, with the keys {', '.join(known)}.")
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"{key} has no key '{name}'. {suggest(name, known)}")
        low, high = _RANGES.get(name, (0, MAX_RATE))
        values[name] = (
            choice(f"{key}.scope", value, SCOPES)
            if name == "scope"
            else single(f"{key}.{name}", value, low, high, mend)
        )
    for name in known:
        if name not in values and known[name] is MISSING:
            raise InputError(f"{key}.{name} is missing. Add it.")
    if values.get("share") == 1:
        raise InputError(f"{key}.share must be below 1. If all years are bad, change the rates.")
    return kind(**values)
