"""How near the search for a plan comes to the best of all sets, and whether its risk is biased."""

from itertools import combinations

import numpy as np

from benchmarks.measure import heading, row
from metapop import Landscape, Species
from metapop.config.actions import checked_actions
from metapop.machine.budget import Cost
from metapop.model.arguments import checked
from metapop.questions.decisions.plans import question
from metapop.questions.decisions.plans.menu import Menu, labels
from metapop.questions.decisions.plans.search import Search
from metapop.questions.decisions.plans.survey import Survey
from metapop.solvers import dispatch
from metapop.solvers.options import Options

PROBLEMS, HORIZON, NAMES = 30, 20, "ABC"
TRIALS = {"master": 12, "ssa": 32}  # in each round


class Unlisted(Menu):
    """As if its sets were too many to list."""

    every = None


def main() -> None:
    menus = [problem(np.random.default_rng([2, k])) for k in range(PROBLEMS)]
    found = np.array([searched(menu, seed) for seed, menu in enumerate(menus)])
    sizes = [menu.size for menu in menus]
    title = f"The search alone, on {PROBLEMS} problems of {min(sizes)} to {max(sizes)} sets"
    columns = (
        "sets tried",
        "within 5% of the best gain",
        "least share of it",
        "mean (stated − true)/error",
    )
    heading(title, "method", *columns, "beyond two errors")
    for method, (tried, share, z) in zip(TRIALS, found.transpose(1, 2, 0), strict=True):
        bias = f"{z.mean():+.2f} ± {z.std(ddof=1) / np.sqrt(len(z)):.2f}"
        row(
            method,
            round(tried.mean()),
            np.sum(share >= 0.95),
            share.min(),
            bias,
            np.sum(abs(z) > 2),
        )
        assert np.sum(share >= 0.95) >= 0.9 * PROBLEMS and z.mean() > -3 / np.sqrt(PROBLEMS)


def problem(rng: np.random.Generator) -> Menu:
    """Patches that are hardly linked, so that room in one may help only with a way to it."""
    land = Landscape(rng.integers(2, 5, 3) / 4, 0.02 * (1 - np.eye(3)), names=list(NAMES))
    species = Species(1, rng.uniform(0.35, 0.55), "ceiling", transit_loss=rng.uniform(0, 0.6))
    start = np.rint(4 * land.kappa * [1, *rng.integers(2, size=2)]).tolist()
    process = checked(land, 4, rng.uniform(0.05, 0.4), species, start)
    changes = [{"enlarge": {name: rng.integers(1, 3)}} for name in NAMES * 2]
    for (a, b), weight in zip([*combinations(NAMES, 2)] * 2, rng.uniform(0.1, 1, 6), strict=True):
        changes.append({"add_links": {"from": a, "to": b, "weight": weight}})
    costs = rng.integers(1, 10, len(changes))
    actions = [own | {"name": str(k), "cost": costs[k]} for k, own in enumerate(changes)]
    budget = round(rng.uniform(0.25, 0.4) * costs.sum())
    return Menu(process, checked_actions(actions, process, HORIZON), budget, HORIZON)


def searched(menu: Menu, seed: int) -> list[tuple[float, float, float]]:
    """For each method: the sets tried, the share of the best gain, and the error in errors."""
    every = (
        menu.comparison(menu.every[1:]).solve("master", Options(budget=Cost(1e6, 8))).value[:, 0]
    )
    truth, found = dict(zip(labels(menu.every), every, strict=True)), []
    blind = Unlisted(menu.process, menu.actions, menu.budget, menu.horizon)
    for method, trials in TRIALS.items():
        options = Options(seed=seed, budget=Cost(12 if method == "ssa" else 300, 8))
        with options.granted():
            effort = dispatch.answer(Survey(blind), method, options)
            least = effort.seconds / trials if method == "ssa" else effort.least
            search = Search(blind, effort._replace(seconds=trials * least, least=least), options)
            final = question.finish(search, question.tried(search))
        plan, true = question.plan(blind, final), truth[labels(final.X)[final.best]]
        gain = (every[0] - true) / (every[0] - every.min())
        found.append((plan.tried, gain, (plan.risk - true) / plan.risk_error))
    return found
