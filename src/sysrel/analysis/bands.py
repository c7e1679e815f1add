"""Central intervals of draws, bands around curves, and round times to show them at."""

import math
from typing import TypedDict

import numpy as np

from sysrel.base.arrays import Floats, Row, rows_of
from sysrel.base.level import USUAL

LEVEL = USUAL.central


class Interval(TypedDict):
    """The median of a quantity and its central interval. None is where the records do not reach."""

    median: float | None
    lower: float | None
    upper: float | None


def round_times(horizon: float) -> Floats:
    """Return up to ten equal, round steps that reach `horizon`."""
    power = math.floor(math.log10(horizon / 10))
    digit = next(digit for digit in (1, 2, 5, 10) if digit * 10.0**power * 10 >= horizon * 0.999)
    steps = math.ceil(0.999 * horizon / (digit * 10.0**power))
    return np.array([float(f"{digit * step}e{power}") for step in range(1, steps + 1)])


def central(draws: Floats, level: float = LEVEL) -> Floats:
    """Return the lower end, median and upper end along the last axis. Infinities do no harm."""
    ordered = np.sort(draws, axis=-1)
    shares = np.array([1 - level, 1, 1 + level]).round(12) / 2
    return np.moveaxis(ordered[..., np.round(shares * (ordered.shape[-1] - 1)).astype(int)], -1, 0)


def interval(draws: Floats, level: float = LEVEL) -> Interval:
    """Return the median and the central interval of draws."""
    lower, median, upper = central(draws, level).tolist()
    return {"median": median, "lower": lower, "upper": upper}


def band(times: Floats, draws: Floats, level: float = LEVEL) -> list[Row]:
    """Summarise curves given as one row a time and one column a draw."""
    lower, median, upper = central(draws, level)
    mean = draws.mean(axis=1)
    return rows_of({"time": times, "mean": mean, "median": median, "lower": lower, "upper": upper})
