"""The evidence from posterior draws, by bridge sampling (Meng and Wong, 1996).

Unlike importance sampling, its error stays finite, and can be estimated, where the proposal has
thinner tails than the posterior.
"""

import math
from collections.abc import Callable

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.base.lazy import special
from sysrel.inference.diagnostics import effective_size, weights_ess
from sysrel.inference.smc.mixture import fit_mixture
from sysrel.inference.warp import Warp

_MOST_DRAWS = 4000  # in each half
_MOST_ERROR = 0.5
_FEWEST_IN_OVERLAP = 8
_COMPONENTS = 8
_MANY_DIMENSIONS = 25  # in which the draws can fit only one


def bridge_evidence(
    log_density: Callable[[Floats], Floats], chains: Floats, rng: np.random.Generator
) -> tuple[float, float] | None:
    """Return the log of a density's integral and its standard error, or None if they are unsure.

    Each half of the chains fits the proposal for the other, as draws that fitted it would bias it.
    """
    halves = np.split(chains[:, :: math.ceil(chains[::2, :, 0].size / _MOST_DRAWS)], 2)
    first, one = _bridge(log_density, halves[0], halves[1], rng)
    second, other = _bridge(log_density, halves[1], halves[0], rng)
    # Each half's noise is in both estimates, so their errors are not quite independent.
    error = max(math.hypot(one, other) / math.sqrt(3), abs(first - second) / 3)
    return ((first + second) / 2, error) if error < _MOST_ERROR else None


@np.errstate(all="ignore")
def _bridge(
    log_density: Callable[[Floats], Floats],
    fitting: Floats,
    draws: Floats,
    rng: np.random.Generator,
) -> tuple[float, float]:
    fitting, points = (one.reshape(-1, one.shape[2]) for one in (fitting, draws))
    warp, components = Warp(fitting), _COMPONENTS if draws.shape[2] < _MANY_DIMENSIONS else 1
    mixture = fit_mixture(warp.forward(fitting)[0], np.ones(len(fitting)), components)

    def log_ratios(at: Floats) -> Floats:
        warped, log_jacobian = warp.forward(at)
        return log_density(at) - mixture.log_density(warped) - log_jacobian

    own, theirs = log_ratios(points), log_ratios(warp.inverse(mixture.draw(rng, 2 * len(points))))
    log_ratio = float(np.median(own))
    for _ in range(200):
        up, down = special.expit(theirs - log_ratio), special.expit(log_ratio - own)
        log_ratio += (change := float(np.log(up.mean() / down.mean())))
        if not abs(change) > 1e-8:
            break
    if not min(weights_ess(np.log(up)), weights_ess(np.log(down))) >= _FEWEST_IN_OVERLAP:
        return 0.0, math.inf
    # Frühwirth-Schnatter (2004)
    count = effective_size(down.reshape(draws.shape[:2]))
    variance = up.var() / up.mean() ** 2 / len(up) + down.var() / down.mean() ** 2 / count
    return log_ratio, math.sqrt(variance)
