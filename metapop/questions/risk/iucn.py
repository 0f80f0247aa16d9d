"""Criterion E of the IUCN Red List Categories and Criteria (version 3.1), applied to a model."""

from dataclasses import dataclass, field

import numpy as np

from metapop.model.process import Process
from metapop.questions.risk.curves import Curve
from metapop.questions.risk.uncertain import OverDraws

LONGEST = 100.0  # years
# The least risk, within so many years or generations, whichever is the longer.
LINES = {"CR": (0.5, 10, 3), "EN": (0.2, 20, 5), "VU": (0.1, LONGEST, 0)}
NAMES = {"CR": "Critically Endangered", "EN": "Endangered", "VU": "Vulnerable"}
VAGUE = 0.15  # an error, as a share of a line, with which a risk near that line decides nothing


@dataclass(frozen=True, kw_only=True)
class CriterionE:
    """The gravest `category` whose line the model's risk meets: "CR", "EN", "VU" or "none". It is
    "unknown" if the risk could not be found well enough to tell.

    This is the model's figure, and no assessment. `message` says so, with the risk that decided it.
    With uncertain numbers it is that of the mean risk, and `chances` holds the share of the draws
    in each category.
    """

    category: str
    generation_time: float
    message: str
    chances: dict[str, float] = field(default_factory=dict)


def criterion_e(process: Process, curve: Curve | None) -> CriterionE:
    """`curve` reaches to LONGEST, or is None if no method can."""
    generation = generation_time(process)
    category, finding = "unknown", f"The risk in {LONGEST:g} years is out of reach"
    mend = " Raise max_seconds to find the category."
    if process.last_release > LONGEST:
        finding = f"It does not count as extinct before the release in year {process.last_release}"
        curve, mend = None, ""
    if curve:
        category, finding = _judged(process, curve, generation)
    message = (
        f"{finding}, with generations of {generation:.3g} years."
        f"{mend * (category == 'unknown')}"
        " This is the model's figure, and no assessment."
    )
    chances = (
        _chances(curve, _times(process, generation))
        if isinstance(curve, OverDraws) and category != "unknown"
        else {}
    )
    return CriterionE(
        category=category, generation_time=generation, message=message, chances=chances
    )


def _times(process: Process, generation: float) -> np.ndarray:
    _, years, generations = np.array(list(LINES.values())).T
    return process.at_census(np.clip(generations * min(generation, LONGEST), years, LONGEST))


def _chances(curve: OverDraws, times: np.ndarray) -> dict[str, float]:
    met = [
        curve.by_draw(time) >= least
        for time, (least, *_) in zip(times, LINES.values(), strict=True)
    ]
    gravest = np.argmax([*met, np.ones(len(met[0]), bool)], axis=0)
    return {code: float(np.mean(gravest == k)) for k, code in enumerate([*LINES, "none"])}


def _judged(process: Process, curve: Curve, generation: float) -> tuple[str, str]:
    least, risk = (
        np.array([line[0] for line in LINES.values()]),
        curve.at(_times(process, generation)),
    )
    p, bound, codes = risk.probability, risk.upper_bound, list(LINES)
    met, close = (p >= least) & ~bound, (abs(p - least) < 2 * risk.error) & ~bound
    undecided = ((p >= least) & bound) | (close & (risk.error > VAGUE * least))
    k = int(np.argmax(met | undecided)) if (met | undecided).any() else len(codes) - 1
    line = f"the line for {NAMES[codes[k]]}"
    category, verdict = (codes[k], f"meets {line}") if met[k] else ("none", "meets no line")
    if undecided[k]:
        category, verdict = "unknown", f"may or may not meet {line}"
    shown = f"{'at most ' * bool(bound[k])}{100 * p[k]:.3g}%" if p[k] > 1e-3 else "under 0.1%"
    if not bound[k] and risk.error[k] > 1e-3:
        shown = f"{100 * p[k]:.1f} ± {100 * risk.error[k]:.1f}%"
    near = " and ".join(NAMES[codes[j]] for j in np.flatnonzero(close[: k + 1]))
    return category, (
        f"The risk {verdict} under IUCN criterion E: {shown} in "
        f"{risk.times[k]:.3g} years against {least[k]:.0%}"
        + f" (within its error of the line for {near})"
        * bool(near and not undecided[k])
    )


def generation_time(process: Process) -> float:
    """The mean age of parents. With no ages, that is one over the births per individual."""
    if process.species.generation_time:
        return process.species.generation_time
    process = process.finite()
    rates, n = process.rates, process.settled
    # Where the population is steady its births equal its deaths, which also holds at a ceiling.
    births = n @ (rates.death + rates.crowding * n)
    if not n.any():
        births = (n := process.initial) @ rates.birth
    return float(n.sum() / births) if births else 1 / process.pace
