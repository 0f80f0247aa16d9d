"""Z(c) = ∫ d^(N−1)τ exp[c·χ(τ)], which is a product over the network's biconnected blocks."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from metapop import theory
from metapop.model.landscape import Landscape
from metapop.model.links import Array

_STRETCH = np.linspace(-1, 1, 801)


@dataclass(frozen=True)
class Integral:
    """ln Z, and `deficit` = c·(max χ − the mean of χ), each with its standard error."""

    ln_Z: float
    ln_Z_error: float
    deficit: float
    deficit_error: float


def integrate(landscape: Landscape, c: float, rng: np.random.Generator, effort: float) -> Integral:
    """Exact over single links. Blocks with loops are sampled, `effort` times as hard as usual."""
    bridges, loops = _blocks(landscape)
    shifts = theory.optimal_shifts(landscape)
    weight = c * landscape.kappa[:, None] * landscape.M
    found = [_link(weight[i, j], weight[j, i], shifts[j] - shifts[i]) for i, j in bridges]
    if loops:
        from metapop.solvers.crossover.sampling import anneal

        found += [anneal(weight[np.ix_(b, b)], shifts[b], rng, effort) for b in loops]
    ln_Z, ln_Z_error, deficit, deficit_error = np.reshape(found, (-1, 4)).T
    return Integral(
        float(ln_Z.sum()),
        float(np.linalg.norm(ln_Z_error)),
        float(deficit.sum()),
        float(np.linalg.norm(deficit_error)),
    )


@lru_cache(maxsize=32)
def _blocks(landscape: Landscape) -> tuple[list[list[int]], list[list[int]]]:
    import networkx as nx

    graph = nx.Graph(np.argwhere(np.triu(landscape.M)).tolist())
    blocks = sorted(sorted(block) for block in nx.biconnected_components(graph))
    return [b for b in blocks if len(b) == 2], [b for b in blocks if len(b) > 2]


def _link(forward: float, backward: float, peak: float) -> tuple[float, float, float, float]:
    """The trapezoid rule in asinh of the distance from the peak; halving it gives the error."""

    def exponent(tau: Array | float) -> Array:
        return forward * theory.overlap(tau) + backward * theory.overlap(-tau)

    width = min(2, (forward + backward) ** -0.5)
    weakest = min(forward, backward)
    s = _STRETCH * np.arcsinh((60 / weakest + 60 / np.sqrt(weakest)) / width)
    fall = exponent(peak) - exponent(peak + width * np.sinh(s))
    mass = np.exp(-fall) * width * np.cosh(s) * (s[1] - s[0])
    Z, deficit = mass.sum(), mass @ fall / mass.sum()
    error = abs(2 * mass[::2].sum() / Z - 1) + 1e-14
    return float(exponent(peak) + np.log(Z)), error, deficit, error
