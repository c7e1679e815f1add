"""Arithmetic on vectors of draws, as LLVM's own vector instructions.

LLVM maps them to whatever the processor has, such as AVX2, AVX-512 or NEON, so nothing depends on
a loop being vectorised. The functions here run once, when the interpreter is compiled.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from sysrel.fusion.operations import Op

WIDTH = 16  # enough independent work to hide each instruction's delay, and still fit in registers
REALS, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)

_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the last bits
_LOG_2_HIGH = float.fromhex("0x1.62e42feep-1")  # its products with exponents are exact
_LOG_2_LOW = 1.9082149292705877e-10
_LOG_LEAST, _LOG_MOST = -707.0, 709.78  # smaller results are 0, as subnormal numbers are slow
_ERFCX_CENTRE = 3.75


class Vector:
    """A value in the code being built. Numbers and conditions may be mixed with it."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def do(self, instruction: str, *others: Any) -> "Vector":
        """Return the result of one of LLVM's instructions on this and `others`."""
        return Vector(
            self.builder, getattr(self.builder, instruction)(self.value, *self._of(others))
        )

    def call(self, name: str, *others: Any) -> "Vector":
        """Return the result of one of LLVM's intrinsic functions."""
        module, full = self.builder.module, f"llvm.{name}.v{WIDTH}f64"
        signature = ir.FunctionType(REALS, [REALS] * (1 + len(others)))
        function = module.globals.get(full) or ir.Function(module, signature, full)
        return Vector(self.builder, self.builder.call(function, [self.value, *self._of(others)]))

    def compare(self, relation: str, other: Any) -> "Vector":
        """Return a condition, which is false where either side is not a number."""
        return Vector(
            self.builder, self.builder.fcmp_ordered(relation, self.value, *self._of([other]))
        )

    def _of(self, operands: Sequence[Any]) -> list[Any]:
        def lifted(one: Any) -> Any:
            if isinstance(one, int | float):
                return (_INTEGERS if isinstance(one, int) else REALS)([one] * WIDTH)
            return one.value if isinstance(one, Vector) else one

        return [lifted(one) for one in operands]

    def __neg__(self) -> "Vector":
        return self.do("fneg")

    def __add__(self, other: "Vector | float") -> "Vector":
        return self.do("fadd", other)

    def __sub__(self, other: "Vector | float") -> "Vector":
        return self.do("fsub", other)

    def __mul__(self, other: "Vector | float") -> "Vector":
        return self.do("fmul", other)

    def __truediv__(self, other: "Vector | float") -> "Vector":
        return self.do("fdiv", other)


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Horner's rule. The lowest power comes first."""
    total = x.call("fmuladd", coefficients[-1], coefficients[-2])
    for coefficient in reversed(coefficients[:-2]):
        total = total.call("fmuladd", x, coefficient)
    return total


def _exponential(x: Vector) -> tuple[Vector, Vector]:
    """Return 2ⁿ⁻¹ and eʳ - 1, where x = n ln 2 + r and |r| ≤ ½ ln 2."""
    x = x.compare("<", _LOG_LEAST).do("select", _LOG_LEAST, x)
    x = x.compare(">", _LOG_MOST + 0.01).do("select", _LOG_MOST + 0.01, x)  # which overflows
    rounded = x.call("fmuladd", 1 / math.log(2), _ROUNDER)
    n = rounded - _ROUNDER
    r = n.call("fmuladd", -_LOG_2_LOW, n.call("fmuladd", -_LOG_2_HIGH, x))
    series = _polynomial(r, [1 / math.factorial(k) for k in range(2, 14)])
    half = rounded.do("bitcast", _INTEGERS).do("add", 1022).do("shl", 52).do("bitcast", REALS)
    return half, (r * r).call("fmuladd", series, r)


def _exp(x: Vector) -> Vector:
    half, rest = _exponential(x)
    result = half.call("fmuladd", rest, half)
    return x.compare("<", _LOG_LEAST).do("select", 0.0, result + result)


def _expm1(x: Vector) -> Vector:
    half, rest = _exponential(x)
    result = half.call("fmuladd", rest, half - 0.5)
    return result + result


def _log(x: Vector) -> Vector:
    """With x = 2ⁿ m and √½ ≤ m < √2, ln m = 2 artanh s for s = (m - 1) / (m + 1)."""
    is_tiny, root_half = x.compare("<", 1e-290), int(np.float64(0.5**0.5).view(np.int64))
    bits = is_tiny.do("select", x * 2.0**200, x).do("bitcast", _INTEGERS)
    bits = bits.do("add", (1023 << 52) - root_half)
    m = bits.do("and_", (1 << 52) - 1).do("add", root_half).do("bitcast", REALS)
    n = bits.do("lshr", 52).do("or_", 1075 << 52).do("bitcast", REALS)
    n = n - is_tiny.do("select", 2.0**52 + 1223, 2.0**52 + 1023)
    s = (m - 1.0) / (m + 1.0)
    small = s * _polynomial(s * s, [2 / (2 * k + 1) for k in range(10)])
    log = n.call("fmuladd", _LOG_2_HIGH, n.call("fmuladd", _LOG_2_LOW, small))
    log = x.compare("<", math.inf).do("select", log, x)
    beyond = x.compare("==", 0.0).do("select", -math.inf, math.nan)
    return x.compare(">", 0.0).do("select", log, beyond)


def _log1p(x: Vector) -> Vector:
    """What rounding took from 1 + x is put back to first order."""
    whole = x + 1.0
    lost = (x - (whole - 1.0)) / whole
    return _log(whole) + lost.compare("==", lost).do("select", lost, 0.0)


def _erfcx(x: Vector) -> Vector:
    """(1 + 2x) erfcx(x) is smooth in (x - c) / (x + c) (Shepherd and Laframboise, 1981)."""
    from scipy.special import erfcx

    def smooth(y: Any) -> Any:
        at = _ERFCX_CENTRE * (1 + y) / (1 - y)
        return (1 + 2 * at) * erfcx(at)

    chebyshev = np.polynomial.chebyshev
    coefficients = chebyshev.cheb2poly(chebyshev.chebinterpolate(smooth, 23)).tolist()
    x = x.compare(">", 1e300).do("select", 1e300, x)
    return _polynomial((x - _ERFCX_CENTRE) / (x + _ERFCX_CENTRE), coefficients) / (x + x + 1.0)


def _unless_zero(a: Vector, b: Vector) -> Vector:
    return a.compare("==", 0.0).do("select", 0.0, b)


def _condition(relation: str) -> Callable[[Vector, Vector], Vector]:
    return lambda a, b: a.compare(relation, b).do("select", 1.0, 0.0)


FORMULAS: dict[Op, Callable[..., Vector]] = {
    Op.COPY: lambda a: a,
    Op.NEGATE: lambda a: -a,
    Op.ADD: lambda a, b: a + b,
    Op.SUBTRACT: lambda a, b: a - b,
    Op.MULTIPLY: lambda a, b: a * b,
    Op.SCALE: lambda a, b: _unless_zero(a, a * b),
    Op.DIVIDE: lambda a, b: a / b,
    Op.LESS: _condition("<"),
    Op.AT_MOST: _condition("<="),
    Op.EQUAL: _condition("=="),
    Op.SELECT: lambda a, b, c: a.compare("==", 0.0).do("select", c, b),
    Op.SQRT: lambda a: a.call("sqrt"),
    Op.EXP: _exp,
    Op.EXPM1: _expm1,
    Op.LOG: _log,
    Op.LOG1P: _log1p,
    Op.ERFCX: _erfcx,
    Op.MULTIPLY_ADD: lambda a, b, c: a.call("fmuladd", b, c),
    Op.MULTIPLY_SUBTRACT: lambda a, b, c: (-a).call("fmuladd", b, c),
    Op.SCALE_ADD: lambda a, b, c: a.call("fmuladd", _unless_zero(a, b), c),
    Op.SCALE_SUBTRACT: lambda a, b, c: (-a).call("fmuladd", _unless_zero(a, b), c),
    Op.CLEAR: lambda a: Vector(a.builder, REALS([0.0] * WIDTH)),
}
