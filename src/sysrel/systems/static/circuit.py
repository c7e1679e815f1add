"""Arithmetic circuits: sums of products of the sources' S, F and f, which give a likelihood."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.base.errors import LimitError

ZERO = 0
ONE = 1
MAX_STEPS = 2_000_000


class Term(IntEnum):
    """The three numbers of a life, in the order in which families return them, then f / S."""

    SURVIVAL = 0
    FAILURE = 1
    DENSITY = 2
    HAZARD = 3


class Leaf(NamedTuple):
    """One term of `model.sources[source]`, at the record's time number `slot`."""

    term: Term
    source: int
    slot: int
    cause: str = ""
    """On a density that ends the system's life, what is to be blamed, if that is asked."""


Product = tuple[float, int, int]
"""A coefficient times two nodes."""


@dataclass(frozen=True, eq=False)
class Circuit:
    """Nodes are numbered `ZERO`, `ONE`, the leaves, then one for each step.

    A step with operands (a, b, c, d) and coefficients (x, y) is x*a*b + y*c*d. Only y can be
    negative, and the result never is.
    """

    leaves: tuple[Leaf, ...]
    operands: Ints
    coefficients: Floats
    outputs: Ints

    @property
    def first_step(self) -> int:
        """The number of the node that the first step makes."""
        return 2 + len(self.leaves)

    @property
    def is_zero(self) -> bool:
        """Whether the event is impossible whatever the parameters."""
        return bool(self.outputs[0] == ZERO)

    @property
    def lone_leaf(self) -> Leaf | None:
        """The leaf that is all of it, if there is one."""
        return self.leaves[0] if self.outputs.tolist() == [2] and self.leaves else None

    @cached_property
    def floor(self) -> float:
        """The value below which underflow on the way may have spoilt a result."""
        return 1e-280 * float(np.abs(self.coefficients).max(initial=1.0))

    @cached_property
    def as_product(self) -> tuple[float, dict[Leaf, int]] | None:
        """The log of a constant and each leaf's power, if the first output is just a product."""
        if self.coefficients[:, 1].any():
            return None
        powers, log_constant = Counter({int(self.outputs[0]): 1}), 0.0
        for step in reversed(range(len(self.operands))):
            power = powers[self.first_step + step]
            log_constant += power * math.log(self.coefficients[step, 0])
            for node in self.operands[step, :2].tolist():
                powers[node] += power
        return log_constant, {leaf: powers[2 + i] for i, leaf in enumerate(self.leaves)}

    @cached_property
    def in_registers(self) -> tuple[Ints, Ints]:
        """Steps as (a, b, c, d, result), and outputs, in cells that are reused to stay in cache."""
        operands = self.operands.tolist()
        last_use = {node: step for step, nodes in enumerate(operands) for node in nodes}
        last_use.update(dict.fromkeys([*range(self.first_step), *self.outputs.tolist()], -1))
        register, free, used = list(range(self.first_step)), list[int](), self.first_step
        for step, nodes in enumerate(operands):
            register.append(free.pop() if free else used)
            used = max(used, register[-1] + 1)
            free += [register[node] for node in set(nodes) if last_use[node] == step]
        cells = np.array(register)
        steps = np.column_stack([cells[self.operands], cells[self.first_step :]])
        return steps, cells[self.outputs]


def lone(leaf: Leaf) -> Circuit:
    """Return the circuit that is one leaf."""
    return Circuit((leaf,), np.empty((0, 4), dtype=np.int64), np.empty((0, 2)), np.array([2]))


class CircuitBuilder:
    """Builds a circuit from the leaves up, sharing equal parts and dropping zeros."""

    def __init__(self) -> None:
        self._nodes: dict[Leaf | tuple[Product, Product] | int, int] = {ZERO: ZERO, ONE: ONE}

    def leaf(self, term: Term, source: int, slot: int, cause: str = "") -> int:
        """Return the node of a leaf."""
        return self._nodes.setdefault(Leaf(term, source, slot, cause), len(self._nodes))

    def product(self, left: int, right: int, coefficient: float = 1.0) -> int:
        """Return the node of a product."""
        return self.total([(coefficient, left, right)])

    def total(self, products: Iterable[Product]) -> int:
        """Return the node of a sum of products with coefficients that are not negative."""
        live = [(x, min(a, b), max(a, b)) for x, a, b in products if x and ZERO not in (a, b)]
        if not live:
            return ZERO
        if len(live) == 1:
            coefficient, left, right = live[0]
            plain = coefficient == 1 and left == ONE
            return right if plain else self._step(live[0], (0.0, ZERO, ZERO))
        node = self._step(live[0], live[1])
        for product in live[2:]:
            node = self._step((1.0, ONE, node), product)
        return node

    def drop(self, before: tuple[int, int], after: tuple[int, int]) -> int:
        """Return the fall in survival between two (survival, failure) pairs.

        R1*F2 - R2*F1 equals R1 - R2, and keeps its digits whether R or F is the tiny one.
        """
        if before == after or ZERO in (before[0], after[1]):
            return ZERO
        if ZERO in (after[0], before[1]):
            return self.product(before[0], after[1])
        return self._step((1.0, before[0], after[1]), (-1.0, after[0], before[1]))

    def _step(self, first: Product, second: Product) -> int:
        if len(self._nodes) > MAX_STEPS:
            raise too_large()
        return self._nodes.setdefault((first, second), len(self._nodes))

    def circuit(self, outputs: Sequence[int]) -> Circuit:
        """Return the circuit of the nodes that `outputs` need."""
        needed = set(outputs)
        leaves: dict[int, Leaf] = {}
        steps: dict[int, tuple[Product, Product]] = {}
        for key, node in reversed(self._nodes.items()):
            if node not in needed or isinstance(key, int):
                continue
            if isinstance(key, Leaf):
                leaves[node] = key
            else:
                steps[node] = key
                needed.update(key[0][1:], key[1][1:])
        order = [ZERO, ONE, *sorted(leaves, key=lambda n: leaves[n][1:3]), *reversed(steps)]
        number = np.zeros(len(self._nodes), dtype=np.int64)
        number[order] = np.arange(len(order))
        table = np.array(list(reversed(steps.values())), dtype=float).reshape(-1, 2, 3)
        return Circuit(
            tuple(leaves[node] for node in order[2 : 2 + len(leaves)]),
            number[table[:, :, 1:].astype(np.int64).reshape(-1, 4)],
            np.ascontiguousarray(table[:, :, 0]),
            number[list(outputs)],
        )


def too_large() -> LimitError:
    """Return the error for a likelihood that no sampler could work through."""
    return LimitError(
        f"the chance of one record takes more than {MAX_STEPS:,} steps on this structure; group "
        "the components into fewer types and leave out causes, so that its signature can serve"
    )
