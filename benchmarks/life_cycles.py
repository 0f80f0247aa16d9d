"""The yearly simulator's speed and size, and the coverage of its small risks and long lives."""

import math
import multiprocessing
import resource
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from benchmarks import exact_years, plain_years
from benchmarks.measure import heading, row, timed
from metapop import Landscape, LifeCycle, LimitError, extinction_risk, extinction_time
from metapop.machine import threads
from metapop.machine.stream import seeds
from metapop.model.arguments import checked
from metapop.solvers.simulation.choice import plain

WEATHER = {"fecundity": 0.8, "survival": 0.08, "range": 600, "shared": 0.3, "memory": 0.5}
NEWT = LifeCycle(
    ["juvenile", "subadult", "adult"],
    [[0, 0, 0], [0.5, 0.1, 0], [0, 0.5, 0.7]],
    [[0, 0, 1.5], [0, 0, 0], [0, 0, 0]],
    "beverton-holt",
    counted=["adult"],
    moves=[1, 1, 0.2],
    transit_loss=0.3,
    weather=WEATHER,
)
CASES = 120


def main() -> None:
    speed()
    size()
    coverage()


def scattered(patches: int) -> Landscape:
    """About 400 apart, with some twenty links each."""
    rng = np.random.default_rng(1)
    places = rng.random((patches, 2)) * 400 * math.sqrt(patches)
    M = KDTree(places).sparse_distance_matrix(KDTree(places), 1000, output_type="coo_matrix")
    M.data = np.exp(-M.data / 400)
    return Landscape(rng.uniform(0.2, 1, patches), M, keep_all=True, positions=places)


def totals(land: Landscape, K: float, cycle: LifeCycle, runs: int, years: int) -> np.ndarray:
    process = checked(land, K, 0.07, cycle, "full")
    lots = plain(process).play(0, seeds(np.random.default_rng(1), runs), years)
    return np.concatenate([process.counted(lot.states.numbers).sum(axis=1) for lot in lots])


def speed(runs: int = 5000, years: int = 20) -> None:
    columns = "K", "metapop, ns", "NumPy, ns", "ratio", "NumPy with a table, ns", "ratio"
    heading("One patch and year, of seven patches with three stages and weather", *columns)
    land, each, own = scattered(7), 1e9 / (7 * runs * years), []
    for K in (30, 30_000):
        ours, seconds = timed(totals, land, K, NEWT, runs, years, repeats=4)
        given, cells = (land, K, 0.07, NEWT, checked(land, K, 0, NEWT, "full").initial), []
        for tabled in (False, True):
            theirs, peer = timed(plain_years.totals, *given, runs, years, tabled, repeats=2)
            assert abs(ours.mean() - theirs.mean()) < 4 * ours.std() * math.sqrt(2 / runs)
            cells += [round(peer * each), peer / seconds]
        row(K, round(seconds * each), *cells)
        own.append(seconds)
    print(f"\nA thousand times the animals cost {own[1] / own[0]:.1f} times as much.")


def size() -> None:
    heading("1,000 runs of 100 years, with five stages, on two threads", "patches", "s", "GB")
    for patches in (500, 5000):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            row(patches, *pool.apply(_large, (patches,)))


def _large(patches: int) -> tuple[float, float]:
    survival = np.diag([0.5, 0.5, 0.5, 0.5], -1) + np.diag([0, 0.1, 0.2, 0.2, 0.8])
    fecundity = np.outer([1, 0, 0, 0, 0], [0, 0, 0, 2, 4])
    stages = ["1", "2", "3", "4", "5"]
    cycle = replace(
        NEWT, stages=stages, survival=survival, fecundity=fecundity, counted=stages[3:],
        moves=[1, 1, 0.5, 0.2, 0.2], weather=WEATHER,
    )  # fmt: skip
    totals(scattered(7), 30, cycle, 1, 1)
    with threads.using(2):
        last, seconds = timed(totals, scattered(patches), 30, cycle, 1000, 100)
    assert np.median(last) > 3 * patches  # empty patches would be cheap
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def coverage(first: int = 1000) -> None:
    columns = "answers", "refused", "within 2 errors", "worst, in errors", "mean gap", "longest, s"
    heading("Splitting on random life cycles, at a target error of 0.1", "asked", *columns)
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        found = pool.map(trial, range(first, first + CASES), 1)
    for asked in ("risk", "T"):
        gap, error, seconds = np.transpose([each[asked] for each in found if asked in each])
        z, refused = abs(gap / error)[np.isfinite(gap)], np.isnan(gap).sum()
        bias = f"{np.nanmean(gap):+.3f} ± {np.nanstd(gap) / math.sqrt(len(z)):.3f}"
        row(asked, len(z), refused, f"{np.mean(z < 2):.0%}", z.max(), bias, seconds.max())
        assert np.mean(z < 2) > 0.88


def trial(seed: int) -> dict[str, tuple[float, float, float]]:
    """The gap to the exact logarithm, the stated error, and the seconds."""
    rng, risk = np.random.default_rng(seed), 1.0
    while not 1e-25 < risk < 1e-4:
        point, given, years, risk, T = (_uncrowded if seed % 4 == 0 else _small)(rng)
    given |= {"method": "splitting", "error": 0.1, "seed": seed, "max_seconds": 60}
    found = dict.fromkeys(["risk", "T"][: 1 + (1e4 < T < 1e25)], (math.nan, math.nan, 0.0))
    with suppress(LimitError):
        curve, seconds = timed(extinction_risk, *point, [years], **given)
        found["risk"] = math.log((p := curve.probability[0]) / risk), curve.error[0] / p, seconds
    with suppress(LimitError):
        if "T" in found:
            time, seconds = timed(extinction_time, *point, **given)
            found["T"] = time.ln_T - math.log(T), time.ln_T_error or 0, seconds
    return found


def _small(rng: np.random.Generator) -> tuple:
    def maybe(value: float, chance: float = 0.4) -> float:
        return value * (rng.random() < chance)

    pair, s = rng.random() < 0.3, maybe(rng.uniform(0.2, 0.9), 0.85)
    luck = {"chance": 10 ** rng.uniform(-6, -0.7), "scope": str(rng.choice(["all", "patch"]))}
    luck |= {"survival": rng.uniform(0, 0.6), "fecundity": 1 - maybe(1)}
    weather = {
        "fecundity": maybe(rng.uniform(0.1, 0.9), 0.6),
        "survival": maybe(rng.uniform(0.03, 0.5) * math.sqrt(s * (1 - s))),
        "memory": maybe(rng.uniform(-0.3, 0.8), 0.3),
    }
    cycle = LifeCycle(
        ["adult"], [[s]], [[(1 - s) * rng.uniform(1.1, 5)]],
        str(rng.choice(["ceiling", "ricker", "beverton-holt"])), weather=weather,
        allee=maybe(rng.uniform(0, 4), 0.25), transit_loss=maybe(0.3),
        catastrophes=[luck] * (rng.random() < 0.5),
    )  # fmt: skip
    land, K = (
        Landscape([1, 0.6][: 1 + pair]),
        int(rng.integers(6, 12) if pair else rng.integers(15, 90)),
    )
    mu, start = 10 ** rng.uniform(-1.5, 0), np.rint(K * land.kappa).astype(int).tolist()
    threshold, years = int(maybe(rng.uniform(0, K / 4), 0.3)), int(rng.choice([2, 5, 10, 20, 50]))
    risks, T = exact_years.Chain(land, K, mu, cycle, threshold, 3 * K + 6).risks(start, 200)
    given = {"species": cycle, "start": start, "threshold": threshold}
    return (land, K, mu), given, years, risks[years - 1], T if risks[-1] < 0.5 else 0


def _uncrowded(rng: np.random.Generator) -> tuple:
    n, patches = int(rng.integers(2, 6)), int(rng.integers(1, 8))
    survival = np.diag(rng.uniform(0.1, 0.55, n - 1), -1) + np.diag(rng.uniform(0, 0.45, n))
    fecundity = np.outer(np.arange(n) == 0, rng.uniform(0, 1.5, n) * np.arange(n))
    cycle = LifeCycle(
        list("abcde"[:n]), survival, fecundity, quality=rng.uniform(0.3, 1.2, patches),
        moves=rng.random(n), transit_loss=rng.uniform(0, 0.5),
    )  # fmt: skip
    land = Landscape(np.ones(patches), rng.random((patches, patches)), directed=True)
    mu, years = 10 ** rng.uniform(-2, 0), int(rng.choice([5, 10, 20, 40]))
    start = rng.poisson(10 ** rng.uniform(0, 2), (patches, n)) + 1
    risk = exact_years.by_branching(land, mu, cycle, start, years)
    return (land, 1e12, mu), {"species": cycle, "start": start}, years, risk, 0
