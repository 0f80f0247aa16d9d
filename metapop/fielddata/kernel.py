"""From distances to the weights of links, with a look at whether the units can be right."""

from pathlib import Path

import numpy as np

from metapop.fielddata import account
from metapop.fielddata.coordinates import Positions
from metapop.model.links import Array

NEARLY_ONE, NEARLY_ZERO = 0.97, 1e-4


def weights(
    distance: Array,
    dispersal: float | None,
    radius: float | None,
    path: Path,
    positions: Positions | None,
) -> Array:
    """`positions` are given if the distances come from them."""
    np.fill_diagonal(distance, np.inf)
    known = np.isfinite(distance)
    weight = np.exp(distance / -dispersal) if dispersal else known * 1.0
    if radius:
        weight *= distance <= radius
    if known.any():
        low, high = distance.min(), distance.max(where=known, initial=0)
        account.say(path, f"distances from {low:.4g} to {high:.4g}")
        scale, key = (dispersal, "dispersal") if dispersal else (radius or 1, "radius")
        if np.exp(-high / scale) > NEARLY_ONE:
            hint = f"Check that they are in the unit of {key}."
            if positions and _like_degrees(positions):
                hint = (
                    "x and y look like degrees. If they are, give them as longitude and latitude."
                )
            account.warn(
                path, f"no distance is above {high:.3g}, so every weight is nearly 1. {hint}"
            )
        elif dispersal and weight.max() < NEARLY_ZERO:
            hint = "Check that they are in the unit of dispersal."
            account.warn(
                path, f"no distance is below {low:.3g}, so every weight is nearly 0. {hint}"
            )
        elif (
            positions
            and _like_degrees(positions)
            and abs(positions.values).max(axis=0).min() > 10 * high
        ):
            account.warn(
                path, "x and y look like degrees. If they are, give them as longitude and latitude."
            )
    return weight


def _like_degrees(positions: Positions) -> bool:
    values = positions.values
    return not positions.on_globe and bool(abs(values).max() <= 360 and np.any(values % 1))
