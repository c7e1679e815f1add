"""Metropolis-Hastings jumps between modes that NUTS crosses seldom or never.

Each redraws some coordinates from a mixture fitted to all the chains, and keeps the rest. A type
that may or may not matter has two modes of its own, so it jumps alone. Types that can trade roles
must jump together.
"""

from collections.abc import Callable, Sequence

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.inference.nuts.ensemble import Ensemble, is_split
from sysrel.inference.smc.annealing import MOST_COMPONENTS
from sysrel.inference.smc.mixture import Mixture, fit_mixture

_TRIES_TOGETHER, _TRIES_ALONE = 8, 3
_COMPONENTS_ALONE = 4
_SLOW = 0.7  # the variance between chains over that within them


class Jumps:
    """`names` are those of the coordinates, such as `pump.shape`."""

    def __init__(self, names: Sequence[str], in_order: Callable[[Floats], Floats]) -> None:
        self._owners, self._in_order = np.array([name.split(".")[0] for name in names]), in_order
        self._moves: dict[str | None, tuple[Ints, Mixture, int]] = {}

    def __bool__(self) -> bool:
        return bool(self._moves)

    def fit(self, draws: Floats) -> None:
        """Fit a jump wherever these chains keep apart, or earlier ones did."""
        flat = draws.reshape(-1, draws.shape[2])

        def add(key: str | None, columns: Ints, components: int, tries: int) -> None:
            mixture = fit_mixture(flat[:, columns], np.ones(len(flat)), components)
            self._moves[key] = columns, mixture.defensive(), tries

        if is_split(self._in_order(draws)).any():
            apart = np.flatnonzero(is_split(draws, distance=3.0))
            if len(apart):
                add(None, apart, MOST_COMPONENTS, _TRIES_TOGETHER)
        is_slow = draws.mean(axis=1).var(axis=0) > _SLOW * draws.var(axis=1, ddof=1).mean(axis=0)
        is_slow &= draws.shape[1] >= 8  # fewer draws all look slow
        for owner in sorted({*self._owners[is_slow].tolist(), *filter(None, self._moves)}):
            add(owner, np.flatnonzero(self._owners == owner), _COMPONENTS_ALONE, _TRIES_ALONE)

    def make(self, ensemble: Ensemble, rng: np.random.Generator) -> None:
        """Try every jump in every chain."""
        points = ensemble.points
        logs = ensemble.density(points)[0] if self._moves else np.empty(0)
        for columns, mixture, tries in self._moves.values():
            for _ in range(tries):
                proposed = points.copy()
                proposed[:, columns] = mixture.draw(rng, len(points))
                new = ensemble.density(proposed)[0]
                back, forth = (mixture.log_density(one[:, columns]) for one in (points, proposed))
                moved = new + back - forth + rng.exponential(size=len(new)) > logs
                points[moved], logs[moved] = proposed[moved], new[moved]
