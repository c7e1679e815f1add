"""Lists of records with no row of headers."""

import re
from dataclasses import replace

import numpy as np

from sysrel.base.errors import InputError
from sysrel.formats.records.chart_shape import NEVADA, refuse_unannounced_chart
from sysrel.formats.records.headers import ignored_positions
from sysrel.formats.records.settings import Settings
from sysrel.formats.records.sheet import Sheet
from sysrel.formats.records.values import number_in
from sysrel.formats.records.words import WORDS, code_of
from sysrel.formats.sheets.grid import HeaderTest, Table

_SPACED = re.compile(r"[0-9]{3}(?: [0-9]{3})+")
_ONE_A_LINE = "write each life on a line of its own, with no spaces in it"


def with_headers(table: Table, settings: Settings, is_header: HeaderTest) -> Table:
    """Put back a first record that was taken for the header. A lone column is the time."""
    if settings.layout == NEVADA:
        return table
    headers = table.headers
    if settings.layout is None and not settings.columns:
        refuse_unannounced_chart(table, is_header, ignored_positions(headers, settings))
    if not table.header_line:
        return (
            replace(table, headers=("time",))
            if headers == ("0",) and not settings.columns
            else table
        )
    if not _is_record(headers) or any(
        is_header(cell) and code_of(cell) not in WORDS for cell in headers
    ):
        return table
    if headers == ("0",) and not settings.columns:
        raise InputError(
            'the first line is 0; if that is pandas\' header, set columns = { time = "0" }, '
            'or if it is a life, columns = { time = "column 1" }'
        )
    if not len(table) and len(headers) > 2 and all(_is_record((cell,)) for cell in headers):
        raise InputError("the table is one row of numbers; write each life on a line of its own")
    is_list = len(headers) == 1 and not settings.columns
    if is_list and any(map(_SPACED.fullmatch, (*headers, *table.columns[0]))):
        raise InputError(f"a line may hold one number or several; {_ONE_A_LINE}")
    return replace(
        table,
        headers=("time",) if is_list else tuple(f"column {i + 1}" for i in range(len(headers))),
        columns=tuple([cell, *cells] for cell, cells in zip(headers, table.columns, strict=True)),
        lines=np.r_[table.header_line, table.lines],
        notes=(*table.notes, "no header" + "; every line is a failure" * is_list),
    )


def doubt_header(sheet: Sheet) -> None:
    """Warn where `columns` names as the time's header what may be the first life."""
    header, position = sheet.header("time"), sheet.positions.get("time", 0)
    if "time" in sheet and all(map(_SPACED.fullmatch, sheet.cells("time")[:2])):
        sheet.warn(f"{sheet.cells('time')[0][:40]!r} is read as one number; {_ONE_A_LINE}")
    # pandas numbers the columns that have no name, after an index that has none.
    is_numbered = header == str(position - (sheet.table.headers[0] == ""))
    if sheet.table.header_line and _is_record((header,)) and not is_numbered:
        sheet.warn(
            f"{header!r} on line {sheet.table.header_line} is read as a header; if it is a life, "
            f'set columns = {{ time = "column {position + 1}" }}, or else write it in words'
        )


def _is_record(cells: tuple[str, ...]) -> bool:
    return any(np.isfinite(number_in(cell.rstrip("+"), ".")) for cell in cells)
