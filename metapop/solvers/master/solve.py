"""T from the master equation, and the quasi-stationary distribution with its decay time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from metapop.errors import ConvergenceError
from metapop.model.landscape import Array
from metapop.solvers.master import isolated, lattice
from metapop.solvers.master.elimination import eliminate, occupation
from metapop.solvers.master.truncation import DEPTH
from metapop.solvers.point import ONE_PATCH, Extinction, Options, Point

TOLERANCE = 3e-9


@dataclass(frozen=True, kw_only=True)
class Distribution:
    """The quasi-stationary distribution: `pi[m, n, ...]` is the chance of these numbers, given
    survival. It decays as exp(−t/T). Chances below 1e-300 underflow to zero."""

    pi: Array
    ln_T: float
    ln_T_error: float


@dataclass(frozen=True)
class _Eliminated:
    lattice: lattice.Lattice
    ln_T: float
    error: float
    ln_last_pivot: float
    fronts: Any


def mean_time(point: Point, options: Options) -> Extinction:
    point = point.finite()
    if point.mu > 0 or point.landscape.n_patches == 1:
        done = _eliminate(point)
        return Extinction(ln_T=done.ln_T, ln_T_error=done.error, method="master")
    kappa, copies = np.unique(point.landscape.kappa, return_counts=True)
    each = [_eliminate(Point(ONE_PATCH, k * point.K, 0.0)) for k in kappa]
    ln_T = isolated.ln_longest(np.array([e.ln_T for e in each]), [e.lattice for e in each], copies)
    return Extinction(ln_T=ln_T, ln_T_error=max(e.error for e in each) + 1e-10, method="master")


def decay_time(point: Point, options: Options) -> Extinction:
    point = point.finite()
    if point.mu == 0:  # the survivor is the patch that decays most slowly
        kappa = np.unique(point.landscape.kappa) * point.K
        # Below a capacity of a few, the decay time is not known to rise with it.
        rivals = kappa[-1:] if kappa[-1] > 5 else kappa
        found = max((distribution(Point(ONE_PATCH, k, 0.0)) for k in rivals), key=lambda d: d.ln_T)
    else:
        found = distribution(point)
    return Extinction(ln_T=found.ln_T, ln_T_error=found.ln_T_error, method="qsd")


def distribution(point: Point) -> Distribution:
    """Inverse iteration, which keeps every chance positive and relatively accurate."""
    done = _eliminate(point, keep=True)
    states, pivot = done.lattice.states, math.exp(done.ln_last_pivot)

    def apply(pi: Array) -> Array:
        return occupation(done.fronts, np.ascontiguousarray(pi), pivot)

    pi = np.zeros(len(states))
    pi[-1] = 1
    for iteration in range(80):
        if iteration == 30:  # long-lived states that decay almost equally fast
            pi = _arnoldi(apply, pi)
        time = apply(pi)
        total = time.sum()
        change, pi = abs(time / total - pi).sum(), time / total
        if change < 1e-12:
            break
    if not change < TOLERANCE:
        raise ConvergenceError("The quasi-stationary distribution did not settle. Use 'master'.")
    box = np.zeros(states.max(axis=0) + 1)
    box[tuple(states.T)] = pi
    ln_T = math.log(total) - done.ln_last_pivot
    return Distribution(pi=box, ln_T=ln_T, ln_T_error=done.error + change)


def _arnoldi(apply: Any, pi: Array) -> Array:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    scale = apply(pi).sum()
    operator = LinearOperator((len(pi),) * 2, lambda v: apply(v) / scale, dtype=float)
    try:
        vector = abs(eigs(operator, k=1, v0=pi, tol=1e-13, maxiter=20)[1][:, 0])
    except ArpackError:
        return pi
    return vector / vector.sum()


def _eliminate(point: Point, keep: bool = False) -> _Eliminated:
    """Solve, and deepen the truncation until the time spent at its edge is negligible."""
    depth, step, before = DEPTH, 0.0, 0.0
    for _ in range(6):
        graph = lattice.build(point, depth)
        ln_rate, time, edge, fronts = eliminate(
            graph.tree, graph.target, graph.source, graph.rate, keep
        )
        ln_T = math.log(time) - ln_rate
        if not math.isfinite(ln_T):
            break
        # The chance beyond the edge is a geometric tail, of about √n layers.
        truncation = edge / time * (2 + math.sqrt(point.start.max()) / 4)
        if truncation < TOLERANCE:
            rounding = 1e-15 * (100 + float(point.start.sum()))
            return _Eliminated(graph, ln_T, truncation + rounding, ln_rate, fronts)
        # Between very unequal patches the tail falls more slowly than the depth assumes.
        excess = math.log(truncation / TOLERANCE)
        slope = min(max((before - excess) / step, 0.15), 1) if step else 1
        step, before = (1 + excess) / slope, excess
        depth += step
        del graph, fronts
    raise ConvergenceError("The master equation did not reach a finite T within its truncation.")
