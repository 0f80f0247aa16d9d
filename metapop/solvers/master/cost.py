"""What a master-equation solve will cost, from the size of its lattice. Imports no compiler."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from metapop.errors import LimitError
from metapop.model.meanfield import mixing_rates
from metapop.model.process import Process
from metapop.solvers.master import truncation, weather
from metapop.solvers.options import Cost

MAX_PATCHES = 8  # even at the smallest K, more would need petabytes
MAX_JUMPS = 2e9  # they are counted in 32 bits
LEAP = 512  # steps of uniformisation that one dense matrix takes
FAR = 2**19  # steps past which that matrix is squared again and again
_BINS = np.arange(1, 9) / 8


def solvable(process: Process) -> Process:
    """The process at a finite μ, if it ends. Elimination loses no digit to a huge μ."""
    try:
        process = process.finite()
    except LimitError:
        if process.species.transit_loss or process.n_patches > MAX_PATCHES:
            raise
        process = replace(process, mu=1e12 * process.pace / mixing_rates(process.landscape)[0])
    process.require_an_end()
    return process


def predict(process: Process, keep_factors: bool = False, depth: float = truncation.DEPTH) -> Cost:
    """`keep_factors` is for the quasi-stationary distribution, which needs them."""
    process = solvable(process)
    if process.independent:
        return _isolated(process, keep_factors)
    return _predict(_rounded(process), keep_factors, depth)


def predict_risk(process: Process, time: float, depth: float = truncation.DEPTH) -> Cost:
    """Uniformisation takes a step for each event of the busiest state, until decay is steady."""
    process = process.finite()
    process.require_an_end()
    if process.independent:
        lone = [predict_risk(patch, time, depth) for patch in process.lone_patches()]
        return Cost(sum(c.seconds for c in lone), sum(c.memory_gb for c in lone))
    process = _rounded(process)
    states, _, jumps, top = _size(process, depth)
    r, spells = process.rates, process.species.bad_years
    worst = math.prod(max(spell.death, 1) for spell in spells)
    busiest = np.sum(top * (r.birth + worst * r.death + r.leaving) + r.other_deaths(top))
    busiest += r.pair_deaths(top).sum() + process.n_patches * sum(s.begins + s.ends for s in spells)
    steady = 200 / max(abs(r.birth - r.death).min(), 0.02 * process.pace)
    steps = 200 + busiest * min(time, steady)
    far = 3e-9 * states**2 * bool(process.species.catastrophes)
    setup, each, memory = leaping(states, jumps)
    leaps = setup * (1 + math.log2(1 + 64 * steps // FAR) / 9) + min(steps, 2 * FAR) * each
    if (seconds := steps * stepping(states, jumps)) > leaps and memory < 2:
        return Cost(3e-3 + far + leaps, 0.05 + 2 * memory + 5e-8 * jumps)
    return Cost(3e-3 + far + seconds, 5e-8 * (jumps + steps))


def stepping(states: float, jumps: float) -> float:
    """The seconds of one step of uniformisation."""
    return 1e-9 * (30 + jumps + 2 * states)


def leaping(states: float, jumps: float) -> tuple[float, float, float]:
    """Taking LEAP steps at once: the seconds to set out and per step, and the gigabytes."""
    setup = LEAP * (1e-5 + stepping(states, jumps)) + 4e-11 * math.log2(LEAP) * states**3
    return setup, 3e-8 + 4e-10 * states * (1 + states / LEAP), 2e-8 * states * (states + LEAP)


def _isolated(process: Process, keep_factors: bool) -> Cost:
    if not process.features:
        kinds = np.unique(process.landscape.kappa) * process.K
        # Short lifetimes are not exponential, and need each patch's whole survival curve.
        each = 0.012 if kinds[-1] < 55 else 0.001
        seconds = len(kinds) * each + 8e-7 * kinds.sum()
        return Cost(seconds, 1e-9 * (100 * kinds.sum() + 2000 * kinds[-1] * keep_factors))
    width, cost = process.rates.barrier()
    noisy = process.species.scopes
    short = bool(noisy or (width * cost).sum(axis=0).max() < 40) and not keep_factors
    seconds = memory = 0.0
    for patch in process.lone_patches():
        own, states = predict(patch, True), short * _size(patch, truncation.DEPTH)[0]
        seconds += 0.01 + 2 * own.seconds + 2e-9 * states**3 + 5e-7 * states**2
        memory = max(memory, own.memory_gb + 4e-8 * states**2)
    return Cost(seconds, memory)


def _rounded(process: Process) -> Process:
    """The size changes slowly with μ, so neighbouring values share one estimate."""
    if process.n_patches > MAX_PATCHES:
        raise LimitError(f"The master equation of {process.n_patches} patches has too many states.")
    truncation.require_no_underflow(process)
    mu = process.mu and 2.0 ** round(math.log2(max(process.mu, 1e-4 * process.pace)))
    return replace(process, mu=mu)


def _size(process: Process, depth: float) -> tuple[float, float, float, np.ndarray]:
    """The numbers of states, of those in the largest separator and of jumps, and the top corner."""
    n = process.n_patches
    extent = truncation.reach(process, depth * _BINS) + 0.5
    count = np.ones(1)
    for layers in np.diff(extent, prepend=0):
        count = np.convolve(count, layers)
    numbers, top = count[: max(1, len(_BINS) - n // 3)].sum(), extent[:, -1]
    each = 2 * n + len(process.landscape.links.weight) + weather.spells(process)
    for catastrophe in process.species.catastrophes:
        each += numbers / 2**n if catastrophe.scope == "all" else top.sum() / 2
    states = numbers * 2.0 ** weather.spells(process)
    return states, states / top.max(), states * each, top


@lru_cache(maxsize=2**16)
def _predict(process: Process, keep_factors: bool, depth: float) -> Cost:
    """The constants are fits to measured solves; `benchmarks/cost_model.py` checks them."""
    states, width, jumps, top = _size(process, depth)
    if jumps > MAX_JUMPS:
        raise LimitError(f"The master equation would have about {states:.2g} states.")
    keep_factors = keep_factors or bool(process.species.bad_years)
    if process.species.catastrophes:
        fronts = states**2 * (1 + width / 64)
        memory = 50 * jumps + 24 * top.max() ** 2 + 16 * states * width + 5 * fronts * keep_factors
        seconds = 2e-3 + 1e-8 * states**2 + fronts * (2e-9 + 1e-8 * keep_factors)
        return Cost(float(seconds), 1e-9 * float(memory))
    work = width**2 / np.sort(np.append(top, 1))[-2]  # arithmetic per state
    capacity = process.K * process.landscape.kappa.sum()
    slabs = capacity / 110 if len(top) > 1 else 0  # one patch has narrow fronts
    seconds = 1e-3 + 1e-6 * states * (0.8 + 0.0056 * work**0.92 + 0.002 * slabs**2)
    memory = 40 * states + 24 * jumps + 230 * width**2
    if keep_factors:
        seconds, memory = 2.2 * seconds, memory + states * (2000 + 170 * math.sqrt(work))
    return Cost(float(seconds), 1e-9 * float(memory))
