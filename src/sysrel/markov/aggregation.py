"""Exact aggregation of a large, stiff, reducible chain, as when some parts are never repaired.

Its communicating classes (stages) give it several slow modes. Once the fast modes have decayed,
p(t) = m(t) B, where m holds the stages' probabilities and follows a small chain of its own. The
basis B comes from uniformization started in each stage, and is used only after checking that it
reproduces one step of every state to rounding error, so it is no approximation.
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from sysrel.base.arrays import Floats, Ints, log_sum
from sysrel.base.threads import slices
from sysrel.markov.chain import FIXED, Chain, Generators, Move, Readouts
from sysrel.markov.elimination import mean_times
from sysrel.markov.lanes import LANES
from sysrel.markov.squaring import by_squaring
from sysrel.markov.uniformization import (
    CONVERGED,
    TransientSolution,
    Uniformization,
    poisson_cutoff,
)
from sysrel.markov.uniformized import UniformizedChain

_LEAST_MASS_KEPT = 1e-3
"""A stage that keeps less than this fraction of the probability is too faint to solve for."""


@dataclass(frozen=True, eq=False)
class AggregatedSolution(TransientSolution):
    """Uniformization up to the time `switch`, and the aggregated chain from there on."""

    early: Uniformization
    switch: float
    log_failed: float
    log_alive: float
    later: Generators
    readouts: Readouts
    mean_life: float

    @property
    def cells(self) -> int:
        return self.early.cells + 3 * len(self.readouts.state) + self.later.moves.size

    def mean(self) -> float:
        return self.mean_life

    def at(self, time: Floats, which: Ints) -> tuple[Floats, Floats]:
        failure, readings = np.empty(len(time)), np.empty(which.shape)
        is_late = time > self.switch
        failure[~is_late], readings[~is_late] = self.early.at(time[~is_late], which[~is_late])
        since = time[None, is_late] - self.switch
        failed, read = by_squaring(self.later, since, self.readouts, which[is_late])
        # What should be 0 can round to just below it, and then has no logarithm.
        readings[is_late] = self.log_alive + np.fmax(read[0], -np.inf)
        failure[is_late] = np.logaddexp(
            self.log_failed, self.log_alive + np.fmax(failed[0], -np.inf)
        )
        return failure, readings


def aggregate(draw: Generators, readouts: Readouts, most_steps: float) -> AggregatedSolution | None:
    """Solve one draw that starts in state 0; None if its stages are not slow enough for this."""
    stage = draw.chain.stage
    count, member = int(stage.max()) + 1, np.eye(stage.max() + 1)[stage]
    starts = np.zeros((count, len(stage)))
    starts[np.arange(count), np.unique(stage, return_index=True)[1]] = 1.0
    copies = replace(draw[np.zeros(count, dtype=np.int64)], start=starts)
    first, *others = slices(count, LANES)
    in_full, least = _readouts_for(draw.chain, readouts)
    chains = [
        UniformizedChain(copies[first], in_full),
        *(UniformizedChain(copies[lanes], least) for lanes in others),
    ]
    basis = _slow_basis(chains, member, most_steps / len(chains))
    if basis is None:
        return None
    chain, terms = chains[0], draw.chain.series_terms
    converged_at, rate = chain.steps, float(chain.rate[0])
    switch = np.array([1.1 * converged_at + 30])  # fast modes decay later in continuous time
    while chain.steps < poisson_cutoff(switch, terms)[0]:
        chain.advance()
    whole = Uniformization(rate, *chain.history(0), False, terms)
    failed, in_stage = whole.at(switch / rate, len(readouts) + np.arange(count)[None])
    alive = float(log_sum(in_stage[0]))
    later = _stage_generators(draw, basis, np.exp(in_stage - alive))
    survival = np.exp(whole.log_alive())
    at_step = replace(later, start=whole.readings[None, len(readouts) :, converged_at])
    mean = survival[:converged_at].sum() / rate + survival[converged_at] * _mean_time(at_step)
    weights = readouts.by_state(draw)[0] @ basis.T
    return AggregatedSolution(
        replace(whole, readings=whole.readings[: len(readouts)].copy()),
        float(switch[0] / rate), float(failed[0]), alive, later,
        Readouts.of(later.chain, [(False, row) for row in weights]), float(mean),
    )  # fmt: skip


@lru_cache(maxsize=4)
def _readouts_for(chain: Chain, readouts: Readouts) -> tuple[Readouts, Readouts]:
    """Return the readouts plus each stage's probability, and a minimal set for other batches."""
    return readouts + Readouts.of_groups(chain.stage), Readouts.of(chain, [(False, np.ones(1))])


def _slow_basis(chains: list[UniformizedChain], member: Floats, most_steps: float) -> Floats | None:
    """Return B: row i is the slow mode with total probability 1 in stage i, 0 in the others."""
    while chains[0].steps < most_steps:
        for chain in chains * (2 + chains[0].steps // 250):
            chain.advance()
        before, now = map(np.vstack, zip(*(chain.last_two() for chain in chains), strict=True))
        masses = before @ member
        if not (np.diag(masses) > _LEAST_MASS_KEPT * masses.sum(axis=1)).all():
            return None
        basis = np.linalg.inv(masses) @ before
        if (np.abs(now @ member @ basis - now) <= CONVERGED * now + 1e-300).all():
            return np.asarray(basis)
    return None


def _stage_generators(draw: Generators, basis: Floats, start: Floats) -> Generators:
    """Return the aggregated generator: each slow mode's net flow to stages and absorption."""
    chain, count = draw.chain, len(basis)
    stage = np.r_[chain.stage, count]
    crossing = np.flatnonzero(stage[chain.source] != stage[chain.target])
    source, rates = chain.source[crossing], draw.moves[0, crossing]
    flows = np.zeros((chain.size, count + 1))
    np.add.at(flows, (source, stage[chain.target[crossing]]), rates)
    np.subtract.at(flows, (source, stage[source]), rates)
    small = _complete_chain(count)
    return Generators(small, (basis @ flows)[None, small.source, small.target].copy(), start)


def _mean_time(stages: Generators) -> float:
    """Return the mean absorption time by a plain solve, as some rates are just below 0."""
    chain = stages.chain
    matrix = np.zeros((chain.size, chain.size + 1))
    matrix[chain.source, chain.target] = -stages.moves[0]
    if not (stages.leaving > 0).all():
        return float(mean_times(stages)[0])
    matrix = matrix[:, :-1] + np.diag(stages.leaving[0])
    return float(stages.start[0] @ np.linalg.solve(matrix, np.ones(chain.size)))


@cache
def _complete_chain(size: int) -> Chain:
    moves = (Move(i, j, FIXED, 1.0) for i in range(size) for j in range(size + 1) if i != j)
    return Chain.of(map(str, range(size)), (), moves)
