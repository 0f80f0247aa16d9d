import math
from dataclasses import replace

import numpy as np
import pytest

from metapop import InputError, Landscape, LifeCycle, Species, extinction_risk, optimal_migration
from metapop.model.arguments import checked

PONDS = Landscape([1, 0.5], names=["Ash", "Box"])
ADULTS = {"stages": ["adult"], "survival": [[0.7]], "fecundity": [[0.6]]}
TWO = {
    "stages": ["young", "adult"],
    "survival": [[0, 0], [0.5, 0.6]],
    "fecundity": [[0, 1.1], [0, 0]],
}


def test_two_stages_in_closed_form():
    cycle, growth = LifeCycle(**TWO), 0.3 + math.sqrt(0.09 + 0.55)
    assert cycle.growth_rate == pytest.approx(growth)
    assert pytest.approx(0.55 / 0.4) == cycle.R0
    assert cycle.generation_time == pytest.approx(math.log(0.55 / 0.4) / math.log(growth))
    assert cycle.stable_stages == pytest.approx([0.5, 0.5])
    assert replace(cycle) == cycle


def test_elasticities_are_relative_derivatives():
    rng = np.random.default_rng(1)
    U, F = rng.random((4, 4)) / 4, np.triu(rng.random((4, 4)))
    cycle = LifeCycle(list("abcd"), U, F)
    for place in np.ndindex(4, 4):
        factor = np.ones((4, 4))
        factor[place] += 1e-6
        gain = LifeCycle(list("abcd"), U * factor, F * factor).growth_rate / cycle.growth_rate - 1
        assert cycle.elasticities[place] == pytest.approx(gain / 1e-6, abs=1e-5)


def test_odd_life_cycles():
    biennial = LifeCycle(["a", "b"], [[0, 0], [0.5, 0]], [[0, 2], [0, 0]])
    assert (biennial.growth_rate, biennial.generation_time) == pytest.approx((1, 2))
    assert biennial.stable_stages == pytest.approx([2 / 3, 1 / 3])
    # Those who never die make R0 infinite only if they breed.
    assert LifeCycle(["a"], [[1]], [[0.1]]).R0 == math.inf
    assert pytest.approx(2) == LifeCycle(["a", "b"], [[0.5, 0], [0.2, 1]], [[1, 0], [0, 0]]).R0
    years = LifeCycle(["a"], [[[1.0]], [[0.5]]], [[0.5]], "ricker")
    assert (years.R0, years.growth_rate) == pytest.approx((2, 1.25))


def test_the_start():
    cycle = LifeCycle(**TWO, counted="adult")
    assert checked(PONDS, 20, 0, cycle, [7, [1, 2]]).initial.tolist() == [[7, 7], [1, 2]]
    assert checked(PONDS, 20, 0, LifeCycle(**TWO), [7, 0]).initial.sum(axis=1).tolist() == [7, 0]
    full = checked(PONDS, 20, 0, cycle, "full", habitat={0: [0.5, 0], 9: 1})
    assert full.initial.tolist() == [[10, 10], [0, 0]]
    assert checked(PONDS, 20, 0, cycle).initial.tolist() == [[22, 20], [11, 10]]
    # Ricker's law holds a lone patch at its capacity, and a sink is established nowhere.
    settled = checked(PONDS, 200, 0, replace(cycle, crowding="ricker", quality=[1, 0.5]))
    assert settled.initial.tolist() == [[160, 200], [0, 0]]
    assert checked(PONDS, 20, 0, replace(cycle, quality=0.7)).initial.tolist() == [
        [20, 20],
        [10, 10],
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"survival": [[1.01]]}, "survival of 'adult' is 1.01"),
        ({"survival": [[-0.1]]}, "from 'adult' to 'adult' is -0.1"),
        ({"fecundity": [[math.nan]]}, "fecundity from"),
        ({"survival": 0.7}, r"1 × 1 matrix"),
        ({"survival": [[[0.7]]] * 2, "fecundity": [[[0.7]]] * 3}, "2 yearly matrices"),
        ({"weather": {"survival": 0.46}}, "No beta distribution.*below 0.458"),
        ({"weather": {"survival": 0.1}, "survival": [[[0.7]], [[0.5]]]}, "yearly matrices"),
        ({"weather": {"fecundty": 1}}, "Did you mean 'fecundity'"),
        ({"survival": [[1]], "crowding": "ricker"}, "finite R0"),
        ({"counted": ["adults"]}, "no stage 'adults'. Did you mean 'adult'"),
        ({"moves": [1, 2]}, "2 values for 1 stages"),
        ({"catastrophes": {"rate": 0.1}}, "no key 'rate'"),
        ({"catastrophes": {"chance": 2}}, "from 0 to 1"),
        ({"stages": "adult"}, "list of names"),
        ({"death": 0.3}, "no key 'death'"),
        (TWO | {"survival": [[0, 0.5], [0, 0.6]]}, "looks transposed"),
    ],
)
def test_a_bad_life_cycle(change, words):
    with pytest.raises(InputError, match=words):
        LifeCycle(**ADULTS | change)


def test_a_life_cycle_that_looks_transposed_gets_a_warning():
    U, F = np.diag([0.5, 0.4], -1), np.outer([1, 0, 0], [0, 1, 3])
    with pytest.warns(UserWarning, match="transposed"):
        LifeCycle(list("abc"), U.T, F.T)


RELEASE = {"years": [5], "release": 3, "to": "Ash", "stage": "adult"}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"times": [2.5]}, "2.5 is not a whole year"),
        ({"habitat": {0: 1, 2.5: 1}}, "2.5 is not a whole year"),
        ({"habitat": {5: [1, 1, 1]}}, "3 values for 2 patches"),
        ({"habitat": {2020: 1, 2060: 0.5}}, "year of the calendar"),
        ({"schedule": [RELEASE | {"years": [2025]}]}, "year of the calendar"),
        ({"habitat": {5: -1}}, "habitat in year 5"),
        ({"habitat": {5: {"Elm": 1}}}, "no patch 'Elm'"),
        ({"schedule": [RELEASE | {"to": "Ask"}]}, "Did you mean 'Ash'"),
        ({"schedule": [RELEASE | {"stage": "egg"}]}, "no stage 'egg'"),
        ({"schedule": [RELEASE | {"years": [0]}]}, "not a whole year from 1"),
        ({"schedule": [RELEASE | {"years": [1.5]}]}, "not a whole year"),
        ({"schedule": [RELEASE | {"release": 0.5}]}, "whole number"),
        ({"schedule": [RELEASE | {"from": "Box"}]}, "no key 'from'"),
        ({"schedule": [{"years": 1, "harvest": 15, "from": "Ash"}]}, "is a share"),
        ({"schedule": [{"years": 1, "move": 2, "from": "Ash"}]}, "to is missing"),
        ({"start": [[1, 2], [3]]}, "2 values for 1 stages"),
        ({"start": [0, 0]}, "start holds 0"),
        ({"species": LifeCycle(**ADULTS, weather={"range": 5})}, "needs the patches' positions"),
        ({"species": Species(), "habitat": {0: 1}}, "habitat needs a LifeCycle"),
        ({"species": None, "schedule": [RELEASE]}, "schedule needs a LifeCycle"),
    ],
)
def test_a_bad_question(given, words):
    with pytest.raises(InputError, match=words):
        extinction_risk(PONDS, 20, 0.1, **{"times": [5], "species": LifeCycle(**ADULTS)} | given)


def test_a_horizon_is_a_whole_year():
    with pytest.raises(InputError, match=r"horizon: 9\.5"):
        optimal_migration(PONDS, 20, species=LifeCycle(**ADULTS), horizon=9.5)


def test_positions_are_part_of_a_result_if_the_weather_has_a_range():
    near, far = (Landscape([1, 1], positions=[[0, 0], [d, 0]]) for d in (1, 9))
    for weather, same in (({"fecundity": 1}, True), ({"fecundity": 1, "range": 3}, False)):
        a, b = (checked(land, 9, 0.1, LifeCycle(**ADULTS, weather=weather)) for land in (near, far))
        assert (a == b) == (a.identity == b.identity) == same
