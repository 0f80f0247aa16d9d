"""One value that names a whole stochastic process. Every cache and result key is built from it."""

import math
from contextlib import suppress
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import LimitError
from metapop.model import events, meanfield
from metapop.model.entries import MAX_NUMBER
from metapop.model.landscape import Landscape
from metapop.model.links import Array
from metapop.model.rates import Rates
from metapop.model.species import PAPER, Species

if TYPE_CHECKING:
    from metapop.model.draws import Draws

UNCERTAIN = "uncertain numbers"
K_RANGE = (1e-3, 1e15)
MAX_MU = 1e15
STARTS = ("established", "full")
ONE_PATCH = Landscape([1])


@dataclass(frozen=True, slots=True)
class Process:
    """A species on a landscape, from `start` until its total is `threshold` or less.

    This one runs in continuous time. `YearlyProcess` goes from census to census, a `step` apart.
    """

    landscape: Landscape
    K: float
    mu: float
    species: Species = PAPER
    start: str | tuple[int, ...] = "established"
    threshold: int = 0
    uncertain: "Draws | None" = field(default=None, kw_only=True)
    step: ClassVar[int] = 0

    @property
    def n_patches(self) -> int:
        return self.landscape.n_patches

    @property
    def features(self) -> frozenset[str]:
        """The ways in which it departs from the paper's. A method lists those that it can model."""
        own = {UNCERTAIN if key == "uncertain" else key for key in self._changes()} - {"species"}
        return events.features(self.species) | own | self.landscape.features

    @property
    def identity(self) -> tuple[Any, ...]:
        """All that its results depend on, in values whose `repr` is exact."""
        return self.landscape.digest, self.K, self.mu, *self._changes().items()

    @property
    def rates(self) -> Rates:
        """For a finite μ."""
        return _rates(self)

    @property
    def settled(self) -> Array:
        """The fixed point of the rate equations, in individuals."""
        scale = 1.0 if self.species.allee else self.K  # it is otherwise in proportion to K
        return scale * _settled(Process(self.landscape, self.K / scale, self.mu, self.species))

    @property
    def initial(self) -> np.ndarray:
        """The number in each patch at time 0."""
        if isinstance(self.start, tuple):
            return np.array(self.start, np.int64)
        n = self.landscape.kappa * self.K
        if self.start == "established" and (settled := self.settled).any():
            n = settled
        # Rounding first keeps the last bits from deciding a tie such as 12.5.
        return np.rint(np.round(n, 9)).clip(1, MAX_NUMBER).astype(np.int64)

    @property
    def poor_start(self) -> bool:
        """Whether it starts with under half of the established total."""
        return bool(self.initial.sum() < self.settled.sum() / 2)

    @property
    def pace(self) -> float:
        """The rate at which the slowest patch turns over, which is 1 for the paper's species."""
        turnover = np.atleast_1d(np.maximum(self.species.birth, self.species.death))
        return float(turnover[turnover > 0].min()) if turnover.any() else 1.0

    @property
    def independent(self) -> bool:
        """Whether there are several patches, each with a fate of its own."""
        shared = self.threshold or "all" in self.species.scopes
        return self.mu == 0 and self.n_patches > 1 and not shared

    @property
    def fast_end(self) -> str:
        """What μ = ∞ is: "known" as one pooled patch, "fatal" to all migrants, or "unknown"."""
        if self.species.transit_loss and len(self.landscape.links.weight):
            return "fatal"
        with suppress(LimitError):
            replace(self, mu=math.inf).finite()
            return "known"
        return "unknown"

    @property
    def last_release(self) -> int:
        return 0

    def at_census(self, times: ArrayLike) -> Array:
        """The last moments, up to these times, at which the population is seen."""
        return np.floor(times) if self.step else np.asarray(times)

    def counted(self, numbers: np.ndarray) -> np.ndarray:
        """[..., i]: those in patch i that the threshold and the capacity refer to."""
        return numbers

    def starts_extinct(self, numbers: np.ndarray) -> bool:
        """From these numbers, of any of its patches."""
        return bool(numbers.sum() <= self.threshold)

    def within(self, landscape: Landscape, kept: list[int], start: Any) -> "Process":
        """On a landscape of some of its patches. A `start` by numbers lists all the old ones."""
        start = start if isinstance(start, str) else as_start(np.array(start)[kept])
        own = self.species.per_patch.items()
        rates: dict[str, Any] = {key: tuple(rate[i] for i in kept) for key, rate in own}
        species = replace(self.species, **rates) if rates else self.species
        return replace(self, landscape=landscape, species=species, start=start)

    def lone_patches(self) -> dict["Process", int]:
        """At μ = 0, each kind of inhabited patch as a process, and how many there are of it."""
        capacities, start = self.landscape.kappa * self.K, self.initial
        patches = np.column_stack([capacities, start, *self.species.per_patch.values()])
        kinds, copies = np.unique(patches[start > 0], axis=0, return_counts=True)
        found = dict[Process, int]()
        for (capacity, n, *rates), count in zip(kinds.tolist(), copies.tolist(), strict=True):
            found[Process(ONE_PATCH, capacity, 0.0, _with(self.species, *rates), (int(n),))] = count
        return found

    def finite(self) -> "Process":
        """The same process at a finite μ. At μ = ∞ that is one pooled patch, if there is one."""
        if self.mu and not len(self.landscape.links.weight):
            return replace(self, mu=0.0)
        if self.mu < math.inf:
            return self
        if self.uncertain:
            raise LimitError("At mu = inf it takes no uncertain numbers. Give a large finite mu.")
        species, capacity = _pooled(self.landscape, self.species)
        total = (int(self.initial.sum()),)
        return Process(ONE_PATCH, capacity * self.K, 0.0, species, total, self.threshold)

    def require_an_end(self) -> None:
        """Refuse a population that is extinct from the start, or that never can be."""
        self._require_a_start()
        if self.species == PAPER or self.species.catastrophes:
            return
        rates = self.rates
        if rates.mortal.all():
            return
        groups = rates.hops.groups(strong=True)
        havens = sum(not rates.within(group).mortal.any() for group in groups)
        if havens > (self.threshold if self.species.crowding == "deaths" else 0):
            raise LimitError(
                f"With crowding: {self.species.crowding} and no deaths, the last individuals never "
                "die, so T is infinite. Give death a rate above 0."
            )

    def _require_a_start(self) -> None:
        if (self.threshold or self.step) and self.starts_extinct(self.initial):
            raise LimitError(
                f"The population starts at {self.counted(self.initial).sum()}, so it is already at "
                f"or below threshold = {self.threshold}. Lower threshold, or change start or K."
            )

    def _changes(self) -> dict[str, Any]:
        values = ((name, getattr(self, name)) for name in _DEFAULTS)
        return {name: value for name, value in values if value != _DEFAULTS[name]}


_DEFAULTS = {field.name: field.default for field in fields(Process) if field.default is not MISSING}


def as_start(numbers: np.ndarray) -> Any:
    return tuple(numbers.tolist()) if numbers.ndim == 1 else tuple(map(as_start, numbers))


@lru_cache(maxsize=4)
def _rates(process: Process) -> Rates:
    return Rates.of(process.landscape, process.K, process.mu, process.species)


@lru_cache(maxsize=4096)
def _settled(process: Process) -> Array:
    if not len(process.landscape.links.weight) or process.mu < math.inf:
        return meanfield.fixed_point(process.finite().rates)
    species, kappa = _pooled(process.landscape, process.species)
    total = meanfield.fixed_point(Rates.of(ONE_PATCH, kappa * process.K, 0, species))
    return total * meanfield.mixed_shares(process.landscape)


@lru_cache(maxsize=256)
def _with(species: Species, *rates: Any) -> Species:
    """With these in place of the rates that it has for each patch."""
    return replace(species, **dict(zip(species.per_patch, rates, strict=True)))


@lru_cache(maxsize=32)
def _pooled(landscape: Landscape, species: Species) -> tuple[Species, float]:
    """The species and the κ of the one patch that very fast migration makes of them all.

    Each individual is then in patch i with the chance π_i, independently of the others. Rates per
    individual average over π, and rates per pair over π². No other kind of rate stays of its kind.
    """
    if species.transit_loss:
        raise LimitError("At mu = inf, transit_loss kills everyone at once. Give a finite mu.")
    pairwise = species.crowding in ("pairs", "deaths") and not species.allee
    if pairwise and "patch" not in species.scopes and landscape.strongly_connected:
        share = meanfield.mixed_shares(landscape)
        pooled = _with(species, *(float(share @ rate) for rate in species.per_patch.values()))
        apart, one = Rates.of(landscape, 1, 0, species), Rates.of(ONE_PATCH, 1, 0, pooled)
        if one.crowding[0] > 0:
            kappa = float(one.crowding[0] / (share**2 @ apart.crowding))
            # One capacity must serve for both kinds of death by crowding.
            if math.isclose(one.merged(-2)[1, 0] / kappa, share**2 @ apart.merged(-2)[1]):
                return pooled, kappa
    raise LimitError("At mu = inf these patches do not act as one. Give a large finite mu.")
