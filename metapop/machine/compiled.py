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
from llvmlite import binding, ir
from numba.core import config, event, types
from numba.extending import intrinsic

from metapop.machine import budget

HERE = Path(__file__).parent
# Numba's cache misses an edit to a callee in another file. These hold every such callee.
SHARED = (
    *("compiled.py", "stream.py", "draws.py"),
    *("../model/kernels.py", "../model/rate_law.py", "../solvers/yearly/year.py"),
    *("../solvers/yearly/tables.py", "../solvers/yearly/weather.py"),
)
# For what only other kernels call. A wrapper for Python would take longer to compile than it does.
INNER = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
INLINED = INNER | {"forceinline": True}


def njit(**options: Any) -> Callable[[Any], Any]:
    def compiled(function: Any) -> Any:
        # The setting is global, and read only now. A user's own kernels keep theirs.
        usual, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())  # type: ignore[attr-defined]
        try:
            return numba.njit(**options)(function)
        finally:
            config.CACHE_DIR = usual  # type: ignore[attr-defined]

    return compiled


def _prefetch(_: Any, address: Any) -> Any:
    """Ask for the cache line at an address, without waiting for it."""

    def emit(_: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, whole = builder.inttoptr(arguments[0], ir.IntType(8).as_pointer()), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, whole, whole, whole])
        call = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(call, [pointer, whole(0), whole(3), whole(1)])

    return types.void(types.uintp), emit


def _ones(_: Any, word: Any) -> Any:
    """How many of its 64 bits are set."""
    return types.int64(types.uint64), lambda _, builder, signature, words: builder.ctpop(words[0])


def _compare_bytes(_: Any, words: Any, bound: Any) -> Any:
    """Two masks of the 32 bytes in four words: those below the bound, and those equal to it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def vector(values: list[Any]) -> Any:
            whole = ir.Constant(ir.VectorType(values[0].type, len(values)), None)
            for k, value in enumerate(values):
                whole = builder.insert_element(whole, value, ir.IntType(32)(k))
            return whole

        data = vector([builder.extract_value(arguments[0], k) for k in range(4)])
        data = builder.bitcast(data, ir.VectorType(ir.IntType(8), 32))
        bounds = vector([builder.trunc(arguments[1], ir.IntType(8))] * 32)
        masks = (builder.icmp_unsigned(test, data, bounds) for test in ("<", "=="))
        low, equal = (
            builder.zext(builder.bitcast(m, ir.IntType(32)), ir.IntType(64)) for m in masks
        )
        return context.make_tuple(builder, signature.return_type, [low, equal])

    return types.UniTuple(types.uint64, 2)(types.UniTuple(types.uint64, 4), types.int64), emit


prefetch: Any = intrinsic(_prefetch)
ones: Any = intrinsic(_ones)
compare_bytes: Any = intrinsic(_compare_bytes)


@cache
def cache_folder() -> Path:
    """One for each kind of processor, since nodes of two kinds would overwrite each other's index,
    and for each state of the SHARED files."""
    features = ""
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    kind = hashlib.sha256(features.encode() + b"".join((HERE / f).read_bytes() for f in SHARED))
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
        self.depth += 1
        if self.depth == 1:
            self.began = time.monotonic()

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if not self.depth:
            budget.excused += time.monotonic() - self.began


event.register("numba:compiler_lock", _Stopwatch())
