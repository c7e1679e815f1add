"""A smooth, dear function of one or two positive numbers, at many points, from few evaluations."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from sysrel.base.arrays import Floats, Values, draw_count, select

_NODES = chebyshev.chebpts1(10)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_LEAST_GAIN = 4  # points for each node


@np.errstate(invalid="ignore")
def interpolated(function: Callable[[Values], Floats], values: Values, tolerance: float) -> Floats:
    """Return `function(values)` to about an absolute `tolerance`.

    A Chebyshev series in the logs stands for it on any box where the last two terms on each axis
    are within the tolerance. Other boxes are halved, until their points are few enough to evaluate.
    """
    names = [name for name, column in values.items() if (column != column[0]).any()]
    nodes = len(_NODES) ** len(names)
    if not 0 < len(names) <= 2 or not all(
        ((values[n] > 0) & (values[n] < np.inf)).all() for n in names
    ):
        return function(values)
    logs, found = np.log([values[name] for name in names]), np.empty(draw_count(values))
    unit = np.stack(np.meshgrid(*[_NODES] * len(names), indexing="ij")).reshape(len(names), nodes)
    boxes, direct = [np.arange(len(found))], []
    while True:
        direct += [box for box in boxes if len(box) < _LEAST_GAIN * nodes]
        if not (boxes := [box for box in boxes if len(box) >= _LEAST_GAIN * nodes]):
            break
        low, high = (
            np.array([end(logs[:, box], axis=1) for box in boxes]) for end in (np.min, np.max)
        )
        centres, radii = (low + high)[..., None] / 2, np.maximum(high - low, 1e-9)[..., None] / 2
        at = select(values, np.zeros(len(boxes) * nodes, dtype=np.int64))
        at.update(zip(names, np.exp(np.hstack(list(centres + radii * unit))), strict=True))
        tables, halves = function(at).reshape(len(boxes), len(_NODES), -1), []
        for box, table, centre, radius in zip(boxes, tables, centres, radii, strict=True):
            series, place = _TO_COEFFICIENTS @ table, (logs[:, box] - centre) / radius
            series = series @ _TO_COEFFICIENTS.T if len(names) == 2 else series
            tails = np.array([np.abs(one[-2:]).sum() for one in (series, series.T)[: len(names)]])
            if (tails <= tolerance).all():
                terms = chebyshev.chebvander(place, len(_NODES) - 1)
                found[box] = (terms[0] @ series * (terms[1] if len(names) == 2 else 1)).sum(axis=1)
                continue
            is_low = place[np.argmax(tails if np.isfinite(tails).all() else radius)] < 0
            if is_low.all() or not is_low.any():
                direct.append(box)
            else:
                halves += [box[is_low], box[~is_low]]
        boxes = halves
    if direct and len(rest := np.concatenate(direct)):
        found[rest] = function(select(values, rest))
    return found
