"""The log-logistic life, whose hazard can rise and then fall."""

import numpy as np

from sysrel.base.arrays import Floats, as_floats
from sysrel.base.lazy import special
from sysrel.distributions.family import Family, Traits


class Loglogistic(Family, Traits):
    """Survival 1 / (1 + (time / scale) ** shape). The mean is infinite unless shape exceeds 1."""

    name = "loglogistic"
    parameters = {"shape": "shape", "scale": "scale"}
    spread_power = -1
    anchor = "scale"

    def log_survival(self, time: Floats, shape: Floats, scale: Floats) -> Floats:
        return as_floats(special.log_expit(shape * (np.log(scale) - np.log(time))))

    def log_failure(self, time: Floats, shape: Floats, scale: Floats) -> Floats:
        return as_floats(special.log_expit(shape * (np.log(time) - np.log(scale))))

    def log_density(self, time: Floats, shape: Floats, scale: Floats) -> Floats:
        power = special.xlogy(shape - 1, time / scale)
        return np.log(shape / scale) + power + 2 * self.log_survival(time, shape, scale)

    def quantile(self, chance: Floats, shape: Floats, scale: Floats) -> Floats:
        return scale * np.exp(special.logit(chance) / shape)

    def at_hazard(self, log_hazard: Floats, age: float, shape: Floats, scale: Floats) -> Floats:
        hazard = np.exp(log_hazard)
        return as_floats(age * np.exp(-(hazard + np.log(-np.expm1(-hazard))) / shape))

    def mean(self, shape: Floats, scale: Floats) -> Floats:
        return np.where(shape > 1, scale / np.sinc(1 / shape), np.inf)


FAMILY = Loglogistic
