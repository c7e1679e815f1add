"""An invertible map that makes draws more nearly normal, so that a simple proposal covers them."""

from typing import NamedTuple

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.base.lazy import special

_SCORES = np.array([-2.3, -1.5, -0.75, 0.0, 0.75, 1.5, 2.3])
_FAR = 1e6
_REACH = 3.0  # in scores: further out, a bend goes on straight
_LEAST_DEPENDENCE = 5.0  # standard errors


class _Margins:
    """Joins each coordinate's quantiles to the normal's by straight lines."""

    def __init__(self, points: Floats) -> None:
        knots = np.quantile(points, special.ndtr(_SCORES), axis=0)
        ends = knots[[0, -1]] + _FAR * (knots[[0, -1]] - knots[[1, -2]])
        far = _SCORES[-1] + _FAR * (_SCORES[-1] - _SCORES[-2])
        self._knots, self._scores = (
            np.vstack([ends[0], knots, ends[1]]).T,
            np.r_[-far, _SCORES, far],
        )

    def forward(self, points: Floats) -> tuple[Floats, Floats]:
        scores, logs = np.empty(points.shape), np.zeros(len(points))
        for i, knots in enumerate(self._knots):
            scores[:, i] = np.interp(points[:, i], knots, self._scores)
            slopes = np.log(np.diff(self._scores) / np.diff(knots))
            logs += slopes[np.searchsorted(knots[1:-1], points[:, i])]
        return scores, logs

    def inverse(self, scores: Floats) -> Floats:
        pairs = zip(scores.T, self._knots, strict=True)
        return np.column_stack([np.interp(own, self._scores, knots) for own, knots in pairs])


class _Bend(NamedTuple):
    """Given an earlier coordinate, a later one has a quadratic mean and a log-linear spread."""

    child: int
    parent: int
    mean: Floats
    spread: float

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        given = points[:, self.parent]
        near = np.clip(given, -_REACH, _REACH)
        return self.mean[0] + self.mean[1] * given + self.mean[2] * near**2, self.spread * near


class Warp:
    """Normal margins, then each pair that is bent or flared is straightened, then margins again."""

    def __init__(self, points: Floats) -> None:
        self._first = _Margins(points)
        scores = self._first.forward(points)[0]
        self._bends = _bends(scores)
        self._last = _Margins(self._straightened(scores)[0])

    def forward(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the warped points, and the log of the Jacobian at each."""
        scores, first = self._first.forward(points)
        scores, second = self._straightened(scores)
        scores, third = self._last.forward(scores)
        return scores, first + second + third

    def inverse(self, warped: Floats) -> Floats:
        """Return the points that give these."""
        scores = self._last.inverse(warped)
        for bend in self._bends:
            mean, log_spread = bend.at(scores)
            scores[:, bend.child] = mean + np.exp(log_spread) * scores[:, bend.child]
        return self._first.inverse(scores)

    def _straightened(self, scores: Floats) -> tuple[Floats, Floats]:
        moved, logs = scores.copy(), np.zeros(len(scores))
        for bend in self._bends:
            mean, log_spread = bend.at(scores)
            moved[:, bend.child] = (scores[:, bend.child] - mean) * np.exp(-log_spread)
            logs -= log_spread
        return moved, logs


def _bends(scores: Floats) -> list[_Bend]:
    """Give each coordinate the earlier one on which it depends most, if any."""
    count, squares = len(scores), np.minimum(scores**2, _REACH**2)
    features = [(one - one.mean(axis=0)) / one.std(axis=0) for one in (scores, squares)]
    dependence = sum((one.T @ other / count) ** 2 for one in features for other in features)
    bends = []
    for child, row in enumerate(np.tril(dependence, -1)):
        if row[parent := int(row.argmax())] * count > _LEAST_DEPENDENCE**2 * 2:
            given = scores[:, parent]
            basis = np.column_stack([np.ones(count), given, squares[:, parent]])
            mean = np.linalg.lstsq(basis, scores[:, child])[0]
            sizes = np.abs(scores[:, child] - basis @ mean)
            spread = np.mean(sizes * (given - given.mean())) / sizes.mean() / given.var()
            bends.append(_Bend(child, parent, mean, float(spread)))
    return bends
