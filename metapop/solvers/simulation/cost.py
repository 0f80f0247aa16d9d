"""What a simulation will cost. That needs a rough T, which comes from closed forms or bounds."""

import math

import numpy as np

from metapop import theory
from metapop.errors import LimitError
from metapop.model.clusters import parts
from metapop.model.meanfield import mixing_rates
from metapop.model.process import Process
from metapop.solvers.options import Cost, Options
from metapop.solvers.simulation import channels, foresight
from metapop.solvers.wkb import cost as wkb_cost

MAX_CHANNELS_IN_LANES = 60  # beyond, one replica at a time is faster
SLOWEST_RECOLONISATION = 0.1
TRIALS = 1.5  # for each event, one replica at a time
FEWEST = 0.5
FEWEST_RUNS = 64
ROUNDS = 5  # the runs that a risk may need, in thousands
STRETCH = 2  # times its budget that a run may take, if events cost what they should
MAX_NUMBERS = 4_000_000  # particles × patches that splitting holds at once


def in_lanes(process: Process) -> bool:
    return process.features <= channels.MODELS and _channels(process) <= MAX_CHANNELS_IN_LANES


def replicas(error: float) -> int:
    """Lifetimes are nearly exponential, so their standard deviation is their mean.

    The margin covers the scatter of its estimate: a second round would mostly wait for stragglers.
    """
    return max(32, math.ceil((1 + 4 * error) / error**2))


def event_limit(process: Process, budget: Cost, lanes: bool) -> float:
    """A limit in events, not seconds, so that the same seed gives the same outcome anywhere."""
    return STRETCH * budget.seconds / _seconds_per_event(process, lanes)


def predict_plain(process: Process, count: int, options: Options, sampled: bool = False) -> Cost:
    """A point is tried if it may fit the budget."""
    process, budget = _populated(process), options.budget.seconds
    lanes = in_lanes(process) and not sampled

    def seconds(ln_T: float) -> float:  # lanes stand idle while the last replicas finish
        duration = (count + 30 * lanes) * math.exp(min(ln_T, 600))
        return predict_trajectory(process, duration, lanes).seconds

    low, high = ln_T_range(process)
    if low < high and seconds(low) < budget and seconds(high) > 1 and options.may_look > 0.01:
        price = seconds_per_event(process.n_patches)
        nearer = foresight.ln_T_range(process, options.may_look, price)
        low, high = nearer if math.isfinite(nearer[0]) else (low, high)
    return Cost(max(seconds(low), min(seconds(high), budget)), 3e-8 * count)


def fitted(process: Process) -> bool:
    """Whether a closed form gives T well enough for a cost."""
    alike = process.n_patches < 4 or np.ptp(np.log(process.landscape.kappa)) < 0.8
    return not process.features and (process.mu == 0 or (alike and process.n_patches < 200))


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


def first_runs(process: Process, until: float, budget: Cost, error: float) -> int:
    """How many runs an ensemble begins with."""
    affordable = budget.seconds / _one_run(process, until)
    return round(np.clip(affordable / 2, FEWEST_RUNS, min(2.5 / error**2, 10_000) + FEWEST_RUNS))


def predict_ensemble(process: Process, until: float, budget: Cost) -> Cost:
    """How many runs are needed depends on the risk, so the budget caps all but the fewest."""
    process = process.finite()
    process.require_an_end()
    each = _one_run(process, until)
    return Cost(max(FEWEST_RUNS * each, min(ROUNDS * 1000 * each, budget.seconds)), 0.1)


def _one_run(process: Process, until: float) -> float:
    alive = min(until, 3 * math.exp(min(ln_T_range(process)[1], 600)))
    return (50 + TRIALS * alive * _event_rate(process)) * _seconds_per_event(process, False)


def predict_trajectory(process: Process, duration: float, lanes: bool = False) -> Cost:
    events = duration * _event_rate(process) * (1 if lanes else TRIALS)
    return Cost(1e-3 + events * _seconds_per_event(process, lanes))


def predict_splitting(process: Process, error: float) -> Cost:
    process = _populated(process)
    slowest = slowest_recolonisation(process)
    if slowest < SLOWEST_RECOLONISATION:
        raise LimitError(
            f"An emptied patch gets only {slowest:.2g} immigrants per generation, and splitting "
            f"needs {SLOWEST_RECOLONISATION:g}: below that, patches die one at a time."
        )
    levels = 3 + process.K * _rough_action(process)
    effort = min(error, 0.09) ** -2 + 40
    events = 14 * levels * _event_rate(process) * (1 + 1 / slowest) * effort
    guide = wkb_cost.predict(process)
    seconds = guide.seconds + events * (1 + levels / 40) * seconds_per_split_event(
        process.n_patches
    )
    numbers = process.n_patches * levels * effort / 4
    return Cost(seconds, guide.memory_gb + 16e-9 * min(numbers, MAX_NUMBERS))


def slowest_recolonisation(process: Process) -> float:
    if process.n_patches == 1:
        return math.inf
    return process.mu and float(process.mu * process.K * parts(process.landscape)[1].min())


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
    together = _ln_lifetime(K * _rough_action(process) / theory.ONE_PATCH_ACTION)
    return float(
        np.logaddexp(alone, together - 0.62 * typical / (typical + 0.37) * ln_spread.sum())
    )


def _populated(process: Process) -> Process:
    """With next to no room, T comes from births so rare that the error bar would miss them."""
    process = process.finite()
    process.require_an_end()
    if 0 < process.settled.sum() < FEWEST and not process.rates.death.any():
        raise LimitError(f"The patches together hold fewer than {FEWEST:g} individuals.")
    return process


def _ln_lifetime(capacity: float) -> float:
    capacity = max(capacity, 1)
    return min(1.2 / capacity, 0.3, capacity - 1.5) - float(theory.lone_patch_ln_rate(capacity))


def _rough_action(process: Process) -> float:
    """A Padé form through Eqs. (3), (4) and (20)."""
    landscape = process.landscape
    fast = theory.action_fast_migration(landscape)
    gap = max(theory.action_slow_migration(landscape) - fast, 1e-300)
    return fast + gap * (gap / (gap + abs(theory.slope(landscape)) * process.mu))


def _event_rate(process: Process) -> float:
    if process.features:
        r, n, species = process.rates, np.maximum(process.settled, process.initial), process.species
        luck = sum(c.rate for c in species.catastrophes)
        luck += sum(2 * s.share * s.ends for s in species.bad_years)
        return float(
            n @ (r.birth + np.maximum(r.birth, r.death + r.lost) + r.leaving) + len(n) * luck
        )
    landscape = process.landscape
    leaving = process.mu * landscape.links.leaving()
    x = (landscape.kappa + leaving * theory.kappa_bar(landscape) / landscape.n_patches) / (
        1 + leaving
    )
    return float(np.maximum(process.K * x, 0.5) @ (1.5 + leaving))


def _channels(process: Process) -> int:
    links = len(process.landscape.links.weight) if process.mu else 0
    local = 2 + (process.species.crowding == "pairs" and bool(process.species.features))
    return local * process.n_patches + links


def _seconds_per_event(process: Process, lanes: bool) -> float:
    if lanes:
        pair = process.n_patches == 2 and _channels(process) == 6
        return 1.6e-9 if pair else 1e-9 * (0.5 + 0.5 * _channels(process))
    return seconds_per_event(process.n_patches)


def seconds_per_event(patches: int) -> float:
    """For one trial of `tickets`, which is what its limits count."""
    return 1e-9 * (18 + 0.9 * math.log2(patches))


def seconds_per_split_event(patches: int) -> float:
    return 1e-9 * (20 + 7 * math.log2(patches))
