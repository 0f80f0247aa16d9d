import numpy as np
import pytest
from helpers import PAIR, reference
from scipy.integrate import quad, solve_ivp

from metapop import Landscape, mean_field, theory

TRIPLE = Landscape([1, 0.5, 0.2], "ring")


@reference("slow_migration")
def test_slope(land, row):
    assert theory.slope(land) == pytest.approx(row["slope"], abs=1e-7)


@pytest.mark.parametrize("tau", [-8, -1, 0, 0.69, np.log(2), 0.7031, 0.7032, 3, 12])
def test_overlap_is_the_integral_that_defines_it(tau):
    def integrand(t):
        (q, p), (_, shifted) = theory.one_patch_instanton(t), theory.one_patch_instanton(t - tau)
        return q * np.expm1(shifted - p)

    assert theory.overlap(tau) == pytest.approx(quad(integrand, -50, 50, limit=200)[0], abs=1e-9)


def test_the_one_patch_instanton_has_no_energy_and_the_action_of_eq_1():
    one, t = Landscape([1]), np.linspace(-30, 30, 60001)
    q, p = theory.one_patch_instanton(t)
    assert abs(theory.hamiltonian(one, 0, q[:40000, None], p[:40000, None])).max() < 1e-12
    assert np.trapezoid(p, q) == pytest.approx(theory.action_without_migration(one), abs=1e-6)


def test_the_limits_of_two_patches():
    assert theory.action_slow_migration(PAIR) == pytest.approx(2 * (1 - np.log(2)) * 1.25)
    assert theory.action_fast_migration(PAIR) == pytest.approx(8 * (1 - np.log(2)) * 0.25 / 1.25)
    q, p = theory.one_patch_instanton(np.linspace(-5, 5))
    assert abs(theory.slow_hamiltonian(PAIR, theory.kappa_bar(PAIR) * q, p)).max() < 1e-12


@pytest.mark.parametrize("mu", [0, 0.3, 20])
def test_the_rate_equations_relax_to_the_fixed_point_in_the_relaxation_time(mu):
    def rates(t, x):
        return x - x**2 / TRIPLE.kappa + mu * (TRIPLE.M @ x - TRIPLE.M.sum(axis=1) * x)

    field, start = mean_field(TRIPLE, mu), np.array([0.9, 0.45, 0.19])
    x = solve_ivp(rates, (0, 60), start, "LSODA", [12, 13, 60], rtol=1e-13, atol=1e-14).y.T
    assert field.rates(start) == pytest.approx(rates(0, start))
    assert field.fixed_point == pytest.approx(x[2])
    before, after = np.linalg.norm(x[:2] - x[2], axis=1)
    assert field.relaxation_time == pytest.approx(1 / np.log(before / after), rel=2e-3)


def test_fast_migration_pools_the_patches():
    assert mean_field(TRIPLE, 1e9).fixed_point.sum() == pytest.approx(9 / (1 + 2 + 5))
