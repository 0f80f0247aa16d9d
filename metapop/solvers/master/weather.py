"""Every combination of good and bad spells, as the master equation must list them."""

from typing import NamedTuple

import numpy as np

from metapop.model.links import Array
from metapop.model.process import Process


class Weather(NamedTuple):
    """Bit k of the weather w tells whether the k-th spell is bad, and flips at flips[w, k].

    chance[w] is its long-run share. birth[w, i] and death[w, i] multiply the rates of patch i.
    """

    chance: Array
    birth: Array
    death: Array
    flips: Array


def spells(process: Process) -> int:
    return sum(1 if s.scope == "all" else process.n_patches for s in process.species.bad_years)


def states(process: Process) -> Weather:
    n, count = process.n_patches, spells(process)
    birth, death = np.ones((2, 2**count, n))
    chance, flips, k = np.ones(2**count), np.empty((2**count, count)), 0
    for spell in process.species.bad_years:
        for where in [slice(None)] if spell.scope == "all" else range(n):
            bad = (np.arange(2**count) >> k) % 2 == 1
            birth[bad, where] *= spell.birth
            death[bad, where] *= spell.death
            chance *= np.where(bad, spell.share, 1 - spell.share)
            flips[:, k] = np.where(bad, spell.ends, spell.begins)
            k += 1
    return Weather(chance, birth, death, flips)
