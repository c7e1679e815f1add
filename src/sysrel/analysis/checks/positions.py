"""Plotting positions: the fraction failed at each failure, as the records alone show it.

| Records | Position |
|---|---|
| exact and right-censored | the median rank (i - 0.3) / (n + 0.4) of Johnson's adjusted rank i |
| with late entry | halfway up each step of Nelson's cumulative hazard |
| with intervals | Turnbull's estimate, at the upper end of each interval that has mass |
| right-truncated | halfway up each step of the estimate of Lynden-Bell |
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sysrel.analysis.checks.empirical import estimate_survival
from sysrel.base.arrays import Floats
from sysrel.base.lazy import special
from sysrel.model.lives import Lives, Status

_NO_MASS = 1e-6  # of a unit


@dataclass(frozen=True, eq=False)
class Positions:
    """The points of a probability plot, and how they were found."""

    name: str
    time: Floats
    failure: Floats


def plotting_positions(lives: Lives, survival: Callable[[Floats], Floats]) -> Positions:
    """Return the points. The model's `survival` fills in the ages at which nothing could be seen.

    >>> plotting_positions(Lives.of([1, 2, 3], [0, 1, 0]), np.ones_like).failure.round(3)
    array([0.206, 0.647])
    """
    estimate = estimate_survival(lives)
    time, before = estimate.time, np.r_[1.0, estimate.survival][:-1]
    if (lives.status == Status.FAILED_BY).any() or lives.is_truncated.any():
        is_exact = np.isin(time, lives.time[lives.status == Status.FAILED])
        alive = np.where(is_exact, (before + estimate.survival) / 2, estimate.survival)
        alive[(before - estimate.survival) * lives.count.sum() < _NO_MASS] = np.nan
        name, failure = estimate.name, 1 - estimate.on_scale(alive, survival)
    else:
        is_failed, at_risk = lives.status == Status.FAILED, estimate.at_risk
        failures = np.bincount(np.searchsorted(time, lives.time[is_failed]), lives.count[is_failed])
        if lives.entry.any():
            steps = special.digamma(at_risk + 1) - special.digamma(at_risk + 1 - failures)
            hazard = np.cumsum(steps) - steps / 2 + _unseen_hazard(lives, time, survival)
            name, failure = "hazard ranks", -np.expm1(-hazard)
        else:
            name, failure = (
                "median ranks",
                _median_ranks(failures.astype(float), at_risk, lives.count.sum()),
            )
    is_shown = (time > 0) & (failure > 0) & (failure < 1 - 1e-9)
    return Positions(name, time[is_shown], failure[is_shown])


def _median_ranks(failures: Floats, at_risk: Floats, size: float) -> Floats:
    """Tied failures share the middle of their ranks. The median is Benard's approximation."""
    left = (size + 1) * np.r_[1.0, np.cumprod(1 - failures / (at_risk + 1))][:-1]
    rank = size + 1 - left + left / (at_risk + 1) * (failures + 1) / 2
    return np.asarray((rank - 0.3) / (size + 0.4))


def _unseen_hazard(lives: Lives, time: Floats, survival: Callable[[Floats], Floats]) -> Floats:
    """Return the model's hazard before each time, over the ages at which no unit was at risk."""
    order = np.argsort(lives.entry)
    entry, reached = lives.entry[order], np.r_[0.0, np.maximum.accumulate(lives.time[order])[:-1]]
    start, end = reached[entry > reached], entry[entry > reached]
    if not len(start):
        return np.zeros(len(time))
    with np.errstate(all="ignore"):
        gained = np.log(np.where(start > 0, survival(start), 1.0) / survival(end))
    return np.asarray(np.r_[0.0, np.cumsum(gained)][np.searchsorted(end, time, "right")])


def lives_of_mode(lives: Lives, mode: str) -> Lives:
    """Return the lives as if only this mode could end them: the other failures censor it.

    Such a failure in an interval counts half at each end of it, as in a life table.
    """
    is_other = lives.rows_where(lambda evidence: mode not in evidence.causes)
    is_halved = is_other & (lives.status == Status.FAILED_BY)
    censored = replace(
        lives,
        status=np.where(is_other, Status.RUNNING, lives.status),
        since=np.where(is_other, 0.0, lives.since),
    )
    if not is_halved.any():
        return censored
    # Every count is doubled, which leaves the estimate as it is.
    early = replace(censored.take(is_halved), time=lives.since[is_halved])
    return replace(censored, count=lives.count * (2 - is_halved)).beside(early)
