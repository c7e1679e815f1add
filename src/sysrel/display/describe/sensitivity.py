"""Fits under other priors."""

from collections.abc import Sequence

from sysrel.base.arrays import Row
from sysrel.base.level import Level
from sysrel.display.blocks import Block, Table, Text
from sysrel.display.wording import number, probability

_MOST_COLUMNS = 3
_NOTICEABLE_SHIFT = 0.1


def describe_sensitivity(rows: Sequence[Row], level: Level) -> list[Block]:
    """Show one line a prior, and say which prior matters most."""
    names = list(rows[0]["parameters"])
    names = names if len(names) <= _MOST_COLUMNS else []
    times = [point["time"] for point in rows[0]["survival"]]
    headers = ["prior", "route", *names, "B10", *(f"S({time:g})" for time in times), "shift"]
    if "likeliest_design" in rows[0]:
        headers += ["likeliest design"]
    legend = (
        "S(t) is the mean survival to t; the rest are medians. The shift is the largest move of\n"
        f"any parameter or survival, as a share of its {100 * level.central:.10g}% interval "
        "under the priors as given."
    )
    cells = (_cells(row, names, len(headers)) for row in rows)
    return [Table.of("", headers, cells, 2, None), Text(legend, "note"), Text(_conclusion(rows))]


def _cells(row: Row, names: list[str], width: int) -> list[str]:
    cells = [row["label"], row["route"]]
    if row["survival"]:
        cells += [number(row["parameters"][name]["median"], digits=3) for name in names]
        cells += [number(row["b10"]["median"], digits=3)]
        cells += [probability(point["mean"]) for point in row["survival"]]
        cells += ["-" if row["shift"] is None else f"{row['shift']:.0%}"]
    if design := row.get("likeliest_design"):
        cells += [f"{design['design']} ({design['probability']:.0%})"]
    return cells + ["-"] * (width - len(cells))


def _conclusion(rows: Sequence[Row]) -> str:
    worst = max(rows, key=lambda row: row["shift"] or 0.0)
    if (worst["shift"] or 0.0) >= _NOTICEABLE_SHIFT:
        return f"The answer depends on the priors. It moves most with: {worst['label']}."
    if any(row["shift"] is None for row in rows):
        return ""
    return f"None of these priors shifts the answer by as much as {_NOTICEABLE_SHIFT:.0%}."
