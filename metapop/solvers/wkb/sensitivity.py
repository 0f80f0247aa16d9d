"""Which patch and which link matter: ∂S/∂θ = −∫ ∂H/∂θ dt along the instanton."""

from dataclasses import dataclass

import numpy as np

from metapop.errors import LimitError
from metapop.model.landscape import Array
from metapop.model.process import Model
from metapop.solvers.wkb.collocation import converge
from metapop.solvers.wkb.solve import FASTEST_HOP


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """`patches[i]` is ∂S/∂κ_i. `links[i, j]` is ∂S/∂M_ij, with M_ji changing alike.

    ln T changes by K times as much, for μK ≫ 1.
    """

    action: float
    patches: Array
    links: Array


def derivatives(model: Model) -> Sensitivity:
    if not (model.mu > 0 and model.mu * max(1e-300, model.landscape.M.max()) <= FASTEST_HOP):
        raise LimitError(f"Sensitivities need mu above 0, and no link faster than {FASTEST_HOP:g}.")
    path = converge(model)
    weight = path.mesh.weight.reshape(-1, 1)
    w, z, u = (v.reshape(len(weight), -1) for v in (path.w, path.z, path.u))
    # Only b depends on κ, as 1/κ.
    patches = np.sum(weight * w**2 * path.H.b(z, u), axis=0) / (2 * model.landscape.kappa)
    one_way = (weight * w * u).T @ z - (weight * w * z).T @ u  # ∫ w_i (z_j − z_i) dt
    links = -model.mu * (one_way + one_way.T)
    np.fill_diagonal(links, 0)
    return Sensitivity(action=path.action, patches=patches, links=links)
