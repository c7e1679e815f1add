"""Importance weights: their diagnostics, and summaries of a sample under them."""

import math

import numpy as np

from sysrel.base.arrays import Floats, Row, log_sum, rows_of
from sysrel.base.level import USUAL, Level

PARETO_LIMIT = 0.7
"""Above this Pareto shape k, importance sampling is unreliable (Vehtari et al., 2024)."""

_LONGEST_TAIL = 5000
_HARMLESS = 0.25  # Monte Carlo errors by which one point, a deviation out, may move a mean


class Weights:
    """Running statistics of any number of importance weights, in bounded memory.

    >>> weights = Weights(np.log([1.0, 1.0, 2.0]))
    >>> weights.count, round(weights.ess, 3), round(math.exp(weights.log_mean), 3)
    (3, 2.667, 1.333)
    """

    def __init__(self, *batches: Floats) -> None:
        self.count = 0
        self.log_total = self._log_squares = -math.inf
        self._largest = np.empty(0)
        for log_weights in batches:
            self.add(log_weights)

    def add(self, log_weights: Floats) -> None:
        """Accumulate a batch of log weights."""
        flat = log_weights.reshape(-1)
        self.count += len(flat)
        self.log_total = float(np.logaddexp(self.log_total, log_sum(flat)))
        with np.errstate(over="ignore"):  # a log weight near the lowest double is a weight of 0
            self._log_squares = float(np.logaddexp(self._log_squares, log_sum(2 * flat)))
        self._largest = np.sort(np.r_[self._largest, flat])[-_LONGEST_TAIL:]

    @property
    def log_mean(self) -> float:
        """The log of the mean weight, which estimates the log evidence."""
        return self.log_total - math.log(self.count)

    @property
    def ess(self) -> float:
        """Kish's effective sample size, (Σ w)² / Σ w²."""
        if self.log_total == -math.inf:
            return 0.0
        return math.exp(2 * self.log_total - self._log_squares)

    @property
    def pareto_shape(self) -> float:
        """The shape of a generalized Pareto distribution fitted to the largest weights."""
        length = int(min(self.count / 5, 3 * math.sqrt(self.count)))
        tail = np.exp(self._largest[-length - 1 :] - self._largest[-1])
        return _pareto_shape(tail[1:] - tail[0])

    def are_reliable(self, ess: float) -> bool:
        """Whether weights larger than those seen so far are too rare to spoil `ess` draws.

        Even a heavy tail is harmless while no one weight could move an estimate by its error.
        """
        if self.log_total == -math.inf:
            return False
        largest_share = math.exp(self._largest[-1] - self.log_total)
        return largest_share < _HARMLESS / math.sqrt(ess) or self.pareto_shape <= PARETO_LIMIT


def _pareto_shape(excess: Floats) -> float:
    """Estimate the shape from sorted excesses, by the method of Zhang and Stephens (2009)."""
    size = len(excess)
    quartile = excess[size // 4]
    if not quartile > 1e-300:  # ties: all of the tail, or all but a few that dwarf it
        return math.inf if excess[-1] > 0 else -math.inf
    grid = 30 + math.isqrt(size)
    thetas = 1 / excess[-1] + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-thetas[:, None] * excess).mean(axis=1)
    profile = size * (np.log(-thetas / shapes) - shapes - 1)
    theta = np.exp(profile - log_sum(profile)) @ thetas
    return float(np.log1p(-theta * excess).mean())


def weighted_summaries(points: Floats, weights: Floats, level: Level = USUAL) -> list[Row]:
    """Return the mean, sd, median and interval under each row of `weights`.

    >>> weighted_summaries(np.array([3.0, 1.0, 2.0]), np.array([[1.0, 1.0, 2.0]]))
    [{'mean': 2.0, 'sd': 0.7071067811865476, 'lower': 1.0, 'median': 2.0, 'upper': 3.0}]
    """
    order = np.argsort(points)
    points, weights = points[order], weights[:, order]
    cumulative = np.cumsum(weights, axis=1)
    total, centre = cumulative[:, -1], points[len(points) // 2]
    with np.errstate(over="ignore", invalid="ignore"):
        first, second = (weights @ (points - centre) ** power / total for power in (1, 2))
        columns = {"mean": centre + first, "sd": np.sqrt(np.maximum(second - first**2, 0.0))}
    for name, share in (("lower", level.tails[0]), ("median", 0.5), ("upper", level.tails[1])):
        columns[name] = points[(cumulative < share * total[:, None]).sum(axis=1)]
    return rows_of(columns)


def summary(points: Floats, level: Level = USUAL) -> Row:
    """Return the same summary of equally weighted points."""
    return weighted_summaries(points, np.ones((1, len(points))), level)[0]
