"""The rate of every event in good weather. Solvers read them here, and never from a species."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from metapop.model.landscape import Landscape
from metapop.model.links import Array, Links
from metapop.model.species import Species

# Finest near zero, where the last individuals are the hardest to lose.
_STEPS = np.concatenate([[0], np.geomspace(1e-9, 0.02, 40), np.linspace(0.04, 1, 49)])[:, None]


@dataclass(frozen=True, eq=False)
class Rates:
    """Each array has one entry per patch, and the methods take numbers n with patches last.

    Bad years multiply `births` and `death`. `hops` are the rates at which one individual arrives
    elsewhere, and `lost` is the rate at which it leaves and never arrives.
    """

    capacity: Array
    birth: Array
    death: Array
    lost: Array
    fewer_births: Array
    more_deaths: Array
    pairs: Array
    ceiling: Array
    allee: float
    hops: Links

    @classmethod
    def of(cls, landscape: Landscape, K: float, mu: float, species: Species) -> "Rates":
        kappa, zero = landscape.kappa, np.zeros(landscape.n_patches)
        b, d, loss = zero + species.birth, zero + species.death, species.transit_loss
        crowding = {species.crowding: np.maximum(b - d, 0) / kappa / K}
        return cls(
            capacity=kappa * K,
            birth=b,
            death=d,
            lost=mu * loss * landscape.links.leaving() if loss else zero,
            fewer_births=crowding.get("births", zero),
            more_deaths=crowding.get("deaths", zero),
            pairs=crowding.get("pairs", zero),
            # Trimmed, so that 0.7 × 10 is a ceiling of 7 and not just above it.
            ceiling=kappa * K * (1 - 1e-13) if "ceiling" in crowding else zero + np.inf,
            allee=species.allee,
            hops=landscape.links.times(mu * (1 - loss)),
        )

    def births(self, n: Array) -> Array:
        mated = n / (n + self.allee) if self.allee else 1
        return n * np.maximum(self.birth - self.fewer_births * n, 0) * mated * (n < self.ceiling)

    def other_deaths(self, n: Array) -> Array:
        """Single deaths that the weather does not change."""
        return n * (self.lost + self.more_deaths * (n - 1))

    def pair_deaths(self, n: Array) -> Array:
        return n * (n - 1) * self.pairs / 2

    @cached_property
    def leaving(self) -> Array:
        return self.hops.leaving()

    @cached_property
    def mortal(self) -> np.ndarray:
        """Whether the last individual in a patch can die there."""
        return self.death + self.lost + self.pairs > 0

    def within(self, patches: np.ndarray) -> "Rates":
        """These patches on their own. Whoever leaves for another patch is lost."""
        own, (hops, outward) = self.repeated(patches), self.hops.parted(patches)
        return replace(own, lost=own.lost + outward, hops=hops)

    def repeated(self, patches: np.ndarray) -> "Rates":
        """The local rates of these patches, in this order. `hops` no longer fits them."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        own: dict[str, Any] = {
            k: v[patches] for k, v in values.items() if isinstance(v, np.ndarray)
        }
        return replace(self, **own)

    def steepness(self, n: Array, inflow: Array | float = 0, outflow: Array | float = 0) -> Array:
        """ln of how much less likely n + 1 individuals are than n, in a large lone patch.

        This is the momentum p at which its Hamiltonian vanishes. `outflow` is per individual.
        """
        up = np.maximum(self.births(n) + inflow, 1e-300)
        pair = n * n * self.pairs / 2
        down = n * (self.death + self.lost + outflow + self.more_deaths * n) + pair
        return np.log(np.maximum(down + np.sqrt(down**2 + 4 * up * pair), 1e-300)) - np.log(2 * up)

    def barrier(self, floor: float = 0, outflow: Array | float = 0) -> tuple[Array, Array]:
        """Steps [k, i] from `floor` up to each capacity: width, and −ln chance per individual.

        The sum of their products is about ln T of the lone patch.
        """
        edges = floor + np.maximum(self.capacity - floor, 0) * _STEPS
        n = np.maximum((edges[1:] + edges[:-1]) / 2, 0.5)
        return np.diff(edges, axis=0), np.maximum(-self.steepness(n, 0, outflow), 0)
