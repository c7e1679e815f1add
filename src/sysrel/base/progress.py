"""How long work tells of its progress without knowing who is watching."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Result = TypeVar("Result")
Advance = Callable[[float], None]
"""Takes the fraction done so far, from 0 to 1."""


class Watcher:
    """Receives progress. This one shows no bars and sends notes to the `sysrel` logger."""

    @contextmanager
    def task(self, label: str, is_even: bool = True) -> Iterator[Advance]:
        """Follow one piece of work."""
        yield lambda fraction: None

    def note(self, message: str) -> None:
        """Pass on a remark that is not part of any result."""
        logging.getLogger("sysrel").info(message)

    def warn(self, message: str) -> None:
        """Pass on a doubt about how an input was read."""
        logging.getLogger("sysrel").warning(message)


_QUIET = Watcher()
_watcher: ContextVar[Watcher] = ContextVar("watcher", default=_QUIET)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Send the progress of the block to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def task(label: str, is_even: bool = True) -> Iterator[Advance]:
    """Announce long work; call what this yields with the fraction done.

    Work is not even if its steps may differ many times over in cost. Its time left is not guessed.
    """
    with _watcher.get().task(label, is_even) as advance:
        yield advance


def gathered(label: str, count: int, pending: Iterable[Result]) -> list[Result]:
    """Return the `count` results of `pending`, as one task that advances with each."""
    results = []
    with task(label) as advance:
        for result in pending:
            results.append(result)
            advance(len(results) / count)
    return results


def note(message: str) -> None:
    """Tell the watcher something that is not part of any result."""
    _watcher.get().note(message)


def warn(message: str) -> None:
    """Tell the watcher of a doubt about how an input was read. Python shows it by default."""
    _watcher.get().warn(message)
