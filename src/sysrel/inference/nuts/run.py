"""The draws of tuned chains, begun afresh if they show that the tuning was not done."""

import math
from collections.abc import Callable

import numpy as np

from sysrel.base import progress
from sysrel.base.arrays import Floats
from sysrel.base.errors import ConvergenceError
from sysrel.inference.nuts.ensemble import Ensemble, Orbits, is_drifting
from sysrel.inference.nuts.tempering import ISLANDS

_POOR_ACCEPTANCE = 0.72
_MOST_RETUNINGS = 3
_MOST_RESTARTS = 8


def joined(draws: Floats) -> Floats:
    """Join many short chains end to end into `ISLANDS` long ones.

    Their R-hat is then the nested one of Margossian and others (2024), and a short chain that
    keeps apart shows as autocorrelation. A drift that all share would not, so `Run` looks for it.
    """
    return draws.reshape(ISLANDS, -1, *draws.shape[2:])


class Run:
    """`advance` makes up to so many draws, and returns what is to be kept of them."""

    def __init__(
        self, ensemble: Ensemble, advance: Callable[[int], Orbits], retune: Callable[[], None]
    ) -> None:
        self._ensemble, self._advance, self._retune = ensemble, advance, retune
        self.parts: list[Orbits] = []
        self._restarts = 0

    def draws(self, length: int) -> Floats:
        """Return the first `length` draws of the joined chains, by chain, draw and coordinate."""
        wanted = math.ceil(length * ISLANDS / len(self._ensemble.points))
        with progress.task("this batch of draws") as advance:
            while (made := self._made) < wanted:
                advance(made / wanted)
                self.parts.append(self._advance(wanted - made))
                if (
                    self.parts[-1].acceptance < _POOR_ACCEPTANCE
                    and self._restarts < _MOST_RETUNINGS
                ):
                    self._restart()  # the chains have come to places that tuning did not see
                elif self._made == wanted and is_drifting(
                    np.hstack([p.log_density for p in self.parts])
                ):
                    self._restart()
        return joined(np.concatenate([part.points for part in self.parts], axis=1))[:, :length]

    @property
    def warnings(self) -> tuple[str, ...]:
        """A warning, if any orbit met a place too sharp for the shortest step."""
        if not (divergences := sum(part.divergences for part in self.parts)):
            return ()
        return (
            f"NUTS diverged in {divergences:,} of {self._made * len(self._ensemble.points):,} "
            "draws: the posterior has an edge or a neck too sharp for its shortest step, so the "
            "tails of the intervals may be too short. Narrower priors on shapes and variances "
            "usually mend that.",
        )

    @property
    def _made(self) -> int:
        return sum(part.log_density.shape[1] for part in self.parts)

    def _restart(self) -> None:
        self.parts, self._restarts = [], self._restarts + 1
        if self._restarts > _MOST_RESTARTS:
            raise ConvergenceError(
                "sampling did not converge: the chains still drift after every tuning; give "
                "narrower priors, above all to shapes, or use fewer types"
            )
        self._retune()
