import numpy as np
import pytest
from helpers import PAIR, reference

from metapop import Landscape, LimitError, extinction_time, instanton, sensitivity, theory

WEB = np.array([[0, 1, 0.5, 0], [1, 0, 2, 0], [0.5, 2, 0, 0.3], [0, 0, 0.3, 0]])


@reference("action")
def test_reference_values(land, row):
    path = instanton(land, row["mu"])
    assert path.action == pytest.approx(row["action"], abs=1e-7)
    assert abs(theory.hamiltonian(land, row["mu"], path.x, path.p)).max() < 1e-5


@pytest.mark.parametrize("solver", ["shooting", "iteration"])
@pytest.mark.parametrize("mu", [0.05, 0.3, 2])
def test_the_papers_solvers_agree(solver, mu):
    found = instanton(PAIR, mu, solver=solver)
    assert found.action == pytest.approx(instanton(PAIR, mu).action, rel=1e-4)


def test_a_solver_says_where_it_cannot_go():
    with pytest.raises(LimitError, match="collocation"):
        instanton(PAIR, 1e4, solver="shooting")


def test_the_ends_of_the_curve():
    slow = theory.action_slow_migration(PAIR)
    assert instanton(PAIR, 0).action == pytest.approx(2 * (1 - np.log(2)))
    assert (instanton(PAIR, 1e-6).action - slow) / 1e-6 == pytest.approx(-0.545557, abs=1e-4)
    assert instanton(PAIR, 1e-25).action == pytest.approx(slow)
    assert instanton(PAIR, 1e12).action == pytest.approx(theory.action_fast_migration(PAIR))


def test_ln_T_is_K_times_the_action_and_has_no_error():
    found = extinction_time(PAIR, 1e9, 0.05, method="wkb")
    assert (found.ln_T, found.ln_T_error) == (pytest.approx(0.7420765249733e9), None)


@pytest.mark.parametrize("seed", range(8))
def test_random_landscapes(seed):
    rng = np.random.default_rng(seed)
    n, mu = rng.integers(2, 12), 10 ** rng.uniform(-4, 2)
    linked = np.triu(rng.random((n, n)) < 0.3, 1) | np.eye(n, k=1, dtype=bool)
    M = linked * 10 ** rng.uniform(-2, 0.5, (n, n))
    land = Landscape(10 ** rng.uniform(-1.3, 0.3, n), M + M.T)
    path = instanton(land, mu)
    assert theory.action_fast_migration(land) < path.action < theory.action_slow_migration(land)
    assert abs(theory.hamiltonian(land, mu, path.x, path.p)).max() < 1e-5


@pytest.mark.parametrize("mu", [0.01, 0.4, 30])
def test_sensitivities_match_finite_differences(mu):
    kappa, h, unit = np.array([1, 0.3, 0.6, 0.9]), 1e-4, np.eye(4)

    def slope(d_kappa, d_M):  # one-sided, since an absent link cannot be weakened
        S = [instanton(Landscape(kappa + s * d_kappa, WEB + s * d_M), mu).action for s in steps]
        return (-3 * S[0] + 4 * S[1] - S[2]) / (2 * h)

    steps, found = (0, h, 2 * h), sensitivity(Landscape(kappa, WEB), mu)
    assert found.patches == pytest.approx([slope(e, 0) for e in unit], abs=1e-5)
    for i, j in zip(*np.triu_indices(4, 1), strict=True):
        link = np.outer(unit[i], unit[j])
        assert found.links[i, j] == pytest.approx(slope(0, link + link.T), abs=1e-5)
