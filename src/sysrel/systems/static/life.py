"""The life of a system without repair: S(t) = h(S₁(t), ..., Sₙ(t))."""

from functools import cached_property
from typing import cast

import numpy as np

from sysrel.base.arrays import Floats, Values, draw_count, select
from sysrel.base.errors import InputError
from sysrel.base.threads import slices, thread_map
from sysrel.distributions.family import LogTerms
from sysrel.distributions.numerics import mean_life
from sysrel.fusion.tracing import is_traced
from sysrel.model.life import Life
from sysrel.model.model import Model
from sysrel.structure.diagram import WORKS
from sysrel.systems.static.compiler import compiler_of
from sysrel.systems.static.formula import STEPS_WORTH_THREADS, Formula
from sysrel.systems.static.lowering import outputs_of
from sysrel.systems.static.pattern import Ending, ObservationPattern
from sysrel.systems.static.sources import SourceLives


class StaticLife(Life):
    """Many draws go through a circuit. One takes passes over the diagram, which need no compiling.

    Either way S, F and f are each worked out directly, and so are accurate in their own tails.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.parameters = model, model.parameters.of_system
        self.fails_at_start = any(type_.life.fails_at_start for type_ in model.sources)
        self.fails_later = model.is_timed
        self._compiler = compiler_of(model)

    @cached_property
    def sources(self) -> SourceLives:
        """The lives of the diagram's variables."""
        return SourceLives(self.model, self.model.diagram.variables)

    @cached_property
    def _with_density(self) -> Formula:
        return self._compiler.life(with_density=True)

    @cached_property
    def _without_density(self) -> Formula:
        return self._compiler.life(with_density=False)

    def log_terms(self, time: Floats, values: Values) -> LogTerms:
        survival, failure, density = self._evaluate(self._with_density, time, values)
        return LogTerms(_polished(survival, failure), _polished(failure, survival), density)

    def log_survival(self, time: Floats, values: Values) -> Floats:
        return _polished(*self._evaluate(self._without_density, time, values))

    def log_failure(self, time: Floats, values: Values) -> Floats:
        return _polished(*self._evaluate(self._without_density, time, values)[::-1])

    def tails(self, time: Floats, values: Values) -> tuple[Floats, Floats]:
        from sysrel.structure.passes import probabilities

        if not self.model.structure.has_diagram:
            return super().tails(time, values)
        works, fails = probabilities(self.model.diagram, *self.sources.at(time, values)[:2])
        return works.reshape(len(time), -1), fails.reshape(len(time), -1)

    def spread(self, fractions: Floats, values: Values, weights: Floats | None = None) -> Floats:
        if self.model.structure.incoherence:
            raise InputError("a system with NOT or XOR has no life to take ages from; give --times")
        return super().spread(fractions, values, weights)

    def mean(self, values: Values, tolerance: float) -> Floats:
        """The integral stops short of underflow, so logs are mostly spared."""
        if self.model.structure.incoherence:
            return np.full(draw_count(values), np.nan)
        if draw_count(values) == 1 and self.model.structure.has_diagram:
            return self._mean_by_passes(values, tolerance)
        formula = self._compiler.formula(ObservationPattern(None, Ending.UP))
        in_logs = formula.circuit.floor > 1e-265

        def log_survival(time: Floats) -> Floats:
            survival = self._evaluate(formula, time, values, in_logs)[0]
            return np.asarray(np.minimum(survival if in_logs else np.log(survival), 0.0))

        return mean_life(log_survival, tolerance=tolerance)

    def _mean_by_passes(self, values: Values, tolerance: float) -> Floats:
        from sysrel.structure.passes import probability_of

        def survival(time: Floats) -> Floats:
            up, down, _ = self.sources.at(time, values)
            return probability_of(self.model.diagram, up, down, WORKS)[:, None]

        return mean_life(lambda time: np.log(survival(time)), tolerance=tolerance)

    def _evaluate(
        self, formula: Formula, time: Floats, values: Values, in_logs: bool = True
    ) -> Floats:
        if is_traced(time):  # as a subsystem
            return cast(
                Floats, outputs_of(formula.circuit, formula.leaves([time], values, True), True)
            )
        values = self.broadcast(time, values)
        draws = max(time.shape[1], draw_count(values))

        def block(some: slice) -> Floats:
            times = time[None] if time.shape[1] == 1 else time[None, :, some]
            with np.errstate(all="ignore"):
                return (formula.logs if in_logs else formula.plain)(times, select(values, some))

        blocks = slices(draws, max(16, formula.cells // max(1, len(time))))
        is_long = formula.cost * len(time) * draws > STEPS_WORTH_THREADS
        return np.concatenate(thread_map(block, blocks, is_long), axis=-1)


def _polished(log_p: Floats, log_other: Floats) -> Floats:
    """Near 1, a probability is known best through its complement."""
    with np.errstate(all="ignore"):
        return np.where(log_other < -0.7, np.log1p(-np.exp(log_other)), log_p)
