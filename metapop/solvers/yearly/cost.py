"""What a year of a life cycle costs, and a rough range of its T. Imports no compiler."""

import math

import numpy as np

from metapop.errors import LimitError
from metapop.model import projection
from metapop.model.yearly import YearlyProcess

SECONDS_PER_UNIT = 1.2e-8  # of the work that the kernels count, which is about one small draw
ALL_UP_TO, NEAREST = 64, 30  # patches with an exact weather, and the neighbours of each beyond that


def neighbours(process: YearlyProcess) -> int:
    """How many other patches' weather goes into that of each."""
    cycle, n = process.species, process.n_patches
    if not (cycle.variable and cycle.weather.range and cycle.weather.shared < 1):
        return 0
    return n - 1 if n <= ALL_UP_TO else NEAREST


def upkeep(process: YearlyProcess) -> float:
    """The work of a year besides its draws of individuals, which the kernels count themselves."""
    cycle = process.species
    entries = sum(np.count_nonzero(matrix) for matrix in cycle.mean_year)
    weather = cycle.variable * (2 + neighbours(process) / 12)
    return 4 + process.n_patches * (1 + weather + entries / 3 + len(cycle.catastrophes) / 3)


def seconds_per_year(process: YearlyProcess) -> float:
    n = np.maximum(process.initial, 1)
    ways = np.diff(process.landscape.links.first)[:, None]
    migrants = n * process.leaving * (1 - process.species.transit_loss)
    draws = 4 + np.minimum(n, 256) / 32 + np.minimum(1.3 * migrants, 5 * ways)
    return SECONDS_PER_UNIT * (upkeep(process) + float(draws.sum()))


def ln_T_range(process: YearlyProcess) -> tuple[float, float]:
    """Only a decline in the best patch, even without crowding, bounds T from above."""
    (U, F), cycle = process.species.mean_year, process.species
    fertile = math.prod(max(c.fecundity, 1) for c in cycle.catastrophes)
    growth = projection.dominant(U + fertile * process.quality.max() * F)[0]
    if growth >= 1 or cycle.weather.memory > 0:
        return 0.0, math.inf
    decline = (3 + math.log1p(process.initial.sum(dtype=float))) / -math.log(max(growth, 0.1))
    return 0.0, math.log(process.last_release + len(cycle.stages) + decline)


def mortal(process: YearlyProcess) -> YearlyProcess:
    """Refuse a T that is plainly infinite."""
    process.require_an_end()
    cycle = process.species
    dangers = process.last_change, process.mu * cycle.transit_loss, cycle.catastrophes
    roomy = process.capacity(0).min() >= process.threshold + 1 and cycle.is_counted.all()
    if cycle.mean_year[0].sum(axis=0).min() > projection.IMMORTAL and roomy and not any(dangers):
        raise LimitError("Nobody ever dies, so T is infinite. Lower survival below 1.")
    return process
