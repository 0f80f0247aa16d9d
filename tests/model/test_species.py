import math
from dataclasses import fields, replace

import numpy as np
import pytest
from helpers import PAIR
from scipy.integrate import solve_ivp

from metapop import InputError, Landscape, LimitError, Species, extinction_time, sample_trajectory
from metapop.model.process import Process

LONE = Landscape([1])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"death": -0.1}, "death must be a number from 0"),
        ({"birth": [1, math.nan]}, "birth of patch 2"),
        ({"birth": "1"}, "birth must be a number"),
        ({"birth": [1, 1], "death": [0, 0, 0]}, "2 values and death 3"),
        ({"death": 1}, "birth equals death.*'ceiling'"),
        ({"birth": [1, 0.5], "death": 0.5}, "in patch 2"),
        ({"death": 1.1, "bad_years": {"share": 0.5, "birth": 2}}, "during bad_years"),
        ({"deaht": 0.1}, "Did you mean 'death'"),
        ({"crowding": "celing"}, "Did you mean 'ceiling'"),
        ({"transit_loss": 1.5}, "transit_loss must be a number from 0 to 1"),
        ({"bad_years": {"share": 1.5}}, "bad_years.share must be a number from 0 to 1"),
        ({"bad_years": {"share": 1}}, "below 1"),
        ({"bad_years": {"share": 0.1, "length": 0}}, "bad_years.length"),
        ({"catastrophes": {"rate": 0.1}}, "catastrophes.survival is missing"),
        ({"catastrophes": [{"rate": 0.1, "survial": 0}]}, "Did you mean 'survival'"),
        ({"catastrophes": 0.1}, "with the keys rate, survival, scope"),
        ({"birth": 1, "log_growth": {"mean": 0, "variance": 1}}, "Leave birth out"),
        ({"log_growth": {"mean": 0, "variance": 1}}, "needs a death rate"),
        ({"time_unit": "<b>"}, "time_unit"),
        ({"log_growth": [{"mean": 0, "variance": 1}] * 2}, "log_growth cannot be given per patch"),
        (
            {"death": 1, "log_growth": {"mean": [0, 1], "variance": 1}},
            "log_growth.mean cannot be given per patch",
        ),
        ({"allee": [1, 2]}, "allee cannot be given per patch"),
    ],
)
def test_a_mistake_names_its_key(given, words):
    with pytest.raises(InputError, match=words):
        Species(**given)


def test_a_threshold_for_each_patch_is_refused_as_such():
    with pytest.raises(InputError, match=r"threshold cannot be given per patch.*their total"):
        extinction_time(PAIR, 10, 0.1, threshold=[1, 2])


def test_the_documented_length_gives_the_variance_of_independent_years():
    """A large population over 8 years, beside years that are bad with the chance p."""
    p, s, f, years = 0.2, 0.7, 0.6, 8
    spells = {"share": p, "length": 1 / (2 * (1 - p)), "birth": 0}
    newt = Species(math.log((s + f) / s), -math.log(s), "ceiling", bad_years=spells)
    given = {"times": [2, 2 + years], "species": newt, "start": [600]}
    runs = np.array([sample_trajectory(LONE, 1e6, 0, seed=k, **given)[:, 0] for k in range(1000)])
    variance = np.diff(np.log(runs)).var() / years
    assert variance == pytest.approx(p * (1 - p) * math.log((s + f) / s) ** 2, rel=0.15)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"start": [1, 2, 3]}, "start has 3 values for 2 patches"),
        ({"start": 5}, "start has 1 value for 2"),
        ({"start": [1.5, 2]}, "start of patch 1 must be a whole number"),
        ({"start": "ful"}, "Did you mean 'full'"),
        ({"start": [0, 0]}, "not above threshold"),
        ({"start": "full", "threshold": 25}, "not above threshold"),
        ({"threshold": -1}, "threshold"),
        ({"species": {"death": 0.1}}, "must be a Species"),
        ({"species": Species(death=[0.1] * 3)}, "death has 3 values for 2 patches"),
    ],
)
def test_a_species_must_fit_its_landscape(given, words):
    with pytest.raises(InputError, match=words):
        extinction_time(PAIR, 20, 0.1, **given)


def test_every_parameter_is_part_of_the_name_of_a_process():
    changes = {
        "birth": 2, "death": 0.1, "crowding": "births", "allee": 1, "transit_loss": 0.1,
        "catastrophes": {"rate": 1, "survival": 0}, "bad_years": {"share": 0.1, "birth": 0},
        "time_unit": "year", "generation_time": 3,
    }  # fmt: skip
    assert {*changes, "uncertain"} == {field.name for field in fields(Species)}
    plain = Process(PAIR, 20, 0.1)
    others = [replace(plain, species=Species(**{key: value})) for key, value in changes.items()]
    others += [replace(plain, start="full"), replace(plain, threshold=1), replace(plain, K=21)]
    others += [replace(plain, landscape=Landscape(0.25, directed=True)), replace(plain, mu=1)]
    assert len({repr(p.identity) for p in (plain, *others)}) == len({plain, *others}) == 15


def test_luck_without_effect_is_the_papers_model():
    assert Species(catastrophes={"rate": 0, "survival": 0}, bad_years={"share": 0.3}) == Species()


@pytest.mark.parametrize("variance", [0.02, 0.3])
def test_log_growth_has_the_mean_and_variance_asked_for(variance):
    species = Species(death=0.4, crowding="ceiling", log_growth={"mean": 0.1, "variance": variance})
    options = {"times": [1], "species": species, "start": [5000]}
    n = [sample_trajectory(Landscape([1]), 1e9, 0, seed=s, **options) for s in range(1500)]
    growth = np.log(np.ravel(n) / 5000)
    assert growth.mean() == pytest.approx(0.1, abs=3 * math.sqrt(variance / 1500))
    assert growth.var() == pytest.approx(variance, rel=0.1)


@pytest.mark.parametrize("seed", range(24))
def test_the_established_state_is_where_the_rate_equations_settle(seed):
    rng, crowding = np.random.default_rng(seed), ("pairs", "deaths", "births", "ceiling")[seed % 4]
    M = (rng.random((4, 4)) < 0.4) * rng.uniform(0, 2, (4, 4)) + np.eye(4, k=1)
    land, mu = Landscape(rng.uniform(0.1, 1, 4), M, directed=True), 10 ** rng.uniform(-1.5, 1)
    b, d, allee = rng.uniform(0.5, 1.5, 4), rng.uniform(0.1, 0.8, 4), 12 * (seed % 3 == 0)
    species = Species(b, d, crowding, allee=allee, transit_loss=0.1)
    C, r, M = 100 * land.kappa, np.maximum(b - d, 0), land.M

    def rates(t, n):
        born = n * np.maximum(b - r * n / C * (crowding == "births"), 0) * n / (n + allee + 1e-99)
        born *= np.clip((C - n) / 1e-3 + 1, 0, 1) if crowding == "ceiling" else 1
        crowded = r * n * n / C * (crowding in ("pairs", "deaths"))
        return born - d * n - crowded + mu * (0.9 * n @ M - n * M.sum(axis=1))

    end = solve_ivp(rates, (0, 3000), C, "LSODA", rtol=1e-8, atol=1e-9).y[:, -1]
    process = Process(land, 100, mu, species)
    assert process.settled == pytest.approx(end, abs=0.01)
    expected = end if end.max() > 0.01 else C
    assert abs(process.initial - np.maximum(expected, 1)).max() < 0.51


@pytest.mark.parametrize("crowding", ["deaths", "births", "ceiling"])
@pytest.mark.parametrize("method", ["auto", "master", "ssa", "wkb"])
def test_a_population_that_cannot_die_out_is_refused(crowding, method):
    with pytest.raises(LimitError, match=r"T is infinite|cannot model"):
        extinction_time(PAIR, 5, 0.1, species=Species(crowding=crowding), method=method)


def test_a_balanced_patch_below_a_dying_source_settles():
    """With b = d and nobody leaving, any number there is steady."""
    land = Landscape([0.75, 1], [[0, 2.438], [0, 0]], directed=True)
    settled = Process(land, 3, 2, Species([1, 0.75], [0.555, 0.75], "ceiling")).settled
    assert settled == pytest.approx([0, 3])
