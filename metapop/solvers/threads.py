"""Sharing one calculation among threads. The kernels release the interpreter's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

A, B = TypeVar("A"), TypeVar("B")

_count: ContextVar[int] = ContextVar("threads", default=1)


@contextmanager
def using(threads: int) -> Iterator[None]:
    token = _count.set(threads)
    try:
        yield
    finally:
        _count.reset(token)


def count() -> int:
    return _count.get()


def shares() -> int:
    """Into how many parts to cut work of uneven cost, so that no thread is long idle."""
    return 1 if count() == 1 else 32 * count()


def spread(function: Callable[[A], B], items: Iterable[A]) -> Iterator[B]:
    """`map`, which works a little ahead on the threads in use.

    Items are drawn, and results come, in order and on the caller's thread. Whatever decides a
    number, such as a seed or the check of a budget, belongs there and not in `function`.
    """
    if count() == 1:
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
