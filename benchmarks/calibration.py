"""Do a fit's 90% intervals hold the truth nine times in ten, and so those of its forecast?"""

import multiprocessing
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml
from scipy import stats

from benchmarks.life_cycles import scattered
from benchmarks.measure import heading, row
from metapop import (
    LifeCycle,
    RangeWarning,
    fit_census,
    read_census,
    read_landscape,
    sample_trajectory,
)
from metapop.machine.stream import seeds
from metapop.model.arguments import checked
from metapop.model.census import Census
from metapop.questions.fit import question
from metapop.questions.fit.problem import Problem
from metapop.solvers.simulation.choice import plain

K, DETECTION, YEARS, AHEAD = 30, 0.7, 15, 5
# The truths of a group share their first counts and gaps, and so the simulations.
GROUPS, TRUTHS = 4, 26
LAND, MU = scattered(10), {"between": [0.01, 1], "scale": "log"}
UNSURE = LifeCycle(
    ["adult"],
    [[{"between": [0.4, 0.8]}]],
    [[{"between": [0.3, 1.3]}]],
    transit_loss=0.2,
    weather={"fecundity": {"between": [0.1, 1]}, "shared": 0.3},
)
PRIORS = checked(LAND, K, MU, UNSURE)
TUTORIAL = Path(__file__).parents[1] / "config/tutorial"


def main() -> None:
    intervals()
    repeats()


def intervals() -> None:
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        ranks = np.concatenate(pool.map(group, range(GROUPS), 1))
    heading(
        f"Calibration on {len(ranks)} truths", "number", "within the 90% interval", "within the 50%"
    )
    names = [*(number.name for number in PRIORS.uncertain.numbers), f"total {AHEAD} years on"]
    wide, narrow = (np.mean(abs(ranks - 0.5) < half, axis=0) for half in (0.45, 0.25))
    for name, *shares in zip(names, wide, narrow, strict=True):
        row(name, *(f"{share:.0%}" for share in shares))
    assert np.all((wide >= 0.82) & (wide <= 0.97))


def repeats() -> None:
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        risk, error = np.transpose(pool.map(tutorial_risk, range(11, 23), 1))
    heading(f"The tutorial's forecast, from {len(risk)} fits", "mean", "scatter", "stated error")
    row(risk.mean(), risk.std(ddof=1), error.mean())
    assert 0.4 < risk.std(ddof=1) / error.mean() < 1.4


def tutorial_risk(seed: int) -> tuple[float, float]:
    [sweep] = yaml.safe_load((TUTORIAL / "census.yaml").read_text(encoding="utf-8"))["sweeps"]
    land = read_landscape(TUTORIAL / "ponds.csv", capacity="area_m2", dispersal=400)
    census = read_census(TUTORIAL / "counts.csv", land)
    given = {"species": LifeCycle(**sweep["species"]), "detection": DETECTION, "seed": seed}
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        risk = fit_census(land, sweep["K"], sweep["mu_today"], census, **given).risk([50])
    return risk.probability[0], risk.error[0]


def group(seed: int) -> np.ndarray:
    """[truth, number]: the share of the draws that lie below the truth."""
    rng, capacity = np.random.default_rng(seed), np.floor(K * LAND.kappa).astype(int)
    gaps = np.where(rng.random((YEARS + 1, len(capacity))) < 0.1, np.nan, 0)
    first = rng.binomial(rng.integers(capacity + 1), DETECTION)
    blank = Census(np.arange(YEARS + 1.0), np.vstack([first, gaps[1:]]))
    problem = Problem.of(PRIORS, blank, DETECTION, known=False)
    parts, ranks = [problem.simulated(part, seed) for part in range(problem.parts)], []
    for _ in range(TRUTHS):
        truth = problem.drawn(quantiles := rng.random(len(problem.numbers)))
        given = {"species": truth.species, "start": _start(first, capacity, rng), "seed": rng}
        run = sample_trajectory(LAND, K, truth.mu, times=range(YEARS + AHEAD + 1), **given)[..., 0]
        counts = np.vstack([first, rng.binomial(run[1 : YEARS + 1], DETECTION) + gaps[1:]])
        found = question.fitted(replace(problem, census=Census(blank.years, counts)), parts, seed)
        lots = plain(question.forecast(PRIORS, found.posterior)).play(
            0, np.sort(seeds(rng, 2000)), AHEAD
        )
        totals = np.concatenate([lot.states.numbers.sum(axis=(1, 2)) for lot in lots])
        values = [number.at(u) for number, u in zip(problem.numbers, quantiles, strict=True)]
        # Ties, as at 0, are broken at random.
        ahead = np.mean(totals + rng.random(len(totals)) < run[-1].sum() + rng.random())
        ranks.append([*np.mean(found.posterior.values < values, axis=0), ahead])
    return np.array(ranks)


def _start(counts: np.ndarray, capacity: np.ndarray, rng: np.random.Generator) -> list[int]:
    """Given its count, where all numbers up to the capacity are as likely. The fit differs."""
    start = []
    for count, most in zip(counts, capacity, strict=True):
        chances = stats.binom.pmf(count, np.arange(most + 1), DETECTION)
        start.append(int(rng.choice(most + 1, p=chances / chances.sum())))
    return start
