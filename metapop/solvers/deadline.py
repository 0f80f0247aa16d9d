"""The time by which a calculation must stop. Long loops call `check`."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from metapop.errors import LimitError

_end: ContextVar[float] = ContextVar("end", default=math.inf)
_excused = 0.0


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


def excuse(seconds: float) -> None:
    """Time spent compiling happens once, and is no part of any budget."""
    global _excused
    _excused += seconds


def _now() -> float:
    return time.monotonic() - _excused
