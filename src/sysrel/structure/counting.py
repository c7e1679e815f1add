"""Count a BDD's working states by the number working in each group: the survival signature.

One top-down pass carries a table of counts at each node in place of one probability. It adds
and never subtracts, so the smallest entries are as accurate as the largest.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysrel.base import progress
from sysrel.base.arrays import Floats
from sysrel.base.jit import kernel
from sysrel.structure.budget import memory_budget, over_budget
from sysrel.structure.diagram import FAILS, WORKS, Diagram, Nodes

Groups: TypeAlias = Sequence[Sequence[str]]
Exact: TypeAlias = NDArray[Any]
"""An array of Python integers or fractions."""

_EXACT_INTEGER_LIMIT = 2**52
"""Two integers below this add exactly as floats."""


def proportions(diagram: Diagram, groups: Groups) -> tuple[Floats, Floats]:
    """Return the proportions of states that work and fail, by the number working per group."""
    failing, working = _pass(diagram, groups, as_proportions=True)
    rarer = np.minimum(failing, working)
    mostly_works = failing < working
    return np.where(mostly_works, 1 - rarer, rarer), np.where(mostly_works, rarer, 1 - rarer)


def working_counts(diagram: Diagram, groups: Groups) -> Exact:
    """Return exactly how many states work, by the number working of each group.

    In each cell the rarer outcome is counted. A count too large for a float is put together
    from its remainders, by the Chinese remainder theorem.
    """
    totals = state_counts([len(group) for group in groups])
    failing, working = _pass(diagram, groups)
    mostly_works = failing < working
    rarer = np.minimum(failing, working)
    largest = 2 * int(rarer.max()) if np.isfinite(rarer).all() else totals.max()
    if largest < _EXACT_INTEGER_LIMIT:
        counts = _integers(rarer)
    else:
        counts, product = np.zeros(rarer.shape, dtype=object), 1
        moduli = list(_coprime_moduli(largest))
        with progress.task("Making the counts exact") as advance:
            for done, modulus in enumerate(moduli, 1):
                rest = _integers(np.where(mostly_works, *_pass(diagram, groups, modulus=modulus)))
                counts += (rest - counts) * pow(product, -1, modulus) % modulus * product
                product *= modulus
                advance(done / len(moduli))
    return np.where(mostly_works, totals - counts, counts)


def state_counts(sizes: Sequence[int]) -> Exact:
    """Return the number of states in each cell l: the product over groups of C(m_k, l_k)."""
    counts: Exact = np.ones((), dtype=object)
    for size in sizes:
        row = [1]
        for chosen in range(size):
            row.append(row[-1] * (size - chosen) // (chosen + 1))
        counts = np.multiply.outer(counts, np.array(row, dtype=object))
    return counts


def polynomial(counts: Exact) -> Exact:
    """Expand the sum of counts[l] p^l (1 - p)^(n - l) in powers of p, with one p an axis.

    >>> polynomial(np.array([0, 2, 1], dtype=object)).tolist()
    [0, 2, -1]
    """
    coefficients = counts.copy()
    for axis in range(counts.ndim):
        along = np.moveaxis(coefficients, axis, 0)
        for degree in range(1, len(along)):
            along[1 : degree + 1] = along[1 : degree + 1] - along[:degree]
    return coefficients


def layer_sizes(diagram: Diagram, groups: Groups) -> Floats:
    """Return how many floats the pass holds at each level, including the terminals'."""
    cells = [1.0]
    for _, shape in _levels(diagram, groups):
        cells.append(cells[-1] * (shape[1] + 1) / shape[1])
    return np.asarray(_widths(diagram) * np.array(cells).round())


def fits_memory(sizes: Floats) -> bool:
    """Say whether the budget holds two of the largest layer."""
    return bool(2 * 8 * sizes.max() <= memory_budget())


def _integers(values: Floats) -> Exact:
    return values.astype(np.int64).astype(object)


def _coprime_moduli(largest: int) -> Iterator[int]:
    product, modulus = 1, _EXACT_INTEGER_LIMIT
    while product <= largest:
        modulus -= 1
        if math.gcd(modulus, product) == 1:
            product *= modulus
            yield modulus


def _widths(diagram: Diagram) -> NDArray[np.int64]:
    """Return the BDD's width at each level: its nodes, plus targets of edges that skip it."""
    levels = len(diagram.variables) + 1
    first_wanted = diagram.level + np.int32(1)
    for children in diagram.low, diagram.high:
        np.minimum.at(first_wanted, children[2:], diagram.level[2:] + np.int32(1))
    first_wanted[diagram.root] = 0
    arrivals = np.bincount(first_wanted, minlength=levels + 1)
    departures = np.bincount(diagram.level, minlength=levels)
    return np.cumsum(arrivals[:levels] - departures) + departures


def _levels(diagram: Diagram, groups: Groups) -> Iterator[tuple[int, tuple[int, int, int]]]:
    """Yield each level with the table's shape: before, along and after its variable's axis."""
    axis_of = {name: axis for axis, group in enumerate(groups) for name in group}
    shape = [1] * len(groups)
    for level, name in enumerate(diagram.variables):
        axis = axis_of[name]
        yield level, (math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :]))
        shape[axis] += 1


def _pass(
    diagram: Diagram, groups: Groups, as_proportions: bool = False, modulus: float = math.nan
) -> tuple[Floats, Floats]:
    """Return the tables that arrive at the terminals `FAILS` and `WORKS`."""
    sizes = layer_sizes(diagram, groups)
    if not fits_memory(sizes):
        raise over_budget("the survival signature")
    most = int(sizes.max())
    old, new = np.empty(most), np.empty(most)
    old[0] = 1.0
    live = np.array([diagram.root], np.int32)
    row_of = np.full(diagram.size, -1, np.int32)
    done = np.cumsum(sizes) / sizes.sum()
    with progress.task("Counting states") as advance:
        for level, (outer, along, inner) in _levels(diagram, groups):
            is_tested = diagram.level[live] == level
            children = np.where(is_tested, [diagram.low[live], diagram.high[live]], live)
            weights = _weights(along, inner) if as_proportions else np.ones((2, along * inner))
            live = _descend(children, row_of, old, new, weights, outer, inner, float(modulus))
            old, new = new, old
            advance(done[level + 1])
    shape = tuple(len(group) + 1 for group in groups)
    tables = np.zeros((2, *shape))
    tables[live] = old[: len(live) * math.prod(shape)].reshape(-1, *shape)
    return tables[FAILS], tables[WORKS]


def _weights(tested: int, inner: int) -> Floats:
    """Return the probabilities that the last of n = `tested` components fails, and works.

    Given the total working, they are (n - l) / n and (l + 1) / n, where l of the others work.
    """
    others = np.arange(tested).repeat(inner)
    return np.array([tested - others, others + 1]) / tested


@kernel
def _descend(
    children: Nodes,
    row_of: Nodes,
    old: Floats,
    new: Floats,
    weights: Floats,
    outer: int,
    inner: int,
    modulus: float,
) -> Nodes:
    """Add each node's table into its children's, and return those in the order of their rows."""
    run = weights.shape[1]
    cells = outer * (run + inner)
    live = np.empty(children.size, np.int32)
    count = 0
    for parent in range(children.shape[1]):
        for works in range(2):
            child = children[works, parent]
            if row_of[child] < 0:
                row_of[child], live[count] = count, child
                fresh = new[count * cells :]
                for cell in range(cells):
                    fresh[cell] = 0.0
                count += 1
            weight = weights[works]
            for part in range(outer):
                source = old[(parent * outer + part) * run :]
                target = new[row_of[child] * cells + part * (run + inner) + works * inner :]
                for cell in range(run):
                    total = target[cell] + weight[cell] * source[cell]
                    target[cell] = total - modulus if total >= modulus else total
    for row in range(count):
        row_of[live[row]] = -1
    return live[:count]
