"""Right truncation for a backend that has none of its own, as further rows of negative count."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sysrel.base.arrays import Floats, Values
from sysrel.model.lives import Evidence, Lives, Status
from sysrel.model.records import Records
from sysrel.systems.likelihood import Likelihood


def truncated(records: Records, likelihood_of: Callable[[Records], Likelihood]) -> Likelihood:
    """Return the likelihood in which each truncated row is divided by its chance of failing."""
    lives = records.lives
    if not lives.is_truncated.any():
        return likelihood_of(records)
    whole = replace(lives, truncated_at=np.full(len(lives), np.inf))
    cut = whole.take(lives.is_truncated)
    windows = replace(
        cut,
        time=lives.truncated_at[lives.is_truncated],
        status=np.full(len(cut), Status.FAILED_BY, dtype=np.int64),
        since=cut.entry,
        count=-cut.count,
        evidences=tuple(Evidence(evidence.tested) for evidence in cut.evidences),
    )
    return _Truncated(lives, likelihood_of(Records(whole.beside(windows), records.logs)))


class _Truncated(Likelihood):
    def __init__(self, lives: Lives, extended: Likelihood) -> None:
        self.lives, self._extended = lives, extended
        self.uses_quadrature = extended.uses_quadrature
        self.is_dear_to_trace = extended.is_dear_to_trace

    def total(self, values: Values) -> Floats:
        return self._extended.total(values)

    def traced(self, values: Values, in_logs: bool, floor: Any) -> Any:
        return self._extended.traced(values, in_logs, floor)

    def condensed(self, level: int) -> Likelihood:
        fewer = self._extended.condensed(level)
        return self if fewer is self._extended else fewer

    def pointwise(self, values: Values) -> Floats:
        logs, windows = np.split(self._extended.pointwise(values), [len(self.lives)])
        logs[self.lives.is_truncated] -= windows
        return logs

    def cause_probabilities(self, values: Values) -> dict[str, Floats]:
        shares = self._extended.cause_probabilities(values)
        return {cause: rows[: len(self.lives)] for cause, rows in shares.items()}
