import math

import numpy as np
import pytest
from helpers import PAIR, dense_generator, reference

from metapop import Landscape, extinction_time, instanton, mean_field, quasi_stationary


def ln_T(land, K, mu, method="master"):
    return extinction_time(land, K, mu, method=method).ln_T


@reference("master")
def test_reference_values(land, row):
    found = extinction_time(land, row["K"], row["mu"], method="master")
    assert found.ln_T == pytest.approx(row["ln_T"], abs=1e-8)
    assert abs(found.ln_T - row["ln_T"]) - 1e-12 * row["ln_T"] < found.ln_T_error < 1e-8
    if "ln_T_qsd" in row:
        assert ln_T(land, row["K"], row["mu"], "qsd") == pytest.approx(row["ln_T_qsd"], abs=1e-8)


@pytest.mark.parametrize(
    ("land", "K", "mu", "top"),
    [
        (Landscape([1, 0.4], [[0, 2.5], [2.5, 0]]), 4, 0.3, 32),
        (Landscape([0.7, 1]), 3, 0, 30),
        (Landscape([1, 0.5]), 0.2, 1, 14),
        (Landscape([1, 0.6, 0.8], [[0, 1, 0.2], [1, 0, 3], [0.2, 3, 0]]), 0.3, 0.5, 11),
    ],
)
def test_against_a_dense_solve(land, K, mu, top):
    Q, index = dense_generator(land, K, mu, top)
    start = tuple(np.maximum(1, np.rint(K * mean_field(land, mu).fixed_point)).astype(int))
    T = np.linalg.solve(-Q[1:, 1:], np.ones(len(Q) - 1))[index[start] - 1]
    assert ln_T(land, K, mu) == pytest.approx(math.log(T), abs=1e-7)


def test_the_heavy_tail_of_very_unequal_patches_is_followed():
    land = Landscape([0.001, 0.071])
    Q, index = dense_generator(land, 584, 2.5, 48)
    T = np.linalg.solve(-Q[1:, 1:], np.ones(len(Q) - 1))[index[1, 2] - 1]
    assert ln_T(land, 584, 2.5) == pytest.approx(math.log(T), abs=1e-8)


def test_the_distribution_is_the_slowest_mode():
    Q, _ = dense_generator(PAIR, 5, 0.2, 28)
    values, vectors = np.linalg.eig(Q[1:, 1:].T)
    slowest = np.argmax(values.real)
    pi = np.append(0, vectors[:, slowest].real).reshape(29, 29)
    found = quasi_stationary(PAIR, 5, 0.2)
    assert found.pi[:12, :8] == pytest.approx(pi[:12, :8] / pi.sum(), abs=1e-8)
    assert found.ln_T == pytest.approx(-math.log(-values[slowest].real), abs=1e-7)


def test_eq_9_holds_for_chances_of_1e_minus_70():
    found = quasi_stationary(PAIR, 220, 0.05)
    flux = found.pi[2, 0] / 220 + found.pi[0, 2] / 55
    assert -math.log(flux) == pytest.approx(160.3341511794, abs=1e-8)


def test_a_huge_patch_meets_the_closed_form_with_its_prefactor():
    K = 1e6
    expected = 2 * (1 - math.log(2)) * K - math.log(K / (4 * math.pi)) / 2
    assert ln_T(Landscape([1]), K, 0) == pytest.approx(expected, abs=2 / K)


def test_infinite_migration_is_the_limit():
    assert ln_T(PAIR, 20, math.inf) == pytest.approx(ln_T(PAIR, 20, 1e9), abs=1e-6)


def test_the_order_of_the_patches_does_not_matter():
    forward, backward = Landscape([1, 0.5, 0.25]), Landscape([0.25, 0.5, 1])
    assert ln_T(forward, 6, 0.2) == pytest.approx(ln_T(backward, 6, 0.2), abs=1e-8)


@pytest.mark.parametrize("mu", [0.1, 1])
def test_extrapolation_in_K_gives_the_action(mu):
    K = np.array([100, 200, 400])
    prefactor_removed = [ln_T(PAIR, k, mu) + math.log(k) / 2 for k in K]
    action = np.linalg.solve(np.column_stack([K, K**0, 1 / K]), prefactor_removed)[0]
    assert action == pytest.approx(instanton(PAIR, mu).action, abs=1e-5)
