"""Running rows that a later row goes on from, by its `entry`. Their units are no longer that age.

The likelihood needs both rows. A count of the units in service needs only the last.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sysrel.analysis.refresh.histories import clash, comparable, histories
from sysrel.base.arrays import Bools, Ints
from sysrel.model.lives import Lives, Status

_LEAST_MATCHED = {False: 0.5, True: 0.9}
"""The share of a table's entries that must be running ages for that to be no coincidence, by
whether those are its own."""
_REMEDY = "To settle it, give each unit its own label in a unit column."


def present_state(rows: Lives) -> tuple[Lives, list[str]]:
    """Return the rows without those that were gone on from; and what is in doubt."""
    running = np.where(rows.status == Status.RUNNING, rows.count, 0)
    entering = np.where(rows.entry > 0, rows.count, 0)
    is_named, doubts = np.zeros(len(rows), dtype=bool), list[str]()
    for (_, label), own in histories(rows).items():
        if not (pair := clash(rows, own)):
            is_named[own] = True
            if len(own) > 1:
                running[own[:-1]] = entering[own[1:]] = 0
        elif not doubts and running[pair[0]] and rows.reading[pair[0]] != rows.reading[pair[1]]:
            doubts.append(
                f"Unit {label!r} is at {rows.place(pair[0])} and at {rows.place(pair[1])}, and "
                "counts as two units. If it is one, keep only its latest row."
            )
    for tested in dict.fromkeys(evidence.tested for evidence in rows.evidences):
        doubts += _match_ages(rows, rows.tests_of(tested), is_named, running, entering)
    count = np.where(rows.status == Status.RUNNING, running, rows.count)
    return replace(rows, count=count).take(count > 0), doubts


def _match_ages(
    rows: Lives, own: Bools, is_named: Bools, running: Ints, entering: Ints
) -> list[str]:
    """Take out of `running` the units whose age is the entry of a row without a label to go by."""
    if not entering[own].any():
        return []
    size = len(rows)
    ages = comparable(np.r_[rows.time, rows.entry])
    keys = (rows + rows).distinct(np.arange(2 * size), ages)[1]
    at_end, at_entry = keys[:size].tolist(), keys[size:].tolist()
    waiting = defaultdict(list)
    for row in np.flatnonzero(own & (running > 0)).tolist():
        waiting[at_end[row]].append(row)
    doubts = []
    for table in np.unique(rows.reading[own & (entering > 0)]).tolist():
        here = own & (rows.reading == table)
        left, units = running.copy(), int(entering[here].sum())
        wanted: dict[tuple[int, bool, bool], int] = defaultdict(int)
        for row in np.flatnonzero(here & (entering > 0)).tolist():
            wanted[at_entry[row], is_named[row], at_entry[row] == at_end[row]] += entering[row]
        for (key, has_name, is_idle), count in wanted.items():
            for row in waiting.get(key, ()):
                # Two labels are two units, and a unit that stood idle cannot go on from itself.
                is_itself = is_idle and here[row] and at_entry[row] == key
                if not (is_itself or (has_name and is_named[row])):
                    taken = min(count, left[row])
                    left[row], count = left[row] - taken, count - taken
        is_taken, matched = left < running, int((running - left).sum())
        is_within = bool(here[is_taken].all())
        is_meant = matched >= _LEAST_MATCHED[is_within] * units
        rivals = np.isin(keys[:size], keys[:size][is_taken]) & ~(here & (rows.entry == rows.time))
        if is_within:  # one match among many units is as likely to be chance
            rivals |= here & (rows.entry == 0)
        if matched and (matched < units or left[own & rivals].any()):
            verdict = "are taken for the same units" if is_meant else "are taken for other units"
            doubts.append(
                f"Of {units:,} units with an entry in {rows.sources[table]}, {matched:,} enter at "
                f"an age at which a unit is running. They {verdict}, but that is ambiguous, so "
                f"the number running may be off by as many. {_REMEDY}"
            )
        elif not matched and units == running[own & (rows.reading < table) & ~is_named].sum():
            doubts.append(
                f"{rows.sources[table]} has an entry for as many units as were running before, "
                f"but at other ages. If they are the same units, they count twice. {_REMEDY}"
            )
        if is_meant:
            running[:] = left
    return doubts
