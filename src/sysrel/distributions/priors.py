"""Prior distributions. `str` gives the text that `parse_prior` reads back."""

from __future__ import annotations  # `np.random` is slow to load

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.base.errors import InputError
from sysrel.base.lazy import special

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class Written:
    """What all priors share: their text, and the check of their arguments."""

    def __str__(self) -> str:
        name = re.sub(r"\B[A-Z]", r"_\g<0>", type(self).__name__).lower()
        arguments = (f"{f.name}={float(getattr(self, f.name))!r}" for f in fields(self))
        return f"{name}({', '.join(arguments)})"

    def _require_positive(self, *names: str) -> None:
        for name in names:
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be a positive number in {self}")


class Prior(Written, ABC):
    """A distribution for one parameter."""

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible values."""
        return 0.0, math.inf

    @property
    @abstractmethod
    def mean(self) -> float:
        """The value that stands for the prior where one number is needed."""

    @abstractmethod
    def log_density(self, x: Floats) -> Floats:
        """Return the log density at points inside the support."""

    @abstractmethod
    def cdf(self, x: Floats) -> Floats:
        """Return P(X ≤ x), for `x` in the support."""

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """Invert `cdf`."""

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Return independent draws."""
        return self.quantile(rng.random(size))


@dataclass(frozen=True)
class Gamma(Prior):
    """The gamma distribution with mean `shape / rate`."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        self._require_positive("shape", "rate")

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    def log_density(self, x: Floats) -> Floats:
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return constant + (self.shape - 1) * np.log(x) - self.rate * x

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.gammainc(self.shape, self.rate * x))

    def quantile(self, probability: Floats) -> Floats:
        return np.asarray(special.gammaincinv(self.shape, probability) / self.rate)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.standard_gamma(self.shape, size) / self.rate


@dataclass(frozen=True)
class Normal(Prior):
    """The normal distribution."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._require_positive("sigma")

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def mean(self) -> float:
        return self.mu

    def log_density(self, x: Floats) -> Floats:
        return -0.5 * ((x - self.mu) / self.sigma) ** 2 - (math.log(self.sigma) + _LOG_ROOT_TWO_PI)

    def cdf(self, x: Floats) -> Floats:
        return special.ndtr((x - self.mu) / self.sigma)

    def quantile(self, probability: Floats) -> Floats:
        return self.mu + self.sigma * special.ndtri(probability)


@dataclass(frozen=True)
class Lognormal(Prior):
    """The distribution whose natural logarithm is normal with mean `mu` and deviation `sigma`."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._require_positive("sigma")
        if abs(self.mu) > 700:
            raise InputError(f"mu is the logarithm of the median, and is out of range in {self}")

    @property
    def mean(self) -> float:
        return math.exp(min(self.mu + 0.5 * self.sigma * self.sigma, 700))

    def log_density(self, x: Floats) -> Floats:
        logs = np.log(x)
        return Normal(self.mu, self.sigma).log_density(logs) - logs

    def cdf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return Normal(self.mu, self.sigma).cdf(np.log(x))

    def quantile(self, probability: Floats) -> Floats:
        return np.exp(Normal(self.mu, self.sigma).quantile(probability))


@dataclass(frozen=True)
class _Bounded(Prior):
    lower: float
    upper: float

    def __post_init__(self) -> None:
        if not self.lower < self.upper:
            raise InputError(f"lower must be below upper in {self}")

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper


@dataclass(frozen=True)
class Uniform(_Bounded):
    """Flat between two bounds."""

    @property
    def mean(self) -> float:
        return (self.lower + self.upper) / 2

    def log_density(self, x: Floats) -> Floats:
        return np.full_like(x, -math.log(self.upper - self.lower))

    def cdf(self, x: Floats) -> Floats:
        return (x - self.lower) / (self.upper - self.lower)

    def quantile(self, probability: Floats) -> Floats:
        return self.lower + probability * (self.upper - self.lower)


@dataclass(frozen=True)
class Loguniform(_Bounded):
    """Flat in the logarithm between two positive bounds."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("lower")

    @property
    def _span(self) -> float:
        return math.log(self.upper) - math.log(self.lower)

    @property
    def mean(self) -> float:
        return (self.upper - self.lower) / self._span

    def log_density(self, x: Floats) -> Floats:
        return -np.log(x * self._span)

    def cdf(self, x: Floats) -> Floats:
        return np.log(x / self.lower) / self._span

    def quantile(self, probability: Floats) -> Floats:
        return self.lower * np.exp(probability * self._span)


@dataclass(frozen=True)
class Beta(Prior):
    """The beta distribution with mean `alpha / (alpha + beta)`."""

    alpha: float
    beta: float

    def __post_init__(self) -> None:
        self._require_positive("alpha", "beta")

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    @property
    def mean(self) -> float:
        return self.alpha / (self.alpha + self.beta)

    def log_density(self, x: Floats) -> Floats:
        kernel = special.xlogy(self.alpha - 1, x) + special.xlog1py(self.beta - 1, -x)
        return kernel - special.betaln(self.alpha, self.beta)

    def cdf(self, x: Floats) -> Floats:
        return special.betainc(self.alpha, self.beta, x)

    def quantile(self, probability: Floats) -> Floats:
        return special.betaincinv(self.alpha, self.beta, probability)


@dataclass(frozen=True)
class Truncated(Prior):
    """A prior cut to the values that its parameter can take, and scaled to total one."""

    whole: Prior
    lower: float
    upper: float

    def __post_init__(self) -> None:
        if not self.lower < self.upper or self._mass < 1e-6:
            raise InputError(f"{self.whole} has almost no weight where this parameter can lie")

    @cached_property
    def _below(self) -> float:
        return float(self.whole.cdf(np.array(self.lower)))

    @cached_property
    def _mass(self) -> float:
        return float(self.whole.cdf(np.array(self.upper))) - self._below

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def mean(self) -> float:
        # The stated mean is what the author of the model, and other tools, compute with.
        if self.lower < self.whole.mean < self.upper:
            return self.whole.mean
        return float(self.quantile((np.arange(100_000) + 0.5) / 100_000).mean())

    def log_density(self, x: Floats) -> Floats:
        return self.whole.log_density(x) - math.log(self._mass)

    def cdf(self, x: Floats) -> Floats:
        return (self.whole.cdf(x) - self._below) / self._mass

    def quantile(self, probability: Floats) -> Floats:
        return np.clip(self.whole.quantile(self._below + probability * self._mass), *self.support)

    def __str__(self) -> str:
        return str(self.whole)
