"""The chance of extinction by any time, by uniformisation. It never subtracts, so tiny ones hold.

Every state is given the same rate Λ of events, the spare ones doing nothing. The risk by the time t
is then the risk after k events, averaged over a Poisson k of mean Λt.
"""

import math
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.special import pdtrc

from metapop.errors import ConvergenceError, LimitError
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.solvers.compiled import njit
from metapop.solvers.master import cost, lattice, solve
from metapop.solvers.master.octaves import Octaves
from metapop.solvers.master.truncation import DEPTH
from metapop.solvers.options import OVERRUN, Cost

SMALLEST = 1e-250  # a smaller risk is only bounded
PRECISION = 1e-6  # relative
AT_EDGE = 1e-8
MAX_STEPS = 30_000_000


class Survival:
    """Calling it with a time gives the risk by then. It steps only as far as it is asked to."""

    def __init__(self, process: Process, budget: Cost) -> None:
        process = process.finite()
        copies = process.lone_patches() if process.independent else {process: 1}
        self.parts = [(_Chain(part, budget), count) for part, count in copies.items()]

    def __call__(self, t: float) -> float:
        return math.prod(chain.risk(t) ** count for chain, count in self.parts)

    def allow(self, seconds: float) -> None:
        """From now on, give up after about so much more work."""
        for chain, _ in self.parts:
            chain.limit = chain.seconds + seconds / len(self.parts)

    @property
    def steady_from(self) -> float:
        """The time past which some risk was carried on as an exponential decay."""
        return min(chain.steady_from for chain, _ in self.parts)


class _Chain:
    def __init__(self, process: Process, budget: Cost) -> None:
        self.process, self.budget, self.seconds = process, budget, 0.0
        self.limit = OVERRUN * budget.seconds
        self.depths, self.excesses = [DEPTH], list[float]()
        self._begin()

    def risk(self, t: float) -> float:
        width = 7.0
        while True:
            mean = self.pace * t
            spread = math.sqrt(mean)
            first, last = max(0, int(mean - 9 * spread - 9)), int(mean + width * (spread + 2))
            if not self._reach(last):
                continue  # the lattice was deepened, and has a new pace
            known = len(self.dead) - 1
            if self.octaves and last > known:
                risk = self.octaves.risk(mean)
                if self._deep_enough(self.octaves.at_edge):
                    return risk
                continue
            if first > known:
                return float(self._decayed(t - known / self.pace, -self.rate))
            k = np.arange(first, last + 1)
            later = self._decayed((k - known).clip(0), math.log1p(-self.rate / self.pace))
            with np.errstate(divide="ignore"):
                ln_weight = np.append(0, np.cumsum(np.log(mean / k[1:])))
            weight = np.exp(ln_weight - ln_weight.max())
            risk = weight @ np.where(k > known, later, self.dead[k.clip(0, known)]) / weight.sum()
            if pdtrc(last, mean) < 1e-3 * PRECISION * max(risk, SMALLEST):
                return min(float(risk), 1.0)
            width *= 1.4

    def _decayed(self, wait: Array | float, ln_kept: float) -> Array:
        return np.minimum(self.dead[-1] - self.p.sum() * np.expm1(ln_kept * wait), 1)

    def _begin(self) -> None:
        graph = lattice.build(self.process, self.depths[-1])
        leaving = graph.jumps.sum(axis=1)
        self.pace = 1.02 * float(leaving.max())
        self.inward, self.stay = graph.jumps.tocsc() / self.pace, 1 - leaving / self.pace
        self.p, self.edge, self.dead = graph.initial(), np.flatnonzero(graph.edge), np.zeros(1)
        self.hazard, self.rate, self.steady_from = math.nan, 0.0, math.inf
        self.dying = self.inward[:, [-1]].toarray()[:, 0]
        self.slowest: float | None = None
        self.leap: tuple[Array, Array] | None = None
        self.octaves: Octaves | None = None

    def _reach(self, last: int) -> bool:
        """Step on to `last`, or until the decay is steady. False if it had to begin again."""
        while len(self.dead) <= last and self.steady_from == math.inf and self.p.sum() > 1e-30:
            known = len(self.dead)
            if self.leap and known > cost.FAR and not self.octaves and last > 1.5 * known:
                power, dying = self.leap
                power = np.block([[power, dying.sum(axis=0)[:, None]], [0 * self.p, 1]])
                p = np.append(self.p, self.dead[-1])
                self.octaves = Octaves(power, cost.LEAP, p, known - 1, self.edge)
            if self.octaves and last > 1.1 * self.octaves.k[0]:
                break
            flux, at_edge = self._advance(last + 1 - known)
            if not self._deep_enough(at_edge):
                return False
            self.dead = np.append(self.dead, self.dead[-1] + np.cumsum(flux))
            if last > 4 * len(self.dead):
                self._test_decay(self.dying @ self.p / max(self.p.sum(), 1e-30))
        return True

    def _deep_enough(self, at_edge: float) -> bool:
        if at_edge > AT_EDGE:
            self.excesses.append(math.log(at_edge / AT_EDGE))
            self.depths.append(solve.deepened(self.depths, self.excesses))
            cost.predict_risk(self.process, 0, self.depths[-1]).require_near(self.budget)
            self._begin()
        return at_edge <= AT_EDGE

    def _advance(self, wanted: int) -> tuple[Array, float]:
        """At most double the steps taken. Returns what `_step` does."""
        a, size, known = self.inward, len(self.p), len(self.dead)
        steps, stepping = max(min(known, wanted), 500), cost.stepping(size, a.nnz)
        setup, leaping, memory = cost.leaping(size, a.nnz)
        worthwhile = min(wanted, 10 * known) * (stepping - leaping) > setup
        affordable = memory < self.budget.memory_gb and self.seconds + 4 * setup < self.limit
        if self.leap is None and known > 1 and worthwhile and affordable:
            self.leap, self.seconds = self._leap(), self.seconds + setup
        self.seconds += steps * (leaping if self.leap else stepping)
        if self.seconds > self.limit or known > MAX_STEPS:
            raise LimitError(
                "The master equation used up max_seconds before it reached that time. "
                "Ask for earlier times, raise max_seconds, or use 'ssa'."
            )
        if self.leap is None:
            return _step(a.indptr, a.indices, a.data, self.stay, self.edge, self.p, steps)
        (power, dying), flux, at_edge = self.leap, [], 0.0
        for _ in range(math.ceil(steps / cost.LEAP)):
            flux.append(dying @ self.p)
            self.p = self.p @ power
            at_edge = max(at_edge, self.p[self.edge].sum())
        return np.concatenate(flux), at_edge

    def _leap(self) -> tuple[Array, Array]:
        """LEAP steps as one dense matrix, and from each state the chance of dying at each step."""
        step = self.inward[:, :-1] + sparse.diags_array(self.stay)
        dying, power = [self.dying], step.toarray()
        while len(dying) < cost.LEAP:
            dying.append(step @ dying[-1])
        for _ in range(cost.LEAP.bit_length() - 1):
            power = power @ power
            power[power < 1e-295] = 0
        return power, np.array(dying)

    def _test_decay(self, chance: float) -> None:
        """A constant hazard can hide a slower change to come, unless it is the slowest mode's."""

        def close(a: float, b: float) -> bool:
            return math.isclose(a, b, rel_tol=PRECISION / 10, abs_tol=1e-280)

        before, self.hazard = self.hazard, chance * self.pace
        if close(before, self.hazard) and self.slowest is None:
            self.slowest = math.nan
            with suppress(LimitError, ConvergenceError):
                cost.predict(self.process, keep_factors=True).require_within(self.budget)
                self.slowest = math.exp(-solve.distribution(self.process, self.budget).ln_T)
        if self.slowest is not None and close(self.slowest, self.hazard):
            self.rate, self.steady_from = self.slowest, (len(self.dead) - 1) / self.pace


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _step(
    first: np.ndarray, source: np.ndarray, chance: Array, stay: Array, edge: np.ndarray,
    p: Array, steps: int,
) -> tuple[Array, float]:  # fmt: skip
    """Advance p in place. Returns the chance of dying at each step, and the most at the edge."""
    size, flux, at_edge = len(p), np.empty(steps), 0.0
    now, then = np.append(p, 0.0), np.empty(size + 1)
    for k in range(steps):
        for s in range(size + 1):
            total = now[s] * stay[s] if s < size else 0.0
            for e in range(np.uint32(first[s]), np.uint32(first[s + 1])):
                total += chance[np.uint32(e)] * now[np.uint32(source[np.uint32(e)])]
            then[s] = total if total > 1e-295 else 0.0  # denormal numbers are slow
        now, then, flux[k] = then, now, then[size]
        if k % 8 == 0:
            at_edge = max(at_edge, now[edge].sum())
    for s in range(size):
        p[s] = now[s]
    return flux, at_edge
