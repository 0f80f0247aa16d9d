"""Every question, by every method, with every feature: right against `master`, or refused."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import metapop
from metapop import Landscape, LimitError, Species
from metapop.model.arguments import checked
from metapop.solvers.methods import ALL, METHODS

pytestmark = pytest.mark.filterwarnings("ignore::metapop.RangeWarning")

MU, HORIZON, PAIR = 0.2, 10, Landscape([1, 0.5])
SMALL = 4
LUCK = {"rate": 0.05, "survival": 0.2}
SPELLS = {"share": 0.3, "length": 3, "birth": 0.3}
# Each changes ln T by more than the methods' errors, as the last test shows.
FEATURES = {
    "none": {},
    "birth": {"birth": 4},
    "death": {"death": 0.4},
    "transit_loss": {"transit_loss": 0.9},
    "crowding: deaths": {"crowding": "deaths", "death": 0.1},
    "crowding: births": {"crowding": "births", "death": 0.5},
    "crowding: ceiling": {"crowding": "ceiling", "death": 0.7},
    "allee": {"allee": 1.5},
    "catastrophes": {"catastrophes": LUCK},
    "shared catastrophes": {"catastrophes": LUCK | {"scope": "all"}},
    "bad_years": {"bad_years": SPELLS | {"scope": "patch"}},
    "shared bad_years": {"bad_years": SPELLS},
    "start": {"death": 0.4, "start": [0, 1]},
    "threshold": {"threshold": 2},
    "directed links": {"M": [[0, 4], [0.1, 0]]},
    "separate groups": {"M": [[0, 0], [0, 0]]},
}
SMOOTH = {"birth", "death", "transit_loss", "crowding: deaths", "crowding: births"}
SMOOTH |= {"none", "directed links", "separate groups"}
LOCAL = FEATURES.keys() - {"shared catastrophes", "shared bad_years", "threshold"}
MODELS = dict.fromkeys(("master", "qsd", "ssa", "splitting"), FEATURES.keys())
MODELS |= {"guided": LOCAL, "patchwise": LOCAL, "wkb": SMOOTH}
MODELS |= {"crossover": {"none"}}


def case(feature):
    """The landscape and the keywords."""
    given = dict(FEATURES[feature])
    own = {key: given.pop(key) for key in ("start", "threshold") if key in given}
    M = given.pop("M", "chain")
    land = Landscape(PAIR.kappa, M, directed=feature == "directed links", keep_all=True)
    return land, own | {"species": Species(**given)}


def size(method):
    """For a single point, the methods for rare events get a K at which extinction is rare."""
    return {"guided": 10, "patchwise": 10, "splitting": 10, "crossover": 24}.get(method, SMALL)


def asked(method):
    return {"method": method, "error": 0.2, "seed": 1, "max_seconds": 40}


@cache
def truth(feature, K, mu=MU, horizon=None):
    land, given = case(feature)
    if horizon:
        return metapop.extinction_risk(land, K, mu, [horizon], method="master", **given)
    return metapop.extinction_time(land, K, mu, method="master", **given)


def slack(method):
    """What the two estimates may be off by, beside any statistical error."""
    return {"patchwise": 2.5, "crossover": 0.4}.get(method, 1e-6)


def mean_time(feature, method):
    (land, given), K = case(feature), size(method)
    found = metapop.extinction_time(land, K, MU, **given, **asked(method))
    if method == "wkb":  # the action is the slope of ln T at large K
        slope = (truth(feature, 160).ln_T - truth(feature, 120).ln_T) / 40
        assert found.action == pytest.approx(slope, abs=0.01)
    elif method == "qsd":  # the decay time is that of the late risk
        T = math.exp(found.ln_T)
        early, late = (1 - truth(feature, K, MU, k * T).probability[0] for k in (4, 5))
        assert math.log(early / late) == pytest.approx(1, abs=0.02)
    else:
        error = found.ln_T_error or 0
        assert abs(found.ln_T - truth(feature, K).ln_T) < 4 * error + slack(method)


def risk(feature, method):
    (land, given), K = case(feature), size(method)
    found = metapop.extinction_risk(land, K, MU, [HORIZON], **given, **asked(method))
    exact = truth(feature, K, MU, HORIZON).probability[0]
    agrees(found, exact)


def agrees(found, exact):
    """Only a risk from T, of so early a time, may be a mere bound."""
    assert found.upper_bound[0] == (found.method == "crossover")
    assert abs(found.probability[0] - exact) < 4 * found.error[0]
    assert found.probability[0] > exact or not found.upper_bound[0]


def viability(feature, method):
    (land, given), K = case(feature), 24 if method == "crossover" else SMALL
    given["species"] = replace(given["species"], time_unit="year", generation_time=8)
    found = metapop.viability(land, K, MU, [HORIZON], **given, **asked(method))
    exact = truth(feature, K, MU, HORIZON).probability[0]
    agrees(found.risk, exact)
    if not math.isnan(found.median_time):
        early, late = (found.median_time + k * found.median_time_error for k in (-4, 4))
        assert early <= 0 or truth(feature, K, MU, early).probability[0] < 0.5
        assert truth(feature, K, MU, late).probability[0] > 0.5
    lines = {"CR": (24, 0.5), "EN": (40, 0.2), "VU": (100, 0.1)}
    over = {c: truth(feature, K, MU, t).probability[0] / line for c, (t, line) in lines.items()}
    # Near a line, a simulated risk may fall on either side of it.
    allowed = {next((c for c in over if over[c] > near), "none") for near in (0.6, 1, 1.6)}
    assert found.iucn.category in allowed | ({"unknown"} if len(allowed) > 1 else set())


def score(feature, K, mu, horizon):
    """What the search for the best rate maximises."""
    found = truth(feature, K, mu, horizon)
    return -math.log(-math.log1p(-found.probability[0])) if horizon else found.ln_T


def best_rate(feature, method, horizon=None):
    (land, given), K = case(feature), 24 if method == "crossover" else SMALL
    found = metapop.optimal_migration(land, K, horizon=horizon, **given, **asked(method))
    if method == "qsd":
        at = metapop.extinction_time(land, K, found.mu_star, method="qsd", **given)
        assert found.ln_T == pytest.approx(at.ln_T)
        return
    there = score(feature, K, min(found.mu_star, 30), horizon)
    others = max(score(feature, K, mu, horizon) for mu in (0, 0.03, MU, 2))
    assert there > others - (0.03 if found.method == "master" else 0.6)
    if horizon:
        assert abs(found.risk + math.expm1(-math.exp(-there))) < 4 * found.risk_error + 0.01
    else:
        assert abs(found.ln_T - there) < 4 * (found.ln_T_error or 0) + slack(method) + 0.05


def least_risk(feature, method):
    best_rate(feature, method, HORIZON)


def ranking(feature, method, horizon=None):
    (land, given), K = case(feature), SMALL if method != "patchwise" else 10
    found = metapop.importance(land, K, MU, horizon=horizon, extra=2, **given, **asked(method))
    given["start"] = checked(land, K, MU, **given).initial
    larger = Landscape(land.kappa + np.array([2 / K, 0]), land.M, directed=True, keep_all=True)
    lone = given | {"start": given["start"][1:], "method": "master"}

    def exact(land, given):
        if horizon:
            return metapop.extinction_risk(land, K, MU, [horizon], **given).probability[0]
        return metapop.extinction_time(land, K, MU, **given).ln_T

    now = exact(land, given)
    assert abs(found.enlarge[0] - exact(larger, given) + now) < 4 * found.enlarge_error[0] + 1e-6
    if lone["start"].sum() > lone.get("threshold", 0):
        alone = exact(Landscape(land.kappa[1:]), lone)
        assert abs(found.lose[0] - alone + now) < 4 * found.lose_error[0] + 1e-6


def ranking_by_risk(feature, method):
    ranking(feature, method, HORIZON)


RISK = {"master", "ssa", "guided"}
# Splitting to 100 years is slow, and `risk` tries the same curve with every feature.
BY_CENTURY = {"none", "shared bad_years", "threshold"}
# So are fifty exact curves, and `best_rate` tries the same search with every feature.
BY_SEARCH = {"none", "transit_loss", "start", "threshold"}
ANSWERED_BY = {
    mean_time: set(METHODS),
    risk: RISK | {"splitting", "crossover"},
    viability: RISK | {"splitting", "crossover"},
    best_rate: RISK | {"qsd", "crossover", "patchwise"},
    least_risk: RISK,
    ranking: RISK | {"patchwise"},
    ranking_by_risk: RISK,
}


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("question", ANSWERED_BY, ids=lambda question: question.__name__)
def test_each_combination_is_right_or_refused(question, feature):
    for method in METHODS:
        if (question, method) == (least_risk, "master") and feature not in BY_SEARCH:
            continue
        if (question, method) == (viability, "splitting") and feature not in BY_CENTURY:
            continue
        # Splitting finds T from a steady decay, which parts that are cut off do not reach.
        unsettled = (question, method, feature) == (mean_time, "splitting", "separate groups")
        if method in ANSWERED_BY[question] and feature in MODELS[method] and not unsettled:
            question(feature, method)
        else:
            with pytest.raises((LimitError, metapop.InputError), match=method):
                question(feature, method)


@pytest.mark.parametrize("feature", sorted(FEATURES.keys() - SMOOTH - {"start", "threshold"}))
def test_what_only_wkb_gives_refuses_the_same(feature):
    land, given = case(feature)
    for function in (metapop.instanton, metapop.sensitivity, metapop.mean_field):
        with pytest.raises(LimitError, match="cannot model"):
            function(land, MU, **given)


def test_every_feature_is_here_and_matters():
    cases = {feature: case(feature) for feature in FEATURES}
    seen = (checked(land, SMALL, MU, **given).features for land, given in cases.values())
    assert frozenset().union(*seen) >= ALL - {"litters"}  # no species has those
    for feature in FEATURES.keys() - {"none"}:
        without = "death" if feature == "start" else "none"
        assert abs(truth(feature, 10).ln_T - truth(without, 10).ln_T) > 0.7, feature
