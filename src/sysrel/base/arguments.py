"""Checking the plain arguments that many functions take: counts, seeds and times."""

import os
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sysrel.base.arrays import Floats
from sysrel.base.errors import InputError

Seed: TypeAlias = "int | np.random.Generator | None"  # quoted, as `np.random` is slow to load


def is_number(value: Any) -> bool:
    """Tell a real number from anything else, True and False included."""
    return isinstance(value, Real) and not isinstance(value, bool)


def whole_number(value: Any, name: str, least: int, most: int | None = None) -> int:
    """Return an argument that must be a whole number, such as `ess`."""
    is_whole = hasattr(value, "__index__") or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or value < least:
        raise InputError(f"{value!r} is not a whole number of {least} or more", name)
    if most is not None and value > most:
        raise InputError(f"{value!r} is too large; give at most {most:,}", name)
    return int(value)


def as_seed(seed: int | None) -> int:
    """Return the seed, or a fresh one that the result can name."""
    if seed is None:
        return int.from_bytes(os.urandom(4)) >> 1
    return whole_number(seed, "seed", 0, 2**63 - 1)


def as_times(times: ArrayLike) -> Floats:
    """Return one or more ages as a flat array, refusing any that no system can have."""
    try:
        ages = np.asarray(times, dtype=float).reshape(-1)
    except (TypeError, ValueError):
        ages = np.array([np.nan])
    if not (np.isfinite(ages) & (ages >= 0)).all():
        raise InputError("times must be numbers, 0 or more, such as 1000,8760")
    if not len(ages):
        raise InputError("give at least one age, such as 1000", "times")
    return ages
