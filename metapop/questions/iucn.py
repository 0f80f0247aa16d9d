"""Criterion E of the IUCN Red List Categories and Criteria (version 3.1), applied to a model."""

from dataclasses import dataclass

import numpy as np

from metapop.model.process import Process
from metapop.questions.risk import Curve

LONGEST = 100.0  # years
# The least risk, within so many years or generations, whichever is the longer.
LINES = {"CR": (0.5, 10, 3), "EN": (0.2, 20, 5), "VU": (0.1, LONGEST, 0)}
NAMES = {"CR": "Critically Endangered", "EN": "Endangered", "VU": "Vulnerable"}


@dataclass(frozen=True, kw_only=True)
class CriterionE:
    """The gravest `category` whose line the model's risk meets: "CR", "EN", "VU" or "none".

    This is the model's figure, and no assessment. `message` says so, with the risk that decided it.
    """

    category: str
    generation_time: float
    message: str


def criterion_e(process: Process, curve: Curve) -> CriterionE:
    generation = generation_time(process)
    least, years, generations = np.array(list(LINES.values())).T
    risk = curve.at(np.clip(generations * generation, years, LONGEST))
    met = np.flatnonzero((risk.probability >= least) & ~risk.upper_bound)
    k, codes = met[0] if len(met) else -1, list(LINES)
    category = codes[k] if len(met) else "none"
    verdict = f"the line for {NAMES[category]}" if len(met) else "no line"
    p = risk.probability[k]
    shown = f"{'at most ' * bool(risk.upper_bound[k])}{100 * p:.3g}%" if p > 1e-3 else "under 0.1%"
    text = (
        f"The risk meets {verdict} under IUCN criterion E: {shown} in {risk.times[k]:.3g} years "
        f"against {least[k]:.0%}, with generations of {generation:.3g} years."
    )
    close = abs(risk.probability - least) < 2 * risk.error * ~risk.upper_bound
    for line in np.flatnonzero(close | (risk.upper_bound & (risk.probability >= least))):
        if not len(met) or line <= k:
            text += f" It is within its error of the line for {NAMES[codes[line]]}."
    text += " This is the model's figure, and no assessment."
    return CriterionE(category=category, generation_time=generation, message=text)


def generation_time(process: Process) -> float:
    """The mean age of parents. With no ages, that is one over the births per individual."""
    if process.species.generation_time:
        return process.species.generation_time
    process = process.finite()
    r, n = process.rates, process.settled
    # Where the population is steady its births equal its deaths, which also holds at a ceiling.
    births = n @ (r.death + r.lost + (r.more_deaths + r.pairs) * n)
    if not n.any():
        births = (n := process.initial) @ r.birth
    return float(n.sum() / births) if births else 1 / process.pace
