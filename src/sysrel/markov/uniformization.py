"""A large chain's transient solution by sparse uniformization (Jensen, 1953).

p(t) = Σ_k Poisson(k; λt) p₀ Pᵏ, where P = I + Q/λ and λ is the uniformization rate. Iteration
stops once p₀ Pᵏ, given survival, has converged to the quasi-stationary distribution: from
there on it decays geometrically, at a rate that is a sum of positive terms.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.base.jit import kernel
from sysrel.base.lazy import special
from sysrel.markov.chain import Generators, Readouts
from sysrel.markov.uniformized import UniformizedChain

CONVERGED = 1e-13
"""The largest relative change in one step at which a distribution has converged."""


class TransientSolution(ABC):
    """One draw of a chain, solved for all times up to `horizon`."""

    @property
    def horizon(self) -> float:
        """The latest time that `at` takes."""
        return math.inf

    @property
    @abstractmethod
    def cells(self) -> int:
        """The number of floats stored."""

    @abstractmethod
    def at(self, time: Floats, which: Ints) -> tuple[Floats, Floats]:
        """Return the logs of failure at each time, and of the readouts `which` (time, column)."""

    @abstractmethod
    def mean(self) -> float:
        """Return the mean time to absorption, if `horizon` is infinite."""


@dataclass(frozen=True, eq=False)
class Uniformization(TransientSolution):
    """The discrete hazard and the readouts, given survival, at each step of the chain P."""

    rate: float
    hazard: Floats
    readings: Floats
    has_converged: bool
    terms: int

    @property
    def horizon(self) -> float:
        """The latest time that the recorded steps cover: the inverse of `poisson_cutoff`."""
        spare = max(len(self.hazard) - self.terms, 0)
        return math.inf if self.has_converged else (math.sqrt(spare + 20.25) - 4.5) ** 2 / self.rate

    @property
    def cells(self) -> int:
        return self.hazard.size + self.readings.size

    def log_alive(self) -> Floats:
        """Return the log probability of surviving to each step."""
        return np.append(0.0, np.cumsum(np.log1p(-self.hazard[:-1])))

    def mean(self) -> float:
        alive = np.exp(self.log_alive())
        with np.errstate(divide="ignore", over="ignore"):
            return float((alive[:-1].sum() + alive[-1] / self.hazard[-1]) / self.rate)

    def at(self, time: Floats, which: Ints) -> tuple[Floats, Floats]:
        failure, readings, log_alive = np.empty(len(time)), np.empty(which.shape), self.log_alive()
        # From this mean on, a survivor has almost surely taken more steps than are recorded.
        longest = (5 + math.sqrt(25 + len(self.hazard))) ** 2 / (1 - self.hazard[-1])
        with np.errstate(over="ignore"):
            steps = np.minimum(time * self.rate, 1e300)
        bits = int(poisson_cutoff(longest, self.terms) + 2).bit_length()
        _poisson_mixture(
            steps, log_alive, -np.expm1(log_alive), self.readings, self.hazard[-1], which,
            self.terms, _log_factorials(bits), failure, readings,
        )  # fmt: skip
        return failure, readings


def poisson_cutoff(expected: Floats, terms: int) -> Floats:
    """Return the right truncation point of a Poisson sum with mean `expected`."""
    return np.asarray(expected + 9 * np.sqrt(expected) + terms + 1)


def uniformize(
    generators: Generators, readouts: Readouts, horizon: Floats, most: int
) -> list[Uniformization]:
    """Iterate until each draw has converged or passed its `horizon`, or about `most` steps."""
    chain, terms = UniformizedChain(generators, readouts), generators.chain.series_terms
    with np.errstate(over="ignore"):
        needed = np.minimum(poisson_cutoff(chain.rate * horizon, terms), most)
    while True:
        for _ in range(1 + chain.steps // 500):
            chain.advance()
        before, now = (state / state.sum(axis=1, keepdims=True) for state in chain.last_two())
        has_converged = (np.abs(now - before) <= CONVERGED * now + 1e-300).all(axis=1)
        if (has_converged | (chain.steps >= needed)).all():
            return [
                Uniformization(float(rate), *chain.history(draw), bool(has_converged[draw]), terms)
                for draw, rate in enumerate(chain.rate)
            ]


@cache
def _log_factorials(bits: int) -> Floats:
    return special.gammaln(np.arange(1.0, 2**bits + 1))


@kernel
def _poisson_mixture(
    steps: Floats, log_alive: Floats, failed: Floats, given_alive: Floats, hazard: float,
    which: Ints, terms: int, log_factorial: Floats, failure: Floats, readings: Floats,
) -> None:  # fmt: skip
    """Average over the Poisson number of steps. Past the last step, decay is geometric."""
    last, log_kept = len(failed) - 1, math.log1p(-hazard)
    for t in range(len(steps)):
        mean, surviving = steps[t], steps[t] * (1 - hazard)
        if surviving - 10 * math.sqrt(surviving) > last:
            log_survival = log_alive[last] - mean * hazard - last * log_kept
            failure[t] = np.log(-math.expm1(log_survival))
            for column in range(which.shape[1]):
                readings[t, column] = log_survival + np.log(given_alive[which[t, column], last])
            continue
        top = int(mean + 9 * math.sqrt(mean) + terms) if mean > 0 else 0
        log_mean = math.log(mean) if mean > 0 else 0.0
        for column in range(-1, which.shape[1]):  # the first pass is for failure
            total, level = 0.0, -np.inf  # the sum is total * exp(level)
            for k in range(top, -1, -1):
                log_weight = k * log_mean - mean - log_factorial[k]
                log_left = log_alive[min(k, last)] + max(k - last, 0) * log_kept
                if column < 0:
                    value = failed[k] if k <= last else -math.expm1(log_left)
                else:
                    value = given_alive[which[t, column], min(k, last)]
                    log_weight += log_left
                if value > 0 and log_weight > level + 30:
                    total, level = total * math.exp(level - log_weight), log_weight
                term = value * math.exp(log_weight - level) if value > 0 else 0.0
                total += term
                if k < mean and term < 1e-18 * total:
                    break
            if column < 0:
                failure[t] = min(level + np.log(total), 0.0)
            else:
                readings[t, column] = level + np.log(total)
