"""Priors on a mixture's share given the other shares, which keep their sum within 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sysrel.base.arrays import Floats, as_floats
from sysrel.base.lazy import special
from sysrel.distributions.anchor import Anchor
from sysrel.distributions.conditional_priors import ConditionalPrior
from sysrel.distributions.priors import Beta, Prior


@dataclass(frozen=True)
class BetaOfRest(Beta):
    """A beta prior on a share's fraction of what the other shares leave (stick-breaking)."""


@dataclass(frozen=True)
class WithinRest(ConditionalPrior):
    """`prior`, cut off at what the `given` shares leave, or for a `BetaOfRest` scaled to it."""

    prior: Prior

    def value(self, score: Floats, anchor: Anchor | None, given: Sequence[Floats]) -> Floats:
        rest = _rest(given)
        if isinstance(self.prior, BetaOfRest) and self.prior.alpha == 1:  # which can be traced
            return as_floats(-rest * np.expm1(special.log_ndtr(-score) / self.prior.beta))
        level = special.ndtr(score)
        if isinstance(self.prior, BetaOfRest):
            return rest * self.prior.quantile(level)
        return np.minimum(self.prior.quantile(level * self._cdf(rest)), rest)

    @np.errstate(all="ignore")
    def score(self, value: Floats, anchor: Anchor | None, given: Sequence[Floats]) -> Floats:
        rest, is_scaled = _rest(given), isinstance(self.prior, BetaOfRest)
        level = self._cdf(value / rest) if is_scaled else self._cdf(value) / self._cdf(rest)
        return np.asarray(special.ndtri(np.clip(level, 1e-300, 1 - 1e-16)))

    def _cdf(self, share: Floats) -> Floats:
        return self.prior.cdf(np.clip(share, *self.prior.support))


def _rest(shares: Sequence[Floats]) -> Floats:
    return np.maximum(1 - sum(shares[1:], shares[0]), 0.0)
