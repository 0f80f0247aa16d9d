"""The matrix M of link weights for a named or a random network."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metapop.errors import InputError, choice, number

NAMES = ("chain", "ring", "star", "complete", "grid")

# The parameters of each random network, in the order in which NetworkX takes them.
RANDOM = {"erdos_renyi": ("p",), "watts_strogatz": ("k", "p"), "barabasi_albert": ("m",)}


def named(name: str, n: int) -> NDArray[np.float64]:
    """Unit links between `n` patches. A grid may give its shape, as in "grid 2x5"."""
    i, j = np.ogrid[:n, :n]
    shape = re.fullmatch(r"grid (\d{1,9}) ?x ?(\d{1,9})", name)
    match "grid" if shape else choice("network", name, NAMES):
        case "chain":
            linked = abs(i - j) == 1
        case "ring":
            linked = np.isin(abs(i - j), (1, n - 1))
        case "star":
            linked = (i == 0) | (j == 0)
        case "complete":
            linked = i != j
        case _:
            if shape and int(shape[1]) * int(shape[2]) != n:
                raise InputError(f"'{name}' does not hold {n} patches. Give rows x columns = {n}.")
            width = int(shape[2]) if shape else _grid_width(n)
            linked = abs(i // width - j // width) + abs(i % width - j % width) == 1
    return (linked & (i != j)).astype(float)


def _grid_width(n: int) -> int:
    rows = max(r for r in range(1, math.isqrt(n) + 1) if n % r == 0)
    if rows == 1 and n > 3:
        raise InputError(
            f"{n} patches do not fill a two-dimensional grid. Add or drop a patch, or use 'chain'."
        )
    return n // rows


def random(recipe: Mapping[str, Any], n: int) -> tuple[str, NDArray[np.float64]]:
    """The name and matrix of a network such as {"random": "erdos_renyi", "p": 0.3, "seed": 1}."""
    import networkx as nx

    kind = choice("random network", recipe.get("random"), RANDOM)
    keys = (*RANDOM[kind], "seed")
    if set(recipe) != {"random", *keys}:
        raise InputError(f"A random {kind} network takes exactly the keys {', '.join(keys)}.")
    spans = {"p": (0, 1), "k": (2, n), "m": (1, n - 1), "seed": (0, 2**53)}
    values = {key: number(f"{key} of {kind}", recipe[key], *spans[key]) for key in keys}
    for key in keys:
        if key != "p":
            if values[key] % (2 if key == "k" else 1):
                wanted = "an even" if key == "k" else "a whole"
                raise InputError(f"{key} of {kind} must be {wanted} number, not {recipe[key]}.")
            values[key] = int(values[key])
    graph = getattr(nx, f"{kind}_graph")(n, *values.values())
    name = f"{kind}({', '.join(f'{key}={value}' for key, value in values.items())})"
    return name, nx.to_numpy_array(graph, nodelist=range(n))


def groups(M: NDArray[np.float64]) -> list[NDArray[np.intp]]:
    """The patches of each connected group, the largest group first."""
    unseen = np.ones(len(M), bool)
    found = []
    while unseen.any():
        before = unseen.copy()
        front = np.flatnonzero(unseen)[:1]
        while front.size:
            unseen[front] = False
            front = np.flatnonzero(unseen & M[front].any(axis=0))
        found.append(np.flatnonzero(before & ~unseen))
    return sorted(found, key=len, reverse=True)


def strongest_tree(M: NDArray[np.float64]) -> list[tuple[int, int]]:
    """The spanning tree of greatest weight, its strongest link first (Prim's algorithm)."""
    outside = np.arange(len(M)) > 0
    weight, parent = M[0].copy(), np.zeros(len(M), int)
    links = []
    while outside.any():
        j = int(np.argmax(np.where(outside, weight, -1)))
        links.append((int(parent[j]), j))
        outside[j] = False
        parent[M[j] > weight] = j
        weight = np.maximum(weight, M[j])
    return sorted(links, key=lambda link: -M[link])


def clusters(M: NDArray[np.float64]) -> Iterator[NDArray[np.bool_]]:
    """Each patch, and then each group that forms as links are added from the strongest down.

    These are the parts of a network that can be cut off most cheaply. The whole is left out.
    """
    label = np.arange(len(M))
    if len(M) > 1:
        yield from (label == i for i in range(len(M)))
    for i, j in strongest_tree(M)[:-1]:
        label[label == label[j]] = label[i]
        yield label == label[i]
