"""The system's survival and B10 life at the draws of a pool, each worked out at most once."""

import numpy as np

from sysrel.analysis.bands import band, interval
from sysrel.analysis.prediction import Prediction
from sysrel.base.arrays import Floats, Ints, Row, Values, draw_count, select


class Outcomes:
    """Every reweighting of a pool picks among the same draws, so it shares this work."""

    def __init__(self, prediction: Prediction, values: Values, times: Floats) -> None:
        self._prediction, self._values, self._times = prediction, values, times
        self._is_known = np.zeros(draw_count(values), dtype=bool)
        self._survival = np.empty((len(times), len(self._is_known)))
        self._b10 = np.empty(len(self._is_known))

    def of(self, picked: Ints) -> Row:
        """Return `survival` and `b10` over these draws, thinned as a prediction's are."""
        most = min(len(picked), draw_count(self._prediction.values))
        picked = picked[np.arange(most) * len(picked) // most]
        if len(new := np.unique(picked[~self._is_known[picked]])):
            self._work_out(new)
        level = self._prediction.level
        survival = band(self._times, self._survival[:, picked], level)
        return {"survival": survival, "b10": interval(self._b10[picked], level)}

    @np.errstate(all="ignore")
    def _work_out(self, draws: Ints) -> None:
        life, values = self._prediction.life, select(self._values, draws)
        logs = life.log_survival(self._times[:, None], values)
        self._survival[:, draws] = np.exp(np.minimum(logs, 0))
        self._b10[draws] = self._prediction.quantiles_at(np.array([[0.1]]), values, 1e-6).ravel()
        self._is_known[draws] = True
