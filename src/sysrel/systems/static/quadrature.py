"""Points and weights for integrating a density of failure over a stretch of time."""

import numpy as np

from sysrel.base.arrays import Floats, Ints

_FINENESS = (1, 2, 5, 12, 32, 64)  # the points of each resolution, as multiples of the first's


_SPANS = np.array([0.25, 1.0])  # in log time
_MANY = 200  # stretches


def span_classes(start: Floats, end: Floats) -> Ints:
    """Number many stretches by their length, so that the short ones can have fewer points."""
    is_inner = start > 0
    if is_inner.sum() < _MANY:
        return np.zeros(len(start), dtype=np.int64)
    return np.digitize(np.log(np.divide(end, start, where=is_inner, out=np.ones(len(end)))), _SPANS)


def time_rule(start: Floats, end: Floats, resolution: int) -> tuple[Floats, Floats]:
    """Return times and weights, one row a stretch. Either all stretches start at 0 or none does.

    Both rules work in log time, where a density is smooth even if it is infinite at 0.
    """
    fineness = _FINENESS[resolution]
    if start[0] > 0:
        span = np.log1p((end - start) / start)[:, None]
        is_short = len(span) >= _MANY and span.max() < _SPANS[0]
        count = (4 if is_short else int(np.clip(6 + 2 * span.max(), 8, 32))) * fineness
        points, weights = np.polynomial.legendre.leggauss(count)
        depth, weights = span * (1 - points) / 2, span * weights / 2
    else:  # the double exponential rule of Ooura and Mori (1991)
        step = 0.4 / fineness
        s = np.arange(-2.8, 4.8 + min(resolution, 3) / 2, step)
        depth = np.exp(s - np.exp(-s))
        weights = step * depth * (1 + np.exp(-s))
    times = end[:, None] * np.exp(-depth)
    return times, weights * times
