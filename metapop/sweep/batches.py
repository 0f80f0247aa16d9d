"""Sharing tasks out among jobs. Whatever is stored stays, and only the rest is packed anew."""

import math
import pickle
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from metapop.machine.budget import Cost
from metapop.sweep import store
from metapop.sweep.tasks import Task, digest

# A job should dwarf its start-up, and a large study should fill many cores.
JOB_SECONDS = (10.0, 600.0)
JOBS = 128
HEAVY_GB = 1.0
BASE_MB = 700  # Python, the libraries and the compiler
MASTER_THREADS = 4
SIMULATED = ("ssa", "splitting", "guided")
THREAD_SECONDS = 2.0  # the least work that is worth a thread

Work = dict[str, tuple[Task, Cost]]


@dataclass
class Batch:
    kind: str
    name: str
    done: bool
    work: Work = field(default_factory=dict)
    threads: int = 1
    priority: int = 0
    needs: tuple[str, ...] = ()  # other batches, as kind/name.batch

    @property
    def path(self) -> Path:
        return store.folders().batches / self.kind / f"{self.name}.batch"

    @property
    def cost(self) -> Cost:
        costs = [cost for _, cost in self.work.values()]
        landscapes = {task.process.landscape for task, _ in self.work.values()}
        links = sum(len(landscape.links.weight) for landscape in landscapes)
        return Cost(sum(c.seconds for c in costs), max(c.memory_gb for c in costs) + 6e-8 * links)

    @property
    def useful_threads(self) -> int:
        """Simulations gain from any number, and the master equation where its fronts are large."""
        task, cost = next(iter(self.work.values()))
        if len(self.work) > 1 or cost.seconds < JOB_SECONDS[0]:
            return 1
        if task.uses[0] in SIMULATED:
            return int(cost.seconds / THREAD_SECONDS)
        return MASTER_THREADS if task.uses[0] in ("master", "qsd") and cost.memory_gb > 0.2 else 1

    def mem_mb(self, attempt: int) -> int:
        return math.ceil((BASE_MB + 1500 * self.cost.memory_gb) * 2 ** (attempt - 1))

    def minutes(self, attempt: int) -> int:
        return math.ceil((5 + 4 * self.cost.seconds / 60) * 2 ** (attempt - 1))

    def save_order(self) -> None:
        with store.whole(order_path(self.name), durable=False) as draft:
            draft.write_bytes(pickle.dumps(self))


def order_path(name: str) -> Path:
    return store.folders().orders / f"{name}.order"


def load_order(name: str) -> Batch:
    return pickle.loads(order_path(name).read_bytes())


def share_out(work: Work, shortest: float) -> tuple[list[Batch], list[Path]]:
    """The batches that hold every task, stored or still to run, and any damaged files."""
    left, batches, damaged = dict(work), [], []
    for path in sorted(store.folders().batches.glob(f"*/{'[0-9a-f]' * 16}.batch")):
        try:
            records = store.read_batch(path)
        except store.DamagedError:
            damaged.append(path)
            continue
        batch = Batch(path.parent.name, path.stem, done=True)
        for key in filter(left.__contains__, records):
            # A task that gave no number gets another try when its budget has changed.
            if records[key].get("budget") in (None, repr(left[key][0].options.budget)):
                batch.work[key] = left.pop(key)
        if batch.work:
            batches.append(batch)
    batches += _pack(left, shortest)
    homes = {key: f"{batch.kind}/{batch.path.name}" for batch in batches for key in batch.work}
    for batch in batches:
        batch.needs = tuple(
            sorted({homes[key] for task, _ in batch.work.values() for key in task.needs})
        )
    return batches, damaged


def give_threads(batches: list[Batch], cores: int, most: int) -> None:
    """Each batch gets its share of the cores. Many alike get one each, which wastes the least."""
    waiting = [(batch, batch.cost.seconds) for batch in batches if not batch.done]
    total = sum(seconds for _, seconds in waiting)
    for batch, seconds in waiting:
        if batch.useful_threads > 1:
            batch.threads = max(min(cores // round(total / seconds), batch.useful_threads, most), 1)


def give_priorities(batches: list[Batch]) -> None:
    """Long jobs go first, so that none is left to run alone. Ahead of them goes the longest of each
    method, so that on a first run two jobs seldom compile the same kernels."""
    waiting = sorted((b for b in batches if not b.done), key=lambda batch: batch.cost.seconds)
    leaders = {}
    for rank, batch in enumerate(waiting, 1):
        batch.priority = rank
        leaders[next(iter(batch.work.values()))[0].uses[0]] = batch
    for batch in leaders.values():
        batch.priority += len(waiting)


def _pack(work: Work, shortest: float) -> Iterator[Batch]:
    total = sum(cost.seconds for _, cost in work.values())
    target = max(min(total / JOBS, JOB_SECONDS[1]), shortest)
    groups: dict[tuple[str, int], list[Work]] = defaultdict(lambda: [{}])
    filled: dict[tuple[str, int], float] = defaultdict(float)
    for key, (task, cost) in work.items():
        own = groups[stage := (task.kind, task.round)]  # no job may wait for itself
        if cost.seconds >= target or cost.memory_gb > HEAVY_GB:
            own.insert(0, {key: (task, cost)})
            continue
        if filled[stage] + cost.seconds > target:
            own.append({})
            filled[stage] = 0
        own[-1][key] = task, cost
        filled[stage] += cost.seconds
    for (kind, _), own in groups.items():
        for group in filter(None, own):
            name = digest([(key, task.options.budget) for key, (task, _) in group.items()])
            batch = Batch(kind, name[:16], done=False, work=group)
            while batch.path.exists():  # it holds something else, or it would have been kept
                batch.name = digest(batch.name)[:16]
            yield batch
