"""What is measured on a census. The real one and the simulated ones have the same gaps."""

import numpy as np

from metapop.model.landscape import Landscape
from metapop.model.links import Array

AT_ONCE = 200_000  # counts, which then stay in the cache
# The rows of two tables of steps, by ln of the count over the room and by the count. Their columns.
FULLNESS, SIZES = (-1.1, -0.6, -0.3, -0.1), (3, 7, 15)
STEPS = (-1.6, -0.8, -0.4, -0.18, 0, 0.18, 0.4, 0.8, 1.6)
# Those of the checks that the statistics for fitting hold, in this or a near form.
USED = (
    "mean of the total count",
    "variance of the total count",
    "share of patches occupied",
    "patch extinctions",
    "recolonisations",
)


class Statistics:
    """`seen[k, i]` tells where there is a count, and `room[i]` is that of a full patch.

    The methods take counts[census, k, i], of any value in the gaps.
    """

    def __init__(self, seen: np.ndarray, times: Array, room: Array, landscape: Landscape) -> None:
        from scipy.sparse import csr_array

        self.seen, self.room, links = seen, room, landscape.links
        self.both, self.years = seen[1:] & seen[:-1], seen.any(axis=1)
        self.late = np.linspace(-1, 1, len(times))[:, None]
        # A step leads from a patch's last count to its next. One over a gap says less.
        years = np.arange(len(times))[:, None]
        last = np.maximum.accumulate(np.where(seen, years, -1), axis=0)[:-1]
        self.last = last.clip(0), np.arange(links.n)
        self.pace = (
            (seen[1:] & (last >= 0))
            * np.diff(times).min()
            / (times[1:, None] - times[last.clip(0)])
        )
        weights = links.weight / (links.leaving().max() or 1)
        self.inward = csr_array((weights, (links.source, links.target)), shape=(links.n,) * 2)
        self.traits = [_centred(np.log(room)), _centred(np.log(links.arriving(room) + 1e-9))]

    def for_fitting(self, counts: Array) -> Array:
        lots = np.array_split(counts, 1 + counts.size // AT_ONCE)
        return np.vstack([self._for_fitting(lot * self.seen) for lot in lots if len(lot)])

    def for_checking(self, counts: Array) -> dict[str, Array]:
        counts = counts * self.seen
        total, held = counts.sum(axis=2)[:, self.years], counts > 0
        steps, ever = np.diff(total, axis=1), self.seen.any(axis=0)
        falling, longest = np.zeros((2, len(counts)))
        for step in steps.T:
            falling = (falling + 1) * (step < 0)
            longest = np.maximum(longest, falling)
        used = (
            total.mean(axis=1),
            total.var(axis=1, ddof=min(1, total.shape[1] - 1)),
            held.sum(axis=(1, 2)) / self.seen.sum(),
            (held[:, :-1] & ~held[:, 1:] & self.both).sum(axis=(1, 2)),
            (~held[:, :-1] & held[:, 1:] & self.both).sum(axis=(1, 2)),
        )
        return dict(zip(USED, used, strict=True)) | {
            "lowest total count": total.min(axis=1),
            "largest fall of the total": (-steps).max(axis=1, initial=0),
            "most falls of the total in a row": longest,
            "patches never empty": ((held | ~self.seen).all(axis=1) & ever).sum(axis=1),
            "patches always empty": (~held.any(axis=1) & ever).sum(axis=1),
        }

    def _for_fitting(self, counts: Array) -> Array:
        seen, level = self.seen, np.log1p(counts)
        x, held = (level - np.log1p(self.room)) * seen, counts > 0
        before, were, paced = x[:, *self.last], counts[:, *self.last], self.pace
        step, alive, empty = (
            (x[:, 1:] - before) * (paced > 0),
            paced * (were > 0),
            paced * (were == 0),
        )
        sparse, crowded = alive * (before < -0.25), alive * (before >= -0.25)
        # The migrants that head for a patch, and the steps of those who send them.
        arriving, around = (self._inward(each) for each in (were, step))
        pull = np.log1p(arriving) - level[:, *self.last]
        drift, total = _mean(step, alive), np.log1p(counts.sum(axis=2)[:, self.years])
        noise = (step - drift[:, None, None]) * (paced > 0)
        rooted = np.sqrt(counts[:, 1:]) - np.sqrt(were)
        common = (noise * alive).sum(axis=2) / (alive.sum(axis=2) + 1e-9)
        found = [
            *(_mean(each, seen) for each in (x, x * x, ~held, x > -0.02, x > -0.25, x < -1)),
            *(_mean(x * trait, seen) for trait in (self.late, *self.traits)),
            *(_mean(~held * trait, seen) for trait in (self.late, *self.traits)),
            _mean(x, held),
            _mean(x * x, held),
            x.max(axis=(1, 2), where=seen, initial=-30),
            _mean(x, seen & (self.late == self.late[self.years].max())),
            drift,
            _mean(step * step * step, alive),
            *(np.log(1e-3 + _mean(each, alive)) for each in (abs(noise), noise**2, rooted**2)),
            *(_mean(step, where) for where in (sparse, crowded, sparse * were, empty)),
            *(np.sqrt(_mean(step**2, where)) for where in (sparse, crowded, sparse * were)),
            _mean(np.maximum(step, 0) ** 2, sparse),
            _mean(step < 0, crowded),
            _mean(step < -1, alive),
            _mean(~held[:, 1:], alive),
            _mean(held[:, 1:], empty),
            _mean(held[:, 1:], empty * arriving),
            *(_mean(noise * other, paced) for other in (before, pull, around)),
            _mean(noise[:, 1:] * noise[:, :-1], paced[1:]),
            np.log(1e-4 + np.mean(common**2, axis=1)),
            total.mean(axis=1),
            np.log(1e-3 + total.std(axis=1)),
            np.log1p(np.expm1(total).std(axis=1)),
        ]
        # The likelihood of a Markov chain is a sum over its steps, so their table nearly suffices.
        fullness, size = np.digitize(before, FULLNESS), np.digitize(were, SIZES)
        levels, sizes = len(FULLNESS) + 1, len(SIZES) + 1
        # Counts in pairs, and over all years, show what is real where detection is poor.
        filled = np.where(seen[1:], x[:, 1:], before)
        pairs = (filled + before) / 2
        leaps = pairs[:, 2:] - pairs[:, :-2], alive[:, :-2] * (paced[2:] > 0)
        usual = x.sum(axis=1, keepdims=True) / seen.sum(axis=0).clip(1)
        tables = (
            _tally(fullness, levels, alive * (x[:, 1:] > -0.02)),
            _steps(fullness, levels, step, alive),
            _steps(size, sizes, step, alive),
            _steps(np.digitize(pairs[:, :-2], FULLNESS[::2]), 3, *leaps),
            _steps(np.zeros(usual.shape, int), 1, usual + 0.4, seen.sum(axis=0) + 0 * usual),
        )
        return np.column_stack([*found, *(table / (paced.sum() or 1) for table in tables)])

    def _inward(self, values: Array) -> Array:
        return (values.reshape(-1, values.shape[-1]) @ self.inward).reshape(values.shape)


def _mean(values: np.ndarray, weights: np.ndarray) -> Array:
    weights = np.broadcast_to(weights, values.shape).astype(float, copy=False)
    return np.einsum("cki,cki->c", values, weights) / (weights.sum(axis=(1, 2)) + 1e-9)


def _tally(bins: np.ndarray, count: int, weights: Array) -> np.ndarray:
    """[census, bin]."""
    places = bins + count * np.arange(len(bins))[:, None, None]
    return np.bincount(places.ravel(), weights.ravel(), count * len(bins)).reshape(-1, count)


def _steps(rows: np.ndarray, count: int, step: Array, weights: Array) -> Array:
    """In each row, a step is shared between the two nearest of STEPS."""
    place = np.interp(step, STEPS, np.arange(len(STEPS)) * (1 - 1e-9))
    below = place.astype(int)
    bins, upper, size = rows * len(STEPS) + below, weights * (place - below), count * len(STEPS)
    return _tally(bins, size, weights - upper) + _tally(bins + 1, size, upper)


def _centred(values: Array) -> Array:
    return (values - values.mean()) / (values.std() + 1e-9)
