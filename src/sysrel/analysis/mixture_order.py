"""The parts of mixtures under their proper names, whichever method drew them."""

from dataclasses import replace

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.inference.posterior import Posterior
from sysrel.model.mixtures import by_median, mixtures_of, swappable_parts

_SPIKE = 1.01  # the ratio of a part's quartiles, as at a Weibull shape of 160


def with_parts_in_order(posterior: Posterior) -> Posterior:
    """Put parts that nothing tells apart in order of rising median, draw by draw."""
    model = posterior.model
    if posterior.is_likelihood_fit or not posterior.draws or not any(mixtures_of(model)):
        return posterior
    values, moved = posterior.values(), dict[str, Floats]()
    for parts in swappable_parts(model, with_priors=True):
        moved |= by_median(parts, values | moved)
    draws, overrides = dict(posterior.draws), dict(posterior.overrides)
    for name, chains in posterior.draws.items():
        if name in moved and (moved[name] != values[name]).any():
            draws[name] = moved[name].reshape(chains.shape)
            if "mcse" in (row := overrides.get(name, {})):
                overrides[name] = {**row, "mcse": float(moved[name].std() / row["ess"] ** 0.5)}
    ordered = replace(posterior, draws=draws, overrides=overrides)
    return replace(ordered, warnings=(*posterior.warnings, *_spike_warnings(ordered)))


@np.errstate(all="ignore")
def _spike_warnings(posterior: Posterior) -> list[str]:
    values = posterior.values(200)
    return [
        f"In many draws {part.label} has shrunk onto one age, as tied failure times make it do. "
        "If the times are rounded, give the step under [[data]], such as rounded_to = 1."
        for parts in mixtures_of(posterior.model)
        for part in parts
        if set(part.names) & set(posterior.draws)
        and np.mean(part.quantile(0.75, values) < _SPIKE * part.quantile(0.25, values)) > 0.1
    ]
