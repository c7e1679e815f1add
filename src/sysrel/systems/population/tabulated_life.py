"""A life averaged over two populations by a table, when all its other parameters are known."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from sysrel.base.arrays import Floats, Values, complementary, draw_count, select
from sysrel.base.threads import slices
from sysrel.model.life import Life
from sysrel.model.parameters import Populations
from sysrel.systems.population.grid import Grid, Table
from sysrel.systems.population.interpolated import NODES, TO_COEFFICIENTS

_GRID_SIZES = (64, 96, 144, 216, 324)
_PROBES = 40
_TIMES_AT_ONCE = 12
_PANEL = 1.5  # in log time
_ROUGHEST = 1e-4  # of the last coefficient of the log odds of failure
_FEWEST_IN_A_PANEL = 16


class TabulatedLife:
    """S, F and f given the random effects are worked out once on a grid, which each draw weighs."""

    def __init__(self, life: Life, populations: Populations, likely: Values, nodes: int) -> None:
        self._life, self._grid = life, Grid(populations, likely, nodes)
        self._known = select(likely, np.zeros(nodes**2, np.int64))
        self._panel = lru_cache(maxsize=16)(self._panel_table)

    @classmethod
    def fitted(
        cls, life: Life, populations: Populations, values: Values, times: Floats, tolerance: float,
        most_cells: float,
    ) -> "TabulatedLife | None":  # fmt: skip
        """Return the first table whose survival at `times` a finer one agrees with, if any."""
        common = (values[p.name] for p in life.parameters if p.name not in populations)
        if len(populations) != 2 or any((column != column[0]).any() for column in common):
            return None
        probes = select(values, slice(None, None, -(-draw_count(values) // _PROBES)))
        tables = (cls(life, populations, values, n) for n in _GRID_SIZES if n * n <= most_cells)
        tried = ((one, np.exp(one.log_terms(times, probes)[0])) for one in tables)
        for (table, coarse), (_, fine) in pairwise(tried):
            if np.mean(np.abs(fine - coarse).max(axis=0) <= tolerance) >= 0.95:
                return table
        return None

    def log_terms(self, time: Floats, values: Values) -> Floats:
        """Return the three logs at times that all the draws share."""
        tables = (self._table(time[some], 3) for some in slices(len(time), _TIMES_AT_ONCE))
        parts = [self._grid.in_batches(table.over_both, values) for table in tables]
        return np.concatenate([part.reshape(3, -1, part.shape[1]) for part in parts], axis=1)

    @np.errstate(all="ignore")
    def log_survival(self, time: Floats, values: Values) -> Floats:
        """Return log S at one time for each draw, by interpolation in log time; NaN if unsure."""
        position, logs = np.log(time) / _PANEL, np.full(len(time), np.nan)
        panels, counts = np.unique(np.floor(position), return_counts=True)
        for panel in panels[np.isfinite(panels) & (counts >= _FEWEST_IN_A_PANEL)].tolist():
            own = np.floor(position) == panel
            both = self._grid.in_batches(self._panel(panel).over_both, select(values, own))
            survival, failure = complementary(*np.split(both, 2))
            series = TO_COEFFICIENTS @ (failure - survival)
            odds = chebyshev.chebval(2 * (position[own] - panel) - 1, series, tensor=False)
            logs[own] = np.where(np.abs(series[-1]) <= _ROUGHEST, -np.logaddexp(0.0, odds), np.nan)
        return logs

    def _panel_table(self, panel: float) -> Table:
        return self._table(np.exp((panel + (NODES[:, None] + 1) / 2) * _PANEL), 2)

    def _table(self, time: Floats, terms: int) -> Table:
        def logs(own: Values) -> Floats:
            return np.concatenate(self._life.log_terms(time, {**self._known, **own})[:terms])

        return Table(self._grid.tabulate(logs))
