"""Every question for a life cycle, against an exact chain, and through a config to the report."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import summary_text, table

import metapop
from benchmarks.exact_years import Chain
from metapop import InputError, Landscape, LifeCycle
from metapop.cli import main
from metapop.report.figures import catalogue
from metapop.report.plots import draw

pytestmark = [
    pytest.mark.xdist_group("yearly"),
    pytest.mark.filterwarnings("ignore::metapop.RangeWarning"),
]

PAIR, START = Landscape([1, 0.5]), [8, 4]
FISH = {"chance": 0.05, "survival": 0.05}
ADULTS = {"stages": ["adult"], "survival": [[0.7]], "fecundity": [[0.7]], "catastrophes": FISH}
CYCLE = LifeCycle(**ADULTS, transit_loss=0.3)
NEWT = {
    "stages": ["young", "adult"],
    "survival": [[0, 0], [0.5, 0.7]],
    "fecundity": [[0, 1.1], [0, 0]],
}
GIVEN = {"species": CYCLE, "start": START, "seed": 1}


def exact(mu, land=PAIR, start=START, cycle=CYCLE, years=20):
    """The risk and ln T."""
    risks, T = Chain(land, 8, mu, cycle, 0, 20).risks(start, 60)
    return risks[years - 1], math.log(T)


@pytest.mark.parametrize("horizon", [None, 20])
def test_the_best_rate(horizon):
    found = metapop.optimal_migration(PAIR, 8, horizon=horizon, **GIVEN)
    (risk, ln_T), others = exact(found.mu_star), [exact(mu) for mu in (0.03, 0.1, 0.2, 0.5)]
    assert (found.kind, found.method) == ("interior", "ssa")
    assert abs(found.ln_T - ln_T) < 3.5 * found.ln_T_error
    assert ln_T > max(other for _, other in others) - 0.12
    assert not horizon or abs(found.risk - risk) < 3.5 * found.risk_error


def test_the_search_follows_how_readily_they_move():
    found = metapop.optimal_migration(PAIR, 8, **GIVEN | {"species": replace(CYCLE, moves=1e5)})
    assert found.kind == "interior" and exact(1e5 * found.mu_star)[1] > exact(0.2)[1] - 0.12


@pytest.mark.parametrize(("horizon", "method"), [(None, "auto"), (20, "auto"), (3, "splitting")])
def test_the_ranking(horizon, method):
    found = metapop.importance(PAIR, 8, 0.1, horizon=horizon, extra=2, method=method, **GIVEN)
    now, alone, larger, linked = (
        exact(mu, land, start, years=horizon or 1)[not horizon]
        for mu, land, start in [
            (0.1, PAIR, START),
            (0.1, Landscape([0.5]), START[1:]),
            (0.1, Landscape([1, 0.75]), START),
            (0.2, PAIR, START),
        ]
    )
    assert abs(found.lose[0] - alone + now) < 3.5 * found.lose_error[0]
    assert abs(found.enlarge[1] - larger + now) < 3.5 * found.enlarge_error[1]
    assert abs(found.connect[0] - linked + now) < 3.5 * found.connect_error[0]


def test_abundance_by_stage_follows_the_matrix_and_the_category_the_risk():
    cycle = LifeCycle(**NEWT, counted="adult")
    seen = metapop.viability(
        PAIR, 1e9, 0.3, [8], species=cycle, start=[[9, 0], [0, 2]], seed=1
    ).abundance
    A = np.add(*cycle.mean_year)
    expected = np.array([np.linalg.matrix_power(A, t) @ [9, 2] for t in range(9)])
    assert (abs(seen.by_stage - expected) <= 4 * seen.by_stage_error).all()
    assert seen.mean == pytest.approx(seen.by_stage[:, 1]) and seen.occupancy[0].tolist() == [1, 1]
    assert seen.minimum[0] == 2 > seen.minimum[-1]
    assert exact(0.1, years=10)[0] < 0.4 and exact(0.1)[0] < 0.18 < exact(0.1, years=60)[0]
    assert metapop.viability(PAIR, 8, 0.1, [5], **GIVEN).iucn.category == "VU"


def test_scenarios_change_the_habitat_and_the_schedule(run, tmp_path):
    harvest = {"years": {"from": 1, "to": 20}, "harvest": 0.2, "from": 1}
    scenarios = [
        {"name": "Restored", "habitat": {0: {2: 1.5}}, "keep_schedule": False},
        {"name": "Spared", "schedule": []},
        {"name": "Lost", "remove": [1]},
        {"name": "Twice", "schedule": harvest},
    ]
    sweep = {"name": "s", "kappa": 0.5, "K": 8, "mu": 0.1, "times": 20, "start": START}
    run(
        sweep
        | {"species": ADULTS | {"transit_loss": 0.3}, "schedule": harvest, "scenarios": scenarios}
    )
    rows = table(tmp_path, "scenarios").set_index("scenario")
    for name, (risk, _) in {
        "Restored": exact(0.1, Landscape([1, 0.75])),
        "Spared": exact(0.1),
        "Lost": exact(0.1, Landscape([0.5]), START[1:]),
    }.items():
        assert abs(rows.value[name] - risk) < 3.5 * rows.error[name]
    assert rows.change["Spared"] < -5 * rows.change_error["Spared"]
    assert rows.change["Twice"] > 5 * rows.change_error["Twice"]


def test_a_study_with_axes_files_and_its_report(plan, run, tmp_path):
    Path("newt.csv").write_text('"","$young","adult"\n"$young",0,1.1\n"adult",0.5,0.7\n')
    Path("ponds.csv").write_text("name,size,x,y,food,later\nAsh,2,0,0,1,1\nBox,1,300,0,0.5,0.2\n")
    species = {"matrix": "newt.csv", "counted": "adult", "quality": {"column": "food"}}
    species |= {"transit_loss": {"each": [0.3, 0.7]}, "moves": [1, 0]}
    species |= {"weather": {"fecundity": {"from": 0.5, "to": 1, "points": 2}, "range": 400}}
    ponds = {"patches": "ponds.csv", "capacity": "size", "dispersal": 300}
    sweep = {"name": "s", "landscapes": ponds, "species": species, "K": 8, "mu": 0.2, "times": 12}
    sweep |= {"optimum": False, "importance": False, "habitat": {0: 1, 10: {"column": "later"}}}
    sweep |= {"schedule": [{"years": [2, 4], "release": 3, "to": "Box", "stage": "adult"}]}
    run(sweep, error=0.2)
    risk, stages = table(tmp_path, "risk"), table(tmp_path, "stages")
    assert (risk.status == "ok").all() and set(risk.time_unit) == {"year"}
    axes = risk[["transit_loss", "weather_fecundity"]].to_numpy().tolist()
    assert axes == [[0.3, 0.5], [0.3, 1], [0.7, 0.5], [0.7, 1]]
    assert (
        stages.query("stage == 'adult'")["mean"].tolist()
        == table(tmp_path, "abundance")["mean"].tolist()
    )
    text = summary_text()
    assert f"λ = {0.35 + math.sqrt(0.35**2 + 0.55):.4g}" in text and "R0 = 1.83" in text
    assert "Release 3 of `adult` to `Box`, in years 2, 4." in text and "73% in year 10" in text
    figures = catalogue(plan(sweep).sweeps)
    for kind in ("cycle", "stages"):
        cases = [spec for name, spec in figures.items() if name.startswith(f"s.{kind}.")]
        assert len(cases) == 4
        draw.save(cases[0], [f"results/figures/{kind}.pdf"])
    fan = draw.draw(figures["s.outlook"]).axes[0]
    assert [list(line.get_xdata()) for line in fan.lines if line.get_label() == "release"] == [
        [2, 4]
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"species": ADULTS | {"survival": [[1.2]]}},
            r"species\[0\].survival: survival of 'adult'",
        ),
        ({"species": ADULTS | {"transit_loss": [0.3, 0.7]}}, r"transit_loss.*each"),
        ({"species": {"stages": ["a"]}}, "survival is missing"),
        ({"species": ADULTS | {"birth": 1}}, "birth: Unknown key"),
        ({"species": {"matrix": "none.csv"}}, "none.csv does not exist"),
        ({"times": [2.5]}, r"line \d+, sweeps\[0\].times: .*whole year"),
        ({"schedule": {"years": 1, "release": 2, "to": "Elm"}}, r"sweeps\[0\].schedule.*'Elm'"),
        (
            {"species": {"death": 0.3}, "habitat": {0: 1}},
            r"sweeps\[0\].habitat: .*needs a LifeCycle",
        ),
        (
            {"species": {"death": 0.3}, "scenarios": {"name": "x", "habitat": {0: 1}}},
            r"scenarios\[0\]: habitat needs a LifeCycle",
        ),
    ],
)
def test_a_bad_config(plan, change, words):
    with pytest.raises(InputError, match=words):
        plan({"name": "s", "kappa": 0.5, "K": 8, "mu": 0.1, "species": ADULTS} | change)


def test_the_command_line(capsys):
    cycle = NEWT | {"weather": {"fecundity": 1, "range": 5}}
    dated = {"habitat": {"0": 1, "9": [0.5, 0]}}
    dated |= {"schedule": [{"years": [2], "release": 3, "to": "2", "stage": "young"}]}
    given = dated | {"species": cycle, "start": [[2, 3], [0, 1]], "positions": [[0, 0], [4, 0]]}
    flags = [word for key, value in given.items() for word in (f"--{key}", json.dumps(value))]
    main(["solve", "--kappa", "1", "0.5", "-K", "8", "--mu", "0.1", "--json", *flags])
    land = Landscape([1, 0.5], positions=given.pop("positions"))
    found = metapop.extinction_time(land, 8, 0.1, seed=1, **given | {"species": LifeCycle(**cycle)})
    assert json.loads(capsys.readouterr().out)["ln_T"] == found.ln_T
