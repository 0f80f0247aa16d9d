"""How safe a state is: about −ln of its chance to die out in the years that are left.

Only the order of the scores is used, and a poor order costs time but adds no bias.
"""

import math
from typing import NamedTuple

import numpy as np

from metapop.model.links import Array
from metapop.model.yearly import YearlyProcess
from metapop.solvers.simulation.simulator import States
from metapop.solvers.splitting.yearly import cost

FORESIGHT = 60  # years. With more left, the order of the states hardly changes.
AT_THE_END = 3.0  # the worth of one who is alive at the horizon, which stands for infinity


class Worth(NamedTuple):
    """−ln of the chance that a line dies out in time, were nobody crowded and all years average.

    Each is [i, s]. `young` is for one just born into the stage, `living` for one who has just
    survived it, and `counted` for one at the census. A year earlier, one in the stage
    is worth `by_births` plus `by_survival`.
    """

    young: Array
    living: Array
    by_births: Array
    by_survival: Array
    counted: Array


class Score:
    """From the generating function of the branching process, iterated back from the horizon."""

    def __init__(self, process: YearlyProcess, horizon: int) -> None:
        self.process, self.horizon, cycle = process, horizon, process.species
        U, F = cycle.mean_year
        for c in cycle.catastrophes:
            U = U * (1 - c.chance + c.chance * c.survival)
            F = F * (1 - c.chance + c.chance * c.survival * c.fecundity)
        leaving, heading, survival = process.leaving, process.heading(), U.sum(axis=0)
        last = 1.0 * cycle.is_counted if process.threshold else np.full(len(U), AT_THE_END)
        worth, self._worths = np.tile(last, (process.n_patches, 1)), list[Worth]()
        harvests = [(set(e.years), e) for e in process.schedule if e.kind == "harvest"]
        harvested, calm = set[int]().union(*(years for years, _ in harvests)), 0
        for year in range(horizon, 0, -1):
            calm = 0 if year in harvested else calm + 1
            if calm > FORESIGHT:
                self._worths.append(self._worths[-1])
                continue
            counted = worth.clip(max=AT_THE_END)
            lasting = -np.expm1(-counted)
            for years, entry in harvests:
                lasting[entry.source, entry.stage] *= 1 - entry.amount * (year in years)
            lasting = (1 - leaving) * lasting + leaving * (heading @ lasting)
            living, by_survival = (
                lasting @ U / np.maximum(survival, 1e-300),
                -np.log1p(-lasting @ U),
            )
            by_births = process.quality[:, None] * (lasting @ F)
            self._worths.append(
                Worth(-np.log1p(-lasting), -np.log1p(-living), by_births, by_survival, counted)
            )
            worth = by_births + by_survival
        self._sensitivity = cost.sensitivity(process)
        # Under luck of its own, a patch's risk falls only as a power of its numbers.
        local = (1 - cycle.weather.shared) * self._sensitivity**2
        for c in (c for c in cycle.catastrophes if c.scope == "patch"):
            local += c.chance * math.log(max(c.survival * (1 + c.fecundity) / 2, 0.01)) ** 2
        self._power = 2 * max(math.log(max(cycle.growth_rate, 1)), 0.1) / max(local, 1e-9)

    def worth(self, year: int) -> Worth:
        """During that year."""
        return self._worths[self.horizon - year]

    def __call__(self, states: States, year: int) -> Array:
        """At the start of that year, whose births are as crowded as they will be."""
        (n, z), process, worth = states, self.process, self.worth(year)
        fertility = process.fertility(n, process.capacity(year))
        patches = np.einsum("ris,is->ri", n, worth.by_survival)
        patches += np.einsum("ris,is->ri", n, worth.by_births) * fertility
        if memory := process.species.weather.memory:
            to_come = np.sum(memory ** np.arange(1, min(self.horizon - year, FORESIGHT) + 2))
            patches *= np.exp((self._sensitivity * to_come * z).clip(-50, 50))
        return np.log1p(patches / self._power) @ np.ones(process.n_patches)
