"""Adaptive importance sampling: refit a mixture proposal to its own weighted samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sysrel.base import progress
from sysrel.base.arrays import Floats
from sysrel.inference.diagnostics import weights_ess
from sysrel.inference.smc.annealing import MOST_COMPONENTS, SMCRun
from sysrel.inference.smc.mixture import Mixture, fit_mixture
from sysrel.inference.smc.particles import Particles, resample
from sysrel.inference.target import Target

_MOST_ROUNDS = 8
_PATCH_ROUNDS = 3
_MOST_POINTS = 12_000  # that a fit looks at


@dataclass(frozen=True, eq=False)
class Proposal:
    """A fixed mixture, with a trial sample from it."""

    fitted: Mixture
    mixture: Mixture
    """The defensive version of `fitted`."""
    trial: Particles
    log_weights: Floats

    @classmethod
    def tried(
        cls, target: Target, fitted: Mixture, count: int, rng: np.random.Generator
    ) -> "Proposal":
        """Draw and weigh a trial of `count` points."""
        mixture = fitted.defensive()
        trial = Particles.at(target, mixture.draw(rng, count))
        return cls(fitted, mixture, trial, trial.log_weights(mixture))

    @cached_property
    def efficiency(self) -> float:
        """The relative effective sample size of the trial's importance weights."""
        return weights_ess(self.log_weights) / len(self.log_weights)

    @property
    def chain_efficiency(self) -> float:
        """A conservative estimate of the ESS per step of an independence sampler."""
        weights = np.sort(np.exp(self.log_weights - self.log_weights.max()))
        smaller_of_two = (weights * np.arange(2 * len(weights) - 1, 0, -2)).sum() / len(weights)
        acceptance = smaller_of_two / weights.sum()
        return float(min(acceptance / (2 - acceptance) * 0.8, self.efficiency * 0.75))


def refine(target: Target, smc: SMCRun, ess: int, rng: np.random.Generator) -> Proposal:
    """Return the best proposal found. More work goes into it when more draws are wanted.

    Each fit pools the SMC particles and all trials so far, so no mode once found is lost.
    """
    pool = [(smc.particles.points, np.full(len(smc.particles), 0.3))]
    mixture = smc.mixture
    good_enough = (0.85 if ess > 8000 else 0.8) - 0.025 * min(target.dimension, 15)
    tried: list[Proposal] = []
    with progress.task("Fitting the proposal", is_even=False) as advance:
        for attempt in range(_MOST_ROUNDS):
            count = len(smc.particles) * (1 + attempt // 2)
            tried.append(Proposal.tried(target, mixture, count, rng))
            scores = [proposal.efficiency for proposal in tried]
            stalled = attempt >= 3 and 0.2 < max(scores) < 1.1 * max(scores[:-2])
            if scores[-1] >= good_enough or stalled:
                break
            if scores[-1] > 0:
                pool.append((tried[-1].trial.points, _truncated(tried[-1].log_weights)))
            components = min(2 * len(mixture.shares), MOST_COMPONENTS)
            mixture = fit_mixture(*_pooled(pool, rng), components, mixture)
            advance((attempt + 1) / _MOST_ROUNDS)
    # One heavy weight can spoil a trial by accident; the later fit has learnt from it.
    best = max(tried, key=lambda proposal: proposal.efficiency)
    return tried[-1] if tried[-1].efficiency > 0.7 * best.efficiency else best


def patch(target: Target, proposal: Proposal, missed: Floats, rng: np.random.Generator) -> Proposal:
    """Add mixture components at the `missed` points, where chains got stuck, and refit."""
    if not len(missed):
        return proposal
    mixture, count = proposal.fitted.with_components_at(missed), len(proposal.trial)
    pool = []
    for _ in range(_PATCH_ROUNDS):
        proposal = Proposal.tried(target, mixture, count, rng)
        pool.append((proposal.trial.points, _truncated(proposal.log_weights)))
        mixture = fit_mixture(*_pooled(pool, rng), 1, mixture)
    return Proposal.tried(target, mixture, count, rng)


def _truncated(log_weights: Floats) -> Floats:
    """Return weights truncated at √n times their mean (Ionides, 2008), summing to their ESS."""
    weights = np.exp(log_weights - log_weights.max())
    weights = np.minimum(weights, weights.mean() * np.sqrt(len(weights)))
    return np.asarray(weights * weights.sum() / (weights * weights).sum())


def _pooled(pool: list[tuple[Floats, Floats]], rng: np.random.Generator) -> tuple[Floats, Floats]:
    points, weights = (np.concatenate(column) for column in zip(*pool, strict=True))
    if len(points) <= _MOST_POINTS:
        return points, weights
    with np.errstate(divide="ignore"):
        kept, copies = np.unique(resample(np.log(weights), _MOST_POINTS, rng), return_counts=True)
    return points[kept], copies.astype(float)
