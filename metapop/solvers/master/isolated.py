"""μ = 0: the patches are independent, and T is the mean of the longest of their lifetimes."""

import math

import numpy as np
from scipy.integrate import romb

from metapop.model.landscape import Array
from metapop.solvers.master.lattice import Lattice

# Past this ln T the lifetimes that matter are exponential, to a relative e^-30.
EXPONENTIAL = 30.0
FINE = 6  # each octave of time has 2^FINE steps


def ln_longest(ln_T: Array, lattices: list[Lattice], copies: np.ndarray) -> float:
    """ln ∫ [1 − Π_i P(patch i is extinct by t)] dt, with copies[i] patches of the i-th kind."""
    top = float(ln_T.max())
    if top > EXPONENTIAL:
        unit, t = top, _times(-50, 6)
        rates = np.exp(np.minimum(top - ln_T, 100))
        extinct = (-np.expm1(-t * rate) for rate in rates)
    else:
        fastest = max(lattice.rate.sum(axis=1).max() for lattice in lattices)
        unit, t = 0.0, _times(-math.ceil(math.log2(fastest)), math.ceil(top / math.log(2)) + 7)
        extinct = (_extinct_by(lattice, t) for lattice in lattices)
    all_extinct = np.ones_like(t)
    for chance, count in zip(extinct, copies, strict=True):
        all_extinct *= chance**count
    return unit + math.log(romb(1 - all_extinct, axis=1) @ (t[:, 1] - t[:, 0]))


def _times(first: int, last: int) -> Array:
    """Rows of evenly spaced times: from 0 to 2^first, and then octave by octave to 2^last."""
    ends = 2.0 ** np.arange(first, last + 1)
    return np.linspace(np.append(0, ends[:-1]), ends, 2**FINE + 1, axis=1)


def _extinct_by(lattice: Lattice, t: Array) -> Array:
    """The chance of extinction by each time, from repeated squaring of the propagator."""
    size = len(lattice.rate)
    s, c = np.nonzero(lattice.target >= 0)
    jumps = np.zeros((size + 1, size + 1))
    jumps[s, lattice.target[s, c]] = lattice.rate[s, c] * t[0, 1]
    leaving = jumps.sum(axis=1)
    jumps += np.diag(leaving.max() - leaving)  # uniformised, so that no term is negative
    step = identity = np.eye(size + 1)
    for order in range(9, 0, -1):
        step = identity + jumps @ step / order
    state, extinct = identity[size - 1], np.empty_like(t)
    for octave, row in enumerate(extinct):
        if octave > 1:
            step = step @ step
        step /= step.sum(axis=1, keepdims=True)
        row[0] = state[-1]
        for k in range(1, len(row)):
            state = state @ step
            row[k] = state[-1]
    return extinct
