"""The log-logistic life, whose hazard can rise and then fall."""

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.base.lazy import special
from sysrel.distributions.family import Family, Traits


def _log_expit(x: Floats) -> Floats:
    """SciPy's refuses the complex steps by which families are differentiated."""
    logs = np.asarray(special.log_expit(x.real))
    return logs + 1j * x.imag * special.expit(-x.real) if np.iscomplexobj(x) else logs


class Loglogistic(Family, Traits):
    """Survival 1 / (1 + (time / scale) ** shape). The mean is infinite unless shape exceeds 1."""

    name = "loglogistic"
    parameters = {"shape": "shape", "scale": "scale"}
    spread_power = -1

    def log_survival(self, time: Floats, shape: Floats, scale: Floats) -> Floats:
        return _log_expit(shape * (np.log(scale) - np.log(time)))

    def log_failure(self, time: Floats, shape: Floats, scale: Floats) -> Floats:
        return _log_expit(shape * (np.log(time) - np.log(scale)))

    def log_density(self, time: Floats, shape: Floats, scale: Floats) -> Floats:
        power = special.xlogy(shape - 1, time / scale)
        return np.log(shape / scale) + power + 2 * self.log_survival(time, shape, scale)

    def quantile(self, chance: Floats, shape: Floats, scale: Floats) -> Floats:
        return scale * np.exp(special.logit(chance) / shape)

    def mean(self, shape: Floats, scale: Floats) -> Floats:
        return np.where(shape > 1, scale / np.sinc(1 / shape), np.inf)


FAMILY = Loglogistic
