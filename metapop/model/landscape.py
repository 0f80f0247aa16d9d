"""A landscape: patches with relative capacities κ, and links M between them."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import InputError, some
from metapop.model import networks
from metapop.model.links import Array, Links

MAX_PATCHES = 10_000
KAPPA_RANGE = (1e-12, 1e12)
MAX_WEIGHT = 1e12


class Landscape:
    """A network of habitat patches. It cannot be changed once it is made.

    Parameters
    ----------
    kappa
        Relative carrying capacities: patch i holds about κ_i·K individuals. A single number k
        means the two patches [1, k]; one patch is [1].
    network
        "chain", "ring", "star", "complete", "grid" (or "grid 2x5"), a dense or SciPy sparse matrix
        M, or a random network such as {"random": "erdos_renyi", "p": 0.3, "seed": 1}. An individual
        moves from i to j at the rate μ·M_ij. The diagonal of M has no effect and is set to zero.
    directed
        M need not be symmetric. A named network then has one-way links: from each patch to the
        next, out from the centre of a star, or rightward and downward on a grid.
    keep_all
        Accept a network that falls into separate groups. Otherwise that is taken for a mistake.
    names
        One name per patch; by default "1", "2", and so on.
    positions
        One (x, y) per patch, for maps and for weather that has a `range`.
    """

    account: tuple[str, ...] = ()  # what `read_landscape` read, one line for each file
    on_globe: Array | None = None  # (x, y, z) in metres, where `positions` are only a flat map

    def __init__(
        self,
        kappa: ArrayLike,
        network: str | Mapping[str, Any] | ArrayLike = "chain",
        *,
        directed: bool = False,
        keep_all: bool = False,
        names: Sequence[str] | None = None,
        positions: ArrayLike | None = None,
    ) -> None:
        self.kappa = _capacities(kappa)
        n = len(self.kappa)
        self.names = _names(names, n)
        for key, value in {"directed": directed, "keep_all": keep_all}.items():
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{key} must be true or false, not {value!r}.")
        self.directed = bool(directed)
        if isinstance(network, str):
            self.network, self.links = networks.named(network, n, self.directed)
        elif isinstance(network, Mapping):
            self.network, self.links = networks.random(network, n, self.directed)
        else:
            self.network, self.links = "matrix", _matrix(network, self.names, self.directed)
        self.positions = None if positions is None else _numbers("positions", positions)
        if self.positions is not None and self.positions.shape != (n, 2):
            raise InputError(f"positions must hold one (x, y) for each of the {n} patches.")
        self.separate = bool(keep_all) and len(self.links.groups()) > 1
        if not (keep_all or isinstance(network, str)):
            mend = "Add links between them, study each group alone, or set keep_all to true."
            require_connected(self.links, self.names, mend)
        self.kappa.flags.writeable = self.links.weight.flags.writeable = False

    @property
    def n_patches(self) -> int:
        return len(self.kappa)

    @property
    def places(self) -> Array | None:
        """Points whose straight distances are those between the patches."""
        return self.positions if self.on_globe is None else self.on_globe

    @cached_property
    def M(self) -> Array:
        """The dense matrix of link weights, from row to column."""
        M = self.links.matrix()
        M.flags.writeable = False
        return M

    @cached_property
    def features(self) -> frozenset[str]:
        one_way = self.directed and not self.links.symmetric
        return frozenset(["directed links"] * one_way + ["separate groups"] * self.separate)

    @cached_property
    def strongly_connected(self) -> bool:
        """Whether every patch can be reached from every other."""
        return not self.features or len(self.links.groups(strong=True)) == 1

    @cached_property
    def digest(self) -> str:
        """Identifies the physics, but not the names. Seeds follow from it, so its form is fixed."""
        links, digest = self.links, hashlib.sha256(self.kappa.tobytes() + b"d" * self.directed)
        small = self.n_patches <= 2000
        for part in [links.matrix()] if small else [links.source, links.target, links.weight]:
            digest.update(part.data)
        return digest.hexdigest()[:24]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "M"}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Landscape):
            return NotImplemented
        return (self.digest, self.names) == (other.digest, other.names)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        kappa = some([f"{k:g}" for k in self.kappa])
        return f"Landscape(kappa=[{kappa}], network={self.network!r})"


def require_connected(links: Links, names: Sequence[str], mend: str) -> None:
    found = links.groups()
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


def _matrix(values: Any, names: Sequence[str], directed: bool) -> Links:
    from scipy import sparse

    M = values if sparse.issparse(values) else _numbers("The network matrix", values)
    n = len(names)
    if M.shape != (n, n):
        raise InputError(
            f"kappa lists {n} patches, but the network matrix has the shape {M.shape}. "
            f"Give a {n} × {n} matrix, or one kappa for each of its rows."
        )
    M = sparse.csr_array(M, dtype=float, copy=True)
    M.sum_duplicates()

    def entry(i: int, j: int) -> str:
        return f"M[{i}][{j}] = {M[i, j]:.12g} (from patch {names[i]} to patch {names[j]})"

    links = M.tocoo()
    for k in np.flatnonzero(~((links.data >= 0) & (links.data <= MAX_WEIGHT)))[:1]:
        mend = f"Give every link a weight from 0 to {MAX_WEIGHT:g}."
        raise InputError(f"{entry(links.row[k], links.col[k])}. {mend}")
    if not directed:
        for i, j in np.transpose((abs(M - M.T) > 1e-9 * M).nonzero())[:1]:
            raise InputError(
                f"The network is not symmetric: {entry(i, j)}, but {entry(j, i)}. "
                "Make them equal, or set directed to true."
            )
        links = ((M + M.T) / 2).tocoo()
    return Links.of(n, links.row, links.col, links.data)
