"""Uncertain numbers and a census in a config."""

from typing import Annotated, Any

from pydantic import PlainValidator

from metapop.config.values import Name, Section, numbers, real, within
from metapop.errors import number
from metapop.model.arguments import uncertain_rate
from metapop.model.process import MAX_MU
from metapop.model.uncertain import is_uncertain


class UncertainConfig(Section):
    """The model checks it."""

    between: Annotated[
        Any, PlainValidator(lambda v: tuple(numbers(v)) if isinstance(v, list) else v)
    ] = None
    scale: str | None = None
    mean: Annotated[Any, PlainValidator(real)] = None
    sd: Annotated[Any, PlainValidator(real)] = None
    name: Name | None = None

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}

    def __str__(self) -> str:
        return ", ".join(f"{key}: {value}" for key, value in self.given.items())


class CensusConfig(Section):
    file: str
    sheet: Name | None = None
    detection: Annotated[float, within(1e-3, 1)] = 1.0
    until: Annotated[float, within(-1e6)] | None = None


def census(value: Any) -> CensusConfig:
    return CensusConfig.model_validate({"file": value} if isinstance(value, str) else value)


def rate_today(value: Any) -> float | dict[str, Any]:
    if not is_uncertain(value):
        return number("It", real(value), 0, MAX_MU)
    uncertain_rate(given := UncertainConfig.model_validate(value).given)
    return given
