"""The Hamiltonian, Eq. (11), in the variables z = e^p and w = x·e^(−p), where it is a polynomial:

    H = Σ_i [w_i a_i(z_i) + w_i² b_i(z_i)/2] + w·Gz,

with G the generator of migration. The instanton runs from (w, z) = (x*, 1) to (0, 0), and its
action is −∫ w·ż dt. Arrays hold patches on their last axis.
"""

import numpy as np
from scipy.special import expit

from metapop.model.landscape import Array
from metapop.model.meanfield import fixed_point
from metapop.model.process import Model
from metapop.theory import optimal_shifts

# The path is followed from 1 − z = e^-BEFORE to z = e^-AFTER. Its linearised ends err by the
# square of the first and the cube of the second.
BEFORE, AFTER = 14.0, 9.0


class Quadratic:
    """A polynomial in z for each patch, of degree two, that vanishes at z = 1."""

    def __init__(self, model: Model, takes: int) -> None:
        self.c = np.zeros((3, model.landscape.n_patches))
        for reaction in model.reactions:
            if reaction.takes == takes:
                self.c[reaction.gives] += reaction.constant
                self.c[takes] -= reaction.constant
        self.curvature = 2 * self.c[2]

    def __call__(self, z: Array, u: Array) -> Array:
        """The value, from u = 1 − z too, so that it stays accurate near z = 1."""
        return u * (self.c[0] - self.c[2] * z)

    def slope(self, z: Array) -> Array:
        return self.c[1] + self.curvature * z


class Hamiltonian:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.a, self.b = Quadratic(model, 1), Quadratic(model, 2)
        self.G = model.generator
        self.x_star = fixed_point(model)
        # Near extinction the path lies in the plane z = P·w, where P solves a Lyapunov equation.
        rate, mode = np.linalg.eigh(-self.G - np.diag(self.a.c[1]))
        self.P = mode @ ((mode.T * self.b.c[0]) @ mode / (rate + rate[:, None])) @ mode.T
        self.Q = np.linalg.inv(self.P)

    def drift(self, z: Array, u: Array) -> Array:
        """a + Gz, using z_j − z_i = z_j u_i − z_i u_j, which is accurate at both ends."""
        hops = self.model.hops
        return self.a(z, u) + u * (z @ hops) - z * (u @ hops)

    def value(self, w: Array, z: Array, u: Array) -> Array:
        return np.sum(w * (self.drift(z, u) + w * self.b(z, u) / 2), axis=-1)

    def flow(self, w: Array, z: Array) -> tuple[Array, Array]:
        """ẇ = ∂H/∂z and ż = −∂H/∂w."""
        w_dot = w * (self.a.slope(z) + w * self.b.slope(z) / 2) + w @ self.G
        return w_dot, -self.drift(z, 1 - z) - w * self.b(z, 1 - z)

    def ends(self, u_first: Array, z_last: Array) -> float:
        """The action gathered before and after the part of the path that is followed."""
        return float(self.x_star @ u_first + z_last @ self.Q @ z_last / 2)

    def window(self) -> tuple[float, float]:
        shifts = optimal_shifts(self.model.landscape)
        return shifts.min() - BEFORE, shifts.max() + AFTER

    def guess(self, t: Array) -> tuple[Array, Array, Array]:
        """(w, z, u) of Eq. (12) with the shifts of Eq. (20), smoothed by a unit of migration."""
        landscape = self.model.landscape
        smooth = np.maximum(np.linalg.inv(np.eye(len(self.G)) - self.G), 0)
        delay = t[..., None] - optimal_shifts(landscape) @ smooth
        z, u = expit(-delay) @ smooth, expit(delay) @ smooth
        return self.x_star * 2 * z / (1 + z), z, u
