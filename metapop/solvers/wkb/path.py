"""What the three instanton solvers return."""

from dataclasses import dataclass

from metapop.model.links import Array


@dataclass(frozen=True, kw_only=True)
class Instanton:
    """The most likely path to extinction: x[k, i] and p[k, i] of patch i at the time t[k].

    ln T is K times `action`, to leading order in K. The origin of time is arbitrary.
    """

    action: float
    t: Array
    x: Array
    p: Array
