"""Probability papers: the axes on which a family's distribution function is a straight line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.base.lazy import special

_Map = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Paper:
    """The height of each probability, against age past `origin` or its logarithm."""

    name: str
    to_height: _Map
    to_probability: _Map
    is_log: bool = True
    origin: float = 0.0

    @np.errstate(all="ignore")
    def height(self, probability: Floats) -> Floats:
        """Return finite heights, even of 0 and 1."""
        heights = self.to_height(np.clip(probability, 1e-300, 1 - 1e-16))
        return np.asarray(np.clip(heights, -1e4, 1e4))

    @np.errstate(all="ignore")
    def probability(self, height: Floats) -> Floats:
        """Invert `height`."""
        return np.asarray(np.clip(self.to_probability(np.asarray(height)), 1e-300, 1 - 1e-16))


WEIBULL = Paper("Weibull", lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y)))


def _gamma(shape: float, scale: float) -> Paper:
    return Paper(
        f"gamma (shape {shape:.3g})",
        lambda p: np.log(special.gammaincinv(shape, p)),
        lambda y: np.asarray(special.gammainc(shape, np.exp(y)), float),
    )


def _normal(mu: float, sigma: float) -> Paper:
    """What is cut off below age 0 is taken into the scale."""
    kept = special.log_ndtr(mu / sigma)
    return Paper(
        "normal",
        lambda p: -special.ndtri_exp(np.log1p(-p) + kept),
        lambda y: -np.expm1(special.log_ndtr(-y) - kept),
        is_log=False,
    )


_PAPERS: Mapping[str, Callable[..., Paper]] = {
    "lognormal": lambda *_: Paper("lognormal", special.ndtri, special.ndtr),
    "loglogistic": lambda *_: Paper("log-logistic", special.logit, special.expit),
    "gamma": _gamma,
    "truncated_normal": _normal,
    "smallest_extreme_value": lambda *_: replace(WEIBULL, name="extreme value", is_log=False),
    "shifted_weibull": lambda *own: replace(WEIBULL, origin=own[2]),
}


def paper_for(family: str, *parameters: float) -> Paper:
    """Return a family's paper. The exponential's, and that of any without one, is the Weibull's."""
    return _PAPERS[family](*parameters) if family in _PAPERS else WEIBULL
