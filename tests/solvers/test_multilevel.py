"""The multilevel solver, against elimination and against values from another program."""

import numpy as np
import pytest
from helpers import reference, who

import metapop
from metapop import ConvergenceError, Landscape, Species
from metapop.model.arguments import checked
from metapop.solvers.master import cost, solve
from metapop.solvers.master.multilevel import levels
from metapop.solvers.master.multilevel import solve as multilevel

CHAIN = Landscape([0.5, 1, 0.25], "chain")
UNEVEN = Landscape([1, 0.6, 0.6], [[0, 1e5, 0], [1e5, 0, 1], [0, 1, 0]])
RIVER = Landscape([0.5, 1, 0.5], [[0, 1, 0], [0, 0, 1], [0, 0, 0]], directed=True, keep_all=True)
CAPPED = Species(death=0.2, crowding="ceiling", transit_loss=0.2)
SPELLS = {"share": 0.2, "birth": 0.3}
CASES = {
    "slow": checked(CHAIN, 7, 1e-7),
    "fast": checked(CHAIN, 5, 1e9),
    "one fast link": checked(UNEVEN, 4, 0.05),
    "ceiling": checked(CHAIN, 10, 0.08, CAPPED),
    "births and allee": checked(CHAIN, 9, 0.1, Species(death=0.2, crowding="births", allee=1)),
    "threshold": checked(CHAIN, 9, 0.05, CAPPED, [0, 0, 4], threshold=3),
    "empty upstream": checked(RIVER, 9, 0.1, CAPPED, [0, 3, 0]),
    "shared weather": checked(
        CHAIN, 5, 0.02, Species(death=0.2, crowding="ceiling", bad_years=SPELLS)
    ),
    "fast weather": checked(
        Landscape(0.5), 8, 0.1, Species(bad_years=SPELLS | {"length": 1e-6, "scope": "patch"})
    ),
}


def by(solver, process, stationary=False):
    return solve._deep_enough(solver, process, stationary, solve.TOLERANCE)


@reference("networks", lambda row: row["K"] < 20 or row["mu"] == 0.012)
def test_reference_values(land, row):
    """`make bench ONLY=networks` checks the two largest too."""
    found = metapop.extinction_time(land, row["K"], row["mu"], **who(row))
    assert found.method == "master" and found.ln_T_error < 1e-6
    assert found.ln_T == pytest.approx(row["ln_T"], abs=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_T_is_that_of_elimination_within_its_error(name):
    found, exact = (by(solver, CASES[name]) for solver in (solve._aggregate, solve._eliminate))
    assert abs(found.ln_T - exact.ln_T) < found.error + exact.error < 1e-6


@pytest.mark.parametrize("name", ["slow", "ceiling", "threshold", "shared weather"])
def test_so_is_the_quasi_stationary_distribution(name):
    boxes = []
    for solver in (solve._aggregate, solve._eliminate):
        done, box = by(solver, CASES[name], stationary=True), np.zeros((60, 60, 60))
        np.add.at(box, tuple(done.numbers), done.share)
        boxes.append((done.ln_T, box[:8, :8, :8]))
    assert boxes[0][0] == pytest.approx(boxes[1][0], abs=1e-7)
    assert boxes[0][1] == pytest.approx(boxes[1][1], rel=1e-5, abs=1e-30)


def test_the_cheaper_solver_is_taken_where_it_holds():
    struck = Species(catastrophes={"rate": 0.1, "survival": 0.5})
    assert cost.multilevel_is_cheaper(checked(CHAIN, 30, 0.1), stationary=True)
    assert not cost.multilevel_is_cheaper(checked(Landscape(0.25), 2000, 0.1), False)
    assert not cost.multilevel_is_cheaper(checked(CHAIN, 30, 0.1, struck), False)
    assert not cost.multilevel_is_cheaper(checked(RIVER, 30, 0.1), stationary=True)


def test_an_iteration_that_does_not_settle_gives_no_number(monkeypatch):
    exact = by(solve._eliminate, checked(CHAIN, 10, 0.1))
    monkeypatch.setattr(multilevel, "MOST_CYCLES", 3)
    assert metapop.extinction_time(CHAIN, 10, 0.1, method="master").ln_T == exact.ln_T
    with pytest.raises(ConvergenceError, match="did not settle"):
        metapop.extinction_time(CHAIN, 50, 0.1, method="master", max_seconds=10)


def test_threads_change_no_digit(monkeypatch):
    monkeypatch.setattr(levels, "THINNEST", 100)
    one, three = (metapop.extinction_time(CHAIN, 16, 0.1, threads=n) for n in (1, 3))
    assert one == three
