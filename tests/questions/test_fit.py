"""Fits, against exact posteriors. `benchmarks/calibration.py` has their coverage."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, snakemake, table, write_config
from scipy import stats

from metapop import InputError, Landscape, LifeCycle, RangeWarning, Species, fit_census
from metapop.questions.fit.problem import Problem

pytestmark = pytest.mark.xdist_group("yearly")

ONE, S = Landscape([1]), np.linspace(0.5, 1, 501)[:-1]
FADING = {"stages": ["a"], "survival": [[{"between": [0.5, 1]}]], "fecundity": [[0]]}


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(Problem, "parts", 2)
    monkeypatch.setattr(Problem, "runs", 24)


def test_a_reference_census():
    row = json.loads((ROOT / "tests/reference/fit.json").read_text())["rows"][0]
    census = {key: row[key] for key in ("years", "counts")}
    fit = fit_census(
        ONE, row["K"], 0, census, species=LifeCycle(**row["life_cycle"]), start=row["start"], seed=1
    )
    for name, exact in row["posterior"].items():
        assert abs(fit.draws[name].mean() - exact["mean"]) < 0.5 * exact["sd"]
        assert fit.draws[name].std() == pytest.approx(exact["sd"], rel=0.25)
    lowest = fit.checks["lowest total count"]
    assert (lowest.observed, lowest.used, fit.checks["patch extinctions"].used) == (13, False, True)
    assert np.isnan(fit.replicates[:, 1]).all()
    # Another seed shifts the draws by about a tenth of their deviation, which no more runs mend.
    risk = fit.risk([100], threshold=10)
    assert risk.error[0] > 0.1 * (risk.high[0] - risk.low[0]) / 3.3 > 0.02


@pytest.mark.parametrize("kind", ["life cycle", "species"])
def test_the_forecast_goes_on_from_those_who_were_missed_too(quick, kind):
    """Of 30, five are seen four years on, each with the chance 0.5. The gap is no 0."""
    yearly = kind == "life cycle"
    species = LifeCycle(**FADING) if yearly else Species(0, {"between": [1e-3, 0.7]})
    survival = S if yearly else np.exp(-np.linspace(1e-3, 0.7, 500))
    census = {"years": [2000, 2002, 2004], "counts": [[1], [None], [5]]}
    fit = fit_census(ONE, 99, 0, census, species=species, detection=0.5, start=[30], seed=1)
    n = np.arange(31)[:, None]
    joint = stats.binom.pmf(n, 30, survival**4) * stats.binom.pmf(5, n, 0.5)
    joint /= joint.sum()
    drawn = fit.draws["survival"] if yearly else np.exp(-fit.draws["death"])
    mean = joint.sum(axis=0) @ survival
    sd = math.sqrt(joint.sum(axis=0) @ (survival - mean) ** 2)
    assert abs(drawn.mean() - mean) < 0.25 * sd and drawn.std() == pytest.approx(sd, rel=0.2)
    risk = fit.risk([10], method="ssa")
    assert abs(risk.probability[0] - np.sum(joint * (1 - survival**10) ** n)) < 3.5 * risk.error[0]


def test_the_forecast_has_the_fitted_generation_and_each_patchs_own_counts(quick):
    """The second patch is first counted late, and the third is dropped once it is empty."""
    first = np.rint(200 * 0.9 ** np.arange(12))
    counts = [[n, n if k else None, 0 if k < 3 else None] for k, n in enumerate(first)]
    species = LifeCycle(
        **FADING | {"survival": [[{"between": [0.2, 0.98]}]], "fecundity": [[1e-3]]}
    )
    census = {"years": range(12), "counts": counts}
    fit = fit_census(Landscape([1, 1, 1]), 300, 0, census, species=species, seed=1)
    found = fit.viability([1], error=0.3)
    assert found.abundance.occupancy[-1].tolist() == [1, 1, 0]
    s = np.median(fit.draws["survival"])
    assert s == pytest.approx(0.9, abs=0.015)
    assert found.iucn.generation_time == pytest.approx(
        LifeCycle(["a"], [[s]], [[1e-3]]).generation_time
    )


def test_warnings(quick):
    def message(counts, **change):
        with pytest.warns(RangeWarning):
            census = {"years": range(4), "counts": counts}
            return fit_census(
                ONE, 99, 0, census, species=LifeCycle(**FADING | change), seed=1
            ).message

    assert "lies outside all" in message([30, 60, 20, 90])
    assert "lies outside all" in message([0, 6, 20, 90])
    steep = message([60, 30, 14, 6], transit_loss={"between": [0, 1]})
    assert "'survival' pile up at its prior's lower edge" in steep and "outside" not in steep
    assert "leaves 'transit_loss' no better known" in steep


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"species": Species()}, "Nothing is uncertain"),
        ({"detection": 1.5}, "detection"),
        ({"census": {"years": [1, 1], "counts": [[2], [3]]}}, "year 1 twice"),
        ({"census": {"years": [1, 2], "counts": [[2], [-3]]}}, "count of 1 in 2"),
        ({"census": {"years": [1, 2], "counts": [[2], [3, 4]]}}, "2 counts in 2"),
        ({"census": {"years": [1, 2], "counts": [[2], [None]]}}, "nothing to fit"),
        ({"census": {"years": [1, 2.5], "counts": [[2], [1]]}}, "whole year"),
    ],
)
def test_a_bad_fit(given, words):
    usual = {"census": {"years": [1, 2], "counts": [[2], [1]]}, "species": LifeCycle(**FADING)}
    with pytest.raises(InputError, match=words):
        fit_census(ONE, 9, 0, **usual | given)


def test_a_census_in_the_workflow(tmp_path):
    """Nobody dies but on the way, so the counts tell μ: each survives a year with exp(−μ)."""
    Path(tmp_path / "counts.csv").write_text("year,1,2\n2001,50,40\n2002,41,30\n2004,26,20\n")
    species = {"stages": ["a"], "survival": [[1]], "fecundity": [[0]], "transit_loss": 1}
    sweep = {"name": "s", "kappa": 1, "K": 99, "species": species, "census": "counts.csv"}
    sweep |= {"mu_today": {"between": [0.01, 1]}, "mu": 0.5, "times": [8, 20]}
    write_config(
        tmp_path,
        sweep | {"scenarios": {"name": "Half", "cut_links": {"from": 1, "to": 2, "weight": 0.5}}},
        error=0.1,
    )
    log = snakemake(tmp_path, cores=2)
    assert log.index("solve_simulate)") < log.index("solve_fit)") < log.index("solve_risk)")
    mu = np.linspace(0.01, 1, 991)
    posterior = stats.binom.pmf(71, 90, np.exp(-mu)) * stats.binom.pmf(46, 71, np.exp(-2 * mu))
    posterior /= posterior.sum()
    assert table(tmp_path, "draws").value.mean() == pytest.approx(posterior @ mu, abs=0.012)
    today, other = table(tmp_path, "today").iloc[-1], table(tmp_path, "risk").iloc[0]
    assert today.mu_source == "fitted" and today.mu_low < posterior @ mu < today.mu_high
    assert today.probability == pytest.approx(posterior @ (1 - np.exp(-20 * mu)) ** 46, abs=0.05)
    assert abs(other.probability - (1 - math.exp(-4)) ** 46) < 3.5 * other.error
    assert table(tmp_path, "census").observed.tolist() == [90, 71, 46]
    text = (tmp_path / "results/summary.md").read_text()
    assert "(fitted: 0." in text and "of draws" in text and "s.fit.png" in text
    assert "Nothing to be done" in snakemake(tmp_path)
