"""Threads for array work inside one job. Results never depend on how many there are."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from sysrel.base import progress

Item = TypeVar("Item")
Result = TypeVar("Result")

_worker = threading.local()


def thread_count() -> int:
    """Return `NUMBA_NUM_THREADS` if it is set, and otherwise the cores this process may use."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _mark_worker() -> None:
    _worker.busy = True


def thread_map(
    work: Callable[[Item], Result], items: Sequence[Item], worthwhile: bool = True, label: str = ""
) -> list[Result]:
    """Apply `work` to each item, in order. Cut the items without regard to the thread count.

    Work that is `worthwhile` reports its progress under `label`, if it has one.
    """
    threads = min(thread_count(), len(items)) if worthwhile and len(items) > 1 else 1
    gather = partial(progress.gathered, label, len(items)) if label and worthwhile else list
    if threads < 2 or getattr(_worker, "busy", False):
        return gather(map(work, items))
    pool = ThreadPoolExecutor(threads, initializer=_mark_worker)
    try:
        return gather(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep `thread_map` to this thread, for work whose result would depend on its order."""
    was_busy, _worker.busy = getattr(_worker, "busy", False), True
    try:
        yield
    finally:
        _worker.busy = was_busy


def slices(length: int, size: int) -> list[slice]:
    """Cut `range(length)` into consecutive slices of at most `size`."""
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]
