"""Numba, as every kernel gets it."""

import time
from typing import Any

from numba import njit
from numba.core import event

from metapop.solvers import deadline

__all__ = ["njit"]


class _Stopwatch(event.Listener):
    """Keeps compiling, and loading what was compiled, out of the budget."""

    depth, began = 0, 0.0

    def on_start(self, _: Any) -> None:
        self.began = self.began if self.depth else time.monotonic()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if not self.depth:
            deadline.excuse(time.monotonic() - self.began)


event.register("numba:compiler_lock", _Stopwatch())
