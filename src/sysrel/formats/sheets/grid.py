"""From rows of cells to a table: find the header, and pass over titles and empty rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import TypeAlias, overload

import numpy as np

from sysrel.base.arrays import Bools, Floats, Ints
from sysrel.base.errors import InputError, LimitError
from sysrel.formats.text import tidy

MAX_ROWS = 5_000_000
MAX_CELLS = 30_000_000
MAX_COLUMNS = 16_384
HEADER_SEARCH_ROWS = 100

Line: TypeAlias = tuple[int, list[str]]
"""A row's number in its file, and its cells."""
HeaderTest: TypeAlias = Callable[[str], bool]
"""Says whether a cell is a header that the caller knows."""

_GLANCE = 100
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")


class StoredNumber(str):
    """The text of a cell that was stored as a number, so that its point is a decimal point."""

    __slots__ = ()


class StoredNumbers(Sequence[str]):
    """A column that was stored as floats. Its text is written only if something asks for it."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    @cached_property
    def _texts(self) -> list[str]:
        return list(map(_number_text, self.values.tolist()))

    @overload
    def __getitem__(self, rows: int) -> str: ...
    @overload
    def __getitem__(self, rows: slice) -> Sequence[str]: ...
    def __getitem__(self, rows: int | slice) -> str | Sequence[str]:
        if isinstance(rows, slice):
            return StoredNumbers(self.values[rows])
        return _number_text(float(self.values[rows]))

    def __iter__(self) -> Iterator[str]:
        """The first few come at once, for a caller that only glances at the column."""
        if "_texts" not in vars(self):
            yield from map(_number_text, self.values[:_GLANCE].tolist())
            yield from self._texts[_GLANCE:]
        else:
            yield from self._texts

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._texts == list(other)

    def __len__(self) -> int:
        return len(self.values)


def _number_text(value: float) -> str:
    return as_text(value) if value == value else ""


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text without surrounding spaces. An empty cell is the empty string."""

    source: str
    headers: tuple[str, ...]
    columns: tuple[Sequence[str], ...]
    lines: Ints
    """The number of each row in its file."""
    separator: str = ""
    """Empty unless the table is delimited text with several columns."""
    notes: tuple[str, ...] = ()
    """The choices that were made in reading it."""
    code_page: str = ""
    """The encoding, if it had to be assumed."""
    unsaved: Mapping[int, int] = field(default_factory=dict)
    """For each column that has one, the line of a formula whose value was never saved."""
    header_line: int = 0
    """The line that was taken for the header, or 0 in a DataFrame."""

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        """Return where a row came from, as `field.csv:12`."""
        return f"{self.source}:{self.lines[row]}"

    def cells(self, column: int) -> Sequence[str]:
        """Return a column that is going to be used."""
        if column in self.unsaved:
            raise InputError(
                f"column {self.headers[column]!r} has a formula with no saved value; "
                "open the workbook in a spreadsheet program, recalculate it and save it",
                f"{self.source}:{self.unsaved[column]}",
            )
        return self.columns[column]

    def take(self, rows: Ints) -> "Table":
        """Return some of the rows, of which any may be repeated."""
        picked = rows.tolist()
        columns = tuple([column[row] for row in picked] for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])

    def refuse(self, wrong: Bools, message: str | Callable[[int], str]) -> None:
        """Raise an error at the first row marked wrong, if there is one."""
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(message if isinstance(message, str) else message(row), self.place(row))


def as_text(value: object) -> str:
    """Return the text of a cell that was stored as a number, date, duration or truth value.

    >>> as_text(3.0), as_text(True), as_text(date(2024, 2, 1)), as_text(None)
    ('3', 'True', '2024-02-01', '')
    >>> as_text(timedelta(days=1, minutes=750))
    '36.5 h'
    """
    if isinstance(value, float):
        return StoredNumber(str(value).removesuffix(".0"))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta | np.timedelta64):
        return f"{float(value / np.timedelta64(1, 'h'))!r} h"
    return "" if value is None else tidy(str(value)).strip()


def check_size(rows: int, cells: int, source: str) -> None:
    """Refuse a table that is past the limits."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise LimitError(
            f"the table is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; "
            "remove unused columns, or merge equal rows with a count",
            source,
        )


def filled(cells: Iterable[str]) -> int:
    """Return how many cells are not empty."""
    return sum(map(bool, cells))


def find_header(start: Sequence[Line], is_header: HeaderTest | None) -> tuple[int, int]:
    """Return which of the first non-empty rows is the header, and how many known names it has."""
    known = [_known_names(cells, is_header) for _, cells in start]
    if any(known):
        best = max(range(len(start)), key=lambda i: (known[i], filled(start[i][1]), -i))
        return best, known[best]
    usual = Counter(filled(cells) for _, cells in start[::-1]).most_common(1)[0][0]
    wide = [i for i, (_, cells) in enumerate(start) if filled(cells) >= min(usual, 2)]
    return _after_title(start, wide, usual), 0


def _known_names(cells: list[str], is_header: HeaderTest | None) -> int:
    if is_header is None:
        return 0
    known = len({cell for cell in cells if cell and is_header(cell)})
    # A record such as `10,failed` holds a word that is also a header.
    return 0 if known < 3 and any(map(_NUMBER.fullmatch, cells)) else known


def _after_title(start: Sequence[Line], wide: list[int], usual: int) -> int:
    """Return the first wide row, unless it is a title: set apart from a header, or too short."""
    first = wide[0]
    if len(wide) < 3:
        return first
    (line, cells), (next_line, following), (third_line, _) = (start[i] for i in wide[:3])
    set_apart = next_line > line + 1 and third_line == next_line + 1
    is_wordy = any(" " in cell for cell in cells) and not any(map(_NUMBER.fullmatch, following))
    return wide[1] if is_wordy and (set_apart or filled(cells) < usual) else first


def tabulate(lines: Iterable[Line], source: str, is_header: HeaderTest | None) -> Table:
    """Return the table in rows whose cells have been stripped of spaces."""
    rows = (line for line in lines if any(line[1]))
    start = list(islice(rows, HEADER_SEARCH_ROWS))
    if not start:
        raise InputError("the table is empty; it needs a row of headers", source)
    if max(len(cells) for _, cells in start) > MAX_COLUMNS:
        raise LimitError(f"the table is past the limit of {MAX_COLUMNS:,} columns", source)
    top, known = find_header(start, is_header)
    header_line, headers = start[top]
    # In a bare list, a row like the first is one more record.
    repeated = headers if known or not any(map(_NUMBER.fullmatch, headers)) else None
    width = len(headers)
    numbers: list[int] = []
    flat: list[str] = []
    room = max(width, min((len(cells) for _, cells in start[top + 1 :]), default=0))
    for number, cells in chain(start[top + 1 :], rows):
        if cells == repeated:  # Files that were joined end to end repeat their header.
            continue
        if len(cells) != width:
            cells = _fitted(cells, width, room, f"{source}:{number}")
            check_size(len(numbers), len(flat), source)
        numbers.append(number)
        flat += cells
    notes = (f"header on line {header_line}; the text above it is skipped",) if top else ()
    columns = tuple(flat[i::width] for i in range(width))
    places = np.array(numbers, dtype=np.int64)
    return Table(source, tuple(headers), columns, places, notes=notes, header_line=header_line)


def _fitted(cells: list[str], width: int, room: int, place: str) -> list[str]:
    """Pad or trim a row. Past the `room` that all rows take, `1,234` may have been split in two."""
    may_be_split = len(cells) > room and any(
        a.isdigit() and b[:1].isdigit() for a, b in pairwise(cells)
    )
    if may_be_split or any(cells[width:]):
        raise InputError(
            f"the row has {len(cells)} cells and the header has {width}; give every column a "
            "header, and put quotes around a cell that holds the separator",
            place,
        )
    return cells[:width] + [""] * (width - len(cells))
