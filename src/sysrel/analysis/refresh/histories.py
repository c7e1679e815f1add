"""The rows of each labelled unit, in the order in which they happened."""

from collections import defaultdict
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from sysrel.base.arrays import Floats
from sysrel.model.lives import Lives, Status, label_key

Unit: TypeAlias = tuple[str | None, str]
"""The type on test, or None for a system; and the label."""


def comparable(ages: Floats) -> Floats:
    """Round to about ten digits, so that ages which a spreadsheet added up compare as equal."""
    fraction, power = np.frexp(ages)
    return np.asarray(np.ldexp(np.round(fraction * 2.0**34), power - 34))


def histories(lives: Lives) -> dict[Unit, list[int]]:
    """Return the rows of each unit that has a label, by rising age."""
    if lives.labels is None:
        return {}
    order = np.lexsort([lives.status != Status.RUNNING, lives.time, lives.entry])
    tested = [evidence.tested for evidence in lives.evidences]
    found = defaultdict(list)
    columns = order.tolist(), lives.evidence[order].tolist(), lives.labels[order].tolist()
    for row, evidence, label in zip(*columns, strict=True):
        if label:
            found[tested[evidence], label_key(label)].append(row)
    return dict(found)


def clash(lives: Lives, rows: list[int]) -> tuple[int, int] | None:
    """Return two of a unit's rows of which the second does not go on from the first, if any."""
    for earlier, later in pairwise(rows):
        goes_on = lives.entry[later] >= lives.time[earlier] * (1 - 1e-10)
        is_running = lives.status[earlier] == Status.RUNNING
        if not (goes_on and is_running and lives.count[earlier] == lives.count[later]):
            return earlier, later
    return None
