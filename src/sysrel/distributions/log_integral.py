"""The area under a survival curve in log time u, ∫ exp(u - H(u)) du, where H = -log S.

All is in logs, since one batch of draws may span the whole range of floats.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from sysrel.base.arrays import Floats, log_sum
from sysrel.base.lazy import special
from sysrel.base.threads import slices

Hazard = Callable[[Floats], Floats]
"""Maps log times, one column a draw, to the cumulative hazard."""

_MOST_ROUNDS = 60
_CELLS = 500_000
_STEEPEST = 6.0  # a rule cannot be trusted where the log integrand jumps by more between nodes


def log_area(hazard: Hazard, edges: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return the log of the area between the first and last `edges`, and its relative error.

    Adaptive Clenshaw-Curtis quadrature: each draw halves its own worst panels. The rule includes
    a panel's ends, so no sudden drop of S can hide from it.
    """
    order, most = (8 if tolerance > 1e-5 else 16), max(2, 256 // edges.shape[1])
    panels = _panels(hazard, edges[:-1], edges[1:], order)
    for _ in range(_MOST_ROUNDS):
        total = log_sum(panels[2])
        errors = np.exp(panels[3] - total)
        is_open = errors.sum(axis=0) > tolerance
        if not is_open.any():
            break
        count = min(most, (errors[:, is_open] > tolerance / len(errors)).sum(axis=0).max())
        panels = np.take_along_axis(panels, np.argsort(-errors, axis=0)[None], axis=1)
        low, high = panels[:2, :count]
        middle = (low + high) / 2
        halves = _panels(hazard, np.r_[low, middle], np.r_[middle, high], order)
        panels = np.concatenate([halves, panels[:, count:]], axis=1)
    return total, errors.sum(axis=0)


def _panels(hazard: Hazard, low: Floats, high: Floats, order: int) -> Floats:
    """Return each panel's two ends, its log area and its log error."""
    (nodes, fine), coarse = _rule(order), _rule(order // 2)[1]
    parts = []
    for some in slices(len(low), max(1, _CELLS // (len(nodes) * low.shape[1]))):
        width = high[some] - low[some]
        u = low[some] + width * nodes[:, None, None]
        logs = u - hazard(u.reshape(-1, u.shape[-1])).reshape(u.shape)
        top = np.maximum(logs.max(axis=0), -1e300)
        heights = np.exp(logs - top)
        area = np.einsum("n,npd->pd", fine, heights)
        error = np.abs(area - np.einsum("n,npd->pd", coarse, heights[::2]))
        if order > 8:  # that is the coarser rule's error; the finer one's is far less
            error *= np.fmin(1, 10 * error / area) ** 0.5
        # S never rises, which bounds the area between two nodes however far apart they are.
        bound = (logs[:-1] + np.diff(u, axis=0)).max(axis=0)
        is_smooth = (width < _STEEPEST) | (np.abs(np.diff(logs, axis=0)).max(axis=0) < _STEEPEST)
        scale = top + np.log(width)
        log_error = np.where(is_smooth, scale + np.log(error), bound + np.log(width))
        parts.append([low[some], high[some], scale + np.log(area), log_error])
    return np.concatenate(parts, axis=1)


@cache
def _rule(order: int) -> tuple[Floats, Floats]:
    """Return the Clenshaw-Curtis nodes and weights on [0, 1]."""
    nodes = -np.cos(np.pi * np.arange(order + 1) / order)
    moments = np.zeros(order + 1)
    moments[::2] = 1 / (1 - np.arange(0, order + 1, 2) ** 2)
    weights = np.linalg.solve(np.polynomial.chebyshev.chebvander(nodes, order).T, moments)
    return (nodes + 1) / 2, weights.astype(float)


def log_area_beyond(hazard: Hazard, end: Floats, step: Floats) -> Floats:
    """Return two estimates of the log of the area past `end`, which agree if they can be trusted.

    The slope H'(u) is taken to go on as in the last few steps: constant in a power tail, and
    growing exponentially in a Weibull one.
    """
    last = hazard(end - step * np.arange(3.0, -1, -1)[:, None])
    slopes = np.diff(last, axis=0) / step
    earlier, growth = np.diff(np.log(slopes), axis=0)
    growths = np.stack([growth, np.minimum(earlier, 2 * growth)])
    growths = np.where(growths > 1e-10, growths, 0.0)
    # This is slopes / exprel(-growths), but SciPy takes longer to load than a mean life to find.
    slope = slopes[-1] * np.divide(
        -growths, np.expm1(-growths), where=growths != 0, out=np.ones_like(growths)
    )
    slope[1] *= np.exp(8 * np.fmin(growth, 0.0))  # where a heavier tail is still taking over
    logs = end - last[-1] + _log_tail(slope, growths / step)
    return np.where(np.isinf(last[-1]), -np.inf, logs)


def _log_tail(slope: Floats, growth: Floats) -> Floats:
    """Return log ∫₀^∞ exp(x - slope (exp(growth x) - 1) / growth) dx: an incomplete gamma."""
    power = np.where(slope > 1 + 1e-12, -np.log(slope - 1), np.inf)
    a, z = 1 / growth, slope / growth
    fraction = np.zeros_like(z)
    for k in range(40, 0, -1):  # Legendre's continued fraction
        fraction = k * (a - k) / (z + 2 * k + 1 - a + fraction)
    logs = -np.log(z + 1 - a + fraction)
    if (is_near := (growth > 0) & ~(z > a + 5 * np.sqrt(a) + 5)).any():
        near = z - a * np.log(z) + special.gammaln(a) + np.log(special.gammaincc(a, z))
        logs = np.where(is_near, near, logs)
    return np.where(growth > 0, np.log(a) + logs, power)
