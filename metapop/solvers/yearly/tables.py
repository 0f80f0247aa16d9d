"""A yearly process as the plain arrays that the compiled year reads."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from metapop.model.kernels import running_sums
from metapop.model.life_cycle import CROWDING
from metapop.model.links import Array
from metapop.model.timeline import PATCHES_OF
from metapop.model.yearly import YearlyProcess
from metapop.solvers.yearly import weather
from metapop.solvers.yearly.weather import Field

CHANCE, SPARED, FERTILE, EVERYWHERE = range(4)  # the columns of `catastrophes`
YEAR, KIND, AMOUNT, SOURCE, TARGET = range(5)  # and of `schedule`, whose ends are groups
RELEASE, HARVEST, MOVE = range(3)
FEW_MIGRANTS = 8  # of a group, who are placed one by one


class Entries(NamedTuple):
    """Those of a matrix that are ever above 0, by column. values[m] are for each kind of year."""

    source: np.ndarray
    target: np.ndarray
    values: Array


class Rules(NamedTuple):
    """A z above cuts[m − 1] brings the m-th kind of year, in which stage s survives with the chance
    survival[m, s]. With `by_weather`, that table's rows are the nodes of z instead. Each entry of
    `onward` is the chance to take that step, for a survivor who took none of the earlier ones.

    Patch i has the weather and the random numbers of patch ids[i] of the `field`, and a group those
    of groups[g]. `counted` and `leaving` are by group. ways[g] holds the range of the links that
    lead from it, and its stage. Each link has the first group of its `target`, and the weights of a
    patch's links have the `running` sums.
    """

    stages: int
    fecundity: Entries
    onward: Entries
    cuts: Array
    survival: Array
    by_weather: bool
    counted: Array
    crowding: int
    allee: float
    sigma: float
    memory: float
    variable: bool
    field: Field
    catastrophes: Array
    ids: np.ndarray
    groups: np.ndarray
    quality: Array
    regulation: Array
    dates: Array
    capacities: Array
    leaving: Array
    transit_loss: float
    ways: np.ndarray
    target: np.ndarray
    running: Array
    schedule: Array
    last_release: int
    threshold: float


class Odds(NamedTuple):
    """The chances of each catastrophe, of each group's `leaving`, of dying on the way, and of each
    row of the schedule that is a harvest. Splitting changes them from run to run."""

    catastrophes: Array
    leaving: Array
    transit_loss: Array
    harvests: Array


class Scratch(NamedTuple):
    """What one step of a year leaves for the next. young[g] and living[g] are first the mean births
    into a group and the chance to survive it, and then the numbers that were drawn.
    harvested[row] holds how many a harvest met, and how many it took."""

    noise: Array
    fresh: Array
    struck: Array
    spared: Array
    fertile: Array
    capacity: Array
    kind: np.ndarray
    young: Array
    living: Array
    queue: np.ndarray
    stack: Array
    harvested: Array


def rules(process: YearlyProcess, field: Field, ids: np.ndarray) -> Rules:
    cycle, links, stages = process.species, process.landscape.links, len(process.species.stages)
    U, F = cycle.years
    survival = U.sum(axis=1)
    if by_weather := any(cycle.weather.survival):
        pairs = zip(survival[0].tolist(), cycle.weather.survival, strict=True)
        survival = np.column_stack([weather.survival_by_weather(*pair) for pair in pairs])
    remaining = np.cumsum(U[:, ::-1], axis=1)[:, ::-1]
    dates = process.habitat.years if process.habitat else (0,)
    catastrophes = [
        (c.chance, c.survival, c.fecundity, c.scope == "all") for c in cycle.catastrophes
    ]
    patch, stage = np.divmod(np.arange(len(ids) * stages), stages)
    return Rules(
        stages=stages,
        fecundity=_entries(F),
        onward=_entries(U / np.where(remaining > 0, remaining, 1)),
        cuts=ndtri(np.arange(1, len(U)) / len(U)),
        survival=np.ascontiguousarray(survival),
        by_weather=by_weather,
        counted=cycle.is_counted[stage].astype(float),
        crowding=CROWDING.index(cycle.crowding),
        allee=cycle.allee,
        sigma=cycle.weather.sigma,
        memory=cycle.weather.memory,
        variable=cycle.variable,
        field=field,
        catastrophes=np.array(catastrophes, float).reshape(-1, 4),
        ids=ids.astype(np.uint32),
        groups=stages * ids[patch] + stage,
        quality=process.quality,
        regulation=process.regulation,
        dates=np.array(dates, float),
        capacities=np.array([process.capacity(year) for year in dates]),
        leaving=process.leaving.ravel(),
        transit_loss=cycle.transit_loss,
        ways=np.column_stack([links.first[patch], links.first[patch + 1], stage]),
        target=(stages * links.target).astype(np.uint32),
        running=_running_sums(links),
        schedule=_schedule(process),
        last_release=process.last_release,
        threshold=float(process.threshold),
    )


def odds(rules: Rules) -> Odds:
    """The true ones."""
    own = (
        rules.catastrophes[:, CHANCE],
        rules.leaving,
        [rules.transit_loss],
        rules.schedule[:, AMOUNT],
    )
    return Odds(*map(np.array, own))


def scratch(rules: Rules) -> Scratch:
    patches, everywhere = len(rules.ids), len(rules.field.rank)
    return Scratch(
        noise=np.zeros(everywhere + 1),
        fresh=np.zeros(everywhere),
        struck=np.zeros(len(rules.catastrophes)),
        spared=np.ones(patches),
        fertile=np.ones(patches),
        capacity=rules.capacities[0].copy(),
        kind=np.zeros(patches, np.uint32),
        young=np.zeros(len(rules.groups)),
        living=np.zeros(len(rules.groups)),
        queue=np.zeros(FEW_MIGRANTS * len(rules.groups), np.uint32),
        stack=np.zeros((64, 3)),
        harvested=np.zeros((len(rules.schedule), 2)),
    )


_running_sums = lru_cache(maxsize=64)(running_sums)  # draws share their links


def _entries(matrices: Array) -> Entries:
    source, target = np.nonzero(matrices.any(axis=0).T)
    values = np.ascontiguousarray(matrices[:, target, source])
    return Entries(source.astype(np.uint32), target.astype(np.uint32), values)


def _schedule(process: YearlyProcess) -> Array:
    """A row for each date, by year and then in the order given."""
    stages, kinds = len(process.species.stages), list(PATCHES_OF)
    rows = [
        (
            year,
            kinds.index(e.kind),
            e.amount,
            stages * e.source + e.stage,
            stages * e.target + e.stage,
        )
        for e in process.schedule
        for year in e.years
    ]
    return np.array(sorted(rows, key=lambda row: row[YEAR]), float).reshape(-1, 5)
