"""From a user's arguments to a checked process of either kind."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import InputError, choice, number
from metapop.model import timeline
from metapop.model.draws import Draws
from metapop.model.entries import individuals, is_list, require_single
from metapop.model.landscape import Landscape
from metapop.model.life_cycle import LifeCycle
from metapop.model.process import K_RANGE, MAX_MU, STARTS, Process
from metapop.model.species import PAPER, Species
from metapop.model.uncertain import Number, Uncertain, is_uncertain, uncertain
from metapop.model.yearly import YearlyProcess, spread

Start = str | ArrayLike


def checked(
    landscape: Landscape,
    K: float,
    mu: Number,
    species: Species | LifeCycle | None = None,
    start: Start = "established",
    threshold: int = 0,
    habitat: Any = None,
    schedule: Any = None,
) -> Process:
    """μ may be infinite."""
    if not isinstance(landscape, Landscape):
        raise InputError(
            f"Give a Landscape, such as Landscape(kappa=[1, 0.25]), not {landscape!r}."
        )
    if not isinstance(species, Species | LifeCycle | None):
        raise InputError(
            f"species must be a Species or a LifeCycle, such as Species(), not {species!r}."
        )
    n, species = landscape.n_patches, species or PAPER
    template, rate_prior = species.uncertain, uncertain_rate(mu)
    species, mu = (
        template.typical if template else species,
        rate_prior.at(0.5) if rate_prior else mu,
    )
    for key, rate in species.per_patch.items():
        if len(rate) != n:
            raise InputError(
                f"{key} has {len(rate)} values for {n} patches. Give one for each, or one for all."
            )
    mu = math.inf if isinstance(mu, float) and mu == math.inf else number("mu", mu, 0, MAX_MU)
    require_single("threshold", threshold, "It is compared with their total.")
    K, threshold = number("K", K, *K_RANGE), individuals("threshold", threshold)
    given: Any = start
    given = list(given) if is_list(given) else given
    start = checked_start(given, n, species)
    process: Process
    if isinstance(species, LifeCycle):
        dated = checked_timeline(landscape, species, habitat, schedule)
        process = YearlyProcess(landscape, K, mu, species, start, threshold, *dated)
    else:
        checked_timeline(landscape, species, habitat, schedule)
        process = Process(landscape, K, mu, species, start, threshold)
    if process.start != "established" and process.starts_extinct(process.initial):
        raise InputError(
            f"start holds {process.counted(process.initial).sum()} individuals in all, which is "
            f"not above threshold = {threshold}. Start with more, or lower threshold."
        )
    if not (template or rate_prior):
        return process
    listed = enumerate(given) if process.step and isinstance(given, list) else ()
    draws = Draws(template, rate_prior, tuple((i, int(n)) for i, n in listed if not is_list(n)))
    draws.table()  # it raises if too many make no species
    return replace(process, uncertain=draws)


def uncertain_rate(mu: Any) -> Uncertain | None:
    if not is_uncertain(mu):
        return None
    if (prior := uncertain("mu", mu)).a < 0:
        raise InputError("mu cannot be below 0. Raise the lower end of its range.")
    return prior


def checked_timeline(
    landscape: Landscape, species: Species | LifeCycle, habitat: Any, schedule: Any
) -> tuple[timeline.Habitat | None, timeline.Schedule]:
    if isinstance(species, LifeCycle):
        names, stages = landscape.names, species.stages
        return (
            timeline.checked_habitat(habitat, names),
            timeline.checked_schedule(schedule, names, stages),
        )
    for key, value in {"habitat": habitat, "schedule": schedule}.items():
        if value is not None:
            raise InputError(
                f"{key} needs a LifeCycle, since a Species knows no years. Describe the species by "
                f"its stages, survival and fecundity, or leave {key} out."
            )
    return None, ()


def checked_start(start: Any, n: int, species: Species | LifeCycle) -> Any:
    """A word, or for each patch its number, or in a life cycle its number in each stage."""
    if isinstance(start, str):
        return choice("start", start, STARTS)
    numbers = list(start) if is_list(start) else [start]
    if len(numbers) != n:
        by_stage = ", a list by stage for each patch" * isinstance(species, LifeCycle)
        raise InputError(
            f"start has {len(numbers)} value{'s' * (len(numbers) != 1)} for {n} patches. "
            f"Give a number for each patch{by_stage}, or 'established' or 'full'."
        )
    keyed = [(f"start of patch {i}", value) for i, value in enumerate(numbers, 1)]
    if isinstance(species, Species):
        return tuple(individuals(*each) for each in keyed)
    totals = [0 if is_list(value) else individuals(key, value) for key, value in keyed]
    return tuple(
        _by_stage(key, list(value), species) if is_list(value) else tuple(usual)
        for (key, value), usual in zip(
            keyed, spread(np.array(totals), species).tolist(), strict=True
        )
    )


def _by_stage(key: str, numbers: list[Any], cycle: LifeCycle) -> tuple[int, ...]:
    if len(numbers) != len(cycle.stages):
        raise InputError(
            f"{key} has {len(numbers)} values for {len(cycle.stages)} stages. "
            "Give one for each stage, or a single number of counted individuals."
        )
    return tuple(individuals(key, value) for value in numbers)


def require_whole(process: Process, key: str, times: ArrayLike) -> None:
    """A life cycle is seen only at its censuses."""
    for time in np.extract(process.at_census(times) != times, times)[:1]:
        raise InputError(f"{key}: {time:g} is not a whole year, as a LifeCycle needs. Round it.")
