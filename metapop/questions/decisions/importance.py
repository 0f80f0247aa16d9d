"""What losing each patch costs, and what enlarging it or building a corridor gains."""

import math
from dataclasses import dataclass, field

import numpy as np

from metapop.errors import LimitError
from metapop.model.changes import Change
from metapop.model.corridors import candidates
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions.decisions.comparison import Comparison
from metapop.solvers import dispatch
from metapop.solvers.options import Options

METHODS = ("auto", "master", "ssa", "guided", "patchwise", "splitting")
CORRIDORS = 10
MAX_PATCHES = 500


@dataclass(frozen=True, kw_only=True)
class Importance:
    """Changes of ln T, or with a horizon of the risk, each with its error.

    `lose[i]` is for the loss of patch i and its links, and `enlarge[i]` for room for `extra` more
    individuals in it. `connect[k]` is for a corridor between the patches `corridors[k]`, which adds
    the weight of the strongest link. The errors of "patchwise" are rough, and not statistical.
    With uncertain numbers, `holds["lose"][i]` and the like are the shares of the draws in which a
    change has the sign of its mean.
    """

    lose: Array
    lose_error: Array
    enlarge: Array
    enlarge_error: Array
    extra: float
    corridors: list[tuple[int, int]]
    connect: Array
    connect_error: Array
    method: str
    message: str = ""
    holds: dict[str, Array] = field(default_factory=dict)


class Ranking:
    """The single changes to a landscape, and the `comparison` of those that leave somebody."""

    def __init__(self, process: Process, horizon: float | None, extra: float | None) -> None:
        land, n = process.landscape, process.n_patches
        if n > MAX_PATCHES:
            raise LimitError(f"The ranking takes at most {MAX_PATCHES} patches. Use scenarios.")
        if horizon and horizon < process.last_release:
            raise LimitError(
                "A release is still to come at the horizon, so no change has any risk."
            )
        self.extra = extra or max(process.K / 10, 1)
        self.corridors = corridors(process)
        strongest = land.links.weight.max() if len(land.links.weight) else 1.0
        changes = [Change(remove=[i]) for i in range(n)]
        changes += [Change(enlarge={i: self.extra}) for i in range(n)]
        changes += [Change(links={pair: land.M[pair] + strongest}) for pair in self.corridors]
        self.alive = np.ones(len(changes), bool)
        self.alive[:n] = [change.leaves_anyone(process) for change in changes[:n]]
        changes = [change for change, alive in zip(changes, self.alive, strict=True) if alive]
        among = [name for name in METHODS if name != "splitting" or process.step]
        self.comparison = Comparison(process, changes, (horizon,) if horizon else (), among)


def corridors(process: Process) -> list[tuple[int, int]]:
    return candidates(process.landscape)[: CORRIDORS * (0 < process.mu < math.inf)]


def find(
    process: Process, horizon: float | None, extra: float | None, method: str, options: Options
) -> Importance:
    n, ranking = process.n_patches, Ranking(process, horizon, extra)
    found = dispatch.answer(ranking.comparison, method, options)
    if found.bound.any():
        raise LimitError(
            f"'{found.method}' finds only an upper bound on a risk, and bounds cannot be ranked. "
            "Set a later horizon, or raise max_seconds."
        )
    # Where nobody is left, T is 0 and the risk is 1.
    value = np.full(len(ranking.alive), 1 - found.value[0, 0] if horizon else -np.inf)
    error = np.full(len(ranking.alive), found.error[0, 0] if horizon else 0.0)
    value[ranking.alive], error[ranking.alive] = found.change[1:, 0], found.change_error[1:, 0]
    holds = {}
    if found.holds is not None:
        shares = np.ones(len(value))
        shares[ranking.alive] = found.holds[1:, 0]
        holds = dict(zip(("lose", "enlarge", "connect"), np.split(shares, [n, 2 * n]), strict=True))
    return Importance(
        holds=holds,
        lose=value[:n],
        lose_error=error[:n],
        enlarge=value[n : 2 * n],
        enlarge_error=error[n : 2 * n],
        extra=ranking.extra,
        corridors=ranking.corridors,
        connect=value[2 * n :],
        connect_error=error[2 * n :],
        method=found.method,
        message="The ranking rests on the estimate 'patchwise'." * (found.method == "patchwise"),
    )


def ranks(values: Array, errors: Array) -> np.ndarray:
    """1 for the largest. A value within two errors of the first of its group is tied with it."""
    found, leader = np.zeros(len(values), int), -1
    for place, k in enumerate(np.argsort(-values, kind="stable").tolist(), 1):
        close = (
            leader >= 0 and values[k] + 2 * math.hypot(errors[k], errors[leader]) >= values[leader]
        )
        found[k], leader = (found[leader], leader) if close else (place, k)
    return found
