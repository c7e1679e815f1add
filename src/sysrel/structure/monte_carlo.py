"""A survival signature by Monte Carlo, for a system too large to count.

One sample is a random permutation (order of repair) of each group. Its first l components are a
uniform subset of size l, so one sample serves every cell, and monotonicity decides most cells
without evaluating the system. The estimate is unbiased, and monotone along each axis.
"""

from __future__ import annotations  # `np.random` is slow to load

from concurrent.futures import Executor
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from sysrel.base.arrays import Bools, Ints
from sysrel.base.errors import InputError, LimitError
from sysrel.base.executors import distribute
from sysrel.base.threads import slices
from sysrel.structure.counting import Groups
from sysrel.structure.signature import (
    SignatureStructure,
    SurvivalSignature,
    cell_count,
    check_cells,
)

MOST_CELLS = 1_000_000
MOST_ROWS = 20_000
"""Each sample searches every row: each combination of the groups other than the largest."""
MOST_SAMPLES = 100_000_000

_BATCH = 500
_DEFAULT_SEARCHES = 500_000
_MOST_DEFAULT_SAMPLES = 20_000


@runtime_checkable
class Testable(Protocol):
    """A structure whose structure function can be evaluated without a diagram."""

    components: tuple[str, ...]

    def works(self, states: Bools) -> Bools:
        """Say whether each case works. `states` is (components, cases)."""


class _Batch(NamedTuple):
    structure: Testable
    groups: Groups
    """With the largest last."""
    samples: int
    seed: np.random.SeedSequence


def approximated(
    structure: Testable,
    groups: Groups,
    *,
    seed: int,
    samples: int | None = None,
    executor: Executor | None = None,
) -> SignatureStructure:
    """Return a monotone system as an estimate of its signature, the same on any executor.

    By default there are 20,000 samples, and fewer for several large groups.
    """
    check_cells(groups, MOST_CELLS)
    by_size = sorted(groups, key=len)
    rows = cell_count(by_size[:-1])
    if rows > MOST_ROWS:
        raise LimitError(
            f"an estimate for these {len(groups)} types searches {rows:,} rows of the table, and "
            f"the limit is {MOST_ROWS:,}; merge types that share a lifetime"
        )
    if samples is not None and samples > MOST_SAMPLES:
        raise LimitError(f"the limit is {MOST_SAMPLES:,} samples; ask for fewer")
    if samples is None:
        samples = max(_BATCH, min(_MOST_DEFAULT_SAMPLES, _DEFAULT_SEARCHES // rows))
    parts = slices(samples, _BATCH)
    seeds = np.random.SeedSequence(seed).spawn(len(parts))
    batches = [
        _Batch(structure, by_size, part.stop - part.start, own_seed)
        for part, own_seed in zip(parts, seeds, strict=True)
    ]
    worked = np.sum(distribute(_count_working, batches, executor, "Sampling states"), axis=0)
    estimate = SurvivalSignature(worked / samples, (samples - worked) / samples, samples)
    result = SignatureStructure(estimate, by_size)
    result.components = structure.components
    return result


def _count_working(batch: _Batch) -> Ints:
    """Return, for each cell, in how many of the batch's samples the system works."""
    rng = np.random.default_rng(batch.seed)
    orders = _RepairOrders(batch, rng)
    *shape, length = (len(group) + 1 for group in batch.groups)
    # For each row of the table and each sample: how many of the last group must work.
    needed = np.empty((*shape, batch.samples), np.int32)
    worked = np.empty((*shape, length), np.int32)
    for row in np.ndindex(*shape):
        enough = np.full(batch.samples, length)
        for axis in np.flatnonzero(row):
            enough = np.minimum(enough, needed[(*row[:axis], row[axis] - 1, *row[axis + 1 :])])
        needed[row] = _least_needed(orders, row, enough, step=1 if any(row) else length)
        worked[row] = np.bincount(needed[row], minlength=length + 1).cumsum()[:-1]

    every = np.arange(batch.samples)
    cell = [rng.integers(size, size=batch.samples) for size in (*shape, length)]
    if (orders.works(np.array(cell), every) != (cell[-1] >= needed[(*cell[:-1], every)])).any():
        raise InputError(
            "the function is not monotone: it is true of some components and false once more "
            "of them work; a signature needs a system that no repair can harm"
        )
    return worked


class _RepairOrders:
    """For each sample, the place of each component in the order of repair of its group."""

    def __init__(self, batch: _Batch, rng: np.random.Generator) -> None:
        self.structure = batch.structure
        axis_of = {name: axis for axis, group in enumerate(batch.groups) for name in group}
        self.axis = np.array([axis_of[name] for name in batch.structure.components])
        self.place = np.empty((len(self.axis), batch.samples), np.int32)
        for axis, group in enumerate(batch.groups):
            in_order = np.arange(len(group))[:, None].repeat(batch.samples, axis=1)
            self.place[self.axis == axis] = rng.permuted(in_order, axis=0)

    def works(self, repaired: Ints, samples: Ints) -> Bools:
        """Say whether each sample works, given the numbers `repaired`, shaped (group, sample)."""
        return self.structure.works(self.place[:, samples] < repaired[self.axis])


def _least_needed(orders: _RepairOrders, row: tuple[int, ...], enough: Ints, step: int) -> Ints:
    """Return the fewest repairs that suffice, by galloping search down from `enough`."""
    fewest = np.zeros_like(enough)
    while (undecided := np.flatnonzero(fewest < enough)).size:
        trial = np.maximum(enough - step, (fewest + enough) // 2)[undecided]
        works = orders.works(np.array(np.broadcast_arrays(*row, trial), np.int32), undecided)
        enough[undecided[works]] = trial[works]
        fewest[undecided[~works]] = trial[~works] + 1
        step = min(2 * step, len(orders.axis))
    return enough
