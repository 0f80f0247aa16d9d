"""Changes of ln T, or of a risk, from runs of all variants on shared random numbers."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from metapop.errors import LimitError
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.solvers import deadline, threads
from metapop.solvers.options import Options
from metapop.solvers.simulation.coupled import CUT, FULL, Coupled
from metapop.solvers.simulation.stream import seeds

PRICE = 9e-9  # seconds for one event
PILOTS, FEWEST, MOST = 8, 100, 100_000  # runs of each variant
FINER = 10  # a change is wanted so many times more precisely than ln T itself
SHARE = 0.3  # of the budget, past which precision is not worth the wait


def changes(
    variants: Sequence[Process], kept: Sequence[np.ndarray], horizon: float | None, options: Options
) -> tuple[Array, Array]:
    """Each later variant less the first, and the standard errors."""
    for room in (1.5, 3, 5, 9, 20):
        if (values := _runs(Coupled(variants, kept, room), horizon, options)) is not None:
            break
    else:
        raise LimitError("The numbers in a patch have too heavy a tail.")
    if horizon and min(values[0].sum(), len(values[0]) - values[0].sum()) < 10:
        raise LimitError("The risk is too close to 0 or 1 for plain runs. Change horizon.")
    return _differences(values, horizon)


def _runs(coupled: Coupled, horizon: float | None, options: Options) -> Array | None:
    """[variant, run]: its lifetime, or whether it died by the horizon. None if slots ran out."""
    rng, count = np.random.default_rng(options.seed), len(coupled.starts)
    values, spent, more = np.zeros((count, 0)), 0.0, PILOTS
    affordable = options.budget.seconds / PRICE
    while more > 0:
        own, limits = seeds(rng, more), np.full(more, np.inf)
        if horizon:
            limits = rng.poisson(min(coupled.board.pace * horizon, 1e18), more).astype(float)
        events = np.empty((count, more))
        allowed = (
            2 * affordable - spent if values.size else 3 * affordable * PILOTS / FEWEST / count
        )
        run = partial(coupled.events, seeds=own, limits=limits, allowed=allowed)
        for k, events[k] in enumerate(threads.spread(run, range(count))):
            deadline.check()
            if FULL in events[k]:
                return None
            if CUT in events[k] or spent > 2 * affordable:
                raise LimitError("T is too long for plain runs of every change. Set a horizon.")
            spent += events[k].sum()
        values = np.hstack([values, events <= limits if horizon else events])
        done = values.shape[1]
        error = np.median(_differences(values, horizon)[1])
        wanted = min(
            done * (FINER * error / options.error) ** 2, SHARE * affordable * done / spent, MOST
        )
        more = math.ceil(min(max(wanted, FEWEST), 4 * done) - done)
        more *= done < FEWEST or more > 0.05 * done
    return values


def _differences(values: Array, horizon: float | None) -> tuple[Array, Array]:
    runs, means = values.shape[1], values.mean(axis=1, keepdims=True).clip(1e-300)
    gaps = values[1:] - values[0] if horizon else values[1:] / means[1:] - values[0] / means[0]
    change = gaps.mean(axis=1) if horizon else np.log(means[1:, 0] / means[0, 0])
    # A change that no run has felt yet may still be felt by one in so many.
    return change, np.sqrt(gaps.var(axis=1, ddof=1) / runs + 2 / runs**2)
