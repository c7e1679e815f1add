"""Profile-likelihood limits of any function of the parameters, at any level.

The limit at the normal deviate z is the least (z < 0) or greatest (z > 0) value of the function
over the likelihood region {θ: log L(θ) ≥ max log L - z² / 2}. That is where its profile
log-likelihood has fallen by z² / 2, with the union taken over all the modes.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sysrel.base.arrays import Bools, Floats, Ints, Values
from sysrel.base.lazy import special
from sysrel.inference.mle.ascent import SLACK, Objective, maximise_within
from sysrel.inference.mle.likelihood import LogLikelihood
from sysrel.inference.mle.stand_ins import agrees, stand_ins
from sysrel.model.model import Model
from sysrel.systems.compile import compile_system

Quantities: TypeAlias = Callable[[Values, Ints], Floats]
"""Takes draws, and for each the number of the quantity wanted there; gives one value a draw.

Each should be on a scale with no unit and no bounds, such as a logarithm or a logit.
"""

_ROUNDS = 4
_MOST_SHARED = 48
_FAR = 8.0  # in the logarithm of a shape, or of the gap to an edge
_PULL = 0.05  # the log-likelihood given up to leave a boundary, where gradients vanish


class Extremes(NamedTuple):
    """Limits, infinite where they are open, and the points of the region that give them."""

    limits: Floats
    points: Floats


def deviates(level: float) -> Floats:
    """Return the two values of z of a central interval."""
    return np.asarray(special.ndtri((1 + level) / 2) * np.array([-1.0, 1.0]))


class Profile:
    """The likelihood around its maximum.

    `modes` has one row a mode, the maximum first, and a column for each unknown parameter.
    `landmarks` are further rows, far out in the region, from which to find its other corners.
    """

    def __init__(self, model: Model, peak: float, modes: Floats, landmarks: Floats) -> None:
        self.model, self.peak, self.modes, self.landmarks = model, peak, modes, landmarks

    def __reduce__(self) -> tuple[Any, ...]:
        return Profile, (self.model, self.peak, self.modes, self.landmarks)

    def with_landmarks(self, landmarks: Floats) -> "Profile":
        """Return the profile with other landmarks, and with all that it has worked out."""
        other = Profile(self.model, self.peak, self.modes, landmarks)
        vars(other).update({**vars(self), "landmarks": landmarks})
        return other

    @cached_property
    def likelihood(self) -> LogLikelihood:
        """The likelihood, with integrals as fine as those that gave the peak."""
        system, parameters = compile_system(self.model), self.model.parameters
        top = parameters.complete(dict(zip(parameters.priors, self.modes[:1].T, strict=True)))
        for resolution in range(5):
            found = system.likelihood(self.model.records, resolution)
            with np.errstate(all="ignore"):
                if not found.uses_quadrature or abs(found.total(top)[0] - self.peak) < 1e-6:
                    break
        fewer = (
            x for x in stand_ins(self.model, found) if agrees(self.model, x, found, self.known)
        )
        return LogLikelihood(self.model, next(fewer, found))

    @property
    def known(self) -> Floats:
        """The modes and the landmarks."""
        return np.vstack([self.modes, self.landmarks])

    def limits(self, quantities: Quantities, count: int, z: Floats) -> Extremes:
        """Return the limits of `count` quantities: one row for each of `z`, a column for each."""
        values = self.likelihood.coordinates.values
        return self.extremes(lambda points, which: quantities(values(points), which), count, z)

    @np.errstate(all="ignore")
    def extremes(self, quantities: Objective, count: int, z: Floats) -> Extremes:
        """Do what `limits` does, for functions of the coordinates."""
        which, signs = np.tile(np.arange(count), len(z)), np.repeat(np.where(z < 0, -1, 1), count)
        floors = self.peak - np.repeat(z, count) ** 2 / 2
        centres, matrices = self._centres
        ends, found = np.tile(self.points(self.modes[:1]), (len(which), 1)), floors - np.inf

        def search(rows: Ints, starts: Floats, matrices: Floats) -> None:
            def objective(points: Floats, own: Ints) -> Floats:
                return np.asarray(signs[rows[own]] * quantities(points, which[rows[own]]))

            points, heights = maximise_within(
                self.likelihood, objective, floors[rows], starts, matrices
            )
            for row, point, height in zip(rows, points, heights, strict=True):
                if height > found[row]:
                    ends[row], found[row] = point, height

        is_inside = self.likelihood(centres) > floors[:, None]
        rows, modes = np.nonzero(is_inside & (floors < self.peak)[:, None])
        if len(rows):
            search(rows, centres[modes], matrices[modes])
        top = np.flatnonzero(floors == self.peak)  # at z = 0 the region is the maximum itself
        found[top] = signs[top] * quantities(ends[top], which[top]) if len(top) else 0.0
        # A point that one search reached may beat another's limit, and lead on to a new corner.
        known = self.points(self.known)
        for _ in range(_ROUNDS):
            shared = np.vstack([known, ends[:: -(-len(ends) // _MOST_SHARED)]])
            shared = shared[~self.spikes(shared).any(axis=1)]
            each = quantities(np.tile(shared, (count, 1)), np.repeat(np.arange(count), len(shared)))
            heights = signs[:, None] * each.reshape(count, -1)[which]
            is_usable = (self.likelihood(shared) > floors[:, None] - SLACK) & ~np.isnan(heights)
            heights = np.where(is_usable & (floors < self.peak)[:, None], heights, -np.inf)
            if not len(rows := np.flatnonzero(heights.max(axis=1) > found + 1e-3)):
                break
            starts = shared[heights[rows].argmax(axis=1)]
            diagonal = np.maximum(np.abs(self.likelihood.curvatures(starts)[0]), 0.1)
            search(rows, starts, diagonal[:, None] * np.eye(starts.shape[1]))
            found[rows] = np.maximum(found[rows], heights[rows].max(axis=1))
        return Extremes((signs * found).reshape(len(z), count), ends.reshape(len(z), count, -1))

    def spikes(self, points: Floats) -> Bools:
        """Tell the coordinates of each point that are far out, and still move the likelihood.

        Such a spike has no top, so it would let in every value of every other parameter.
        """
        axes = self.likelihood.coordinates.axes
        is_far = np.abs(points) > np.abs(self.points(self.modes[:1])) + _FAR
        is_far &= [not axis.domain.time_power or axis.ceiling < np.inf for axis in axes]
        if (rows := is_far.any(axis=1)).any():
            scores = self.likelihood.score(points[rows], np.full(points[rows].shape, 1e-3))
            is_far[rows] &= np.abs(scores) > 0.03
        return np.asarray(is_far)

    def points(self, table: Floats) -> Floats:
        """Return the coordinates of rows of parameters."""
        coordinates = self.likelihood.coordinates
        return coordinates.points(dict(zip(coordinates.names, table.T, strict=True)))

    @cached_property
    def information(self) -> Floats:
        """The observed information at the maximum."""
        return self.likelihood.derivatives(self.points(self.modes[:1])[0])[1]

    @cached_property
    def _centres(self) -> tuple[Floats, Floats]:
        """The modes, each moved a little off any boundary, and positive information there."""
        centres, matrices = self.points(self.modes), list[Floats]()
        for point in centres:
            ends = np.flatnonzero(np.abs(point) >= self.likelihood.coordinates.reach)
            for i in ends:
                line = np.tile(point, (200, 1))
                line[:, i] = np.sign(point[i]) * np.linspace(abs(point[i]), -5, len(line))
                logs = self.likelihood(line)
                point[i] = line[np.argmax(np.r_[logs[1:] < logs[0] - _PULL / len(ends), True]), i]
            is_top = not (matrices or len(ends))
            information = self.information if is_top else self.likelihood.derivatives(point)[1]
            sizes, directions = np.linalg.eigh(information)
            matrices.append(directions * np.maximum(np.abs(sizes), 1e-2) @ directions.T)
        return centres, np.array(matrices)
