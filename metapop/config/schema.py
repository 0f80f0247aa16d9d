"""The one definition of the config. config/README.md describes the keys."""

import os
import re
import unicodedata
from pathlib import Path, PurePosixPath
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    field_validator,
    model_validator,
)

from metapop.config import life_cycles, uncertain
from metapop.config.landscapes import FieldData, recipe
from metapop.config.scenarios import ScenarioConfig
from metapop.config.species import FromColumn, SpeciesConfig
from metapop.config.values import (
    MAX_POINTS,
    Listed,
    Name,
    Section,
    Span,
    listed,
    one_of,
    reals,
    span_of,
    within,
)
from metapop.errors import InputError, choice, number
from metapop.model.landscape import KAPPA_RANGE
from metapop.model.process import K_RANGE, MAX_MU, STARTS
from metapop.model.uncertain import is_uncertain
from metapop.questions import optimum, risk
from metapop.solvers import methods
from metapop.solvers.options import DEFAULT_BUDGET, ERROR_RANGE, SOLVERS

PAPER_FIGURES = ("fig2", "fig3")
# Folders that hold a study's inputs, or that the workflow and its tools use themselves.
RESERVED = (
    *("config", "profiles", "workflow", ".snakemake", ".git"),
    *(f"results/{name}" for name in ("batches", "logs", "tables", "figures", "pages", ".metapop")),
)


def _kappa(value: Any) -> Span | list[float]:
    return reals(value, 1) if isinstance(value, list) else span_of("kappa", *KAPPA_RANGE, value)


class NamedMatrix(Section):
    name: Name
    matrix: Annotated[Any, PlainValidator(lambda value: reals(value, 2))]


def _network(value: Any) -> Any:
    if isinstance(value, dict) and "random" not in value:
        return NamedMatrix.model_validate(value)
    return reals(value, 2) if isinstance(value, list) else recipe(value)


def _networks(value: Any) -> list[Any]:
    entries = listed(value)
    rows = all(isinstance(e, list) and not any(isinstance(x, list) for x in e) for e in entries)
    return [entries] if rows else entries  # one matrix may stand without a list around it


def _start(value: Any) -> str | FromColumn | list[Any]:
    if isinstance(value, dict):
        return FromColumn.model_validate(value)
    if isinstance(value, list | int):
        return reals(listed(value), 2)
    return choice("start", value, STARTS)


def _results(value: Any) -> str:
    """Snakemake would read braces as wildcards, and its report shows paths without escaping."""
    path = PurePosixPath(str(value))
    if not (
        isinstance(value, str | int) and re.fullmatch(r"[\w ./+-]{1,200}", str(value)) and path.name
    ):
        raise InputError("Name a folder with letters, digits, spaces and . / + - only.")
    if _place(".").is_relative_to(place := _place(path)):
        raise InputError(
            f"{path} is the study's own folder, or holds it. Name another, such as results/mine."
        )
    for folder in RESERVED:
        if place.is_relative_to(_place(folder)):
            raise InputError(
                f"The folder {folder} has another use. Name one outside it, such as results/mine."
            )
    return str(path)


def _place(folder: str | PurePosixPath) -> Path:
    """The same however a folder is spelt. Some file systems ignore case."""
    return Path(os.path.realpath(folder).casefold())


def _switch(value: Any) -> bool | None:
    """None if it is neither a yes nor a no."""
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    return words.get(str(value).lower())


def _importance(value: Any) -> bool | list[float]:
    if (wanted := _switch(value)) is not None:
        return wanted
    return [number("A rate", mu, 0, MAX_MU) for mu in reals(listed(value), 1)]


def _rate(value: Any) -> Span:
    if is_uncertain(value):
        raise InputError("mu lists the rates to try. Give an uncertain rate as mu_today.")
    return span_of("mu", 0, MAX_MU, value)


def _threshold(value: Any) -> Any:
    if isinstance(value, list | dict):
        raise InputError(
            "threshold is one number, the total over all patches at which the population counts "
            "as extinct. Write one such as 10, and use a sweep for each further value."
        )
    return value


class Settings(Section):
    """Keys that stand at the top, for all sweeps, or within one."""

    seed: int = Field(1, ge=0)
    error: Annotated[float, within(*ERROR_RANGE)] = 0.05
    solver: Annotated[str, one_of("solver", SOLVERS)] = "collocation"
    max_seconds: Annotated[float, within(1e-9)] = DEFAULT_BUDGET.seconds
    max_memory_gb: Annotated[float, within(1e-9)] = DEFAULT_BUDGET.memory_gb


Kappa = Annotated[Span | list[float], PlainValidator(_kappa)]
Network = Annotated[Any, PlainValidator(_network)]
AnySpecies = Annotated[Any, PlainValidator(life_cycles.species_or_life_cycle)]
Capacity = Annotated[Span, PlainValidator(lambda value: span_of("K", *K_RANGE, value))]
Rate = Annotated[Span, PlainValidator(_rate)]
Time = Annotated[Span, PlainValidator(lambda value: span_of("A time", 0, risk.MAX_TIME, value))]
Method = Annotated[str, one_of("method", methods.NAMES)]
Search = Annotated[str, one_of("method for an optimum", optimum.METHODS)]


class SweepConfig(Settings):
    name: Name
    kappa: Annotated[list[Kappa], Listed] = []
    network: Annotated[list[Network], BeforeValidator(_networks)] = ["chain"]
    landscapes: Annotated[list[FieldData], Listed] = []
    directed: bool = False
    keep_all: bool = False
    species: Annotated[list[AnySpecies], Listed] = [SpeciesConfig()]
    start: Annotated[Any, PlainValidator(_start)] = "established"
    threshold: Annotated[int, BeforeValidator(_threshold)] = Field(0, ge=0)
    habitat: life_cycles.Habitat = None
    schedule: life_cycles.Schedule = None
    times: Annotated[list[Time], Listed] = []
    horizon: Annotated[float, within(*risk.HORIZONS)] | None = None
    K: Annotated[list[Capacity], Listed]
    mu: Annotated[list[Rate], Listed] = []
    mu_today: Annotated[Any, PlainValidator(uncertain.rate_today)] = None
    census: Annotated[Any, PlainValidator(uncertain.census)] = None
    methods: Annotated[list[Method], Listed] = ["auto"]
    optimum: list[Search] = []
    fit_from: Annotated[float, within(0)] = 0
    sensitivity: bool = False
    importance: Annotated[Any, PlainValidator(_importance)] = False
    scenarios: Annotated[list[ScenarioConfig], Listed] = []
    actions: Any = None  # they are checked against each landscape
    budget: Annotated[float, within(0)] | None = None
    distribution: bool = False
    figure: Annotated[str, one_of("figure", PAPER_FIGURES)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _field_data_wants_answers(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        # The sensitivities are those of large patches without bad luck, so they are no default for
        # a species.
        plain = not {"species", "start", "threshold"} & given.keys()
        return {
            "optimum": "landscapes" in given or "horizon" in given,
            "importance": "landscapes" in given
            and bool({"mu", "mu_today"} & given.keys())
            and "actions" not in given,
            "sensitivity": "landscapes" in given and "mu" in given and plain,
        } | given

    @field_validator("optimum", mode="before")
    @classmethod
    def _switch_or_methods(cls, value: Any) -> list[Any]:
        if (wanted := _switch(value)) is not None:
            return ["auto"] if wanted else []
        return listed(value)

    @model_validator(mode="after")
    def _complete(self) -> "SweepConfig":
        if bool(self.kappa) == bool(self.landscapes):
            raise InputError("Give either kappa, with network, or landscapes.")
        if self.landscapes and "network" in self.model_fields_set:
            raise InputError("With landscapes, network belongs inside each landscape. Move it.")
        if self.census and self.mu_today is None:
            raise InputError("A census needs mu_today: the rate at its time, or a range to fit.")
        if bool(self.actions) != (self.budget is not None):
            raise InputError("A plan needs both actions and budget. Add the other.")
        if (self.actions or isinstance(self.mu_today, dict)) and not (self.times or self.horizon):
            what = "A plan" if self.actions else "An uncertain mu_today"
            raise InputError(f"{what} is for the risk by a time. Add a horizon, such as 100.")
        rateless = not self.mu and self.mu_today is None
        if rateless and self.actions:
            raise InputError("A plan needs mu_today, the rate that the species has now. Add it.")
        if rateless and (
            not self.optimum or self.sensitivity or self.distribution or self.figure or self.times
        ):
            raise InputError("The key mu is missing. Add it; only an optimum needs none.")
        if rateless and (self.scenarios or self.importance is True):
            raise InputError("The key mu is missing. Add the rates at which to compare changes.")
        if len({scenario.name for scenario in self.scenarios}) < len(self.scenarios):
            raise InputError("Two scenarios have the same name. Rename one.")
        if self.horizon and not (self.optimum or self.actions) and self.mu_today is None:
            raise InputError("horizon is for the optimum. Set optimum to true, or use times.")
        if self.times and not any(span.first or span.to for span in self.times):
            raise InputError("times must hold a time above 0, such as [20, 100].")
        if sum(span.points for span in self.times) > risk.MAX_TIMES:
            raise InputError(f"times holds over {risk.MAX_TIMES:,} values. Thin them.")
        if self.figure and {"species", "start", "threshold", "directed"} & self.model_fields_set:
            raise InputError(
                "The paper's figures are for its own model. Leave figure out, or species, start, "
                "threshold and directed."
            )
        return self

    @property
    def size(self) -> int:
        """The number of points, counted without listing them."""
        entries = sum(k.points if isinstance(k, Span) else 1 for k in self.kappa)
        K, mu, times = (sum(span.points for span in axis) for axis in (self.K, self.mu, self.times))
        each = mu * (len(self.methods) * (1 + times) + self.distribution) + len(self.optimum)
        each += mu * len(self.scenarios) * (1 + times) + (self.mu_today is not None) * (1 + times)
        species = sum(entry.size for entry in self.species)
        return (entries * len(self.network) + len(self.landscapes)) * species * K * each


class Config(Settings):
    sweeps: Annotated[list[SweepConfig], Listed]
    results: Annotated[str, PlainValidator(_results)] = "results"
    job_seconds: Annotated[float, within(1, 1e6)] = 10.0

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
