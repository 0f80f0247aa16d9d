import math

import matplotlib as mpl
import pytest
from helpers import summary_text

from metapop.report.figures import catalogue
from metapop.report.plots import draw, style
from metapop.sweep import tables

SPECIES = {"death": [0.6, 0.7], "crowding": "ceiling", "time_unit": "year"}
SWEEP = {"name": "s", "kappa": [0.25], "K": 30, "mu": [0, 0.05], "start": "full"}
SWEEP |= {"species": SPECIES, "times": [5, 20, 100]}


def test_the_tables_the_summary_and_the_figure_hold_the_reference_risk(run):
    run(SWEEP)
    expected = [1.423347e-08, 5.998446e-06, 7.172462e-05]
    rows = tables.read("risk").query("death == 0.6 and mu == 0.05")
    assert rows.probability.tolist() == pytest.approx(expected, rel=1e-5, abs=0)
    assert set(rows.species) == {"death = 0.6"}
    assert all({"species", "death"} <= set(tables.read(name)) for name in tables.COLUMNS)
    assert tables.read("abundance").query("t == 0")["mean"].tolist() == [38] * 4
    occupied = tables.read("occupancy").query("death == 0.7 and mu == 0 and t == 100")
    assert occupied.occupancy.tolist() == pytest.approx([1, 0], abs=0.05)
    text = summary_text()
    assert "| 0.05 | 1.4e-8 | 6.0e-6 | 7.2e-5 | 8.3e5 years |" in text and "no assessment" in text
    by_time = draw.draw({"kind": "risk", "sweeps": ["s"], "landscape": ""}).axes[0]
    (line,) = (line for line in by_time.lines if line.get_label() == "0.05")
    assert line.get_ydata()[[4, 19, 99]] == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("change", "solves"),
    [
        ({"species": SPECIES | {"death": [0.6, 0.7, 0.8]}}, 5),
        ({"species": SPECIES | {"name": "renamed"}}, 0),
        ({"times": [5, 30]}, 4),
        ({"threshold": 1}, 10),
    ],
)
def test_only_what_changed_is_solved(run, change, solves):
    small = SWEEP | {"K": 8, "species": SPECIES | {"transit_loss": 0.1}, "error": 0.3}
    change = {k: v | {"transit_loss": 0.1} if k == "species" else v for k, v in change.items()}
    run(small)
    assert len(run(small | change)) == solves


@pytest.mark.parametrize(
    "change",
    [
        {"mu": [0, 1, math.inf], "methods": ["ssa", "master", "wkb"], "horizon": 10, "K": 4},
        {"K": [4, 6], "optimum": ["ssa"], "times": [0, 0.5], "distribution": True},
        {"species": [{}, {"name": "$x$", "death": 0.3}], "start": "established", "K": 9}
        | {"directed": True, "network": [[0, 1], [0.5, 0]], "sensitivity": True, "times": 3},
    ],
)
def test_odd_sweeps_get_their_figures_and_summary(plan, run, tmp_path, change):
    sweep = SWEEP | {"error": 0.2} | change
    run(sweep)
    assert not any((tables.read(name).status == "failed").any() for name in tables.COLUMNS)
    assert "**Risk at K = " in summary_text()
    for spec in catalogue(plan(sweep).sweeps).values():
        with mpl.rc_context(style.RC):
            figure = draw.draw(spec)
            figure.savefig(tmp_path / "figure.png", dpi=30)
        assert any(ax.has_data() for ax in figure.axes) or spec["kind"] == "optimum"
