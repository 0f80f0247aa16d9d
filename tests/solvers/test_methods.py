import math

import numpy as np
import pytest
from helpers import PAIR

from metapop import (
    ConvergenceError,
    InputError,
    Landscape,
    LimitError,
    RangeWarning,
    extinction_time,
)

TEN = Landscape([1, 0.25] * 5, "ring")


@pytest.mark.parametrize(
    ("land", "K", "mu", "method"),
    [(PAIR, 50, 0.1, "master"), (TEN, 0.3, 1, "ssa"), (TEN, 5000, 2e-4, "crossover")],
)
def test_auto_names_the_method_that_it_took(land, K, mu, method):
    assert extinction_time(land, K, mu, seed=1).method == method


def test_auto_warns_when_only_the_leading_order_fits():
    with pytest.warns(RangeWarning, match="prefactor"):
        assert extinction_time(TEN, 1e6, 1).method == "wkb"


def test_auto_moves_on_when_a_method_fails(monkeypatch):
    def fail(point, options):
        raise ConvergenceError("no")

    monkeypatch.setattr("metapop.solvers.simulation.gillespie.mean_time", fail)
    assert extinction_time(TEN, 0.3, 1, seed=1).method == "splitting"


@pytest.mark.parametrize(
    ("land", "K", "method"),
    [(Landscape(np.ones(20)), 100, "master"), (PAIR, 1e9, "master"), (PAIR, 100, "ssa")],
)
def test_a_point_out_of_reach_is_refused_with_the_methods_that_can(land, K, method):
    with pytest.raises(LimitError, match=r"Methods that can: .*'wkb'"):
        extinction_time(land, K, 0.05, method=method)


def test_a_refusal_does_not_offer_plain_runs_on_the_strength_of_a_lower_bound():
    """No patch lasts long alone, but together they last for over e^100 generations."""
    land = Landscape(np.linspace(0.3, 1, 40), "complete")
    with pytest.raises(LimitError, match=r"Methods that can: .*'patchwise'") as refusal:
        extinction_time(land, 12, 0.02, method="master")
    assert "'ssa'" not in str(refusal.value)


@pytest.mark.parametrize(
    "change",
    [
        {"K": 0},
        {"K": math.nan},
        {"K": "20"},
        {"mu": -1},
        {"mu": True},
        {"method": "Master"},
        {"error": 0},
        {"seed": -1},
        {"solver": "newton"},
        {"max_seconds": 0},
    ],
)
def test_bad_arguments_are_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        extinction_time(PAIR, **{"K": 20, "mu": 0.1} | change)
