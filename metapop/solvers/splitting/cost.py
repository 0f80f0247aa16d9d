"""What splitting will cost, how it sizes its work, and what it cannot do. Imports no compiler."""

import math
from contextlib import suppress
from functools import singledispatch

import numpy as np

from metapop.errors import LimitError
from metapop.machine.budget import Cost
from metapop.model.clusters import slowest_recolonisation
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.model.yearly import YearlyProcess
from metapop.solvers.options import Options
from metapop.solvers.simulation import cost as simulation
from metapop.solvers.splitting.yearly import cost as yearly
from metapop.solvers.wkb import cost as wkb

SLOWEST_RECOLONISATION = 0.1  # immigrants in a generation, that the flux loop needs
MAX_NUMBERS = 8_000_000  # that the particles hold at once
MAX_STEPS = 200_000
MOST_WEATHER, RAREST_WEATHER = 4, 0.005  # kinds of bad_years, and the share of each
REPEATS, FIRST_DEPTH = 20, 12
SETTLING = 50.0  # turnovers. A decline from full patches takes about a sixth of that.
USUAL_DEPTH = 25  # that a cost assumes where bad luck, and not the numbers, sets the risk


def predict(process: Process, options: Options) -> Cost:
    process = simulation.populated(process)
    if not by_flux(process):
        return predict_risk(process, settling(process), options)
    slowest = slowest_recolonisation(process)
    levels = 3 + process.K * simulation.rough_action(process)
    effort = min(options.error, 0.09) ** -2 + 40
    events = 14 * levels * simulation.event_rate(process) * (1 + 1 / slowest) * effort
    guide = wkb.predict(process)
    seconds = guide.seconds + events * (1 + levels / 40) * seconds_per_event(process.n_patches)
    numbers = process.n_patches * levels * effort / 4
    return Cost(seconds, guide.memory_gb + 16e-9 * min(numbers, MAX_NUMBERS))


def by_flux(process: Process) -> bool:
    return not process.features and slowest_recolonisation(process) >= SLOWEST_RECOLONISATION


def predict_risk(process: Process, horizon: float, options: Options) -> Cost:
    """Only the pilots show how rare extinction is, so the budget caps all but the least work."""
    process = process.finite()
    process.require_an_end()
    least, usual = _least_and_usual_seconds(process, horizon)
    likely, allowed = usual * max(1, (0.07 / options.error) ** 2), options.budget.seconds
    return Cost(max(least, min(likely, allowed)), 0.5, likely < allowed)


@singledispatch
def _least_and_usual_seconds(process: Process, horizon: float) -> tuple[float, float]:
    process = simulation.populated(process)
    spells = process.species.bad_years
    if len(spells) > MOST_WEATHER or any(0 < spell.share < RAREST_WEATHER for spell in spells):
        raise LimitError(
            f"It takes up to {MOST_WEATHER} bad_years, each with a share from {RAREST_WEATHER:g}."
        )

    def seconds(depth: int) -> float:
        count, particles = steps(process, horizon, depth), REPEATS * fewest(process, horizon, depth)
        trials = simulation.TRIALS * simulation.event_rate(process) * horizon
        running = trials * simulation.seconds_per_trial(process.n_patches)
        return 1.4 * (count * seconds_per_step(particles, process.n_patches) + particles * running)

    barrier = np.sum(np.multiply(*process.rates.barrier(process.threshold / process.n_patches)))
    depth = FIRST_DEPTH + round(min(barrier, USUAL_DEPTH if process.species.scopes else 1e3))
    return seconds(FIRST_DEPTH if process.features else max(FIRST_DEPTH, depth // 3)), seconds(
        depth
    )


@_least_and_usual_seconds.register
def _(process: YearlyProcess, horizon: float) -> tuple[float, float]:
    def seconds(particles: float) -> float:
        living = particles * yearly.seconds_per_particle(process)
        return 1.4 * steps(process, horizon, 0) * (seconds_per_step(particles, 1) + living)

    if horizon < process.last_release:
        raise LimitError("No run can die while a release is still to come.")
    particles = REPEATS * fewest(process, horizon, FIRST_DEPTH)
    return seconds(particles), seconds(max(particles, REPEATS * yearly.USUAL))


def span(process: Process, last: float) -> float:
    """For how long to run. A later time than that is left to the steady decay, if there is one."""
    with suppress(LimitError):
        if last > 5 * (time := settling(process)):
            return time
    return last


def settling(process: Process) -> float:
    """A time, late in which the decay may be steady. No run would show a much slower change."""
    if process.species.allee and process.poor_start:
        raise LimitError("With allee, it cannot tell how often a poor start takes hold.")
    resettling = _resettling(_waits(process), process.pace)
    if resettling * process.pace > 1e4:
        raise LimitError(
            "An emptied patch is settled again too slowly for it: the patches die one at a time."
        )
    time = _forgetting(process) + 12 * resettling
    return math.ceil(time) if process.step else time


@singledispatch
def _forgetting(process: Process) -> float:
    weather = max((1 / (s.begins + s.ends) for s in process.species.bad_years), default=0)
    return max(SETTLING / process.pace, 3 * _crossing(process)) + 12 * weather


def _crossing(process: Process) -> float:
    """The time in which the mean growth of ln n, uncrowded, would fill or empty the patches."""
    rates = process.rates
    shares = np.array([spell.share for spell in rates.bad_years])
    factors = (1 + shares[:, None] * (rates.bad_factors - 1)).prod(axis=0)[:, None]
    growth = sum(change * rates.merged(change, factors)[0] for change in rates.changes)
    growth += sum(c.rate * math.log(c.survival) for c in rates.catastrophes if c.survival)
    spread = rates.hops.matrix() + np.diag(growth - rates.leaving)
    return math.log(2 + process.initial.sum()) / (abs(np.linalg.eigvals(spread).real.max()) + 1e-12)


def _resettling(waits: Array, pace: float) -> float:
    """About the time in which immigrants refill a part that is empty, at the worst."""
    from scipy.sparse.csgraph import connected_components

    for time in np.append(0, 2.0 ** np.arange(-2, 16)) / pace:
        if len(waits) < 2 or connected_components(waits <= time, connection="strong")[0] == 1:
            return float(time)
    return math.inf


@singledispatch
def _waits(process: Process) -> Array:
    """[i, j]: about the time until migrants from i refill j, among the inhabited patches."""
    rates, full = process.rates, process.settled
    hops, lived_in = rates.hops, full > 0
    inflow = hops.weight * full[hops.source] + 1e-300
    climb = np.zeros(len(inflow))
    if rates.allee:  # the first few have to be lucky
        n = np.linspace(0, 0.5, 65)[:, None] * full[hops.target]
        slope = rates.repeated(hops.target).steepness(n[1:] + 0.5, inflow)
        climb = np.cumsum(slope * np.diff(n, axis=0), axis=0).max(axis=0).clip(0, 500)
    times = np.full((process.n_patches,) * 2, np.inf)
    times[hops.source, hops.target] = np.exp(climb - np.log(inflow).clip(-200))
    return times[np.ix_(lived_in, lived_in)]


def steps(process: Process, horizon: float, depth: int) -> int:
    if (count := math.ceil(_steps(process, horizon, depth))) > MAX_STEPS:
        raise LimitError(f"It would need over {MAX_STEPS:,} steps.")
    return count


@singledispatch
def _steps(process: Process, horizon: float, depth: int) -> float:
    """So many, that in each a particle crosses about one level and seldom meets a catastrophe."""
    species, n = process.species, process.n_patches
    turnovers = horizon * float(np.max(np.maximum(species.birth, species.death)))
    struck = horizon * sum(c.rate * (1 if c.scope == "all" else n) for c in species.catastrophes)
    return max((depth + 8) * max(turnovers / 4, 2.5), 3 * struck)


@singledispatch
def times(process: Process, horizon: float, count: int) -> Array:
    """Just before a near horizon, the last few must die far faster than is their nature. Runs would
    miss it if several did so within one step, so there the steps shrink."""
    left = np.linspace(1, 0, count + 1)
    return horizon * (1 - left ** (1 + 1 / (1 + (horizon * process.pace / 10) ** 2)))


@singledispatch
def cells(process: Process, depth: int) -> int:
    return depth * 2 ** sum(spell.scope == "all" for spell in process.species.bad_years)


@singledispatch
def fewest(process: Process, horizon: float, depth: int) -> float:
    """Particles of a repeat. With too few, the noise of the levels multiplies instead of adding."""
    return (3 + depth / 8) * cells(process, depth)


def most(process: Process) -> float:
    return MAX_NUMBERS / (REPEATS * (process.initial.size + 4))


def seconds_per_step(particles: float, patches: int) -> float:
    """Besides the simulator's own count."""
    return 6e-4 + 1e-9 * particles * (300 + 25 * patches + 0.05 * patches**2)


def seconds_per_event(patches: int) -> float:
    """In the flux loop."""
    return 1e-9 * (20 + 7 * math.log2(patches))


_forgetting.register(YearlyProcess, yearly.span)
_waits.register(YearlyProcess, yearly.waits)
_steps.register(YearlyProcess, lambda process, horizon, depth: horizon)
times.register(YearlyProcess, lambda process, horizon, count: np.arange(count + 1.0))
cells.register(YearlyProcess, lambda process, depth: depth)
fewest.register(YearlyProcess, yearly.fewest)
