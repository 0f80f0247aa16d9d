"""The simulator for each kind of model."""

from collections.abc import Iterator, Sequence

import numpy as np

from metapop.machine import budget
from metapop.model import draws
from metapop.model.process import Process
from metapop.model.yearly import YearlyProcess
from metapop.solvers.simulation import cost
from metapop.solvers.simulation.mixture import Mixture
from metapop.solvers.simulation.simulator import Simulator

WASTE = 30  # slots for each individual, above which coupling costs more than it gains


def plain(process: Process) -> Simulator:
    if process.uncertain:
        return Mixture([process], [plain(one) for [one] in _by_draw([process])])
    if isinstance(process, YearlyProcess):
        from metapop.solvers.yearly.simulator import Yearly

        return Yearly([process])
    from metapop.solvers.simulation.tickets import Tickets

    return Tickets([process])


def paired(variants: Sequence[Process], kept: Sequence[np.ndarray] | None) -> Iterator[Simulator]:
    """Those to try in turn, for variants that hold the patches `kept` of the first, if any do.

    All but the last may run out of slots.
    """
    if variants[0].uncertain:
        options = [paired(own, kept) for own in _by_draw(variants)]
        for parts in zip(*options, strict=False):
            if len({type(part) for part in parts}) == 1:
                yield Mixture(variants, parts)
        from metapop.solvers.simulation.tickets import Tickets

        yield Mixture(variants, [Tickets(own) for own in _by_draw(variants)])
        return
    if cycles := [variant for variant in variants if isinstance(variant, YearlyProcess)]:
        from metapop.solvers.yearly.simulator import Yearly

        yield Yearly(cycles, kept)
        return
    from metapop.solvers.simulation.coupled import Coupled
    from metapop.solvers.simulation.tickets import Tickets

    usual = np.maximum(variants[0].initial, variants[0].settled).clip(1).sum()
    if kept and max(variant.rates.capacity.sum() for variant in variants) < WASTE * usual:
        yield from (Coupled(variants, kept, room) for room in (1.5, 3, 5, 9, 20))
    yield Tickets(variants)


def _by_draw(variants: Sequence[Process]) -> Iterator[tuple[Process, ...]]:
    for own in zip(*map(draws.each, variants), strict=True):
        budget.spend(sum(map(cost.seconds_per_draw, variants)))
        yield own
