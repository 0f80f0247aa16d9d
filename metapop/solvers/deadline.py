"""The time by which a calculation must stop. Long loops call `check`."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from metapop.errors import LimitError

_end: ContextVar[float] = ContextVar("end", default=math.inf)
_lock = threading.Lock()
_pauses, _paused_at, _excused = 0, 0.0, 0.0


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """An outer deadline stays in force if it is the earlier."""
    token = _end.set(min(_end.get(), _now() + seconds))
    try:
        yield
    finally:
        _end.reset(token)


def check(needed: float = 0.0) -> None:
    """Stop if the time is up, or will be after so many more seconds."""
    if _now() + needed > _end.get():
        raise LimitError("It used up max_seconds. Raise that.")


@contextmanager
def alarm(stop: Callable[[], None]) -> Iterator[None]:
    """For compiled code, which cannot check: call `stop` when the time is up, or on Ctrl-C."""
    end, over = _end.get(), threading.Event()

    def watch() -> None:
        while not over.wait(min(max(end - _now(), 0.01), 3600)):
            if _now() > end:
                return stop()

    if end < math.inf:
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()
        stop()
    check()


def pause(change: int) -> None:
    """+1 stops the clock and −1 releases it. Compiling happens once, and is in no budget."""
    global _pauses, _paused_at, _excused
    with _lock:
        if _pauses:
            _excused += time.monotonic() - _paused_at
        _pauses, _paused_at = _pauses + change, time.monotonic()


def _now() -> float:
    with _lock:
        return (_paused_at if _pauses else time.monotonic()) - _excused
