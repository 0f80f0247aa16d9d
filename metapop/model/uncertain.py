"""Numbers that are not known, among the arguments of a species. See docs/uncertainty.md."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from metapop.errors import DroppedWarning, InputError, choice, number, suggest

MAX_NUMBERS = 30
FORMS = "Write {between: [a, b]}, with scale: log if you like, or {mean: m, sd: s}."
# The keys whose values are chances. The first is also that of a matrix.
CHANCES = ("survival", "transit_loss", "chance", "share", "shared", "memory")

Number = float | Mapping[str, Any]  # known or not
Place = tuple[str | int, ...]


@dataclass(frozen=True)
class Uncertain:
    """`law` is "linear" or "log" between a and b, or "beta" or "lognormal" with the mean a and the
    standard deviation b."""

    name: str
    law: str
    a: float
    b: float

    def at(self, quantile: Any) -> Any:
        from scipy import special

        a, b = self.a, self.b
        match self.law:
            case "linear":
                return a + (b - a) * quantile
            case "log":
                return a * (b / a) ** quantile
            case "beta":
                size = a * (1 - a) / b**2 - 1
                return special.betaincinv(a * size, (1 - a) * size, quantile)
        variance = math.log1p((b / a) ** 2)
        return a * np.exp(math.sqrt(variance) * special.ndtri(quantile) - variance / 2)

    @property
    def bounded(self) -> bool:
        return self.law in ("linear", "log")


def is_uncertain(value: object) -> bool:
    return isinstance(value, Mapping) and bool(value.keys() & {"between", "sd"})


def uncertain(key: str, given: Mapping[str, Any], chance: bool = False) -> Uncertain:
    """`key` is its name, unless it has one."""
    known = ("between", "scale", "name") if "between" in given else ("mean", "sd", "name")
    for word in given.keys() - known:
        raise InputError(f"{key} has no key '{word}'. {suggest(word, known)} {FORMS}")
    name = given.get("name", key)
    if not isinstance(name, str) or not 0 < len(name.strip()) <= 100:
        raise InputError(f"{key}.name must be text of 1 to 100 letters, not {name!r}.")
    if "between" in given:
        ends = np.asarray(given["between"], object)
        if ends.shape != (2,):
            raise InputError(f"{key}.between must hold two numbers, such as [0.2, 1.4].")
        low, high = (number(f"{key}.between", end, -1e15, 1e15) for end in ends)
        scale = choice(f"{key}.scale", given.get("scale", "linear"), ("linear", "log"))
        if not low < high or (scale == "log" and low <= 0):
            raise InputError(f"{key}.between must rise, and on a log scale from above 0. Mend it.")
        return Uncertain(name, scale, low, high)
    mean, sd = (number(f"{key}.{word}", given.get(word), 1e-15, 1e15) for word in ("mean", "sd"))
    if chance and sd**2 >= mean * (1 - mean):
        raise InputError(
            f"{key} is a chance, and no beta distribution has the mean {mean:g} and the deviation "
            f"{sd:g}. Give a mean below 1, and a deviation below √(mean·(1 − mean))."
        )
    return Uncertain(name, "beta" if chance else "lognormal", mean, sd)


@dataclass(frozen=True)
class Template:
    """The `arguments` of a `kind` of species, with an `Uncertain` in place of some numbers."""

    kind: Callable[..., Any] = field(repr=False)
    arguments: Any = field(hash=False)
    numbers: tuple[Uncertain, ...]

    @classmethod
    def of(cls, kind: Callable[..., Any], arguments: dict[str, Any]) -> "Template | None":
        """None if all are known."""
        if arguments.pop("uncertain", None):
            raise InputError("A species with uncertain numbers cannot be copied. Make it anew.")
        if not (found := dict(_found(arguments, ()))):
            return None
        keys = {place: ".".join(s for s in place if isinstance(s, str)) for place in found}
        unnamed = Counter(keys[place] for place in found if "name" not in found[place])
        leaves = {}
        for place, given in found.items():
            key = keys[place] if unnamed[keys[place]] < 2 else _numbered(place)
            chance = keys[place].split(".")[-1] in CHANCES and keys[place] != "weather.survival"
            leaves[place] = uncertain(key, given, chance)
        tree = _replaced(arguments, lambda place, value: leaves.get(place, value), ())
        template = cls(kind, tree, distinct(*leaves.values()))
        template._require_sound_ends()
        return template

    def made(self, values: Mapping[str, float]) -> Any:
        def drawn(_: Place, value: Any) -> Any:
            return float(values[value.name]) if isinstance(value, Uncertain) else value

        return self.kind(**_replaced(self.arguments, drawn, ()))

    @cached_property
    def typical(self) -> Any:
        """With every number at its median."""
        return self.made(self._medians)

    @property
    def _medians(self) -> dict[str, float]:
        return {each.name: each.at(0.5) for each in self.numbers}

    def _require_sound_ends(self) -> None:
        self.typical  # noqa: B018 (it raises what is wrong whatever the draw)
        for each in (each for each in self.numbers if each.bounded):
            for end in (1e-9, 1 - 1e-9):
                try:
                    with warnings.catch_warnings(action="ignore", category=DroppedWarning):
                        self.made(self._medians | {each.name: each.at(end)})
                except InputError as error:
                    where = f"That is where '{each.name}' is {each.at(round(end)):g}."
                    raise InputError(f"{error} {where}") from None


def distinct(*numbers: Uncertain) -> tuple[Uncertain, ...]:
    """Two with one name are one."""
    found = tuple(dict.fromkeys(numbers))
    for name, count in Counter(each.name for each in found).items():
        if count > 1:
            raise InputError(
                f"Two uncertain numbers are named '{name}', and so are one draw, but they differ. "
                "Give them the same distribution, or rename one."
            )
    if len(found) > MAX_NUMBERS:
        raise InputError(f"Over {MAX_NUMBERS} numbers are uncertain, the limit. Fix some of them.")
    return found


def _numbered(place: Place) -> str:
    return "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in place)[1:]


def _parts(value: Any) -> Any:
    """The keys and values within it, or None."""
    if isinstance(value, Mapping):
        return value.items()
    nested = isinstance(value, np.ndarray) and value.dtype == object
    return enumerate(value) if nested or isinstance(value, list | tuple) else None


def _found(value: Any, place: Place) -> Iterator[tuple[Place, Mapping[str, Any]]]:
    meant = isinstance(value, Mapping) and "mean" in value and "log_growth" not in place
    if place and (meant or is_uncertain(value)):
        yield place, value
        return
    for key, inner in _parts(value) or ():
        if not isinstance(inner, int | float | str | None):
            yield from _found(inner, (*place, key))


def _replaced(value: Any, change: Callable[[Place, Any], Any], place: Place) -> Any:
    """A copy in plain lists and dictionaries, whose `repr` is exact."""
    value = change(place, value.tolist() if isinstance(value, np.ndarray) else value)
    if (parts := _parts(value)) is None:
        return value
    changed = {key: _replaced(inner, change, (*place, key)) for key, inner in parts}
    return changed if isinstance(value, Mapping) else list(changed.values())
