"""The posterior of each unit's random effects, as weights on the nodes of its integral."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sysrel.base.arrays import Floats, Ints, Values, draw_count, log_sum, select
from sysrel.base.lazy import special
from sysrel.base.threads import slices
from sysrel.model.model import Model
from sysrel.systems.population.averaging import Averager, Integrand
from sysrel.systems.population.blocks import Group, Units
from sysrel.systems.population.laws import laws_of

_ROWS_AT_ONCE = 250
_MOST_DRAWS = 1000
_FEWEST_DRAWS = 24  # enough for thousands of rows, which pin the population down
_CELLS = 2e6
_SCATTERED = 256  # points for each draw, where several parameters vary
_POINTS_FOR_CAUSES = 64


@dataclass(frozen=True)
class EffectPosterior:
    """Weighted points for the `units` that are some `rows` of the records."""

    units: Units
    rows: Ints
    names: tuple[str, ...]
    """The parameters of which these points give the posterior."""
    points: Values
    weights: Floats
    """One row of weights for each record, or one for a whole group. Each adds up to 1."""

    def cause_probabilities(self) -> dict[str, Floats]:
        """Return the probability of each cause of each row, averaged over its random effects."""
        if not set(self.units.system.model.parameters.populations) <= set(self.points):
            return {}  # a group whose units differ: they come next, with all their values
        likelihood = self.units.outcomes.conditional
        if len(self.weights) == 1:
            chosen = self.resampled(self.weights[0], _MOST_DRAWS)
            return likelihood.cause_probabilities(select(self.points, chosen))
        common = np.sqrt(self.weights).sum(axis=0)  # wide enough for the outlying rows too
        chosen = self.resampled(common, _POINTS_FOR_CAUSES)
        weights = self.weights[:, chosen] / common[chosen]
        weights /= weights.sum(axis=1, keepdims=True)
        by_cause: dict[str, Floats] = {}
        for point, weight in zip(chosen[:, None], weights.T, strict=True):
            for cause, shares in likelihood.cause_probabilities(select(self.points, point)).items():
                by_cause[cause] = by_cause.get(cause, 0.0) + weight * np.nan_to_num(shares)
        return by_cause

    def resampled(self, weights: Floats, count: int) -> Ints:
        """Return points at even steps of the weights, in order of the first parameter."""
        order = np.argsort(self.points[self.names[0]])
        cumulative = np.cumsum(weights[order])
        marks = (np.arange(count) + 0.5) / count * cumulative[-1]
        return np.asarray(order[np.searchsorted(cumulative, marks)])


def affordable_draws(model: Model, rows: int, values: Values) -> dict[str, Floats]:
    """Return evenly spaced draws, repeated if there are too few to interleave their nodes."""
    cells = max(1, rows) * (30 if len(model.parameters.populations) == 1 else _SCATTERED)
    count = int(np.clip(_CELLS / cells, _FEWEST_DRAWS, _MOST_DRAWS))
    return select(values, (2 * np.arange(count) + 1) * draw_count(values) // (2 * count))


def random_effects(block: Group | Units, rows: Ints, values: Values) -> Iterator[EffectPosterior]:
    """Yield the posterior of a group's shared values, then of those that each unit has alone."""
    if isinstance(block, Group):
        shared = _pooled(block.units, rows, block.averager, block.integrand, values)
        yield shared
        values = select(shared.points, shared.resampled(shared.weights[0], draw_count(values)))
        block = block.units
    if not block.populations:
        return
    by_time = np.argsort(block.lives.time)  # like rows settle on a narrower window
    for some in slices(len(rows), _ROWS_AT_ONCE):
        lives = block.lives.take(by_time[some])
        units = Units(block.system, lives, block.populations, block.resolution)
        own, rule = rows[by_time[some]], units.outcomes.rule
        if isinstance(rule, Averager):
            yield _pooled(units, own, rule, units.outcomes.conditional.pointwise, values)
        else:
            yield _scattered(units, own, values)


def _pooled(
    units: Units, rows: Ints, averager: Averager, integrand: Integrand, values: Values
) -> EffectPosterior:
    grids = list(averager.grids(integrand, values, shift=True))
    points = {name: np.concatenate([g.values[name] for g in grids]) for name in grids[0].values}
    shares = np.concatenate([grid.shares.reshape(averager.rows, -1) for grid in grids], axis=1)
    shares[np.isnan(shares)] = 0.0
    shares /= shares.sum(axis=1, keepdims=True)
    return EffectPosterior(units, rows, tuple(averager.populations), points, shares)


def _scattered(units: Units, rows: Ints, values: Values) -> EffectPosterior:
    """Weigh evenly scattered points, since a product rule has too few values for quantiles."""
    populations, integrand = units.populations, units.outcomes.conditional.pointwise
    draws, widening = draw_count(values), 1.3
    points = select(values, np.repeat(np.arange(draws), _SCATTERED))
    steps = np.sqrt([2, 3, 5, 7, 11, 13])  # Weyl's sequence: one irrational step a parameter
    log_weights = np.zeros(draws * _SCATTERED)
    for step, (name, law) in zip(steps, laws_of(populations, points).items(), strict=False):
        scores = special.ndtri((np.arange(len(log_weights)) + 0.5) * step % 1)
        points[name] = law.at_score(widening * scores)
        log_weights += (1 - widening**2) * scores**2 / 2
    with np.errstate(all="ignore"):
        logs = np.fmax(integrand(points) + log_weights, -np.inf).reshape(len(rows), draws, -1)
        shares = np.nan_to_num(np.exp(logs - log_sum(logs, axis=2)[..., None]))
    weights = shares.reshape(len(rows), -1) / draws
    return EffectPosterior(units, rows, tuple(populations), points, weights)
