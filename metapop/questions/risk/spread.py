"""How a risk varies over the draws of the uncertain numbers, apart from the noise of its runs."""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from metapop.model.draws import Draws
from metapop.model.links import Array

MOST_TERMS = 60  # of the polynomial that smooths the risks
RIDGE = 0.05  # keeps it finite where no run dies
BLOCKS = 8  # of the draws
FIT_NOISE = 0.15  # of the draws' deviation, by which another seed of a fit may shift them all
DEGREE = 6  # of the polynomial in one number's rank


class Spread:
    def __init__(self, table: dict[str, Array], draws: int, most_terms: int = MOST_TERMS) -> None:
        self.table = table
        x = np.reshape([_scaled(values) for values in table.values()], (len(table), draws)).T
        count = x.shape[1]
        degree = max(d for d in range(1, 6) if d == 1 or comb(count + d, d) <= most_terms)
        powers = [
            p for d in range(degree + 1) for p in combinations_with_replacement(range(count), d)
        ]
        powers += [(k, k) for k in range(count)] * (degree == 1)
        terms = np.column_stack([x[:, list(power)].prod(axis=1) for power in powers])
        self.terms = np.linalg.qr(terms)[0] * np.sqrt(len(x))

    def smoothed(self, deaths: Array, runs: Array) -> Array:
        """A logistic regression of each draw's share of deaths on its numbers."""
        from scipy.special import expit, logit

        X, usual = self.terms, logit((deaths.sum() + 0.5) / (runs.sum() + 1))
        penalty, weights = RIDGE * np.eye(X.shape[1]), np.zeros(X.shape[1])

        def misfit(weights: Array) -> float:
            odds = usual + X @ weights
            return runs @ np.logaddexp(0, odds) - deaths @ odds + RIDGE * weights @ weights / 2

        for _ in range(40):
            p = expit(usual + X @ weights)
            slope = X.T @ (deaths - runs * p) - RIDGE * weights
            step = np.linalg.solve(X.T * (runs * p * (1 - p)) @ X + penalty, slope)
            if step @ slope < 1e-4:
                break
            while misfit(weights + step) > misfit(weights):
                step /= 2
            weights = weights + step
        return expit(usual + X @ weights)

    def true_risks(self, deaths: Array, runs: Array) -> Array:
        """They scatter as the true ones do. What the regression leaves is kept as far as it is more
        than binomial, and what it has taken up of the noise is taken out again."""
        from scipy.special import expit, logit

        smooth, mean = self.smoothed(deaths, runs), deaths.sum() / runs.sum()
        noise = smooth * (1 - smooth) / runs.clip(1)
        left, part = (deaths - runs * smooth) / runs.clip(1), self.terms.shape[1] / len(runs)
        expected = (1 - part) * noise.mean()
        excess = np.mean(left**2) - expected - 2 * np.sqrt(2 * np.mean(noise**2) / len(runs))
        kept = np.sqrt(max(excess, 0) / (np.mean(left**2) + 1e-300))
        real = np.sqrt(max(1 - part * noise.mean() / (smooth.var() + 1e-300), 0))
        if smooth.var() < part * noise.mean() * (1 + 3 * np.sqrt(2 / self.terms.shape[1])):
            real = 0.0  # the noise alone could have made that
        # Shrunk towards the mean in the logit, so that a small risk stays small.
        centre = logit(np.clip(mean, 1e-12, 1 - 1e-12))
        shrunk = expit(centre + real * (logit(smooth.clip(1e-300, 1 - 1e-16)) - centre))
        return (shrunk + kept * left).clip(0, 1)

    def shares(self, risks: Array) -> dict[str, float]:
        """Var(E[risk | number])/Var(risk): the first-order indices of Sobol'."""
        if np.ptp(risks) <= 1e-9 * risks.max():
            return dict.fromkeys(self.table, 0.0)
        found, n = {}, len(risks)
        for name, values in self.table.items():
            rank = 2 * (np.argsort(np.argsort(values)) + 0.5) / n - 1
            fitted = np.polynomial.Legendre.fit(rank, risks, DEGREE)(rank)
            explained = fitted.var() - DEGREE / n * np.var(risks - fitted)
            found[name] = float(np.clip(explained / risks.var(), 0, 1)) if risks.var() else 0.0
        return found


def design_error(by_draw: Array, draws: Draws) -> Array:
    """Of the mean over the last axis. Blocks of a Sobol' design scatter more than this implies."""
    blocks = [part.mean(axis=-1) for part in np.array_split(by_draw, BLOCKS, axis=-1)]
    shift = FIT_NOISE * by_draw.std(axis=-1) * bool(draws.posterior)
    return np.hypot(np.std(blocks, axis=0, ddof=1) / np.sqrt(BLOCKS), shift)


def holding(changes: Array) -> Array:
    """The share of the draws, along the last axis, whose change is not against the mean one."""
    return np.mean(changes * np.sign(changes.mean(axis=-1, keepdims=True)) > -1e-9, axis=-1)


def _scaled(values: Array) -> Array:
    """On a log scale, if that is the more symmetric."""

    def standard(x: Array) -> Array:
        return (x - x.mean()) / (x.std() or 1)

    forms = [standard(values), *([standard(np.log(values))] if values.min() > 0 else [])]
    return min(forms, key=lambda x: abs(np.mean(x**3)))
