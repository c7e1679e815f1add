"""Fewer draws, for pictures that need many times and no more than two or three digits."""

from dataclasses import replace

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.inference.posterior import Posterior
from sysrel.systems.compile import compile_system

_MOST_DRAWS = 2048
_FEWEST_DRAWS = 256
_MOST_STEPS = 5e8  # diagram nodes times ages times draws


def thinned(posterior: Posterior, ages: int) -> Posterior:
    """Return evenly spaced draws, so few that draws * `ages` * the system's cost is bounded.

    They number a power of two, so that thinning them further picks the same draws as before.
    """
    if posterior.is_likelihood_fit:  # its figures come from the estimate alone
        return posterior
    cost = ages * compile_system(posterior.model).cost
    affordable = np.clip(_MOST_STEPS / cost, _FEWEST_DRAWS, _MOST_DRAWS)
    return with_draws(posterior, 2 ** int(np.log2(affordable)))


def with_draws(posterior: Posterior, most: int) -> Posterior:
    """Return at most so many draws, evenly spaced."""

    def kept(chains: Floats) -> Floats:
        flat = chains.reshape(-1, *chains.shape[2:])
        return flat[np.arange(most) * len(flat) // most][None] if len(flat) > most else chains

    return replace(
        posterior,
        draws={name: kept(chains) for name, chains in posterior.draws.items()},
        latent={name: kept(chains) for name, chains in posterior.latent.items()},
    )
