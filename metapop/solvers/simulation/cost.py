"""What a simulation will cost. That needs a rough T, which comes from closed forms or bounds."""

import math
from functools import singledispatch

import numpy as np

from metapop import theory
from metapop.errors import LimitError
from metapop.machine.budget import Cost
from metapop.model import draws
from metapop.model.meanfield import mixing_rates
from metapop.model.process import Process
from metapop.model.yearly import YearlyProcess
from metapop.solvers.options import Options
from metapop.solvers.simulation import foresight
from metapop.solvers.yearly import cost as yearly

MAX_CHANNELS_IN_LANES = 60  # beyond, one replica at a time is faster
SECONDS_PER_COUPLED_TRIAL = 9e-9
TRIALS = 1.5  # for each event, one replica at a time
LEAST_FORESIGHT = 0.01  # seconds, in which nothing can be found out
FEWEST = 0.5  # individuals in all
FEWEST_RUNS = 64
SECONDS_PER_DRAW = 1e-3  # in which a set of uncertain numbers becomes a simulator
MANY_RUNS = 5000  # that a risk may need


@singledispatch
def in_lanes(process: Process) -> bool:
    plain = not process.features or (process.rates.quadratic and not process.threshold)
    return plain and _channels(process) <= MAX_CHANNELS_IN_LANES


def replicas(error: float) -> int:
    """Lifetimes are nearly exponential, so their standard deviation is their mean.

    The margin covers the scatter of its estimate: a second round would mostly wait for stragglers.
    """
    return max(32, math.ceil((1 + 4 * error) / error**2))


def predict_lifetimes(process: Process, count: int, options: Options, mean: bool = True) -> Cost:
    """A point is tried if it may fit the budget. Only for their `mean` can runs go in lanes."""
    process, budget = populated(process), options.budget.seconds
    lanes = mean and in_lanes(process)

    def seconds(ln_T: float) -> float:  # lanes stand idle while the last replicas finish
        duration = (count + 30 * lanes) * math.exp(min(ln_T, 600))
        return predict_trajectory(process, duration, lanes).seconds

    low, high = ln_T_range(process)
    spare = min(options.foresight, budget / 10)
    if low < high and seconds(low) < budget and seconds(high) > 1 and spare > LEAST_FORESIGHT:
        low, high = foresight.ln_T_range(process, spare) or (low, high)
    return Cost(max(seconds(low), min(seconds(high), budget)), 3e-8 * count, seconds(high) < budget)


def fitted(process: Process) -> bool:
    """Whether a closed form gives T well enough for a cost."""
    alike = process.n_patches < 4 or np.ptp(np.log(process.landscape.kappa)) < 0.8
    return not process.features and (process.mu == 0 or (alike and process.n_patches < 200))


@singledispatch
def ln_T_range(process: Process) -> tuple[float, float]:
    """Rough bounds on ln T, which cost next to nothing."""
    if fitted(process):
        return (_paper_ln_T(process),) * 2
    rates, species, unit = process.rates, process.species, -math.log(process.pace)
    width, cost = rates.barrier(process.threshold, rates.leaving)
    noisy = species.scopes or species.allee
    alone = 0 if noisy else (width * cost).sum(axis=0).max()
    if not noisy and not process.threshold:  # with fast migration no patch lasts on its own
        n, b = process.settled, np.maximum(rates.birth, 1e-300)
        alone = max(alone, np.max(n * (n / rates.capacity).clip(0, 1) * (1 - rates.death / b)) / 20)
    width, cost = rates.barrier()
    decline = math.log(3 + math.log(process.initial.sum()))
    return unit + max(alone - 2, 0), unit + decline + float(np.sum(width * cost))


def usual_runs(error: float) -> float:
    """Enough for a risk of 30% or more, and for abundance."""
    return min(2.5 / error**2, 10_000) + FEWEST_RUNS


def first_runs(process: Process, until: float, seconds: float, error: float) -> int:
    """How many runs to begin with, if there are so many seconds."""
    affordable, fewest = seconds / one_run(process, until), FEWEST_RUNS
    if process.uncertain:
        fewest = 4 * draws.COUNT
    return round(np.clip(affordable / 2, fewest, max(usual_runs(error), fewest)))


def predict_ensemble(process: Process, until: float, budget: Cost) -> Cost:
    """How many runs are needed depends on the risk, so the budget caps all but the fewest."""
    process = process.finite()
    process.require_an_end()
    each = one_run(process, until)
    if not process.uncertain:
        return Cost(max(FEWEST_RUNS * each, min(MANY_RUNS * each, budget.seconds)), 0.1)
    least = draws.COUNT * (seconds_per_draw(process) + 4 * each)
    tables = draws.COUNT * (len(process.landscape.links.weight) + 10 * process.initial.size)
    return Cost(max(least, min(least + 8 * MANY_RUNS * each, budget.seconds)), 0.1 + 3e-8 * tables)


def seconds_per_draw(process: Process) -> float:
    settling = 4 * (process.start == "established")
    return SECONDS_PER_DRAW * (1 + settling) * (1 + len(process.landscape.links.weight) / 20_000)


def one_run(process: Process, until: float) -> float:
    longest = math.inf if process.uncertain else ln_T_range(process)[1]
    alive = min(until, 3 * math.exp(min(longest, 600)))
    return 50 * seconds_per_trial(process.n_patches) + alive * seconds_per_time(process)


def predict_trajectory(process: Process, duration: float, lanes: bool = False) -> Cost:
    each = event_rate(process) * seconds_in_lanes(process) if lanes else seconds_per_time(process)
    return Cost(1e-3 + duration * each)


@singledispatch
def seconds_per_time(process: Process) -> float:
    """Of one run, for each unit of its time."""
    return TRIALS * event_rate(process) * seconds_per_trial(process.n_patches)


def _paper_ln_T(process: Process) -> float:
    """One pooled patch, less a factor for each way in which patches can die out of step.

    The constants are fits to 240 cases with ln T below 18, which they meet within about 1.
    """
    landscape, K, mu = process.landscape, process.K, process.mu
    largest = int(np.argmax(landscape.kappa))
    leaving = mu * landscape.links.leaving()[largest]
    alone = _ln_lifetime(K * landscape.kappa[largest] / (1 + 0.6 * leaving))
    alone += math.log1p(0.06 * math.log(landscape.n_patches))
    if mu == 0 or landscape.n_patches == 1:
        return alone
    ln_mixing = math.log(mu) + np.log(mixing_rates(landscape))
    typical = K * math.exp(np.log(landscape.kappa).mean())
    ln_spread = np.logaddexp(np.logaddexp(0, -ln_mixing), -2 * ln_mixing - math.log(28 * typical))
    together = _ln_lifetime(K * rough_action(process) / theory.ONE_PATCH_ACTION)
    return float(
        np.logaddexp(alone, together - 0.62 * typical / (typical + 0.37) * ln_spread.sum())
    )


@singledispatch
def populated(process: Process) -> Process:
    """With next to no room, T comes from births so rare that the error bar would miss them."""
    process = process.finite()
    process.require_an_end()
    if 0 < process.settled.sum() < FEWEST and not process.rates.death.any():
        raise LimitError(f"The patches together hold fewer than {FEWEST:g} individuals.")
    return process


def _ln_lifetime(capacity: float) -> float:
    capacity = max(capacity, 1)
    return min(1.2 / capacity, 0.3, capacity - 1.5) - float(theory.lone_patch_ln_rate(capacity))


def rough_action(process: Process) -> float:
    """A Padé form through Eqs. (3), (4) and (20)."""
    landscape = process.landscape
    fast = theory.action_fast_migration(landscape)
    gap = max(theory.action_slow_migration(landscape) - fast, 1e-300)
    return fast + gap * (gap / (gap + abs(theory.slope(landscape)) * process.mu))


def event_rate(process: Process) -> float:
    if process.features:
        rates = process.rates
        luck = sum(c.rate for c in rates.catastrophes)
        luck += sum(2 * s.share * s.ends for s in rates.bad_years)
        return (
            rates.traffic(np.maximum(process.settled, process.initial)) + process.n_patches * luck
        )
    landscape = process.landscape
    leaving = process.mu * landscape.links.leaving()
    x = (landscape.kappa + leaving * theory.kappa_bar(landscape) / landscape.n_patches) / (
        1 + leaving
    )
    return float(np.maximum(process.K * x, 0.5) @ (1.5 + leaving))


def _channels(process: Process) -> int:
    links = len(process.landscape.links.weight) if process.mu else 0
    local = len(process.rates.changes) if process.features else 2
    return local * process.n_patches + links


def seconds_in_lanes(process: Process) -> float:
    """For one event."""
    pair = process.n_patches == 2 and _channels(process) == 6
    return 1.6e-9 if pair else 1e-9 * (0.5 + 0.5 * _channels(process))


def seconds_per_trial(patches: int) -> float:
    return 1e-9 * (18 + 0.9 * math.log2(patches))


in_lanes.register(YearlyProcess, lambda process: False)
ln_T_range.register(YearlyProcess, yearly.ln_T_range)
populated.register(YearlyProcess, yearly.mortal)
seconds_per_time.register(YearlyProcess, yearly.seconds_per_year)
