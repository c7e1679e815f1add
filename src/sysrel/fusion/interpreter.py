"""The one kernel that runs every tape."""

from typing import Any

from sysrel.base.arrays import Floats, Ints
from sysrel.base.jit import kernel_using
from sysrel.fusion.gamma import digamma, gamma_ratios, log_gamma
from sysrel.fusion.operations import LANES, Op

MODULES = tuple(
    f"sysrel.fusion.{name}"
    for name in ("interpreter", "operations", "vectors", "intrinsics", "gamma")
)
"""What a kernel that calls `interpret` is compiled from."""
INPUTS, OUTPUTS, REGISTERS = range(3)


class _Intrinsic:
    """Loads Numba only when a kernel is compiled, and not when its cached code is run."""

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target

        from sysrel.fusion import intrinsics

        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(getattr(intrinsics, self._name))


_on_vectors: Any = _Intrinsic("on_vectors")
_call: Any = _Intrinsic("call")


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
    return log_gamma(a) if op == Op.LOG_GAMMA.value else digamma(a)


@kernel_using(*MODULES)
def interpret(
    code: Ints, stream: Floats, tables: Floats, sizes: Ints, cells: Floats, active: int
) -> None:
    """Fill the output rows of `cells` from its input rows. Only `active` columns need be right."""
    for register in range(sizes[INPUTS], sizes[INPUTS] + sizes[OUTPUTS]):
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
            slot = sizes[INPUTS] + int(cells[a, 0])
            _on_vectors(Op.ADD.value, cells, slot, slot, b, 0)
        elif op < Op.SEARCH.value:
            _call(b, c, cells, a, result, active, op == Op.CALL_WITH_PARTIALS.value)
        elif op >= Op.GAMMA_RATIO.value:
            gamma_ratios(cells[a], cells[b], cells[c], op != Op.GAMMA_RATIO.value, cells[result])
        else:
            for lane in range(LANES):
                x, y, z = cells[a, lane], cells[b, lane], cells[c, lane]
                cells[result, lane] = _on_scalars(op, tables, x, y, z)


@kernel_using(*MODULES)
def run(
    code: Ints,
    stream: Floats,
    tables: Floats,
    sizes: Ints,
    cells: Floats,
    inputs: Floats,
    outputs: Floats,
    start: int,
    stop: int,
) -> None:
    """Fill some columns of `outputs` from those of `inputs`. Each column is a draw."""
    for first in range(start, stop, LANES):
        active = min(LANES, stop - first)
        for row in range(sizes[INPUTS]):
            for lane in range(LANES):
                cells[row, lane] = inputs[row, first + min(lane, active - 1)]
        interpret(code, stream, tables, sizes, cells, active)
        for row in range(sizes[OUTPUTS]):
            for lane in range(active):
                outputs[row, first + lane] = cells[sizes[INPUTS] + row, lane]
