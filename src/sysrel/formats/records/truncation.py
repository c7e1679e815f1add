"""The column `truncated_at`: a row that is in the file only because it failed by that age."""

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.formats.records.ages import Ages, ages_in
from sysrel.formats.records.lives import Observed, Timing
from sysrel.formats.records.sheet import Sheet
from sysrel.model.lives import Status


def read_truncation(sheet: Sheet, lives: Timing, ages: Ages, observed: Observed) -> Floats:
    """Return each row's age of right truncation, or infinity where it has none."""
    if "truncated_at" not in sheet:
        if ages.start is not None and len(sheet) > 1 and (lives.status != Status.RUNNING).all():
            sheet.warn(
                "every unit in it has failed. If others are still running, these lives are "
                "far too short: add those units, or else a column truncated_at with the date on "
                "which the file was drawn up"
            )
        return np.full(len(sheet), np.inf)
    given, refuse = ages_in(sheet, "truncated_at", ages), sheet.table.refuse
    limit = np.where(np.isnan(given), np.inf, given)
    is_cut = limit < np.inf
    refuse(
        is_cut & observed.is_timeless,
        "a constant chance of failure has no ages; leave truncated_at empty",
    )
    refuse(
        is_cut & (lives.status == Status.RUNNING),
        "truncated_at says that the row is in the file only because it failed by that age, but "
        "the unit is running; where survivors are on record too, leave truncated_at empty",
    )
    half_step = (sheet.settings.rounded_to or 0.0) / 2 * (lives.status == Status.FAILED)
    refuse(
        (lives.time > limit) & (lives.time - half_step >= limit),
        lambda row: (
            f"time {lives.time[row]:g} is after truncated_at {limit[row]:g}, the age by which the "
            "unit had to fail to be in the file; correct one of them"
        ),
    )
    refuse(
        limit <= lives.entry,
        lambda row: f"truncated_at {limit[row]:g} must be after the entry, {lives.entry[row]:g}",
    )
    return limit
