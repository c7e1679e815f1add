"""Effective sample size and R-hat, by ranks of split chains (Vehtari et al., 2021).

ArviZ gives the same numbers, as the tests check, but importing it takes longer than most fits.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sysrel.base.arrays import Bools, Floats, Ints, Row, Values
from sysrel.base.lazy import special

R_HAT_LIMIT = 1.01
_ROUNDING = 1e-13  # a chain that is rescaled and back drifts by less than this


@dataclass(frozen=True)
class Mixing:
    """The convergence diagnostics of one parameter."""

    ess: float
    r_hat: float


def never_moved(chains: Floats) -> Bools:
    """Mark the chains, one a row, that stayed at one value or hold one that is not a number."""
    low, high = chains.min(axis=1), chains.max(axis=1)
    with np.errstate(all="ignore"):
        return np.asarray(~(high - low > _ROUNDING * np.minimum(np.abs(low), np.abs(high))))


def mixing(chains: Floats, is_antithetic: bool = False) -> Mixing:
    """Return the bulk effective sample size and the R-hat of draws with one row a chain.

    R-hat is infinite if a chain never moved, which among many chains it would not show. NUTS is
    antithetic: it swings from side to side, which helps the median but not the limits. So its ESS
    is no more than that of the distances from the median.
    """
    if (stuck := never_moved(chains)).any():
        return Mixing(1.0 if stuck.all() else mixing(chains[~stuck]).ess, np.inf)
    half = chains.shape[1] // 2
    split = np.concatenate([chains[:, :half], chains[:, -half:]])
    if split.min() == split.max():
        return Mixing(1.0, np.inf)
    flat = split.reshape(-1)
    order = np.argsort(flat)
    ordered = flat[order]
    scores = _normal_scores(ordered, order).reshape(split.shape)
    # Distances from the median come as two sorted runs, which a stable sort only has to merge.
    distances = np.abs(ordered - (ordered[len(flat) // 2 - 1] + ordered[len(flat) // 2]) / 2)
    merged = np.argsort(distances, kind="stable")
    folded = _normal_scores(distances[merged], order[merged]).reshape(split.shape)
    ess = min(effective_size(scores), effective_size(folded) if is_antithetic else np.inf)
    return Mixing(ess, float(np.fmax(_r_hat(scores), _r_hat(folded))))


def antithetic_rows(draws: Values) -> dict[str, Row]:
    """Return what the table of parameters is to say of draws by NUTS."""
    return {name: {"ess": mixing(chains, True).ess} for name, chains in draws.items()}


def effective_size(chains: Floats) -> float:
    """Return the effective sample size of the mean, by Geyer's initial monotone sequence."""
    count, length = chains.shape
    means = chains.mean(axis=1)
    padded = 2 * min(size for size in _fast_fft_sizes(length) if size >= length)
    spectrum = np.fft.rfft(chains - means[:, None], n=padded)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0))[:length] / length
    within = covariance[0] * length / (length - 1)
    variance = covariance[0] + (means.var(ddof=1) if count > 1 else 0.0)
    if not variance > 0:
        return 1.0
    correlation = 1 - (within - covariance) / variance
    correlation[0] = 1.0
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    positive = pairs[: np.argmax(np.r_[pairs, -1.0] <= 0)]
    tau = 2 * np.minimum.accumulate(positive).sum() - 1
    return float(count * length / max(tau, 1 / np.log10(count * length)))


def _fast_fft_sizes(length: int) -> list[int]:
    """Return sizes near `length` that have only small factors, which the FFT is quick at."""
    return [factor << max(0, length.bit_length() - 4) for factor in (8, 9, 10, 12, 15, 16)]


def weights_ess(log_weights: Floats) -> float:
    """Return Kish's effective sample size (Σ w)² / Σ w² of an importance sample."""
    if not log_weights.max() > -np.inf:
        return 0.0
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights * weights).sum())


@lru_cache(maxsize=4)
def _expected_scores(size: int) -> Floats:
    return special.ndtri((np.arange(1, size + 1) - 0.375) / (size + 0.25))


def _normal_scores(ordered: Floats, places: Ints) -> Floats:
    """Rank-normalise sorted values back into their `places`. Ties share their mean score."""
    is_new = np.ones(len(ordered), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    tie = np.cumsum(is_new) - 1
    scores = np.empty(len(ordered))
    scores[places] = (np.bincount(tie, _expected_scores(len(ordered))) / np.bincount(tie))[tie]
    return scores


def _r_hat(chains: Floats) -> float:
    length = chains.shape[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = chains.mean(axis=1).var(ddof=1) / chains.var(axis=1, ddof=1).mean()
    return float(np.sqrt((length - 1) / length + ratio))
