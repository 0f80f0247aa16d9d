"""Every branch of the samplers, against SciPy's distributions."""

import numba
import numpy as np
import pytest
from scipy import stats

from metapop.machine import draws
from metapop.machine.stream import seeds

COUNTERS = seeds(np.random.default_rng(1), 200_000)


@numba.njit
def sample(kind, n, p, counters):
    found = np.empty(len(counters))
    for k, counter in enumerate(counters):
        if kind == 0:
            found[k] = draws.binomial(n, p, counter)
        else:
            found[k] = draws.poisson(n, counter) if kind == 1 else draws.normals(counter)[int(p)]
    return found


def assert_follows(found, law):
    edges = np.unique(law.ppf([1e-4, 1e-3, *np.linspace(0.01, 0.99, 30), 1 - 1e-3, 1 - 1e-4]))
    expected = len(found) * np.diff(law.cdf(edges), prepend=0, append=1)
    seen = np.bincount(np.searchsorted(edges, found), minlength=len(expected))
    assert not seen[expected == 0].any()
    assert stats.chisquare(seen[expected > 0], expected[expected > 0]).pvalue > 1e-4


@pytest.mark.parametrize("n", [1, 7, 32, 33, 160, 161, 900, 10**5, 10**12])
@pytest.mark.parametrize("p", [0.002, 0.07, 0.5, 0.81, 0.999])
def test_binomial(n, p):
    law = stats.binom(n, p) if n < 1e9 else stats.norm(n * p, np.sqrt(n * p * (1 - p)))
    assert_follows(sample(0, float(n), p, COUNTERS), law)


@pytest.mark.parametrize("mean", [3, 20, 400])
def test_a_few_of_very_many(mean):
    assert_follows(sample(0, 1e15, mean / 1e15, COUNTERS), stats.poisson(mean))


@pytest.mark.parametrize("mean", [0.01, 0.24, 1.3, 12.49, 47.99, 48, 600, 1e8, 1e13])
def test_poisson(mean):
    law = stats.poisson(mean) if mean < 1e9 else stats.norm(mean, np.sqrt(mean))
    assert_follows(sample(1, float(mean), 0.0, COUNTERS), law)


def test_normals():
    first, second = (sample(2, 0.0, k, COUNTERS) for k in (0.0, 1.0))
    for found in (first, second, (first + second) / np.sqrt(2)):
        assert_follows(found, stats.norm())


@pytest.mark.parametrize(("n", "p"), [(20, 0.4), (500, 0.01), (500, 0.499), (500, 0.99)])
def test_near_arguments_give_near_draws(n, p):
    a, b = sample(0, float(n), p, COUNTERS), sample(0, n + 1.0, p + 0.002, COUNTERS)
    assert np.corrcoef(a, b)[0, 1] > 0.7
