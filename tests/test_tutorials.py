"""The tutorials' tables, against their own configs at a coarser error."""

import re
import shutil

import numpy as np
import pytest
import yaml
from helpers import ROOT

from metapop.sweep import tables

pytestmark = pytest.mark.xdist_group("tutorials")


@pytest.fixture
def solve(run, tmp_path):
    def solve(name, **change):
        shutil.copytree(ROOT / "config/tutorial", tmp_path, dirs_exist_ok=True)
        [sweep] = yaml.safe_load((tmp_path / name).read_text(encoding="utf-8"))["sweeps"]
        run(sweep | change)

    return solve


def figures(page, heading):
    """The numbers of the table whose first heading is this, past its first column."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    lines = re.search(rf"(?m)^\| {heading}\|.*\n.*\n((?:\|.*\n)+)", text)[1].splitlines()
    cells = [line.replace(",", "").replace("%", "e-2").split("|")[2:-1] for line in lines]
    return np.array(cells, float)


def agree(shown, value, error):
    return np.all(abs(shown - np.array(value)) < 3 * np.array(error) + 0.005)


def test_the_first(solve):
    solve("ponds.yaml", mu=0, times=100, importance=False, error=0.06)
    shown, risk, best = (
        figures("tutorial.md", "Migrants lost "),
        *map(tables.read, ("risk", "optimum")),
    )
    changed = tables.read("scenarios").query("scenario != ''")
    assert agree(shown[:, :2].ravel(), risk.probability, risk.error)
    assert agree(shown[:, 2:4].ravel(), changed.value, changed.error)
    assert agree(shown[:, 4], best.risk, best.risk_error)
    assert np.all((best.mu_low < shown[:, 5]) & (shown[:, 5] < best.mu_high))


def test_the_second(solve):
    solve("census.yaml", optimum=False, error=0.15)
    draws = tables.read("draws").groupby("name").value
    fitted = np.log(
        [draws.get_group(name).quantile([0.5, 0.05, 0.95]) for name in ("recruits", "fish", "mu")]
    )
    gaps = np.log(figures("tutorial-census.md", "Number ")[:, 1:]) - fitted
    assert np.all(abs(gaps) < 0.17 * np.ptp(fitted, axis=1, keepdims=True))  # half a deviation
    costs, risks = figures("tutorial-census.md", "Within 50 years ").T
    plans = tables.read("plans")
    rows = plans[plans.cost.isin(costs[:2]) | plans.best]
    assert agree(risks, rows.risk, rows.risk_error)
    assert list(rows.actions.iloc[1]) == ["Restock two ponds"]
    assert costs[2] in plans.cost[plans.best | plans.tied].tolist()
