"""How fast an emptied part of a landscape is settled again. This sets two methods' ranges."""

from functools import lru_cache

import numpy as np

from metapop.model.landscape import Array, Landscape
from metapop.model.networks import clusters


@lru_cache(maxsize=32)
def parts(landscape: Landscape) -> tuple[Array, Array]:
    """For each easily isolated part: its total κ, and its rate of immigration divided by μK."""
    kappa, M = landscape.kappa, landscape.M
    found = []
    for inside in clusters(M):
        # M is symmetric, so read the rows of whichever side has fewer.
        if 2 * inside.sum() <= len(M):
            inflow = M[inside] @ (kappa * ~inside)
        else:
            inflow = kappa[~inside] * (M[~inside] @ inside)
        found.append((kappa[inside].sum(), inflow.sum()))
    capacity, immigration = np.reshape(found, (-1, 2)).T
    return capacity, immigration
