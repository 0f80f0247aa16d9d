"""How the rate of an event depends on the number n in its patch.

Each function takes arrays, and the simulators compile the same lines for single numbers.
"""

from typing import Any


def mass_action(n: Any, per_individual: Any, per_pair: Any) -> Any:
    """The rate for each of the n individuals, who forms a pair with each of the others."""
    return per_individual + per_pair * (n - 1)


def fertility(n: Any, inhibition: Any, ceiling: Any, allee: float) -> Any:
    """The factor on every birth: it falls with crowding, and with the lack of mates."""
    room = 1 - inhibition * n
    room = room * ((room > 0) & (n < ceiling))
    return room * n / (n + allee) if allee else room


def yearly_fertility(n: Any, capacity: Any, R: Any, crowding: int, allee: float) -> Any:
    """The factor on a year's births. `crowding` counts a ceiling, Ricker's and Beverton–Holt's."""
    mates = n / (n + allee) if allee else 0 * n + 1
    if crowding == 0:
        return mates
    load = n / (capacity + 1e-200)
    return mates * R**-load if crowding == 1 else mates / (1 + (R - 1) * load)
