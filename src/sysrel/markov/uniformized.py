"""The uniformized discrete-time chain P = I + Q/λ, iterated for eight draws at a time."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sysrel.base.arrays import Floats, Ints
from sysrel.base.jit import kernel_using
from sysrel.markov.chain import FIXED, Chain, Generators, Readouts
from sysrel.markov.lanes import LANES, filled, get, part, put, table

STEPS_PER_BLOCK = 32

Indices = NDArray[np.uint32]


def uniformization_rate(generators: Generators) -> Floats:
    """Return λ, just above the largest rate out of a state, so that P is aperiodic."""
    return np.asarray(1.05 * np.maximum(generators.leaving.max(axis=1), 1e-300))


class Pattern(NamedTuple):
    """P in compressed sparse rows. Equal entries share a `code`, so it fits in the cache."""

    first: Indices
    origin: Indices
    code: Indices
    moves: Ints
    """With `entries`: one move, and one entry of the readouts, for each of their codes."""
    entries: Ints

    def weights(
        self, generators: Generators, readouts: Readouts, rate: Floats, diagonal: Floats
    ) -> Floats:
        """Return the entries of diagonal + Q / rate, and of the readouts, by code and lane."""
        rate = rate[:, None]
        parts = [
            generators.moves[:, self.moves] / rate,
            diagonal[:, None] - generators.leaving / rate,
        ]
        return table(
            np.hstack([*parts, np.ones_like(rate), readouts.values(generators, self.entries)])
        )


@lru_cache(maxsize=8)
def pattern_of(chain: Chain, readouts: Readouts, is_tied: bool) -> Pattern:
    def distinct(*columns: Any) -> tuple[Ints, Ints]:
        found = np.unique(np.column_stack(columns), True, True, axis=0)
        return found[1], found[2].reshape(-1)

    size, states = chain.size, np.arange(chain.size)
    moves, move_code = distinct(
        chain.rate if is_tied else np.arange(len(chain.rate)), chain.multiple
    )
    entries, entry_code = distinct(np.r_[move_code, FIXED][readouts.move], readouts.weight)
    one = len(moves) + size
    row = np.r_[chain.target, states, np.full(size, size + 1), size + 2 + readouts.readout]
    origin = np.r_[chain.source, states, states, readouts.state]
    code = np.r_[move_code, len(moves) + states, np.full(size, one), one + 1 + entry_code]
    first = np.r_[0, np.cumsum(np.bincount(row, minlength=size + 2 + len(readouts)))]
    order = np.argsort(row, kind="stable")
    first, origin, code = (one.astype(np.uint32) for one in (first, origin[order], code[order]))
    return Pattern(first, origin, code, moves, entries)


class UniformizedChain:
    """The iterates p₀ Pᵏ of up to `LANES` draws, given survival, and their readouts so far.

    A step is one sparse matrix-vector product. Its rows give the next probability of each state,
    the probability of absorption, the total probability, and the readouts.
    """

    def __init__(self, generators: Generators, readouts: Readouts) -> None:
        self._pattern = pattern_of(generators.chain, readouts, generators.is_tied)
        self.rate = uniformization_rate(generators)
        self.steps, self._rows = 0, 2 + len(readouts)
        self._weights = self._pattern.weights(generators, readouts, self.rate, np.ones(1))
        self._now, self._before = table(generators.start), table(generators.start)
        self._blocks: list[Floats] = []

    def advance(self) -> None:
        """Take `STEPS_PER_BLOCK` more steps."""
        if self._blocks:
            self._now /= self._blocks[-1][-1, 1]
            self._now[self._now < 1e-305] = 0.0  # subnormal numbers are slow
        record = np.empty((STEPS_PER_BLOCK, self._rows, LANES))
        first, origin, code = self._pattern[:3]
        _take_steps(first, origin, code, self._weights, self._now, self._before, record)
        self._blocks.append(record)
        self.steps += STEPS_PER_BLOCK

    def last_two(self) -> tuple[Floats, Floats]:
        """Return the state before and after the last step, on one scale, with a row a draw."""
        count = len(self.rate)
        return self._before[:, :count].T, self._now[:, :count].T

    def history(self, draw: int) -> tuple[Floats, Floats]:
        """Return the discrete hazard at each step, and the readouts given survival (a row each)."""
        record = np.concatenate([block[:, :, draw] for block in self._blocks]).T
        return record[0] / record[1], np.ascontiguousarray(record[2:] / record[1])


@part
def multiply(
    first: Indices, origin: Indices, code: Indices, weights: Floats, state: Floats, begin: int,
    end: int, out: Floats, at: int, adds: bool,
) -> None:  # fmt: skip
    """Put rows `begin` to `end` of the matrix times the state in `out`, from its row `at` on.

    If it `adds`, they are added to what was there.
    """
    one, two = np.uint64(1), np.uint64(2)  # unsigned indices need no test of their sign
    for row in range(np.uint64(begin), np.uint64(end)):
        even, odd, k, stop = filled(0.0), filled(0.0), np.uint64(first[row]), first[row + one]
        while k + one < stop:  # two sums, so that neither waits for the other
            even += get(weights, code[k]) * get(state, origin[k])
            odd += get(weights, code[k + one]) * get(state, origin[k + one])
            k += two
        if k < stop:
            even += get(weights, code[k]) * get(state, origin[k])
        put(out, at, even + odd + get(out, at) if adds else even + odd)
        at += 1


@kernel_using("sysrel.markov.lanes")
def _take_steps(
    first: Indices, origin: Indices, code: Indices, weights: Floats, now: Floats, other: Floats,
    record: Floats,
) -> None:  # fmt: skip
    """Take an even number of steps, so that the last state is again in `now`."""
    size, rows = len(now), record.shape[1]
    for step in range(len(record)):
        multiply(first, origin, code, weights, now, 0, size, other, 0, False)
        multiply(first, origin, code, weights, now, size, size + rows, record, step * rows, False)
        now, other = other, now
