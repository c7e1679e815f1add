"""Where redundancy helps most."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sysrel.analysis.nonparametric.prediction import predict
from sysrel.api.result import Result, frame
from sysrel.api.results import FitSource, fitted, level_of, model_of, opened
from sysrel.base.arguments import as_times, is_number
from sysrel.base.arrays import Row
from sysrel.base.errors import InputError
from sysrel.decisions.spares.best import Purchase, best_spares, prices_of
from sysrel.decisions.spares.gains import SpareGains, advise_on
from sysrel.display.blocks import Block
from sysrel.display.describe.advice import describe_advice
from sysrel.display.wording import age
from sysrel.inference.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Result):
    """What `advise` returns."""

    _posterior: Posterior
    _advice: SpareGains
    _purchase: Purchase | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before relying on the advice, the fit's warnings included."""
        bought = self._purchase.warnings if self._purchase else ()
        return tuple(dict.fromkeys((*self._posterior.warnings, *self._advice.warnings, *bought)))

    @property
    def best_spares(self) -> Row | None:
        """The `spares` to buy, their `cost`, the `survival`, and whether the search was `exact`."""
        if self._purchase is None:
            return None
        return {key: value for key, value in asdict(self._purchase).items() if key != "warnings"}

    def redundancy(self) -> "pd.DataFrame":
        """Return the mean survival with a spare: one row a time, one column a component."""
        import pandas as pd

        times = pd.Index(self._advice.times, name="time")
        return pd.DataFrame(self._advice.redundancy.T, times, list(self._advice.components))

    def ranking(self) -> "pd.DataFrame":
        """Return the choices at each time, best first, with their gain and `probability_best`."""
        return frame(self._ranking_rows())

    def importance(self) -> "pd.DataFrame":
        """Return each measure of each component at each time, with its credible interval."""
        return frame(self._importance_rows())

    def _content(self) -> Row:
        advice = self._advice
        return {
            "times": advice.times,
            "survival": advice.survival,
            "redundancy": dict(zip(advice.components, advice.redundancy, strict=True)),
            "ranking": self._ranking_rows(),
            "importance": self._importance_rows(),
            "best_spares": self.best_spares,
            **self._posterior.level.to_dict(),
            "seed": self._posterior.seed,
            "warnings": self.warnings,
        }

    def plot_redundancy(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the survival that each spare adds: over time, or with intervals at a single time."""
        from sysrel.display.plots.spares import plot_redundancy

        return plot_redundancy(ax, self._advice, self._posterior.model.time_unit)

    def plot_importance(
        self, measure: str = "criticality", *, time: float | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the highest values of a measure. `time` defaults to where a spare adds most."""
        from sysrel.display.plots.spares import plot_importance

        advice = self._advice if time is None else advise_on(self._posterior, as_times(time))
        moment = int(advice.gain.mean.max(axis=0).argmax())
        when = f" at {age(advice.times[moment], self._posterior.model.time_unit)}"
        return plot_importance(ax, advice, measure, moment, when)

    def _blocks(self) -> Iterable[Block]:
        return describe_advice(self._advice, self._purchase, self._posterior.model.time_unit)

    def _ranking_rows(self) -> list[Row]:
        advice = self._advice
        survival, ranking = advice.redundancy, advice.ranking
        return [
            {
                "time": float(time),
                "rank": rank,
                "component": advice.components[c],
                "survival": float(survival[c, t]),
                "gain": float(advice.gain.mean[c, t]),
                "gain_lower": float(advice.gain.lower[c, t]),
                "gain_upper": float(advice.gain.upper[c, t]),
                "probability_best": float(advice.probability_best[c, t]),
            }
            for t, time in enumerate(advice.times)
            for rank, c in enumerate(ranking[:, t], start=1)
        ]

    def _importance_rows(self) -> list[Row]:
        return [
            {"time": float(time), "component": name, "measure": measure, **bands.at(c, t)}
            for t, time in enumerate(self._advice.times)
            for c, name in enumerate(self._advice.components)
            for measure, bands in self._advice.importance.items()
        ]


def advise(
    model: FitSource,
    records: Any = None,
    *,
    times: ArrayLike | None = None,
    costs: Mapping[str, float] | None = None,
    budget: float | None = None,
    mission: float | None = None,
    ess: int = 2000,
    seed: int | None = None,
    level: float | None = None,
    one_sided: bool | None = None,
) -> Advice:
    """Find where a like spare in parallel helps most (Aslett, Coolen and Wilson, 2015, 4.2).

    A spare for component i adds B q (1 - q) to the survival, where q is its probability of failure
    and B its Birnbaum importance. `model` may also be a result, or the path of a saved one.

    With a `budget` and a `mission` time, also find the set of spares with the highest mean
    survival. `costs` are by component or type; only those listed are bought. With none, each is 1.

    >>> import sysrel
    >>> types = {"pump": {"lifetime": "constant", "probability": 0.1},
    ...          "valve": {"lifetime": "constant", "probability": 0.2}}
    >>> model = sysrel.build_model("series(pump, valve)", types)
    >>> advise(model, times=[1]).redundancy().round(3).to_dict("list")
    {'pump': [0.792], 'valve': [0.864]}
    >>> advise(model, costs={"pump": 1, "valve": 2}, budget=3, mission=1).best_spares["spares"]
    {'pump': 1, 'valve': 1}
    """
    ages = None if times is None else as_times(times)
    source = opened(model, records)
    if costs or budget is not None:
        if budget is None or mission is None:
            raise InputError("the best set of spares needs both a budget and a mission time")
        if not isinstance(costs or {}, Mapping):
            raise InputError('give a cost by name, such as {"pump": 300}', "costs")
        budget = _amount(budget, "budget")
        prices_of(model_of(source), costs or {})
    if mission is not None:
        mission = _amount(mission, "mission")
    posterior = fitted(source, ess, seed, level=level_of(source, level, one_sided))
    if ages is None:
        ages = predict(posterior).default_times() if mission is None else np.array([mission])
    advice = advise_on(posterior, ages)
    if budget is None or mission is None:
        return Advice(posterior, advice)
    return Advice(posterior, advice, best_spares(posterior, costs or {}, budget, mission))


def _amount(value: Any, name: str) -> float:
    if not (is_number(value) and 0 <= value < math.inf):
        raise InputError(f"{value!r} is not a finite number, 0 or more", name)
    return float(value)
