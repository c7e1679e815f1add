"""The time that a piece of work still needs, where its pace so far gives a basis for saying."""

import bisect

_LEAST_WATCHED = 2.0  # seconds
_FEWEST_STEPS = 4
_MOST_UNEVEN = 1.5  # the ratio of the paces in the two halves of the time watched
_FURTHEST = 100  # times the time watched
_SPACING = 0.05  # seconds between the steps that are kept


class Pace:
    """When each fraction of the work was reached.

    >>> pace = Pace()
    >>> for second in range(6):
    ...     pace.record(second, second / 20)
    >>> pace.seconds_left(now=5)
    15.0
    """

    def __init__(self) -> None:
        self._steps: list[tuple[float, float]] = []

    def record(self, now: float, fraction: float) -> None:
        """Note the fraction done. If it has fallen, what went before says nothing."""
        if not self._steps or fraction < self._steps[-1][1]:
            self._steps = [(now, fraction)]
        elif fraction > self._steps[-1][1] and now - self._steps[-1][0] >= _SPACING:
            self._steps.append((now, fraction))

    def seconds_left(self, now: float) -> float | None:
        """Return None unless the pace has been steady for a while, and still is.

        The first step is not counted, since it may include compiling.
        """
        steps = self._steps[:]  # another thread appends
        if len(steps) <= _FEWEST_STEPS:
            return None
        (began, first), (latest, done) = steps[0], steps[-1]
        watched, waited = latest - began, now - latest
        halfway = min(bisect.bisect(steps, (began + watched / 2, 0.0)), len(steps) - 2)
        middle, midway = steps[halfway]
        early, late = (midway - first) / (middle - began), (done - midway) / (latest - middle)
        is_steady = max(early, late) <= _MOST_UNEVEN * min(early, late)
        has_stalled = waited > max(3 * watched / (len(steps) - 1), watched / 10)
        left = (1 - done) / late - waited
        is_known = is_steady and not has_stalled and watched >= _LEAST_WATCHED
        return left if is_known and 0 < left <= _FURTHEST * watched else None


def duration(seconds: float) -> str:
    """Write a time no more finely than it is known.

    >>> [duration(seconds) for seconds in (0.2, 43, 200, 9000)]
    ['1 s', '45 s', '3 min', '2.5 h']
    """
    if seconds < 90:
        return f"{max(1, round(seconds)) if seconds < 15 else 5 * round(seconds / 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
