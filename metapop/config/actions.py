"""Actions, from a list or a file, checked against a landscape, a budget and a horizon."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationError

from metapop.config.landscapes import locate
from metapop.config.scenarios import ScenarioConfig
from metapop.config.values import Name, Section, explained, listed, real
from metapop.errors import InputError, number
from metapop.fielddata.actions import from_file
from metapop.fielddata.tables.text import folded
from metapop.model.actions import MAX_ACTIONS, Action
from metapop.model.changes import Change
from metapop.model.process import Process

MAX_COST = 1e18


def _cost(value: Any) -> float:
    if not 0 <= (cost := real(value)) <= MAX_COST:
        raise InputError(f"It is {cost:g}. Give a number from 0 to {MAX_COST:g}.")
    return cost


class ActionConfig(ScenarioConfig):
    cost: Annotated[float, PlainValidator(_cost)]


class ActionsFile(Section):
    file: str
    sheet: Name | None = None


class ListedError(InputError):
    """For the k-th action of a list, where a config can name its line."""

    def __init__(self, k: int, reason: str) -> None:
        super().__init__(f"actions[{k}]: {reason}")
        self.k, self.reason = k, reason


def checked_actions(
    given: Any,
    process: Process,
    horizon: float,
    folder: Path = Path(),
    resolved: Callable[[Any], Any] = lambda value: value,
) -> tuple[Action, ...]:
    actions: dict[str, Action] = {}
    for entry, blame in _entries(given, folder):
        if len(actions) == MAX_ACTIONS:
            raise blame(f"There are over {MAX_ACTIONS} actions, the limit. Merge or drop some.")
        try:
            action = _action(ActionConfig.model_validate(entry), process, horizon, resolved)
        except ValidationError as invalid:
            raise blame(_first(invalid)) from None
        except InputError as error:
            raise blame(str(error)) from None
        if actions.setdefault(folded(action.name), action) is not action:
            raise blame(
                f"Two actions are named '{action.name}'. Rename one. In a file, further rows of "
                "an action have a blank name and cost."
            )
    return tuple(actions.values())


def checked_budget(given: Any, actions: tuple[Action, ...]) -> float:
    budget, cheapest = number("budget", given, 0), min(actions, key=lambda action: action.cost)
    if budget < cheapest.cost:
        raise InputError(
            f"The budget of {budget:.12g} buys nothing: the cheapest action, '{cheapest.name}', "
            f"costs {cheapest.cost:.12g}. Raise budget, or give both in one unit."
        )
    return budget if budget < MAX_COST else sum(action.cost for action in actions)


def _action(
    given: ActionConfig, process: Process, horizon: float, resolved: Callable[[Any], Any]
) -> Action:
    change = given.change(process, resolved)
    if change == Change([]):
        raise InputError(f"'{given.name}' changes nothing. Say what it does, such as enlarge.")
    for entry in change.schedule:
        if entry.kind == "release" and entry.years[-1] >= horizon:
            raise InputError(
                f"'{given.name}' releases in year {entry.years[-1]}, so nothing could count as "
                f"extinct by the horizon of {horizon:g}. Release earlier, or set a later horizon."
            )
    return Action(given.name, given.cost, change)


def _entries(given: Any, folder: Path) -> Iterator[tuple[Any, Callable[[str], InputError]]]:
    """Each with the error that says where it stands."""
    given = _plain({"file": given} if isinstance(given, str | os.PathLike) else given)
    if not (isinstance(given, dict) and "file" in given):
        if not (isinstance(given, list | dict) and given):
            raise InputError("actions is empty, or no list. List some, or name a file of them.")
        for k, entry in enumerate(listed(given)):
            yield entry, lambda reason, k=k: ListedError(k, reason)  # type: ignore[misc]
        return
    try:
        source = ActionsFile.model_validate(given)
    except ValidationError as invalid:
        raise InputError(_first(invalid)) from None
    path = locate(source.file, folder)
    for row, entry in from_file(path, source.sheet):
        yield entry, lambda reason, row=row: InputError(f"{path}, row {row}: {reason}")  # type: ignore[misc]


def _first(invalid: ValidationError) -> str:
    where, reason = explained(invalid.errors()[0])
    return ": ".join(filter(None, [".".join(map(str, where)), reason]))


def _plain(value: Any) -> Any:
    """As YAML would give it."""
    if isinstance(value, Mapping):
        return {_plain(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value
