"""SMC from the prior to the posterior, with NUTS to move the particles.

They form islands that are resampled apart, so that a mode which one loses is kept by another.
"""

import math
from collections.abc import Callable

import numpy as np

from sysrel.base import progress
from sysrel.base.arrays import Floats, log_sum
from sysrel.inference.nuts.ensemble import Ensemble
from sysrel.inference.nuts.metric import Metric
from sysrel.inference.smc.annealing import MOST_STAGES, next_increment, no_chance, too_far
from sysrel.inference.smc.particles import resample

ISLANDS = 4
_ESS_FRACTION = 0.5
_LONG_STEP = 0.25  # of which seven cross the posterior's width
_LOST = 25.0  # in an island's log evidence: far more than its error, so its mode has no weight


def temper(
    ensemble: Ensemble, in_order: Callable[[Floats], Floats], rng: np.random.Generator
) -> None:
    """Take the ensemble's points, which are drawn from the prior, to the posterior."""
    count, logs = len(ensemble.points), ensemble.density(ensemble.points)[1]
    islands = np.arange(count).reshape(ISLANDS, -1)
    if not np.isfinite(logs).any():
        raise no_chance()
    beta, first_increment, evidences = 0.0, 0.0, np.zeros(ISLANDS)
    with progress.task("Finding the posterior", is_even=False) as advance:
        for _ in range(MOST_STAGES):
            # Islands in different modes must not hold one another back.
            tops = np.nan_to_num(logs[islands].max(axis=1, keepdims=True), neginf=0.0)
            increment = next_increment((logs[islands] - tops).ravel(), 1 - beta, _ESS_FRACTION)
            beta = 1.0 if increment == 1 - beta else beta + increment
            first_increment, weights = first_increment or increment, increment * logs[islands]
            evidences += log_sum(weights, axis=1) - math.log(islands.shape[1])
            is_lost = evidences < evidences.max() - (_LOST if beta == 1 else np.inf)
            sources = np.where(is_lost | np.isinf(evidences), evidences.argmax(), range(ISLANDS))
            kept = [islands[i, resample(weights[i], islands.shape[1], rng)] for i in sources]
            evidences, ensemble.points = (
                evidences[sources],
                in_order(ensemble.points[np.ravel(kept)]),
            )
            gradients = ensemble.density(ensemble.points, beta)[2]
            ensemble.metric = Metric.diagonal(ensemble.points, gradients)
            for _ in range(8):
                orbits = ensemble.run(
                    1, beta, depth=3 if ensemble.step > _LONG_STEP else 4, halvings=3
                )
                if ensemble.adapt_step(orbits) or orbits.acceptance > 0.5:
                    break
            if beta == 1:
                return
            logs = orbits.log_likelihood[:, 0]
            advance(1 - math.log(beta) / math.log(first_increment))
    raise too_far()
