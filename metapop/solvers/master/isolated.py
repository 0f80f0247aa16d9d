"""μ = 0: the patches are independent, and T is the mean of the longest of their lifetimes."""

import math

import numpy as np

from metapop.errors import LimitError
from metapop.model.links import Array
from metapop.solvers.master.lattice import Lattice

# Past this ln T the lifetimes that matter are exponential, to a relative e^-30.
EXPONENTIAL = 30.0
FINE = 6  # each octave of time has 2^FINE steps


def ln_longest(times: Array, lattices: list[Lattice], copies: list[int], pace: float) -> float:
    """ln ∫ [1 − Π_i P(patch i is extinct by t)] dt, with copies[i] patches of the i-th kind.

    `times` holds ln of each kind's mean lifetime, and of its decay time. The first is the shorter
    if the patch may die before it is established. `pace` is the slowest of the everyday rates.
    """
    (ln_T, ln_decay), top = times, float(times.max())
    if top - ln_T.max() > 600:
        raise LimitError("The start is too unlikely to become established. Start with more.")
    if ln_T.max() + math.log(pace) > EXPONENTIAL:
        unit, t = top, _times(-50 - math.ceil((top - ln_T.max()) / math.log(2)), 6)
        rates = np.exp(np.minimum(top - ln_decay, 700))
        founded = np.exp(np.minimum(ln_T - ln_decay, 0))
        alive = (p * np.exp(-t * rate) for p, rate in zip(founded, rates, strict=True))
    else:
        fastest = max(lattice.jumps.sum(axis=1).max() for lattice in lattices)
        unit, t = 0.0, _times(-math.ceil(math.log2(fastest)), math.ceil(top / math.log(2)) + 7)
        alive = (_alive(lattice, t) for lattice in lattices)
    with np.errstate(divide="ignore"):
        ln_extinct = sum(n * np.log1p(-p.clip(0, 1)) for p, n in zip(alive, copies, strict=True))
    from scipy.integrate import romb  # here, as it is slow to load

    return unit + math.log(romb(-np.expm1(ln_extinct), axis=1) @ (t[:, 1] - t[:, 0]))


def _times(first: int, last: int) -> Array:
    """Rows of evenly spaced times: from 0 to 2^first, and then octave by octave to 2^last."""
    ends = 2.0 ** np.arange(first, last + 1)
    return np.linspace(np.append(0, ends[:-1]), ends, 2**FINE + 1, axis=1)


def _alive(lattice: Lattice, t: Array) -> Array:
    """The chance of survival to each time, from repeated squaring of the propagator."""
    size = len(lattice.states)
    jumps = np.vstack([lattice.jumps.toarray(), np.zeros(size + 1)]) * t[0, 1]
    leaving = jumps.sum(axis=1)
    jumps += np.diag(leaving.max() - leaving)  # uniformised, so that no term is negative
    step = identity = np.eye(size + 1)
    for order in range(9, 0, -1):
        step = identity + jumps @ step / order
    state, alive = np.append(lattice.initial(), 0), np.empty_like(t)
    for octave, row in enumerate(alive):
        if octave > 1:
            step = step @ step
        step /= step.sum(axis=1, keepdims=True)
        row[0] = state[:-1].sum()
        for k in range(1, len(row)):
            state = state @ step
            row[k] = state[:-1].sum()
    return alive
