"""The exponential life: a constant hazard."""

import math

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.distributions.family import Family, Range, Traits


class Exponential(Family, Traits):
    """Survival exp(-rate * time)."""

    name = "exponential"
    parameters = {"rate": "rate"}
    has_constant_hazard = True
    anchor = "rate"

    def log_survival(self, time: Floats, rate: Floats) -> Floats:
        return time * -rate

    def log_density(self, time: Floats, rate: Floats) -> Floats:
        return np.log(rate) + self.log_survival(time, rate)

    def chances(self, time: Floats, rate: Floats) -> tuple[Floats, Floats, Floats]:
        log_survival = time * -rate
        survival = np.exp(log_survival)
        return survival, -np.expm1(log_survival), rate * survival

    def quantile(self, chance: Floats, rate: Floats) -> Floats:
        return -np.log1p(-chance) / rate

    def at_hazard(self, log_hazard: Floats, age: float, rate: Floats) -> Floats:
        return np.exp(log_hazard) / age

    def greatest_density(self, time: float, rate: Range) -> float:
        best = float(np.clip(1 / time, *rate))
        return best * math.exp(-best * time)

    def mean(self, rate: Floats) -> Floats:
        return 1 / rate


FAMILY = Exponential
