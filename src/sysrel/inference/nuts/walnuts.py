"""The no-U-turn sampler (Hoffman and Gelman, 2014) with steps that shorten within an orbit.

That is WALNUTS (Bou-Rabee, Carpenter, Kleppe and Liu, 2025): a step whose energy varies too much
is made again in halves, and the orbit ends if the way back would have been made otherwise.

A tape takes many points at once, so each chain is a state machine that asks for one gradient at a
time. A chain has its own random numbers, and what it does depends on no other.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sysrel.base.arrays import Floats, Ints
from sysrel.base.jit import kernel, kernel_using
from sysrel.fusion.interpreter import INPUTS, MODULES, interpret
from sysrel.fusion.operations import LANES

Seeds = NDArray[np.uint64]

_MOST_ENERGY_CHANGE = 2.0
_JITTER = 0.2  # of the step size, so that no orbit keeps in time with the posterior

# Rows of a chain's state. A point is a position, a gradient, then a momentum.
_TRIAL, _END, _NEXT, _FAR_END, _DRAW, _NEW_DRAW, _CHECKPOINTS = 0, 3, 6, 9, 12, 15, 18
# Each row is followed by a number: the log density, the log-likelihood, and the energy.
_DENSITY, _LIKELIHOOD, _ENERGY = 0, 1, 2
# A chain's counters, and its other numbers.
_CHAIN, _DRAWN, _DEPTH, _LEAF, _HALVINGS, _LEFT, _IS_CHECKING, _STEPS = range(8)
_STEP, _START_ENERGY, _WEIGHT, _NEW_WEIGHT, _LOW, _HIGH, _ACCEPTED = range(7)
# What is reported of each chain, summed over its orbits.
ACCEPTANCE, DIVERGENCES, GRADIENTS = range(3)
_GOES_ON, _ENDS = range(2)


@kernel
def _uniform(seed: Seeds) -> float:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    seed[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (seed[0] ^ (seed[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) + 0.5) / 2.0**53


@kernel
def _copy(state: Floats, target: int, source: int) -> None:
    for row in range(3):
        for i in range(state.shape[1]):
            state[target + row, i] = state[source + row, i]


@kernel
def _reverse(state: Floats, point: int) -> None:
    for i in range(state.shape[1] - 1):
        state[point + 2, i] = -state[point + 2, i]


@kernel
def _has_turned(state: Floats, earlier: int, sign: float) -> bool:
    """Whether either momentum points back along the line from an earlier point to the end."""
    first = second = 0.0
    for i in range(state.shape[1] - 1):
        offset = state[_END, i] - state[earlier, i]
        first += offset * state[earlier + 2, i]
        second += offset * state[_END + 2, i]
    return sign * first < 0 or second < 0


@kernel
def _drift(state: Floats, step: float) -> None:
    for i in range(state.shape[1] - 1):
        state[_TRIAL + 2, i] += step / 2 * state[_TRIAL + 1, i]
        state[_TRIAL, i] += step * state[_TRIAL + 2, i]


@kernel
def _kick(state: Floats, step: float) -> float:
    """End a leapfrog step, and return the energy."""
    kinetic = 0.0
    for i in range(state.shape[1] - 1):
        state[_TRIAL + 2, i] += step / 2 * state[_TRIAL + 1, i]
        kinetic += state[_TRIAL + 2, i] ** 2
    energy = kinetic / 2 - state[_TRIAL + _DENSITY, -1]
    state[_TRIAL + _ENERGY, -1] = energy if math.isfinite(energy) else math.inf
    return float(state[_TRIAL + _ENERGY, -1])


@kernel
def _try_step(state: Floats, counts: Ints, reals: Floats, halvings: int, is_checking: bool) -> None:
    """Set out from the orbit's end or, to check the step just made, back from where that led."""
    _copy(state, _TRIAL, _NEXT if is_checking else _END)
    if is_checking:
        _reverse(state, _TRIAL)
    counts[_HALVINGS], counts[_LEFT], counts[_IS_CHECKING] = halvings, 1 << halvings, is_checking
    reals[_LOW] = reals[_HIGH] = state[_TRIAL + _ENERGY, -1]


@kernel
def _start_orbit(state: Floats, counts: Ints, reals: Floats, seed: Seeds, step: float) -> None:
    size, kinetic = state.shape[1] - 1, 0.0
    for i in range(0, size, 2):  # Marsaglia's polar method
        x = y = square = 1.0
        while not 0 < square < 1:
            x, y = 2 * _uniform(seed) - 1, 2 * _uniform(seed) - 1
            square = x * x + y * y
        factor = math.sqrt(-2 * math.log(square) / square)
        state[_DRAW + 2, i], state[_DRAW + 2, i + 1] = x * factor, y * factor
    for i in range(size):
        kinetic += state[_DRAW + 2, i] ** 2
    reals[_START_ENERGY] = state[_DRAW + _ENERGY, -1] = kinetic / 2 - state[_DRAW + _DENSITY, -1]
    reals[_STEP] = step * (1 + _JITTER * (2 * _uniform(seed) - 1))
    reals[_WEIGHT], reals[_NEW_WEIGHT], reals[_ACCEPTED] = 1.0, 0.0, 0.0
    counts[_DEPTH] = counts[_LEAF] = counts[_STEPS] = 0
    _copy(state, _END, _DRAW)
    _copy(state, _FAR_END, _DRAW)
    _reverse(state, _FAR_END)
    _try_step(state, counts, reals, 0, False)


@kernel
def _add_leaf(state: Floats, counts: Ints, reals: Floats, seed: Seeds, most_depth: int) -> int:
    """Make the next point the orbit's end. Trees are built leaf by leaf (Phan and others, 2019)."""
    _copy(state, _END, _NEXT)
    weight = math.exp(min(reals[_START_ENERGY] - state[_END + _ENERGY, -1], 600.0))
    reals[_NEW_WEIGHT] += weight
    if _uniform(seed) * reals[_NEW_WEIGHT] < weight:
        _copy(state, _NEW_DRAW, _END)
    leaf, checkpoint = counts[_LEAF], _CHECKPOINTS
    for bit in range(1, counts[_DEPTH]):
        checkpoint += 3 * ((leaf >> bit) & 1)
    if leaf % 2 == 0:
        _copy(state, checkpoint, _END)
    while leaf % 2:  # it completes a subtree for each of its last ones
        if _has_turned(state, checkpoint, 1.0):
            return _ENDS
        leaf, checkpoint = leaf // 2, checkpoint - 3
    counts[_LEAF] += 1
    if counts[_LEAF] == 1 << counts[_DEPTH]:
        if _uniform(seed) * reals[_WEIGHT] < reals[_NEW_WEIGHT]:
            _copy(state, _DRAW, _NEW_DRAW)
        reals[_WEIGHT], reals[_NEW_WEIGHT] = reals[_WEIGHT] + reals[_NEW_WEIGHT], 0.0
        counts[_DEPTH], counts[_LEAF] = counts[_DEPTH] + 1, 0
        if _has_turned(state, _FAR_END, -1.0) or counts[_DEPTH] == most_depth:
            return _ENDS
        if _uniform(seed) < 0.5:
            _copy(state, _END, _FAR_END)
            _copy(state, _FAR_END, _NEXT)
    _try_step(state, counts, reals, 0, False)
    return _GOES_ON


@kernel
def _after_leapfrog(
    state: Floats, counts: Ints, reals: Floats, seed: Seeds, limits: Ints, report: Floats
) -> int:
    halvings, is_checking = counts[_HALVINGS], counts[_IS_CHECKING]
    energy = _kick(state, reals[_STEP] / (1 << halvings))
    reals[_LOW], reals[_HIGH] = min(reals[_LOW], energy), max(reals[_HIGH], energy)
    is_steady = reals[_HIGH] - reals[_LOW] <= _MOST_ENERGY_CHANGE
    counts[_LEFT] -= 1
    if not (halvings or is_checking):
        reals[_ACCEPTED] += math.exp(-abs(energy - reals[_START_ENERGY]))
        counts[_STEPS] += 1
    if is_steady and counts[_LEFT]:
        return _GOES_ON
    if is_checking and is_steady:  # the way back would take longer steps
        return _ENDS
    if is_steady:
        _copy(state, _NEXT, _TRIAL)
    elif not is_checking:
        if halvings == limits[1]:
            report[DIVERGENCES] += 1
            return _ENDS
        _try_step(state, counts, reals, halvings + 1, False)
        return _GOES_ON
    if halvings:
        _try_step(state, counts, reals, halvings - 1, True)
        return _GOES_ON
    return _add_leaf(state, counts, reals, seed, limits[0])


@kernel
def _multiply(matrix: Floats, rows: Floats, out: Floats) -> None:
    """Multiply by a square matrix, or by a diagonal one that is given as a single row."""
    for i in range(matrix.shape[1]):
        diagonal = matrix[0, i] if len(matrix) == 1 else matrix[i, i]
        for lane in range(LANES):
            out[i, lane] = diagonal * rows[i, lane]
        for j in range(len(matrix) if len(matrix) > 1 else 0):
            factor = matrix[i, j]
            if factor != 0 and i != j:
                for lane in range(LANES):
                    out[i, lane] += factor * rows[j, lane]


@kernel_using(*MODULES)
def advance(
    code: Ints,
    stream: Floats,
    tables: Floats,
    sizes: Ints,
    cells: Floats,
    factors: Floats,
    step: float,
    beta: float,
    limits: Ints,
    seeds: Seeds,
    draws: Floats,
    reports: Floats,
) -> None:
    """Fill `draws[chain, 1:]` from `draws[chain, 0]`: a position, then the two logs at it.

    Positions times `factors[0]` are the tape's coordinates, and `factors[1]` is its transpose.
    The tape takes β after them, and gives the log density, the log-likelihood, then the gradient.
    `limits` are those on an orbit's doublings, and on a step's halvings.
    """
    size = draws.shape[2] - 2
    for lane in range(LANES):
        cells[size, lane], cells[size + 1, lane] = beta, 1.0
    lanes, waiting = min(LANES, len(draws)), 0
    states = np.zeros((lanes, _CHECKPOINTS + 3 * limits[0], size + 1))
    all_counts, all_reals = np.full((lanes, 8), -1), np.zeros((lanes, 7))
    busy, columns = np.zeros(lanes, dtype=np.int64), np.zeros((size, LANES))
    while True:
        active = 0
        for lane in range(lanes):
            if all_counts[lane, _CHAIN] < 0 and waiting < len(draws):
                all_counts[lane, _CHAIN], all_counts[lane, _DRAWN] = waiting, -1
                for i in range(size):
                    states[lane, _TRIAL, i] = draws[waiting, 0, i]
                waiting += 1
            if all_counts[lane, _CHAIN] >= 0:
                for i in range(size):
                    columns[i, active] = states[lane, _TRIAL, i]
                busy[active], active = lane, active + 1
        if not active:
            return
        _multiply(factors[0], columns, cells)
        interpret(code, stream, tables, sizes, cells, active)
        _multiply(factors[1], cells[sizes[INPUTS] + 2 :], columns)
        for column in range(active):
            state, counts, reals = (
                states[busy[column]],
                all_counts[busy[column]],
                all_reals[busy[column]],
            )
            chain = counts[_CHAIN]
            seed, report = seeds[chain : chain + 1], reports[chain]
            for i in range(size):
                state[_TRIAL + 1, i] = columns[i, column]
            state[_TRIAL + _DENSITY, -1] = cells[sizes[INPUTS], column]
            state[_TRIAL + _LIKELIHOOD, -1] = cells[sizes[INPUTS] + 1, column]
            report[GRADIENTS] += 1
            if counts[_DRAWN] < 0:
                _copy(state, _DRAW, _TRIAL)
            elif _after_leapfrog(state, counts, reals, seed, limits, report) == _GOES_ON:
                _drift(state, reals[_STEP] / (1 << counts[_HALVINGS]))
                continue
            else:
                report[ACCEPTANCE] += reals[_ACCEPTED] / counts[_STEPS]
            counts[_DRAWN] += 1
            draw = draws[chain, counts[_DRAWN]]
            for i in range(size):
                draw[i] = state[_DRAW, i]
            draw[size], draw[size + 1] = state[_DRAW + _DENSITY, -1], state[_DRAW + _LIKELIHOOD, -1]
            if counts[_DRAWN] == draws.shape[1] - 1:
                counts[_CHAIN] = -1
            else:
                _start_orbit(state, counts, reals, seed, step)
                _drift(state, reals[_STEP])
