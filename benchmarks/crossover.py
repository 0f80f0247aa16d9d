"""The error of the crossover theory, against the master equation and against splitting."""

import warnings

import numpy as np

from benchmarks.measure import PAIR, about, heading, row
from metapop import Landscape, RangeWarning, extinction_time
from metapop.model.process import Process
from metapop.solvers.crossover.validity import expected_error

CHAIN, TRIANGLE = (Landscape([1, 0.75, 0.5], network) for network in ("chain", "complete"))
RING, FULL = Landscape([1, 0.5, 1, 0.5], "ring"), Landscape(np.linspace(1, 0.5, 5), "complete")
CASES = [
    *((PAIR, K, 1.2, "master") for K in (20, 100, 400)),
    *((PAIR, 400, c, "master") for c in (1e-4, 10, 40)),
    *((land, K, 1, "master") for land in (CHAIN, TRIANGLE) for K in (12, 20, 32)),
    *((RING, K, 1.5, "splitting") for K in (15, 30, 50)),
    *((FULL, K, 1, "splitting") for K in (20, 40)),
    (Landscape([1, 0.5] * 3, "grid"), 30, 1, "splitting"),
]


def main() -> None:
    warnings.simplefilter("ignore", RangeWarning)
    columns = "against", "error of ln T", "expected size"
    heading("Crossover theory", "landscape", "K", "mu K", *columns)
    for land, K, c, method in CASES:
        theory, truth = (
            extinction_time(land, K, c / K, method=m, seed=1, max_seconds=3000)
            for m in ("crossover", method)
        )
        error = np.hypot(theory.ln_T_error, truth.ln_T_error)
        gap = f"{theory.ln_T - truth.ln_T:+.3f}" + f" ± {error:.3f}" * bool(error > 5e-4)
        row(about(land), K, c, method, gap, f"{expected_error(Process(land, K, c / K)):.2g}")
