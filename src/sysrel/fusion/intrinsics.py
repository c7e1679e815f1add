"""The parts of the interpreter that Numba cannot express, in LLVM's own terms."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sysrel.fusion.operations import LANES
from sysrel.fusion.vectors import FORMULAS, REALS, WIDTH, Vector


def _register(builder: Any, cells: Any, number: Any, lane: int = 0) -> Any:
    offset = builder.add(builder.mul(number, number.type(LANES)), number.type(lane))
    return builder.gep(cells.data, [offset])


@intrinsic
def on_vectors(_: Any, op: Any, cells: Any, result: Any, a: Any, b: Any, c: Any) -> Any:
    """Do one operation on registers."""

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
def call(
    _: Any,
    address: Any,
    table: Any,
    cells: Any,
    first: Any,
    result: Any,
    active: Any,
    partials: Any,
) -> Any:
    """Call an `External` on the registers from `first` and from `result`."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        array = context.make_array(signature.args[2])(context, builder, given[2])
        arguments = [given[1], *(_register(builder, array, one) for one in given[3:5]), *given[5:]]
        kind = ir.FunctionType(ir.VoidType(), [one.type for one in arguments])
        builder.call(builder.inttoptr(given[0], kind.as_pointer()), arguments)

    return types.void(types.int64, types.int64, cells, *[types.int64] * 4), generate
