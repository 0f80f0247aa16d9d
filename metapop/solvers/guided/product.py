"""T of one cluster, as the product of its patches' own chains gives it."""

import math

import numpy as np

from metapop.solvers.guided import cost, guide
from metapop.solvers.guided.survey import Survey

LONG = 30.0  # units of time that a decline gets on each side, beside those of the slowest wait
WAITS = 8.0


def horizon(survey: Survey, slowest: float) -> float:
    return LONG * survey.part.unit + WAITS / slowest


def ln_lifetime(survey: Survey, slowest: float = math.inf) -> float:
    """From the established state. `slowest` is the rate of the longest wait within the cluster."""
    part = survey.part
    if part.n_patches == 1:
        return math.log(survey.alone[0][0])
    times, alive = survey.survival(part.established)
    early = math.log(np.trapezoid(alive, times))
    if alive[-1] < 0.01:
        return early
    span = horizon(survey, slowest)
    found = guide.find(
        survey, survey.origin(survey.settled(3 / slowest)), span, span, cost.step(part)
    )
    return float(np.logaddexp(early, math.log(alive[-1]) + found.ln_T))
