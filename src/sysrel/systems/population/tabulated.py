"""A quick likelihood for two varying parameters, when all the others are known.

A record's likelihood then depends on the populations only through a unit's two random effects. So
it is computed once, on a grid of those, and each draw weighs that table by its populations.
"""

from typing import TypeAlias

import numpy as np

from sysrel.base.arrays import Floats, Values, log_sum
from sysrel.model.records import Records
from sysrel.systems.population.blocks import Group, Units
from sysrel.systems.population.grid import Grid, Table
from sysrel.systems.population.likelihood import PopulationLikelihood
from sysrel.systems.system import System

_MOST_CELLS = 3e7

_Weighted: TypeAlias = tuple[Table, Floats]
"""A table, and the weight of each of its rows in the total."""


class TabulatedLikelihood:
    """Approximates `exact.total` with `nodes` on each axis, best near the draws in `likely`."""

    def __init__(self, exact: PopulationLikelihood, likely: Values, nodes: int) -> None:
        self._exact = exact
        self._grid = Grid(exact.model.parameters.populations, likely, nodes)
        self._alone: list[_Weighted] = []
        self._groups: list[tuple[int, list[_Weighted]]] = []
        """Tables that share the first axis's value, and whether they multiply or divide."""
        with np.errstate(all="ignore"):
            for _, block in exact.blocks:
                if isinstance(block, Group):
                    self._add_group(block)
                else:
                    self._alone.append((Table(self._logs(block)), block.terms.weights))

    def total(self, values: Values) -> Floats:
        """Return each draw's log-likelihood of all the records."""
        return self._grid.in_batches(self._total, values) + self._exact.of_logs(values)

    def _total(self, first: Floats, second: Floats) -> Floats:
        total = np.zeros(first.shape[1])
        for table, weights in self._alone:
            total += weights @ table.over_both(first, second)
        for power, tables in self._groups:
            logs = sum(np.tensordot(weights, one.over_second(second), 1) for one, weights in tables)
            total += power * log_sum(np.fmax(logs + first, -np.inf))
        return total

    def _add_group(self, group: Group) -> None:
        founders = [group.founder] if group.founder else []
        self._groups.append((1, self._sharing([group.units, *founders])))
        if founders:
            self._groups.append((-1, self._sharing(founders)))

    def _sharing(self, parts: list[Units]) -> list[_Weighted]:
        """Units that share their second value too make one row."""
        if parts[0].populations:
            return [(Table(self._logs(units)), units.terms.weights) for units in parts]
        totals = [np.tensordot(units.terms.weights, self._logs(units), 1) for units in parts]
        return [(Table(np.fmax(np.sum(totals, axis=0, keepdims=True), -np.inf)), np.ones(1))]

    def _logs(self, units: Units) -> Floats:
        return conditional_logs(
            self._grid, units.system, Records(units.terms.lives), units.resolution
        )


def can_tabulate(exact: PopulationLikelihood, nodes: int, copies: int = 1) -> bool:
    """Whether only two populations are unknown, and tables with so many nodes fit."""
    parameters = exact.model.parameters
    has_common = any(one.name in parameters.priors for one in parameters.of_system)
    if len(parameters.populations) != 2 or has_common or not exact.is_integrable:
        return False
    parts = [block.units if isinstance(block, Group) else block for _, block in exact.blocks]
    rows = sum(len(units.terms.weights) if units.populations else 1 for units in parts)
    return copies * rows * nodes**2 <= _MOST_CELLS


def conditional_logs(grid: Grid, system: System, records: Records, resolution: int) -> Floats:
    """Return each record's log-likelihood given the random effects at each node."""
    likelihood = system.likelihood(records, resolution)
    return grid.tabulate(lambda own: likelihood.pointwise(system.model.parameters.complete(own)))
