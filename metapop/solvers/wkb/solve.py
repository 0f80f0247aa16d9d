"""The instanton at any μ, by the chosen solver, and the leading order of ln T that it gives."""

import math
from dataclasses import replace
from functools import lru_cache
from importlib import import_module

import numpy as np

from metapop import theory
from metapop.model.landscape import Landscape
from metapop.model.process import Model
from metapop.solvers.point import Extinction, Options, Point
from metapop.solvers.wkb.path import Instanton

# Above this rate of hops the Hessian, whose condition grows as its square, loses its rank.
FASTEST_HOP = 1e5


def leading_order(point: Point, options: Options) -> Extinction:
    action = _action(point.landscape, point.mu, options.solver)
    return Extinction(ln_T=point.K * action, ln_T_error=None, method="wkb", action=action)


@lru_cache(maxsize=4096)
def _action(landscape: Landscape, mu: float, solver: str) -> float:
    return find(Model(landscape, mu), solver).action


def find(model: Model, solver: str = "collocation") -> Instanton:
    landscape = model.landscape
    if model.mu in (0, math.inf) or landscape.n_patches == 1:
        return _closed_form(model)
    solve = import_module(f"metapop.solvers.wkb.{solver}").solve
    if model.hops.max() <= FASTEST_HOP:
        return solve(model)
    # S is linear in a small delay ε added to every hop's waiting time, so extrapolate to ε = 0.
    near, far = (
        solve(Model(Landscape(landscape.kappa, model.hops / (1 + delay * model.hops)), 1.0))
        for delay in (1 / FASTEST_HOP, 2 / FASTEST_HOP)
    )
    return replace(near, action=2 * near.action - far.action)


def _closed_form(model: Model) -> Instanton:
    """One patch goes extinct: all of them pooled, or at μ = 0 the largest, the others empty."""
    landscape, t = model.landscape, np.linspace(-14, 10, 385)
    if model.mu == 0:
        action = theory.action_without_migration(landscape)
        share = np.arange(landscape.n_patches) == np.argmax(landscape.kappa)
    else:
        action, share = theory.action_fast_migration(landscape), np.ones(landscape.n_patches)
    q, p = theory.one_patch_instanton(t)
    capacity = action / theory.ONE_PATCH_ACTION * share / share.sum()
    return Instanton(action=action, t=t, x=np.outer(q, capacity), p=np.outer(p, share))
