"""Risks over uncertain numbers, against closed forms and another program's exact values."""

import numpy as np
import pytest

import metapop
from metapop import Landscape, LifeCycle, LimitError, Species, extinction_risk
from metapop.questions.risk.spread import Spread

pytestmark = pytest.mark.xdist_group("yearly")

ONE, PAIR = Landscape([1]), Landscape([1, 1])
U = (np.arange(2000) + 0.5) / 2000


def barren(low, high, **given):
    return LifeCycle(["a"], [[{"between": [low, high]}]], [[0]], **given)


@pytest.mark.parametrize("method", ["master", "ssa"])
def test_reference_values(method):
    species = Species({"between": [0.5, 0.8]}, {"mean": 0.4, "sd": 0.05}, "ceiling")
    found = extinction_risk(ONE, 20, 0, [50], species=species, start=[20], method=method, seed=1)
    assert found.probability[0] == pytest.approx(0.042, rel=0.1)
    assert found.low[0] < 0.003 and found.high[0] == pytest.approx(0.233, rel=0.15)
    assert found.shares == pytest.approx({"birth": 0.26, "death": 0.36}, abs=0.08)
    assert "Knowing 'death'" in found.message


@pytest.mark.parametrize(("low", "high"), [(0.7, 0.95), (0.849, 0.851)])
def test_the_range_holds_no_noise_of_the_runs(low, high):
    """Ten die one by one. A draw's own eighty runs would scatter by 0.05."""
    cycle = barren(low, high, transit_loss={"between": [0, 1]})
    found = extinction_risk(ONE, 99, 0, [10, 17], species=cycle, start=[10], seed=1)
    exact = (1 - (low + (high - low) * U) ** np.array([[10], [17]])) ** 10
    assert (abs(found.probability - exact.mean(axis=1)) < 3.5 * found.error).all()
    ends = np.quantile(exact, [0.05, 0.95], axis=1)
    assert np.array([found.low, found.high]) == pytest.approx(ends, abs=0.025)
    assert high - low < 0.1 or found.shares == pytest.approx(
        {"survival": 1, "transit_loss": 0}, abs=0.03
    )


def test_scatter_that_no_polynomial_holds_is_kept():
    rng = np.random.default_rng(1)
    true, runs = rng.beta(4, 8, 512), np.full(512, 80.0)
    found = Spread({"x": rng.random(512)}, 512).true_risks(1.0 * rng.binomial(80, true), runs)
    assert np.quantile(found, [0.05, 0.95]) == pytest.approx(
        np.quantile(true, [0.05, 0.95]), abs=0.025
    )


def test_the_chance_of_each_category():
    """Without births a generation has no end, so every line is judged at 100 years."""
    found = metapop.viability(ONE, 9, 0, [100], species=barren(0.98, 1), start=[1], seed=1).iucn
    risk = 1 - (0.98 + 0.02 * U) ** 100
    shares = np.diff([0, *(np.mean(risk >= line) for line in (0.5, 0.2, 0.1, 0))])
    assert list(found.chances.values()) == pytest.approx(shares, abs=0.03)


def test_a_change_that_helps_in_some_draws_only():
    """One animal in a good patch. A corridor helps if the other patch is better still."""
    death = [0.3, {"between": [0.05, 0.4]}]
    given = {"species": Species(0, death), "start": [1, 0], "horizon": 4, "seed": 1}
    found = metapop.importance(PAIR, 5, 0.2, method="ssa", error=0.03, **given)

    def risk(mu):
        rates = np.tile([[-0.3 - mu, mu], [mu, -mu]], (len(U), 1, 1))
        rates[:, 1, 1] -= 0.05 + 0.35 * U
        values, vectors = np.linalg.eigh(rates)
        return 1 - np.sum(vectors[:, 0] * np.exp(4 * values) * vectors.sum(axis=1), axis=1)

    assert abs(found.connect[0] - np.mean(risk(0.4) - risk(0.2))) < 3.5 * found.connect_error[0]
    assert found.holds["connect"][0] == pytest.approx(5 / 7, abs=0.2)


def test_the_best_rate_is_that_of_the_mean_risk():
    cycle = barren(0.7, 0.9, transit_loss=0.5)
    given = {"species": cycle, "start": [3, 3], "error": 0.2, "seed": 1}
    with pytest.warns(metapop.RangeWarning, match="no rate"):
        found = metapop.optimal_migration(PAIR, 9, horizon=6, **given)
    assert found.kind == "zero"
    assert abs(found.risk - np.mean((1 - (0.7 + 0.2 * U) ** 6) ** 6)) < 3.5 * found.risk_error


def test_what_cannot_take_them_refuses():
    unsure = Species(death={"between": [0.1, 0.4]})
    for question in (
        lambda: metapop.extinction_time(PAIR, 9, 0.1, species=unsure),
        lambda: metapop.extinction_time(PAIR, 9, {"between": [0, 1]}, method="master"),
        lambda: metapop.optimal_migration(PAIR, 9, species=unsure),
        lambda: metapop.importance(PAIR, 9, 0.1, species=unsure),
        lambda: metapop.quasi_stationary(PAIR, 9, 0.1, species=unsure),
        lambda: metapop.instanton(PAIR, 0.1, species=unsure),
        lambda: metapop.mean_field(PAIR, 0.1, species=unsure),
        lambda: extinction_risk(PAIR, 9, 0.1, [5], species=unsure, method="guided"),
        lambda: extinction_risk(PAIR, 9, 0.1, [5], species=unsure, method="splitting"),
        lambda: extinction_risk(PAIR, 9, np.inf, [5], species=unsure),
    ):
        with pytest.raises(LimitError, match="uncertain numbers"):
            question()
