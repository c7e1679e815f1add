"""Failure times that were rounded: each stands for an interval one step wide."""

from dataclasses import replace

import numpy as np

from sysrel.base.arrays import Bools
from sysrel.formats.records.sheet import Sheet
from sysrel.model.lives import Evidence, Failure, Lives, Status

FINEST_STEP = 1e-9  # of a time; the chance of a narrower interval is lost to rounding
ROUNDED = "failure times are rounded to "


def unrounded(sheet: Sheet, lives: Lives, is_timeless: Bools) -> Lives:
    """Put each failure at t in (t - step/2, t + step/2], and within the ages that are on record."""
    if (step := sheet.settings.rounded_to) is None:
        return lives
    sheet.table.refuse(
        step < FINEST_STEP * lives.time,
        f"rounded_to is under {FINEST_STEP:g} of this time; give a larger step, or leave it out",
    )
    sheet.notes.append(f"{ROUNDED}{step:.10g}")
    at_start = (lives.status == Status.FAILED_BY) & (lives.time == 0) & ~is_timeless
    rounded = (lives.status == Status.FAILED) | at_start
    time = np.where(rounded, np.minimum(lives.time + step / 2, lives.truncated_at), lives.time)
    index = {one: i for i, one in enumerate(lives.evidences)}
    evidence = lives.evidence.copy()
    for row in np.flatnonzero(lives.rows_where(lambda one: one.failed)):
        one = _widened(lives.evidences[evidence[row]], step, lives.time[row], time[row])
        evidence[row] = index.setdefault(one, len(index))
    return replace(
        lives,
        time=time,
        status=np.where(rounded, Status.FAILED_BY, lives.status),
        since=np.where(rounded, np.maximum(lives.time - step / 2, lives.entry), lives.since),
        evidence=evidence,
        evidences=tuple(index),
    ).take(np.arange(len(lives)))


def _widened(evidence: Evidence, step: float, written: float, end: float) -> Evidence:
    """Widen the components' exact dates too. A window up to the row's time still reaches it."""

    def window(one: Failure) -> Failure:
        if one.after == one.by:
            after, by = max(one.by - step / 2, 0.0), min(one.by + step / 2, float(end))
            return replace(one, after=after, by=by)
        return replace(one, by=float(end)) if one.by == written else one

    return replace(evidence, failed=tuple(map(window, evidence.failed)))
