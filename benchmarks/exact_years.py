"""Exact risks of small life cycles, which share no code with the simulator."""

from itertools import product

import numpy as np
from scipy import signal, stats

from metapop import Landscape, LifeCycle


def by_branching(
    land: Landscape, mu: float, cycle: LifeCycle, start: np.ndarray, years: int
) -> float:
    """From the generating function, where nobody is crowded and all years are alike."""
    (U, F), ways = cycle.mean_year, land.M.sum(axis=1)
    leaving = 1 - np.exp(-mu * np.outer(ways, cycle.moves))
    heading = land.M / np.maximum(ways, 1e-300)[:, None] * (1 - cycle.transit_loss)
    lasting = np.ones(leaving.shape)
    for _ in range(years):
        lasting = (1 - leaving) * lasting + leaving * (heading @ lasting)
        births = np.reshape(cycle.quality, (-1, 1)) * (lasting @ F)
        lasting = 1 - np.exp(-births) * (1 - lasting @ U)
    return float(np.prod((1 - lasting) ** start))


class Chain:
    """The chances p[z, m, n] of the numbers in one or two patches, for a single stage.

    The weather is shared by both, and lies on a grid. Numbers stop at `top`.
    """

    def __init__(
        self, land: Landscape, K: float, mu: float, cycle: LifeCycle, threshold: int, top: int
    ) -> None:
        self.n, self.threshold, self.cycle = np.arange(top + 1), threshold, cycle
        z, memory = np.linspace(-9, 9, 91 if cycle.variable else 1), cycle.weather.memory
        self.usual = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
        self.weather = stats.norm.pdf(z, memory * z[:, None], np.sqrt(1 - memory**2))
        self.weather /= self.weather.sum(axis=1, keepdims=True)
        self.capacities = land.kappa * K
        self.skies = [
            (chance, [self._lives(z, C, *factors) for C in self.capacities])
            for chance, *factors in self._luck("all")
        ]
        self.moves = self._moves(1 - np.exp(-mu * land.M.sum(axis=1))) if land.M.any() else None

    def risks(self, start: list[int], years: int) -> tuple[np.ndarray, float]:
        """By each year from 1, and T if the hazard then stays as it is."""
        p = np.zeros((len(self.usual), len(self.n), len(self.n) if len(start) > 1 else 1))
        p[(slice(None), *start, 0)[:3]] = self.usual
        gone, deaths, lived = self.n[:, None] + self.n[: p.shape[2]] <= self.threshold, [], 0.0
        for _ in range(years):
            lived += (before := p.sum())
            p = np.tensordot(self.weather, p, (0, 0))
            p = sum(c * M[0].mT @ p @ (M[1] if M[1:] else np.eye(1)) for c, M in self.skies)
            p = self._ceiling(p if self.moves is None else np.tensordot(p, self.moves))
            deaths.append(p[:, gone].sum())
            p[:, gone] = 0
        return np.cumsum(deaths), lived + p.sum() * before / deaths[-1]

    def _luck(self, scope: str) -> list[tuple[float, float, float]]:
        """The chance of each set of catastrophes, and its factors on survival and births."""
        own = [c for c in self.cycle.catastrophes if c.scope == scope]
        options = ([(1 - c.chance, 1, 1), (c.chance, c.survival, c.fecundity)] for c in own)
        return [tuple(np.prod([(1, 1, 1), *each], axis=0)) for each in product(*options)]

    def _lives(self, z: np.ndarray, C: float, spared: float, fertile: float) -> np.ndarray:
        """[z, n, n′], over births and survival."""
        cycle, n, w = self.cycle, self.n, self.cycle.weather
        s, f = (float(M[0, 0]) for M in cycle.mean_year)
        R, survival = max(1, f / (1 - s)), np.full(len(z), s)
        crowding = {"ricker": R ** (-n / C), "beverton-holt": 1 / (1 + (R - 1) * n / C)}
        births = f * n * crowding.get(cycle.crowding, 1) * (n + 1e-300) / (n + cycle.allee + 1e-300)
        births = np.outer(np.exp(w.sigma * z - w.sigma**2 / 2), births)
        if w.survival[0]:
            size = s * (1 - s) / w.survival[0] ** 2 - 1
            survival = stats.beta.ppf(stats.norm.cdf(z), s * size, (1 - s) * size)
        M = np.zeros((len(z), len(n), len(n)))
        for chance, own, young in self._luck("patch"):
            born = stats.poisson.pmf(n, births[..., None] * spared * own * fertile * young)
            alive = stats.binom.pmf(n, n[:, None], survival[:, None, None] * spared * own)
            for k, m in np.ndindex(births.shape):
                M[k, m] += chance * np.convolve(born[k, m], alive[k, m])[: len(n)]
        M[..., -1] += (1 - M.sum(axis=2)).clip(0)
        return M

    def _moves(self, leaving: np.ndarray) -> np.ndarray:
        """[m, n, m′, n′], over migration."""
        n, size, safe = self.n, len(self.n), 1 - self.cycle.transit_loss
        first, second = (  # [n, those who stay, those who arrive]
            stats.binom.pmf(n[:, None], n[:, None, None], 1 - chance)
            * stats.binom.pmf(n, (n[:, None, None] - n[:, None]).clip(0), safe)
            for chance in leaving
        )
        moves, capped = np.zeros((size,) * 4), np.eye(size)[np.arange(2 * size).clip(max=size - 1)]
        for j, k in np.ndindex(size, size):
            both = signal.convolve2d(first[j, : j + 1, : j + 1], second[k, : k + 1, : k + 1].T)
            moves[j, k] = capped[: j + k + 1].T @ both @ capped[: j + k + 1]
        return moves

    def _ceiling(self, p: np.ndarray) -> np.ndarray:
        for axis, C in enumerate(self.capacities if self.cycle.crowding == "ceiling" else (), 1):
            kept = (1 - abs(np.minimum(self.n, C)[:, None] - self.n)).clip(0)
            p = np.moveaxis(np.tensordot(p, kept, (axis, 0)), -1, axis)
        return p
