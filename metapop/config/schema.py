"""The one definition of the config. config/README.md describes the keys."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from metapop.errors import InputError, choice, number, suggest
from metapop.model.landscape import KAPPA_RANGE
from metapop.questions import optimum
from metapop.solvers import methods
from metapop.solvers.point import DEFAULT_BUDGET, ERROR_RANGE, K_RANGE, MAX_MU, SOLVERS

MAX_POINTS = 500_000
PAPER_FIGURES = ("fig2", "fig3")


def _real(value: Any) -> float:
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


def _reals(value: Any, depth: int) -> Any:
    if isinstance(value, list) and depth:
        return [_reals(item, depth - 1) for item in value]
    return _real(value)


def _within(low: float, high: float = math.inf) -> PlainValidator:
    return PlainValidator(lambda value: number("It", _real(value), low, high))


def _one_of(what: str, known: Iterable[str]) -> PlainValidator:
    return PlainValidator(lambda value: choice(what, value, known))


def _listed(value: Any) -> list[Any]:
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


Real = Annotated[float, PlainValidator(_real)]
Name = Annotated[str, AfterValidator(_name)]
Column = Annotated[str | int, PlainValidator(_column)]
Listed = BeforeValidator(_listed)


class Span(Section):
    """Evenly spaced values. A single number is a span of one point."""

    first: Real = Field(alias="from")
    to: Real
    points: int = Field(ge=1, le=MAX_POINTS)
    scale: Annotated[str, _one_of("scale", ("linear", "log"))] = "linear"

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


def _span(name: str, low: float, high: float, value: Any) -> Span:
    if isinstance(value, dict):
        span = Span.model_validate(value)
    else:
        span = Span.model_construct(first=_real(value), to=_real(value), points=1)
    for end in (span.first, span.to):
        if not (name == "mu" and end == math.inf):
            number(name, end, low, high)
    return span


def _kappa(value: Any) -> Span | list[float]:
    return _reals(value, 1) if isinstance(value, list) else _span("kappa", *KAPPA_RANGE, value)


class NamedMatrix(Section):
    name: Name
    matrix: Annotated[Any, PlainValidator(lambda value: _reals(value, 2))]


def _recipe(value: Any) -> str | dict[str, Any]:
    if isinstance(value, dict):
        return {key: item if key == "random" else _real(item) for key, item in value.items()}
    if not isinstance(value, str):
        raise InputError("Give a name such as chain, a random network, or a whole matrix.")
    return value


def _network(value: Any) -> Any:
    if isinstance(value, dict) and "random" not in value:
        return NamedMatrix.model_validate(value)
    return _reals(value, 2) if isinstance(value, list) else _recipe(value)


def _networks(value: Any) -> list[Any]:
    entries = _listed(value)
    rows = all(isinstance(e, list) and not any(isinstance(x, list) for x in e) for e in entries)
    return [entries] if rows else entries  # one matrix may stand without a list around it


class FieldData(Section):
    """The arguments of `read_landscape`, and a name."""

    name: Name | None = None
    patches: str
    capacity: Column
    id: Column | None = None
    edges: str | None = None
    weights: str | None = None
    distances: str | None = None
    graphml: str | None = None
    network: Annotated[Any, PlainValidator(_recipe)] = None
    coordinates: str | None = None
    x: Column | None = None
    y: Column | None = None
    longitude: Column | None = None
    latitude: Column | None = None
    dispersal: Real | None = None
    radius: Real | None = None
    drop_empty: bool = False
    keep_largest: bool = False


class Settings(Section):
    """Keys that stand at the top, for all sweeps, or within one."""

    seed: int = Field(1, ge=0)
    error: Annotated[float, _within(*ERROR_RANGE)] = 0.05
    solver: Annotated[str, _one_of("solver", SOLVERS)] = "collocation"
    max_seconds: Annotated[float, _within(1e-9)] = DEFAULT_BUDGET.seconds
    max_memory_gb: Annotated[float, _within(1e-9)] = DEFAULT_BUDGET.memory_gb


Kappa = Annotated[Span | list[float], PlainValidator(_kappa)]
Network = Annotated[Any, PlainValidator(_network)]
Capacity = Annotated[Span, PlainValidator(lambda value: _span("K", *K_RANGE, value))]
Rate = Annotated[Span, PlainValidator(lambda value: _span("mu", 0, MAX_MU, value))]
Method = Annotated[str, _one_of("method", methods.NAMES)]
Search = Annotated[str, _one_of("method for an optimum", optimum.METHODS)]


class SweepConfig(Settings):
    name: Name
    kappa: Annotated[list[Kappa], Listed] = []
    network: Annotated[list[Network], BeforeValidator(_networks)] = ["chain"]
    landscapes: Annotated[list[FieldData], Listed] = []
    K: Annotated[list[Capacity], Listed]
    mu: Annotated[list[Rate], Listed] = []
    methods: Annotated[list[Method], Listed] = ["auto"]
    optimum: list[Search] = []
    fit_from: Annotated[float, _within(0)] = 0
    sensitivity: bool = False
    distribution: bool = False
    figure: Annotated[str, _one_of("figure", PAPER_FIGURES)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _field_data_wants_answers(cls, given: Any) -> Any:
        if isinstance(given, dict) and "landscapes" in given:
            return {"optimum": True, "sensitivity": "mu" in given} | given
        return given

    @field_validator("optimum", mode="before")
    @classmethod
    def _switch_or_methods(cls, value: Any) -> list[Any]:
        word = str(value).lower()
        if word in ("true", "yes", "on", "false", "no", "off"):
            return ["auto"] if word in ("true", "yes", "on") else []
        return _listed(value)

    @model_validator(mode="after")
    def _complete(self) -> "SweepConfig":
        if bool(self.kappa) == bool(self.landscapes):
            raise InputError("Give either kappa, with network, or landscapes.")
        if self.landscapes and "network" in self.model_fields_set:
            raise InputError("With landscapes, network belongs inside each landscape. Move it.")
        if not self.mu and (
            not self.optimum or self.sensitivity or self.distribution or self.figure
        ):
            raise InputError("The key mu is missing. Add it; only an optimum needs none.")
        return self

    @property
    def size(self) -> int:
        """The number of points, counted without listing them."""
        entries = sum(k.points if isinstance(k, Span) else 1 for k in self.kappa)
        K, mu = (sum(span.points for span in axis) for axis in (self.K, self.mu))
        each = mu * (len(self.methods) + self.distribution) + len(self.optimum)
        return (entries * len(self.network) + len(self.landscapes)) * K * each


class Config(Settings):
    sweeps: Annotated[list[SweepConfig], Listed]

    @model_validator(mode="after")
    def _manageable(self) -> "Config":
        names = [unicodedata.normalize("NFC", sweep.name).casefold() for sweep in self.sweeps]
        for k, sweep in enumerate(self.sweeps):
            if names.index(names[k]) < k:
                raise InputError(f"Two sweeps are named '{sweep.name}'. Rename one.")
        if (size := sum(sweep.size for sweep in self.sweeps)) > MAX_POINTS:
            raise InputError(
                f"The sweeps hold {size:,} points, over the limit of {MAX_POINTS:,}. "
                "Thin an axis, or split the study over several folders."
            )
        return self
