"""Reading a prior from text such as `gamma(shape=2, rate=4000)`."""

import math
import re
from collections.abc import Callable

from sysrel.base.errors import InputError, unknown
from sysrel.distributions.conditional_priors import (
    AnyPrior,
    CumulativeHazard,
    Variation,
)
from sysrel.distributions.domains import Domain
from sysrel.distributions.priors import Beta, Gamma, Lognormal, Loguniform, Normal, Prior, Uniform
from sysrel.distributions.shares import BetaOfRest

_NORMAL_95TH_PERCENTILE = 1.6448536269514722
_CALL = re.compile(r"(\w+)\s*\(([^()]*)\)")


def _gamma_by_scale(shape: float, scale: float) -> Prior:
    if scale <= 0:
        raise InputError("scale must be a positive number in a gamma prior")
    return Gamma(shape, 1 / scale)


def _between(lower: float, upper: float) -> Prior:
    if not 0 < lower < upper:
        raise InputError("between(lower=, upper=) needs 0 < lower < upper")
    low, high = math.log(lower), math.log(upper)
    return Lognormal((low + high) / 2, (high - low) / (2 * _NORMAL_95TH_PERCENTILE))


_FORMS: dict[str, dict[tuple[str, str], Callable[[float, float], AnyPrior]]] = {
    "gamma": {("shape", "rate"): Gamma, ("shape", "scale"): _gamma_by_scale},
    "lognormal": {("mu", "sigma"): Lognormal},
    "normal": {("mu", "sigma"): Normal},
    "uniform": {("lower", "upper"): Uniform},
    "loguniform": {("lower", "upper"): Loguniform},
    "beta": {("alpha", "beta"): Beta},
    "beta_of_rest": {("alpha", "beta"): BetaOfRest},
    "between": {("lower", "upper"): _between},
    "cumulative_hazard": {("age", "alpha"): CumulativeHazard},
    "variation": {("mu", "sigma"): Variation},
}


def example_prior(domain: Domain | None) -> str:
    """Return a prior to show in a message."""
    is_share = domain is not None and domain.upper == 1
    return "uniform(lower=0, upper=1)" if is_share else "between(lower=100, upper=5000)"


def parse_prior(text: str, domain: Domain | None = None) -> AnyPrior:
    """Read a prior. Arguments must be named, since tools disagree on rate and scale.

    >>> parse_prior("gamma(shape=2, scale=0.25)")
    Gamma(shape=2.0, rate=4.0)
    """
    call = _CALL.fullmatch(text.strip())
    if not call:
        raise InputError(
            f"{text[:80]!r} is not a prior; write one such as "
            f'"{example_prior(domain)}", or a known value as a number without quotes'
        )
    name = call[1].casefold()
    if name not in _FORMS:
        raise unknown("prior", call[1], _FORMS)
    parts = [part.partition("=") for part in call[2].split(",") if part.strip()]
    given = {key.strip().casefold(): value for key, equals, value in parts if equals}
    for keys, build in _FORMS[name].items():
        if len(parts) == len(keys) and set(given) == set(keys):
            return build(*(_number(key, given[key]) for key in keys))
    usage = " or ".join(f"{name}({first}=..., {second}=...)" for first, second in _FORMS[name])
    raise InputError(f"cannot read {text[:80]!r}; name both arguments, as in {usage}")


def prior_within(text: str, domain: Domain) -> AnyPrior:
    """Read a prior for a parameter with this domain."""
    prior = parse_prior(text, domain)
    return domain.checked_prior(prior) if isinstance(prior, Prior) else prior


def _number(key: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{key}={text.strip()[:40]} is not a number; write it as 0.002 or 2e-3")
    return value
