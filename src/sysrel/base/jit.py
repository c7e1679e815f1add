"""The one way that hot loops are compiled."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, sigutils

from sysrel.base import progress

Function = TypeVar("Function", bound=Callable[..., Any])
_FunctionCache: Any = caching.FunctionCache  # it has no type hints


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cached on disk and free of the interpreter lock.

    The cache follows the kernel's own file only; one that calls into others needs `kernel_using`.
    A running kernel does not see Ctrl-C: keep each call to about a second.
    """
    return kernel_using()(function)


def kernel_using(*modules: str) -> Callable[[Function], Function]:
    """Return `kernel` for a function that uses kernels, intrinsics or constants of `modules`.

    Name every module that is reached, directly or not. A change to any makes the cache stale.
    """

    def decorate(function: Function) -> Function:
        dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
        stamps = tuple(map(_source_stamp, modules))
        with suppress(RuntimeError):  # no folder can be written to, so compile in every run
            dispatcher._cache = _MendingCache(function, stamps)  # as `cache=True` would
        return cast(Function, dispatcher)

    return decorate


@cache
def _source_stamp(module: str) -> int:
    spec: Any = find_spec(module)
    if spec is None:
        raise ModuleNotFoundError(module)
    return zlib.crc32(spec.loader.get_data(spec.origin))


class _MendingCache(_FunctionCache):  # type: ignore[misc]
    """Numba's cache, in which a damaged file is a miss, and is then written afresh."""

    def __init__(self, function: Callable[..., Any], stamps: tuple[int, ...]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = (self._cache_file._source_stamp, stamps)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling raises nearly any kind
            compiled = super().load_overload(sig, target_context)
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
