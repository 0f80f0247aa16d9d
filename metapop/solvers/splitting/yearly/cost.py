"""How long a life cycle takes to settle, and what splitting it costs. Imports no compiler."""

import math

import numpy as np

from metapop.errors import LimitError
from metapop.model import projection
from metapop.model.links import Array
from metapop.model.yearly import YearlyProcess
from metapop.solvers.yearly.cost import seconds_per_year

IN_A_LEVEL, USUAL = 30, 2000  # particles of a repeat, at the least and in all
LEAST_SECONDS = 0.025  # of a repeat. Smaller ones often missed their rare large weights.
CHILDREN = 3  # what a particle's plain and hard year cost together, in plain years
SLOWEST = 1000.0  # years, in which stages or weather forget their start


def seconds_per_particle(process: YearlyProcess) -> float:
    """For one year of one, beside what any ensemble spends on it."""
    return CHILDREN * seconds_per_year(process) + 2e-8 * process.initial.size


def fewest(process: YearlyProcess, horizon: float, depth: int) -> float:
    return max(IN_A_LEVEL * depth, LEAST_SECONDS / (horizon * seconds_per_particle(process)))


def span(process: YearlyProcess) -> float:
    """Years in which the numbers, the stages and the weather all forget their start."""
    cycle = process.species
    U, F = cycle.mean_year
    for c in cycle.catastrophes:
        spared, fertile = (f**c.chance if f else 1 - c.chance for f in (c.survival, c.fecundity))
        U, F = spared * U, spared * fertile * F
    lost = cycle.transit_loss * np.average(process.leaving, 0, process.landscape.kappa)
    A = (1 - lost)[:, None] * (U + process.quality.max() * F)
    *_, second, first = np.sort(np.append(abs(np.linalg.eigvals(A)), 0)) + 1e-300
    fading = max(second / first, abs(cycle.weather.memory) * cycle.variable)
    if fading > 1 - 1 / SLOWEST:
        raise LimitError(
            "Its stages or its weather never forget their start, so no decay is steady."
        )
    growth = math.log(first) - sensitivity(process) ** 2 / 2
    crossing = math.log(2 + process.initial.sum(dtype=float)) / max(abs(growth), 0.01)
    return max(50, 3 * crossing, 12 / (1 - fading)) + 6 * process.last_change


def sensitivity(process: YearlyProcess) -> float:
    """∂ln λ/∂z, for the weather z."""
    cycle = process.species
    U, F = cycle.mean_year
    if not cycle.variable:
        return 0.0
    rate, stable = projection.dominant(U + F)
    value = projection.dominant((U + F).T)[1]
    better = np.array(cycle.weather.survival) / np.maximum(U.sum(axis=0), 1e-300)
    gain = value @ (U * better + F * cycle.weather.sigma) @ stable
    return min(float(gain / max(rate * value @ stable, 1e-300)), 3.0)


def waits(process: YearlyProcess) -> Array:
    """[i, j]: about the years until migrants from i refill j, among the inhabited patches."""
    full, allee = process.settled, process.species.allee
    lived_in = np.flatnonzero(full.sum(axis=1) > 1e-6)
    leavers = (full * process.leaving).sum(axis=1)
    inflow = (leavers[:, None] * process.heading().toarray())[np.ix_(lived_in, lived_in)]
    with np.errstate(divide="ignore", over="ignore"):
        return np.exp((allee - inflow).clip(0, 500)) / inflow
