"""A plan in the workflow: what its jobs do and store. Small ones are a single job."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from metapop.machine.budget import Cost
from metapop.model.actions import measures
from metapop.model.timeline import NOWHERE
from metapop.questions.decisions.plans import question
from metapop.questions.decisions.plans.menu import Menu
from metapop.questions.decisions.plans.search import ROUNDS, Search
from metapop.questions.decisions.plans.surrogate import Trial
from metapop.questions.decisions.plans.survey import Effort, Survey
from metapop.solvers import dispatch
from metapop.solvers.options import Options
from metapop.sweep import Record

SHARES = {"survey": 0.05, "search": 0.6 / ROUNDS, "plan": 0.35}  # of the predicted work
PART_SECONDS, MOST_PARTS = 10.0, 16


@lru_cache(maxsize=8)
def costs(menu: Menu, method: str, options: Options) -> dict[str, Cost]:
    return dispatch.plan(Survey(menu), method, options)


def parts(seconds: float) -> int:
    """The jobs for each round: a power of two, or 0 if one job does best for all rounds."""
    if seconds < ROUNDS * PART_SECONDS:
        return 0
    return 2 ** int(math.log2(np.clip(SHARES["search"] * seconds / PART_SECONDS, 2, MOST_PARTS)))


def survey(menu: Menu, method: str, options: Options) -> Record:
    return {"effort": dispatch.answer(Survey(menu), method, options)}


def resumed(menu: Menu, options: Options, earlier: Sequence[Record]) -> tuple[Search, list[Trial]]:
    trials = [Trial(*trial) for record in earlier[1:] for trial in record["trials"]]
    return Search(menu, Effort(*earlier[0]["effort"]), options), trials


def finish(menu: Menu, method: str, options: Options, earlier: Sequence[Record]) -> Record:
    final = (
        question.finish(*resumed(menu, options, earlier))
        if earlier
        else question.find(menu, method, options)
    )
    names = [*menu.process.landscape.names, None]
    assert names[NOWHERE] is None
    return final.outcomes._asdict() | {
        "message": " ".join(final.caveats),
        "sets": [menu.names(x) for x in final.X],
        "costs": menu.cost(final.X),
        "winner": final.best,
        "steps": final.frontier,
        "ties": final.ties,
        "tried": final.tried,
        "exhaustive": final.exhaustive,
        "measures": [
            {"action": action.name, "cost": action.cost, "chosen": bool(chosen)}
            | {"kind": each.kind, "patch": names[each.patch], "other": names[each.other]}
            for action, chosen in zip(menu.actions, final.X[final.best], strict=True)
            for each in measures(action.change, menu.process)
        ],
    }
