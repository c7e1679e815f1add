"""A constant probability of failure, as for a part that may not start on demand."""

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.distributions.family import Family, Range, Traits


class Constant(Family, Traits):
    """Failed from the start with the given probability, and otherwise never."""

    name = "constant"
    parameters = {"probability": "probability"}
    fails_at_start = True
    fails_later = False
    is_on_demand = True

    def log_survival(self, time: Floats, probability: Floats) -> Floats:
        return np.log1p(-probability) + np.zeros_like(time)

    def log_density(self, time: Floats, probability: Floats) -> Floats:
        return np.zeros_like(time) + np.full_like(probability, -np.inf)

    def quantile(self, chance: Floats, probability: Floats) -> Floats:
        return np.where(chance < probability, 0.0, np.inf)

    def greatest_density(self, time: float, probability: Range) -> float:
        return 0.0


FAMILY = Constant
