"""The public face of a fit to a census."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from metapop.errors import RangeWarning, choice
from metapop.keywords import Forecast, Sampling, shared, understood
from metapop.model.arguments import Start
from metapop.model.census import checked_census
from metapop.model.draws import Posterior
from metapop.model.landscape import Landscape
from metapop.model.life_cycle import LifeCycle
from metapop.model.links import Array
from metapop.model.species import Species
from metapop.model.uncertain import Number
from metapop.questions import risk
from metapop.questions.fit import question
from metapop.questions.fit.problem import Problem
from metapop.questions.fit.question import Check
from metapop.questions.risk import question as risks
from metapop.questions.risk import viability
from metapop.questions.risk.curves import Risk


@dataclass(frozen=True, kw_only=True)
class Fit:
    """`draws[name][d]` is the d-th joint draw of each uncertain number, given the census.

    `replicates[d, k, i]` is a census that this draw makes in the `years`, with the same gaps, and
    `checks` sets statistics of the real one beside theirs. `message` is empty unless there is a
    caveat.
    """

    draws: dict[str, Array]
    checks: dict[str, Check]
    years: Array
    replicates: Array = field(repr=False)
    message: str
    _asked: tuple[Any, ...] = field(repr=False)
    _posterior: Posterior = field(repr=False)

    def risk(self, times: ArrayLike, **given: Unpack[Forecast]) -> Risk:
        """As `extinction_risk`, with times and any timeline counted from the last census."""
        return self._forecast(risks.find, times, given)

    def viability(self, times: ArrayLike, **given: Unpack[Forecast]) -> viability.Viability:
        """Likewise."""
        return self._forecast(viability.find, times, given)

    def _forecast(self, find: Any, times: ArrayLike, given: Any) -> Any:
        for name in given.keys() - Forecast.__annotations__.keys():
            raise TypeError(f"A forecast got an unexpected keyword argument '{name}'")
        landscape, K, mu, fitted = self._asked
        process, options = understood(landscape, K, mu, fitted | dict(given))
        process = question.forecast(process, self._posterior)
        method = choice("method", given.get("method", "auto"), risk.METHODS)
        return find(process, risks.checked_times(process, times), method, options)


@shared
def fit_census(
    landscape: Landscape,
    K: float,
    mu: Number,
    census: Any,
    *,
    species: Species | LifeCycle | None = None,
    detection: float = 1.0,
    start: Start | None = None,
    **given: Unpack[Sampling],
) -> Fit:
    """Fit the uncertain numbers, which are the priors, to counts by year and patch.

    `census` comes from `read_census`, or is {"years": [...], "counts": [[...], ...]}, with None for
    no count. Each counted individual is seen with the chance `detection`. With `start`, the first
    year's state is known and its counts are not used. Without it, that state comes from them.
    """
    model = {"species": species, "start": "established" if start is None else start}
    process, options = understood(landscape, K, mu, given | model)
    problem = Problem.of(process, checked_census(census, landscape), detection, start is not None)
    seed = int(np.random.default_rng(options.seed).integers(2**62))
    with options.granted():
        found = question.find(problem, seed)
    for doubt in found.doubts:
        warnings.warn(doubt, RangeWarning, stacklevel=3)
    posterior = found.posterior
    return Fit(
        draws=dict(zip(posterior.names, posterior.values.T.copy(), strict=True)),
        checks=found.checks,
        years=problem.census.years,
        replicates=found.replicates,
        message=" ".join(found.doubts),
        _asked=(landscape, K, mu, {**given, "species": species, "seed": seed}),
        _posterior=posterior,
    )
