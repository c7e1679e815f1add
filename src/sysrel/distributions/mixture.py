"""Lives of a mixed population: each unit belongs to one part of it, and nobody knows which."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from sysrel.base.arrays import Floats, complementary
from sysrel.distributions.family import Family, LogTerms, Traits, traits_of

SHARE, SUSCEPTIBLE = "share", "susceptible"


class _Mixed(Family, Traits):
    """What a family takes from those that it is made of."""

    def __init__(self, families: Sequence[Family]) -> None:
        self.fails_at_start = any(family.fails_at_start for family in families)
        self.fails_later = any(family.fails_later for family in families)
        self.is_costly = any(traits_of(family).is_costly for family in families)
        self.unidentified = max(traits_of(family).unidentified for family in families)

    def log_survival(self, time: Floats, *parameters: Any, **_: Any) -> Floats:
        return self._log_tails(time, parameters)[0]

    def log_failure(self, time: Floats, *parameters: Any, **_: Any) -> Floats:
        return self._log_tails(time, parameters)[1]

    def log_terms(self, time: Floats, *parameters: Floats) -> LogTerms:
        return LogTerms(*self._log_tails(time, parameters), self.log_density(time, *parameters))

    def _log_tails(self, time: Floats, parameters: Sequence[Floats]) -> tuple[Floats, Floats]:
        raise NotImplementedError


class Mixture(_Mixed):
    """Survival Σ pₖ Sₖ(t). Each part's parameters are followed by its share, but for the last."""

    name = "mixture"

    def __init__(self, parts: Mapping[str, Family]) -> None:
        super().__init__(list(parts.values()))
        self.parts, last = dict(parts), list(parts)[-1]
        self.parameters = {
            f"{name}.{key}": domain
            for name, family in parts.items()
            for key, domain in {
                **family.parameters,
                **({} if name == last else {SHARE: "probability"}),
            }.items()
        }

    def split(self, parameters: Sequence[Any]) -> tuple[list[Sequence[Any]], list[Any]]:
        """Sort what is in the order of `parameters` into each part's own, and the shares."""
        own, shares, start = [], list[Any](), 0
        for family in self.parts.values():
            end = start + len(family.parameters)
            own.append(parameters[start:end])
            shares += parameters[end : end + 1]
            start = end + 1
        return own, shares

    def log_density(self, time: Floats, *parameters: Any, **_: Any) -> Floats:
        parts = self._parts(parameters)
        return _log_sum(share + one.log_density(time, *own) for one, own, share in parts)

    def chances(self, time: Floats, *parameters: Any, **_: Any) -> tuple[Floats, Floats, Floats]:
        weighted = (
            [np.exp(share) * term for term in one.chances(time, *own)]
            for one, own, share in self._parts(parameters)
        )
        survival, failure, density = (reduce(np.add, t) for t in zip(*weighted, strict=True))
        return survival, failure, density

    def _log_tails(self, time: Floats, parameters: Sequence[Floats]) -> tuple[Floats, Floats]:
        parts = list(self._parts(parameters))
        return complementary(
            _log_sum(share + one.log_survival(time, *own) for one, own, share in parts),
            _log_sum(share + one.log_failure(time, *own) for one, own, share in parts),
        )

    def _parts(self, parameters: Sequence[Floats]) -> Iterator[tuple[Family, Any, Floats]]:
        """Yield each family, its arguments and its log share: NaN if the shares pass 1."""
        own, shares = self.split(parameters)
        total = reduce(np.add, shares)
        with np.errstate(divide="ignore", invalid="ignore"):
            rest = np.log1p(-np.where(total < 1 + 1e-12, np.minimum(total, 1.0), total))
            return zip(self.parts.values(), own, [*map(np.log, shares), rest], strict=True)


class Susceptible(_Mixed):
    """Survival 1 - p + p S(t): the limited failure population (Meeker, 1987). p comes last."""

    def __init__(self, base: Family) -> None:
        super().__init__([base])
        self.base, self.name = base, f"{SUSCEPTIBLE} {base.name}"
        self.parameters = {**base.parameters, SUSCEPTIBLE: "probability"}

    @np.errstate(divide="ignore")
    def log_density(self, time: Floats, *parameters: Any, **_: Any) -> Floats:
        logs: Floats = np.log(parameters[-1]) + self.base.log_density(time, *parameters[:-1])
        return logs

    def chances(self, time: Floats, *parameters: Any, **_: Any) -> tuple[Floats, Floats, Floats]:
        *own, share = parameters
        survival, failure, density = self.base.chances(time, *own)
        return 1 - share + share * survival, share * failure, share * density

    @np.errstate(all="ignore")
    def quantile(self, chance: Floats, *parameters: Any, **_: Any) -> Floats:
        *own, share = parameters
        is_reached = chance < share
        times = self.base.quantile(np.where(is_reached, chance / share, 0.5), *own)
        return np.where(is_reached, times, np.inf)

    def mean(self, *parameters: Floats) -> Floats | None:
        return np.full(len(parameters[-1]), np.inf) if (parameters[-1] < 1).all() else None

    @np.errstate(divide="ignore")
    def _log_tails(self, time: Floats, parameters: Sequence[Floats]) -> tuple[Floats, Floats]:
        *own, share = parameters
        return complementary(
            np.logaddexp(np.log1p(-share), np.log(share) + self.base.log_survival(time, *own)),
            np.log(share) + self.base.log_failure(time, *own),
        )


def _log_sum(logs: Iterable[Floats]) -> Floats:
    total: Floats = reduce(np.logaddexp, logs)
    return total
