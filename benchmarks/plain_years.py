"""A year of a life cycle in plain NumPy, with all runs in one array. It is the peer for speed."""

import numpy as np
from scipy import special, stats

from metapop import Landscape, LifeCycle


def totals(
    land: Landscape,
    K: float,
    mu: float,
    cycle: LifeCycle,
    start: np.ndarray,
    runs: int,
    years: int,
    tabled: bool,
) -> np.ndarray:
    """The last counted total of each run, under Beverton–Holt crowding and weather with a range.

    The beta quantiles are SciPy's, or else `tabled` as metapop's are.
    """
    rng, (U, F), w = np.random.default_rng(1), cycle.mean_year, cycle.weather
    apart = np.linalg.norm(land.places[:, None] - land.places, axis=-1)
    root = np.linalg.cholesky(w.shared + (1 - w.shared) * np.exp(-apart / (w.range or 0)))
    nodes, mean = np.linspace(-6, 6, 500), U.sum(axis=0)
    size = mean * (1 - mean) / np.square(w.survival) - 1
    quantiles = stats.beta.ppf(stats.norm.cdf(nodes)[:, None], mean * size, (1 - mean) * size).T
    ways = land.M.sum(axis=1)
    leaving = -np.expm1(-mu * np.outer(ways, cycle.moves))
    heading = (1 - cycle.transit_loss) * land.M / ways[:, None]
    heading = np.column_stack([heading, np.full(len(ways), cycle.transit_loss)])

    n, z = np.tile(start, (runs, 1, 1)), rng.standard_normal((runs, len(ways))) @ root.T
    for _ in range(years):
        z = w.memory * z + np.sqrt(1 - w.memory**2) * rng.standard_normal(z.shape) @ root.T
        crowding = 1 + (cycle.R0 - 1) * (n @ cycle.is_counted) / (land.kappa * K)
        new = rng.poisson(n @ F.T * (np.exp(w.sigma * z - w.sigma**2 / 2) / crowding)[..., None])
        for s, own in enumerate(quantiles):
            a, b = mean[s] * size[s], (1 - mean[s]) * size[s]
            chance = (
                np.interp(z, nodes, own) if tabled else special.betaincinv(a, b, special.ndtr(z))
            )
            new += rng.multinomial(rng.binomial(n[..., s], chance), U[:, s] / mean[s])
        leavers = rng.binomial(new, leaving)
        arrivals = rng.multinomial(leavers, heading[:, None]).sum(axis=1)[..., :-1]
        n = new - leavers + arrivals.transpose(0, 2, 1)
    return (n @ cycle.is_counted).sum(axis=1)
