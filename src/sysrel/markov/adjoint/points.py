"""The state at each time and the terms read from it, each followed at once by its reverse pass."""

import math

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.markov.adjoint.program import (
    AT_START,
    GRADIENT_WITH_TIMES,
    VALUES,
    Layout,
    Program,
    bits_of,
    steps_in,
)
from sysrel.markov.lanes import (
    LANES,
    Lanes,
    add,
    exponent,
    filled,
    floor,
    get,
    lane,
    larger,
    part,
    put,
    two_to,
    where,
)

_LEAST = 1e-305


@part
def read_points(
    program: Program, at: Layout, work: Floats, operands: Floats, speed: Lanes, mode: int,
    terms: Floats, gradient: Floats,
) -> None:  # fmt: skip
    """Set the logs of the `terms`. Past the mode `VALUES`, their adjoints are there at first."""
    size = at.size
    for point in range(len(program.time)):
        time, seeded = program.time[point], filled(0.0)
        steps = filled(0.0) if time == AT_START else steps_in(get(operands, time), speed)
        levels = bits_of(steps)
        scale, state = _row(at, work, steps, levels), at.row_trail + levels * (size + 2)
        for i in range(size):
            put(work, at.spare + i, filled(0.0))
        for term in range(program.first_term[point], program.first_term[point + 1]):
            ending, row = program.ending[term], program.span[term]
            span = steps_in(get(operands, row), speed) if ending < 0 else filled(0.0)
            value = _value(program, at, work, state, ending, span)
            seed = where(value < _LEAST, 0.0, get(terms, term))  # an unused 0 must spoil nothing
            if mode == VALUES or len(program.weights):
                for draw in range(LANES):
                    terms[term, draw] = np.log(lane(value, draw)) + lane(scale, draw)
            if mode == VALUES:
                continue
            seeded += seed
            _value_back(program, at, work, state, ending, span, seed / larger(value, _LEAST))
            if ending < 0:
                add(gradient, row, speed * _column_back(at, work, span, size - 1 - ending, mode))
        if mode != VALUES:
            slope = _row_back(at, work, steps, levels, mode)
            if mode == GRADIENT_WITH_TIMES and time != AT_START:
                add(gradient, time, (slope - seeded) * speed)


@part
def _value(
    program: Program, at: Layout, work: Floats, state: int, ending: int, span: Lanes
) -> Lanes:
    value = filled(0.0)
    if ending < 0:
        column = _column(at, work, span, at.size - 1 - ending)
        for i in range(at.size):
            value += get(work, state + i) * get(work, column + i)
        return value
    for entry in range(program.first_entry[ending], program.first_entry[ending + 1]):
        mass = get(work, state + program.entry_state[entry]) * program.entry_weight[entry]
        move = program.entry_move[entry]
        value += mass * get(work, at.moves + move) if move >= 0 else mass
    return value


@part
def _value_back(
    program: Program, at: Layout, work: Floats, state: int, ending: int, span: Lanes, seed: Lanes
) -> None:
    """Add to the adjoint of the state, and set that of any column after it, in the spare rows."""
    if ending < 0:
        column = at.column_trail + bits_of(span) * (at.size + 2)
        for i in range(at.size):
            add(work, at.spare + i, seed * get(work, column + i))
            put(work, at.spare + at.width + i, seed * get(work, state + i))
        return
    for entry in range(program.first_entry[ending], program.first_entry[ending + 1]):
        i, move = program.entry_state[entry], program.entry_move[entry]
        weight = seed * program.entry_weight[entry]
        if move >= 0:
            add(work, at.bar + at.moves + move, weight * get(work, state + i))
        add(work, at.spare + i, weight * get(work, at.moves + move) if move >= 0 else weight)


@part
def _horner(work: Floats, first: int, stride: int, terms: int, x: Lanes) -> Lanes:
    """Return the polynomial with these coefficients, its even and odd powers side by side."""
    square, even, odd = x * x, get(work, first + terms * stride), filled(0.0)
    for k in range(terms - 2, -1, -2):
        even = even * square + get(work, first + k * stride)
        odd = odd * square + get(work, first + (k + 1) * stride)
    return even + odd * x


@part
def _horner_back(
    at: Layout, work: Floats, first: int, step: int, stride: int, x: Lanes, seeds: int, mode: int
) -> Lanes:
    """Seed each state's polynomial, `step` rows apart. Return the slope by x, if it is wanted."""
    power, slope = filled(1.0), filled(0.0)
    for k in range(at.terms + 1):
        for i in range(at.size):
            add(work, at.bar + first + k * stride + i * step, power * get(work, seeds + i))
        if mode == GRADIENT_WITH_TIMES and k < at.terms:
            for i in range(at.size):
                following = get(work, first + (k + 1) * stride + i * step)
                slope += (k + 1.0) * power * following * get(work, seeds + i)
        power *= x
    return slope


@part
def _row(at: Layout, work: Floats, steps: Lanes, levels: int) -> Lanes:
    """Leave a trail of the state after each bit, with two factors. Return its log scale."""
    size, width, whole = at.size, at.width, floor(steps)
    fraction, shift = steps - whole, filled(0.0)
    for i in range(size):
        put(work, at.row_trail + i, _horner(work, at.row_series + i, size, at.terms, fraction))
    for level in range(levels):
        here, power = at.row_trail + level * (size + 2), at.powers + level * size * width
        half, alive, ahead = floor(whole * 0.5), filled(0.0), here + size + 2
        bit, whole = whole - 2.0 * half, half
        for j in range(size):
            total = filled(0.0)
            for i in range(size):
                total += get(work, here + i) * get(work, power + i * width + j)
            put(work, ahead + j, total)
            alive += total
        size_of = exponent(alive)
        factor = bit * two_to(0.0 - size_of)
        shift += bit * (size_of + get(work, at.scales + level))
        put(work, here + size, 1.0 - bit)
        put(work, here + size + 1, factor)
        for j in range(size):
            put(work, ahead + j, get(work, ahead + j) * factor + get(work, here + j) * (1.0 - bit))
    return shift * math.log(2.0) - fraction


@part
def _row_back(at: Layout, work: Floats, steps: Lanes, levels: int, mode: int) -> Lanes:
    size, width, seeds, moved = at.size, at.width, at.spare, at.spare + 2 * at.width
    for level in range(levels - 1, -1, -1):
        here, power = at.row_trail + level * (size + 2), at.powers + level * size * width
        for j in range(size):
            put(work, moved + j, get(work, seeds + j) * get(work, here + size + 1))
        for i in range(size):
            total, mass = get(work, seeds + i) * get(work, here + size), get(work, here + i)
            for j in range(size):
                total += get(work, power + i * width + j) * get(work, moved + j)
                add(work, at.bar + power + i * width + j, mass * get(work, moved + j))
            put(work, seeds + i, total)
    return _horner_back(at, work, at.row_series, 1, size, steps - floor(steps), seeds, mode)


@part
def _column(at: Layout, work: Floats, steps: Lanes, column: int) -> int:
    """Leave a trail of each state's probability of an exit within the span. Return its end."""
    levels = bits_of(steps)
    size, width, whole = at.size, at.width, floor(steps)
    fraction, growth = steps - whole, filled(1.0)
    for k in range(18, 0, -1):
        growth = growth * (fraction * (1 / k)) + 1.0
    decay = 1.0 / growth
    put(work, at.column_trail + size + 1, decay)
    for i in range(size):
        first = at.series + i * width + column
        put(
            work,
            at.column_trail + i,
            decay * _horner(work, first, size * width, at.terms, fraction),
        )
    for level in range(levels):
        here, power = at.column_trail + level * (size + 2), at.powers + level * size * width
        half, scale = floor(whole * 0.5), two_to(get(work, at.scales + level))
        bit, whole = whole - 2.0 * half, half
        put(work, here + size, bit)
        for i in range(size):
            total = filled(0.0)
            for j in range(size):
                total += get(work, power + i * width + j) * get(work, here + j)
            total = get(work, power + i * width + column) + scale * total
            put(work, here + size + 2 + i, where(bit < 0.5, get(work, here + i), total))
    return at.column_trail + levels * (size + 2)


@part
def _column_back(at: Layout, work: Floats, steps: Lanes, column: int, mode: int) -> Lanes:
    size, width, seeds, moved = at.size, at.width, at.spare + at.width, at.spare + 2 * at.width
    for level in range(bits_of(steps) - 1, -1, -1):
        here, power = at.column_trail + level * (size + 2), at.powers + level * size * width
        bit, scale = get(work, here + size), two_to(get(work, at.scales + level))
        for i in range(size):
            add(work, at.bar + power + i * width + column, bit * get(work, seeds + i))
            put(work, moved + i, bit * scale * get(work, seeds + i))
        for j in range(size):
            total, chance = (1.0 - bit) * get(work, seeds + j), get(work, here + j)
            for i in range(size):
                total += get(work, power + i * width + j) * get(work, moved + i)
                add(work, at.bar + power + i * width + j, chance * get(work, moved + i))
            put(work, seeds + j, total)
    lost = filled(0.0)
    for i in range(size):
        lost += get(work, seeds + i) * get(work, at.column_trail + i)
        put(work, seeds + i, get(work, seeds + i) * get(work, at.column_trail + size + 1))
    fraction = steps - floor(steps)
    slope = _horner_back(at, work, at.series + column, width, size * width, fraction, seeds, mode)
    return slope - lost if mode == GRADIENT_WITH_TIMES else filled(0.0)
