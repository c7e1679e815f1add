"""Units of time in headers. They are compared, and never converted."""

import re
from collections.abc import Iterable
from dataclasses import replace

from sysrel.base.errors import InputError
from sysrel.formats.sheets.grid import Table
from sysrel.model.records import Reading

_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour std stunden",
    "days": "d day tage",
    "weeks": "wk wks week",
    "months": "mo month",
    "years": "y yr yrs year",
    "cycles": "cycle",
    "kilocycles": "kcycles",
    "km": "kilometres kilometers",
    "miles": "mi mile",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}

_YEAR = 365.25 * 86400
SECONDS_IN = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "weeks": 7 * 86400.0,
    "months": _YEAR / 12,
    "years": _YEAR,
}

BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_WORDS_IN_BRACKETS = re.compile(r"[(\[][^0-9]*[)\]]")
_MULTIPLE = re.compile(r"x?10+|hundred|thousand|million")
AGE_COLUMNS = ("time", "since", "entry", "truncated_at", "failure_times", "suspension_times")


def unit_named(text: str) -> str | None:
    """Return the usual name of a unit, or None if it is not one that is known.

    >>> unit_named("Hrs"), unit_named("1000 h"), unit_named("starts")
    ('hours', '1000 hours', None)
    """
    *multiple, word = text.strip(" .").casefold().removeprefix("in ").split(" ")
    if word not in UNITS or not all(map(_MULTIPLE.fullmatch, multiple)):
        return None
    return " ".join([*multiple, UNITS[word]])


def unit_in(header: str) -> str | None:
    """Return the unit that a header states, if it states a known one.

    >>> unit_in("Time (hrs)"), unit_in("age_days"), unit_in("Miles run"), unit_in("State F or S")
    ('hours', 'days', 'miles', None)
    """
    if bracketed := BRACKETED.search(header):
        return unit_named(bracketed[1])
    words = re.findall(r"[^\W_]+", header.casefold())
    if words[-2:] == ["or", "s"] or any(word.isdigit() for word in words):
        return None
    # A lone letter is a unit only at the end of a header, as in `time_h`.
    named = {UNITS.get(word) for i, word in enumerate(words) if word[1:] or 0 < i == len(words) - 1}
    return next(iter(named - {None})) if len(named - {None}) == 1 else None


def with_units_in_headers(table: Table) -> Table:
    """Return the table with a row of units below its header, if it has one, made part of it."""
    first = [column[0] for column in table.columns] if len(table) > 1 else []
    if not first or not all(map(_is_unit_cell, first)):
        return table
    units = [cell.strip("()[]") for cell in first]
    headers = (
        f"{header} ({unit})" if unit_named(unit) else header
        for header, unit in zip(table.headers, units, strict=True)
    )
    return replace(
        table,
        headers=tuple(headers),
        columns=tuple(column[1:] for column in table.columns),
        lines=table.lines[1:],
        notes=(*table.notes, f"units on line {table.lines[0]}"),
    )


def _is_unit_cell(cell: str) -> bool:
    if cell.upper() == "S":  # A suspension, rather than seconds.
        return False
    return cell in ("", "-") or bool(unit_named(cell) or _WORDS_IN_BRACKETS.fullmatch(cell))


def check_units(readings: Iterable[Reading], time_unit: str = "") -> None:
    """Refuse headers whose units differ from one another's, or from the model's."""
    first = unit_named(time_unit)
    origin = f"the model's time_unit is {time_unit!r}"
    for reading in readings:
        for header in (reading.columns.get(column, "") for column in AGE_COLUMNS):
            unit = unit_in(header)
            if unit and not first:
                first, origin = unit, f"{header!r} in {reading.source} is in {unit}"
            elif unit and unit != first:
                raise InputError(
                    f"column {header!r} is in {unit}, but {origin}; "
                    "convert the times so that all are in one unit",
                    reading.source,
                )
