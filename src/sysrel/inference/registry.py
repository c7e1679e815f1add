"""Finding a `--method` by name: each is one file in `methods`."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from sysrel.base.arrays import Floats
from sysrel.base.errors import InputError, unknown
from sysrel.inference import methods
from sysrel.inference.job import Job
from sysrel.inference.posterior import Posterior
from sysrel.model.features import Feature
from sysrel.model.model import Model

DEFAULT_METHOD = "default"


@dataclass(frozen=True)
class Method:
    """What a method's file declares: `run`, `SUPPORTS`, and the rest if it likes."""

    name: str
    run: Callable[[Job], Posterior]
    supports: Feature
    defaults: Mapping[str, Any]
    """Its `OPTIONS`."""
    uses_priors: bool
    """`USES_PRIORS`: False for a maximum of the likelihood."""
    mean_survival: Callable[[Model, Floats], Floats | None] | None
    """A better posterior mean of the survival than the draws give."""

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the defaults with the given options checked and laid over them."""
        for name, value in given.items():
            if name not in self.defaults:
                raise unknown(f"option of method {self.name}", name, self.defaults)
            default = self.defaults[name]
            allowed = (int, float) if isinstance(default, float) else (type(default),)
            if default is not None and type(value) not in allowed:
                raise InputError(f"option {name} is {value!r}; give a value such as {default!r}")
        return {**self.defaults, **given}


def method_names() -> list[str]:
    """Return the names that `--method` takes."""
    return list(_names_in(*methods.__path__))


@cache
def _names_in(*folders: str) -> tuple[str, ...]:
    return tuple(module.name for module in pkgutil.iter_modules(folders))


def method_named(name: str) -> Method:
    """Return the method of that name."""
    if name not in method_names():
        raise unknown("method", name, method_names())
    module = importlib.import_module(f"{methods.__name__}.{name}")
    return Method(
        name,
        module.run,
        module.SUPPORTS,
        getattr(module, "OPTIONS", {}),
        getattr(module, "USES_PRIORS", True),
        getattr(module, "mean_survival", None),
    )
