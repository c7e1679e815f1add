"""The column `usage`: how much a unit ages in a period of the calendar. Only forecasts use it."""

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.base.errors import InputError
from sysrel.formats.records.headers import plain
from sysrel.formats.records.sheet import Sheet

_HEADERS = ("usage", "usage rate")


def read_usage(sheet: Sheet) -> Floats | None:
    """Return each row's usage, NaN where it has none; or None if no column holds it.

    Unless `columns` names it, a column that holds anything but such numbers is left unread.
    """
    is_named = "usage" in sheet
    found = [i for i in sheet.unread() if plain(sheet.table.headers[i]) in _HEADERS]
    if not (is_named or found):
        return None
    sheet.positions.setdefault("usage", next(iter(found), 0))
    try:
        usage = sheet.numbers("usage")
        sheet.table.refuse((usage < 0) | np.isinf(usage), "usage must be a number, 0 or more")
    except InputError:
        if is_named:
            raise
        del sheet.positions["usage"]
        return None
    return None if np.isnan(usage).all() else usage
