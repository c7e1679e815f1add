"""Ages that are written as durations, which become numbers in the model's unit of time."""

import re

import numpy as np

from sysrel.base.errors import InputError
from sysrel.formats.records.numbers import MISSING
from sysrel.formats.records.sheet import Sheet
from sysrel.formats.records.units import AGE_COLUMNS, SECONDS_IN, unit_named
from sysrel.formats.sheets.grid import StoredNumbers, as_text

_HOURS = re.compile(r"(-?[0-9]{1,20}(?:\.[0-9]{1,30})?(?:e[-+]?[0-9]{1,2})?) h")
_PANDAS = re.compile(
    r"(-?[0-9]{1,9}) days?,? \+?([0-9]{1,2}):([0-9]{2}):([0-9]{2}(?:\.[0-9]{1,9})?)"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3} h")


def seconds_in(cell: str) -> float | None:
    """Return the length of a duration, as a table's cell or pandas' CSV gives it.

    >>> seconds_in("0.5 h"), seconds_in("1 days 00:00:30"), seconds_in("5")
    (1800.0, 86430.0, None)
    """
    if hours := _HOURS.fullmatch(cell):
        return float(hours[1]) * 3600
    if parts := _PANDAS.fullmatch(cell):
        return sum(
            float(n) * size for n, size in zip(parts.groups(), (86400, 3600, 60, 1), strict=True)
        )
    return None


def convert_durations(sheet: Sheet, time_unit: str) -> None:
    """Replace each column of durations by its numbers."""
    for column in filter(sheet.__contains__, AGE_COLUMNS):
        cells = sheet.cells(column)
        text = "" if isinstance(cells, StoredNumbers) else "".join(cells)
        if (" h" in text or " day" in text) and any(seconds_in(one) is not None for one in cells):
            sheet.derived[column] = _converted(sheet, column, time_unit)


def _converted(sheet: Sheet, column: str, time_unit: str) -> list[str]:
    unit = unit_named(time_unit) or ""
    if unit not in SECONDS_IN:
        raise InputError(
            f"{column} holds durations, which need the model's unit of time; "
            'set time_unit to a unit such as "h", "days" or "years"'
        )

    def number(cell: str) -> str:
        if cell.casefold() in MISSING or cell == "0":
            return cell
        seconds = seconds_in(cell)
        if seconds is None or (sheet.table.separator in (";", "\t") and _GROUPED.fullmatch(cell)):
            raise InputError(
                f"{column} {cell[:40]!r} is not plainly a duration, as others in its column are; "
                f"write them all like 36.5 h, or all as numbers of {unit}"
            )
        return as_text(float(f"{seconds / SECONDS_IN[unit]:.15g}"))  # 0.025 h is just 90 s.

    numbers, index = sheet.interpret(sheet.cells(column), number)
    sheet.notes.append(f"{column}: durations, in {unit}")
    return list(np.array(numbers, dtype=object)[index])
