"""The life of a new system whose design is one more parameter."""

from collections.abc import Callable
from functools import cache

import numpy as np

from sysrel.base.arrays import Bools, Floats, Ints, Values, draw_count, log_sum, select
from sysrel.distributions.family import LogTerms
from sysrel.model.life import Life
from sysrel.model.model import Model
from sysrel.systems.designs.classes import (
    DESIGN,
    DesignClass,
    class_numbers,
    mixing_weights,
    order_statistics,
)

_MOST_CLASSES_APART = 24

_Terms = Callable[[Life, Floats, Values], Floats]
"""Returns logarithms whose last axis is the draws."""


def by_label(labels: Ints, work: Callable[[int, Bools], Floats]) -> Floats:
    """Do `work` on the draws under each label, and put its last axis back in their order."""
    parts = [work(label, labels == label) for label in np.unique(labels).tolist()]
    return np.concatenate(parts, axis=-1)[..., np.argsort(np.argsort(labels, kind="stable"))]


class DesignLife(Life):
    """Each draw has the life of its design. With one type that is Σ sᵢ Sᵢ:ₙ(t), s the signature."""

    def __init__(
        self, model: Model, classes: list[DesignClass], life_of: Callable[[Model], Life]
    ) -> None:
        self.parameters, self.fails_later = tuple(model.parameters), model.is_timed
        self.fails_at_start = any(type_.life.fails_at_start for type_ in model.sources)
        self._class_of, self._weights = class_numbers(classes), mixing_weights(model, classes)
        order = 0 if self._weights is None else self._weights.shape[1]
        self._order_statistics = [life_of(one) for one in order_statistics(model, order)]
        self._is_averaged = bool(model.parameters.populations)
        self.is_costly = len(model.parameters.populations) > 1
        self._life_of_class = cache(lambda number: life_of(classes[number].model))

    def log_terms(self, time: Floats, values: Values) -> LogTerms:
        logs = self._evaluate(lambda life, t, at: np.stack(life.log_terms(t, at)), time, values)
        return LogTerms(*logs)

    def log_survival(self, time: Floats, values: Values) -> Floats:
        logs = self._evaluate(lambda life, t, at: life.log_survival(t, at), time, values)
        return np.minimum(logs, 0.0)

    def mean(self, values: Values, tolerance: float) -> Floats:
        def log_mean(life: Life, _: Floats, at: Values) -> Floats:
            return np.log(life.mean(at, tolerance))

        return np.exp(self._evaluate(log_mean, np.zeros((1, 1)), values))

    @np.errstate(all="ignore")
    def _evaluate(self, terms: _Terms, time: Floats, values: Values) -> Floats:
        draws = max(time.shape[1], draw_count(values))
        values = {name: np.broadcast_to(column, draws) for name, column in values.items()}
        classes = self._class_of[values[DESIGN].astype(int)]

        def of_class(number: int, own: Bools) -> Floats:
            times = time if time.shape[1] == 1 else time[:, own]
            return terms(self._life_of_class(number), times, select(values, own))

        # An average over populations is dear, and each order statistic would need one of its own.
        is_few = self._is_averaged and len(np.unique(classes)) <= _MOST_CLASSES_APART
        if self._weights is None or is_few:
            return by_label(classes, of_class)
        parts = [
            np.where(weights > 0, terms(life, time, values) + np.log(weights), -np.inf)
            for life, weights in zip(self._order_statistics, self._weights[classes].T, strict=True)
        ]
        return log_sum(np.stack(parts))
