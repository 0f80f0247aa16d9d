"""A species: how its individuals are born and die, and the bad luck that they share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from metapop.errors import InputError, choice, number, suggest
from metapop.model.entries import (
    MAX_RATE,
    Entries,
    PerPatch,
    entries,
    entry,
    per_patch,
    require_single,
    single,
)
from metapop.model.uncertain import Number, Template

CROWDING = ("pairs", "deaths", "births", "ceiling")
PER_PATCH = ("birth", "death")
LABELS = ("time_unit", "generation_time")  # they change what is said, and no rate


@dataclass(frozen=True)
class Catastrophe:
    """At `rate`, each individual survives with the chance `survival`."""

    rate: float
    survival: float
    scope: str = "patch"


@dataclass(frozen=True)
class BadYears:
    """Spells of mean `length`, for the `share` of the time, that multiply births and deaths."""

    share: float
    length: float = 1.0
    birth: float = 1.0
    death: float = 1.0
    scope: str = "all"

    @property
    def begins(self) -> float:
        return self.share / ((1 - self.share) * self.length)

    @property
    def ends(self) -> float:
        return 1 / self.length


@dataclass(frozen=True)
class LogGrowth:
    """The mean and variance of ln(n′/n) over one unit of time, in an uncrowded large population."""

    mean: float
    variance: float
    share: float = 0.5
    length: float = 0.2
    scope: str = "all"

    def rates(self, death: float) -> tuple[float, BadYears]:
        """The birth rate and the bad spells that give this mean and variance.

        The growth rate flips between two values a gap apart, and forgets its past in the time τ.
        Bad spells take the gap from births first, and only then add deaths.
        """
        if not self.share:
            raise InputError("log_growth.share must be above 0. For no noise, set variance to 0.")
        tau = (1 - self.share) * self.length
        per_gap = 2 * self.share * (1 - self.share) * tau * (1 + tau * math.expm1(-1 / tau))
        gap = math.sqrt(self.variance / per_gap) if self.variance else 0.0
        birth = death + self.mean + self.share * gap
        if birth <= 0 or death == 0:
            raise InputError(
                "log_growth needs a death rate above 0 and above −mean, to derive the birth rate "
                "from. Set death to −ln of the yearly survival."
            )
        fewer, more = max(1 - gap / birth, 0), 1 + max(gap - birth, 0) / death
        return birth, BadYears(self.share, self.length, fewer, more, self.scope)


@dataclass(frozen=True, init=False)
class Species:
    """The rates of a species, per `time_unit`. `Species()` is the paper's. See docs/species.md.

    Any number may be uncertain: see docs/uncertainty.md. Its attribute then holds the median.

    Parameters
    ----------
    birth, death
        Per individual in an uncrowded patch: one number, or one for each patch. 1 and 0 by default.
    crowding
        What holds a patch at its capacity: "pairs" die, there are more "deaths" or fewer "births",
        or births stop at a "ceiling".
    allee
        The number of individuals at which the lack of mates halves the birth rate.
    transit_loss
        The share of migrants that die on the way.
    catastrophes
        One entry or a list, such as {"rate": 0.05, "survival": 0.2, "scope": "patch"}.
    bad_years
        Likewise, such as {"share": 0.2, "length": 1, "birth": 0.5, "death": 2, "scope": "all"}.
    log_growth
        In place of `birth`, the mean and variance of yearly log growth, such as
        {"mean": 0.05, "variance": 0.04}. It becomes `birth` and an entry of `bad_years`.
    time_unit, generation_time
        The name of the unit, and the mean age of parents in it. With "year", risks are also put
        in the terms of the IUCN's criterion E, which counts generations.
    """

    birth: PerPatch
    death: PerPatch
    crowding: str
    allee: float
    transit_loss: float
    catastrophes: tuple[Catastrophe, ...]
    bad_years: tuple[BadYears, ...]
    time_unit: str
    generation_time: float | None
    uncertain: Template | None = field(default=None, repr=False)

    def __init__(
        self,
        birth: Any = None,
        death: Any = 0,
        crowding: str = "pairs",
        *,
        allee: Number = 0,
        transit_loss: Number = 0,
        catastrophes: Entries = None,
        bad_years: Entries = None,
        log_growth: Mapping[str, Any] | None = None,
        time_unit: str = "generation",
        generation_time: float | None = None,
        **unknown: Any,
    ) -> None:
        given = {key: value for key, value in locals().items() if key in KEYS} | unknown
        if template := Template.of(Species, given):
            vars(self).update(vars(template.typical), uncertain=template)
            return
        for key in unknown.keys() - {"uncertain"}:
            raise InputError(f"A species has no key '{key}'. {suggest(key, KEYS)}")
        d, spells = per_patch("death", death), entries("bad_years", BadYears, bad_years)
        if log_growth is not None:
            if birth is not None:
                raise InputError("log_growth sets birth. Leave birth out.")
            require_single("log_growth", log_growth)
            if isinstance(d, tuple):
                raise InputError("log_growth cannot go with a death rate per patch. Give birth.")
            birth, spell = entry("log_growth", LogGrowth, log_growth).rates(d)
            spells.append(spell)
        strikes = entries("catastrophes", Catastrophe, catastrophes)
        if generation_time is not None:
            generation_time = number("generation_time", generation_time, 1 / MAX_RATE, MAX_RATE)
        # Entries without effect are dropped, so that an axis may start from none.
        vars(self).update(
            birth=per_patch("birth", 1 if birth is None else birth),
            death=d,
            crowding=choice("crowding", crowding, CROWDING),
            allee=single("allee", allee, 0, 1e15),
            transit_loss=single("transit_loss", transit_loss, 0, 1),
            catastrophes=tuple(c for c in strikes if c.rate and c.survival < 1),
            bad_years=tuple(s for s in spells if s.share and (s.birth, s.death) != (1, 1)),
            time_unit=_unit(time_unit),
            generation_time=generation_time,
        )
        self._require_a_bound()

    @cached_property
    def features(self) -> frozenset[str]:
        """The ways in which it departs from the paper's. A method lists those that it can model."""
        keys = (field.name for field in fields(self))
        changed = (key for key in keys if getattr(self, key) != getattr(PAPER, key))
        return frozenset(
            f"crowding: {self.crowding}" if key == "crowding" else key
            for key in changed
            if key not in LABELS
        )

    @property
    def per_patch(self) -> dict[str, tuple[float, ...]]:
        """The rates that are given for each patch."""
        rates = {key: getattr(self, key) for key in PER_PATCH}
        return {key: rate for key, rate in rates.items() if isinstance(rate, tuple)}

    @property
    def scopes(self) -> set[str]:
        """Those of its catastrophes and bad years. Empty if it has neither."""
        return {c.scope for c in self.catastrophes} | {s.scope for s in self.bad_years}

    def _require_a_bound(self) -> None:
        b, d = np.atleast_1d(self.birth, self.death)
        if len(b) != len(d) and 1 not in (len(b), len(d)):
            raise InputError(f"birth has {len(b)} values and death {len(d)}. Give one per patch.")
        # Crowding is in proportion to b − d, so nothing else holds a patch that has none.
        most = math.prod(max(spell.birth, 1) for spell in self.bad_years)
        least = math.prod(min(spell.death, 1) for spell in self.bad_years)
        for i in np.flatnonzero((b <= d) & (most * b >= least * d) & (self.crowding != "ceiling")):
            where = f" in patch {i + 1}" * (max(len(b), len(d)) > 1)
            cause = "equals death" if (b == d)[i] else "overtakes death only during bad_years"
            raise InputError(
                f"birth {cause}{where}, so no crowding would limit the population. "
                "Set crowding to 'ceiling', or change one of the two."
            )


KEYS = (*(field.name for field in fields(Species) if field.repr), "log_growth")


def _unit(name: object) -> str:
    word = name.strip().lower() if isinstance(name, str) else ""
    if not (word.isalpha() and len(word) <= 30):
        raise InputError(f"time_unit must be one word, such as year, not {name!r}.")
    return "year" if word in ("y", "yr", "yrs") else word.removesuffix("s") or word


PAPER = Species()
