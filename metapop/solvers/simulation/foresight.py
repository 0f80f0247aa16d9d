"""A rough T for the cost of plain simulation, from as much work as the plan can spare."""

import math
from contextlib import suppress

import numpy as np

from metapop.errors import ConvergenceError, LimitError
from metapop.machine import budget
from metapop.model.process import Process
from metapop.solvers.guided import cost as guided

PILOTS = 6
PILOT_SECONDS = 0.15


@budget.remembered
def ln_T_range(process: Process, seconds: float) -> tuple[float, float] | None:
    """From `patchwise`, or else from a few runs, if either takes no more than about `seconds`."""
    from metapop.solvers.methods import METHODS

    with suppress(LimitError, ConvergenceError), budget.granted(budget.Cost(seconds, math.inf)):
        modelled = process.features <= METHODS["patchwise"].models
        if modelled and guided.predict_patchwise(process).seconds < seconds:
            from metapop.solvers.guided.patchwise import ln_mean_time

            doubt = guided.patchwise_error(process, ln_T := ln_mean_time(process))
            return ln_T - 0.8 * doubt, ln_T - 0.3 * doubt
    from metapop.solvers.simulation import choice

    with suppress(LimitError), budget.granted(budget.Cost(min(seconds / 2, PILOT_SECONDS))):
        times = choice.plain(process).lifetimes(0, np.arange(PILOTS, dtype=np.uint64) << 40)
        return math.log(times.mean()) - 1, math.log(times.mean()) + 0.5
    return None
