"""The sets of actions that a budget can buy. X[s, a] says whether the set s holds the action a."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from metapop.model.actions import Action, clash, measures, together
from metapop.model.changes import Change
from metapop.model.links import Array
from metapop.model.process import Process
from metapop.model.timeline import NOWHERE
from metapop.questions.decisions.comparison import Comparison

Sets = np.ndarray
MOST_LISTED = 50_000
ROUNDING = 1e-12  # so that 0.1 + 0.2 fits into 0.3


@dataclass(frozen=True)
class Menu:
    process: Process
    actions: tuple[Action, ...]
    budget: float
    horizon: float

    @cached_property
    def prices(self) -> Array:
        return np.array([action.cost for action in self.actions])

    def cost(self, X: Sets) -> Array:
        return np.array([float(f"{cost:.13g}") for cost in X @ self.prices])

    @cached_property
    def clashes(self) -> np.ndarray:
        found = np.zeros((len(self.actions),) * 2, bool)
        for (i, a), (j, b) in combinations(enumerate(self.actions), 2):
            found[i, j] = found[j, i] = clash(a.change, b.change, self.process)
        return found

    @cached_property
    def related(self) -> np.ndarray:
        """Whether two actions touch one patch. Those are the likeliest to work together."""
        touched = [
            {i for each in measures(action.change, self.process) for i in each[1:]} - {NOWHERE}
            for action in self.actions
        ]
        return np.array([[bool(a & b) for a in touched] for b in touched])

    @cached_property
    def every(self) -> Sets | None:
        """All the sets, unless they are too many to list."""
        X = self.of([()])
        for a, price in enumerate(self.prices):
            fits = X @ self.prices + price <= self.budget * (1 + ROUNDING)
            X = np.vstack([X, X[fits & ~(X @ self.clashes[a])] | self.of([(a,)])])
            if len(X) > MOST_LISTED:
                return None
        return X

    @property
    def size(self) -> int:
        return MOST_LISTED + 1 if self.every is None else len(self.every)

    def of(self, sets: Iterable[Sequence[int]]) -> Sets:
        n = len(self.actions)
        return np.array([np.isin(np.arange(n), own) for own in sets], bool).reshape(-1, n)

    def singles(self) -> Sets:
        return np.eye(len(self.actions), dtype=bool)[self.prices <= self.budget]

    def random(self, count: int, rng: np.random.Generator, thrifty: float = 0.0) -> Sets:
        """Every other one begins with related actions. A `thrifty` share has a lower budget."""
        order = rng.random((count, len(self.actions)))
        near = self.related[rng.integers(len(self.actions), size=count)]
        near = near | (near @ self.related & (rng.random((count, 1)) < 0.5))
        order[::2] -= near[::2]
        return self._filled(order, np.where(rng.random(count) < thrifty, rng.random(count), 1))

    def varied(self, X: Sets, rng: np.random.Generator) -> Sets:
        """Each gains or loses an action or two, and drops what it can then no longer afford."""
        order = np.where(X, 1 + rng.random(X.shape), np.inf)
        flipped = rng.random(X.shape) < np.where(X, 0.5 / X.sum(axis=1)[:, None].clip(1), 0)
        flipped |= rng.random(X.shape) < 1.2 / X.shape[1] * ~X
        order[flipped] = np.where(X, np.inf, rng.random(X.shape))[flipped]
        return self._filled(order, np.ones(len(X)))

    def _filled(self, order: Array, part: Array) -> Sets:
        """Each takes the actions that fit its `part` of the budget, in any finite `order`."""
        X, rows = np.zeros(order.shape, bool), np.arange(len(order))
        left = part * self.budget * (1 + ROUNDING)
        for a in np.argsort(order, axis=1).T:
            fits = np.isfinite(order[rows, a]) & (self.prices[a] <= left)
            X[rows, a] = fits & ~(X & self.clashes[a]).any(axis=1)
            left = left - self.prices[a] * X[rows, a]
        return X

    def names(self, chosen: np.ndarray) -> list[str]:
        return [self.actions[a].name for a in np.flatnonzero(chosen)]

    def change(self, chosen: np.ndarray) -> Change:
        return together([self.actions[a].change for a in np.flatnonzero(chosen)], self.process)

    def viable(self, X: Sets) -> np.ndarray:
        """Together, actions may leave nobody."""
        return np.array([self.change(x).leaves_anyone(self.process) for x in X], bool)

    def holds_only(self, X: Sets) -> bool:
        """Whether these are all of its viable sets."""
        if self.every is None:
            return False
        others = self.every[~np.isin(labels(self.every), labels(X))]
        return not any(self.viable(x[None])[0] for x in others)

    def comparison(self, X: Sets, watched: int = 0, runs: int = 0) -> Comparison:
        changes = [self.change(x) for x in X]
        return Comparison(self.process, changes, (self.horizon,), watched=watched, runs=runs)


def distinct(*sets: Sets) -> Sets:
    """In the order in which they first come."""
    X = np.vstack(sets)
    return X[np.sort(np.unique(labels(X), return_index=True)[1])]


def labels(X: Sets) -> np.ndarray:
    """Equal for equal sets."""
    packed = np.ascontiguousarray(np.packbits(X, axis=1))
    return packed.view(f"S{packed.shape[1]}")[:, 0]
