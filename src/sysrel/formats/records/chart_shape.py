"""Telling a Nevada chart from a table of lives, and its totals from its returns."""

import re

import numpy as np

from sysrel.base.errors import InputError
from sysrel.formats.records.numbers import parse_number
from sysrel.formats.records.periods import is_period, periods_in
from sysrel.formats.sheets.grid import HeaderTest, Table

NEVADA = "nevada"
TOTAL = re.compile(r"(?:.*\b)?(?:(?:sub)?totals?|sum|summe|gesamt)\b.*|all|σ", re.IGNORECASE)  # noqa: RUF001
_WORDS = re.compile(
    r"(?:(?:ship|shipped|shipment|sales?|sold|production|build|lot|batch|units?|quantity|qty"
    r"|volume|month|quarter|week|period|date|in|of|number)s?\b[ _]*)+"
)
_SAMPLED = 12


def is_chart_header(cell: str) -> bool:
    """Say whether a cell may be in a chart's row of headers."""
    return len(cell) < 40 and bool(_WORDS.fullmatch(cell.casefold()) or is_period(cell))


def _count(cell: str) -> float:
    """Return 0 for a blank, and a negative number for what is no number."""
    try:
        return float(np.nan_to_num(parse_number(cell, ".")))
    except ValueError:
        return -1.0


def refuse_unannounced_chart(table: Table, is_header: HeaderTest, ignored: set[int]) -> None:
    """Refuse what looks like a chart, of which one column might otherwise pass for the ages."""
    kept = [i for i in range(len(table.headers)) if i not in ignored]
    returns = [i for i in kept[2:] if not TOTAL.fullmatch(table.headers[i][:80])][:_SAMPLED]
    headers = [table.headers[i] for i in returns]
    if len(returns) < 2 or not 1 < len(table) <= len(kept) + 3 or any(map(is_header, headers)):
        return
    rows = min(len(table), len(returns))
    counts = np.array([list(map(_count, table.columns[i][:rows])) for i in returns]).T
    is_stair = bool(rows > 2 and not np.tril(counts, -1).any() and counts[1:].any())
    is_stair &= bool((counts == np.floor(counts)).all() and (counts >= 0).all())
    shipped = np.array(list(map(_count, table.columns[kept[1]][:rows])))
    is_stair &= bool((shipped >= counts.sum(axis=1)).all() and shipped.max() > 1)
    if is_stair or (periods_in(headers) and (shipped >= 0).all()):
        raise InputError(
            "this looks like a Nevada chart of shipments and returns, and not a list of lives; if "
            f'it is one, set layout = "{NEVADA}", and if not, name its other columns in ignore'
        )
