"""A species that lives by the year, in stages. docs/life-cycles.md defines its year."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from metapop.errors import DroppedWarning, InputError, choice, number, suggest
from metapop.model import projection
from metapop.model.entries import Entries, PerPatch, entries, per_patch, single
from metapop.model.links import Array
from metapop.model.uncertain import Number, Template

CROWDING = ("ceiling", "ricker", "beverton-holt")
MAX_STAGES, MAX_MATRICES, MAX_FECUNDITY = 200, 500, 1e9
ROUNDING = 1e-3  # by which a column of survival may sum to more than 1
ONE_FOR_ALL = "Only quality may differ between patches. In a config, an axis is {each: [...]}."

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Weather:
    """The coefficient of variation of `fecundity`, the standard deviation of each stage's
    `survival`, and how they are correlated between patches and from year to year."""

    fecundity: float
    survival: tuple[float, ...]
    range: float | None
    shared: float
    memory: float

    @property
    def sigma(self) -> float:
        """The standard deviation of ln fecundity."""
        return math.sqrt(math.log1p(self.fecundity**2))


@dataclass(frozen=True)
class Catastrophe:
    """With its `chance` in a year, it multiplies births by `fecundity`, and spares each individual
    with the chance `survival`."""

    chance: float
    survival: float = 1.0
    fecundity: float = 1.0
    scope: str = "patch"


@dataclass(frozen=True, init=False)
class LifeCycle:
    """Yearly survival and young, by stage. See docs/life-cycles.md.

    Any number may be uncertain: see docs/uncertainty.md. Attributes then hold for the medians.

    Parameters
    ----------
    stages
        Their names.
    survival, fecundity
        Matrices [to][from]: the chance to be alive in a stage next year, and the mean number of
        young in it. Either may be a list of yearly matrices, of which the weather picks one.
    crowding
        A "ceiling" on the counted stages, or fewer births by "ricker" or "beverton-holt".
    counted
        The stages that capacities, `allee` and `threshold` refer to. All by default.
    allee
        The number at which the lack of mates halves the births.
    quality
        A factor on births: one number, or one for each patch.
    moves
        A factor on the migration rate: one number, or one for each stage.
    transit_loss
        The share of migrants that die on the way.
    weather
        Such as {"fecundity": 0.8, "survival": 0.1, "range": 600, "shared": 0.3, "memory": 0.5}.
    catastrophes
        One entry or a list, such as {"chance": 0.2, "fecundity": 0, "survival": 1, "scope": "all"}.
    """

    stages: tuple[str, ...]
    survival: Matrix | tuple[Matrix, ...]
    fecundity: Matrix | tuple[Matrix, ...]
    crowding: str
    counted: tuple[str, ...]
    allee: float
    quality: PerPatch
    moves: tuple[float, ...]
    transit_loss: float
    weather: Weather
    catastrophes: tuple[Catastrophe, ...]
    uncertain: Template | None = field(default=None, repr=False)
    time_unit: ClassVar[str] = "year"

    def __init__(
        self,
        stages: Sequence[str],
        survival: Any,
        fecundity: Any,
        crowding: str = "ceiling",
        *,
        counted: Sequence[str] | None = None,
        allee: Number = 0,
        quality: Any = 1,
        moves: Any = 1,
        transit_loss: Number = 0,
        weather: Mapping[str, Any] | None = None,
        catastrophes: Entries = None,
        **unknown: Any,
    ) -> None:
        given = {key: value for key, value in locals().items() if key in KEYS} | unknown
        if template := Template.of(LifeCycle, given):
            vars(self).update(vars(template.typical), uncertain=template)
            return
        for key in unknown.keys() - {"uncertain"}:
            raise InputError(f"A life cycle has no key '{key}'. {suggest(key, KEYS)}")
        names = stage_names(stages)
        U = _at_most_one(_matrices("survival", survival, names), names)
        F = _matrices("fecundity", fecundity, names)
        if U.ndim == F.ndim == 3 and len(U) != len(F):
            raise InputError(
                f"survival has {len(U)} yearly matrices, and fecundity {len(F)}. "
                "Give as many of each, or a single matrix for one of them."
            )
        strikes = entries("catastrophes", Catastrophe, catastrophes, ONE_FOR_ALL)
        vars(self).update(
            stages=names,
            survival=_frozen(U),
            fecundity=_frozen(F),
            crowding=choice("crowding", crowding, CROWDING),
            counted=names if counted is None else among_stages("counted", counted, names),
            allee=single("allee", allee, 0, 1e15, ONE_FOR_ALL),
            quality=per_patch("quality", quality),
            moves=_per_stage("moves", moves, names, 1e9),
            transit_loss=single("transit_loss", transit_loss, 0, 1, ONE_FOR_ALL),
            catastrophes=tuple(
                c for c in strikes if c.chance and (c.survival, c.fecundity) != (1, 1)
            ),
        )
        vars(self).update(weather=self._checked_weather(weather))
        if projection.looks_transposed(np.add(*self.mean_year)):
            doubt = "survival and fecundity look transposed. Write each as [to][from]."
            warnings.warn(doubt, DroppedWarning, stacklevel=2)
        if self.crowding != "ceiling" and math.isinf(self.R0):
            raise InputError(
                f"crowding: {crowding} needs a finite R0, but some parents never die. "
                "Lower their survival below 1, or set crowding to 'ceiling'."
            )

    @cached_property
    def years(self) -> tuple[Array, Array]:
        """U[m, to, from] and F[m, to, from], for the m-th kind of year."""
        U, F = np.broadcast_arrays(*(np.array(M, ndmin=3) for M in (self.survival, self.fecundity)))
        return U, F

    @cached_property
    def mean_year(self) -> tuple[Array, Array]:
        U, F = self.years
        return U.mean(axis=0), F.mean(axis=0)

    @property
    def growth_rate(self) -> float:
        """λ. Like the figures below, it is for mean years, a quality of 1, and no crowding."""
        return projection.dominant(np.add(*self.mean_year))[0]

    @cached_property
    def R0(self) -> float:
        return projection.net_reproductive_rate(*self.mean_year)

    @property
    def generation_time(self) -> float:
        return projection.generation_time(*self.mean_year)

    @property
    def stable_stages(self) -> Array:
        """The share of the population in each stage."""
        return projection.dominant(np.add(*self.mean_year))[1]

    @property
    def elasticities(self) -> Array:
        """[to][from]: the relative change of λ with that entry of survival plus fecundity."""
        return projection.elasticities(np.add(*self.mean_year))

    @cached_property
    def is_counted(self) -> np.ndarray:
        return np.array([stage in self.counted for stage in self.stages])

    @property
    def variable(self) -> bool:
        """Whether the weather has any effect."""
        return bool(self.weather.fecundity or any(self.weather.survival) or len(self.years[0]) > 1)

    @property
    def per_patch(self) -> dict[str, tuple[float, ...]]:
        return {"quality": self.quality} if isinstance(self.quality, tuple) else {}

    def _checked_weather(self, given: Any) -> Weather:
        known = [field.name for field in fields(Weather)]
        given = asdict(given) if isinstance(given, Weather) else {} if given is None else given
        if not isinstance(given, Mapping):
            raise InputError(f"weather takes `key: value` pairs, with the keys {', '.join(known)}.")
        for key in given.keys() - known:
            raise InputError(f"weather has no key '{key}'. {suggest(key, known)}")

        def value(key: str, default: float, low: float, high: float) -> float:
            return single(f"weather.{key}", given.get(key, default), low, high, ONE_FOR_ALL)

        ranged = given.get("range") is not None
        return Weather(
            fecundity=value("fecundity", 0, 0, 100),
            survival=self._deviations(given.get("survival", 0)),
            range=value("range", 0, 1e-12, 1e15) if ranged else None,
            shared=value("shared", 0 if ranged else 1, 0, 1),
            memory=value("memory", 0, -1, 1),
        )

    def _deviations(self, given: Any) -> tuple[float, ...]:
        """One for all stages leaves out those that nobody survives."""
        deviations = np.array(_per_stage("weather.survival", given, self.stages, 1))
        if deviations.any() and len(self.years[0]) > 1:
            raise InputError(
                "weather.survival cannot go with yearly matrices, which vary survival themselves. "
                "Leave it out, or give one matrix."
            )
        means = self.mean_year[0].sum(axis=0)
        if not isinstance(given, Iterable):
            deviations *= means > 0
        for stage, mean, deviation in zip(self.stages, means, deviations, strict=True):
            if deviation and deviation >= (most := math.sqrt(max(mean * (1 - mean), 0))) - 1e-7:
                mend = f"one below {most:.3g}" if most > 1e-7 else "0"
                raise InputError(
                    f"weather.survival is {deviation:g} for '{stage}', whose survival is {mean:g}. "
                    f"No beta distribution has that deviation. Give this stage {mend}."
                )
        return tuple(deviations.tolist())


KEYS = tuple(field.name for field in fields(LifeCycle) if field.repr)


def stage_names(given: Any) -> tuple[str, ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"stages must be a list of names, such as [young, adult], not {given!r}.")
    names = tuple(map(str, given))
    if not 1 <= len(names) <= MAX_STAGES or not all(map(str.strip, names)):
        raise InputError(f"stages must hold from 1 to {MAX_STAGES} names, none of them empty.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"stages names '{name}' {count} times. Give each stage its own name.")
    return names


def stage_number(key: str, name: object, stages: Sequence[str]) -> int:
    if str(name) not in stages:
        raise InputError(f"{key}: There is no stage '{name}'. {suggest(name, stages)}")
    return stages.index(str(name))


def among_stages(key: str, given: Any, stages: Sequence[str]) -> tuple[str, ...]:
    """One name or several, in the order of the stages."""
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not listed:
        raise InputError(f"{key} is empty. Name a stage, or leave it out.")
    return tuple(stages[k] for k in sorted({stage_number(key, name, stages) for name in listed}))


def _per_stage(key: str, given: Any, stages: Sequence[str], most: float) -> tuple[float, ...]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (number(key, given, 0, most),) * len(stages)
    if isinstance(given, Mapping):
        named = {stage_number(key, name, stages): value for name, value in given.items()}
        given = [named[k] for k in sorted(named)]
    if len(given := list(given)) != len(stages):
        raise InputError(
            f"{key} has {len(given)} values for {len(stages)} stages. "
            "Give one for each, or one for all."
        )
    return tuple(number(f"{key} of '{s}'", v, 0, most) for s, v in zip(stages, given, strict=True))


def _matrices(key: str, given: Any, stages: Sequence[str]) -> Array:
    n = len(stages)
    try:
        M = np.asarray(given)
    except ValueError:
        M = np.asarray(None)
    if M.dtype.kind not in "iuf" or M.shape[-2:] != (n, n) or M.ndim > 3 or not M.size:
        raise InputError(
            f"{key} must be a {n} × {n} matrix of numbers, with a row and a column for each of the "
            f"stages, or a list of such matrices. For one stage, write [[0.6]]."
        )
    if M.ndim == 3 and len(M) > MAX_MATRICES:
        raise InputError(f"{key} has over {MAX_MATRICES} yearly matrices, the limit. Give fewer.")
    for *_, to, source in (places := np.argwhere(~((M >= 0) & (M <= MAX_FECUNDITY)))):
        raise InputError(
            f"{key} from '{stages[source]}' to '{stages[to]}' is {M[tuple(places[0])]:g}. "
            f"Give a number from 0 to {1 if key == 'survival' else MAX_FECUNDITY:g}."
        )
    return M.astype(float) + 0.0


def _at_most_one(U: Array, stages: Sequence[str]) -> Array:
    sums = U.sum(axis=-2, keepdims=True)
    for *year, _, stage in (places := np.argwhere(sums > 1 + ROUNDING)):
        where = f" in matrix {year[0] + 1}" if year else ""
        turned = U.sum(axis=-1).max() <= 1 + ROUNDING
        raise InputError(
            f"survival of '{stages[stage]}'{where} is {sums[tuple(places[0])]:.4g}, the sum of its "
            "column. Lower it to 1 or less, and put the young under fecundity."
            + " The matrix looks transposed: write it as [to][from]."
            * bool(turned)
        )
    return U / np.where(sums > 1 + 1e-12, sums, 1)


def _frozen(M: Array) -> Any:
    return tuple(M.tolist()) if M.ndim == 1 else tuple(map(_frozen, M))
