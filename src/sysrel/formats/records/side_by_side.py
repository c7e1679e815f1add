"""Failures and suspensions in columns of their own, which become rows with a status.

The columns hold either ages, each list with or without its counts, or the numbers of units that
failed and left at the row's time, as in a life table.
"""

import re
from collections.abc import Sequence

import numpy as np

from sysrel.base.arrays import Bools, Floats
from sysrel.base.errors import InputError
from sysrel.formats.records.counts import NUMBER_OF
from sysrel.formats.records.durations import convert_durations
from sysrel.formats.records.headers import plain
from sysrel.formats.records.labels import label_columns
from sysrel.formats.records.lives import whole_numbers
from sysrel.formats.records.names import ModelNames
from sysrel.formats.records.numbers import MISSING
from sysrel.formats.records.sheet import Sheet
from sysrel.formats.records.units import unit_in
from sysrel.formats.records.values import Column, number_in

_BROKEN = "failures?|failed|fails|failing|deaths|died|dead"
_FAILED = f"{_BROKEN}|events?|observed"  # An event's time may be a suspension's too.
_RUNNING = (
    "suspensions?|suspended|(?:right )?censored|censoring|censor|survivors|survived|unfailed|"
    "(?:still )?running|surviving|withdrawn|withdrawals|passed|successes"
)
_AGES = ("failure_times", "suspension_times")
_COUNTS = ("failures", "suspensions")
_FORMS = {
    **{
        ages: re.compile(
            rf"(?:{words}) (?:times?|ages?|at)|(?:times?|ages?) (?:to|at|of) (?:{words})"
        )
        for ages, words in zip(_AGES, (_BROKEN, _RUNNING), strict=True)
    },
    **{
        counts: re.compile(rf"(?:{NUMBER_OF}|units) ?(?:{words})|(?:{words}) (?:count|qty|units)")
        for counts, words in zip(_COUNTS, (_FAILED, _RUNNING), strict=True)
    },
    "at_risk": re.compile(rf"(?:{NUMBER_OF} |units )?at risk|n ?risk"),
}
_BARE = re.compile(_FAILED), re.compile(_RUNNING)
_SURVIVORS = re.compile("surviv|running|remain|unfailed|alive|working|left")
_XRD = {"r": "at_risk", "d": "failures"}


def stack(sheet: Sheet, names: ModelNames, is_timeless: bool) -> None:
    """Give the sheet a row for each status of each of its rows, if it has them side by side."""
    if not any(column in sheet for column in _FORMS):
        _claim(sheet, _by_headers(sheet, names, is_timeless))
    elif "failure_times" not in sheet and "suspension_times" in sheet and "time" in sheet:
        sheet.positions["failure_times"] = sheet.positions.pop("time")
    if not (own := [column for column in _FORMS if column in sheet]):
        return
    has_ages = any(column in sheet for column in _AGES)
    for column in ("status", "count", *["time", "at_risk"] * has_ages):
        if column in sheet:
            position = sheet.positions[column]
            raise InputError(
                f"{sheet.called(position)} cannot be the {column} beside {own[0]}; "
                f"set {sheet.ignoring(position)}, or take {own[0]} out of columns"
            )
    convert_durations(sheet, names.model.time_unit)
    (_stack_ages if has_ages else _stack_counts)(sheet)


def _by_headers(sheet: Sheet, names: ModelNames, is_timeless: bool) -> dict[str, int]:
    """Return the columns of numbers that are headed like failures and suspensions."""
    claimed = ("time", "status", "failed")
    loose = [
        i
        for key, i in sheet.positions.items()
        if key in claimed and key not in sheet.settings.columns
    ]
    found: dict[str, int] = {}
    bare: dict[int, int] = {}
    for i in sorted([*sheet.unread(), *loose]):
        header = sheet.table.headers[i]
        name = plain(header)
        role = _XRD.get(name) if sheet.layout == "surpyval" else None
        role = role or next((key for key, form in _FORMS.items() if form.fullmatch(name)), None)
        side = next((side for side, form in enumerate(_BARE) if form.fullmatch(name)), None)
        if role is None and side is None:
            continue
        column = Column(sheet, i)
        if column.cells and all(np.isnan(number_in(cell, ".")) for cell in column.cells[:20]):
            continue
        if name == "failed" and all(map(names.is_cause, set(column.cells))):
            continue
        if side is not None and unit_in(header):
            role = _AGES[side]
        if (role in found) if role else (side in bare):
            return {}
        if role:
            found[role] = i
        elif side is not None:
            bare[side] = i
    has_time = "time" in sheet and sheet.positions["time"] not in found.values()
    kinds = _COUNTS if has_time or is_timeless or "installed" in sheet else _AGES
    others = (
        Column(sheet, i, 20) for i in sheet.unread() if i not in (*found.values(), *bare.values())
    )
    if bare and kinds is _AGES and not all(one.is_aside or one.is_index for one in others):
        return {}  # They may as well be counts, beside a time under a header of its own.
    found = {kinds[side]: i for side, i in bare.items()} | found
    return {key: i for key, i in found.items() if kinds is _AGES or key not in _AGES}


def _claim(sheet: Sheet, found: dict[str, int]) -> None:
    """Read the columns side by side, unless the table makes sense with one unit on each row."""
    taken = set(found.values())
    others = {key: i for key, i in sheet.positions.items() if i not in taken}
    if not found or {"status", "count", "installed"} & others.keys() or sheet.settings.failure_code:
        return
    columns = {key: Column(sheet, i) for key, i in found.items()}
    if "failure_times" in found:
        is_meant = "at_risk" not in found and _are_lists(sheet, columns)
    elif "failures" not in found or "suspension_times" in found:
        return
    else:
        # As flags, two zeros would be a unit that is still running, and not a row with no units.
        has_flags = all(one.is_flag or not one.cells for one in columns.values()) and (
            len(found) == 1 or not _all_marked(sheet, taken)
        )
        status = sheet.positions.get("status")
        is_flagged = status is not None and "failed" not in sheet and Column(sheet, status).is_flag
        is_meant = all(one.is_whole or not one.cells for one in columns.values()) and (
            "at_risk" in found or not (has_flags or is_flagged or label_columns(sheet))
        )
        # A lone status of 1 and 2 is a code, as in R.
        is_meant &= len(found) > 1 or not {"status", "failed"} & sheet.positions.keys()
        if is_meant and len(found) == 1:
            sheet.warn(
                f"{sheet.called(found['failures'])} is read as the number of units that failed at "
                f"the row's time, and none as running; to say so set {sheet.naming(**found)}"
            )
    if is_meant:
        sheet.positions = others | found


def _all_marked(sheet: Sheet, positions: set[int]) -> bool:
    rows = set(zip(*(sheet.table.columns[i] for i in positions), strict=True))
    return all("1" in row for row in rows)


def _are_lists(sheet: Sheet, columns: dict[str, Column]) -> bool:
    failures, suspensions = (columns.get(key) for key in _AGES)
    if failures is None or failures.is_flag:
        return False
    if suspensions is None:
        return "failures" in columns and not columns["failures"].is_flag and "status" not in sheet
    if suspensions.is_flag or (not suspensions.cells and "time" in sheet):
        return False
    if "status" in sheet and suspensions.codes <= {"-1", "0", "1", "2", "3"}:
        return False
    first, second = (
        _is_filled(sheet.table.columns[one.position]) for one in (failures, suspensions)
    )
    shared = first & second
    if not shared.any():
        return True
    # Two lists start at the top. Otherwise a row with both may be one unit, and its end of study.
    are_packed = all(side[: side.sum()].all() for side in (first, second))
    if are_packed and not label_columns(sheet) and not (shared.all() and "time" in sheet):
        return True
    if not first.all() or "time" not in sheet:
        found = {key: one.position for key, one in columns.items()}
        sheet.table.refuse(
            shared,
            "the row has the age of a failure and of a suspension; if it is one unit keep the "
            f"earlier, or if the columns are separate lists, set {sheet.naming(**found)}",
        )
    return False


def _is_filled(cells: Sequence[str]) -> Bools:
    return np.array([cell.casefold() not in MISSING for cell in cells], dtype=bool)


def _stack_ages(sheet: Sheet) -> None:
    ages, counts = ([sheet.cells(column) for column in pair] for pair in (_AGES, _COUNTS))
    filled = [_is_filled(cells) for cells in ages]
    for column, side, cells in zip(_AGES, filled, counts, strict=True):
        sheet.table.refuse(
            _is_filled(cells) & ~side, f"the row has a count but no {column}; fill it in"
        )
    for column in {"since", "entry", "working"} & sheet.positions.keys():
        sheet.table.refuse(
            filled[0] & filled[1] & _is_filled(sheet.cells(column)),
            f"{column} could be the failure's or the suspension's; give each a row of its own",
        )
    counts = [
        cells if column in sheet else ["1"] * len(sheet)
        for column, cells in zip(_COUNTS, counts, strict=True)
    ]
    _restack(sheet, filled, {"time": ages, "count": counts})


def _stack_counts(sheet: Sheet) -> None:
    failures, suspensions = (np.nan_to_num(whole_numbers(sheet, column)) for column in _COUNTS)
    for column in filter(sheet.__contains__, _COUNTS):
        cells = sheet.cells(column)
        is_na = ~_is_filled(cells) & np.array([cell not in ("", "-") for cell in cells])
        sheet.warn(f"the number of {column} is missing, and is read as 0; fill it in", is_na)
    if "suspensions" in sheet and "time" in sheet and "at_risk" not in sheet:
        suspensions = _last_seen(sheet, failures, suspensions)
    _check_totals(sheet, failures + suspensions)
    if "at_risk" in sheet:
        suspensions = suspensions + _unexplained_losses(sheet, failures + suspensions)
    sides = failures, suspensions
    counts: list[Sequence[str]] = [[f"{count:.0f}" for count in side.tolist()] for side in sides]
    _restack(sheet, [side > 0 for side in sides], {"count": counts})


def _last_seen(sheet: Sheet, failures: Floats, given: Floats) -> Floats:
    """Return the suspensions, where the column may hold the survivors of one group at each age."""
    order = np.argsort(sheet.numbers("time"), kind="stable")
    lost = given[order] - np.r_[(given + failures)[order][1:], 0]
    if len(order) < 2 or (lost < 0).any() or not given[order[1:]].any():
        return given
    column = sheet.called(sheet.positions["suspensions"])
    if not _SURVIVORS.search(plain(sheet.header("suspensions"))):
        if len(order) > 2 and not lost[:-1].any():
            sheet.warn(
                f"{column} is read as units that leave at each age, but falls by just the "
                "failures; if it is the number still running then, head it survivors"
            )
        return given
    if lost[:-1].any() or len(order) < 3 or not failures[order[1:]].all():
        sheet.warn(
            f"{column} is read as what is left of one group at each age; if each row has units "
            "of its own, head it suspensions"
        )
    sheet.notes.append("the survivors at each age are the same units")
    return np.asarray(lost[np.argsort(order)])


def _check_totals(sheet: Sheet, leaving: Floats) -> None:
    """Account for the other two columns of lifelines' event table."""
    for i in {*sheet.unread(), sheet.positions.get("last_seen", -1)} - {-1}:
        if (name := plain(sheet.table.headers[i])) not in ("removed", "entrance"):
            continue
        numbers = np.array([number_in(cell, sheet.decimal) for cell in sheet.table.cells(i)])
        if name == "entrance":
            sheet.table.refuse(
                (numbers > 0) & (sheet.numbers("time") > 0),
                "units enter late, and the table does not say when each of them left; "
                "give one row for each unit, with its entry",
            )
        if name == "entrance" or (numbers == leaving).all():
            sheet.explained.add(i)


def _unexplained_losses(sheet: Sheet, leaving: Floats) -> Floats:
    """Return how many more units were last seen at each time, by the fall in the risk set."""
    time, at_risk = sheet.numbers("time"), whole_numbers(sheet, "at_risk")
    sheet.table.refuse(np.isnan(at_risk), "the number at risk is empty; fill it in")
    order = np.argsort(time, kind="stable")
    later, is_repeated = np.zeros(len(sheet)), np.zeros(len(sheet), dtype=bool)
    later[order[:-1]], is_repeated[order[1:]] = at_risk[order[1:]], np.diff(time[order]) == 0
    lost = at_risk - leaving - later
    sheet.table.refuse(
        (lost < 0) | is_repeated,
        "the numbers at risk are not those of one group followed from age 0; "
        "give rows with a time, a status, a count and any entry",
    )
    if sheet.layout != "surpyval":  # There, the time of every suspension has its row.
        sheet.warn(
            "units leave the risk set before the next row, and are read as last seen at this "
            "one; give their numbers in a column suspensions, on rows with their own times",
            (lost > 0) & (later > 0),
        )
    return np.asarray(lost)


def _restack(sheet: Sheet, present: list[Bools], pairs: dict[str, list[Sequence[str]]]) -> None:
    """Keep each row once for its failures and once for its suspensions, where it has them."""
    rows, sides = np.nonzero(np.column_stack(present))
    if not len(rows):
        raise InputError(
            "there are no failures and no suspensions; add some, or leave the file out"
        )
    _ = sheet.decimal  # Settled while each cell is still on its line.
    blank = [""] * len(sheet)
    pairs = {key: [cells, cells] for key, cells in sheet.derived.items()} | pairs
    if any(column in sheet for column in ("suspension_times", "suspensions", "at_risk")):
        pairs["status"] = [[word] * len(sheet) for word in ("failed", "running")]
    if "cause" in sheet:
        pairs["cause"] = [sheet.cells("cause"), blank]
    picks = list(zip(rows.tolist(), sides.tolist(), strict=True))
    sheet.derived = {key: [pair[side][row] for row, side in picks] for key, pair in pairs.items()}
    sheet.table = sheet.table.take(rows)
    sheet.notes.append("failures and suspensions side by side")
