"""Counts by year and patch, with gaps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from metapop.errors import InputError, number
from metapop.model.entries import individuals, is_list
from metapop.model.landscape import Landscape
from metapop.model.links import Array

MAX_YEARS, MAX_CELLS = 2000, 200_000  # that a census spans, and its years times its patches


@dataclass(frozen=True, eq=False)
class Census:
    """counts[k, i] were seen in patch i in years[k]. It is NaN where nobody looked."""

    years: Array
    counts: Array

    @property
    def times(self) -> Array:
        return self.years - self.years[0]


def checked_census(given: Any, landscape: Landscape) -> Census:
    given = vars(given) if isinstance(given, Census) else given
    if not isinstance(given, Mapping) or set(given) != {"years", "counts"}:
        raise InputError(
            'census must come from read_census, or be {"years": [...], "counts": [[...], ...]}.'
        )
    years, rows = (list(given[key]) if is_list(given[key]) else [] for key in ("years", "counts"))
    years, n = [number("census: Each year", year, -1e6, 1e6) for year in years], landscape.n_patches
    if len(years) != len(rows) or len(years) < 2:
        raise InputError(
            f"census has {len(years)} years and {len(rows)} rows of counts. "
            "Give at least two years, and a row for each."
        )
    if len(years) * n > MAX_CELLS or max(years) - min(years) > MAX_YEARS:
        raise InputError(
            f"census holds over {MAX_CELLS:,} counts or spans over {MAX_YEARS:,} years. "
            "These are the limits: check the years, or keep fewer."
        )
    for year in (a for a, b in pairwise(sorted(years)) if a == b):
        raise InputError(f"census gives the year {year:g} twice. Give it once.")
    counts = np.full((len(years), n), np.nan)
    for k, (year, row) in enumerate(zip(years, rows, strict=True)):
        if len(row := list(row) if is_list(row) else [row]) != n:
            raise InputError(
                f"census has {len(row)} counts in {year:g}, for {n} patches. "
                "Give one for each, with None where there is none."
            )
        for i, count in enumerate(row):
            if not (count is None or (isinstance(count, float) and math.isnan(count))):
                counts[k, i] = individuals(
                    f"census: The count of {landscape.names[i]} in {year:g}", count
                )
    order = np.argsort(years)
    if np.isnan(counts[order[1:]]).all():
        raise InputError("census has no count after its first year, so there is nothing to fit.")
    return Census(np.array(years)[order], counts[order])
