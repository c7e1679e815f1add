"""The series of one step and the matrix's powers, which all terms share, forward and back."""

import math

from sysrel.base.arrays import Floats
from sysrel.markov.adjoint.program import (
    Layout,
    Program,
)
from sysrel.markov.lanes import (
    Lanes,
    add,
    exponent,
    filled,
    get,
    larger,
    part,
    put,
    two_to,
    where,
)

_RESCALE_BELOW = 1e-20


@part
def expand(program: Program, at: Layout, work: Floats, operands: Floats, speed: Lanes) -> None:
    """Set the series Pᵏ / k!, the start times it, and its sum over e, which is the first power."""
    size, width, cells = at.size, at.width, at.size * at.width
    first, target, share = program.first_move, program.target, program.share
    for i in range(size):
        leaving = filled(0.0)
        for move in range(first[i], first[i + 1]):
            rate = get(operands, program.rate[move]) if program.rate[move] >= 0 else filled(1.0)
            put(work, at.moves + move, rate * program.multiple[move])
            put(work, at.jump + move, get(work, at.moves + move) / speed)
            leaving += get(work, at.moves + move)
        put(work, at.stay + i, larger(0.0, 1.0 - leaving / speed))
        for j in range(width):
            put(work, at.series + i * width + j, filled(1.0 if i == j else 0.0))
    absorbed = 1.0
    for k in range(1, at.terms + 1):
        last, here, piece = at.series + (k - 1) * cells, at.series + k * cells, 1 / k
        absorbed *= piece
        for i in range(size):
            own, stay = here + i * width, get(work, at.stay + i) * piece
            for j in range(width):
                put(work, own + j, stay * get(work, last + i * width + j))
            for move in range(first[i], first[i + 1]):
                jump, to = get(work, at.jump + move), last + target[move] * width
                if target[move] < size:
                    for j in range(width):
                        add(work, own + j, (jump * piece) * get(work, to + j))
                else:
                    for kind in range(width - size):
                        add(
                            work,
                            own + size + kind,
                            jump * (absorbed * share[kind * len(target) + move]),
                        )
    for k in range(at.terms + 1):
        for j in range(size):
            total = filled(0.0)
            for i in range(size):
                start = get(operands, program.sizes[0] + i)
                total += start * get(work, at.series + k * cells + i * width + j)
            put(work, at.row_series + k * size + j, total)
    for cell in range(cells):
        total = filled(0.0)
        for k in range(at.terms, -1, -1):
            total += get(work, at.series + k * cells + cell)
        put(work, at.powers + cell, total * (1 / math.e))


@part
def expand_back(
    program: Program, at: Layout, work: Floats, operands: Floats, speed: Lanes, gradient: Floats
) -> None:
    size, width, cells, bar = at.size, at.width, at.size * at.width, at.bar
    first, target, share = program.first_move, program.target, program.share
    absorbed = 1.0
    for k in range(1, at.terms + 1):
        absorbed /= k
    for k in range(at.terms, -1, -1):
        last, here, piece = at.series + (k - 1) * cells, at.series + k * cells, 1 / max(k, 1)
        for i in range(size):
            own, start = here + i * width, program.sizes[0] + i
            for j in range(size):
                seed = get(work, bar + at.row_series + k * size + j)
                add(gradient, start, seed * get(work, own + j))
                add(work, bar + own + j, seed * get(operands, start))
            if k == 0:
                continue
            for j in range(width):
                add(work, bar + own + j, get(work, bar + at.powers + i * width + j) * (1 / math.e))
            for move in range(first[i] - 1, first[i + 1]):  # the first stands for staying
                is_stay, total = move < first[i], filled(0.0)
                entry, to = (at.stay + i, i) if is_stay else (at.jump + move, target[move])
                if to < size:
                    chance = get(work, entry) * piece
                    for j in range(width):
                        seed = get(work, bar + own + j)
                        total += seed * get(work, last + to * width + j)
                        add(work, bar + last + to * width + j, seed * chance)
                    add(work, bar + entry, total * piece)
                else:
                    for kind in range(width - size):
                        total += (
                            get(work, bar + own + size + kind) * share[kind * len(target) + move]
                        )
                    add(work, bar + entry, total * absorbed)
        absorbed *= k
    for i in range(size):
        for move in range(first[i], first[i + 1]):
            if program.rate[move] >= 0:
                total = (get(work, bar + at.jump + move) - get(work, bar + at.stay + i)) / speed
                total += get(work, bar + at.moves + move)
                add(gradient, program.rate[move], total * program.multiple[move])


@part
def square(at: Layout, work: Floats) -> None:
    """Set the higher powers. The states' columns of each are to be multiplied by 2 to its scale."""
    size, width, cells = at.size, at.width, at.size * at.width
    put(work, at.scales, filled(0.0))
    for level in range(1, at.levels):
        last, here = at.powers + (level - 1) * cells, at.powers + level * cells
        scale, top = get(work, at.scales + level - 1), filled(0.0)
        for i in range(size):
            alive = filled(0.0)
            for j in range(width):
                total = filled(0.0)
                for k in range(size):
                    total += get(work, last + i * width + k) * get(work, last + k * width + j)
                if j < size:
                    alive += total
                else:
                    total = get(work, last + i * width + j) + two_to(scale) * total
                put(work, here + i * width + j, total)
            put(work, at.factors + level * size + i, alive)
            top = larger(top, alive)
        shift = where(top * two_to(scale) < _RESCALE_BELOW, exponent(top), 0.0)
        put(work, at.scales + level, 2.0 * scale + shift)
        for i in range(size):
            lost, alive = (
                get(work, here + i * width + size),
                get(work, at.factors + level * size + i),
            )
            factor = where(lost < 0.5, (1.0 - lost) / alive, two_to(0.0 - shift))
            put(work, at.factors + level * size + i, factor)
            for j in range(size):
                entry = get(work, here + i * width + j) * factor
                put(work, here + i * width + j, where(entry < 1e-305, 0.0, entry))


@part
def square_back(at: Layout, work: Floats) -> None:
    size, width, cells, bar = at.size, at.width, at.size * at.width, at.bar
    for level in range(at.levels - 1, 0, -1):
        last, here = at.powers + (level - 1) * cells, at.powers + level * cells
        scale = two_to(get(work, at.scales + level - 1))
        for i in range(size):
            own, common = here + i * width, filled(0.0)
            for j in range(size):
                common += get(work, bar + own + j) * get(work, own + j)
            lost, factor = get(work, own + size), get(work, at.factors + level * size + i)
            common = where(lost < 0.5, common / (1.0 - lost), 0.0)
            add(work, bar + own + size, 0.0 - common)
            for j in range(width):
                seed = get(work, bar + own + j)
                if j >= size:
                    add(work, bar + last + i * width + j, seed)
                put(work, at.spare + j, (seed - common) * factor if j < size else seed * scale)
            for k in range(size):
                total, left = filled(0.0), get(work, last + i * width + k)
                for j in range(width):
                    total += get(work, at.spare + j) * get(work, last + k * width + j)
                    add(work, bar + last + k * width + j, get(work, at.spare + j) * left)
                add(work, bar + last + i * width + k, total)
