"""T and the steady decay, from the hazard late in a span that has forgotten its start."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metapop.errors import LimitError
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.solvers.options import Extinction, Options
from metapop.solvers.splitting import cost
from metapop.solvers.splitting.rounds import CAUTION, Rounds, Sample

ROUGH = 0.15  # an error at which to look whether the span is long enough
LONGER = 2.5  # times, that it is made if not
FEWEST_ALIVE = 0.02


@dataclass(frozen=True)
class Decay:
    """From `time` on, survival falls as exp(−t/τ). Each pair is a logarithm and its error."""

    time: float
    sample: Sample
    ln_tau: tuple[float, float]
    ln_T: tuple[float, float]


def mean_time(process: Process, options: Options) -> Extinction:
    process = process.finite()
    if cost.by_flux(process):
        from metapop.solvers.splitting.flux import solve as flux

        return flux.mean_time(process, options)
    ln_T, error = decay(process, options.error, np.random.default_rng(options.seed)).ln_T
    return Extinction(ln_T=ln_T, ln_T_error=error, method="splitting")


def decay(process: Process, error: float, rng: np.random.Generator) -> Decay:
    """The hazard is that of the span's last two thirds. The sixth before must already agree."""
    horizon = cost.settling(process)
    while True:
        rounds = Rounds(process, horizon / 6, horizon, rng)
        if _steady(rounds.until(max(error, ROUGH))) and _steady(
            sample := rounds.until(0.9 * error)
        ):
            break
        horizon = float(process.at_census(LONGER * horizon))
    dead, lived = _span(sample, 1 / 3, 1)
    past = _span(sample, 0, 1)[1] + process.step / 2  # the census comes after the death
    sums = np.array([dead, lived, past, sample.alive[-1]])
    return Decay(
        horizon,
        sample,
        ln_tau=_jackknife(lambda dead, lived: np.log(lived / dead), sums[:2]),
        ln_T=_jackknife(lambda dead, lived, past, alive: np.log(past + alive * lived / dead), sums),
    )


def _steady(sample: Sample) -> bool:
    if sample.alive[-1].mean() < FEWEST_ALIVE:
        raise LimitError("Nearly all runs die too early for 'splitting'. Use 'ssa'.")
    # A catastrophe that spares nobody keeps the hazard level while the numbers still fall.
    living = [np.array_split(each, 3)[1:] for each in (sample.numbers, sample.alive)]
    sums = [part.sum(axis=0) for pair in zip(*living, strict=True) for part in pair]
    return (
        _level([*_span(sample, 1 / 6, 1 / 3), *_span(sample, 1 / 3, 1)], 0.15)
        and _level([*_span(sample, 1 / 3, 2 / 3), *_span(sample, 2 / 3, 1)], 0.03)
        and _level(sums, 0.02)
    )


def _level(sums: list[Array], allowed: float) -> bool:
    """Whether the ratio of the first two is that of the last two, as far as the repeats show."""
    drift, error = _jackknife(lambda a, b, c, d: np.log(a / b * d / c), np.array(sums))
    return abs(drift) < max(allowed, 3 * error) and error < 0.5


def _span(sample: Sample, begin: float, end: float) -> tuple[Array, Array]:
    """For each repeat, the weight that died and the time lived, in this part of the span."""
    first, last = np.searchsorted(sample.times, np.array([begin, end]) * sample.times[-1])
    times, alive = sample.times[first : last + 1], sample.alive[first : last + 1]
    return sample.dead(times[0], times[-1])[0], np.diff(times) @ (alive[1:] + alive[:-1]) / 2


def _jackknife(function: Callable[..., Array], sums: Array) -> tuple[float, float]:
    """The function of the means of sums[:, r] over the repeats r, and its standard error."""
    repeats = sums.shape[1]
    with np.errstate(all="ignore"):
        without = function(*(sums @ (1 - np.eye(repeats)) / (repeats - 1)))
        error = CAUTION * math.sqrt(repeats - 1) * float(without.std())
        return float(function(*sums.mean(axis=1))), error
