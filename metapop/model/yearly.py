"""The process of a life cycle, which goes from one yearly census to the next."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from metapop.errors import InputError, LimitError
from metapop.model import projection, timeline
from metapop.model.entries import MAX_NUMBER
from metapop.model.landscape import Landscape
from metapop.model.life_cycle import CROWDING, LifeCycle
from metapop.model.links import Array
from metapop.model.process import UNCERTAIN, Process
from metapop.model.rate_law import yearly_fertility
from metapop.model.rates import Rates
from metapop.model.timeline import Habitat, Schedule

FEATURE = "a LifeCycle"
SPAN, SPANS = 50, 20  # years over which the mean field is averaged, and how often at most


@dataclass(frozen=True, slots=True)
class YearlyProcess(Process):
    """Its numbers are n[..., i, s], for the stage s in patch i."""

    species: LifeCycle  # type: ignore[assignment]
    start: str | tuple[tuple[int, ...], ...] = "established"  # type: ignore[assignment]
    habitat: Habitat | None = None
    schedule: Schedule = ()
    places: str = field(init=False)  # names the positions, if the weather depends on them
    step: ClassVar[int] = 1

    def __post_init__(self) -> None:
        places = self.landscape.places if self.species.weather.range else np.zeros(0)
        if places is None:
            raise InputError(
                "weather.range needs the patches' positions. Give the landscape coordinates, or "
                "leave range out and set shared."
            )
        object.__setattr__(self, "places", hashlib.sha256(places.tobytes()).hexdigest()[:24])

    @property
    def features(self) -> frozenset[str]:
        """A method that models a life cycle at all models all of it."""
        return frozenset([FEATURE, *[UNCERTAIN] * bool(self.uncertain)])

    @property
    def identity(self) -> tuple[Any, ...]:
        own = self.species, self.start, self.threshold, self.habitat, self.schedule, self.places
        return self.landscape.digest, self.K, self.mu, *own, *filter(None, [self.uncertain])

    @property
    def rates(self) -> Rates:
        raise LimitError(f"It cannot model {FEATURE}.")

    @property
    def settled(self) -> Array:
        """Where mean years lead from full patches, in the habitat of year 0. Zero if to nobody."""
        habitat = self.habitat and Habitat((0,), (tuple(self.habitat.at(0).tolist()),))
        return _settled(
            YearlyProcess(self.landscape, self.K, self.mu, self.species, habitat=habitat)
        )

    @property
    def initial(self) -> np.ndarray:
        if isinstance(self.start, tuple):
            return np.array(self.start, np.int64)
        counted = self.species.is_counted
        if self.start == "established" and (n := self.settled).any():
            return _rounded(n, counted)
        capacity = self.capacity(0)
        return spread(np.rint(np.round(capacity, 9)).clip(capacity > 0), self.species)

    @property
    def pace(self) -> float:
        return 1.0

    @property
    def fast_end(self) -> str:
        """At μ = ∞, all who can leave do so every year."""
        return "known"

    @property
    def last_release(self) -> int:
        """Before this year it cannot count as extinct."""
        return max((e.years[-1] for e in self.schedule if e.kind == "release"), default=0)

    @property
    def last_change(self) -> int:
        """All later years have the same rules."""
        habitat = self.habitat.years[-1] if self.habitat else 0
        return max([habitat, *(entry.years[-1] for entry in self.schedule)])

    @property
    def leaving(self) -> Array:
        """[i, s]: the chance to set out in a year."""
        ways: Array = np.outer(self.landscape.links.leaving(), self.species.moves)
        return np.sign(ways) if self.mu == math.inf else -np.expm1(-self.mu * ways)

    @property
    def quality(self) -> Array:
        return np.full(self.n_patches, self.species.quality, float)

    @property
    def regulation(self) -> Array:
        """R, by which a full patch has fewer births than an empty one."""
        if self.species.crowding == "ceiling":
            return np.ones(self.n_patches)
        return np.maximum(1, self.quality * self.species.R0)

    def capacity(self, year: float) -> Array:
        return self.landscape.kappa * self.K * (self.habitat.at(year) if self.habitat else 1)

    def fertility(self, n: Array, capacity: Array) -> Array:
        """[..., i]: the factor of crowding and of the lack of mates on births."""
        kind, allee = CROWDING.index(self.species.crowding), self.species.allee
        with np.errstate(over="ignore"):
            return yearly_fertility(self.counted(n), capacity, self.regulation, kind, allee)

    def heading(self) -> sparse.csr_array:
        """[i, j]: the chance that one who leaves i arrives in j."""
        links = self.landscape.links
        share = links.weight / links.leaving()[links.source] * (1 - self.species.transit_loss)
        return sparse.csr_array((share, links.target, links.first), shape=(links.n, links.n))

    def counted(self, numbers: np.ndarray) -> np.ndarray:
        return numbers @ self.species.is_counted.astype(numbers.dtype)

    def starts_extinct(self, numbers: np.ndarray) -> bool:
        left = (self.counted(numbers) if self.threshold else numbers).sum(dtype=float)
        return bool(left <= self.threshold and not self.last_release)

    def finite(self) -> "YearlyProcess":
        return self

    def require_an_end(self) -> None:
        self._require_a_start()

    def within(self, landscape: Landscape, kept: list[int], start: Any) -> Process:
        habitat = self.habitat and self.habitat.among(kept)
        fewer = replace(self, habitat=habitat, schedule=timeline.among(self.schedule, kept))
        return Process.within(fewer, landscape, kept, start)


def spread(counted: Array, cycle: LifeCycle) -> np.ndarray:
    """n[i, s], with so many counted individuals in each patch, in the stable stage distribution."""
    return _rounded(np.outer(counted, _for_each_counted(cycle)), cycle.is_counted)


@lru_cache(maxsize=16)
def _for_each_counted(cycle: LifeCycle) -> Array:
    """If the stable distribution has nobody in the counted stages, it is that of these alone."""
    shares, counted = cycle.stable_stages, cycle.is_counted
    if shares @ counted < 1e-12:
        shares = (
            projection.dominant(np.add(*cycle.mean_year) * np.outer(counted, counted))[1] * counted
        )
    return shares / (shares @ counted)


def _rounded(n: Array, counted: np.ndarray) -> np.ndarray:
    """Running sums are rounded, which keeps the counted total."""
    n = n * np.minimum(1, MAX_NUMBER / np.maximum(n.max(axis=1, keepdims=True), 1))
    whole, running = np.rint(n), np.rint(np.round(np.cumsum(n[:, counted], axis=1), 9))
    whole[:, counted] = np.diff(running, axis=1, prepend=0)
    return whole.astype(np.int64)


@lru_cache(maxsize=256)
def _settled(process: YearlyProcess) -> Array:
    """It is averaged over the years, since crowding may make it cycle."""
    cycle, capacity, leaving = process.species, process.capacity(0), process.leaving
    (U, F), quality, arriving = cycle.mean_year, process.quality, process.heading().T
    n = np.outer(capacity, _for_each_counted(cycle))
    means = [n]
    while len(means) <= SPANS and 1e-6 * means[0].sum() < n.sum() < 1e18:
        means.append(np.zeros_like(n))
        for _ in range(SPAN):
            n = n @ U.T + (quality * process.fertility(n, capacity))[:, None] * (n @ F.T)
            n = (n * (1 - leaving) + arriving @ (n * leaving)).clip(max=1e30)
            if cycle.crowding == "ceiling":
                kept = capacity / np.maximum(process.counted(n), capacity + 1e-300)
                n[:, cycle.is_counted] *= kept[:, None]
            means[-1] += n / SPAN
        if np.allclose(means[-1], means[-2], rtol=1e-4, atol=1e-9 * n.max()):
            return means[-1]
    totals = np.array([mean.sum() for mean in means[-6:]])
    falling = np.all(totals[1:] < 0.999 * totals[:-1]) or n.sum() <= 1e-6 * means[0].sum()
    return 0 * n if falling or n.sum() >= 1e18 else np.mean(means[-5:], axis=0)
