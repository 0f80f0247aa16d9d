"""A case's places, life cycle, timeline and priors, as the table of landscapes stores them."""

import json
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from metapop.errors import DroppedWarning
from metapop.model.life_cycle import KEYS, LifeCycle
from metapop.model.links import Array
from metapop.model.timeline import Habitat, Scheduled
from metapop.model.uncertain import Uncertain


def places(site: Any) -> tuple[Array, bool]:
    """The patches' x and y, and whether those are real. Without any, they stand in a ring."""
    if isinstance(site.positions, np.ndarray):
        return np.array(list(site.positions)), True
    turn = 2 * np.pi * np.arange(site.n_patches) / site.n_patches
    return np.column_stack([np.sin(turn), np.cos(turn)]), False


def at_horizon(today: pd.DataFrame) -> pd.DataFrame:
    """Its rows at the time that the report judges by: any horizon among them, or else the last."""
    rows = today[today.t == today.horizon]
    return rows if len(rows) else today[today.t == today.t.max()]


def life_cycle(site: Any) -> LifeCycle | None:
    return _life_cycle(site.parameters) if isinstance(site.parameters, str) else None


def timeline(site: Any) -> tuple[Habitat | None, list[Scheduled]]:
    given = json.loads(site.parameters) if isinstance(site.parameters, str) else {}
    habitat = Habitat(**given["habitat"]) if given.get("habitat") else None
    return habitat, [Scheduled(**entry) for entry in given.get("schedule", [])]


@lru_cache(maxsize=256)
def _life_cycle(parameters: str) -> LifeCycle | None:
    if '"stages"' not in parameters or "stages" not in (given := json.loads(parameters)):
        return None
    with warnings.catch_warnings(action="ignore", category=DroppedWarning):  # the notes hold them
        return LifeCycle(**{key: given[key] for key in KEYS})


def uncertain(site: Any) -> list[Uncertain]:
    given = json.loads(site.parameters) if isinstance(site.parameters, str) else {}
    return [Uncertain(**number) for number in given.get("uncertain", [])]
