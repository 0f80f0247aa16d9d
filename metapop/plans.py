"""The public face of the best plan for a budget."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from metapop.errors import RangeWarning, choice, number
from metapop.fielddata import account
from metapop.keywords import Asked, shared, understood
from metapop.model.arguments import require_whole
from metapop.model.landscape import Landscape
from metapop.model.uncertain import Number
from metapop.questions import risk
from metapop.questions.decisions import plans
from metapop.questions.decisions.plans import question
from metapop.questions.decisions.plans.menu import Menu


@shared
def best_plan(
    landscape: Landscape,
    K: float,
    mu: Number,
    actions: Sequence[Mapping[str, Any]] | Mapping[str, Any] | str | os.PathLike[str],
    budget: float,
    horizon: float,
    **given: Unpack[Asked],
) -> question.Plan:
    """The set of `actions` within the `budget` that leaves the least risk by `horizon`.

    An action is a scenario with a cost, such as {"name": "Dig", "cost": 3, "enlarge": {"Ash": 20}}.
    A CSV file or a workbook may list them instead. `method` is "master", "ssa", "guided",
    "splitting" or "auto". docs/plans.md has the rest.
    """
    from metapop.config.actions import checked_actions, checked_budget

    process, options = understood(landscape, K, mu, given)
    method = choice("method for a plan", given["method"], plans.METHODS)
    require_whole(process, "horizon", horizon := number("horizon", horizon, *risk.HORIZONS))
    with account.kept() as read:
        listed = checked_actions(actions, process, horizon)
    read.warn_of_doubts(stacklevel=3)
    menu = Menu(process, listed, checked_budget(budget, listed), horizon)
    final = question.find(menu, method, options)
    for caveat in final.caveats:
        warnings.warn(caveat, RangeWarning, stacklevel=3)
    return question.plan(menu, final)
