"""The units' own labels, by which a later table's rows are matched with an earlier one's.

Labels change no fit, so a column of them is never a reason to refuse a file.
"""

import numpy as np
from numpy.typing import NDArray

from sysrel.formats.records.headers import plain
from sysrel.formats.records.numbers import MISSING
from sysrel.formats.records.sheet import Sheet
from sysrel.formats.records.units import unit_named

MAX_LABEL = 100

_HEADERS = frozenset(
    f"{noun} {suffix}".strip()
    for noun in ("unit", "serial", "asset")
    for suffix in ("", "number", "no", "nr", "id", "tag")
) | {"sn", "s n", "serialnumber", "vin"}


def read_labels(sheet: Sheet) -> NDArray[np.str_] | None:
    """Return each row's label, empty where it has none; or None if no column holds labels."""
    table = sheet.table
    found = [sheet.positions["unit"]] if "unit" in sheet else label_columns(sheet)
    if not found:
        return None
    position = max(found, key=lambda i: len(set(table.columns[i])))
    cells = table.cells(position)
    if max(map(len, cells)) > MAX_LABEL:
        sheet.notes.append(f"labels are not kept: one is longer than {MAX_LABEL} characters")
        return None
    sheet.positions["unit"] = position
    return np.array(["" if cell.casefold() in MISSING else cell for cell in cells], dtype=np.str_)


def label_columns(sheet: Sheet) -> list[int]:
    """Return the columns not yet read whose headers say that they hold labels."""
    table = sheet.table
    return [
        i
        for i in sheet.unread()
        if plain(table.headers[i]) in _HEADERS
        and i not in table.unsaved
        and not all(unit_named(cell) for cell in table.columns[i] if cell)  # "h" is no label
    ]
