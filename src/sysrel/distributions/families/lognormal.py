"""The lognormal life."""

import math

import numpy as np

from sysrel.base.arrays import Floats, as_floats
from sysrel.base.lazy import special
from sysrel.distributions.family import Family, Range, Traits


class Lognormal(Family, Traits):
    """The natural logarithm of the life is normal with mean `mu` and deviation `sigma`."""

    name = "lognormal"
    parameters = {"mu": "log_scale", "sigma": "shape"}
    spread_power = 1
    anchor = "mu"

    def log_survival(self, time: Floats, mu: Floats, sigma: Floats) -> Floats:
        return special.log_ndtr((mu - np.log(time)) / sigma)

    def log_failure(self, time: Floats, mu: Floats, sigma: Floats) -> Floats:
        return special.log_ndtr((np.log(time) - mu) / sigma)

    def log_density(self, time: Floats, mu: Floats, sigma: Floats) -> Floats:
        log_time = np.log(time)
        logs = -0.5 * ((log_time - mu) / sigma) ** 2 - np.log(sigma * np.sqrt(2 * np.pi))
        return np.where(time > 0, logs - log_time, -np.inf)

    def quantile(self, chance: Floats, mu: Floats, sigma: Floats) -> Floats:
        return np.exp(mu + sigma * special.ndtri(chance))

    def at_hazard(self, log_hazard: Floats, age: float, mu: Floats, sigma: Floats) -> Floats:
        return as_floats(math.log(age) + sigma * special.ndtri_exp(-np.exp(log_hazard)))

    def greatest_density(self, time: float, mu: Range, sigma: Range) -> float:
        return 1 / (sigma[0] * math.sqrt(2 * math.pi) * time) if sigma[0] else math.inf

    def mean(self, mu: Floats, sigma: Floats) -> Floats:
        return np.exp(mu + sigma**2 / 2)


FAMILY = Lognormal
