"""What a fit says of each type on its own: its survival, its B10 and its mean life."""

from dataclasses import replace

from sysrel.analysis.nonparametric.prediction import predict
from sysrel.analysis.thinning import with_draws
from sysrel.analysis.units import posterior_of
from sysrel.base.arrays import Floats, Row
from sysrel.inference.posterior import LANDMARKS, MODES, Posterior

_MOST_DRAWS = 64_000  # over all the types
_FEWEST_DRAWS = 1000
MOST_PROFILED = 1000
"""Types times unknown parameters. Past this, a maximum-likelihood fit gives them no limits."""


def type_figures(posterior: Posterior, times: Floats) -> dict[str, Row]:
    """Return the figures by type. For a failure mode, they are as if it were the only one."""
    names = posterior.model.type_names
    if not posterior.is_likelihood_fit:
        posterior = with_draws(posterior, max(_MOST_DRAWS // len(names), _FEWEST_DRAWS))
    elif len(names) * len(posterior.draws) > MOST_PROFILED:
        latent = {k: one for k, one in posterior.latent.items() if k not in (MODES, LANDMARKS)}
        posterior = replace(posterior, latent=latent, profile=None)
    predictions = ((name, predict(_of_type(posterior, name))) for name in names)
    return {
        name: {"survival": own.survival(times), "mttf": own.mttf(), "b10": own.life_quantile(0.1)}
        for name, own in predictions
    }


def _of_type(posterior: Posterior, name: str) -> Posterior:
    """Keep only the type's own draws, or each type would pay for them all."""
    own = posterior_of(posterior, name)
    if posterior.is_likelihood_fit:  # its limits depend on the other types too
        return own
    tied = (parameter.name for parameter in own.model.types[0].parameters)
    draws = {
        key: own.draws[key] for key in (*own.model.parameters.priors, *tied) if key in own.draws
    }
    return replace(own, draws=draws, latent={}, overrides={})
