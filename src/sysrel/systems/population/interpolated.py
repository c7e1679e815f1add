"""A smooth, dear function of one or two positive numbers, at many points, from few evaluations."""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from sysrel.base.arrays import Floats, Ints, Values, draw_count, select

NODES = chebyshev.chebpts1(10)
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, len(NODES) - 1))
_LEAST_GAIN = 2  # points for each node
_WIDEST, _NARROWEST = 16.0, 1 / 16  # of a box, in logs


class _Box(NamedTuple):
    """Boxes come from halving those of one lattice, so that later calls meet the same ones."""

    corner: Floats
    sides: Floats
    points: Ints

    def halves(self, axis: int, logs: Floats) -> Iterator["_Box"]:
        step = self.sides / 2 * (np.arange(len(self.sides)) == axis)
        is_high = logs[axis, self.points] >= self.corner[axis] + step[axis]
        for side in np.unique(is_high):
            yield _Box(self.corner + side * step, self.sides - step, self.points[is_high == side])


class Interpolated:
    """`function` to about an absolute `tolerance`.

    A Chebyshev series in the logs stands for it on any box where the last two terms on each axis
    are within the tolerance. Other boxes are halved, until their points are few enough to evaluate.
    """

    def __init__(self, function: Callable[[Values], Floats], tolerance: float) -> None:
        self._function, self._tolerance = function, tolerance
        self._series: dict[Hashable, Floats] = {}

    @np.errstate(all="ignore")
    def __call__(self, values: Values) -> Floats:
        """Return the function at each draw. It is evaluated at all if more than two names vary."""
        names = [name for name, column in values.items() if (column != column[0]).any()]
        logs, found = np.log([values[name] for name in names]), np.empty(draw_count(values))
        if not (0 < len(names) <= 2 and np.isfinite(logs).all()):
            return self._function(values)
        cells = np.floor(logs / _WIDEST)
        _, first, cell = np.unique([1000, 1][-len(names) :] @ cells, True, True)
        sides, is_left = np.full(len(names), _WIDEST), np.ones(len(found), dtype=bool)
        boxes = [
            _Box(cells[:, point] * _WIDEST, sides, np.flatnonzero(cell == number))
            for number, point in enumerate(first)
        ]
        least = _LEAST_GAIN * len(NODES) ** len(names)
        while boxes := [b for b in boxes if len(b.points) >= least and b.sides.min() >= _NARROWEST]:
            halves: list[_Box] = []
            for box, series in zip(boxes, self._fitted(boxes, names, values), strict=True):
                tails = np.array(
                    [np.abs(one[-2:]).sum() for one in (series, series.T)[: len(names)]]
                )
                if (tails <= self._tolerance).all():
                    place = 2 * (logs[:, box.points].T - box.corner) / box.sides - 1
                    terms = chebyshev.chebvander(place.T, len(NODES) - 1)
                    second = terms[1] if len(names) == 2 else 1.0
                    found[box.points] = (terms[0] @ series * second).sum(axis=1)
                    is_left[box.points] = False
                else:
                    roughness = tails if np.isfinite(tails).all() else box.sides
                    halves += box.halves(int(np.argmax(roughness)), logs)
            boxes = halves
        if is_left.any():
            found[is_left] = self._function(select(values, is_left))
        return found

    def _fitted(self, boxes: list[_Box], names: list[str], values: Values) -> list[Floats]:
        known = tuple(None if name in names else float(values[name][0]) for name in values)
        keys = [(known, box.corner.tobytes(), box.sides.tobytes()) for box in boxes]
        if new := {
            key: box for key, box in zip(keys, boxes, strict=True) if key not in self._series
        }:
            unit = np.stack(np.meshgrid(*[(NODES + 1) / 2] * len(names), indexing="ij"), axis=-1)
            nodes = np.array([box.corner + box.sides * unit for box in new.values()])
            columns = np.exp(nodes).reshape(-1, len(names)).T
            at = select(values, np.zeros(columns.shape[1], dtype=np.int64))
            heights = self._function(at | dict(zip(names, columns, strict=True)))
            series = TO_COEFFICIENTS @ heights.reshape(len(new), len(NODES), -1)
            series = series @ TO_COEFFICIENTS.T if len(names) == 2 else series
            self._series.update(zip(new, series, strict=True))
        return [self._series[key] for key in keys]
