"""Numba, as every kernel gets it: with a cache that can be written, and outside the budget."""

import hashlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import config, event

from metapop.solvers import deadline

HERE = Path(__file__).parent


def njit(**options: Any) -> Callable[[Any], Any]:
    def compiled(function: Any) -> Any:
        # The setting is global, and read only now. A user's own kernels keep theirs.
        usual, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())  # type: ignore[attr-defined]
        try:
            return numba.njit(**options)(function)
        finally:
            config.CACHE_DIR = usual  # type: ignore[attr-defined]

    return compiled


@cache
def cache_folder() -> Path:
    """One for each kind of processor, since nodes of two kinds would overwrite each other's index.

    Numba misses edits to a callee in another file, so the name also follows the one such file.
    """
    features = ""
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    kind = hashlib.sha256(features.encode() + (HERE / "simulation/stream.py").read_bytes())
    name = f"numba-{binding.get_host_cpu_name()}-{kind.hexdigest()[:8]}"
    for place in _places():
        with suppress(OSError):
            (place / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / name).close()
            return place / name
    return Path(tempfile.mkdtemp(prefix="metapop-"))


def _places() -> Iterator[Path]:
    if given := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(given)
    yield HERE / "__pycache__"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "metapop"
    if Path(".snakemake").is_dir():
        yield Path(".snakemake/metapop").absolute()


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
