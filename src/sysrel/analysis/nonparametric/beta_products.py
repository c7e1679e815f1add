"""Probabilities that are products of independent beta variables: exact means, and smooth draws."""

from dataclasses import dataclass

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.base.lazy import special

_SCORES = np.linspace(-4.5, 4.5, 46)
_LOG_HAZARD_RANGE = (-700.0, 6.5)


@dataclass(frozen=True, eq=False)
class BetaProducts:
    """Each row is the product over its columns of Beta(alpha, beta). A beta of 0 is a factor 1."""

    alpha: Floats
    beta: Floats

    @property
    def width(self) -> int:
        """The number of factors in a row."""
        return int(self.alpha.shape[1])

    def merged(self, most: int) -> "BetaProducts":
        """Return at most `most` factors a row, keeping the mean and variance of each product.

        Factors of like alpha are merged, as their product is very nearly a beta itself.
        """
        if self.width <= most:
            return self
        rows, alpha, beta = len(self.alpha), self.alpha, self.beta
        levels = np.log1p(alpha)
        bands = (levels / levels.max(axis=1, keepdims=True) * (most - 1e-9)).astype(np.int64)
        is_short = (beta[:, most:] == 0).all(axis=1, keepdims=True)
        bands = np.where(is_short, np.minimum(np.arange(self.width), most - 1), bands)
        cells = (bands + most * np.arange(rows)[:, None]).ravel()

        def summed(logs: Floats) -> Floats:
            return np.bincount(cells, logs.ravel(), rows * most).astype(float).reshape(rows, most)

        odds = np.expm1(summed(np.log1p(beta / alpha)))
        relative_variance = np.expm1(summed(np.log1p(beta / (alpha * (alpha + beta + 1)))))
        strength = np.divide(odds, relative_variance, out=np.full_like(odds, 2), where=odds > 0) - 1
        return BetaProducts(strength / (1 + odds), strength * odds / (1 + odds))

    def rule(self, size: int) -> tuple[Floats, Floats]:
        """Return, for each row, the nodes and weights of Gauss's rule for 1 - product.

        It gives the exact mean of any polynomial of degree below `2 * size` (Golub and
        Welsch, 1969).

        >>> nodes, weights = BetaProducts(np.array([[1.0]]), np.array([[1.0]])).rule(2)
        >>> float((weights * nodes**3).sum().round(12))
        0.25
        """
        matrices = _jacobi_matrices(self.alpha, self.beta, size)
        while (width := matrices.shape[1]) > 1:
            half = width // 2
            pairs = _either(matrices[:, :half], matrices[:, half : 2 * half])
            matrices = np.concatenate([pairs, matrices[:, 2 * half :]], axis=1)
        nodes, vectors = np.linalg.eigh(matrices[:, 0])
        return np.clip(nodes, 0, 1), vectors[:, 0, :] ** 2

    def log_draws(self, scores: Floats) -> Floats:
        """Return the logs of the products at standard normal `scores`, one row of them a factor.

        The same scores serve every row, so that a band drawn through the rows is smooth.
        """
        place = np.interp(scores, _SCORES, np.arange(len(_SCORES)))
        below = np.minimum(place.astype(np.int64), len(_SCORES) - 2)
        total = np.zeros((len(self.alpha), scores.shape[1]))
        for factor in range(self.width):
            rows = np.flatnonzero(self.beta[:, factor] > 0)
            shapes = self.alpha[rows, factor] + 1j * self.beta[rows, factor]
            distinct, which = np.unique(shapes, return_inverse=True)
            table = _log_hazard_quantiles(distinct.real[:, None], distinct.imag[:, None])
            cell = below[factor]
            logs = table[:, cell] + np.diff(table)[:, cell] * (place[factor] - cell)
            total[rows] -= np.exp(logs)[which]
        return total


def _log_hazard_quantiles(alpha: Floats, beta: Floats) -> Floats:
    """Return quantiles of log(-log V), which lie almost on a line against normal scores."""
    probability = special.ndtr(_SCORES)
    is_small = probability < special.betainc(beta, alpha, 0.5)
    nearer_end = special.betaincinv(
        np.where(is_small, beta, alpha),
        np.where(is_small, alpha, beta),
        np.where(is_small, probability, 1 - probability),
    )
    with np.errstate(divide="ignore"):
        hazard = -np.where(is_small, np.log1p(-nearer_end), np.log(nearer_end))
        return np.clip(np.log(hazard), *_LOG_HAZARD_RANGE)


def _tridiagonal(diagonal: Floats, beside: Floats) -> Floats:
    steps = np.arange(diagonal.shape[-1])
    matrices = np.zeros((*diagonal.shape, len(steps)))
    matrices[..., steps, steps] = diagonal
    matrices[..., steps[1:], steps[:-1]] = matrices[..., steps[:-1], steps[1:]] = beside
    return matrices


def _jacobi_matrices(alpha: Floats, beta: Floats, size: int) -> Floats:
    """Return the recurrence of the polynomials orthogonal under 1 - V, from its chain sequence."""
    alpha, beta, k = alpha[..., None], beta[..., None], np.arange(1, size)
    total = alpha + beta
    middle = total + (2 * k - 1)
    even = k * (alpha + (k - 1)) / ((total + (2 * k - 2)) * middle)
    odd = (beta + k) * (total + (k - 1)) / (middle * (middle + 1))
    first = beta / total
    beside = np.sqrt(np.concatenate([first, odd], axis=-1)[..., :-1] * even)
    return _tridiagonal(np.concatenate([first, even + odd], axis=-1), beside)


def _either(left: Floats, right: Floats) -> Floats:
    """Return the Jacobi matrices of X + Y - XY from those of X and Y, by Lanczos's method."""
    size = left.shape[-1]
    diagonal, beside = np.zeros((2, *left.shape[:-1]))
    behind, vector = np.zeros((2, *left.shape))
    vector[..., 0, 0] = 1
    for step in range(size):
        moved = left @ vector
        ahead = moved + (vector - moved) @ right - behind
        diagonal[..., step] = (ahead * vector).sum(axis=(-2, -1))
        ahead -= diagonal[..., step, None, None] * vector
        length = np.sqrt((ahead * ahead).sum(axis=(-2, -1), keepdims=True))
        beside[..., step] = length[..., 0, 0]
        behind, vector = length * vector, ahead / np.where(length > 0, length, 1)
    return _tridiagonal(diagonal, beside[..., :-1])
