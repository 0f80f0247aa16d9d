import math

import numpy as np
import pytest
from helpers import PAIR, reference

from metapop import InputError, Landscape, fit_scaling, optimal_migration


@reference("optimum")
def test_reference_values(land, row):
    found = optimal_migration(land, row["K"], method="master")
    assert found.mu_star == pytest.approx(row["mu_star"], rel=1e-3)
    assert found.ln_T == pytest.approx(row["ln_T"], abs=1e-6)
    assert found.kind == "interior"


@pytest.mark.parametrize(
    ("kappa", "K", "kind", "mu_star", "ln_T"),
    [
        (0.1, 10, "zero", 0, 6.3851),
        (0.05, 40, "zero", 0, 23.9969),
        (0.9, 20, "infinite", math.inf, 22.7335),
        (1, 20, "infinite", math.inf, 23.9969),
    ],
)
def test_the_best_rate_can_be_zero_or_infinite(kappa, K, kind, mu_star, ln_T):
    found = optimal_migration(Landscape(kappa), K)
    assert (found.kind, found.mu_star) == (kind, mu_star)
    assert found.ln_T == pytest.approx(ln_T, abs=2e-4)


def test_beyond_the_master_equation_the_theory_answers():
    found = optimal_migration(Landscape([1, 0.2, 0.4, 0.6, 0.8], "star"), 1000)
    assert (found.method, found.mu_star) == ("crossover", pytest.approx(2.0653713e-3))


def test_the_papers_scaling():
    def fit(K):
        return fit_scaling(K, [optimal_migration(PAIR, k).mu_star for k in K])

    assert round(fit([20, 30, 40, 50]).exponent, 2) == -0.93
    assert round(fit([100, 220, 400]).limit, 3) == 1.205


def test_the_errors_of_a_fit_match_its_scatter():
    rng, K = np.random.default_rng(1), np.geomspace(10, 1000, 12)
    fits = [fit_scaling(K, 2 * K**-0.9 * np.exp(rng.normal(0, 0.01, 12))) for _ in range(400)]
    exponents = np.array([fit.exponent for fit in fits])
    assert exponents.mean() == pytest.approx(-0.9, abs=3e-4)
    assert np.mean([fit.exponent_error for fit in fits]) == pytest.approx(exponents.std(), rel=0.1)
    with pytest.raises(InputError, match="positive and finite"):
        fit_scaling([10, 20], [0.1, math.inf])
