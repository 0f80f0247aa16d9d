"""What an instanton will cost."""

import math

from metapop.errors import LimitError
from metapop.model.process import Model
from metapop.solvers.point import Cost

FASTEST_EXPLICIT = 200.0


def predict(model: Model, solver: str = "collocation") -> Cost:
    n = model.landscape.n_patches
    if model.mu in (0, math.inf):
        return Cost(1e-3)
    if solver == "collocation":
        return Cost(0.03 + 1.2e-4 * n**2 + 1.0e-6 * n**3, 1.6e-5 * n**2)
    fastest = model.mu * model.landscape.M.sum(axis=1).max()
    if fastest > FASTEST_EXPLICIT:
        raise LimitError(
            f"The solver '{solver}' cannot follow migration out of a patch at a rate above "
            f"{FASTEST_EXPLICIT:g}. Use solver 'collocation'."
        )
    steps = 1 + fastest / 2
    return Cost(0.1 * n + 0.01 * steps * n**2, 3e-5 * steps * n**2)
