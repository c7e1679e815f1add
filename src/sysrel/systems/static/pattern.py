"""Observation patterns: a record's status and evidence, with its times replaced by their order.

A record's distinct times are its slots, in rising order; the last is the record's own time.
They cut the time axis into positions: 2s is the stretch just before slot s, 2s + 1 is slot s
itself, and the last position is all that comes after.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from sysrel.model.lives import Evidence


class Ending(Enum):
    """The system's state at the last slot."""

    UP = auto()
    DOWN = auto()
    FAILS = auto()
    """It fails just then, so the likelihood is a density."""
    FELL = auto()
    """It was up at the first slot and down at the second; nothing else is known."""


class Window(NamedTuple):
    """A component failed at a position from `first` to `last`."""

    component: str
    first: int
    last: int


@dataclass(frozen=True)
class ObservationPattern:
    """The form of a record's likelihood. Records with the same pattern share one circuit."""

    tested: str | None
    ending: Ending
    slots: int = 1
    causes: frozenset[str] = frozenset()
    windows: tuple[Window, ...] = ()
    working: frozenset[str] = frozenset()
    is_given_series: bool = False
    """Whether it is conditional on the survival of all that is in series; see `GivenSeries`."""

    @property
    def has_states(self) -> bool:
        """Whether anything is known of the components' states."""
        return bool(self.windows or self.working)


def dates_of(evidence: Evidence, before: float) -> list[float]:
    """Return the evidence's distinct dates that fall before a time, in rising order."""
    dates = {date for failure in evidence.failed for date in (failure.after, failure.by)}
    return sorted(date for date in dates if 0 < date < before)


def pattern_at(evidence: Evidence, ending: Ending, time: float) -> ObservationPattern:
    """Return the pattern of `evidence` at `time`. The slots are `dates_of`, then `time`.

    A window that reaches `time` includes it, so its component may be the one that ends the life.
    """
    dates = dates_of(evidence, time)
    instant = {date: 2 * slot + 1 for slot, date in enumerate([*dates, time])}
    now = instant[time]
    windows = []
    for failure in evidence.failed:
        if 0 < failure.after == failure.by <= time:
            first = last = instant[failure.by]
        else:
            first = instant.get(failure.after, now) + 1 if failure.after > 0 else 0
            last = instant.get(failure.by, now) if failure.by > 0 else 0
        windows.append(Window(failure.component, first, last))
    return ObservationPattern(
        evidence.tested, ending, len(dates) + 1, evidence.causes, tuple(windows), evidence.working
    )
