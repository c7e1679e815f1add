"""The linear map under which the posterior is most nearly a standard normal."""

from dataclasses import dataclass

import numpy as np

from sysrel.base.arrays import Bools, Floats, Ints

_MOST_DENSE = 300  # dimensions
_NOISE = 4.0  # standard errors, within which a correlation counts as none
_SPARSE_ABOVE = 12
_WILD = 6.0  # mean deviations


@dataclass(frozen=True, eq=False)
class Metric:
    """A point is `factor` times a position. A diagonal factor is one row."""

    factor: Floats

    @classmethod
    def diagonal(cls, offsets: Floats, gradients: Floats) -> "Metric":
        """Return the scales with the least Fisher divergence (Seyboldt and others, 2026).

        They are exact for independent normals from any few points, and are little misled by
        points that have not yet spread out, or that lie in several modes.
        """
        with np.errstate(all="ignore"):
            scales = np.sqrt(_spread(offsets) / _spread(gradients))
        return cls(np.where((scales > 0) & (scales < np.inf), scales, 1.0)[None])

    @classmethod
    def fitted(cls, offsets: Floats, gradients: Floats) -> "Metric":
        """Do the same with correlations, in each block that has any. Both arrays are centred."""
        plain, (count, size) = cls.diagonal(offsets, gradients), offsets.shape
        if not 1 < size <= _MOST_DENSE or count < 50:
            return plain
        scales, both = plain.factor[0], np.hstack([offsets, gradients])
        # A wild row, as at a wall, is drawn in as a whole, so that its gradient still matches it.
        wildness = (np.abs(both) / (_WILD * np.abs(both).mean(axis=0) + 1e-300)).max(axis=1)
        weights = 1 / np.maximum(wildness, 1.0)[:, None]
        scaled = offsets / scales * weights, gradients * scales * weights
        spread, pull = (one.T @ one / count for one in scaled)
        is_linked = np.ones((size, size), dtype=bool)
        if size > _SPARSE_ABOVE:
            limit = max(_NOISE / np.sqrt(count / 4), 0.25)  # a chain's draws are not independent
            is_linked = (
                np.maximum(np.abs(_correlations(spread)), np.abs(_correlations(pull))) > limit
            )
        factor, blocks = np.zeros((size, size)), _components(is_linked)
        for block in np.unique(blocks):
            own = np.ix_(*[np.flatnonzero(blocks == block)] * 2)
            factor[own] = _root_of_mean(spread[own], pull[own], count)
        # BLAS rounds differently with its threads, and a seed must give the same chains.
        return cls(scales[:, None] * np.round(factor, 5))

    @property
    def scales(self) -> Floats:
        """The deviation that it gives each coordinate."""
        return np.asarray(np.linalg.norm(self.factor, axis=int(len(self.factor) > 1)))

    @property
    def both_ways(self) -> Floats:
        """The factor, then what maps a gradient back."""
        return np.array([self.factor, self.factor if len(self.factor) == 1 else self.factor.T])

    def points(self, positions: Floats) -> Floats:
        """Map positions, along the last axis, to points."""
        if len(self.factor) == 1:
            return np.asarray(positions * self.factor[0])
        return np.asarray(np.einsum("...j,ij->...i", positions, self.factor))

    def positions(self, points: Floats) -> Floats:
        """Invert `points`."""
        return Metric(1 / self.factor if len(self.factor) == 1 else _inverse(self.factor)).points(
            points
        )


def _components(is_linked: Bools) -> Ints:
    """Label each coordinate by the first that it is joined to, directly or not."""
    labels = np.arange(len(is_linked))
    while ((least := np.where(is_linked, labels, labels[:, None]).min(axis=1)) < labels).any():
        labels = least
    return labels


def _spread(columns: Floats) -> Floats:
    return np.asarray(np.abs(columns - columns.mean(axis=0)).mean(axis=0))


def _correlations(scatter: Floats) -> Floats:
    deviations = np.sqrt(np.diag(scatter)) + 1e-150
    return np.asarray(scatter / np.outer(deviations, deviations))


def _power(matrix: Floats, power: float) -> Floats:
    sizes, axes = np.linalg.eigh(matrix)
    return np.asarray(axes * np.maximum(sizes, 1e-14 * sizes[-1] + 1e-300) ** power @ axes.T)


def _root_of_mean(spread: Floats, pull: Floats, count: int) -> Floats:
    """Return the root of the geometric mean of one matrix and the other's inverse."""
    ridge = max(1e-9, (len(spread) / count) ** 2 / 4) * np.diag(np.diag(spread) + np.diag(pull)) / 2
    root = _power(spread + ridge, 0.5)
    return _power(root @ _power(root @ (pull + ridge) @ root, -0.5) @ root, 0.5)


def _inverse(matrix: Floats) -> Floats:
    """Gauss and Jordan's, without LAPACK. Its rows are those of a positive matrix, scaled."""
    both = np.hstack([matrix, np.eye(len(matrix))])
    for i in range(len(matrix)):
        both[i] /= both[i, i]
        others = np.setdiff1d(np.flatnonzero(both[:, i]), i, assume_unique=True)
        both[others] -= both[others, i, None] * both[i]
    return both[:, len(matrix) :]
