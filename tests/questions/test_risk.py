import math

import numpy as np
import pytest
from helpers import PAIR, reference, species_generator, who
from scipy import linalg, optimize

from metapop import (
    InputError,
    Landscape,
    LimitError,
    Species,
    extinction_risk,
    extinction_time,
    viability,
)
from metapop.model.process import Process
from metapop.questions.risk.curves import Exponential

ONE = Landscape([1])
CAPPED = {"death": 0.6, "crowding": "ceiling"}


@reference("species")
def test_reference_values(land, row):
    kept = slice(
        1 if row["species"].get("catastrophes", {}).get("scope") == "all" else None
    )  # slow
    found = extinction_risk(land, row["K"], row["mu"], times=row["times"][kept], **who(row))
    assert found.probability == pytest.approx(row["risk"][kept], rel=1e-5, abs=0)
    assert found.method == "master" and not found.upper_bound.any()


def test_a_tiny_chance_at_an_early_time_meets_its_closed_form():
    """Without births, each of 120 individuals must die on its own."""
    t = np.array([0, 0.02, 1, 6])
    found = extinction_risk(ONE, 120, 0, times=t, species=Species(birth=0, death=1))
    assert found.probability == pytest.approx((-np.expm1(-t)) ** 120, rel=1e-6, abs=0)


def test_lone_patches_multiply():
    land, options = Landscape([1, 0.5] * 20), {"times": [30], "species": Species(**CAPPED)}
    large, small = (extinction_risk(ONE, K, 0, **options).probability for K in (8, 4))
    found = extinction_risk(land, 8, 0, **options)
    assert found.probability == pytest.approx((large * small) ** 20, rel=1e-9, abs=0)


def test_a_long_time_follows_the_exponential_and_says_so():
    T = math.exp(34.90664033258)
    found = extinction_risk(PAIR, 50, 0.05, times=[1e9, 1e15])
    assert found.probability == pytest.approx(-np.expm1(-found.times / T), rel=1e-6, abs=0)
    assert "exp(−t/T)" in found.message


def test_no_exponential_is_assumed_where_patches_die_one_at_a_time():
    land, species, t = (
        Landscape([1, 1]),
        {"death": 0.4, "crowding": "ceiling"},
        [300, 3000, 30_000, 2e5],
    )
    Q, p, _ = species_generator(land, 10, 1e-6, 13, [10, 10], **species)
    found = extinction_risk(land, 10, 1e-6, times=t, species=Species(**species))
    assert found.probability == pytest.approx(
        [1 - (p @ linalg.expm(Q * x)).sum() for x in t], rel=1e-5
    )


def test_the_longest_of_two_long_lives_is_not_exponential():
    options = {"times": [1e5, 3e6, 1e8], "species": Species(death=0.3, crowding="ceiling")}
    lone = extinction_risk(ONE, 14, 0, **options).probability
    pair = extinction_risk(Landscape([1, 1]), 14, 1e-30, **options).probability
    assert pair == pytest.approx(lone**2, rel=1e-6, abs=0) and lone[1] < 0.9


def test_very_fast_migration_meets_the_pooled_patch():
    options = {"times": [0.01, 1, 50], "species": Species(death=0.3), "start": "full"}
    fast, pooled = (extinction_risk(PAIR, 4, mu, **options) for mu in (1e9, math.inf))
    assert fast.probability == pytest.approx(pooled.probability, rel=1e-4, abs=0)


@pytest.mark.parametrize(("K", "mu"), [(30, 0.05), (24, 1), (30, 0.02)])
def test_a_risk_from_T_holds_within_its_error_and_bounds_the_early_ones(K, mu):
    t = np.array([3.0, 20, 100, 300, 1000])
    exact = extinction_risk(PAIR, K, mu, times=t).probability
    found = Exponential(Process(PAIR, K, mu), extinction_time(PAIR, K, mu)).at(t)
    assert found.upper_bound[0] and not found.upper_bound[-1]
    assert np.all((exact < found.probability) & (found.probability - exact < found.error))


def test_auto_takes_the_risk_from_T_where_no_run_would_die():
    land = Landscape([1, 0.25] * 3, "chain")
    found = extinction_risk(land, 300, 0.004, times=[1000], seed=1, max_seconds=2)
    T = math.exp(extinction_time(land, 300, 0.004, method=found.method, seed=1).ln_T)
    assert (
        found.probability == pytest.approx(1000 / T, rel=0.2, abs=0) and "1 − exp" in found.message
    )


def test_when_no_run_dies_the_risk_is_a_bound():
    found = extinction_risk(PAIR, 50, 0.05, times=[0, 5], method="ssa", seed=1, max_seconds=1)
    assert found.upper_bound.tolist() == [False, True] and found.probability[0] == 0
    runs = int(found.message.split()[2].replace(",", ""))
    assert (1 - found.probability[1]) ** runs == pytest.approx(0.05)


def test_simulated_error_bars_cover_the_truth_and_meet_the_target():
    options = {"times": [8, 20], "species": Species(**CAPPED, bad_years={"share": 0.2, "birth": 0})}
    exact = extinction_risk(PAIR, 16, 0.1, **options).probability
    runs = [
        extinction_risk(PAIR, 16, 0.1, method="ssa", error=0.1, seed=s, **options)
        for s in range(150)
    ]
    z = np.array([(run.probability[1] - exact[1]) / run.error[1] for run in runs])
    assert abs(z.mean()) < 0.3 and 0.8 < z.std() < 1.2
    assert max(run.error[1] / run.probability[1] for run in runs) < 0.105


@pytest.mark.parametrize("method", ["master", "ssa"])
def test_abundance_occupancy_and_the_median_match_a_dense_solve(method):
    def exact(threshold, t):
        Q, p, n = species_generator(PAIR, 8, 0.2, 14, [8, 2], threshold, **CAPPED)
        return p @ linalg.expm(Q * t), n

    options = {"species": Species(**CAPPED), "start": "full", "error": 0.02, "seed": 1}
    found = viability(PAIR, 8, 0.2, times=[12], method=method, **options)
    seen, (p, n) = found.abundance, exact(0, 12)
    assert seen.times.tolist() == list(range(13)) and seen.mean[0] == seen.minimum[0] == 10
    assert abs(seen.mean[-1] - p @ n.sum(axis=1)) < 3 * seen.mean_error[-1]
    assert np.all(abs(seen.occupancy[-1] - p @ (n > 0)) < 3 * seen.occupancy_error[-1])
    lowest = sum(exact(threshold, 12)[0].sum() for threshold in range(10))
    assert abs(seen.minimum[-1] - lowest) < 3 * seen.minimum_error[-1]
    for q, value in seen.quantiles.items():
        below, up_to = (1 - p @ (n.sum(axis=1) >= value[-1] + k) for k in (0, 1))
        assert (below if value[-1] else 0) - 0.02 < q < up_to + 0.02
    median = optimize.brentq(lambda t: exact(0, t)[0].sum() - 0.5, 1, 500, xtol=1e-7)
    assert median > 12 and abs(found.median_time - median) < 3 * found.median_time_error
    assert found.iucn is None


@pytest.mark.parametrize(
    ("death", "generation", "category"),
    [(0.07, 1, "CR"), (0.068, 1, "EN"), (0.011, 1, "VU"), (0.001, 1, "none"),
     (0.03, 8, "CR"), (0.003, 40, "EN"), (0.006, 40, "EN"), (0.002, 40, "VU")],
)  # fmt: skip
def test_criterion_E_for_one_individual_without_births(death, generation, category):
    species = Species(0, death, time_unit="year", generation_time=generation)
    found = viability(ONE, 1, 0, times=[5], species=species, seed=1).iucn
    assert found.category == category and "no assessment" in found.message


RING = Landscape(np.linspace(1, 0.5, 8), "ring")
FADING = Species(0.3, 0.4, "ceiling", time_unit="year")


@pytest.mark.parametrize("times", [[10], [100], [1, 300]])
def test_the_category_does_not_depend_on_the_times_asked_for(times):
    found = viability(RING, 40, 0.02, times, species=FADING, max_seconds=2, error=0.2, seed=1)
    assert found.iucn.category == "VU"


def test_a_category_that_is_out_of_reach_is_unknown():
    """Plain runs can afford the first year of so many animals, but not a century."""
    species = Species(0.5, 0.4, "ceiling", time_unit="year", bad_years={"share": 0.2, "birth": 0})
    found = viability(RING, 4000, 0.02, [1], species=species, max_seconds=1, seed=1)
    assert found.iucn.category == "unknown" and "max_seconds" in found.iucn.message


@pytest.mark.parametrize("time", [30, 40, 50])
def test_error_bars_cover_a_risk_that_is_nearly_certain(time):
    ask, dying = (Landscape([1, 0.5]), 10, 0.05, [time]), Species(birth=0.3, death=0.5)
    exact = extinction_risk(*ask, species=dying).probability[0]
    runs = [extinction_risk(*ask, species=dying, method="ssa", seed=s) for s in range(200)]
    assert np.mean([abs(run.probability[0] - exact) < 2 * run.error[0] for run in runs]) > 0.93


def test_the_decay_is_not_taken_as_steady_while_the_weather_remembers_its_start():
    spells = {"share": 0.2, "length": 300, "birth": 0.6, "death": 1, "scope": "all"}
    land, species = Landscape([1, 0.6]), {"death": 0.4, "crowding": "births", "bad_years": [spells]}
    process, time = Process(land, 12, 0.1, Species(**species)), 10**3.5
    Q, p, _ = species_generator(land, 12, 0.1, 26, process.initial, **species)
    found = extinction_risk(land, 12, 0.1, [time], species=process.species)
    assert found.probability[0] == pytest.approx(1 - (p @ linalg.expm(Q * time)).sum(), rel=1e-6)


@pytest.mark.parametrize(("crowding", "years"), [("deaths", 1 / 0.8), ("ceiling", 1 / 0.5)])
def test_the_generation_time_is_the_mean_age_of_parents(crowding, years):
    species = Species(0.8, 0.5, crowding, time_unit="Years")
    assert viability(ONE, 9, 0, times=[5], species=species).iucn.generation_time == pytest.approx(
        years
    )


@pytest.mark.parametrize("times", [[], [-1], [math.inf], [0], [[1, 2]], ["5"]])
def test_bad_times_are_named(times):
    with pytest.raises(InputError, match="times"):
        extinction_risk(PAIR, 5, 1, times=times)


def test_wkb_gives_no_risk():
    with pytest.raises(LimitError, match="no more than T"):
        extinction_risk(PAIR, 5, 1, times=[1], method="wkb")
