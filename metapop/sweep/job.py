"""One job: solve a batch, with progress on standard output, and store it."""

import atexit
import gc
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from dataclasses import replace
from pathlib import Path

from metapop.errors import ConvergenceError, LimitError, OvertimeError
from metapop.sweep import Record, store
from metapop.sweep.batches import load_order
from metapop.sweep.kinds import KINDS
from metapop.sweep.tasks import Task, problem

HEARTBEAT = 30.0  # seconds


def run(name: str, threads: int = 1) -> None:
    batch, records = load_order(name), {}
    # Keys come from the code as it is now, which may have been edited since the plan was made.
    work = {task.key(): (task, cost) for task, cost in batch.work.values()}
    needed = (store.read_batch(store.folders().batches / other) for other in batch.needs)
    given = {key: record for stored in needed for key, record in stored.items()}
    for k, (key, (task, cost)) in enumerate(work.items(), 1):
        p = task.process
        about = f"{k}/{len(work)} {task.kind}, {p.landscape}, K={p.K:g}, mu={p.mu:g}"
        with _progress(about, cost.seconds):
            records[key] = _solve(
                replace(task, options=replace(task.options, threads=threads)), given
            )
        if records[key]["message"]:
            print(f"    {records[key]['status']}: {records[key]['message']}", flush=True)
    store.write_batch(batch.path, records)


def exit_quickly() -> None:
    """Spare the libraries' objects their last collection, which takes longer than many a job."""
    atexit.register(gc.freeze)


@contextmanager
def light(path: str, folders: list[str]) -> Iterator[None]:
    """Send a light job's warnings to its log. An error goes there and to the console."""
    exit_quickly()
    gc.set_threshold(100_000)  # a figure is made of very many objects, and they all stay
    with Path(path).open("w", encoding="utf-8") as log, redirect_stderr(log), store.using(folders):
        try:
            yield
        except Exception:
            traceback.print_exc()
            raise


def _solve(task: Task, given: dict[str, Record]) -> Record:
    try:
        with task.options.granted():
            return {"status": "ok", "message": ""} | KINDS[task.kind].run(
                task.seeded().given(given)
            )
    except MemoryError:  # the job is tried again with more
        raise
    except OvertimeError as error:  # another machine may be fast enough
        return problem(error) | {"budget": "none"}
    except (LimitError, ConvergenceError) as error:
        return problem(error) | {"budget": repr(task.options.budget)}
    except Exception as error:  # one point must not lose the others
        traceback.print_exc()
        return problem(error) | {"budget": "none"}  # the install may be at fault: always try again


@contextmanager
def _progress(about: str, predicted: float) -> Iterator[None]:
    start, finished = time.monotonic(), threading.Event()

    def say(state: str) -> None:
        elapsed = time.monotonic() - start
        print(f"{about}: {state} after {elapsed:.3g} s, of {predicted:.2g} predicted", flush=True)

    def beat() -> None:
        while not finished.wait(HEARTBEAT):
            say("running")

    if predicted > 0.1:
        threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
    say("done")


if __name__ == "__main__":
    exit_quickly()
    # The output's own path tells where a module's prefix has moved the shared folders.
    output = Path(sys.argv[1])
    with store.using(store.Folders(batches=output.parents[1], orders=Path(sys.argv[2]))):
        run(output.stem, int(sys.argv[3]))
