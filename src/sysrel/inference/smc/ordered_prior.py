"""A prior confined to one ordering of some exchangeable parameters, and so k! times as dense."""

import math
from collections.abc import Sequence

import numpy as np

from sysrel.base.arrays import Floats, log_sum
from sysrel.base.lazy import special
from sysrel.distributions.conditional_priors import CumulativeHazard
from sysrel.distributions.joint_prior import Axis, JointPrior
from sysrel.distributions.priors import Beta, Normal


class _Rising:
    """Coordinates that stay as they are, and must rise."""

    def __init__(self, places: list[int], axis: Axis) -> None:
        self.places, self._axis = places, axis

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return np.sort(self._axis.draw(rng, size * len(self.places)).reshape(size, -1))

    def log_density(self, own: Floats) -> Floats:
        is_rising = (np.diff(own) >= 0).all(axis=1)
        return np.where(is_rising, self._axis.log_density(own).sum(axis=1), -np.inf)

    def coordinates(self, own: Floats) -> Floats:
        return own


class _RisingHazards(_Rising):
    """Rising hazards H₁ … Hₖ, as a score wⱼ for each gap and then ln ΣH.

    Masked records pin down the total, which in the hazards' own scores is a thin, folded shell.
    With ln(Hⱼ / Hⱼ₊₁) = ln Φ(wⱼ) / (j alpha), the w of small hazards are standard normal
    (Rényi, 1953), and there is no wall between one ordering and the next.
    """

    def __init__(self, places: list[int], prior: CumulativeHazard) -> None:
        super().__init__(places, Axis(Beta(prior.alpha, 0.5)))  # whose logit is ln H
        self._prior, self._rates = prior, prior.alpha * np.arange(1, len(places))

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        logs = super().draw(rng, size)
        return np.column_stack([special.ndtri_exp(-self._rates * np.diff(logs)), log_sum(logs, 1)])

    def log_density(self, own: Floats) -> Floats:
        gaps = own[:, :-1]
        jacobian = Normal(0, 1).log_density(gaps) - special.log_ndtr(gaps) - np.log(self._rates)
        logs = self._axis.log_density(self._log_hazards(own))
        return np.asarray(logs.sum(axis=1) + jacobian.sum(axis=1))

    def coordinates(self, own: Floats) -> Floats:
        return self._prior.score_of(self._log_hazards(own))

    def _log_hazards(self, own: Floats) -> Floats:
        ratios = np.zeros(own.shape)
        ratios[..., -2::-1] = np.cumsum(
            (special.log_ndtr(own[..., :-1]) / self._rates)[..., ::-1], -1
        )
        return ratios + (own[..., -1] - log_sum(ratios, -1))[..., None]


class OrderedPrior(JointPrior):
    """`whole`, where each of `orders` rises. Its points are its own, and have no inverse."""

    def __init__(self, whole: JointPrior, orders: Sequence[Sequence[str]]) -> None:
        self.axes, self._whole, self._orders = whole.axes, whole, list[_Rising]()
        for names in orders:
            places, link = [list(whole.axes).index(n) for n in names], whole.links.get(names[0])
            if link and isinstance(link.prior, CumulativeHazard):
                self._orders.append(_RisingHazards(places, link.prior))
            else:
                self._orders.append(_Rising(places, whole.axes[names[0]]))
        ordered = {name for names in orders for name in names}
        self.links = {name: link for name, link in whole.links.items() if name not in ordered}
        self._rest = [
            (i, axis) for i, (n, axis) in enumerate(self.axes.items()) if n not in ordered
        ]

    def values(self, points: Floats) -> dict[str, Floats]:
        return self._whole.values(self.in_whole(points))

    def in_whole(self, points: Floats) -> Floats:
        """Return the same points in the coordinates of the whole prior."""
        whole = points.copy()
        for order in self._orders:
            whole[..., order.places] = order.coordinates(points[..., order.places])
        return whole

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        points = self._whole.draw(rng, size)
        for order in self._orders:
            points[:, order.places] = order.draw(rng, size)
        return points

    @np.errstate(all="ignore")
    def log_density(self, points: Floats) -> Floats:
        logs = np.zeros(len(points))
        for i, axis in self._rest:
            logs += axis.log_density(points[:, i])
        for order in self._orders:
            logs += order.log_density(points[:, order.places]) + math.lgamma(len(order.places) + 1)
        return np.where(np.isnan(logs), -np.inf, logs)
