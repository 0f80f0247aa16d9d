"""What a population viability analysis reports beside the risk. See docs/risk.md."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from metapop.errors import LimitError
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions import iucn, risk
from metapop.questions.risk import Risk
from metapop.solvers.options import Cost, Options
from metapop.solvers.simulation import cost as simulation

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
MAX_CENSUSES = 200


@dataclass(frozen=True, kw_only=True)
class Abundance:
    """From `runs` simulations, in which an extinct population counts as empty.

    At `times[k]` the total has the `mean[k]`, and `quantiles[q][k]`. `minimum[k]` is the expected
    minimum abundance: the mean of the least total until then. `occupancy[k, i]` is the chance that
    patch i holds anyone. Errors are standard errors.
    """

    runs: int
    times: Array
    mean: Array
    mean_error: Array
    quantiles: dict[float, Array]
    minimum: Array
    minimum_error: Array
    occupancy: Array
    occupancy_error: Array


@dataclass(frozen=True, kw_only=True)
class Viability:
    """`risk` is at the times asked for, and `by_year` at every census from 0 to the last of them.

    `median_time` is NaN if it lies out of reach. `abundance` is None if simulation is over budget.
    `iucn` is None unless the species' `time_unit` is "year".
    """

    risk: Risk
    by_year: Risk
    median_time: float
    median_time_error: float
    abundance: Abundance | None
    iucn: iucn.CriterionE | None


def plan(process: Process, times: Array, method: str, options: Options) -> dict[str, Cost]:
    """The methods that may run, each with its cost beside that of the simulated abundance."""
    until = _until(process, times)
    able, extra = risk.plan(process, until, method, options), 0.0
    with suppress(LimitError):
        extra = risk.plan(process, until, "ssa", options)["ssa"].seconds / simulation.ROUNDS
    return {name: replace(cost, seconds=cost.seconds + extra) for name, cost in able.items()}


def find(process: Process, times: Array, method: str, options: Options) -> Viability:
    with options.timed():
        return _find(process, times, method, options)


def _find(process: Process, times: Array, method: str, options: Options) -> Viability:
    from metapop.solvers.simulation.ensemble import Ensemble

    last, until = times.max(), _until(process, times)
    whole = 10 <= last <= MAX_CENSUSES
    census = np.union1d(np.arange(last) if whole else last * np.arange(100) / 100, times)
    runs = Ensemble(process, until, options, census)
    curve, abundance = risk.curve(process, last, method, options, runs), None
    with suppress(LimitError):
        risk.plan(process, until, "ssa", options)
        seen = runs.watched
        n, root = len(seen.lifetime), math.sqrt(len(seen.lifetime))
        likely = (seen.occupied + 1) / (n + 2)
        abundance = Abundance(
            runs=n,
            times=census,
            mean=seen.total.mean(axis=0),
            mean_error=seen.total.std(axis=0, ddof=1) / root,
            quantiles=dict(zip(QUANTILES, np.quantile(seen.total, QUANTILES, axis=0), strict=True)),
            minimum=seen.lowest.mean(axis=0),
            minimum_error=seen.lowest.std(axis=0, ddof=1) / root,
            occupancy=seen.occupied / n,
            occupancy_error=np.sqrt(likely * (1 - likely)) / root,
        )
    asked, by_year = curve.at(times), curve.at(census)
    line = iucn.criterion_e(process, curve) if process.species.time_unit == "year" else None
    median, median_error = curve.median()
    return Viability(
        risk=asked,
        by_year=by_year,
        median_time=float(median),
        median_time_error=float(median_error),
        abundance=abundance,
        iucn=line,
    )


def _until(process: Process, times: Array) -> float:
    return float(max(times.max(), iucn.LONGEST * (process.species.time_unit == "year")))
