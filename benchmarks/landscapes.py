"""The speed of `guided` beside `splitting`, and how cost grows with the number of patches."""

import math
import warnings

import numpy as np
from scipy.spatial import KDTree

from benchmarks.measure import PAIR, heading, row, solve_alone, timed
from metapop import Landscape, Species, extinction_risk, extinction_time


def scattered(n: int) -> Landscape:
    """Made-up patches of unequal size, with about 20 links each."""
    rng = np.random.default_rng(0)
    tree = KDTree(rng.random((n, 2)) * math.sqrt(n))
    M = tree.sparse_distance_matrix(tree, 2.55).tocsr()
    M.data = np.exp(-M.data)
    return Landscape(rng.lognormal(-1, 0.6, n), M, keep_all=True)


def main() -> None:
    warnings.simplefilter("ignore")
    heading("An error of 0.02 at κ = 0.25, K = 100, μ = 0.05", "method", "ln T", "error", "seconds")
    exact, seconds = extinction_time(PAIR, 100, 0.05, method="master").ln_T, {}
    for method in ("splitting", "guided"):
        extinction_time(PAIR, 20, 0.05, method=method, error=0.3)
        found, seconds[method] = timed(
            extinction_time, PAIR, 100, 0.05, method=method, error=0.02, seed=1
        )
        row(method, f"{found.ln_T:.3f}", found.ln_T_error, seconds[method])
        assert abs(found.ln_T - exact) < 4 * found.ln_T_error
    row("ratio", "", "", seconds["splitting"] / seconds["guided"])

    columns = "patchwise, s", "GB", "risk by ssa, s", "risk by t = 20"
    heading("Scattered patches at K = 30, μ = 0.05", "patches", *columns)
    plague = Species(death=0.4, catastrophes={"rate": 0.05, "survival": 0, "scope": "all"})
    for n in (500, 5000):
        _, *cost = solve_alone(land := scattered(n), 30, 0.05, method="patchwise")
        risk, taken = timed(
            extinction_risk, land, 30, 0.05, [20], species=plague, error=0.1, seed=1
        )
        row(n, *cost, taken, f"{risk.probability[0]:.2f} ± {risk.error[0]:.2f}")
        assert abs(risk.probability[0] + math.expm1(-1)) < 4 * risk.error[0]
