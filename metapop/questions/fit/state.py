"""Who was there at the last census, seen or not. A forecast starts from that."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln, xlogy

from metapop.machine.stream import seeds
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions.fit.problem import Problem, in_stages
from metapop.solvers.simulation.choice import plain

PARTICLES, CENSUSES = 32, 4  # and how many of the last are followed at least


def last_state(problem: Problem, process: Process, rng: np.random.Generator) -> np.ndarray:
    """By a particle filter in which each patch is resampled on its own count, which does not
    degenerate on many patches (Rebeschini and van Handel, Ann. Appl. Probab. 25, 2809)."""
    counts, times = problem.observed, problem.census.times
    counted = np.flatnonzero(~np.isnan(counts).all(axis=1))
    first = counted[-CENSUSES - 1] if len(counted) > CENSUSES else 0
    last_counts = [np.flatnonzero(own)[-1] for own in ~np.isnan(counts.T) if own.any()]
    first = min([first, *last_counts])  # a patch that was dropped is followed from then on
    given = problem.known and not first
    simulator = plain(process if given else replace(process, start="full"))
    states = simulator.start(0, seeds(rng, PARTICLES))
    if not given:
        states.numbers[:] = in_stages(process, problem.hidden(first, PARTICLES, rng))
    for k in range(first + 1, len(times)):
        states = simulator.advance(states, 0, times[k - 1], times[k], seeds(rng, PARTICLES)).states
        states.numbers[:] = _given(counts[k], states.numbers, problem, process, rng)
    return states.numbers[0].astype(np.int64)


def _given(
    counts: Array, numbers: Array, problem: Problem, process: Process, rng: np.random.Generator
) -> Array:
    """Where no particle allows a count, the nearest is taken, and its counted number mended."""
    n, seen, y, p = (
        process.counted(numbers),
        ~np.isnan(counts),
        np.nan_to_num(counts),
        problem.detection,
    )
    missed = np.maximum(n - y, 0)
    likely = gammaln(y + missed + 1) - gammaln(missed + 1) + xlogy(missed, max(1 - p, 1e-30))
    likely = np.where(n < y, likely - 1e3 * (1 + np.log1p(abs(y - n))), likely)
    if p == 1:
        likely = -20 * np.log1p(abs(n - y))
    running = np.cumsum(np.exp(likely - likely.max(axis=0)), axis=0)
    chosen = np.sum(running < running[-1] * rng.random((len(n), 1, len(y))), axis=1)
    chosen = np.where(seen, chosen, np.arange(len(n))[:, None])
    numbers, n = (each[chosen, np.arange(len(y))] for each in (numbers, n))
    # A particle far from the count would be a poor guide to those who were missed.
    unlikely = seen & (abs(n * p - y) > 4 * np.sqrt(n * p * (1 - p)))
    wrong = unlikely | (seen & (n < y))
    mended = y + rng.poisson(y * (1 - p) / p, n.shape)
    if numbers.ndim == 2:
        return np.where(wrong, mended, numbers)
    kept = np.where(
        process.counted(np.eye(numbers.shape[2])) > 0, in_stages(process, mended), numbers
    )
    return np.where(wrong[..., None], kept, numbers)
