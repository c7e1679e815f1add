"""Testing a survival curve against records, whatever their censoring.

Cut age into a few bands, and let the hazard in each be the curve's times a free ratio. If the
curve is right, twice the gain in log-likelihood is about chi-squared, with one degree of freedom
a band. A curve fitted to the same records gains less, so the test errs toward silence.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.base.lazy import special
from sysrel.model.lives import Lives, Status

_MOST_BANDS = 6
_FAILURES_A_BAND = 6
_MOST_SWEEPS = 200


@dataclass(frozen=True, eq=False)
class HazardTest:
    """The failures seen in each band of age, beside those that the curve expects."""

    edges: Floats
    """One more than there are bands."""
    observed: Floats
    """Failures known only to an interval are shared out among the bands."""
    expected: Floats
    """Given the time for which units were seen to be at risk."""
    p_value: float


def hazard_test(lives: Lives, cumulative_hazard: Callable[[Floats], Floats]) -> HazardTest:
    """Test the curve whose minus logarithm is `cumulative_hazard`."""
    edges = _band_edges(lives)
    levels = np.r_[0.0, cumulative_hazard(edges[1:])]

    def by_band(hazard: Floats) -> Floats:
        return np.asarray(np.clip(hazard - levels[:-1, None], 0, np.diff(levels)[:, None]))

    def accrued_before(times: Floats) -> Floats:
        return by_band(np.where(times > 0, cumulative_hazard(times), 0.0))

    count = lives.count.astype(float)
    is_exact, is_vague = lives.status == Status.FAILED, lives.status == Status.FAILED_BY
    by_end = by_band(cumulative_hazard(lives.time))
    by_since = accrued_before(lives.since[is_vague])
    within = by_end[:, is_vague] - by_since
    by_end[:, is_vague] = by_since
    if (is_late := lives.entry > 0).any():
        by_end[:, is_late] -= accrued_before(lives.entry[is_late])
    exposure = by_end @ count
    band = np.searchsorted(edges[1:-1], lives.time[is_exact])
    exact = np.bincount(band, count[is_exact], minlength=len(exposure)).astype(float)
    is_possible = within.sum(axis=0) > 0
    bands = _Bands(exact, exposure, within[:, is_possible], count[is_vague][is_possible])
    observed, expected, gain = bands.fit()
    return HazardTest(edges, observed, expected, float(special.chdtrc(len(exact), 2 * gain)))


def backward_test(lives: Lives, cumulative_hazard: Callable[[Floats], Floats]) -> HazardTest:
    """Test right-truncated failures. Back from the last age, they have the survival F(t)."""
    last = lives.truncated_at.max()

    def hazard(before_last: Floats) -> Floats:
        ages = np.r_[last, last - before_last]
        logs = np.log(np.maximum(-np.expm1(-cumulative_hazard(ages)), 1e-300))
        return np.asarray(logs[0] - logs[1:])

    is_interval = (lives.status == Status.FAILED_BY) & (lives.since > 0)
    is_left = (lives.status == Status.FAILED_BY) & ~is_interval
    backward = Lives.of(
        last - np.where(is_interval, lives.since, lives.time),
        np.where(is_left, Status.RUNNING, lives.status),
        since=last - lives.time,
        entry=last - lives.truncated_at,
        count=lives.count,
    )
    if not backward.time.any():
        return HazardTest(np.array([0.0, last]), np.zeros(1), np.zeros(1), 1.0)
    test = hazard_test(backward, hazard)
    return HazardTest(
        last - test.edges[::-1], test.observed[::-1], test.expected[::-1], test.p_value
    )


def _band_edges(lives: Lives) -> Floats:
    """Return edges with about as many failures between each pair."""
    failed = np.flatnonzero(lives.status != Status.RUNNING)
    last = lives.time.max()
    if not len(failed):
        return np.array([0.0, last])
    ages = np.where(lives.status == Status.FAILED, lives.time, (lives.since + lives.time) / 2)
    failed = failed[np.argsort(ages[failed])]
    total = np.cumsum(lives.count[failed])
    bands = min(total[-1], np.clip(total[-1] // _FAILURES_A_BAND, 3, _MOST_BANDS))
    inner = ages[failed[np.searchsorted(total, total[-1] * np.arange(1, bands) / bands)]]
    return np.unique(np.r_[0.0, inner, last])


@dataclass(frozen=True, eq=False)
class _Bands:
    """All that the likelihood of the ratios needs."""

    exact: Floats
    exposure: Floats
    """The hazard that units are known to have survived."""
    within: Floats
    """The hazard inside each interval in which units failed: one row a band."""
    count: Floats

    def fit(self) -> tuple[Floats, Floats, float]:
        """Return the failures observed and expected at the best ratios, and their gain, by EM."""
        ratios = np.ones(len(self.exact))
        start = reached = self._log_likelihood(ratios)
        for _ in range(_MOST_SWEEPS):
            observed, expected = self._completed(ratios)
            ratios = np.divide(observed, expected, out=np.ones_like(ratios), where=expected > 0)
            before, reached = reached, self._log_likelihood(ratios)
            if not len(self.count) or reached - before < 1e-3:
                break
        return observed, expected, max(reached - start, 0.0)

    def _log_likelihood(self, ratios: Floats) -> float:
        vague = self.count @ np.log(-np.expm1(-(ratios @ self.within)))
        return float(special.xlogy(self.exact, ratios).sum() - ratios @ self.exposure + vague)

    def _completed(self, ratios: Floats) -> tuple[Floats, Floats]:
        """Return the expected failures and exposure, had each failure's time been seen."""
        hazard = ratios[:, None] * self.within
        total = np.cumsum(hazard, axis=0)
        probability = -np.expm1(-total[-1])
        reaches = np.exp(hazard - total)
        fails_here = reaches * -np.expm1(-hazard) / probability
        with np.errstate(invalid="ignore", divide="ignore"):
            part = np.where(hazard > 1e-6, 1 / hazard + np.exp(-hazard) / np.expm1(-hazard), 0.5)
        fails_later = np.maximum(1 - np.cumsum(fails_here, axis=0), 0)
        survived = self.within * (fails_later + fails_here * part)
        return self.exact + fails_here @ self.count, self.exposure + survived @ self.count
