"""Numba's dispatcher, with a cache that mends itself and loads without starting the compiler."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

import numba
from numba.core import caching, event, sigutils
from numba.core.runtime.nrt import rtsys

from sysrel.base import progress

_FunctionCache: Any = caching.FunctionCache  # it has no type hints


def cached_dispatcher(function: Callable[..., Any], stamps: Hashable) -> Any:
    """Return `function` under `numba.njit`. Its cache is stale once `stamps` differ."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written to, so compile in every run
        dispatcher._cache = _MendingCache(function, stamps)  # where `cache=True` puts Numba's own
    return dispatcher


class _MendingCache(_FunctionCache):  # type: ignore[misc]
    """Numba's cache, in which a damaged file is a miss, and is then written afresh."""

    def __init__(self, function: Callable[..., Any], stamps: Hashable) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = (self._cache_file._source_stamp, stamps)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would import all that it can compile, and `scipy.linalg`. Compiled code needs
        # only the runtime, unless it hashes text, which no kernel does.
        rtsys.initialize(target_context)
        with suppress(Exception):  # unpickling raises nearly any kind
            compiled = self._load_overload(sig, target_context)
            # A new index numbers the data files anew, and is saved before they are.
            if compiled and compiled.signature.args == sigutils.normalize_signature(sig)[0]:
                return compiled
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # saving reads the index first
            with suppress(OSError):  # a full disk costs only the cache
                self.flush()
                super().save_overload(sig, data)


class _CompileNotice(event.Listener):
    """Says once that the wait is for the compiler. A load from the cache raises no event."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("sysrel."):
            self.said = True
            progress.note("Compiling for this machine; later runs skip this step.")

    def on_end(self, ended: Any) -> None:
        """Nothing is said when compilation ends."""


event.register("numba:compile", _CompileNotice())
