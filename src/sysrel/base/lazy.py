"""Libraries that are slow to load, and that many jobs never call."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["special"]


class _LazyModule:
    """Imports the module when an attribute is first read. Threads may race to do so."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # doctest and pickle probe for such names
            raise AttributeError(attribute)
        value = getattr(import_module(self._name), attribute)
        setattr(self, attribute, value)
        return value


if TYPE_CHECKING:
    from scipy import special
else:
    special = _LazyModule("scipy.special")
