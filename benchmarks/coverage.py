"""Do the simulations' error bars cover the master equation's ln T as often as they should?"""

import numpy as np

from benchmarks.measure import PAIR, about, heading, row
from metapop import Landscape, extinction_time

CHAIN, TRIANGLE = (Landscape([1, 0.5, 0.25], network) for network in ("chain", "complete"))
CASES = {
    "ssa": (
        400,
        [(PAIR, 12, 0.05), (PAIR, 12, 2), (PAIR, 10, 0), (CHAIN, 8, 0.1), (TRIANGLE, 8, 1)],
    ),
    "splitting": (
        40,
        [
            (PAIR, 12, 0.5),
            (PAIR, 50, 0.05),
            (PAIR, 50, 1),
            (PAIR, 30, 0.015),  # μK = 0.45, at the edge of its range
            (Landscape(1), 30, 0.004),
            (CHAIN, 20, 0.1),
            (TRIANGLE, 20, 1),
        ],
    ),
}


def main() -> None:
    columns = "runs", "within 2 errors", "mean gap in ln T"
    heading("Coverage at a target error of 0.1", "method", "landscape", "K", "mu", *columns)
    for method, (runs, cases) in CASES.items():
        seeds, everything = iter(range(10**6)), []
        for land, K, mu in cases:
            exact = extinction_time(land, K, mu, method="master").ln_T
            found = [
                extinction_time(land, K, mu, method=method, error=0.1, seed=next(seeds))
                for _ in range(runs)
            ]
            gaps = [(run.ln_T - exact, run.ln_T_error) for run in found]
            row(method, about(land), K, mu, *_statistics(gaps))
            everything += gaps
        row(method, "all", "", "", *_statistics(everything))
        gap, error = np.transpose(everything)
        assert np.mean(abs(gap) < 2 * error) >= 0.85
        assert abs(gap.mean()) < 0.2 * error.mean()


def _statistics(gaps: list[tuple[float, float]]) -> tuple[int, str, str]:
    gap, error = np.transpose(gaps)
    bias = f"{gap.mean():+.3f} ± {gap.std(ddof=1) / np.sqrt(len(gap)):.3f}"
    return len(gap), f"{np.mean(abs(gap) < 2 * error):.0%}", bias
