"""Dates, in whichever order the table shows or the user states."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

from sysrel.base.errors import InputError

ORDERS = ("dmy", "mdy", "ymd")

_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*|(19|20)[0-9]{6}")
_DATE = re.compile(
    r"(\w{1,9}?)(?:st|nd|rd|th)?[-/., ]+(\w{1,9}?)(?:st|nd|rd|th)?[-/., ]+([0-9]{1,4})\.?"
    r"(?:[ T,]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))? ?([ap]m)?)?",
    re.IGNORECASE | re.ASCII,
)
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
MONTHS = {name[:size]: i + 1 for i, name in enumerate(_MONTH_NAMES) for size in (3, 4, 9)}
_FIRST_YEAR_OF_1900S = 69  # As in POSIX strptime.


def is_date(cell: str) -> bool:
    """Say whether a cell is a date in some order, and could not be a number."""
    return not cell.isdigit() and any(parse_date(cell, order) is not None for order in ORDERS)


def parse_date(cell: str, order: str) -> float | None:
    """Return seconds since 1970, or None if the cell is no date in this order.

    A year of four digits at the front, or a month's name, overrules the order.

    >>> parse_date("02/01/1970", "dmy"), parse_date("Jan 2, 1970 1:00 AM", "dmy")
    (86400.0, 90000.0)
    """
    with suppress(ValueError, OverflowError):
        if _ISO.fullmatch(cell):
            moment = datetime.fromisoformat(cell)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    with suppress(ValueError):
        if match := _DATE.fullmatch(cell):
            moment = datetime(*_day(match.groups()[:3], order), *_clock(*match.groups()[3:]))
            return float(calendar.timegm(moment.timetuple()))
    return None


def _day(parts: tuple[str, ...], order: str) -> tuple[int, int, int]:
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and order == "mdy":
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 1900 if int(year) >= _FIRST_YEAR_OF_1900S else 2000
    return century + int(year), MONTHS.get(month.lower()) or int(month), int(day)


def _clock(hour: str, minute: str, second: str, half: str) -> tuple[int, int, int]:
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
    return hours, int(minute or 0), int(second or 0)


def date_order(cells: Iterable[str]) -> str:
    """Return the one order in which the dates can be read, or any if all orders agree.

    >>> date_order(["01/02/2024", "13/02/2024"])
    'dmy'
    """
    orders = ["dmy", "mdy"]
    doubtful = ""
    for cell in cells:
        readings = {order: parse_date(cell, order) for order in orders}
        orders = [order for order in orders if readings[order] is not None] or orders
        if len(orders) == 1:
            return orders[0]
        if len(set(readings.values())) > 1:
            doubtful = doubtful or cell
    if doubtful:
        raise InputError(
            f"the date {doubtful!r} could have the day or the month first; "
            'set date_order = "dmy" or date_order = "mdy"'
        )
    return orders[0]
