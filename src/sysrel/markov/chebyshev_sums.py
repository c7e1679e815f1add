"""The sums of a chain's Chebyshev series, each checked for truncation and for cancellation."""

import math

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.base.jit import kernel_using
from sysrel.markov.lanes import part

FLUX, MASS = 0, 1
"""The rows of a series that come before the readouts."""

_NEGLIGIBLE = 1e-13
_MOST_CANCELLATION = 1e3
_LEAST = 1e-180
_LATEST = 100.0  # of shift times time: later, a faint slow mode could hide past the last term

_kernel = kernel_using("sysrel.markov.lanes")


@part
def _angle(excess: float) -> float:
    """Return arcosh(1 + excess)."""
    return 2 * math.asinh(math.sqrt(excess / 2))


@part
def _bessel(z: float, weights: Floats) -> None:
    """Fill in c_k(z) by Miller's backward recurrence."""
    later, here, total, count = 0.0, 1e-100, 0.0, len(weights)
    for k in range(int(math.sqrt(count * count + 80 * z)) + 10, 0, -1):
        if here > 1e100:
            later, here, total = later * 1e-100, here * 1e-100, total * 1e-100
            for j in range(k + 1, count):
                weights[j] = weights[j] * 1e-100 if weights[j] > 1e-150 else 0.0
        if k < count:
            weights[k] = 2 * here
        later, here, total = here, later + k * (2 / z) * here, total + 2 * here
    weights[0] = here
    scale = 1 / (total + here)
    for k in range(count):
        weights[k] *= scale


@part
def _weigh(z: float, angle: float, weights: Floats) -> bool:
    """Fill in c_k(z), or zeros if the time is so late that only the slow mode counts. Say which."""
    is_far = z * math.sinh(angle) - 9 * math.sqrt(z * math.cosh(angle)) > len(weights) or z > 1e8
    if is_far or z == 0:
        weights[:] = 0.0
        weights[0] = z == 0
    else:
        _bessel(z, weights)
    return is_far


@part
def _summed(weights: Floats, series: Floats, row: int) -> tuple[float, float, float]:
    """Return a row's weighted sum, that of its terms' sizes, and the largest of its last terms."""
    total = size = last = 0.0
    for k in range(len(weights)):
        total += weights[k] * series[row, k]
        size += abs(weights[k] * series[row, k])
    for k in range(len(weights) - 4, len(weights)):
        last = max(last, abs(weights[k] * series[row, k]))
    return total, size, last


@part
def _whole_sum(weights: Floats, series: Floats, row: int) -> float:
    """Return a row's weighted sum, or NaN if it cannot be trusted."""
    total, size, last = _summed(weights, series, row)
    is_sure = total > _LEAST and size < _MOST_CANCELLATION * total and last < _NEGLIGIBLE * total
    return total if is_sure else np.nan


@part
def _with_failure(series: Floats, shift: float, half_width: float) -> Floats:
    """Return the series with a last row for the absorbing state."""
    rows, count = series.shape
    whole = np.zeros((rows + 1, count))
    change = 0.0
    for k in range(count):
        for row in range(rows):
            whole[row, k] = series[row, k]
        if k:
            change += min(k, 2) * (whole[rows, k - 1] * shift + series[FLUX, k - 1]) / half_width
            whole[rows, k] = whole[rows, k - 1] + change
    return whole


@part
def _split(series: Floats, shift: float, half_width: float, slow: Floats, fast: Floats) -> float:
    """Part converged rows into slow[row] exp(-θ t) and a `fast` series, and return θ.

    The last row, of failure, is slow[-1] + slow[mass] (1 - exp(-θ t)) and its fast series.
    """
    last, failed = series.shape[1] - 1, len(series) - 1
    decay = series[FLUX, last] / series[MASS, last]
    top, angle = _angle(shift / half_width), _angle((shift - decay) / half_width)
    mean = (top + angle) / 2
    apart = math.asinh(decay / half_width / (2 * math.sinh(mean)))  # (top - angle) / 2
    for k in range(last, -1, -1):
        mode = math.cosh(k * angle)
        lost = 2 * math.sinh(k * mean) * math.sinh(k * apart)  # cosh(k top) - mode
        if k == last:
            for row in range(failed):
                slow[row] = series[row, k] / mode
            slow[failed] = (series[failed, k] - slow[MASS] * lost) / (mode + lost)
        for row in range(failed):
            fast[row, k] = series[row, k] - slow[row] * mode
        fast[failed, k] = series[failed, k] - slow[failed] * (mode + lost) - slow[MASS] * lost
    return float(decay)


@_kernel
def read(
    series: Floats, shift: float, half_width: float, has_converged: bool, time: Floats,
    which: Ints, failure: Floats, readings: Floats,
) -> None:  # fmt: skip
    """Set the logs at each time. The failure is NaN where a sum cannot be trusted."""
    series = _with_failure(series, shift, half_width)
    failed, count = len(series) - 1, series.shape[1]
    slow, fast, weights = np.empty(len(series)), np.empty_like(series), np.empty(count)
    decay = _split(series, shift, half_width, slow, fast) if has_converged else np.nan
    angle = _angle((shift - decay) / half_width)
    for t in range(len(time)):
        z, fading = time[t] * half_width, math.exp((decay - shift) * time[t])
        is_far = _weigh(z, angle, weights)
        is_sure, survival = True, 0.0
        for column in range(-1, which.shape[1] + 1):  # survival, the readouts, then failure
            is_last = column == which.shape[1]
            row = MASS if column < 0 else failed if is_last else 2 + which[t, column]
            log = np.nan
            if z == 0 or (is_last and survival < -0.1):
                log = np.log(series[row, 0] if z == 0 else -math.expm1(survival))
            elif not is_far and shift * time[t] < _LATEST:
                log = np.log(_whole_sum(weights, series, row)) - shift * time[t]
            if math.isnan(log) and has_converged:
                total, size, _ = (0.0, 0.0, 0.0) if is_far else _summed(weights, fast, row)
                main, scale, log = slow[row], fading, -decay * time[t]
                if is_last:
                    main -= slow[MASS] * math.expm1(log)
                    scale, log = math.exp(-shift * time[t]), 0.0
                total, size = main + scale * total, 30 * abs(slow[row]) + scale * size
                log += np.log(total) if _LEAST < total > size / _MOST_CANCELLATION else np.nan
            is_sure &= not math.isnan(log)
            if column < 0:
                survival = log
            elif is_last:
                failure[t] = min(log, 0.0) if is_sure else np.nan
            else:
                readings[t, column] = log


@_kernel
def read_back(
    series: Floats, shift: float, half_width: float, has_converged: bool, time: Floats,
    readout: Ints, seeds: Floats, adjoint: Floats,
) -> None:  # fmt: skip
    """Add the gradient of Σ seeds · log(reading) by the series to `adjoint`, if `read` is sure."""
    series = _with_failure(series, shift, half_width)
    slow, fast, weights = np.empty(len(series)), np.empty_like(series), np.empty(series.shape[1])
    decay = _split(series, shift, half_width, slow, fast) if has_converged else np.nan
    angle, last, by_decay = _angle((shift - decay) / half_width), len(weights) - 1, 0.0
    turn = -1 / (half_width * math.sinh(angle))  # of the angle, by the decay
    for t in range(len(time)):
        row, total = 2 + readout[t], np.nan
        is_far = _weigh(time[t] * half_width, angle, weights)
        if not is_far and shift * time[t] < _LATEST:
            total = _whole_sum(weights, series, row) if time[t] else series[row, 0]
        scale = seeds[t] / total
        if math.isnan(total):
            fading = 0.0 if is_far else math.exp((decay - shift) * time[t])
            seed = seeds[t] / (slow[row] + fading * _summed(weights, fast, row)[0])
            by_slow, by_angle, scale = 1.0, 0.0, seed * fading
            for k in range(0 if is_far else last + 1):
                by_slow -= fading * weights[k] * math.cosh(k * angle)
                by_angle -= fading * weights[k] * k * math.sinh(k * angle)
            by_angle -= by_slow * last * math.tanh(last * angle)
            adjoint[row, last] += seed * by_slow / math.cosh(last * angle)
            by_decay += seed * slow[row] * (by_angle * turn - time[t])
        for k in range(last + 1):
            adjoint[row, k] += scale * weights[k]
    if has_converged:
        adjoint[FLUX, last] += by_decay / series[MASS, last]
        adjoint[MASS, last] -= by_decay * decay / series[MASS, last]


@_kernel
def mean_of(series: Floats, shift: float, half_width: float, has_converged: bool) -> float:
    """Integrate the survival's series term by term. Return NaN if the sum cannot be trusted."""
    top, weights = _angle(shift / half_width), np.empty(series.shape[1])
    for k in range(len(weights)):
        weights[k] = (2 if k else 1) * math.exp(-k * top) / (half_width * math.sinh(top))
    if not has_converged:
        return _whole_sum(weights, series, MASS)
    series = _with_failure(series, shift, half_width)
    slow, fast = np.empty(len(series)), np.empty_like(series)
    decay = _split(series, shift, half_width, slow, fast)
    total, size, _ = _summed(weights, fast, MASS)
    total += slow[MASS] / decay
    return total if size < _MOST_CANCELLATION * total else np.nan
