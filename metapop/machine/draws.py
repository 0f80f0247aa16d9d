"""Normal, binomial and Poisson numbers, at a cost that does not grow with their size.

Each is a function of a counter, from which it takes as many random numbers as it needs. With one
counter, nearly equal arguments give nearly equal results. Counts are doubles, so none overflows.
"""

import math

import numpy as np
from scipy.special import pdtr

from metapop.machine.compiled import INLINED, INNER, compare_bytes, njit, ones
from metapop.machine.stream import GOLDEN, bits, uniform

ONE_BY_ONE = 160  # trials, up to which deciding each is the fastest
INVERTED = 12.0  # the mean, up to which inversion beats rejection
GAUSSIAN = 1e10  # the variance, past which the skew is under 1e-5 and rounding spoils rejection
LN_FACTORIAL = np.array([math.lgamma(k + 1) for k in range(512)])
# POISSON[row, k] is the chance of at most k, where the mean is row/ROWS.
TABLED, ROWS = 48, 4
POISSON = pdtr(np.arange(128), np.arange(TABLED * ROWS)[:, None] / ROWS)


@njit(**INLINED)
def normals(counter: np.uint64) -> tuple[float, float]:
    """Two independent ones, by Marsaglia's polar method."""
    while True:
        x = 2 * uniform(counter) - 1
        y = 2 * uniform(counter + GOLDEN) - 1
        counter += GOLDEN + GOLDEN
        square = x * x + y * y
        if 0 < square < 1:
            scale = math.sqrt(-2 * math.log(square) / square)
            return x * scale, y * scale


@njit(**INLINED)
def binomial(n: float, p: float, counter: np.uint64) -> float:
    if p >= 1:
        return n
    if n <= 0 or p <= 0:
        return 0.0
    if n <= ONE_BY_ONE:
        return _successes(int(n), p, counter)
    return _large_binomial(n, p, counter)


@njit(**INLINED)
def _successes(trials: int, p: float, counter: np.uint64) -> float:
    """A random byte holds the first binary digits of one trial's uniform number. One instruction
    compares 32 of them with those of p, and only a tie needs more digits."""
    digits, below, tied = int(256 * p), 0, 0
    for left in range(trials, 0, -32):
        later = counter + GOLDEN + GOLDEN
        words = bits(counter), bits(counter + GOLDEN), bits(later), bits(later + GOLDEN)
        lower, equal = compare_bytes(words, digits)
        unused = np.uint64(64 - min(left, 32))
        below, tied = below + ones(lower << unused), tied + ones(equal << unused)
        counter = later + GOLDEN + GOLDEN
    while True:
        below += (uniform(counter) < 256 * p - digits) & (tied > 0)
        if tied < 2:
            return float(below)
        tied, counter = tied - 1, counter + GOLDEN


@njit(**INNER)
def _large_binomial(n: float, p: float, counter: np.uint64) -> float:
    if n * p * (1 - p) > GAUSSIAN:
        return np.rint(n * p + math.sqrt(n * p * (1 - p)) * normals(counter)[0])
    if n * min(p, 1 - p) > INVERTED:
        return _binomial_by_rejection(n, p, counter)
    rare = min(p, 1 - p)
    u = uniform(counter) if p == rare else 1 - uniform(counter)
    k, term, odds = 0.0, math.exp(n * math.log1p(-rare)), rare / (1 - rare)
    while u > term and k < 6 * INVERTED:
        u -= term
        k += 1
        term *= odds * (n + 1 - k) / k
    return k if p == rare else n - k


@njit(**INNER)
def _binomial_by_rejection(n: float, p: float, counter: np.uint64) -> float:
    """BTRS, with the constants of Hörmann, J. Stat. Comput. Simul. 46, 101."""
    rare, sign = (p, 1.0) if p <= 0.5 else (1 - p, -1.0)
    spread = math.sqrt(n * rare * (1 - rare))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * rare
    while True:
        u, v = sign * (uniform(counter) - 0.5), uniform(counter + GOLDEN)
        counter += GOLDEN + GOLDEN
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + n * rare + 0.5)
        if edge >= 0.07 and v * b <= 0.92 * b - 4.2:
            break
        if 0 <= k <= n:
            mode = np.floor((n + 1) * rare)
            ln_ratio = _ln_factorials(mode, k - mode) + _ln_factorials(n - mode, mode - k)
            hat = (2.83 + 5.1 / b) * spread / (a / edge**2 + b)
            if math.log(v * hat) <= (k - mode) * math.log(rare / (1 - rare)) - ln_ratio:
                break
    return k if sign > 0 else n - k


@njit(**INLINED)
def _ln_factorials(n: float, more: float) -> float:
    """ln((n + more)!/n!). Stirling's series keeps its digits where n is huge."""
    m = n + more
    if min(m, n) < 100:
        return _ln_factorial(m) - _ln_factorial(n)
    return more * (math.log(m) - 1) + (n + 0.5) * math.log1p(more / n) - more / (12 * m * n)


@njit(**INLINED)
def _ln_factorial(n: float) -> float:
    return LN_FACTORIAL[int(n)] if n < len(LN_FACTORIAL) else math.lgamma(n + 1)


@njit(**INNER)
def poisson(mean: float, counter: np.uint64) -> float:
    """A small mean is one from the table, plus a rest that seldom adds anything."""
    if not mean < TABLED:
        return _poisson_by_rejection(mean, counter)
    row, u, k = np.uint64(mean * ROWS), uniform(counter), np.uint64(0)
    for digit in range(6, -1, -1):
        passed = np.float64(POISSON[row, k + np.uint64((1 << digit) - 1)] - u).view(np.uint64)
        k += passed >> np.uint64(63) << np.uint64(digit)  # a comparison would become a branch
    rest, u, more = mean - row / ROWS, uniform(counter + GOLDEN), 0.0
    if u > 1 - rest:
        term = math.exp(-rest)
        while u > term and more < 20:
            u -= term
            more += 1
            term *= rest / more
    return k + more


@njit(**INNER)
def _poisson_by_rejection(mean: float, counter: np.uint64) -> float:
    """PTRS, with the constants of Hörmann, Insur. Math. Econ. 12, 39."""
    if not mean <= GAUSSIAN:
        return np.rint(mean + math.sqrt(mean) * normals(counter)[0])
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(counter) - 0.5, uniform(counter + GOLDEN)
        counter += GOLDEN + GOLDEN
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return k
        if k >= 0 and (edge >= 0.013 or v <= edge):
            hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b)
            if math.log(v * hat) <= k * math.log(mean) - mean - _ln_factorial(k):
                return k
