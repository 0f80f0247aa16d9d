"""The yearly simulator and its splitting, against exact values."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT
from scipy import stats

import metapop
from benchmarks.exact_years import Chain, by_branching
from metapop import Landscape, LifeCycle, LimitError, extinction_risk, sample_trajectory
from metapop.machine.stream import seeds
from metapop.model.arguments import checked
from metapop.solvers.methods import METHODS
from metapop.solvers.yearly import weather
from metapop.solvers.yearly.simulator import Yearly

pytestmark = pytest.mark.xdist_group("yearly")  # one worker compiles the kernels

ROWS = json.loads((ROOT / "tests/reference/yearly.json").read_text())["rows"]
ONE, PAIR = Landscape([1]), Landscape([1, 0.5], names=["Ash", "Box"])
ADULTS = LifeCycle(["adult"], [[0.7]], [[0.6]])
STILL = LifeCycle(["a", "b"], np.eye(2), np.zeros((2, 2)))


def point(row):
    places = {key: row.get(key) for key in ("names", "positions")}
    land = Landscape(row["kappa"], row["network"], directed=True, **places)
    given = {key: row[key] for key in ("start", "threshold", "habitat", "schedule") if key in row}
    return (land, row["K"], row["mu"]), given | {"species": LifeCycle(**row["life_cycle"])}


def after(years, runs, *point, **given):
    [history] = Yearly([checked(*point, **given)]).play(
        0, seeds(np.random.default_rng(1), runs), years
    )
    return history.states


@pytest.mark.parametrize("row", ROWS, ids=range(len(ROWS)))
def test_reference_values(row):
    at, given = point(row)
    found, p = extinction_risk(*at, row["times"], error=0.1, seed=1, **given), np.array(row["risk"])
    theirs = np.sqrt(p * (1 - p) / row.get("runs", math.inf))
    assert not found.upper_bound.any() and (found.error < 0.14 * found.probability).all()
    assert (abs(found.probability - p) < 3.5 * np.hypot(found.error, theirs)).all()
    if "ln_T" in row:
        time = metapop.extinction_time(*at, error=0.1, seed=1, **given)
        assert abs(time.ln_T - row["ln_T"]) < 3.5 * time.ln_T_error < 0.4


@pytest.mark.parametrize(
    ("K", "years", "change"),
    [
        (60, 5, {"catastrophes": {"chance": 1e-7, "survival": 0.02}}),  # no run would meet one
        (60, 3, {"survival": [[0]], "fecundity": [[1.5]]}),  # one year must lose very many
        (90, 4, {"weather": {"fecundity": 0.5, "survival": 0.08, "memory": 0.95}}),
    ],
)
def test_a_fall_that_needs_one_very_rare_year(K, years, change):
    cycle = replace(ADULTS, **change)
    exact = Chain(ONE, K, 0, cycle, 0, K).risks([K], years)[0][-1]
    found = extinction_risk(ONE, K, 0, [years], species=cycle, start=[K], error=0.1, seed=1)
    assert exact < 1e-5 and found.method == "splitting"
    assert abs(found.probability[0] - exact) < 3.5 * found.error[0] < 0.45 * exact


@pytest.mark.parametrize(("share", "exact"), [(0.4, 1.03e-22), (0.5, 9.7e-19)])
def test_a_fall_by_one_harvest(share, exact):
    """The values are another program's exact chain."""
    harvest = {"years": 10, "harvest": share, "from": "1"}
    found = extinction_risk(ONE, 60, 0, [10], species=ADULTS, schedule=harvest, error=0.1, seed=1)
    assert abs(found.probability[0] - exact) < 3.5 * found.error[0] < 0.45 * exact


@pytest.mark.parametrize(("s", "f", "loss", "years"), [(0.9, 0.5, 0.5, 3), (0.95, 0.05, 0.6, 2)])
def test_a_fall_by_deaths_on_the_way(s, f, loss, years):
    cycle, start = LifeCycle(["a"], [[s]], [[f]], transit_loss=loss), np.full((2, 1), 30)
    given = {"species": cycle, "start": start, "method": "splitting", "error": 0.1, "seed": 1}
    found, exact = (
        extinction_risk(PAIR, 1e6, 3, [years], **given),
        by_branching(PAIR, 3, cycle, start, years),
    )
    assert abs(found.probability[0] - exact) < 3.5 * found.error[0] < 0.45 * exact


def test_T_counts_the_census_that_finds_nobody():
    halving = LifeCycle(["a"], [[0.5]], [[0]])
    lives = metapop.sample_extinction_times(
        ONE, 9, 0, count=4000, species=halving, start=[1], seed=1
    )
    assert lives.min() == 1 and lives.mean() == pytest.approx(2, abs=0.08)


def test_stages_and_fast_migration_meet_the_generating_function():
    (land, K, _), given = point(ROWS[6])
    exact = by_branching(land, 1e9, given["species"], np.array(given["start"]), 5)
    found = extinction_risk(land, K, math.inf, [5], error=0.01, seed=1, **given)
    assert abs(found.probability[0] - exact) < 3.5 * found.error[0]


def test_the_schedule_comes_in_its_order_after_the_ceiling():
    schedule = [
        {"years": [1, 3], "release": 30, "to": "Box", "stage": "b"},
        {"years": [1], "move": 100, "from": "Box", "to": "Ash", "stage": "b"},
        {"years": [4], "harvest": 1, "from": "Box", "stage": "b"},
    ]
    given = {"species": STILL, "start": [[0, 0], [0, 2]], "schedule": schedule}
    run = sample_trajectory(PAIR, 20, 0, times=range(5), **given)
    assert run[..., 1].tolist() == [[0, 2], [32, 0], [20, 0], [20, 30], [20, 0]]


def test_the_habitat_is_linear_between_its_years_and_thins_the_counted_in_proportion():
    given = {"start": [[60, 40], [9, 0]], "habitat": {2: 1, 6: [0.2, 0]}}
    run = sample_trajectory(PAIR, 100, 0, times=range(8), species=STILL, **given)
    assert run[:, 0].tolist() == [[60 - 12 * k, 40 - 8 * k] for k in (0, 0, 0, 1, 2, 3, 4, 4)]
    run = sample_trajectory(PAIR, 100, 0, times=[7], species=replace(STILL, counted="b"), **given)
    assert run[0].tolist() == [[60, 20], [9, 0]]


def test_nobody_is_extinct_while_a_release_is_to_come():
    doomed, release = LifeCycle(["a"], [[0]], [[0]]), {"years": [6], "release": 2, "to": "1"}
    found = extinction_risk(ONE, 9, 0, [5, 7], species=doomed, start=[0], schedule=release)
    assert found.probability.tolist() == [0, 1] and not found.upper_bound.any()
    assert "release in year 6" in found.message
    late = metapop.viability(ONE, 9, 0, [5], species=doomed, schedule=release | {"years": 101})
    assert late.iucn.category == "unknown" and "release in year 101" in late.iucn.message


@pytest.mark.parametrize("count", [5, 60, 10**6])
def test_migrants_are_multinomial(count):
    weights = np.array([0, 3, 0.1, 1, 0, 2, 0.5, 0.4])
    land = Landscape(np.ones(8), np.outer(np.arange(8) == 0, weights), directed=True, keep_all=True)
    cycle, start = replace(STILL, moves=[0, 2], transit_loss=0.3), [[4, count]] + [[0, 0]] * 7
    n = after(1, 20_000, land, 1e9, 0.1, species=cycle, start=start).numbers
    p = 0.7 * -math.expm1(-1.4) * weights / 7 + math.exp(-1.4) * (np.arange(8) == 0)
    assert (n[:, 0, 0] == 4).all()
    assert (abs(n[..., 1].mean(axis=0) - count * p) <= 4 * np.sqrt(count * p / len(n))).all()
    expected = count * (np.diag(p) - np.outer(p, p))
    assert np.cov(n[..., 1].T) == pytest.approx(expected, abs=0.04 * expected.max())


def test_the_weather_has_its_correlations_and_its_laws():
    places = np.array([[0, 0], [300, 0], [300, 0], [0, 900]])
    land = Landscape(np.ones(4), positions=places)
    sky = {"fecundity": 0.8, "survival": [0, 0.15], "range": 600, "shared": 0.3, "memory": 0.5}
    cycle = replace(STILL, survival=[[0, 0], [0, 0.7]], fecundity=[[0, 2], [0, 0]], weather=sky)
    (n, z), (_, later) = (
        after(years, 20_000, land, 1e15, 0, species=cycle, start=[[0, 1e12]] * 4)
        for years in (1, 2)
    )
    near = 0.3 + 0.7 * np.exp(-np.linalg.norm(places[:, None] - places, axis=-1) / 600)
    assert np.cov(z.T, later.T) == pytest.approx(np.kron([[1, 0.5], [0.5, 1]], near), abs=0.035)
    sigma, size = math.sqrt(math.log(1.64)), 0.21 / 0.15**2 - 1
    assert n[..., 0] == pytest.approx(2e12 * np.exp(sigma * z - sigma**2 / 2), rel=1e-4)
    quantiles = stats.beta.ppf(stats.norm.cdf(z), 0.7 * size, 0.3 * size)
    assert n[..., 1] == pytest.approx(1e12 * quantiles, rel=1e-4)


def test_the_weather_picks_one_yearly_matrix_for_both_steps():
    cycle = LifeCycle(
        ["a"], [[[0.2]], [[0.5]], [[0.9]]], [[[3]], [[2]], [[1]]], weather={"shared": 0}
    )
    n, z = after(1, 300, PAIR, 1e15, 0, species=cycle, start=[1e12, 1e12])
    expected = np.array([3.2, 2.5, 1.9])[(3 * stats.norm.cdf(z)).astype(int)]
    assert n[..., 0] == pytest.approx(1e12 * expected, rel=1e-4)
    assert abs(np.corrcoef(z.T)[0, 1]) < 0.2


@pytest.mark.parametrize("reach", [0.02, 0.2, 5])
def test_the_correlation_of_many_patches_is_within_a_hundredth(reach):
    places = np.random.default_rng(1).random((600, 2)) ** 2
    cycle = replace(ADULTS, weather={"fecundity": 1, "range": reach})
    field = weather.field(checked(Landscape(np.ones(600), positions=places), 9, 0, cycle))
    for i in range(0, 600, 60):
        exact = np.exp(-np.linalg.norm(places - places[i], axis=1) / reach)
        assert field.correlation_times(np.eye(600)[i]) == pytest.approx(exact, abs=0.01)


def test_runs_resume_and_do_not_depend_on_the_threads():
    at, given = point(ROWS[10])
    simulator, own = Yearly([checked(*at, **given)]), seeds(np.random.default_rng(1), 200)
    halfway = simulator.advance(simulator.start(0, own), 0, 0, 9, own).states
    assert (
        simulator.advance(halfway, 0, 9, 20, own).states.numbers == after(20, 200, *at, **given)[0]
    ).all()
    for method in ("ssa", "splitting"):
        one, three = (
            extinction_risk(*at, [12], method=method, error=0.2, seed=1, threads=k, **given)
            for k in (1, 3)
        )
        assert one.probability == three.probability


def test_counts_cannot_overflow():
    run = sample_trajectory(ONE, 1e15, 0, times=[40], species=replace(ADULTS, fecundity=[[1e9]]))
    assert run[0, 0, 0] == 10**15
    weeds = replace(STILL, fecundity=[[9, 0], [0, 0]], counted="b")
    with pytest.raises(LimitError, match="not counted"):
        metapop.extinction_time(ONE, 9, 0, species=weeds, start=[[5, 5]], method="ssa")
    with pytest.raises(LimitError, match="T is infinite"):
        metapop.extinction_time(ONE, 9, 0, species=STILL)


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"ssa", "splitting"}))
def test_every_other_method_refuses_by_name(method):
    given = {"species": ADULTS, "method": method}
    asked = [
        lambda: metapop.extinction_time(PAIR, 9, 0.1, **given),
        lambda: extinction_risk(PAIR, 9, 0.1, [5], **given),
        lambda: metapop.viability(PAIR, 9, 0.1, [5], **given),
        *[lambda: metapop.optimal_migration(PAIR, 9, **given)] * (method != "wkb"),
        *[lambda: metapop.importance(PAIR, 9, 0.1, **given)] * (method in ("master", "guided")),
    ]
    for question in asked:
        with pytest.raises(LimitError, match=f"'{method}' cannot .* model a LifeCycle"):
            question()


def test_what_only_other_methods_give_refuses():
    for function in (metapop.instanton, metapop.sensitivity, metapop.mean_field):
        with pytest.raises(LimitError, match="cannot model a LifeCycle"):
            function(PAIR, 0.1, species=ADULTS)
    with pytest.raises(LimitError, match="cannot model a LifeCycle"):
        metapop.quasi_stationary(PAIR, 9, 0, species=ADULTS)
