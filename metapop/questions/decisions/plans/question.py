"""From the trials to the plan: choose, and only then measure what was chosen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from metapop.model.links import Array
from metapop.questions.decisions import ERRORS
from metapop.questions.decisions.comparison import Outcomes
from metapop.questions.decisions.plans import caveats, survey
from metapop.questions.decisions.plans.menu import MOST_LISTED, Menu, Sets, distinct, labels
from metapop.questions.decisions.plans.search import LOT, ROUNDS, Search
from metapop.questions.decisions.plans.surrogate import Surrogate, Trial
from metapop.solvers import dispatch
from metapop.solvers.options import ERROR_RANGE, Options

RIVALS = 8
EXACT = 3e-6  # a smaller relative gain is none


class Choice(NamedTuple):
    """A set of actions by their names, and its risk by the horizon."""

    actions: list[str]
    cost: float
    risk: float
    risk_error: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The `actions` with the least risk, by their names. `risk_now` is that without any.

    `frontier` is the best plan at each cost, from nothing up to this one, and `ties` are others
    that cannot be told from it. It is `exhaustive` if the sets `tried` were all that the budget
    buys. Where `upper_bound`, the risk was too small to find. With uncertain numbers, it lowers the
    risk in the share `holds` of the draws. `message` says how it was found, and any caveat.
    """

    actions: list[str]
    cost: float
    risk: float
    risk_error: float
    risk_now: float
    risk_now_error: float
    frontier: list[Choice]
    ties: list[Choice]
    exhaustive: bool
    tried: int
    upper_bound: bool
    holds: float | None
    method: str
    message: str


@dataclass(frozen=True)
class Final:
    """Row k of the `outcomes` is for the set X[k]. The first is empty."""

    X: Sets
    outcomes: Outcomes
    best: int
    frontier: list[int]
    ties: list[int]
    tried: int
    exhaustive: bool
    caveats: list[str]


def find(menu: Menu, method: str, options: Options) -> Final:
    options = replace(options, seed=int(np.random.default_rng(options.seed).integers(2**62)))
    with options.granted():
        search = Search(menu, dispatch.answer(survey.Survey(menu), method, options), options)
        return finish(search, tried(search))


def tried(search: Search) -> list[Trial]:
    trials: list[Trial] = []
    for round in range(ROUNDS):
        trials += search.trials(round, trials)
    return trials


def finish(search: Search, trials: list[Trial]) -> Final:
    menu, (steps, rivals) = search.menu, _chosen(search, trials)
    seconds = survey.FINAL * search.options.budget.seconds
    if not search.exact:
        room = int(np.clip(seconds / search.effort.least_at_last, 3, LOT))
        rivals = rivals[: room // 3]
        steps = steps[np.linspace(len(steps) - 1, 0, room - len(rivals)).round().astype(int)[::-1]]
    winner = steps[-1:]
    if not search.exact and winner.any():  # a cheaper step that does no worse takes its place
        X, found = _measured(search, winner, steps, 0)
        no_worse = np.flatnonzero(found.value[:, 0] <= found.value[1, 0])
        winner = X[no_worse[[menu.cost(X[no_worse]).argmin()]]]
    (X, found), best = _measured(search, winner, distinct(steps, rivals), 1), int(winner.any())
    risk, costs = found.value[:, 0], menu.cost(X)
    tied = (risk - risk[best] <= ERRORS * found.gap_error[:, 0]) | found.bound[:, 0]
    ties = [k for k in np.argsort(costs).tolist() if tied[k] and k != best]
    cheaper = np.flatnonzero((costs < costs[best]) & np.isin(labels(X), labels(steps)))
    frontier = [0, *cheaper[_steps(costs[cheaper], risk[cheaper])].tolist(), best]
    said = [
        *caveats.of_plan(menu, X[best], found.bound[best, 0], tied[0]),
        *caveats.of_actions(menu),
    ]
    seen = distinct(menu.of(trial.actions for trial in trials))
    frontier = list(dict.fromkeys(frontier))
    return Final(X, found, best, frontier, ties, len(seen), menu.holds_only(seen), said)


def _measured(search: Search, winner: Sets, others: Sets, turn: int) -> tuple[Sets, Outcomes]:
    """By runs that no trial and no other `turn` has seen."""
    menu, method, options = search.menu, search.effort.method, search.options
    X = distinct(menu.of([()]), winner, others)
    error = max(options.error / 2, ERROR_RANGE[0]) if method == "ssa" else options.error
    fresh = replace(options, seed=search.rng(turn, 0, 0), error=error)
    with search.within(survey.FINAL * options.budget.seconds):
        return X, menu.comparison(X[1:], watched=int(winner.any())).solve(method, fresh)


def plan(menu: Menu, final: Final) -> Plan:
    found, best = final.outcomes, final.best
    choices = [
        Choice(menu.names(x), *map(float, numbers))
        for x, *numbers in zip(
            final.X, menu.cost(final.X), found.value[:, 0], found.error[:, 0], strict=True
        )
    ]
    how = f"Every set within the budget was tried, {final.tried:,} in all."
    if not final.exhaustive:
        size = f"over {MOST_LISTED:,}" if menu.every is None else f"{menu.size:,}"
        how = f"A search tried {final.tried:,} of the {size} sets within the budget."
    return Plan(
        **choices[best]._asdict(),
        risk_now=choices[0].risk,
        risk_now_error=choices[0].risk_error,
        frontier=[choices[k] for k in final.frontier],
        ties=[choices[k] for k in final.ties],
        exhaustive=final.exhaustive,
        tried=final.tried,
        upper_bound=bool(found.bound[best, 0]),
        holds=None if found.holds is None else float(found.holds[best, 0]),
        method=found.method,
        message=" ".join([how, *final.caveats]),
    )


def _chosen(search: Search, trials: list[Trial]) -> tuple[Sets, Sets]:
    """The best set at each cost, and the rivals of the last.

    Among simulated sets, a dearer one must also have done better in the runs that both shared,
    unless its gain is plain. So an action that does nothing is seldom bought by chance.
    """
    menu = search.menu
    last = [trial for trial in trials if search.exact or trial.round == ROUNDS - 1]
    X = menu.of(trial.actions for trial in last)
    _, first, which = np.unique(labels(X), return_index=True, return_inverse=True)
    X, seen = X[first], np.bincount(which, [trial.risk for trial in last]) / np.bincount(which)
    if search.exact:
        scores = np.log(seen.clip(1e-300))
        steps = _steps(menu.cost(X), scores, EXACT)
    else:
        model = Surrogate(menu, trials)
        scores, steps = model.scores(model.mean(), X), []
        for k in np.lexsort((X.sum(axis=1), menu.cost(X))).tolist():
            gain = scores[steps[-1]] - scores[k] if steps else np.inf
            if gain > search.options.error or (gain > 0 and seen[k] < seen[steps[-1]]):
                steps = [*(s for s in steps if menu.cost(X[[s]]) < menu.cost(X[[k]])), k]
    rivals = [k for k in np.argsort(scores).tolist() if k != steps[-1]]
    return X[steps], X[rivals[:RIVALS]]


def _steps(costs: Array, values: Array, least_gain: float = 0.0) -> list[int]:
    """Those that nothing as cheap does better than, the cheapest first."""
    steps: list[int] = []
    for k in np.lexsort((values, costs)).tolist():
        if not steps or values[k] < values[steps[-1]] - least_gain:
            steps.append(k)
    return steps
