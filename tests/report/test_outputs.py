import math

import matplotlib as mpl
import pytest
from helpers import summary_text

from metapop.report.figures import catalogue
from metapop.report.plots import draw, style
from metapop.report.text.words import exponential
from metapop.sweep import tables

SWEEP = {"name": "s", "kappa": [0.25], "K": [20], "mu": [0.05, 1], "methods": ["master"]}


def test_the_summary_compares_the_best_rate_with_both_limits(run):
    run(SWEEP | {"optimum": True, "kappa": [0.25, 0.05, 1]})
    text = summary_text()
    assert "best migration rate is μ = 0.0593, where T = 5.3e5 (master)" in text
    assert "With no migration, T = 1.8e5: 2.96 times shorter" in text
    assert "With very fast migration, T = 1.8e4:" in text
    for words in ("only hurts", "only helps", "1 patch holds fewer than 10"):
        assert words in text


def test_a_fit_says_when_its_K_are_too_small(run):
    run(SWEEP | {"optimum": True, "K": [20, 30, 40, 50]})
    assert "limit is 1.205, so these K may be too small" in tables.read("scaling").message[0]


def test_the_error_of_a_fitted_limit_covers_the_true_one(run):
    run(SWEEP | {"optimum": True, "K": [220, 300, 400]})
    fit = tables.read("scaling").iloc[0]
    assert abs(fit.limit - 1.20481514847) < fit.limit_error < 2e-4


@pytest.mark.parametrize(
    "change",
    [
        {"mu": [0]},
        {"mu": [0, math.inf], "figure": "fig3"},
        {"mu": [1e-300, 1e15], "figure": "fig2", "methods": ["wkb", "qsd"]},
        {"K": [1e9], "optimum": ["master"], "distribution": True, "figure": "fig2"}
        | {"blank": "fig2 time optimum distribution"},
        {"kappa": [[1]], "optimum": True, "sensitivity": True, "figure": "fig3"}
        | {"blank": "optimum"},
        {"kappa": [1], "sensitivity": True, "figure": "fig2"},
        {"kappa": {"from": 0.2, "to": 0.5, "points": 13}, "K": {"from": 5, "to": 18, "points": 14}},
        {"kappa": [0.25, 0.3], "K": [60, 80], "optimum": ["auto", "crossover"]},
    ],
)
def test_odd_sweeps_get_their_figures_and_summary(plan, run, tmp_path, change):
    blank = change.get("blank", "").split()
    change = {key: value for key, value in change.items() if key != "blank"}
    run(SWEEP | change)
    scales = isinstance(change.get("optimum"), list) and len(change["K"]) > 1
    assert ("The best rate goes from" if scales else "**K = ") in summary_text()
    for spec in catalogue(plan(SWEEP | change).sweeps).values():
        with mpl.rc_context(style.RC):
            figure = draw.draw(spec)
            figure.savefig(tmp_path / "figure.png", dpi=30)
        drawn = bool(figure.axes) and all(ax.has_data() for ax in figure.axes)
        assert drawn == (spec["kind"] not in blank), spec


def test_fig2_shows_the_table_and_the_four_predictions(run):
    run(SWEEP | {"figure": "fig2", "methods": ["master", "wkb"]})
    (ax,) = draw.draw({"kind": "fig2", "sweeps": ["s"], "landscape": ""}).axes
    master, wkb, alone, slow, linear, fast = (line.get_xydata() for line in ax.lines)
    assert master[:, 1] == pytest.approx([13.18046561581 / 20, 11.06508798818 / 20])
    assert wkb[:, 1] == pytest.approx([0.7420765249733, 0.5711024745635])
    assert [line[0, 1] for line in (alone, slow, fast)] == pytest.approx(
        [0.6137, 0.7671, 0.491], 1e-3
    )
    assert (linear[1, 1] - linear[0, 1]) / linear[1, 0] == pytest.approx(-0.545557)


@pytest.mark.parametrize(
    ("value", "text"), [(2.5, "2.5"), (1234, "1.2e3"), (9.97e8, "1.0e9"), (9.94e8, "9.9e8")]
)
def test_large_numbers_are_rounded_properly(value, text):
    assert exponential(math.log(value)) == text
