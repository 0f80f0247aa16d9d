"""A curve on which each time that was asked for has the error that was asked for.

The runs of a life cycle are cheap, so an early risk that the last one's runs hardly met is found
anew. For a `Species` it keeps its wide error, or its bound.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from metapop.errors import ConvergenceError, LimitError, some
from metapop.machine import budget
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.questions.risk.curves import Curve, Risk, risk_of
from metapop.questions.risk.rare import MOST_TIMES

TOLERATED = 1.3  # times the error asked for
PATIENCE = 0.1  # of the budget, for each early time


@dataclass(frozen=True)
class EachTime:
    """Each curve serves up to its time, and the first of them that does is used."""

    process: Process
    curves: dict[float, Curve]

    @classmethod
    def of(
        cls, process: Process, curve: Curve, times: Array, error: float,
        solve: Callable[[float], Curve],
    ) -> "EachTime":  # fmt: skip
        """`curve` reaches the last of the `times`, and `solve` gives one that reaches another."""
        found = cls(process, {np.inf: curve})
        early = np.unique(times[(times >= max(process.last_release, 1)) & (times < times.max())])
        for time in early[::-1] if len(early) <= MOST_TIMES else ():
            if (before := _doubt(found, time)) > TOLERATED * error:
                with suppress(LimitError, ConvergenceError), budget.share(PATIENCE):
                    if _doubt(own := solve(time), time) < before:
                        found = cls(process, {time: own} | found.curves)
        return found

    def at(self, times: Array) -> Risk:
        p, error, bound = np.zeros(len(times)), np.zeros(len(times)), np.zeros(len(times), bool)
        release, parts = self.process.last_release, []
        left = times >= release
        for last, curve in self.curves.items():
            own, left = left & (times <= last), left & (times > last)
            if own.any() or last == np.inf:
                parts.append(part := curve.at(times[own] if own.any() else times[-1:]))
            if own.any():
                p[own], error[own], bound[own] = part.probability, part.error, part.upper_bound
        order = np.argsort(times)[::-1]
        p[order] = np.minimum.accumulate(p[order])  # the risk cannot fall with time
        method, notes = (
            parts[-1].method,
            [part.message for part in parts if (times >= release).any()],
        )
        if others := [f"{part.times.max():g}" for part in parts if part.method != method]:
            notes.append(f"The risk by t = {some(others)} comes from '{parts[0].method}'.")
        if ((0 < times) & (times < release)).any():
            notes.append(f"Until the release in year {release}, it does not count as extinct.")
        return risk_of(times, p, error, bound, method, *dict.fromkeys(notes))

    def median(self) -> tuple[float, float]:
        return self.curves[np.inf].median()


def _doubt(curve: Curve, time: float) -> float:
    """The error of ln P. A bound is worse than any, and the lower bound the better."""
    risk = curve.at(np.array([time]))
    p, error = risk.probability[0], risk.error[0]
    return 1e3 + np.log(p) if risk.upper_bound[0] else error / p
