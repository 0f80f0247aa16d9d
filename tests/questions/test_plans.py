"""Plans, against every set and against closed forms. `benchmarks/plans.py` has the statistics."""

import json
import math

import numpy as np
import pytest
from helpers import ROOT, summary_text

from benchmarks import plans as benchmark
from metapop import InputError, Landscape, LifeCycle, RangeWarning, Species, best_plan
from metapop.report.plots import draw
from metapop.sweep import plans as jobs
from metapop.sweep import tables

pytestmark = pytest.mark.xdist_group("yearly")

ROW = json.loads((ROOT / "tests/reference/plans.json").read_text())["rows"][0]
LAND = Landscape(ROW["kappa"], ROW["network"], names=ROW["names"])
ONE, FADING = (
    Landscape([1], names=["A"]),
    {"stages": ["a"], "survival": [[0.8]], "fecundity": [[0]]},
)


def reference(**change):
    given = {key: ROW[key] for key in ("K", "mu", "actions", "budget", "horizon", "start")}
    return best_plan(LAND, **given | {"species": Species(**ROW["species"]), "seed": 1} | change)


def release(name, cost, number, year=1):
    return {"name": name, "cost": cost, "schedule": {"years": year, "release": number, "to": "A"}}


def test_the_reference_by_master():
    plan = reference()
    assert (plan.actions, plan.cost, plan.method, plan.ties) == (ROW["best"], 7, "master", [])
    assert (plan.risk, plan.risk_now) == pytest.approx((ROW["risk"], ROW["risk_now"]), abs=1e-5)
    assert plan.exhaustive and "Every set" in plan.message and plan.frontier[0].actions == []
    lower = reference(budget=4.5)
    assert lower.frontier == [step for step in plan.frontier if step.cost <= 4.5]
    others = [action for action in ROW["actions"] if action["name"] not in plan.actions]
    assert reference(actions=others).risk == pytest.approx(ROW["next_risk"], abs=1e-5)


def test_the_reference_by_ssa():
    plan = reference(method="ssa", error=0.15)
    assert ROW["best"] in [plan.actions, *(tie.actions for tie in plan.ties)]
    assert abs(plan.risk - ROW["risk"]) < 3 * plan.risk_error < 0.025
    assert abs(plan.risk_now - ROW["risk_now"]) < 3 * plan.risk_now_error


def test_the_search_alone_comes_near_the_best(monkeypatch):
    monkeypatch.setattr(benchmark, "TRIALS", {"master": 12})
    menu = benchmark.problem(np.random.default_rng(8))
    [(tried, gain, z)] = benchmark.searched(menu, 1)
    assert tried < menu.size / 2 and gain > 0.95 and abs(z) < 1


def test_a_search_finds_two_halves_of_a_route_among_many_actions():
    """Only the far patch can hold a population, and only a way through the middle leads there."""
    land = Landscape([0.25, 0.25, 1, *[0.25] * 4], np.zeros((7, 7)), keep_all=True)
    species = LifeCycle(["a"], [[0.7]], [[1]], quality=[0.1, 0.1, 1, 0, 0, 0, 0])
    actions = [
        {"name": f"half {i}", "cost": 3, "add_links": {"from": i, "to": i + 1}} for i in (1, 2)
    ]
    actions += [{"name": f"idle {k}", "cost": 1, "enlarge": {4 + k % 4: 2}} for k in range(14)]
    plan = best_plan(
        land, 20, 0.3, actions, 8, 15, species=species, start=[5] + [0] * 6, seed=1, max_seconds=12
    )
    assert plan.actions == ["half 1", "half 2"] and not plan.exhaustive
    assert "A search tried" in plan.message and plan.risk < plan.risk_now - 0.1


def test_under_uncertain_numbers_the_risk_is_the_mean():
    """Nobody breeds, so each of those released lives or dies on its own."""
    species = LifeCycle(**FADING | {"survival": [[{"between": [0.6, 0.95]}]]})
    actions = [release("few", 0.1, 3), release("more", 0.2, 6), release("dear", 0.3, 8)]
    plan = best_plan(ONE, 99, 0, actions, 0.3, 10, species=species, start=[2], seed=1, error=0.1)
    s = np.linspace(0.6, 0.95, 1001)
    assert (plan.actions, plan.cost, plan.holds) == (["few", "more"], 0.3, 1)
    assert abs(plan.risk - np.mean((1 - s**10) ** 2 * (1 - s**9) ** 9)) < 3 * plan.risk_error


def test_small_risks_are_told_apart_by_splitting():
    actions = [release("few", 1, 10), release("more", 1, 30)]
    given = {"species": LifeCycle(**FADING), "start": [30], "error": 0.2, "max_seconds": 44}
    plan = best_plan(ONE, 99, 0, actions, 1, 6, seed=1, **given)
    assert (plan.actions, plan.method) == (["more"], "splitting")
    assert abs(plan.risk - (1 - 0.8**6) ** 30 * (1 - 0.8**5) ** 30) < 3.5 * plan.risk_error


def test_harm_is_not_bought():
    with pytest.warns(RangeWarning, match="better than none"):
        actions = [{"name": name, "cost": 1, "remove": name} for name in "ABC"]
        plan = reference(actions=actions, mu=0)
    assert (plan.actions, plan.risk, plan.exhaustive) == ([], plan.risk_now, True)


def test_among_plans_that_leave_no_risk_to_see_the_cheapest_wins():
    actions = [release("enough", 1, 90), release("more", 2, 9), release("yet more", 2, 5)]
    given = {"species": LifeCycle(**FADING), "start": [1], "method": "ssa", "max_seconds": 2}
    with pytest.warns(RangeWarning, match="upper bound"):
        plan = best_plan(ONE, 200, 0, actions, 5, 6, seed=1, **given)
    assert plan.upper_bound and [step.actions for step in plan.frontier] == [[], ["enough"]]


@pytest.mark.parametrize(
    ("action", "given", "words"),
    [
        (release("One", 1, 1, 5), {"threshold": 2}, "No fall to the threshold counts before"),
        (release("Late", 1, 1, 9), {}, "before its release in year 9"),
        ({"start": {"B": 30}}, {}, "leaves a patch empty"),
        ({"habitat": {0: {"B": 2}}}, {"habitat": {0: 1, 3: 0.1}}, "also ends the change"),
    ],
)
def test_a_gain_that_the_action_may_not_buy_is_named(action, given, words):
    land, actions = Landscape([1, 1], names=["A", "B"]), [{"name": "x", "cost": 1} | action]
    with pytest.warns(RangeWarning) as said:
        best_plan(
            land, 5, 0, actions, 1, 10, species=LifeCycle(**FADING), error=0.2, seed=1, **given
        )
    assert any(words in str(each.message) for each in said)


DIG = {"name": "Dig", "cost": 2, "enlarge": {"A": 1}}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"actions": [DIG | {"cost": -1}]}, r"actions\[0\]: cost: It is -1"),
        ({"actions": [DIG, DIG | {"name": "x", "enlarge": {"Z": 1}}]}, r"\[1\]: There is no patch"),
        ({"actions": [DIG, DIG]}, "Two actions are named 'Dig'"),
        ({"actions": [DIG], "budget": 1}, "buys nothing: the cheapest action, 'Dig', costs 2"),
        ({"actions": [{"name": "Idle", "cost": 1}]}, "changes nothing"),
        ({"actions": [DIG | {"costs": 1}]}, "Did you mean 'cost'"),
        ({"actions": []}, "empty"),
        ({"actions": [DIG | {"name": f"n{k}"} for k in range(101)]}, "over 100 actions"),
        ({"actions": [release("Stock", 1, 5)]}, "LifeCycle"),
        ({"actions": [release("Late", 1, 5, 50)], "species": LifeCycle(**FADING)}, "year 50"),
    ],
)
def test_a_bad_plan(change, words):
    with pytest.raises(InputError, match=words):
        reference(**change)


SWEEP = {"name": "s", "kappa": [[1]], "K": 99, "species": FADING, "start": [2], "mu_today": 0}
SWEEP |= {"horizon": 10, "optimum": False, "budget": 3, "error": 0.15}
SWEEP["actions"] = [
    {"name": f"<{n}>", "cost": cost, "schedule": {"years": 1, "release": n, "to": 1}}
    for n, cost in ((3, 1), (6, 2), (8, 3))
]


def test_jobs_share_the_search_and_keep_their_results(run, plan, monkeypatch):
    monkeypatch.setattr(jobs, "PART_SECONDS", 1e-4)
    monkeypatch.setattr(jobs, "MOST_PARTS", 2)
    batches = plan(SWEEP, SWEEP | {"name": "t", "K": 50}).batches
    assert all(f"search/{b.path.name}" not in b.needs for b in batches)
    kinds = [task.kind for task in run(SWEEP)]
    assert kinds.count("search") == 10 and not run(SWEEP)
    best, none = (tables.read("plans").query(q).iloc[0] for q in ("best", "cost == 0"))
    assert list(best.actions) == ["<3>", "<6>"] and none.risk == tables.read("today").probability[0]
    assert abs(best.risk - (1 - 0.8**10) ** 2 * (1 - 0.8**9) ** 9) < 3 * best.risk_error
    assert tables.read("actions").chosen.tolist() == [True, True, False]
    opening, figure, contents, *_ = summary_text(plan(SWEEP)).split("\n\n")
    assert opening.startswith("Today") and "is `<3>` and `<6>`: for 3" in opening
    assert "s.choices.png" in figure and "Contents" in contents
    _, by_cost = draw.draw({"kind": "plan", "sweeps": ["s"], "landscape": ""}).axes
    assert by_cost.lines[0].get_xydata()[[0, -1]].tolist() == [[0, none.risk], [3, best.risk]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"budget": 0.5}, r"line \d+, sweeps\[0\].budget: The budget of 0.5 buys nothing"),
        ({"actions": [DIG]}, r"line \d+, sweeps\[0\].actions\[0\]: There is no patch 'A'"),
        ({"budget": None}, "both actions and budget"),
        ({"horizon": None}, "Add a horizon"),
        ({"mu_today": None}, "needs mu_today"),
    ],
)
def test_a_bad_plan_in_a_config(plan, change, words):
    with pytest.raises(InputError, match=words):
        plan({key: value for key, value in (SWEEP | change).items() if value is not None})


def test_all_is_judged_at_todays_rate(run):
    species = {"death": 0.5, "crowding": "ceiling", "transit_loss": 0.3, "time_unit": "year"}
    sweep = {"name": "s", "kappa": 0.75, "K": 4, "species": species, "start": "full"}
    sweep |= {"mu": [0.01, 0.1, 1], "times": 20, "importance": True, "optimum": True, "error": 0.3}
    sweep["scenarios"] = {"name": "Dig", "enlarge": {1: 1}}
    run(sweep | {"optimum": False})
    assert "judges at the middle rate listed, μ = 0.1." in summary_text()
    run(sweep | {"mu_today": 3})
    assert {*tables.read("importance").mu, *tables.read("scenarios").mu} == {3}
    text, best = summary_text(), tables.read("optimum").iloc[0]
    assert f"less exchange alone would lower the risk to {100 * best.risk:.3g}%" in text
    assert text.count("The best migration rate") == 1 and "least risk" not in text
    assert math.isclose(tables.read("today").probability[0], tables.read("risk").probability[3])
