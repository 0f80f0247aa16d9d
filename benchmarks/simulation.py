"""Events per second of `ssa` against rebop, on the same process."""

import math

import numpy as np
import rebop

from benchmarks.measure import PAIR, about, heading, row, start_up, timed
from metapop import Landscape, extinction_time
from metapop.point import Point
from metapop.simulation import gillespie

RUNS = 200


def peer(point: Point) -> tuple[rebop.Gillespie, dict[str, int]]:
    land, system = point.landscape, rebop.Gillespie()
    for name, kappa, links in zip(land.names, land.kappa, land.M, strict=True):
        system.add_reaction(1.0, [name], [name, name])
        system.add_reaction(1 / (2 * kappa * point.K), [name, name], [])  # times n(n − 1)
        for j in np.flatnonzero(links):
            system.add_reaction(point.mu * links[j], [name], [land.names[j]])
    return system, dict(zip(land.names, point.start.tolist(), strict=True))


def compare(point: Point, lifetimes: int) -> None:
    """rebop cannot stop at extinction or count events, so it runs on an even grid of times.

    That gives its lifetimes, and its events follow from ours per unit of time.
    """
    seeds = gillespie.seeds(np.random.default_rng(1), lifetimes)
    gillespie.mean_lifetimes(point, seeds[:1], 1)
    (times, events), seconds = timed(gillespie.mean_lifetimes, point, seeds, math.inf)
    system, start = peer(point)
    end, theirs, spent = 15 * times.mean(), [], 0.0
    for seed in range(RUNS):
        run, took = timed(system.run, start, tmax=end, nb_steps=600, rng=seed, sparse=True)
        overhead = timed(system.run, dict.fromkeys(start, 0), tmax=end, nb_steps=600, sparse=True)[
            1
        ]
        alive = sum(run[name].to_numpy() for name in start) > 0
        theirs.append((alive.sum() - 0.5) * end / 600)
        spent += took - overhead
    gap = math.log(np.mean(theirs) / times.mean()) / math.sqrt(1 / RUNS + 1 / lifetimes)
    assert abs(gap) < 3.5
    ours, rate = events / seconds, sum(theirs) * events / times.sum() / spent
    row(about(point.landscape), point.K, point.mu, ours / 1e6, rate / 1e6, ours / rate, gap)


def ring_speed(n: int) -> float:
    point = Point(Landscape(np.ones(n), "ring"), 20, 0.3)
    seeds = np.ones(1, np.uint64)
    (_, events), seconds = timed(gillespie.mean_lifetimes, point, seeds, 3e7, repeats=2)
    return 1e9 * seconds / events


def main() -> None:
    columns = "ours, M events/s", "rebop", "ratio", "gap in T, in errors"
    heading("Simulation against rebop", "landscape", "K", "mu", *columns)
    compare(Point(PAIR, 16, 0.05), 1500)
    compare(Point(Landscape(np.ones(50), "ring"), 0.34, 1), 400)
    ours = start_up("import metapop as m; m.extinction_time(m.Landscape(1), 2, 1, method='ssa')")
    print(f"\nStart-up: {ours:.2g} s, and {start_up('import rebop'):.2g} s for rebop.")

    heading("One event on a ring", "patches", "ns")
    for n in (50, 200, 1000):
        row(n, ring_speed(n))

    heading("Splitting to an error of 0.1", "landscape", "K", "mu", "ln T", "s")
    ring = Landscape(np.linspace(1, 0.5, 10), "ring")
    extinction_time(PAIR, 10, 1, method="splitting")
    for land, K, mu in ((PAIR, 100, 0.05), (PAIR, 100, 1), (ring, 10, 0.3)):
        found, seconds = timed(extinction_time, land, K, mu, method="splitting", error=0.1, seed=1)
        row(about(land), K, mu, f"{found.ln_T:.2f} ± {found.ln_T_error:.2f}", seconds)
