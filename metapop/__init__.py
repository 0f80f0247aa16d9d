"""How long does a population on a network of patches survive, and which migration rate is best?

The names listed here, and the closed forms in `metapop.theory.__all__`, are the public interface.
"""

from metapop import theory
from metapop.api import (
    extinction_risk,
    extinction_time,
    importance,
    instanton,
    mean_field,
    mu_star_times_K,
    optimal_migration,
    quasi_stationary,
    sample_extinction_times,
    sample_trajectory,
    sensitivity,
    viability,
)
from metapop.errors import ConvergenceError, InputError, LimitError, RangeWarning
from metapop.fielddata.census import read_census
from metapop.fielddata.matrices.read import read_life_cycle
from metapop.fielddata.read import read_landscape
from metapop.fit import fit_census
from metapop.model.landscape import Landscape
from metapop.model.life_cycle import LifeCycle
from metapop.model.species import Species
from metapop.plans import best_plan
from metapop.questions.optimum.scaling import fit_scaling

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "InputError",
    "Landscape",
    "LifeCycle",
    "LimitError",
    "RangeWarning",
    "Species",
    "best_plan",
    "extinction_risk",
    "extinction_time",
    "fit_census",
    "fit_scaling",
    "importance",
    "instanton",
    "mean_field",
    "mu_star_times_K",
    "optimal_migration",
    "quasi_stationary",
    "read_census",
    "read_landscape",
    "read_life_cycle",
    "sample_extinction_times",
    "sample_trajectory",
    "sensitivity",
    "theory",
    "viability",
]
