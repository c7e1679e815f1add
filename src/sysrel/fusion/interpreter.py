"""The one kernel that runs every tape."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sysrel.base.arrays import Floats
from sysrel.base.jit import kernel, kernel_using
from sysrel.fusion.layout import Program
from sysrel.fusion.operations import LANES, Op
from sysrel.fusion.vectors import FORMULAS, REALS, WIDTH, Vector

MODULES = tuple(f"sysrel.fusion.{name}" for name in ("interpreter", "operations", "vectors", "layout"))
"""What a kernel that calls `interpret` is compiled from."""
_MOST_TERMS = 100_000


def _register(builder: Any, cells: Any, number: Any, lane: int = 0) -> Any:
    offset = builder.add(builder.mul(number, number.type(LANES)), number.type(lane))
    return builder.gep(cells.data, [offset])


@intrinsic
def _on_vectors(_: Any, op: Any, cells: Any, result: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        array = context.make_array(signature.args[1])(context, builder, given[1])
        done = builder.append_basic_block()
        switch = builder.switch(given[0], done)
        for op, formula in FORMULAS.items():
            switch.add_case(int(op), block := builder.append_basic_block())
            builder.position_at_end(block)
            for lane in range(0, LANES, WIDTH):
                target, *sources = (
                    builder.bitcast(_register(builder, array, one, lane), REALS.as_pointer())
                    for one in given[2 : 3 + formula.__code__.co_argcount]
                )
                operands = (Vector(builder, builder.load(one, align=8)) for one in sources)
                builder.store(formula(*operands).value, target, align=8)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(types.int64, cells, *[types.int64] * 4), generate


@intrinsic
def _call(
    _: Any, address: Any, table: Any, cells: Any, first: Any, result: Any, active: Any, partials: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        array = context.make_array(signature.args[2])(context, builder, given[2])
        arguments = [given[1], *(_register(builder, array, one) for one in given[3:5]), *given[5:]]
        kind = ir.FunctionType(ir.VoidType(), [one.type for one in arguments])
        builder.call(builder.inttoptr(given[0], kind.as_pointer()), arguments)

    return types.void(types.int64, types.int64, cells, *[types.int64] * 4), generate


@kernel
def _digamma(x: float) -> float:
    total = 0.0
    while 0 <= x < 15:
        total, x = total - 1 / x, x + 1
    z = 1 / (x * x)
    series = z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z / 132))))
    return total + math.log(x) - 0.5 / x - series


@kernel
def _gamma_tail(shape: float, x: float, by_shape: bool) -> float:
    """Kummer's series below the mean, and Legendre's fraction above, differentiated term by term."""
    if x == 0 or x == math.inf:
        return 0.0 if by_shape else -math.inf
    total = term = 1.0
    slope = term_slope = 0.0
    if x < shape + 1:
        for k in range(1, _MOST_TERMS):
            inverse = 1 / (shape + k)
            term *= x * inverse
            term_slope -= inverse
            total, slope = total + term, slope + term * term_slope
            if not term > 1e-17 * total:
                if by_shape:
                    return math.log(x) - _digamma(shape + 1) + slope / total
                return shape * math.log(x) - x - math.lgamma(shape + 1) + math.log(total)
        return math.nan
    depth = 8 + 110 / x + 9 * math.sqrt(shape)
    if not depth < _MOST_TERMS:
        return math.nan
    total = x + 2 * int(depth) + 1 - shape
    for k in range(int(depth), 0, -1):
        inverse = 1 / total
        term = k * (shape - k) * inverse
        total, slope = x + 2 * k - 1 - shape + term, (k - term * slope) * inverse - 1
    if by_shape:
        return math.log(x) - _digamma(shape) - slope / total
    return shape * math.log(x) - x - math.lgamma(shape) - math.log(total)


@kernel_using(*MODULES)
def _on_scalars(op: int, tables: Floats, a: float, b: float, c: float) -> float:
    if op == Op.SEARCH.value:
        low, high = int(b), int(c)
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if tables[middle] <= a else (low, middle - 1)
        return float(low)
    if op == Op.LOOKUP.value:
        return float(tables[int(a)])
    if op == Op.LOG_GAMMA.value:
        return math.lgamma(a)
    if op == Op.DIGAMMA.value:
        return _digamma(a)
    return _gamma_tail(a, b, op == Op.GAMMA_TAIL_BY_SHAPE.value)


@kernel_using(*MODULES)
def interpret(program: Program, cells: Floats, active: int) -> None:
    """Fill the output rows of `cells` from its input rows. Only `active` columns need be right."""
    code, stream, tables = program.code, program.stream, program.tables
    for register in range(program.inputs, program.inputs + program.outputs):
        for lane in range(LANES):
            cells[register, lane] = 0.0
    place = read = outer_turns = inner_turns = 0
    while place < len(code):
        op, result = code[place, 0], code[place, 1]
        a, b, c = code[place, 2], code[place, 3], code[place, 4]
        place += 1
        if op < Op.LOAD.value:
            _on_vectors(op, cells, result, a, b, c)
        elif op == Op.LOAD.value:
            value, read = stream[read], read + 1
            for lane in range(LANES):
                cells[result, lane] = value
        elif op == Op.REPEAT.value:
            outer_turns, inner_turns = outer_turns - (a == 0), inner_turns - (a == 1)
            place = b + 1 if (inner_turns if a else outer_turns) else place
        elif op == Op.LOOP.value:
            outer_turns, inner_turns = (outer_turns, b) if a else (b, 0)
        elif op == Op.GATHER.value:
            _on_vectors(Op.COPY.value, cells, result, int(cells[a, 0]), 0, 0)
        elif op == Op.SCATTER.value:
            slot = program.inputs + int(cells[a, 0])
            _on_vectors(Op.ADD.value, cells, slot, slot, b, 0)
        elif op < Op.SEARCH.value:
            _call(b, c, cells, a, result, active, op == Op.CALL_WITH_PARTIALS.value)
        else:
            for lane in range(LANES):
                x, y, z = cells[a, lane], cells[b, lane], cells[c, lane]
                cells[result, lane] = _on_scalars(op, tables, x, y, z)


@kernel_using(*MODULES)
def registers_for(program: Program) -> Floats:
    """Return cells whose rows start on cache lines."""
    memory = np.zeros(program.registers * LANES + 8)
    start = np.int64(-memory.ctypes.data % np.uint64(64)) // 8
    return memory[start : start + program.registers * LANES].reshape(program.registers, LANES)


@kernel_using(*MODULES)
def run(program: Program, inputs: Floats, outputs: Floats, start: int, stop: int) -> None:
    """Fill some columns of `outputs` from those of `inputs`. Each column is a draw."""
    cells = registers_for(program)
    for first in range(start, stop, LANES):
        active = min(LANES, stop - first)
        for row in range(program.inputs):
            for lane in range(LANES):
                cells[row, lane] = inputs[row, first + min(lane, active - 1)]
        interpret(program, cells, active)
        for row in range(program.outputs):
            for lane in range(active):
                outputs[row, first + lane] = cells[program.inputs + row, lane]
