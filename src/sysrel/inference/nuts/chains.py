"""NUTS chains for one target, with jumps between its modes."""

import math
from collections.abc import Callable

import numpy as np

from sysrel.base import progress
from sysrel.base.arrays import Floats, Ints
from sysrel.base.errors import ConvergenceError
from sysrel.fusion.operations import LANES
from sysrel.inference.bridge import bridge_evidence
from sysrel.inference.nuts.density import Density, differenced_density, exact_density
from sysrel.inference.nuts.ensemble import Ensemble, is_split
from sysrel.inference.nuts.tempering import ISLANDS, temper
from sysrel.inference.smc.annealing import MOST_COMPONENTS
from sysrel.inference.smc.mixture import Mixture, fit_mixture
from sysrel.inference.target import Target

_DEAR = 20_000.0  # nanoseconds for a gradient
_MOST_PARTICLES = 1024
_JUMPS = 8
_POOR_ACCEPTANCE = 0.72
_MOST_RETUNINGS = 3


def chain_count(density: Density) -> int:
    """Lanes cost the same whether they are used or not, except in an external call."""
    tape = density.tape
    return 16 if tape.external_cost > max(_DEAR, 0.8 * tape.cost) else 2 * LANES


def joined(draws: Floats) -> Floats:
    """Join many short chains end to end into `ISLANDS` long ones.

    Their R-hat is then the nested one of Margossian and others (2024), and a short chain that
    keeps apart shows as autocorrelation.
    """
    return draws.reshape(ISLANDS, -1, *draws.shape[2:])


def divergence_warnings(divergences: int, orbits: int) -> tuple[str, ...]:
    """Return a warning if any orbit met a place too sharp for the shortest step."""
    if not divergences:
        return ()
    return (
        f"NUTS diverged in {divergences:,} of {orbits:,} draws: the posterior has an edge or a "
        "neck too sharp for its shortest step, so the tails of the intervals may be too short. "
        "Narrower priors on shapes and variances usually mend that.",
    )


class NutsChains:
    """`in_order` relabels points to one of their copies that are equal by symmetry."""

    worth = 0.9

    def __init__(
        self,
        target: Target,
        particles: Floats | None,
        in_order: Callable[[Floats], Floats],
        log_copies: float,
        rng: np.random.Generator,
    ) -> None:
        """Tune from `particles` of the posterior, or else from the prior."""
        self._target, self._in_order, self._rng = target, in_order, rng
        self._log_copies = log_copies
        self._jumps: tuple[Ints, Mixture] | None = None
        self._divergences, self._draws, self._retunings = 0, list[Floats](), 0
        for in_logs in (False, True):
            if (density := exact_density(target, in_logs)) and self._is_tuned(density, particles):
                return
        if not self._is_tuned(differenced_density(target), particles):
            raise ConvergenceError("the likelihood has no gradient where the posterior lies")

    def draws(self, length: int) -> Floats:
        """Return the first `length` draws of the joined chains, by chain, draw and coordinate."""
        ensemble = self._ensemble
        wanted = math.ceil(length * ISLANDS / len(ensemble.points))
        with progress.task("NUTS") as advance:
            while (made := sum(part.shape[1] for part in self._draws)) < wanted:
                self._jump()
                orbits = ensemble.run(min(wanted - made, 4 if self._jumps else 24))
                self._divergences += orbits.divergences
                self._draws.append(self._in_order(orbits.points))
                if orbits.acceptance < _POOR_ACCEPTANCE and self._retunings < _MOST_RETUNINGS:
                    # The chains have come to places that tuning did not see, so begin again.
                    self._divergences, self._draws, self._retunings = 0, [], self._retunings + 1
                    ensemble.tune(self._fit_jumps, first_window=2)
                advance(made / wanted)
        self._draws = [np.concatenate(self._draws, axis=1)]
        return joined(self._draws[0])[:, :length]

    def evidence(self) -> tuple[float, float] | None:
        """Return the log evidence and its standard error, if the draws suffice for them."""

        def log_density(points: Floats) -> Floats:
            logs = self._target.log_prior(points) + self._target.log_likelihood(points)
            is_in_order = (self._in_order(points) == points).all(axis=1)
            return np.where(is_in_order, logs + self._log_copies, -np.inf)

        return bridge_evidence(log_density, joined(self._draws[0]), self._rng)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What went wrong in the draws so far."""
        return divergence_warnings(self._divergences, math.prod(self._draws[0].shape[:2]))

    def _is_tuned(self, density: Density, particles: Floats | None) -> bool:
        """Try a density, which is no good if it underflows or errs where the posterior lies."""
        chains, rng = chain_count(density), self._rng
        if particles is None:
            count = chains * int(
                np.clip(1.3 * _DEAR / density.tape.cost, 1, _MOST_PARTICLES / chains)
            )
            self._ensemble = Ensemble(density, self._target.draw_prior(rng, count), rng)
            if not np.isfinite(density(self._ensemble.points)[0]).any():
                return False
            temper(self._ensemble, self._in_order, rng)
            particles = self._ensemble.points
        else:
            self._ensemble = Ensemble(density, particles, rng)
        starts = particles[np.arange(chains) * len(particles) // chains]
        if not self._holds_at(density, starts):
            return False
        self._ensemble.points = self._in_order(starts)
        self._ensemble.start_from(self._in_order(particles))
        self._ensemble.tune(self._fit_jumps)
        return self._holds_at(density, self._ensemble.points)

    def _holds_at(self, density: Density, points: Floats) -> bool:
        expected = self._target.log_likelihood(points)
        is_same = np.allclose(density(points)[1], expected, rtol=1e-8, atol=1e-4)
        return is_same and density.is_clear_of_underflow(points)

    def _fit_jumps(self, draws: Floats) -> None:
        """Fit a mixture in the coordinates that set chains apart, for them to jump by."""
        self._target.check(flat := draws.reshape(-1, draws.shape[2]))
        if not is_split(self._in_order(draws)).any():
            return
        columns = np.flatnonzero(is_split(draws, distance=3.0))
        mixture = fit_mixture(flat[:, columns], np.ones(len(flat)), MOST_COMPONENTS)
        self._jumps = columns, mixture.defensive()
        self._jump()

    def _jump(self) -> None:
        if not self._jumps:
            return
        (columns, mixture), ensemble, rng = self._jumps, self._ensemble, self._rng

        def log_weights(points: Floats) -> Floats:
            return ensemble.density(points)[0] - mixture.log_density(points[:, columns])

        weights = log_weights(ensemble.points)
        for _ in range(_JUMPS):
            proposed = ensemble.points.copy()
            proposed[:, columns] = mixture.draw(rng, len(proposed))
            moved = (new := log_weights(proposed)) + rng.exponential(size=len(new)) > weights
            ensemble.points[moved], weights[moved] = proposed[moved], new[moved]
