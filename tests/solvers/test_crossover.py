import numpy as np
import pytest
from helpers import PAIR, reference

from metapop import Landscape, LimitError, RangeWarning, extinction_time, mu_star_times_K, theory


@reference("slow_migration")
def test_the_limit_of_mu_star_times_K(land, row):
    c, error = mu_star_times_K(land)
    sampled = row["network"] == "complete"
    assert c == pytest.approx(row["mu_star_times_K"], rel=1e-2 if sampled else 1e-6)
    assert abs(c - row["mu_star_times_K"]) < 3 * error + 1e-6


def test_the_error_against_the_master_equation_falls_as_one_over_K():
    def gap(K):
        a, b = (extinction_time(PAIR, K, 1.2 / K, method=m).ln_T for m in ("crossover", "master"))
        return abs(a - b)

    assert gap(400) < 0.02
    assert gap(100) / gap(400) == pytest.approx(4, rel=0.1)


def test_sampling_on_a_triangle_matches_quadrature():
    land, K, c = Landscape([1, 0.5, 0.25], "complete"), 1000, 1.5
    tau = np.arange(-30, 30, 0.1)
    shifts = np.stack(np.meshgrid(0, tau, tau), axis=-1)
    ln_Z = np.log(np.exp(c * theory.chi(land, shifts)).sum() * 0.1**2)
    n = K * land.kappa
    expected = -ln_Z - np.sum(np.log(n / (4 * np.pi)) / 2 - 2 * (1 - np.log(2)) * n)
    found = extinction_time(land, K, c / K, method="crossover", seed=1)
    assert abs(found.ln_T - expected) < 3 * found.ln_T_error < 0.03


def test_the_edge_of_the_range_warns_and_beyond_it_is_refused():
    with pytest.warns(RangeWarning, match="Outside the range"):
        extinction_time(PAIR, 12, 0.1, method="crossover")
    for mu in (0, 1e-40, 5):
        with pytest.raises(LimitError, match="far outside"):
            extinction_time(PAIR, 100, mu, method="crossover")
