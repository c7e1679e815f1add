"""The life of a new system, averaged over its random effects."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sysrel.base.arrays import Floats, Values, complementary, draw_count, log_complement, select
from sysrel.distributions.family import LogTerms
from sysrel.distributions.numerics import life_quantiles
from sysrel.model.life import Life
from sysrel.model.parameters import Populations
from sysrel.systems.population.averaging import Averager
from sysrel.systems.population.mean import average_mean
from sysrel.systems.population.product_rule import ProductRule, rule_for_probabilities
from sysrel.systems.population.tabulated_life import TabulatedLife

_TOLERANCE = 1e-4
_PROBED_LEVELS = np.array([[0.01], [0.1], [0.3], [0.5], [0.7], [0.9], [0.99]])
_PROBED_DRAWS = 8
_FEWEST_FOR_A_TABLE = 200

_Terms = Callable[[Floats, Values], tuple[Floats, ...]]


def averaged(life: Life, populations: Populations) -> Life:
    """Return the life averaged over those of the `populations` that it depends on."""
    own = {p.name: populations[p.name] for p in life.parameters if p.name in populations}
    return PopulationLife(life, own) if own else life


class PopulationLife(Life):
    """A mixture: S(t) = ∫ S(t | θ) p(θ) dθ over the random effects θ.

    With one varying parameter, each term is good to a relative 1e-4 at every time. With several,
    that error is absolute, so the far tails are less sure.
    """

    def __init__(self, life: Life, populations: Populations) -> None:
        self._life, self._populations = life, populations
        self._rules: dict[bytes, ProductRule] = {}
        self._tables: dict[bytes, TabulatedLife | None] = {}
        self.is_costly = len(populations) > 1
        parts = (p.expanded() if p.name in populations else [p] for p in life.parameters)
        self.parameters = tuple(part for whole in parts for part in whole)
        self.fails_at_start, self.fails_later = life.fails_at_start, life.fails_later

    def log_terms(self, time: Floats, values: Values) -> LogTerms:
        values = self.broadcast(time, values)
        if time.size and time.shape[1] == 1 and (table := self._table(values)):
            terms = table.log_terms(time, values)
        else:
            terms = self._averages(self._life.log_terms, 3, time, values)
        return LogTerms(*complementary(*terms[:2]), terms[2])

    def log_survival(self, time: Floats, values: Values) -> Floats:
        def both(time: Floats, own: Values) -> tuple[Floats, Floats]:
            survival = self._life.log_survival(time, own)
            return survival, log_complement(survival)

        values = self.broadcast(time, values)
        if not (time.size and (table := self._table(values))):
            return complementary(*self._averages(both, 2, time, values))[0]
        if time.shape[1] == 1:
            return self.log_terms(time, values).survival
        logs = np.array([table.log_survival(row, values) for row in time])
        if len(rest := np.flatnonzero(np.isnan(logs).any(axis=0))):
            averages = self._averages(both, 2, time[:, rest], select(values, rest), values)
            logs[:, rest] = np.where(
                np.isnan(logs[:, rest]), complementary(*averages)[0], logs[:, rest]
            )
        return logs

    def mean(self, values: Values, tolerance: float) -> Floats:
        values = {parameter.name: values[parameter.name] for parameter in self.parameters}
        rule = partial(self._product_rule, 1)
        return average_mean(self._life, self._populations, values, tolerance, rule)

    def _averages(
        self, terms: _Terms, count: int, time: Floats, values: Values, among: Values | None = None
    ) -> Floats:
        draws, rows = draw_count(values), count * len(time)
        rule: Averager | ProductRule = Averager(self._populations, rows, _TOLERANCE)
        if len(self._populations) > 1:
            rule = self._product_rule(rows, among or values)

        def integrand(at: Values) -> Floats:
            times = time if time.shape[1] == 1 else time[:, at["draw"].astype(int)]
            return np.concatenate(terms(times, at))

        numbered = {**values, "draw": np.arange(float(draws))}
        return rule.log_average(integrand, numbered).reshape(count, len(time), draws)

    def _table(self, values: Values) -> TabulatedLife | None:
        """Return a table for these draws, if one is accurate, and less work than the rule."""
        if len(self._populations) != 2 or draw_count(values) < _FEWEST_FOR_A_TABLE:
            return None
        probes, key = _probes(values)
        if key not in self._tables:
            work = draw_count(values) * math.prod(self._product_rule(1, values).orders)
            times = np.median(self._typical_times(probes), axis=1, keepdims=True)
            self._tables[key] = TabulatedLife.fitted(
                self._life, self._populations, values, times, 2 * _TOLERANCE, work
            )
        return self._tables[key]

    def _product_rule(self, rows: int, values: Values) -> ProductRule:
        """Return the rule that suits these draws. It is the same at all times, and so smooth."""
        probes, key = _probes(values)
        if key not in self._rules:
            self._rules[key] = self._fitted_rule(probes)
        return replace(self._rules[key], rows=rows)

    def _typical_times(self, probes: Values) -> Floats:
        typical = {**probes, **{name: probes[f"{name}.mean"] for name in self._populations}}
        times = life_quantiles(
            lambda time: self._life.log_survival(time, typical), _PROBED_LEVELS, tolerance=1e-2
        )
        return np.asarray(np.minimum(times, np.finfo(float).max))

    def _fitted_rule(self, probes: Values) -> ProductRule:
        times = self._typical_times(probes)

        def survival(at: Values) -> Floats:
            return self._life.log_survival(times[:, at["draw"].astype(int)], at)

        numbered = {**probes, "draw": np.arange(float(times.shape[1]))}
        return rule_for_probabilities(self._populations, len(times), survival, numbered, _TOLERANCE)


def _probes(values: Values) -> tuple[Values, bytes]:
    """Return a few evenly spaced draws, and a key that stands for them all."""
    probes = select(values, slice(None, None, -(-draw_count(values) // _PROBED_DRAWS)))
    return probes, np.stack(list(probes.values())).tobytes()
