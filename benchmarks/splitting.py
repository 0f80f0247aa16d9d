"""Do the error bars of `splitting` cover the master equation, on cases that it was not tuned on?"""

import math
import multiprocessing
import time
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.measure import heading, row, timed
from metapop import ConvergenceError, Landscape, LimitError, Species, extinction_time
from metapop.machine.budget import Cost
from metapop.model.arguments import checked
from metapop.model.process import Process
from metapop.questions import lifetime
from metapop.questions.risk import question as risk
from metapop.solvers.options import Options
from metapop.solvers.splitting.solve import decay

CASES = 110  # the constants of the method were chosen on the seeds from 1000 up
KINDS = ("T", "risk", "T", "risk", "risk of a decline")
EXACT = Options(budget=Cost(1, 2))


class Trial(NamedTuple):
    """Of ln T, or of −ln of a risk. The gap is NaN if the method refused."""

    kind: str
    truth: float
    gap: float
    error: float
    seconds: float


def main() -> None:
    with multiprocessing.get_context("spawn").Pool() as pool:
        report(pool.map(trial, range(CASES), 1))

    heading("Long T", "case", "method", "ln T", "error", "s")
    species = Species(
        death=0.4, crowding="ceiling", bad_years={"share": 0.15, "length": 1.5, "birth": 0.3}
    )
    ring = Landscape(np.linspace(1, 0.5, 8), "ring")
    found, seconds = timed(extinction_time, ring, 45, 0.1, species=species, error=0.2, seed=1)
    row(
        "ring of 8 in shared bad years",
        found.method,
        f"{found.ln_T:.2f}",
        found.ln_T_error,
        seconds,
    )
    paper = Process(Landscape(0.25), 50, 0.09)
    found, seconds = timed(lifetime.find, paper, "splitting", Options(0.1, seed=1), repeats=2)
    row("the paper's, K = 50", "its flux loop", f"{found.ln_T:.2f}", found.ln_T_error, seconds)
    steady, seconds = timed(decay, paper, 0.1, np.random.default_rng(1))
    row("the paper's, K = 50", "the ensemble", f"{steady.ln_T[0]:.2f}", steady.ln_T[1], seconds)


def trial(seed: int) -> Trial:
    kind, (process, horizon, truth) = KINDS[seed % len(KINDS)], known(seed)
    options, began = Options(0.1, seed=seed, budget=Cost(120, 4)), time.process_time()
    try:
        value, error = measured(process, horizon, "splitting", options)
    except (LimitError, ConvergenceError):
        value = error = math.nan
    return Trial(kind, truth, value - truth, error, time.process_time() - began)


def measured(
    process: Process, horizon: float, method: str, options: Options
) -> tuple[float, float]:
    if horizon == math.inf:
        found = lifetime.find(process, method, options)
        return found.ln_T, found.ln_T_error or 0.0
    curve = risk.find(process, np.array([horizon]), method, options)
    return -math.log(curve.probability[0]), curve.error[0] / curve.probability[0]


def known(seed: int) -> tuple[Process, float, float]:
    """Its K is scaled towards a random ln T from 10 to 40, or risk from 1e-3 to 1e-12."""
    kind, rng = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    low, high = (10, 40) if kind == "T" else (3 * math.log(10), 12 * math.log(10))
    goal = rng.uniform(low, high)
    while True:
        process = drawn(rng, declining="decline" in kind)
        horizon = (
            math.inf
            if kind == "T"
            else 10 ** rng.uniform(*(-0.2, 0.8) if "decline" in kind else (0.3, 3))
        )
        with suppress(LimitError, ConvergenceError):
            for _ in range(4):
                truth = measured(process, horizon, "master", EXACT)[0]
                if low < truth < high and abs(truth - goal) < 6:
                    return process, horizon, truth
                process = replace(
                    process, K=process.K * float(np.clip(goal / max(truth, 1), 0.5, 2))
                )


def drawn(rng: np.random.Generator, declining: bool) -> Process:
    """It has shared weather, catastrophes or a threshold, and often more than one."""

    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    patches = int(rng.choice([1, 2, 2, 2, 3]))
    weather, catastrophes, threshold = (rng.random(3) < 0.25) | (np.arange(3) == rng.integers(3))
    spells = {
        "share": rng.uniform(0.03, 0.3),
        "length": spread(0.3, 3),
        "birth": rng.uniform(0, 0.7),
    }
    blows = {"rate": spread(1e-3, 0.2), "survival": rng.uniform(0.05, 0.8)}
    death = rng.uniform(1.05, 2, patches).tolist() if declining else rng.uniform(0.05, 0.6)
    species = Species(
        death=death,
        crowding=str(rng.choice(["pairs", "deaths", "births", "ceiling"])),
        allee=rng.uniform(0.5, 2) * (rng.random() < 0.15),
        bad_years=[spells | {"death": rng.uniform(1, 2), "scope": "all"}] * int(weather),
        catastrophes=[blows | {"scope": str(rng.choice(["all", "all", "patch"]))}]
        * int(catastrophes),
    )
    land = Landscape([1, *rng.uniform(0.3, 1, patches - 1)], "chain")
    floor = int(threshold * rng.integers(1, 6))
    return checked(land, 30 / patches, spread(0.02, 3), species, threshold=floor)


def report(trials: list[Trial]) -> None:
    columns = "cases", "refused", "within 2 errors", "worst, in errors", "mean gap", "median s"
    heading("splitting, at a target error of 0.1", "of", *columns)
    for kind in (*dict.fromkeys(KINDS), "all"):
        gap, error, seconds = np.array([t[2:] for t in trials if kind in (t.kind, "all")]).T
        z = abs(gap / error)[~np.isnan(gap)]
        covered = f"{np.mean(z < 2):.0%}"
        row(
            kind, len(gap), len(gap) - len(z), covered, z.max(), np.nanmean(gap), np.median(seconds)
        )
    assert np.mean(z < 2) >= 0.9
    assert z.max() < 5
    assert len(z) >= 0.95 * len(gap)
