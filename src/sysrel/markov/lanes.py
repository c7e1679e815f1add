"""A Numba type for eight numbers, one for each of eight draws, held in vector registers.

LLVM maps its arithmetic to whatever the processor has, such as AVX2 or NEON. Numba's own loops are
not vectorised when they are as short as a chain's rows. A table of lanes is a C-ordered array with
`LANES` columns. `+ - * /` and `<` take lanes and floats; `<` gives a mask for `where`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from sysrel.base.arrays import Floats
from sysrel.base.jit import Function

LANES = 8
Lanes: TypeAlias = Any

_REALS, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_extending: Any = extending  # it has no type hints
_ROUNDER = 2.0**52  # an integer added to it fills the last bits


class _LanesType(types.Type):
    """Numba's name for the vector."""


_LANES: Any = _LanesType("Lanes")


@_extending.register_model(_LanesType)
class _LanesModel(_extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _REALS)


def part(function: Function) -> Function:
    """Let kernels call `function`. It is quicker to compile than a kernel, as Python cannot."""
    return cast(Function, _extending.register_jitable(error_model="numpy")(function))


def table(rows: Floats) -> Floats:
    """Return a table with a lane for each of up to `LANES` rows, repeated to fill it.

    None of its rows straddles two cache lines.
    """
    room = np.empty((rows.shape[1] + 1) * LANES)
    skip = -room.ctypes.data // room.itemsize % LANES
    copy = room[skip : skip + rows.shape[1] * LANES].reshape(-1, LANES)
    copy[:] = (rows if len(rows) == LANES else rows[np.arange(LANES) % len(rows)]).T
    return copy


def _lifted(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    def lift(numba_type: Any, value: Any) -> Any:
        if numba_type == _LANES:
            return value
        number = context.cast(builder, value, numba_type, types.float64)
        first = builder.insert_element(_REALS(None), number, cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))

    return list(map(lift, signature.args, arguments))


def _define(function: Callable[..., Any], count: int, build: Callable[..., Any]) -> Any:
    """Make `function` work on `count` lanes or numbers in kernels. `build` emits its code."""
    is_own = function.__module__ == __name__

    def result(*operands: Any) -> Any:
        given = [one for one in operands if one is not None]
        fits = all(one == _LANES or isinstance(one, types.Number) for one in given)
        return _LANES if fits and len(given) == count and (is_own or _LANES in given) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *_lifted(context, builder, signature, arguments))

    _extending.type_callable(function)(lambda _: lambda a, b=None, c=None: result(a, b, c))
    mixed = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
    for kinds in [(types.Any,) * count] if is_own else mixed:
        _extending.lower_builtin(function, *kinds)(lower)
    return function


def _elementwise(build: Callable[..., Any]) -> Callable[..., Lanes]:
    def only_in_kernels(*_: Any) -> Any:
        raise TypeError("lanes exist only in kernels")

    only_in_kernels.__name__, only_in_kernels.__doc__ = build.__name__, build.__doc__
    function: Callable[..., Lanes] = _define(only_in_kernels, build.__code__.co_argcount - 1, build)
    return function


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _less(builder: Any, a: Any, b: Any) -> Any:
    return builder.bitcast(builder.sext(builder.fcmp_ordered("<", a, b), _BITS), _REALS)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
_define(operator.lt, 2, _less)


def _call(builder: Any, name: str, x: Any) -> Any:
    signature, full = ir.FunctionType(_REALS, [_REALS]), f"llvm.{name}.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, full), [x])


@_elementwise
def filled(builder: Any, number: Any) -> Any:
    """Return lanes that all hold one number."""
    return number


@_elementwise
def where(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    """Return `a` where a mask from `<` holds, and `b` elsewhere."""
    return builder.select(builder.icmp_signed("<", builder.bitcast(mask, _BITS), _BITS(None)), a, b)


@_elementwise
def larger(builder: Any, a: Any, b: Any) -> Any:
    """Return the larger in each lane; `b` where either is NaN."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_elementwise
def absolute(builder: Any, x: Any) -> Any:
    """Return |x|."""
    return _call(builder, "fabs", x)


@_elementwise
def floor(builder: Any, x: Any) -> Any:
    """Round down."""
    return _call(builder, "floor", x)


@_elementwise
def exponent(builder: Any, x: Any) -> Any:
    """Return ⌊log₂ x⌋ of a positive x, and -1023 for 0."""
    biased = builder.lshr(builder.bitcast(x, _BITS), _BITS([52] * LANES))
    whole = builder.or_(biased, builder.bitcast(_REALS([_ROUNDER] * LANES), _BITS))
    return builder.fsub(builder.bitcast(whole, _REALS), _REALS([_ROUNDER + 1023] * LANES))


@_elementwise
def two_to(builder: Any, power: Any) -> Any:
    """Return 2 to a whole `power` of at most 1023; 0 if that would be subnormal."""
    least = _REALS([-1023.0] * LANES)
    power = builder.select(builder.fcmp_ordered(">", power, least), power, least)
    biased = builder.bitcast(builder.fadd(power, _REALS([_ROUNDER + 1023] * LANES)), _BITS)
    return builder.bitcast(builder.shl(biased, _BITS([52] * LANES)), _REALS)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(data, _REALS.as_pointer()), [row])


@_extending.intrinsic  # type: ignore[untyped-decorator]
def get(typing: Any, rows: Any, row: Any) -> Any:
    """Return a row of a table."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(rows, row), build


@_extending.intrinsic  # type: ignore[untyped-decorator]
def put(typing: Any, rows: Any, row: Any, lanes: Any) -> Any:
    """Set a row of a table."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(rows, row, _LANES), build


@_extending.intrinsic  # type: ignore[untyped-decorator]
def add(typing: Any, rows: Any, row: Any, lanes: Any) -> Any:
    """Add to a row of a table."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        total = builder.fadd(builder.load(address, align=8), arguments[2], flags=("contract",))
        builder.store(total, address, align=8)

    return types.void(rows, row, _LANES), build


@_extending.intrinsic  # type: ignore[untyped-decorator]
def lane(typing: Any, lanes: Any, which: Any) -> Any:
    """Return the number in one lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(_LANES, types.int64), build


@_extending.intrinsic  # type: ignore[untyped-decorator]
def pointer(typing: Any, address: Any) -> Any:
    """Return an address as a pointer."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], cgutils.voidptr_t)

    return types.voidptr(types.int64), build
