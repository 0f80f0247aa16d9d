"""The highest point of an exactly known curve over x = ln μ, whose ends are at x = ±∞."""

import math
from collections.abc import Callable

import numpy as np

from metapop.model.links import Array

PRECISION = 1e-4  # of ln μ*
TIE = 1e-8  # a peak must beat both ends by more than the error of ln T
FLAT = 0.1  # rates whose ln T is this close to the best are as good


class Profile:
    """A function of ln μ that remembers its values."""

    def __init__(self, function: Callable[[float], float]) -> None:
        self.function, self.known = function, dict[float, float]()

    def __call__(self, x: float) -> float:
        if x not in self.known:
            self.known[x] = self.function(x)
        return self.known[x]

    def top(self, scan: Array, near: Array) -> float:
        """The best x. The `scan` is spared if the points `near` hold a peak that beats the ends."""
        end = math.inf if self(math.inf) > self(-math.inf) + TIE else -math.inf
        peaks = self._peaks(near) if len(near) else []
        if len(scan) and not any(self(peak) > self(end) + TIE for peak in peaks):
            peaks = self._peaks(self._extended(list(scan.round(12)), self(end)))
        best = max(peaks, key=self, default=end)
        return best if self(best) > self(end) + TIE else end

    def edge(self, top: float, side: int) -> float:
        """Where the curve first falls by FLAT, on one side of its `top`."""
        from scipy.optimize import brentq

        def excess(x: float) -> float:  # nearly straight, if the top is a parabola
            return math.sqrt(max(self(top) - self(x), 0)) - math.sqrt(FLAT)

        beyond = sorted(side * x for x in self.known if side * x > side * top)
        inside, step = top, 0.5
        for outside in (side * x for x in beyond):
            if excess(outside) > 0:
                break
            inside = outside
        else:
            return side * math.inf
        while math.inf in (abs(inside), abs(outside)):
            if step > 300:
                return inside
            probe = inside + side * step if math.isfinite(inside) else outside - side * step
            inside, outside = (inside, probe) if excess(probe) > 0 else (probe, outside)
            step *= 2
        return brentq(excess, inside, outside, xtol=2e-3)

    def _extended(self, grid: list[float], ends: float) -> Array:
        """The scan, carried on while its outermost point beats its neighbour and both ends."""
        for _ in range(2):
            while self(grid[-1]) > max(self(grid[-2]), ends + TIE):
                grid.append(round(2 * grid[-1] - grid[-2], 12))
            grid.reverse()
        return np.array(grid)

    def _peaks(self, grid: Array) -> list[float]:
        """Every local maximum on the grid that could be the highest, refined by Brent's method."""
        from scipy.optimize import minimize_scalar

        def refine(bracket: Array) -> float:
            # Brent's tolerance is relative, so the search runs about 1, not about ln μ.
            shift = bracket[1] - 1
            found = minimize_scalar(
                lambda x: -self(round(x + shift, 12)), tuple(bracket - shift), tol=PRECISION
            )
            return round(found.x + shift, 12)

        values = np.array([self(round(x, 12)) for x in grid])
        rise = np.diff(values)
        steeper = np.maximum(rise[:-1], -rise[1:])
        tops = (rise[:-1] > 0) & (rise[1:] < 0) & (steeper > TIE)
        tops &= values[1:-1] + steeper >= values.max()
        return [refine(grid[k : k + 3]) for k in np.flatnonzero(tops)]
