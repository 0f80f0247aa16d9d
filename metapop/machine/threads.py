"""Sharing one calculation among threads. The kernels release the interpreter's lock."""

import heapq
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from graphlib import TopologicalSorter
from typing import Any, TypeVar

A = TypeVar("A")
B = TypeVar("B")

_count: ContextVar[int] = ContextVar("threads", default=1)
# The limit on linear algebra is the whole process's, so the last of all callers lifts it.
_callers, _limit, _lock = set[object](), ExitStack(), threading.Lock()


@contextmanager
def using(threads: int) -> Iterator[None]:
    """Linear algebra then keeps to one thread in each of ours."""
    token, caller = _count.set(int(threads)), object()
    with _lock:
        if not _callers:
            _limit.enter_context(of_blas(1))
        _callers.add(caller)
    try:
        yield
    finally:
        _count.reset(token)
        with _lock:
            _callers.remove(caller)
            if not _callers:
                _limit.close()


def count() -> int:
    return _count.get()


def shares() -> int:
    """Into how many parts to cut work of uneven cost, so that no thread is long idle."""
    return 1 if count() == 1 else 32 * count()


def spread(function: Callable[[A], B], items: Iterable[A], long: bool = False) -> Iterator[B]:
    """`map`, which works a little ahead on the threads in use.

    Items are drawn, and results come, in order and on the caller's thread. Whatever decides a
    number, such as a seed or the check of a budget, belongs there and not in `function`.
    A `long` function never runs on the main thread, which must be free to hear Ctrl-C.
    """
    if count() == 1 and not (long and threading.current_thread() is threading.main_thread()):
        yield from map(function, items)
        return
    pool, ahead = ThreadPoolExecutor(count()), deque[Future[B]]()
    try:
        for item in items:
            ahead.append(pool.submit(function, item))
            if len(ahead) > 4 * count():
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def fold(function: Callable[[int, list[B]], B], children: dict[int, list[int]]) -> B:
    """function(node, the results of its children) for the root of a tree, whose numbers rise
    towards it. Low numbers go first, so that few results wait in memory."""
    results: dict[int, B] = {}

    def order(node: int) -> tuple[int, list[B]]:
        return node, [results.pop(child) for child in children[node]]

    if count() == 1 or len(children) == 1:
        for node in sorted(children):
            results[node] = function(*order(node))
        return results[max(children)]
    sorter, ready, running = TopologicalSorter(children), list[int](), dict[Future[B], int]()
    sorter.prepare()
    with ThreadPoolExecutor(count()) as pool:
        while sorter:
            for node in sorter.get_ready():
                heapq.heappush(ready, node)
            if len(ready) == 1 and not running:  # all else waits for it
                node = ready.pop()
                with of_blas(count()):
                    results[node] = function(*order(node))
                sorter.done(node)
            while ready and len(running) < count():
                node = heapq.heappop(ready)
                running[pool.submit(function, *order(node))] = node
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                results[running[future]] = future.result()
                sorter.done(running.pop(future))
    return results[max(children)]


def of_blas(threads: int) -> AbstractContextManager[Any]:
    """The threads of linear algebra, which are set for the whole process."""
    return _libraries().limit(limits=threads, user_api="blas")


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 (it loads a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
