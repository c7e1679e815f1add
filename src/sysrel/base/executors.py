"""Independent pieces of work, run here or on any `concurrent.futures.Executor`."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from sysrel.base import progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def distribute(
    work: Callable[[Item], Result], items: Sequence[Item], executor: Executor | None, label: str
) -> list[Result]:
    """Apply `work` to each item and return the results in order; with no executor, run here.

    `work` is a module-level function, and an item carries all that it needs, its seed too:
    a worker may be on another machine, and may run an item twice.
    """
    futures = [executor.submit(work, item) for item in items] if executor else []
    pending = (future.result() for future in futures) if executor else map(work, items)
    try:
        return progress.gathered(label, len(items), pending)
    finally:
        for future in futures:
            if not future.done():
                future.cancel()
