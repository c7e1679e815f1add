"""Relatives of the gamma function. SciPy has no derivative of a tail by its shape."""

import math

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.base.jit import kernel, kernel_using
from sysrel.fusion.operations import LANES

_MOST_TERMS = 20_000


@kernel
def log_gamma(x: float) -> float:
    """Return ln Γ at a positive number, by Stirling's series. Numba's own needs Numba loaded."""
    product = 1.0
    while 0 <= x < 10:
        product, x = product * x, x + 1
    z = 1 / (x * x)
    series = 1 / 1680 - z * (1 / 1188 - z * 691 / 360360)
    series = 1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * series))
    return (x - 0.5) * math.log(x) - x + math.log(math.sqrt(2 * math.pi) / product) + series / x


@kernel
def digamma(x: float) -> float:
    """Return the derivative of ln Γ at a positive number."""
    total = 0.0
    while 0 <= x < 15:
        total, x = total - 1 / x, x + 1
    z = 1 / (x * x)
    series = z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z / 132))))
    return total + math.log(x) - 0.5 / x - series


@kernel
def _upper_ratio(shape: float, x: float, by_shape: bool) -> float:
    """Legendre's continued fraction, from its far end. It is short well past the mean."""
    depth = int(8 + 110 / x + min(3 * math.sqrt(shape), 60.0)) if x > 1 else 0
    total, slope = x + 2 * depth + 1 - shape, 0.0
    for k in range(depth, 0, -1):
        inverse = 1 / total
        term = k * (shape - k) * inverse
        total, slope = x + 2 * k - 1 - shape + term, (k - term * slope) * inverse - 1
    return (1 - shape * slope / total) / total if by_shape else shape / total


@kernel_using("sysrel.fusion.operations")
def gamma_ratios(shapes: Floats, xs: Floats, is_upper: Floats, by_shape: bool, out: Floats) -> None:
    """Do `Op.GAMMA_RATIO`. Kummer's series for the lower tail runs on all the lanes together."""
    work = np.zeros((4, LANES))
    for lane in range(LANES):
        work[0, lane], work[2, lane] = 0.0 if is_upper[lane] else 1.0, 1.0
    for first in range(1, _MOST_TERMS, 4):
        unsettled = 0
        for lane in range(LANES):
            term, log_slope, total, slope = (
                work[0, lane],
                work[1, lane],
                work[2, lane],
                work[3, lane],
            )
            for k in range(4):
                inverse = 1 / (shapes[lane] + (first + k))
                term, log_slope = term * xs[lane] * inverse, log_slope - inverse
                total, slope = total + term, slope + term * log_slope
            term = term if term > 1e-17 * total else 0.0
            work[0, lane], work[1, lane], work[2, lane], work[3, lane] = (
                term,
                log_slope,
                total,
                slope,
            )
            unsettled += term > 0
        if not unsettled:
            break
    for lane in range(LANES):
        if is_upper[lane]:
            out[lane] = _upper_ratio(shapes[lane], xs[lane], by_shape)
        else:
            out[lane] = math.nan if work[0, lane] else work[3 if by_shape else 2, lane]
