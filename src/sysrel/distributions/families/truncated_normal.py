"""The normal life, cut off at time 0."""

import numpy as np

from sysrel.base.arrays import Floats, as_floats, log_complement
from sysrel.base.lazy import special
from sysrel.distributions.family import Family, Traits


class TruncatedNormal(Family, Traits):
    """A normal with mean `mu` and deviation `sigma`, given that it is positive."""

    name = "truncated_normal"
    parameters = {"mu": "location", "sigma": "scale"}
    anchor = "mu"

    def log_survival(self, time: Floats, mu: Floats, sigma: Floats) -> Floats:
        whole = special.log_ndtr((mu - time) / sigma) - special.log_ndtr(mu / sigma)
        # Soon after 0 that difference cancels, while the midpoint rule is exact to rounding.
        early = -time * np.exp(self.log_density(time / 2, mu, sigma))
        is_early = time * (1 + np.abs(mu) / sigma) < 1e-5 * sigma
        return np.where(is_early, np.log1p(np.maximum(early, -0.5)), np.minimum(whole, 0.0))

    def log_failure(self, time: Floats, mu: Floats, sigma: Floats) -> Floats:
        logs = log_complement(self.log_survival(time, mu, sigma))
        upto, before = special.log_ndtr((time - mu) / sigma), special.log_ndtr(-mu / sigma)
        far_left = upto + log_complement(np.minimum(before - upto, 0.0))
        return np.where((logs < -600) & (mu > sigma), far_left, logs)

    def log_density(self, time: Floats, mu: Floats, sigma: Floats) -> Floats:
        log_constant = np.log(sigma * np.sqrt(2 * np.pi)) + special.log_ndtr(mu / sigma)
        return as_floats(-0.5 * ((time - mu) / sigma) ** 2 - log_constant)

    def quantile(self, chance: Floats, mu: Floats, sigma: Floats) -> Floats:
        left = np.log1p(-chance) + special.log_ndtr(mu / sigma)
        return np.maximum(mu - sigma * special.ndtri_exp(left), 0.0)

    def at_hazard(self, log_hazard: Floats, age: float, mu: Floats, sigma: Floats) -> Floats:
        """The hazard is that of the normal before it is cut off, which has a closed form."""
        hazard = np.minimum(np.exp(log_hazard), 1e5)  # further out, the cut is lost in rounding
        return as_floats(age + sigma * special.ndtri_exp(-hazard))

    def hazard_at(self, age: float, mu: Floats, sigma: Floats) -> Floats:
        return np.log(-special.log_ndtr((mu - age) / sigma))

    def mean(self, mu: Floats, sigma: Floats) -> Floats:
        z = -mu / sigma
        hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
        return np.where(z > 1e3, sigma / z * (1 - 2 / z**2), mu + sigma * hazard)  # which cancels


FAMILY = TruncatedNormal
