"""The long jumps of the master equation: from a state to any that lies below it."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlog1py, xlogy

from metapop.model.links import Array
from metapop.model.species import Catastrophe
from metapop.solvers.compiled import njit


def jumps(kinds: Sequence[Catastrophe], states: np.ndarray, dead: np.ndarray) -> sparse.csr_array:
    """As `Lattice.jumps`. `dead` lists the numbers that count as extinct."""
    top = states[:, :-1].max() + 1
    spared = np.array([_binomial(top, kind.survival) for kind in kinds])
    rate = np.array([kind.rate for kind in kinds])
    shared = np.array([kind.scope == "all" for kind in kinds])
    ends = np.vstack([states, np.column_stack([dead, np.full(len(dead), -1, np.int32)])])
    return sparse.csr_array(
        _rows(states, ends, spared, rate, shared), shape=(len(states), len(states) + 1)
    )


def _binomial(top: int, survival: float) -> Array:
    """[n, k]: the chance that k of n survive."""
    chance, ln_factorial = np.zeros((top, top)), gammaln(np.arange(top) + 1)
    for n, row in enumerate(chance):
        k = np.arange(n + 1)
        ways = ln_factorial[n] - ln_factorial[k] - ln_factorial[n - k]
        row[k] = np.exp(ways + xlogy(k, survival) + xlog1py(n - k, -survival))
    return chance


@njit(cache=True)
def _rows(
    states: np.ndarray, ends: np.ndarray, spared: Array, rate: Array, shared: np.ndarray
) -> tuple[Array, np.ndarray, np.ndarray]:
    size, patches = len(states), states.shape[1] - 1
    first, target, value = np.zeros(size + 1, np.int32), np.empty(0, np.int32), np.empty(0)
    for storing in (False, True):  # count, and then fill
        count = 0
        for s in range(size):
            for t in range(len(ends)):
                if 0 <= ends[t, patches] != states[s, patches]:
                    continue
                struck, hit, below = 0, 0, True
                for i in range(patches):
                    below &= ends[t, i] <= states[s, i]
                    if ends[t, i] < states[s, i]:
                        struck, hit = struck + 1, i
                total = 0.0
                for c in range(len(rate) if below and struck else 0):
                    if shared[c]:
                        chance = rate[c]
                        for i in range(patches):
                            chance *= spared[c, states[s, i], ends[t, i]]
                        total += chance
                    elif struck == 1:
                        total += rate[c] * spared[c, states[s, hit], ends[t, hit]]
                if total > 1e-300:
                    if storing:
                        target[count], value[count] = min(t, size), total
                    count += 1
            first[s + 1] = count
        if not storing:
            target, value = np.empty(count, np.int32), np.empty(count)
    return value, target, first
