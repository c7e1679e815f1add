"""pandas DataFrames."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sysrel.base.errors import InputError
from sysrel.formats.sheets.grid import StoredNumbers, Table, as_text, check_size

if TYPE_CHECKING:
    import pandas as pd


def frame_table(frame: "pd.DataFrame", source: str = "DataFrame") -> Table:
    """Return a DataFrame as a table whose rows are numbered from 1. Named indexes are columns."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"records must be a path or a DataFrame, not {type(frame).__name__}")
    if all(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    check_size(len(frame), frame.size, source)
    used = ~frame.isna().all(axis=1).to_numpy()
    columns = tuple(_cells(column) for _, column in (frame if used.all() else frame[used]).items())
    headers = tuple(as_text(name) for name in frame.columns)
    return Table(source, headers, columns, np.flatnonzero(used) + 1)


def _cells(column: "pd.Series[Any]") -> Sequence[str]:
    """Write each distinct value once, where equal values have one text. 1 and True do not."""
    import pandas as pd

    if column.dtype == np.float64:
        return StoredNumbers(column.to_numpy())
    if pd.api.types.infer_dtype(column) in ("string", "integer", "boolean", "categorical"):
        which, distinct = column.factorize()
        return list(np.array([*map(as_text, distinct), ""], dtype=object)[which].tolist())
    return [as_text(value) for value in column.astype(object).where(column.notna(), None)]
