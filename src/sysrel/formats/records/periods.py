"""Labels of periods, such as `2025-03`, `Mar-25`, `Q1 2025` or a date, as points on a line."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from sysrel.base.arrays import Ints
from sysrel.formats.records.dates import MONTHS, parse_date

_YEAR, _SHORT_YEAR = r"(?P<year>(?:19|20)[0-9]{2})", r"'?(?P<year>(?:19|20)?[0-9]{2})"
_FORMS = tuple(
    re.compile(form)
    for form in (
        rf"{_YEAR}(?:[-/. ]|[- ]?m)(?P<month>[0-9]{{1,2}})",
        rf"(?P<month>[0-9]{{1,2}})[-/.]{_YEAR}",
        rf"(?P<name>[a-z]{{3,9}})\.?(?:[-/, ]*{_SHORT_YEAR})?",
        rf"{_SHORT_YEAR}[-/ ](?P<name>[a-z]{{3,9}})",
        rf"{_YEAR}[-/ ]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])(?:[-/ ]{_SHORT_YEAR})?",
    )
)
_DAY = 86_400
_SHORTEST_MONTH = 28


class Periods(NamedTuple):
    """Where each label lies, in `months` or in `days`."""

    numbers: Ints
    unit: str
    has_years: bool = True


def is_period(cell: str) -> bool:
    """Say whether a cell names a month, a quarter or a day.

    >>> [is_period(cell) for cell in ("2025-03", "Mar-25", "Q1 2025", "1/3/2025", "Total", "3")]
    [True, True, True, True, False, False]
    """
    return periods_in([cell]) is not None


def periods_in(cells: Sequence[str]) -> Periods | None:
    """Return the periods, or None unless every cell names one.

    Dates are taken in whichever order of day and month makes their steps the more even.
    """
    months = [_month(cell[:40].casefold()) for cell in cells]
    if cells and all(months):
        years, numbers = zip(*filter(None, months), strict=True)
        if None in years:
            return Periods(np.array(numbers), "months", has_years=False)
        return Periods(12 * np.array(years) + numbers, "months")
    readings = filter(None, (_dates(cells, order) for order in ("dmy", "mdy") if cells))
    return min(
        readings,
        key=lambda one: (len(set(np.diff(one.numbers).tolist())), one.unit == "days"),
        default=None,
    )


def _month(cell: str) -> tuple[int | None, int] | None:
    for found in filter(None, (form.fullmatch(cell) for form in _FORMS)):
        parts = found.groupdict()
        if "quarter" in parts:
            month = 3 * int(parts["quarter"]) - 2
        else:
            month = MONTHS.get(parts["name"], 0) if "name" in parts else int(parts["month"])
        if 1 <= month <= 12:
            year = parts["year"] and int(parts["year"])
            return (year + 2000 * (year < 100) if year else None), month
    return None


def _dates(cells: Sequence[str], order: str) -> Periods | None:
    moments = [None if cell.isdigit() else parse_date(cell[:40], order) for cell in cells]
    if None in moments:
        return None
    days = (np.array(moments) // _DAY).astype(np.int64)
    if (np.abs(np.diff(days)) < _SHORTEST_MONTH).any():
        return Periods(days, "days")
    dates = [datetime.fromordinal(_EPOCH + day) for day in days.tolist()]
    months = np.array([12 * date.year + date.month for date in dates])
    is_four_weeks = len(days) > 2 and (np.diff(days) == _SHORTEST_MONTH).all()
    return Periods(days, "days") if is_four_weeks else Periods(months, "months")


_EPOCH = datetime(1970, 1, 1, tzinfo=UTC).toordinal()
