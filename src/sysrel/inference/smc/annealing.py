"""Sequential Monte Carlo (SMC) with adaptive tempering (Del Moral, Doucet and Jasra, 2006).

Particles follow prior * likelihood ** β as the inverse temperature β rises from 0 to 1. They
start from the prior, so every mode of some weight is kept.
"""

import math
from dataclasses import dataclass

import numpy as np

from sysrel.base import progress
from sysrel.base.arrays import Floats
from sysrel.base.errors import ConvergenceError
from sysrel.inference.diagnostics import weights_ess
from sysrel.inference.smc.mixture import Mixture, fit_mixture
from sysrel.inference.smc.particles import Particles, adapt_step_size, move, resample
from sysrel.inference.target import Target

MOST_COMPONENTS = 48
MOST_STAGES = 400
_STAGE = 2e7  # nanoseconds that a move of all the particles may take
_MOST_REFITS = 12  # at one temperature, while the particles still drift, as in a funnel


@dataclass(frozen=True, eq=False)
class SMCRun:
    """Equally weighted posterior particles, and their fitted mixture."""

    particles: Particles
    mixture: Mixture

    @classmethod
    def of(cls, target: Target, points: Floats) -> "SMCRun":
        """Take the draws of a nearly equal target in place of a run."""
        mixture = fit_mixture(points, np.ones(len(points)), 1)
        return cls(Particles.at(target, points), mixture)


def anneal(target: Target, rng: np.random.Generator, careful: bool = False) -> SMCRun:
    """Run SMC from prior to posterior; if `careful`, with more particles and more stages."""
    count = max(min(300 * target.dimension, 2400), 40 * target.dimension)
    if target.is_quick and target.fused:  # NUTS is to hand if too few particles give a poor mixture
        count = min(count, max(int(_STAGE / target.fused.cost), 60 * target.dimension))
    count *= 2 if careful else 1
    particles = Particles.at(target, target.draw_prior(rng, count))
    if not np.isfinite(particles.log_likelihood).any():
        raise no_chance()
    # The relative ESS kept at each stage: few particles suffice to fit few coordinates.
    ess_fraction = 0.6 if careful else min(0.45, 0.1 + 0.06 * target.dimension)
    beta = first_increment = 0.0
    mutation = _Mutation(target, rng, careful)
    with progress.task("Finding the posterior") as advance:
        for _ in range(MOST_STAGES):
            increment = next_increment(particles.log_likelihood, 1 - beta, ess_fraction)
            beta = 1.0 if increment == 1 - beta else beta + increment
            first_increment = first_increment or increment
            log_weights = increment * particles.log_likelihood
            mixture = mutation.fit(particles, np.exp(log_weights - log_weights.max()))
            particles = particles.take(resample(log_weights, count, rng))
            if beta < 1 or mutation.mixes_poorly:
                particles = mutation.mutate(particles, beta)
            if beta == 1:
                return SMCRun(particles, mutation.mixture or mixture)
            advance(1 - math.log(beta) / math.log(first_increment))
    raise too_far()


def no_chance() -> ConvergenceError:
    """Return the error for a likelihood of zero at every draw of the prior."""
    return ConvergenceError(
        "the records have no chance anywhere under the priors; check that the priors and "
        "the records use one unit of time"
    )


def too_far() -> ConvergenceError:
    """Return the error for tempering that does not arrive."""
    return ConvergenceError(
        "the records lie too far outside the priors to reach; widen the priors, and check "
        "that they use the records' unit of time"
    )


def next_increment(log_likelihood: Floats, most: float, ess_fraction: float) -> float:
    """Return the largest increment of β whose weights keep the relative ESS `ess_fraction`."""
    logs = log_likelihood[np.isfinite(log_likelihood)]
    logs, goal = logs - logs.max(), ess_fraction * len(logs)
    if weights_ess(most * logs) >= goal:
        return most
    # This lower bound leaves most weights near 1, however extreme the worst particles are.
    low = min(most, 0.1 / max(-float(np.sort(logs)[len(logs) * 3 // 10]), 1e-300))
    high = most
    while high > 1.2 * low:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if weights_ess(middle * logs) >= goal else (low, middle)
    return low


class _Mutation:
    """The SMC mutation step: Metropolis-Hastings moves from a mixture that grows as needed."""

    def __init__(self, target: Target, rng: np.random.Generator, careful: bool) -> None:
        self._target, self._rng = target, rng
        self._components, self._step_size = MOST_COMPONENTS if careful else 1, 1.0
        self._target_distance = 2.0 if careful else min(1.2, 0.3 + 0.12 * target.dimension)
        self.mixture: Mixture | None = None
        self.mixes_poorly = False

    def fit(self, particles: Particles, weights: Floats) -> Mixture:
        self.mixture = fit_mixture(particles.points, weights, self._components, self.mixture)
        return self.mixture

    def mutate(self, particles: Particles, beta: float) -> Particles:
        """Move the particles, refitting the mixture and repeating while their mean drifts."""
        for _ in range(_MOST_REFITS):
            before = particles.points.mean(axis=0)
            particles, acceptance = self._move(particles, beta)
            drift = np.abs(particles.points.mean(axis=0) - before)
            lags = (drift > 5 * particles.points.std(axis=0) / math.sqrt(len(particles))).any()
            self.mixes_poorly = bool(lags or acceptance < 0.3)
            if lags or acceptance < 0.5:
                self._components = min(2 * self._components, MOST_COMPONENTS)
            if not lags:
                break
            self.fit(particles, np.ones(len(particles)))
        return particles

    def _move(self, particles: Particles, beta: float) -> tuple[Particles, float]:
        """Make one independence move, then local ones. Also return the first's acceptance rate."""
        assert self.mixture is not None
        target, proposal, ones = self._target, self.mixture.defensive(), np.ones(len(particles))
        particles, moved = move(target, particles, proposal, ones, self._rng, beta)
        acceptance = distance = float(moved.mean())
        self._step_size = 1.0 if acceptance > 0.3 else min(self._step_size, 0.9)
        for _ in range(20 + target.dimension):
            if distance >= self._target_distance:
                break
            sizes = self._step_size * ones
            particles, moved = move(target, particles, proposal, sizes, self._rng, beta)
            distance += float(moved.mean()) * self._step_size
            self._step_size = adapt_step_size(self._step_size, float(moved.mean()))
        return particles, acceptance
