"""The sets of values over which a question about uncertain numbers averages."""

import hashlib
import warnings
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from metapop.errors import DroppedWarning, InputError
from metapop.model.links import Array
from metapop.model.process import Process, as_start
from metapop.model.uncertain import Template, Uncertain, distinct
from metapop.model.yearly import spread

if TYPE_CHECKING:
    from metapop.model.changes import Change

COUNT = 512
MOST_LEFT_OUT = 0.25  # of the draws, that may make no species


@dataclass(frozen=True)
class Posterior:
    """values[k] of the `names` go with the numbers starts[k] at the last census."""

    names: tuple[str, ...]
    values: Array = field(repr=False, compare=False)
    starts: np.ndarray = field(repr=False, compare=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        both = self.values.tobytes() + self.starts.tobytes()
        object.__setattr__(self, "digest", hashlib.sha256(both).hexdigest()[:24])

    @property
    def medians(self) -> dict[str, float]:
        return dict(zip(self.names, np.median(self.values, axis=0).tolist(), strict=True))


@dataclass(frozen=True)
class Draws:
    """What is uncertain about a process, whose own numbers are then the medians.

    `totals` are those patches' counted numbers at the start that each draw spreads over its own
    stable stages. With a `posterior`, that gives the draws. A plan names the fit that will make it.
    If any are `chosen`, the others are left out.
    """

    species: Template | None
    mu: Uncertain | None = None
    totals: tuple[tuple[int, int], ...] = ()
    posterior: Posterior | str | None = None
    changed: "tuple[Process, Change] | None" = None
    chosen: range | None = None

    @property
    def numbers(self) -> tuple[Uncertain, ...]:
        return distinct(*(self.species.numbers if self.species else ()), *filter(None, [self.mu]))

    def table(self) -> dict[str, Array]:
        """The value of each number in each draw. After a fit of μ alone, there may be none."""
        if isinstance(self.posterior, Posterior):
            columns = dict(zip(self.posterior.names, self.posterior.values.T, strict=True))
            return {each.name: self.among(columns[each.name]) for each in self.numbers}
        assert self.posterior is None, "The fit has not been read."
        design = _design(self.species, self.numbers)
        return {name: self.among(column) for name, column in design.items()}

    def among(self, every: np.ndarray) -> np.ndarray:
        return every.take(self.chosen, axis=0, mode="wrap") if self.chosen else every

    def one(self, process: Process, values: dict[str, float], start: Any = None) -> Process:
        """InputError if these values make no species."""
        with warnings.catch_warnings(action="ignore", category=DroppedWarning):  # it was said once
            species: Any = self.species.made(values) if self.species else process.species
        if start is None and self.totals:
            (patches, totals), start = np.transpose(self.totals), np.array(process.start)
            start[patches] = spread(totals, species)
        return replace(
            process,
            species=species,
            mu=float(values[self.mu.name]) if self.mu else process.mu,
            start=process.start if start is None else as_start(start),
            uncertain=None,
        )


def quantiles(count: int, numbers: int, seed: int = 0) -> Array:
    """A scrambled Sobol' design. `count` is a power of two."""
    from scipy.stats import qmc

    return qmc.Sobol(numbers, seed=seed).random(count).clip(1e-9, 1 - 1e-9)


@lru_cache(maxsize=4)
def each(process: Process) -> list[Process]:
    """One without uncertain numbers for each draw."""
    draws = process.uncertain
    assert draws
    if draws.changed:
        before, change = draws.changed
        return [change.of(one) for one in each(before)]
    table, fitted = draws.table(), draws.posterior
    if isinstance(fitted, Posterior):
        starts = list(draws.among(fitted.starts))
    else:
        starts = [None] * len(next(iter(table.values())))
    return [
        draws.one(process, {name: column[k] for name, column in table.items()}, start)
        for k, start in enumerate(starts)
    ]


def some(process: Process, first: int, count: int) -> Process:
    """With only so many of any draws."""
    draws = process.uncertain and replace(process.uncertain, chosen=range(first, first + count))
    return replace(process, uncertain=draws)


def left_out(draws: Draws) -> str:
    """A caveat, or nothing."""
    missing = 0 if draws.posterior else COUNT - len(next(iter(draws.table().values())))
    return f"{missing} of {COUNT} draws make no possible species, and are left out." * bool(missing)


@lru_cache(maxsize=64)
def _design(species: Template | None, numbers: tuple[Uncertain, ...]) -> dict[str, Array]:
    """The same for every question. The species' draws do not depend on whether μ is among them."""
    design = quantiles(COUNT, len(species.numbers) + 1 if species else 1)
    table = {each.name: each.at(column) for each, column in zip(numbers, design.T, strict=False)}
    sound, reason = np.ones(COUNT, bool), None
    with warnings.catch_warnings(action="ignore", category=DroppedWarning):
        for k in range(COUNT) if species else ():
            try:
                species.made({name: column[k] for name, column in table.items()})  # type: ignore[union-attr]
            except InputError as error:
                sound[k], reason = False, error
    if 1 - sound.mean() > MOST_LEFT_OUT:
        raise InputError(
            f"{reason} That is so in {1 - sound.mean():.0%} of the draws. Narrow them."
        )
    return {name: column[sound] for name, column in table.items()}
