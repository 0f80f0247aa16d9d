"""Splitting in any weather, against the master equation. `benchmarks/splitting.py` has coverage."""

import math

import numpy as np
import pytest

import metapop
from metapop import Landscape, LimitError, Species
from metapop.model.arguments import checked
from metapop.solvers.simulation.simulator import States
from metapop.solvers.splitting import particles, solve
from metapop.solvers.splitting.score import Score

PAIR, ONE = Landscape([1, 0.6]), Landscape([1])
SPELLS = {"share": 0.1, "birth": 0.3}
WEATHERED = Species(death=0.3, crowding="ceiling", bad_years=SPELLS)
ROUGHLY = {"error": 0.15, "seed": 1}


def struck(rate, survival):
    blows = {"rate": rate, "survival": survival, "scope": "all"}
    return Species(death=0.2, crowding="ceiling", catastrophes=blows)


@pytest.mark.parametrize(
    ("land", "K", "mu", "time", "given"),
    [
        (PAIR, 14, 0, 6, {"species": WEATHERED}),
        (PAIR, 14, 0.5, 1e5, {"species": WEATHERED, "threshold": 2}),
        (PAIR, 25, 0.1, 1.5, {"species": Species(birth=0.5, death=[0.6, 1.5])}),  # a decline
        (ONE, 30, 0, 5, {"species": struck(1e-7, 0.02)}),  # no run would meet one
        (ONE, 70, 0, 4, {"species": struck(0.01, 0.4)}),  # only an unusually deadly one counts
    ],
)
def test_a_small_risk(land, K, mu, time, given):
    exact = metapop.extinction_risk(land, K, mu, [time], method="master", **given).probability[0]
    found = metapop.extinction_risk(land, K, mu, [time], method="splitting", **given, **ROUGHLY)
    assert not found.upper_bound[0]
    assert abs(found.probability[0] - exact) < 3.5 * found.error[0] < 0.6 * exact


def test_each_early_time_is_right_or_a_bound():
    times, given = np.linspace(0, 8, 17), {"species": WEATHERED}
    exact = metapop.extinction_risk(PAIR, 12, 0.1, times, method="master", **given).probability
    found = metapop.extinction_risk(PAIR, 12, 0.1, times, method="splitting", **given, **ROUGHLY)
    bound = found.upper_bound
    assert 0 < bound.sum() < 14 and (found.probability >= exact)[bound].all()
    assert (abs(found.probability - exact) <= 3.5 * found.error)[~bound].all()


@pytest.mark.parametrize("given", [{}, {"start": [0, 1]}, {"threshold": 4}])
def test_a_long_T(given):
    given = given | {"species": WEATHERED}
    exact = metapop.extinction_time(PAIR, 14, 0.5, method="master", **given)
    found = metapop.extinction_time(PAIR, 14, 0.5, method="splitting", **given, **ROUGHLY)
    assert exact.ln_T > 9 and abs(found.ln_T - exact.ln_T) < 3.5 * found.ln_T_error < 0.6


def test_a_span_that_is_too_short_is_made_longer(monkeypatch):
    monkeypatch.setattr(solve.cost, "settling", lambda process: 6.0)
    found = solve.decay(checked(PAIR, 14, 0.5, WEATHERED), 0.1, np.random.default_rng(1))
    exact = metapop.extinction_time(PAIR, 14, 0.5, method="qsd", species=WEATHERED)
    assert found.time > 6 and abs(found.ln_tau[0] - exact.ln_T) < 3.5 * found.ln_tau[1]


def test_auto_gives_a_number_where_plain_runs_give_a_bound():
    ring = Landscape([1, 1, 0.8, 0.8, 0.6], "ring")
    found = metapop.extinction_risk(
        ring, 7, 0.05, [6], species=WEATHERED, max_seconds=10, **ROUGHLY
    )
    assert found.method == "splitting" and not found.upper_bound[0]
    assert 0 < found.probability[0] < 1e-7


@pytest.mark.parametrize(
    ("mu", "given", "words"),
    [
        (0, {"species": WEATHERED}, "one at a time"),
        (5e-5, {"species": Species(death=0.3, crowding="ceiling", allee=12)}, "one at a time"),
        (1, {"species": Species(death=0.3, allee=2), "start": [2, 0]}, "poor start"),
        (1, {"species": Species(bad_years=SPELLS | {"share": 1e-4})}, "share"),
    ],
)
def test_what_no_run_would_show_is_refused(mu, given, words):
    with pytest.raises(LimitError, match=words):
        metapop.extinction_time(PAIR, 40, mu, method="splitting", **given)


@pytest.mark.parametrize("guess", [None, 50.0])
def test_a_slow_decline_does_not_hide_behind_a_level_hazard(monkeypatch, guess):
    """The hazard is the catastrophes' rate until t = 100, which would make T 1000."""
    if guess:
        monkeypatch.setattr(solve.cost, "settling", lambda process: guess)
    blows = {"rate": 1e-3, "survival": 0}
    species = Species(birth=0.1, death=0.13, crowding="ceiling", catastrophes=blows)
    with pytest.raises(LimitError, match="die too early"):
        metapop.extinction_time(ONE, 300, 0, species=species, method="splitting", **ROUGHLY)


def test_the_papers_model_falls_back_on_its_T():
    land, asked = Landscape([1, 0.5]), {"error": 0.2, "max_seconds": 3, "seed": 1}
    exact = metapop.extinction_risk(land, 15, 0.5, [100], method="master").probability[0]
    found = metapop.extinction_risk(land, 15, 0.5, [20, 100], method="splitting", **asked)
    assert abs(found.probability[1] - exact) < 3.5 * found.error[1] < exact


def test_the_score_knows_the_time_left():
    """Without births or migration, a line has died out by t with the chance 1 − exp(−d·t)."""
    process = checked(PAIR, 20, 0, Species(birth=0, death=[0.5, 1]))
    states = States(np.array([[10.0, 0], [0, 10]]), np.zeros((2, 2, 0), bool))
    for left in (0.5, 3):
        exact = [-10 * math.log(-math.expm1(-death * left)) for death in (0.5, 1)]
        assert Score(process, left)(states) == pytest.approx(exact, rel=0.01)


def test_resampling_keeps_each_level_and_every_mean():
    rng = np.random.default_rng(0)
    key, weight = rng.integers(30, size=200) / 30, np.exp(-rng.uniform(1, 9, 200))
    order, repeat = np.argsort(key), np.zeros(200, int)
    level = particles.levels(order, key, weight, 12)
    below = np.array([weight[key <= k].sum() for k in key])
    assert level.tolist() == np.floor(-np.log(below)).clip(0, 11).tolist()
    total = np.zeros(200)
    for seed in rng.integers(2**63, size=4000, dtype=np.uint64):
        chosen, part = particles.systematic(order, repeat, level, weight, np.full(12, 40), seed)
        total += np.bincount(chosen, part, 200) / 4000
    assert np.bincount(level, total) == pytest.approx(np.bincount(level, weight))
    assert total == pytest.approx(weight, abs=0.03 * weight.sum() / 40)
