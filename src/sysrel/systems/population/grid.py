"""A grid of two random effects, and tables on it that each draw weighs by its populations."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sysrel.base.arrays import Floats, Values, draw_count, log_sum, select
from sysrel.base.threads import slices, thread_map
from sysrel.model.parameters import BY_SYSTEM, Population, Populations
from sysrel.systems.population.laws import law_of

_DRAWS_AT_ONCE = 128
_NARROWEST = 0.6  # in steps
_REACH = (2.5, 1.0)  # in logs, down and up: a skewed gamma has a long left tail
_NEGLIGIBLE = -300.0  # products of smaller numbers would be subnormal, and very slow


@dataclass(frozen=True)
class _Axis:
    """Nodes in the log of a parameter, with steps that lengthen away from the likely means."""

    name: str
    population: Population
    logs: Floats
    steps: Floats

    @classmethod
    def around(cls, name: str, population: Population, means: Floats, nodes: int) -> "_Axis":
        low, centre, high = np.quantile(np.log(np.clip(means, 1e-200, 1e200)), [0.1, 0.5, 0.9])
        width = float(np.clip((high - low) / 2, 0.05, 3.0))
        # More nodes reach farther too, so that comparing two grids tests their ends.
        down, up = (math.asinh(3 + reach * math.sqrt(nodes) / width) for reach in _REACH)
        even, step = np.linspace(-down, up, nodes, retstep=True)
        return cls(name, population, centre + width * np.sinh(even), width * step * np.cosh(even))

    def log_weights(self, values: Values) -> Floats:
        """Return the trapezoid rule by node and draw. No population is under `_NARROWEST`."""
        mean, variance = values[f"{self.name}.mean"], values[f"{self.name}.variance"]
        narrowest = _NARROWEST * mean * np.interp(np.log(mean), self.logs, self.steps)
        law = law_of(self.population, mean, np.maximum(variance, narrowest**2))
        logs = law.log_density(self.logs[:, None] - np.log(mean)) + np.log(self.steps)[:, None]
        below = 1 - np.exp(logs[1:]).sum(axis=0)
        # Under a step wide, the rule is off by up to 0.2% in its total, but far less in its mean.
        is_aliased = (variance < (narrowest / _NARROWEST) ** 2) & (np.abs(below) < 0.01)
        logs -= np.where(is_aliased, np.log1p(-below), 0.0)
        below[is_aliased] = 0.0
        logs[0] = np.where(below > 1e-6, np.log(below), logs[0])
        return np.asarray(logs)


class Grid:
    """A grid of two random effects with `nodes` on each axis, finest near the draws in `likely`."""

    def __init__(self, populations: Populations, likely: Values, nodes: int) -> None:
        by_column_first = sorted(
            populations.items(), key=lambda item: item[1].varies_by == BY_SYSTEM
        )
        self._axes = [_Axis.around(n, p, likely[f"{n}.mean"], nodes) for n, p in by_column_first]

    def _points(self) -> dict[str, Floats]:
        """Return the random effects at every node, with the second axis running fastest."""
        grids = np.meshgrid(*(np.exp(axis.logs) for axis in self._axes), indexing="ij")
        return {axis.name: grid.reshape(-1) for axis, grid in zip(self._axes, grids, strict=True)}

    def tabulate(self, logs_at: Callable[[Values], Floats]) -> Floats:
        """Return a function of the random effects by its rows, and then by node of each axis."""
        with np.errstate(all="ignore"):
            logs = np.fmax(logs_at(self._points()), -np.inf)
        return logs.reshape(len(logs), *(len(axis.logs) for axis in self._axes))

    def in_batches(self, work: Callable[[Floats, Floats], Floats], values: Values) -> Floats:
        """Do `work` on the log weights of the axes, by node and draw. It puts the draws last."""

        def weighed(some: slice) -> Floats:
            with np.errstate(all="ignore"):
                return work(*(axis.log_weights(select(values, some)) for axis in self._axes))

        return np.concatenate(
            thread_map(weighed, slices(draw_count(values), _DRAWS_AT_ONCE)), axis=-1
        )


class Table:
    """Positive numbers by row and by node of each axis, scaled to stay in range."""

    @np.errstate(all="ignore")
    def __init__(self, logs: Floats) -> None:
        self._top = logs.max(axis=2, keepdims=True)
        self._peak = self._top.max(axis=1)
        self._likelihoods = _exp(logs - self._top).reshape(-1, logs.shape[2])
        self._heights = _exp(self._top[:, :, 0] - self._peak)

    def over_second(self, second: Floats) -> Floats:
        """Return the log of the average over the second axis, by row, first node and draw."""
        averages = self._sums(second)
        return np.asarray(np.log(averages, out=averages) + self._top)

    def over_both(self, first: Floats, second: Floats) -> Floats:
        """Return the log of the average over both axes, by row and draw."""
        sums = self._sums(second)
        sums *= _exp(first)
        logs = np.log((self._heights[:, None] @ sums)[:, 0])
        is_faint = (logs < _NEGLIGIBLE / 2).any(axis=0)
        logs += self._peak
        if is_faint.any():
            logs[:, is_faint] = log_sum(
                self.over_second(second[:, is_faint]) + first[:, is_faint], axis=1
            )
        return np.asarray(logs)

    def _sums(self, second: Floats) -> Floats:
        return np.asarray(self._likelihoods @ _exp(second)).reshape(*self._top.shape[:2], -1)


def _exp(logs: Floats) -> Floats:
    return np.where(logs > _NEGLIGIBLE, np.exp(logs), 0.0)
