"""The survival curve that records show by themselves, with no model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.model.lives import Lives, Status

_Spans = tuple[Ints, Ints, Floats]
"""For rows: how many times lie before each span, how many before its end, and their counts."""

_TOLERANCE = 1e-8
_MOST_SWEEPS = 20_000
_MOST_WORK = 2e8  # rows times sweeps


@dataclass(frozen=True, eq=False)
class Estimate:
    """A curve that starts at 1 and steps down to each of `survival` at each of `time`."""

    name: str
    """`Kaplan-Meier`; `Lynden-Bell` for right-truncated failures alone; or else `Turnbull`."""
    time: Floats
    survival: Floats
    at_risk: Floats
    """The units under observation just before each time; with intervals, their expected number."""
    converged: bool = True
    start: float = 0.0
    end: float = np.inf
    """The curve is of the units that fail between `start` and `end`, as no others can be seen."""

    def at(self, times: Floats) -> Floats:
        """Return the curve at any times."""
        return np.asarray(np.r_[1.0, self.survival][np.searchsorted(self.time, times, "right")])

    def on_scale(self, survival: Floats, model: Callable[[Floats], Floats]) -> Floats:
        """Turn values of this curve into those of new units, by the `model` of their survival."""
        first = model(np.array([self.start]))[0] if self.start else 1.0
        last = model(np.array([self.end]))[0] if self.end < np.inf else 0.0
        return np.asarray(last + survival * (first - last))


def estimate_survival(lives: Lives) -> Estimate:
    """Return the estimate of Kaplan and Meier (1958), or with intervals that of Turnbull (1976).

    With late entry, it is the survival of those that reached the earliest entry. If every failure
    is right-truncated, it is of those that fail by the latest such age (Lynden-Bell, 1971).

    >>> estimate_survival(Lives.of([1, 2, 3, 4], [0, 1, 0, 1])).survival
    array([0.75 , 0.375])
    """
    start, end = float(lives.entry.min(initial=np.inf)), np.inf
    if lives.is_truncated.any() and (lives.status[~lives.is_truncated] == Status.RUNNING).all():
        lives = lives.take(lives.is_truncated)
        start, end = float(lives.entry.min()), float(lives.truncated_at.max())
        if not lives.entry.any() and (lives.status == Status.FAILED).all():
            return replace(_lynden_bell(lives), end=end)
    return replace(_estimate(lives, end), start=start, end=end)


def _lynden_bell(lives: Lives) -> Estimate:
    """Return the product-limit estimate with time run backwards, when truncation is late entry."""
    time, which = np.unique(lives.time, return_inverse=True)
    failures, count = np.bincount(which, lives.count), lives.count.astype(float)
    unseen = _tally(np.searchsorted(time, lives.truncated_at, "right"), count, len(time))
    at_risk = np.cumsum(failures - unseen)
    failed_before = np.cumprod(1 - (failures / at_risk)[::-1])[::-1]
    return Estimate("Lynden-Bell", time, 1 - np.r_[failed_before[1:], 1.0], at_risk)


def _estimate(lives: Lives, end: float) -> Estimate:
    time = _support(lives)
    size, count = len(time), lives.count.astype(float)
    # Each row's span, as counts of the times that it is known to have passed.
    entered = np.where(lives.entry > 0, np.searchsorted(time, lives.entry, "right"), 0)
    left = np.searchsorted(time, lives.time, "right")
    is_exact, is_vague = lives.status == Status.FAILED, lives.status == Status.FAILED_BY
    failures = _tally(left[is_exact] - 1, count[is_exact], size)
    is_running = lives.status == Status.RUNNING
    joined = _tally(entered, count, size) - _tally(left[is_running], count[is_running], size)
    if not (is_vague.any() or lives.is_truncated.any()):
        return Estimate("Kaplan-Meier", time, *_product_limit(failures, joined))
    since = lives.since[is_vague]
    starts = np.where(since > 0, np.searchsorted(time, since, "right"), 0)
    spans, which = np.unique(starts * (size + 1) + left[is_vague], return_inverse=True)
    first, past = np.divmod(spans, size + 1)
    cut = lives.is_truncated
    windows = entered[cut], np.searchsorted(time, lives.truncated_at[cut], "right"), count[cut]
    intervals = first, past, _tally(which, count[is_vague], len(spans))
    return _turnbull(time, failures, joined, intervals, windows, is_closed=end < np.inf)


def _tally(index: Ints, weights: Floats, size: int) -> Floats:
    return np.bincount(index, weights, minlength=size + 1)[:size].astype(float)


def _product_limit(failures: Floats, joined: Floats) -> tuple[Floats, Floats]:
    at_risk = np.cumsum(joined - failures) + failures
    hazard = np.divide(failures, at_risk, out=np.zeros(len(failures)), where=at_risk > 0)
    return np.cumprod(1 - np.clip(hazard, 0, 1)), at_risk


def _support(lives: Lives) -> Floats:
    """Return the exact failure times, and the right ends of the innermost intervals.

    An entry acts as a right end: mass just before it is not held against the late unit.
    """
    exact = lives.time[lives.status == Status.FAILED]
    is_vague = lives.status == Status.FAILED_BY
    if not is_vague.any():
        return np.unique(exact)
    since, running = lives.since[is_vague], lives.time[lives.status == Status.RUNNING]
    cuts = lives.truncated_at[lives.is_truncated]
    lefts = np.sort(np.r_[np.where(since > 0, since, -1.0), running, cuts])
    rights = np.unique(np.r_[lives.time[is_vague], exact, lives.entry[lives.entry > 0]])
    follows_left = np.diff(np.searchsorted(lefts, rights), prepend=0) > 0
    return np.union1d(rights[follows_left], exact)


def _turnbull(
    time: Floats, exact: Floats, joined: Floats, intervals: _Spans, windows: _Spans, is_closed: bool
) -> Estimate:
    """Share out each interval's failures by the current curve, and repeat until it settles.

    A failure that is seen only within a window also stands for unseen units that outlived it.
    """
    size, rows = len(time), len(intervals[2]) + len(windows[2])
    survival = np.linspace(1, 0, size + 2 - is_closed)[1 : size + 1]

    def pull(first: Ints, past: Ints, count: Floats) -> Floats:
        probability = curve[first] - curve[past]
        return np.asarray(count / np.where(probability > 1e-100, probability, np.inf))

    def spread(spans: _Spans, weights: Floats) -> Floats:
        return _tally(spans[0], weights, size) - _tally(spans[1], weights, size)

    for _ in range(min(_MOST_SWEEPS, int(_MOST_WORK / (size + rows)) + 1)):
        curve = np.r_[1.0, survival]
        shared = -np.diff(curve) * np.cumsum(spread(intervals, pull(*intervals)))
        unseen = spread(windows, pull(*windows) * curve[windows[1]]) if len(windows[2]) else 0.0
        survival, at_risk = _product_limit(exact + np.maximum(shared, 0), joined + unseen)
        if np.abs(survival - curve[1:]).max() < _TOLERANCE:
            return Estimate("Turnbull", time, survival, at_risk)
    return Estimate("Turnbull", time, survival, at_risk, converged=False)
