"""From simulated statistics to draws that fit the real ones.

A regression predicts the numbers from the statistics (Fearnhead and Prangle, J. R. Stat. Soc. B 74,
419). The simulations with the nearest predictions are kept, and moved linearly to the real census
(Beaumont, Zhang and Balding, Genetics 162, 2025).
"""

import numpy as np

from metapop.model.links import Array

FEATURES = 400  # random ones, of the form tanh(w·s + b)
RIDGE = 0.03  # for each simulation. Less makes the draws no narrower, and shifts them with the seed
CUTS = (3, 8)  # the regression is made again on the nearest third, and then eighth
MOST = 40_000  # simulations, on which one is made
HELD_OUT = 300  # simulations, whose distance from all others shows what is usual


def nearest_draws(
    quantiles: Array, simulated: np.ndarray, real: Array, count: int, rng: np.random.Generator
) -> Array:
    """[draw, number]: quantiles of the priors. Row k of `simulated` came from quantiles[k]."""
    for kept in (*(max(len(simulated) // cut, 4 * count) for cut in CUTS), count):
        targets = quantiles - quantiles.mean(axis=0)  # or the ridge would draw them towards 0
        predicted, aim = _predicted(targets, simulated, real, rng)
        # A number that the statistics hardly predict must not use up the nearness of the others.
        gaps = (predicted - aim) / (targets - predicted).std(axis=0)
        near = np.argsort(np.sum(gaps**2, axis=1), kind="stable")[:kept]
        quantiles, simulated, gaps = quantiles[near], simulated[near], gaps[near]
    centred = gaps - gaps.mean(axis=0)
    ridge = 0.01 * len(gaps) * np.mean(gaps**2) * np.eye(gaps.shape[1]) + 1e-12 * np.eye(
        gaps.shape[1]
    )
    moved = quantiles - gaps @ np.linalg.solve(centred.T @ centred + ridge, centred.T @ quantiles)
    moved = np.where((moved > 0) & (moved < 1), moved, quantiles)  # not past a prior's end
    return rng.permutation(moved)


def strangeness(simulated: np.ndarray, real: Array) -> float:
    """The distance of the real census from its nearest simulations, over the largest of so many
    simulated ones. Above 1, the model hardly makes such a census."""
    (x, aim), every = _standard(simulated, real, 1e3), len(simulated) // HELD_OUT
    others, probes = np.delete(x, np.s_[::every], axis=0), np.vstack([x[::every], aim])
    lengths = np.sum(others**2, axis=1)
    apart = [np.partition(lengths - 2 * others @ one + one @ one, 4)[:5].mean() for one in probes]
    return float(np.sqrt(max(apart[-1], 0) / max(np.quantile(apart[:-1], 0.99), 1e-3)))


def _standard(simulated: np.ndarray, real: Array, farthest: float) -> tuple[Array, Array]:
    middle, scale = simulated.mean(axis=0), simulated.std(axis=0) + 1e-6
    x, aim = (((each - middle) / scale).clip(-farthest, farthest) for each in (simulated, real))
    return x, aim


def _predicted(
    targets: Array, simulated: np.ndarray, real: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    x, aim = _standard(simulated, real, 5)
    aim = aim.clip(x.min(axis=0), x.max(axis=0))  # the regression knows nothing beyond
    weights = rng.standard_normal((x.shape[1], FEATURES), np.float32) / x.shape[1] ** 0.5
    offsets = rng.standard_normal(FEATURES, np.float32)

    def features(x: Array) -> Array:
        return np.hstack([np.ones_like(x[:, :1]), x, np.tanh(x @ weights + offsets)])

    lots = np.array_split(np.arange(len(x)), 1 + len(x) // 5000)
    size = 1 + x.shape[1] + FEATURES
    every = 1 + len(x) // MOST
    normal, moments = RIDGE * len(x) / every * np.eye(size), np.zeros((size, targets.shape[1]))
    for lot in (lot[::every] for lot in lots):
        own = features(x[lot])
        normal += own.T @ own
        moments += own.T @ targets[lot]
    slopes = np.linalg.solve(normal, moments).astype(np.float32)
    return np.vstack([features(x[lot]) @ slopes for lot in lots]), features(aim[None])[0] @ slopes
