"""Events per second of `ssa` against rebop, on the same process."""

import numpy as np
import rebop

from benchmarks.measure import PAIR, about, heading, row, start_up, timed
from metapop import Landscape, extinction_time, sample_trajectory
from metapop.model.process import Process
from metapop.solvers.simulation import gillespie, stream


def peer(process: Process) -> tuple[rebop.Gillespie, dict[str, int]]:
    land, system = process.landscape, rebop.Gillespie()
    for name, kappa, links in zip(land.names, land.kappa, land.M, strict=True):
        system.add_reaction(1.0, [name], [name, name])
        system.add_reaction(1 / (2 * kappa * process.K), [name, name], [])  # times n(n − 1)
        for j in np.flatnonzero(links):
            system.add_reaction(process.mu * links[j], [name], [land.names[j]])
    return system, dict(zip(land.names, process.initial.tolist(), strict=True))


def our_speed(process: Process) -> float:
    """Events per second, in a population too large to die out before the events are spent."""
    seeds = stream.seeds(np.random.default_rng(1), 400)
    (_, events), seconds = timed(gillespie.mean_lifetimes, process, seeds, 1e8, repeats=3)
    return events / seconds


def compare(process: Process, duration: float) -> None:
    """rebop's events are counted from the mean of the total rate over its snapshots."""
    system, start = peer(process)
    runs = (
        timed(system.run, start, tmax=duration, nb_steps=500, rng=1, sparse=sparse, repeats=2)
        for sparse in (False, True)
    )
    run, seconds = min(runs, key=lambda pair: pair[1])
    theirs = np.column_stack([run[name] for name in start])
    land, K, mu = process.landscape, process.K, process.mu
    rates = theirs * (1 + (theirs - 1) / (2 * land.kappa * K) + mu * land.M.sum(axis=1))
    speed = rates.sum(axis=1).mean() * duration / seconds
    ours = sample_trajectory(land, K, mu, times=np.linspace(0, 20_000, 2001), seed=1)
    assert abs(ours.mean() / theirs.mean() - 1) < 0.01
    found = our_speed(process)
    row(about(land), K, mu, found / 1e6, speed / 1e6, found / speed)


def main() -> None:
    columns = "ours, M events/s", "rebop", "ratio"
    heading("Simulation against rebop", "landscape", "K", "mu", *columns)
    compare(Process(PAIR, 50, 0.05), 1_000_000)
    compare(Process(Landscape(np.ones(50), "ring"), 20, 0.3), 1500)
    ours = start_up("import metapop as m; m.extinction_time(m.Landscape(1), 2, 1, method='ssa')")
    print(f"\nStart-up: {ours:.2g} s, and {start_up('import rebop'):.2g} s for rebop.")

    heading("One event on a ring", "patches", "ns")
    for n in (50, 200, 1000):
        row(n, 1e9 / our_speed(Process(Landscape(np.ones(n), "ring"), 20, 0.3)))

    heading("Splitting to an error of 0.1", "landscape", "K", "mu", "ln T", "s")
    ring = Landscape(np.linspace(1, 0.5, 10), "ring")
    extinction_time(PAIR, 10, 1, method="splitting")
    for land, K, mu in ((PAIR, 100, 0.05), (PAIR, 100, 1), (ring, 10, 0.3)):
        found, seconds = timed(extinction_time, land, K, mu, method="splitting", error=0.1, seed=1)
        row(about(land), K, mu, f"{found.ln_T:.2f} ± {found.ln_T_error:.2f}", seconds)
