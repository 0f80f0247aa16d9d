"""A rough T for the cost of plain simulation, from as much work as the plan can spare."""

import math
from contextlib import suppress
from functools import lru_cache

import numpy as np

from metapop.errors import ConvergenceError, LimitError
from metapop.model.process import Process
from metapop.solvers.guided import cost as guided

PILOTS = 6


@lru_cache(maxsize=4096)
def ln_T_range(process: Process, seconds: float, price: float) -> tuple[float, float]:
    """From `patchwise`, or else from a few runs at `price` seconds an event."""
    with suppress(LimitError, ConvergenceError):
        if not process.threshold and guided.predict_patchwise(process).seconds < seconds:
            from metapop.solvers.guided.patchwise import ln_mean_time

            doubt = guided.patchwise_error(process.n_patches, ln_T := ln_mean_time(process))
            return ln_T - 0.8 * doubt, ln_T - 0.3 * doubt
    from metapop.solvers.simulation.histories import simulate

    events = min(seconds, 0.3) / price
    times = simulate(process, np.arange(PILOTS, dtype=np.uint64) << 40, events).lifetime
    if np.isnan(times).any():
        return -math.inf, math.inf
    return math.log(times.mean()) - 1, math.log(times.mean()) + 0.5
