"""Collocation on random landscapes, and on a large, fully linked one."""

import numpy as np

from benchmarks.measure import heading, row, timed
from metapop import Landscape, instanton, theory


def random_landscape(rng: np.random.Generator) -> Landscape:
    """A random tree, and further links with a random density."""
    n = rng.integers(2, 31)
    linked = np.tril(rng.random((n, n)) < rng.random() ** 2, -1)
    linked[np.arange(1, n), rng.integers(np.arange(1, n))] = True
    M = linked * np.exp(rng.uniform(np.log(0.01), np.log(3), (n, n)))
    return Landscape(np.exp(rng.uniform(np.log(0.05), np.log(2), n)), M + M.T)


def main() -> None:
    rng, energy, seconds = np.random.default_rng(1), [], []
    for _ in range(200):
        land, mu = random_landscape(rng), 10 ** rng.uniform(-4, 2)
        path, took = timed(instanton, land, mu)
        assert (
            theory.action_fast_migration(land) <= path.action <= theory.action_slow_migration(land)
        )
        energy.append(abs(theory.hamiltonian(land, mu, path.x, path.p)).max())
        seconds.append(took)
    heading("Random landscapes", "converged", "largest H", "median s", "longest s")
    row(len(energy), max(energy), np.median(seconds), max(seconds))

    heading("20 values of mu, from 1e-4 to 100, on fully linked patches", "patches", "s")
    for n in (20, 79):
        xy = rng.uniform(0, 2000, (2, n))
        M = np.exp(-np.hypot(*(axis - axis[:, None] for axis in xy)) / 300)
        land = Landscape(rng.integers(2, 17, n) / 16, M)
        row(n, sum(timed(instanton, land, mu)[1] for mu in np.geomspace(1e-4, 100, 20)))
