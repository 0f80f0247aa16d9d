"""The kinds of value that a config holds: numbers, names, columns and ranges."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from metapop.errors import InputError, choice, number, suggest

MAX_POINTS = 500_000
Location = Sequence[str | int]

_MENDS = {
    "missing": "The key is missing. Add it.",
    "bool": "Write true or false.",
    "int": "Write a whole number.",
    "string": "Write text, in quotes if it holds brackets or a colon.",
}


def explained(error: ErrorDetails) -> tuple[Location, str]:
    context = error.get("ctx", {})
    location = (*error["loc"], *([str(context["key"])] if "key" in context else []))
    message = _MENDS.get(error["type"].split("_")[0], error["msg"].rstrip(".?") + ".")
    if error["type"] in ("value_error", "unknown"):
        message = str(context.get("error", error["msg"]))
    return location, message


def real(value: Any) -> float:
    """The loader leaves numbers as they were typed, since YAML would take 1e-3 for text."""
    text = re.sub(r"^\.(?=inf$)", "", str(value).strip().lower().replace("−", "-"))
    if re.match(r"0\d", text):
        raise InputError(f"'{value}' starts with a zero. Write decimals with a point, as in 0.05.")
    try:
        if not math.isnan(found := float(text)):
            return found
    except ValueError:
        pass
    shown = "An empty value" if value is None else f"'{str(value)[:60]}'"
    raise InputError(f"{shown} is not a number. Write one such as 20, 0.05 or 1e-3.")


def reals(value: Any, depth: int) -> Any:
    if isinstance(value, list) and depth:
        return [reals(item, depth - 1) for item in value]
    return real(value)


def numbers(value: Any, depth: int = 4) -> Any:
    """With all text that is a number read as one, and the rest left for its user to check."""
    if isinstance(value, dict) and depth:
        return {key: numbers(inner, depth - 1) for key, inner in value.items()}
    if isinstance(value, list) and depth:
        return [numbers(inner, depth - 1) for inner in value]
    with suppress(InputError):
        return real(value) if isinstance(value, str) else value
    return value


def within(low: float, high: float = math.inf) -> PlainValidator:
    return PlainValidator(lambda value: number("It", real(value), low, high))


def one_of(what: str, known: Iterable[str]) -> PlainValidator:
    return PlainValidator(lambda value: choice(what, value, known))


def listed(value: Any) -> list[Any]:
    if value is None or value == []:
        raise InputError("It is empty. Give a value, or leave the key out.")
    return value if isinstance(value, list) else [value]


def _name(text: str) -> str:
    if not text.strip() or len(text) > 100 or any(unicodedata.category(c) == "Cc" for c in text):
        raise InputError("Give a name of 1 to 100 letters on one line.")
    return text


def _column(value: Any) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError("Give the heading of a column, or its position.")
    return value


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(given, dict):
            raise InputError(f"Write it as `key: value` lines, with the keys {', '.join(known)}.")
        for key in given:
            if key not in known:
                context = {"key": key, "mend": suggest(key, known)}
                raise PydanticCustomError("unknown", "Unknown key. {mend}", context)
        return given


Real = Annotated[float, PlainValidator(real)]
Name = Annotated[str, AfterValidator(_name)]
Column = Annotated[str | int, PlainValidator(_column)]
Listed = BeforeValidator(listed)


class Span(Section):
    """Evenly spaced values. A single number is a span of one point."""

    first: Real = Field(alias="from")
    to: Real
    points: int = Field(ge=1, le=MAX_POINTS)
    scale: Annotated[str, one_of("scale", ("linear", "log"))] = "linear"

    @model_validator(mode="after")
    def _possible(self) -> "Span":
        if self.scale == "log" and min(self.first, self.to) <= 0:
            raise InputError("A log scale cannot reach 0. Start above it, and list 0 apart.")
        if self.first != self.to and (self.points < 2 or math.inf in (self.first, self.to)):
            raise InputError("Give a range finite ends and at least 2 points.")
        return self

    def values(self) -> list[float]:
        if self.first == self.to:
            return [self.first + 0.0]
        space = np.geomspace if self.scale == "log" else np.linspace
        # Rounded, a value is the same point in every range that passes through it.
        return [float(f"{x:.12g}") for x in space(self.first, self.to, self.points)]


def span_of(name: str, low: float, high: float, value: Any) -> Span:
    if isinstance(value, dict):
        span = Span.model_validate(value)
    else:
        span = Span.model_construct(first=real(value), to=real(value), points=1)
    for end in (span.first, span.to):
        if not (name == "mu" and end == math.inf):
            number(name, end, low, high)
    return span
