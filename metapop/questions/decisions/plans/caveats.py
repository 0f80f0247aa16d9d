"""Where a plan's gain may not be what its actions were meant to buy."""

from collections.abc import Iterator

import numpy as np

from metapop.errors import some
from metapop.model.changes import Change
from metapop.model.process import Process
from metapop.questions.decisions.plans.menu import Menu

LATE = 0.8  # of the horizon


def of_plan(menu: Menu, chosen: np.ndarray, bound: bool, useless: bool) -> Iterator[str]:
    process = menu.process
    if bound:
        yield "Its risk is only an upper bound, so a better plan may hide. Set a later horizon."
    elif useless:
        yield "No plan does measurably better than none."
    year = menu.change(chosen).of(process).last_release
    if process.threshold and year > max(process.last_release, 1):
        yield (
            f"No fall to the threshold counts before its release in year {year}, which flatters "
            "it however few are released. Release earlier, or leave threshold out."
        )
    elif year > LATE * menu.horizon:
        yield (
            f"It cannot count as extinct before its release in year {year}, which flatters it. "
            "Set a later horizon."
        )


def of_actions(menu: Menu) -> Iterator[str]:
    names = [f"'{action.name}'" for action in menu.actions]
    changes = dict(zip(names, (action.change for action in menu.actions), strict=True))
    if emptying := [name for name, own in changes.items() if _empties(own, menu.process)]:
        yield (
            f"The start of {some(emptying, 4)} replaces today's, and leaves a patch empty. "
            "To add animals, list every patch with its new number."
        )
    if undoing := [name for name, own in changes.items() if _undoes(own, menu.process)]:
        yield (
            f"The habitat of {some(undoing, 4)} also ends the change in patches that it leaves at "
            "1, and gains by that. To keep the change, list their factors too."
        )
    if pairs := [f"{names[a]} and {names[b]}" for a, b in np.argwhere(np.triu(menu.clashes))]:
        yield f"No plan has both {some(pairs, 4)}: they set one habitat, or the start, in two ways."


def _empties(change: Change, process: Process) -> bool:
    if not isinstance(change.start, tuple):
        return False
    new, old = (
        np.reshape(n, (process.n_patches, -1)).any(axis=1) for n in (change.start, process.initial)
    )
    return bool(np.take(old & ~new, change.kept(process.n_patches)).any())


def _undoes(change: Change, process: Process) -> bool:
    if not (change.habitat and (before := getattr(process, "habitat", None))):
        return False
    new, old = (np.any(np.array(h.factors) != 1, axis=0) for h in (change.habitat, before))
    return bool(new.any() and (old & ~new).any())
