"""No rate is called the best unless the numbers show it."""

import math
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import summary_text

from metapop.report import ties
from metapop.report.plots import draw
from metapop.report.text import risks
from metapop.report.text.words import risk_in_words


def told(*points):
    """Each point is a risk and its error, or an upper bound alone."""
    rows = pd.DataFrame(
        {"mu": mu, "probability": p[0], "error": p[-1], "upper_bound": len(p) == 1}
        for mu, p in enumerate(points)
    ).assign(t=20, requested="auto", low=math.nan, high=math.nan)
    viability = rows[["mu", "requested"]].assign(status="ok", method="ssa")
    return risks.safest(SimpleNamespace(time_unit="year"), rows, viability)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([[0.003]] * 3, "cannot be told apart. At each the risk is under 0.3% within 20 years"),
        ([[0.003], [1e-9]], "The 2 rates solved cannot be told apart"),
        ([[0.003], [1e-5, 1e-7]], "under 0.3% at μ = 0, 1.0e-5 ± 1.0e-7 at μ = 1"),
        ([[0.5, 0.01], [0.003], [0.001]], "μ = 1, 2 cannot be told apart"),
        ([[0.1, 0.01], [0.12, 0.01], [0.3, 0.01]], "μ = 0, 1 cannot be told apart"),
        ([[1, 0], [1, 0]], "At each the risk is over 99.9%"),
        ([[0.2, 0.01], [0.1, 0.01]], "μ = 1 has the least risk: 10.0 ± 1.0%"),
        ([[0.2, 0.01], [0.003]], "μ = 1 has the least risk: under 0.3%"),
    ],
)
def test_only_a_measurable_lead_counts(points, words):
    text = told(*points)
    assert words in text and ("least risk" in text) == ("least risk" in words)


@pytest.mark.parametrize(
    ("bound", "words"), [(1, "up to 100%"), (0.991, "up to 100%"), (0.985, "under 99%")]
)
def test_a_bound_near_one(bound, words):
    assert risk_in_words(bound, bound, True) == words


def test_lifetimes_tie_within_their_errors():
    rows = pd.DataFrame({"ln_T": [5, 5.1, 4, 5.05], "ln_T_error": [0.05, 0.05, 0.05, math.nan]})
    assert ties.largest(rows, "ln_T").ln_T.tolist() == [5, 5.1, 5.05]


def test_neither_the_summary_nor_the_figure_picks_among_equals(run):
    """With no links, every rate gives the same population."""
    sweep = {"name": "s", "kappa": 0.5, "network": [[0, 0], [0, 0]], "keep_all": True, "K": 4}
    run(sweep | {"mu": [0.1, 0.5], "times": 3, "error": 0.3})
    text = summary_text()
    assert text.count("The 2 rates solved cannot be told apart") == 1
    figure = draw.draw({"kind": "outlook", "sweeps": ["s"], "landscape": ""})
    assert figure.axes[0].get_title("left").endswith("one of 2 rates not told apart")
