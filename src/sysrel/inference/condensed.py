"""Sampling on few weighted records, for as long as all of them are seen to agree."""

import math
from collections.abc import Sequence

import numpy as np

from sysrel.base.arrays import Floats, Values, draw_count, select
from sysrel.inference.fused import MANY_ROWS, FusedLikelihood
from sysrel.systems.likelihood import Likelihood

_TOLERANCE = 0.005  # in the log-likelihood of all the records
_LEVELS = 3
_PROBES = 16


class TooCoarseError(Exception):
    """A condensed likelihood's errors among `points` are up to `error` apart: take `finer`."""

    def __init__(self, error: float, finer: FusedLikelihood, points: Floats) -> None:
        self.error, self.finer, self.points = error, finer, points


def condensed(exact: FusedLikelihood, level: int) -> FusedLikelihood:
    """Return the likelihood at a level of condensing, or as it is if that gains nothing."""
    fewer = exact.likelihood.condensed(level) if level < _LEVELS else exact.likelihood
    return exact if fewer is exact.likelihood else CondensedLikelihood(fewer, exact, level)


class CondensedLikelihood(FusedLikelihood):
    """Stands in for `exact`."""

    def __init__(self, fewer: Likelihood, exact: FusedLikelihood, level: int) -> None:
        super().__init__(fewer, exact.names, exact.rest)
        self._exact, self._level = exact, level

    @np.errstate(all="ignore")
    def check(self, draws: Values, points: Floats) -> None:
        """Compare the two at some of the draws, and at some parameters' extremes among them."""
        ends: Sequence[int] = [
            int(f(one)) for one in draws.values() for f in (np.argmax, np.argmin)
        ]
        even = np.linspace(0, draw_count(draws) - 1, _PROBES).astype(int)
        probes = select(draws, np.r_[even, ends[:: math.ceil(len(ends) / _PROBES) | 1]])
        is_large = len(self._exact.likelihood.lives) >= MANY_ROWS
        exact = self._exact(probes) if is_large else self._exact.plain(probes)
        if not np.abs(gaps := self(probes) - exact).max() < _TOLERANCE:
            raise TooCoarseError(
                float(np.ptp(gaps)), condensed(self._exact, self._level + 1), points
            )
