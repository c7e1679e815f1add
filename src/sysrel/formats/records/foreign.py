"""The parts of R's Surv and of SurPyval's layout that headers and codes do not cover."""

import re

import numpy as np

from sysrel.formats.records.headers import plain
from sysrel.formats.records.sheet import Sheet
from sysrel.formats.records.words import Stated, code_of

_PAIR = re.compile(r"[\[(]?\s*([^\s,\[\]()]+)(?:\s*,\s*|\s+)([^\s,\[\]()]+)\s*[\])]")
_INTERVAL_CODES = {"0": Stated.RUNNING, "1": Stated.FAILED, "2": Stated.LEFT, "3": Stated.FAILED_BY}


def arrange_surv(sheet: Sheet) -> dict[str, Stated]:
    """Give Surv's columns the meaning that they have in R, and return what its codes mean.

    The forms are (time, event), (start, stop, event), (time, time2) with open ends, and
    (time, time2, event) of the type "interval".
    """
    first = [i for i in sheet.unused() if plain(sheet.table.headers[i]) == "time"]
    if first and "since" not in sheet and first[0] not in sheet.ignored:
        sheet.positions["since"] = first[0]
    codes = set(map(code_of, set(sheet.cells("status"))))
    if "since" in sheet and "status" in sheet:
        if _is_interval_type(sheet, codes):
            _move_lone_times(sheet)
            return dict(_INTERVAL_CODES)
        if "entry" not in sheet:
            sheet.positions["entry"] = sheet.positions.pop("since")
    if "2" in codes and "0" not in codes:
        return {"1": Stated.RUNNING, "2": Stated.FAILED}
    return {"0": Stated.RUNNING, "1": Stated.FAILED}


def _is_interval_type(sheet: Sheet, codes: set[str]) -> bool:
    """Tell the type "interval", where time2 is a filler unless the code is 3, from late entry."""
    header = plain(sheet.header("since"))
    if header in ("start", "tstart"):
        return False
    if "3" in codes or {"0", "1", "2"} <= codes:
        return True
    first, second = sheet.numbers("since"), sheet.numbers("time")
    is_filler = header == "time1" and (second == 1).all()  # As R prints it.
    is_spell = (first < second) & np.isfinite(second) & (not is_filler)
    meanings, index = sheet.interpret(sheet.cells("status"), code_of)
    status = np.array(meanings)[index]
    if not is_spell.any() or ("1" in codes and not is_spell[status == "1"].any()):
        return True
    is_idle = (first == second) & np.isin(status, ["1"] if "2" in codes else ["0", "f"])
    ends = f"{sheet.header('time')!r} is not after {sheet.header('since')!r}"
    remedy = f'correct or remove the row, or for the type "interval" empty {sheet.header("time")!r}'
    sheet.table.refuse(~is_spell & ~is_idle, f"{ends}, as late entry needs; {remedy} on all rows")
    sheet.warn(f"{ends}, so as late entry the row says nothing; {remedy} on all rows", is_idle)
    if header == "left":
        sheet.warn(
            f"{sheet.header('since')!r} is read as late entry; to say so set "
            f"{sheet.naming(entry=sheet.positions['since'])}, or for the bounds of a failure leave "
            f"the ends of running units empty and set {sheet.ignoring(sheet.positions['status'])}"
        )
    return False


def _move_lone_times(sheet: Sheet) -> None:
    """Take the time from the first column, as R does unless the row is an interval."""
    rows = zip(sheet.cells("since"), sheet.cells("time"), sheet.cells("status"), strict=True)
    pairs = [(a, b) if code_of(status) == "3" else ("", a) for a, b, status in rows]
    sheet.derived |= {"since": [a for a, _ in pairs], "time": [b for _, b in pairs]}


def arrange_surpyval(sheet: Sheet) -> None:
    """Split the pairs that SurPyval allows in x and t."""
    if "since" not in sheet:
        _split_pairs(sheet, "time", into=("since", "time"))
    if "truncated_at" not in sheet:
        _split_pairs(sheet, "entry", into=("entry", "truncated_at"))
    if "entry" in sheet:
        sheet.derived["entry"] = [
            "" if cell.casefold() == "-inf" else cell for cell in sheet.cells("entry")
        ]


def _split_pairs(sheet: Sheet, column: str, into: tuple[str, str]) -> None:
    cells = sheet.cells(column)
    if not any(cell.endswith(("]", ")")) for cell in cells):
        return
    pairs = [_PAIR.fullmatch(cell[:200]) for cell in cells]
    for side, name in enumerate(into, start=1):
        sheet.derived[name] = [
            pair[side] if pair else cell if name == column else ""
            for pair, cell in zip(pairs, cells, strict=True)
        ]
