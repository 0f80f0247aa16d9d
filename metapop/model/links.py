"""The links of a network, held sparse, and what follows from their pattern alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

DENSE_UP_TO = 150  # patches, below which a dense solve beats a sparse one


@dataclass(frozen=True, eq=False)
class Links:
    """Link k leads from patch source[k] to target[k]. They are sorted by source, then target."""

    n: int
    source: np.ndarray
    target: np.ndarray
    weight: Array

    @classmethod
    def of(cls, n: int, source: np.ndarray, target: np.ndarray, weight: Array | float) -> "Links":
        """From links in any order. Repeats count once; loops and zero weights are left out."""
        weight = np.broadcast_to(np.asarray(weight, float), source.shape)
        kept = np.flatnonzero((source != target) & (weight != 0))
        key = source[kept].astype(np.int64) * n + target[kept]
        if np.any(key[1:] <= key[:-1]):
            kept = kept[np.unique(key, return_index=True)[1]]
        return cls(n, source[kept].astype(np.int32), target[kept].astype(np.int32), weight[kept])

    @classmethod
    def from_matrix(cls, M: Array) -> "Links":
        i, j = np.nonzero(M)
        return cls.of(len(M), i, j, M[i, j])

    def matrix(self) -> Array:
        M = np.zeros((self.n, self.n))
        M[self.source, self.target] = self.weight
        return M

    def times(self, factor: Array | float) -> "Links":
        return Links.of(self.n, self.source, self.target, self.weight * factor)

    @cached_property
    def symmetric(self) -> bool:
        back = np.argsort(self.target, kind="stable")
        pairs = ((self.source, self.target), (self.target, self.source), (self.weight,) * 2)
        return all(np.array_equal(a, b[back]) for a, b in pairs)

    @cached_property
    def first(self) -> np.ndarray:
        """The links first[i]:first[i + 1] lead from patch i."""
        return np.searchsorted(self.source, np.arange(self.n + 1))

    def among(self, patches: np.ndarray) -> "Links":
        """The links that join these patches, which are numbered anew."""
        return self.parted(patches)[0]

    def parted(self, patches: np.ndarray) -> tuple["Links", Array]:
        """`among`, and the weight that leads from each of the patches to all others."""
        number, counts = np.full(self.n, -1), np.diff(self.first)[patches]
        number[patches] = np.arange(len(patches))
        i = np.repeat(number[patches], counts)
        own = np.arange(len(i)) + (self.first[patches] - np.cumsum(counts) + counts)[i]
        j, weight = number[self.target[own]], self.weight[own]
        outward = np.bincount(i, weight * (j < 0), len(patches)).astype(float)
        return Links.of(len(patches), i, j, weight * (j >= 0)), outward

    def leaving(self) -> Array:
        """Σ_j weight_ij."""
        return np.bincount(self.source, self.weight, self.n).astype(float)

    def arriving(self, x: Array) -> Array:
        """Σ_i x_i·weight_ij."""
        return np.bincount(self.target, x[self.source] * self.weight, self.n).astype(float)

    def groups(self, strong: bool = False) -> list[np.ndarray]:
        """The patches of each connected group, the largest group first.

        In a `strong` one, every patch can be reached from every other along the links' direction.
        """
        from scipy.sparse import csgraph, csr_array

        graph = csr_array(
            (np.ones(len(self.source), bool), (self.source, self.target)), shape=(self.n,) * 2
        )
        label = csgraph.connected_components(graph, connection="strong" if strong else "weak")[1]
        found = np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1])
        return sorted(found, key=lambda group: (-len(group), group[0]))

    def balance(self, loss: Array, supply: Array, held: np.ndarray) -> Array:
        """The x for which loss·x − arriving(x) = supply, but x = supply in the patches `held`."""
        weight, diagonal = self.weight * ~held[self.target], np.where(held, 1, loss)
        if self.n <= DENSE_UP_TO or len(weight) > self.n**2 / 10:
            system = np.diag(diagonal)
            system[self.target, self.source] = -weight
            return np.linalg.solve(system, supply)
        from scipy.sparse import csc_array, diags_array
        from scipy.sparse.linalg import spsolve

        inward = csc_array((weight, (self.target, self.source)), shape=(self.n,) * 2)
        return spsolve(diags_array(diagonal, format="csc") - inward, supply)
