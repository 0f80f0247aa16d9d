"""A landscape: patches with relative capacities κ, and symmetric links M between them."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metapop.errors import InputError, some
from metapop.model import networks

Array = NDArray[np.float64]

MAX_PATCHES = 10_000
KAPPA_RANGE = (1e-12, 1e12)
MAX_WEIGHT = 1e12


class Landscape:
    """A connected network of habitat patches. It cannot be changed once it is made.

    Parameters
    ----------
    kappa
        Relative carrying capacities: patch i holds about κ_i·K individuals. A single number k
        means the two patches [1, k]; one patch is [1].
    network
        "chain", "ring", "star", "complete", "grid" (or "grid 2x5"), a symmetric matrix M, or a
        random network such as {"random": "erdos_renyi", "p": 0.3, "seed": 1}. An individual moves
        from i to j at the rate μ·M_ij. The diagonal of M has no effect and is set to zero.
    names
        One name per patch; by default "1", "2", and so on.
    positions
        One (x, y) per patch, used only to draw maps.
    """

    def __init__(
        self,
        kappa: ArrayLike,
        network: str | Mapping[str, Any] | ArrayLike = "chain",
        *,
        names: Sequence[str] | None = None,
        positions: ArrayLike | None = None,
    ) -> None:
        self.kappa = _capacities(kappa)
        n = len(self.kappa)
        self.names = _names(names, n)
        if isinstance(network, str):
            self.network, M = network, networks.named(network, n)
        elif isinstance(network, Mapping):
            self.network, M = networks.random(network, n)
        else:
            self.network, M = "matrix", _matrix(network, self.names)
        self.M = M
        self.positions = None if positions is None else _numbers("positions", positions)
        if self.positions is not None and self.positions.shape != (n, 2):
            raise InputError(f"positions must hold one (x, y) for each of the {n} patches.")
        require_connected(M, self.names, "Add links between them, or study each group alone.")
        self.kappa.flags.writeable = self.M.flags.writeable = False

    @property
    def n_patches(self) -> int:
        return len(self.kappa)

    @cached_property
    def _digest(self) -> str:
        """Identifies the physics: κ and M, but not the names."""
        digest = hashlib.sha256(self.kappa.tobytes())
        digest.update(np.ascontiguousarray(self.M).data)
        return digest.hexdigest()[:24]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Landscape):
            return NotImplemented
        return (self._digest, self.names) == (other._digest, other.names)

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        kappa = some([f"{k:g}" for k in self.kappa])
        return f"Landscape(kappa=[{kappa}], network={self.network!r})"


def require_connected(M: Array, names: Sequence[str], mend: str) -> None:
    found = networks.groups(M)
    if len(found) > 1:
        sizes = some([str(len(group)) for group in found], 10)
        members = "; ".join(f"[{some([names[i] for i in group])}]" for group in found[:10])
        raise InputError(
            f"The network is not connected: it falls into {len(found)} groups, "
            f"of {sizes} patches: {members}. {mend}"
        )


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "USc" or (array.dtype.kind == "b" and array.ndim < 2):
            raise TypeError
        return array.astype(float) + 0.0
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers only, in rows of equal length.") from None


def _capacities(values: ArrayLike) -> Array:
    kappa = _numbers("kappa", values)
    if kappa.ndim == 0:
        kappa = np.array([1.0, kappa])
    if kappa.ndim != 1 or not 1 <= len(kappa) <= MAX_PATCHES:
        raise InputError(f"kappa must be a number, or a flat list of 1 to {MAX_PATCHES} numbers.")
    low, high = KAPPA_RANGE
    for i in np.flatnonzero(~((kappa >= low) & (kappa <= high))):
        raise InputError(
            f"kappa of patch {i + 1} is {kappa[i]:g}. "
            f"Give every patch a positive capacity, from {low:g} to {high:g}."
        )
    return kappa


def _names(given: Sequence[str] | None, n: int) -> tuple[str, ...]:
    names = tuple(map(str, range(1, n + 1) if given is None else given))
    if len(names) != n:
        raise InputError(f"There are {len(names)} names for {n} patches. Give one for each.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} patches are named '{name}'. Give each its own name.")
    return names


def _matrix(values: ArrayLike, names: Sequence[str]) -> Array:
    M, n = _numbers("The network matrix", values), len(names)
    if M.shape != (n, n):
        raise InputError(
            f"kappa lists {n} patches, but the network matrix has the shape {M.shape}. "
            f"Give a {n} × {n} matrix, or one kappa for each of its rows."
        )

    def entry(i: int, j: int) -> str:
        return f"M[{i}][{j}] = {M[i, j]:.12g} (from patch {names[i]} to patch {names[j]})"

    for i, j in np.argwhere(~((M >= 0) & (M <= MAX_WEIGHT)))[:1]:
        raise InputError(f"{entry(i, j)}. Give every link a weight from 0 to {MAX_WEIGHT:g}.")
    for i, j in np.argwhere(abs(M - M.T) > 1e-9 * M)[:1]:
        raise InputError(
            f"The network is not symmetric: {entry(i, j)}, but {entry(j, i)}. Make them equal."
        )
    M = (M + M.T) / 2
    np.fill_diagonal(M, 0)
    return M
