"""What a population viability analysis reports beside the risk. See docs/risk.md."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from metapop.errors import ConvergenceError, LimitError
from metapop.machine import budget
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions.risk import iucn
from metapop.questions.risk.curves import Curve, Exact, Risk, only_at
from metapop.questions.risk.question import RiskCurve, for_each
from metapop.solvers import dispatch
from metapop.solvers.options import Options
from metapop.solvers.simulation import cost

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
MAX_CENSUSES = 200
APART = " It was found apart from the other risks, and may differ from them within its error."


@dataclass(frozen=True, kw_only=True)
class Abundance:
    """From `runs` simulations, in which an extinct population counts as empty.

    At `times[k]` the total has the `mean[k]`, and `quantiles[q][k]`. `minimum[k]` is the expected
    minimum abundance: the mean of the least total until then. `occupancy[k, i]` is the chance that
    patch i holds anyone. Errors are standard errors.

    For a life cycle, the total is that of the counted stages, and stage s has the mean
    `by_stage[k, s]` over all patches. A `Species` has one stage.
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
    by_stage: Array
    by_stage_error: Array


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


def questions(process: Process, times: Array) -> list[RiskCurve]:
    """The risk that was asked for, and the one that criterion E needs."""
    last = float(times.max())
    century = RiskCurve(process, iucn.LONGEST, a_bound_serves=last != iucn.LONGEST)
    return [RiskCurve(process, last), *[century] * (process.species.time_unit == "year")]


def find(process: Process, times: Array, method: str, options: Options) -> Viability:
    (asked, *century), last = questions(process, times), times.max()
    whole = 10 <= last <= MAX_CENSUSES
    census = np.arange(last) if whole else process.at_census(last * np.arange(100) / 100)
    census = np.union1d(census, times)
    with options.granted():
        dispatch.plan(asked, method, options)
        curve = criterion = None
        if century:  # first, and on its own, so that `times` cannot change the category
            with budget.share(0.5):
                with suppress(LimitError, ConvergenceError):
                    curve = dispatch.answer(century[0], method, options)
                judged = curve and for_each(
                    np.array([iucn.LONGEST]), curve, process, method, options
                )
                criterion = iucn.criterion_e(process, judged)
        with budget.share(0.8):
            if not (curve and _serves(curve, last, options.error)):
                curve, century_curve = dispatch.answer(asked, method, options), curve
                if criterion and century_curve and not isinstance(century_curve, Exact):
                    criterion = replace(criterion, message=criterion.message + APART)
            curve = for_each(times, curve, process, method, options)
            asked_for = curve.at(times)  # guided runs go to these times
            by_year = curve.at(census)
        abundance = _abundance(process, census, options)
        median, median_error = curve.median()
    return Viability(
        risk=replace(only_at(times, by_year), message=asked_for.message),
        by_year=by_year,
        median_time=float(median),
        median_time_error=float(median_error),
        abundance=abundance,
        iucn=criterion,
    )


def _serves(century: Curve, last: float, error: float) -> bool:
    """Whether the curve for criterion E also gives the risk by `last` as well as was asked."""
    if last >= iucn.LONGEST:
        return last == iucn.LONGEST
    risk = century.at(np.array([last]))
    return risk.error[0] <= error * risk.probability[0] and not risk.upper_bound[0]


def _abundance(process: Process, census: Array, options: Options) -> Abundance | None:
    from metapop.machine.stream import seeds
    from metapop.solvers.simulation import choice
    from metapop.solvers.simulation.ensemble import binomial_error

    totals, lowests, stages, occupied = [], [], [], np.zeros((len(census), 1))
    try:
        dispatch.admit(RiskCurve(process, census[-1]), "ssa", options)
        process = process.finite()
        runs = cost.first_runs(process, census[-1], 2 * budget.left(), options.error)
        own = seeds(np.random.default_rng(options.seed), runs)
        for lot in choice.plain(process).play(0, own, census[-1], census):
            counts = lot.counts.reshape(*lot.counts.shape[:3], -1)
            stages.append(np.einsum("rkis->rks", counts))
            totals.append(process.counted(lot.counts).sum(axis=2))
            lowests.append(lot.lowest)
            occupied = occupied + np.count_nonzero(np.einsum("rkis->rki", counts), axis=0)
    except LimitError:
        return None
    total, lowest, by_stage = map(np.concatenate, (totals, lowests, stages))
    return Abundance(
        runs=runs,
        times=census,
        mean=total.mean(axis=0),
        mean_error=total.std(axis=0, ddof=1) / math.sqrt(runs),
        quantiles=dict(zip(QUANTILES, np.quantile(total, QUANTILES, axis=0), strict=True)),
        minimum=lowest.mean(axis=0),
        minimum_error=lowest.std(axis=0, ddof=1) / math.sqrt(runs),
        occupancy=occupied / runs,
        occupancy_error=binomial_error(occupied, runs),
        by_stage=by_stage.mean(axis=0),
        by_stage_error=by_stage.std(axis=0, ddof=1) / math.sqrt(runs),
    )
