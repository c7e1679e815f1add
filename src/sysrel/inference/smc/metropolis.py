"""Independence Metropolis-Hastings chains with a fixed mixture proposal. Draws keep their order."""

import math

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.base.jit import kernel
from sysrel.base.threads import slices
from sysrel.inference.smc.particles import Particles, resample
from sysrel.inference.smc.proposal import Proposal
from sysrel.inference.target import Target
from sysrel.inference.weights import Weights

_HEAVY = math.log(30)  # over the mean weight
_EVEN = 0.4  # the relative ESS below which the weights' own spread understates their error
_UNSEEN_TAIL = 3.0  # by about this factor over seeds, on three masked Weibulls
_MOST_MISSED = 12
_BATCH = 8192  # proposals evaluated at once


@kernel
def independence_sampler(log_weights: Floats, exponentials: Floats, held: Ints) -> None:
    """Run independence samplers: column 0 is each chain's state, the rest its proposals.

    Accepts if log w' + E > log w, E ~ Exp(1). `held[chain, step]` becomes the current column.
    """
    for chain in range(log_weights.shape[0]):
        here = 0
        for step in range(log_weights.shape[1]):
            if log_weights[chain, step] + exponentials[chain, step] > log_weights[chain, here]:
                here = step
            held[chain, step] = here


class IndependenceChains:
    """Independence Metropolis-Hastings, whose proposals are evaluated in batches.

    `worth` is the expected effective sample size per kept draw.
    """

    warnings: tuple[str, ...] = ()

    def __init__(self, target: Target, proposal: Proposal, chains: int, rng: np.random.Generator):
        self._target, self._mixture, self._rng = target, proposal.mixture, rng
        starts = resample(proposal.log_weights, chains, rng)
        self._points = proposal.trial.points[starts]
        self._log_weights = proposal.log_weights[starts]
        efficiency = proposal.chain_efficiency
        self._thinning = max(1, round(0.6 / efficiency))
        self.worth = min(efficiency * self._thinning, 0.8 if self._thinning == 1 else 0.45)
        self._weights, self._draws = Weights(), np.empty((chains, 0, target.dimension))
        self._heaviest = np.empty((0, 1 + target.dimension))  # log weight, then the point

    def extend(self, steps: int) -> Floats:
        """Return `steps` more draws, indexed by chain, draw and coordinate."""
        batch = max(1, _BATCH // (len(self._points) * self._thinning))
        runs = [self._run(part.stop - part.start) for part in slices(steps, batch)]
        return np.concatenate(runs, axis=1)

    def draws(self, length: int) -> Floats:
        """Extend the chains to this length, and return the whole of them."""
        if more := length - self._draws.shape[1]:
            self._draws = np.concatenate([self._draws, self.extend(more)], axis=1)
        return self._draws

    def evidence(self) -> tuple[float, float]:
        """Return the log evidence and its standard error."""
        weights = self._weights
        error = math.sqrt(max(1 / weights.ess - 1 / weights.count, 0.0))
        is_uneven = self.has_heavy_tail or weights.ess < _EVEN * weights.count
        return weights.log_mean, error * (_UNSEEN_TAIL if is_uneven else 1.0)

    @property
    def has_heavy_tail(self) -> bool:
        """Whether some weights are so great that greater ones, and the true error, are unseen."""
        return len(self.missed()) > 1

    def missed(self) -> Floats:
        """Return the points of extreme importance weight, where the proposal is too thin."""
        return self._heaviest[self._heaviest[:, 0] > self._weights.log_mean + _HEAVY, 1:]

    def _run(self, kept: int) -> Floats:
        chains, steps = len(self._points), kept * self._thinning
        proposed = Particles.at(self._target, self._mixture.draw(self._rng, chains * steps))
        log_weights = proposed.log_weights(self._mixture)
        self._weights.add(log_weights)
        heavy = np.flatnonzero(log_weights > self._weights.log_mean + _HEAVY)
        if len(heavy):
            found = np.column_stack([log_weights[heavy], proposed.points[heavy]])
            known = np.vstack([self._heaviest, found])
            self._heaviest = known[np.argsort(-known[:, 0])[:_MOST_MISSED]]
        weights = np.column_stack([self._log_weights, log_weights.reshape(chains, steps)])
        points = np.hstack([self._points[:, None], proposed.points.reshape(chains, steps, -1)])
        held = np.empty(weights.shape, dtype=np.int64)
        independence_sampler(weights, self._rng.standard_exponential(weights.shape), held)
        held = held[:, self._thinning :: self._thinning] + (steps + 1) * np.arange(chains)[:, None]
        draws = points.reshape(weights.size, -1).take(held, axis=0)
        self._points, self._log_weights = draws[:, -1], weights.reshape(-1)[held[:, -1]]
        return draws
