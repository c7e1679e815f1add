"""Running a circuit over many cases: quickly in plain numbers, or safely in logarithms."""

import math

import numpy as np

from sysrel.base.arrays import Bools, Floats, Ints
from sysrel.base.jit import kernel

_LANES = 256  # cases that go through each step together, in vector instructions


@kernel
def run(steps: Ints, coefficients: Floats, outputs: Ints, leaves: Floats, results: Floats) -> None:
    """Fill `results[output, case]` from `leaves[leaf, case]`, with steps in registers."""
    registers = 2 + len(leaves)
    for step in range(len(steps)):
        registers = max(registers, steps[step, 4] + 1)
    cases = leaves.shape[1]
    lanes = max(1, min(_LANES if registers < 1024 else 32, cases))
    cells = np.empty((registers, lanes))
    for lane in range(lanes):
        cells[0, lane], cells[1, lane] = 0.0, 1.0
    for start in range(0, cases, lanes):
        width = min(lanes, cases - start)
        for leaf in range(len(leaves)):
            source, cell = leaves[leaf, start:], cells[2 + leaf]
            for lane in range(width):
                cell[lane] = source[lane]
        for step in range(len(steps)):
            a, b = cells[steps[step, 0]], cells[steps[step, 1]]
            c, d = cells[steps[step, 2]], cells[steps[step, 3]]
            x, y, cell = coefficients[step, 0], coefficients[step, 1], cells[steps[step, 4]]
            for lane in range(width):
                cell[lane] = max(x * a[lane] * b[lane] + y * c[lane] * d[lane], 0.0)
        for output in range(len(outputs)):
            result, cell = results[output, start:], cells[outputs[output]]
            for lane in range(width):
                result[lane] = cell[lane]


@kernel
def _log_product(a: float, b: float) -> float:
    # An infinite density times a zero probability, as at time 0, counts as zero.
    return -math.inf if a == -math.inf or b == -math.inf else a + b


@kernel
def _log_add(first: float, second: float) -> float:
    low, high = min(first, second), max(first, second)
    if math.isinf(high) or low - high < -40:
        return high
    return high + math.log1p(math.exp(low - high))


@kernel
def _forward(operands: Ints, log_sizes: Floats, signs: Floats, nodes: Floats) -> None:
    first_step = len(nodes) - len(operands)
    nodes[0], nodes[1] = -math.inf, 0.0
    for step in range(len(operands)):
        a, b, c, d = operands[step, 0], operands[step, 1], operands[step, 2], operands[step, 3]
        first = log_sizes[step, 0] + _log_product(nodes[a], nodes[b])
        second = log_sizes[step, 1] + _log_product(nodes[c], nodes[d])
        if signs[step, 1] >= 0:
            value = _log_add(first, second)
        else:
            value = first + math.log(-math.expm1(second - first)) if second < first else -math.inf
        nodes[first_step + step] = value


@kernel
def run_in_logs(
    operands: Ints, log_sizes: Floats, signs: Floats, outputs: Ints, leaves: Floats, results: Floats
) -> None:
    """Do as `run`, with logarithms in and out, and steps as the circuit numbers them."""
    nodes = np.empty(2 + len(leaves) + len(operands))
    for case in range(leaves.shape[1]):
        for leaf in range(len(leaves)):
            nodes[2 + leaf] = leaves[leaf, case]
        _forward(operands, log_sizes, signs, nodes)
        for output in range(len(outputs)):
            results[output, case] = nodes[outputs[output]]


@kernel
def shares_in_logs(
    operands: Ints, log_sizes: Floats, signs: Floats, output: int, wanted: Bools, leaves: Floats
) -> None:
    """Replace each wanted leaf by the part of the output that is a multiple of it.

    That holds for a leaf that is never subtracted nor squared, as is so for a cause's density.
    `wanted` has an entry for every node; the backward pass visits only those above such leaves.
    """
    first_step = 2 + len(leaves)
    nodes, gradients = np.empty(len(wanted)), np.empty(len(wanted))
    for step in range(len(operands)):
        for side in range(4):
            wanted[first_step + step] |= wanted[operands[step, side]]
    for case in range(leaves.shape[1]):
        for leaf in range(len(leaves)):
            nodes[2 + leaf] = leaves[leaf, case]
        _forward(operands, log_sizes, signs, nodes)
        for node in range(len(gradients)):
            gradients[node] = 0.0 if node == output else -math.inf
        for step in range(len(operands) - 1, -1, -1):
            for side in range(4):
                node, partner = operands[step, side], operands[step, side ^ 1]
                if wanted[node]:
                    gradient = gradients[first_step + step] + log_sizes[step, side // 2]
                    gradients[node] = _log_add(
                        gradients[node], _log_product(gradient, nodes[partner])
                    )
        for leaf in range(len(leaves)):
            leaves[leaf, case] = _log_product(gradients[2 + leaf], nodes[2 + leaf])
