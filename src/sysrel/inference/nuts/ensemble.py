"""Many NUTS chains that share a step size and a metric, and the tuning of those."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sysrel.base import progress
from sysrel.base.arrays import Bools, Floats
from sysrel.base.threads import slices, thread_count, thread_map
from sysrel.fusion.operations import LANES
from sysrel.inference.nuts import walnuts
from sysrel.inference.nuts.density import Density
from sysrel.inference.nuts.metric import Metric

MOST_DEPTH, MOST_HALVINGS = 10, 10
_ACCEPTANCE = 0.85
_CALL = 1e9  # nanoseconds; a kernel does not see Ctrl-C
_WINDOWS = (4, 8, 16)
_MOST_WINDOWS = 10
_FAR = 3.0
_DRIFT = 4.5  # standard errors
_SPREADING = 2.0  # a scale that grows by this much in a window has not reached its width


@dataclass(frozen=True, eq=False)
class Orbits:
    """What each chain drew, indexed by chain and draw."""

    points: Floats
    log_density: Floats
    log_likelihood: Floats
    acceptance: float
    divergences: int


class Ensemble:
    """`points` has a row for each chain, and may be changed between runs."""

    def __init__(self, density: Density, points: Floats, rng: np.random.Generator) -> None:
        self.density, self.points, self._rng = density, points, rng
        self.metric = Metric(np.ones((1, density.dimension)))
        self.step = density.dimension**-0.25
        self._gradients_each = 30.0

    def run(
        self, count: int, beta: float = 1.0, depth: int = MOST_DEPTH, halvings: int = MOST_HALVINGS
    ) -> Orbits:
        """Make `count` draws in every chain. The work is cut up, but that changes no draw."""
        chains, size = self.points.shape
        seeds = np.asarray(self._rng.integers(2**64, size=chains, dtype=np.uint64))
        draws, reports = np.empty((chains, count + 1, size + 2)), np.zeros((chains, 3))
        draws[:, 0, :size] = self.metric.positions(self.points)
        tape, factors, limits = (
            self.density.tape,
            self.metric.both_ways,
            np.array([depth, halvings]),
        )
        # A thread is worth having only for lanes that would otherwise wait.
        least = 1 if tape.external_cost > 0.8 * tape.cost and not tape.calls_python else LANES
        blocks = slices(chains, max(least, math.ceil(chains / thread_count())))
        each = (tape.cost + 30 * size) * self._gradients_each * blocks[0].stop
        with progress.task("this round") as advance:
            for some in slices(count, max(4, int(_CALL / each))):

                def work(block: slice, some: slice = some) -> None:
                    own = np.ascontiguousarray(draws[block, some.start : some.stop + 1])
                    tuning = factors, self.step, float(beta), limits
                    walnuts.advance(*tape.arguments(), *tuning, seeds[block], own, reports[block])
                    draws[block, some.start : some.stop + 1] = own

                thread_map(work, blocks, worthwhile=each * count > 2e6)
                tape.raise_held()
                advance(some.stop / count)
        means = reports.mean(axis=0) / count
        points, self._gradients_each = (
            self.metric.points(draws[:, 1:, :size]),
            means[walnuts.GRADIENTS],
        )
        self.points = points[:, -1].copy()
        divergences = int(reports[:, walnuts.DIVERGENCES].sum())
        return Orbits(
            points, draws[:, 1:, size], draws[:, 1:, -1], means[walnuts.ACCEPTANCE], divergences
        )

    def start_from(self, particles: Floats) -> None:
        """Take the first metric from points that are roughly the posterior's."""
        gradients = self.density(particles)[2]
        is_sound = np.isfinite(gradients).all(axis=1)
        self.metric = Metric.diagonal(particles[is_sound], gradients[is_sound])

    def adapt_step(self, orbits: Orbits) -> bool:
        """Move the step size toward the wanted acceptance. Tell whether it was near."""
        odds = np.clip(orbits.acceptance, 0.01, 0.99) / (1 - np.clip(orbits.acceptance, 0.01, 0.99))
        change = float(np.clip((odds * (1 - _ACCEPTANCE) / _ACCEPTANCE) ** 0.4, 0.2, 2.5))
        self.step = min(self.step * change, 1.5)
        return 0.75 < change < 1.33 or self.step == 1.5

    def find_step(self, beta: float = 1.0) -> None:
        """Adapt the step size on short orbits, until it is about right."""
        for _ in range(12):
            if self.adapt_step(self.run(1, beta, depth=3, halvings=3)):
                return

    def tune(
        self, between: Callable[[Floats], None] = lambda points: None, first_window: int = 0
    ) -> None:
        """Adapt until the chains stop spreading, and their log density stops drifting.

        `between` gets each window's draws, and may move the chains.
        """
        scale = math.ceil(math.sqrt(2 * LANES / len(self.points)))
        with progress.task("Tuning the sampler", is_even=False) as advance:
            for window in range(first_window, _MOST_WINDOWS):
                self.find_step()
                count = scale * _WINDOWS[min(window, len(_WINDOWS) - 1)]
                self.adapt_step(orbits := self.run(count, depth=min(6 + 2 * window, MOST_DEPTH)))
                between(orbits.points)
                is_settled = self._fit_metric(orbits.points, may_be_split=window > 0)
                if (
                    window >= len(_WINDOWS) - 1
                    and is_settled
                    and not is_drifting(orbits.log_density)
                ):
                    break
                advance(min((window + 1) / len(_WINDOWS), 0.9))
            self.find_step()
            self.adapt_step(self.run(2 * scale))

    def _fit_metric(self, draws: Floats, may_be_split: bool) -> bool:
        """Fit the metric, and tell whether the chains have neither room to spread nor far to fall.

        Chains far apart are in different modes, whose distance is no scale.
        """
        size, axes = draws.shape[2], (1,) if may_be_split and is_split(draws).any() else (0, 1)
        gradients = self.density(draws.reshape(-1, size))[2].reshape(draws.shape)
        offsets, pulls = (one - one.mean(axis=axes, keepdims=True) for one in (draws, gradients))
        earlier = self.metric.scales
        self.metric = Metric.fitted(offsets.reshape(-1, size), pulls.reshape(-1, size))
        # Over the posterior, an offset times its gradient averages -1 (by parts).
        is_far = -(offsets * pulls).mean() > _FAR
        return not (is_far or (self.metric.scales > _SPREADING * earlier).any())


def is_drifting(log_density: Floats) -> bool:
    """Tell whether the chains, one a row, are still climbing or falling together."""
    third = max(1, log_density.shape[1] // 3)
    changes = log_density[:, -third:].mean(axis=1) - log_density[:, :third].mean(axis=1)
    # A few chains that are far out would hide the drift of the rest, but not the signs of it.
    limit = _DRIFT / math.sqrt(len(changes))
    is_one_way = abs(np.sign(changes).mean()) > min(limit, 0.99)
    return bool(is_one_way or abs(changes.mean()) > limit * changes.std(ddof=1))


def is_split(draws: Floats, distance: float = 6.0) -> Bools:
    """Mark the coordinates in which chains keep this many of their deviations apart."""
    means, deviations = draws.mean(axis=1), np.sqrt(draws.var(axis=1, ddof=1).mean(axis=0))
    return np.asarray(np.ptp(means, axis=0) > distance * deviations)
