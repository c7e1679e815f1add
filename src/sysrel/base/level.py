"""The level of an interval, and whether each of its ends is a bound of its own."""

from dataclasses import dataclass
from typing import Any

from sysrel.base.arguments import is_number
from sysrel.base.errors import InputError

_HIGHEST = 0.9999


@dataclass(frozen=True)
class Level:
    """Two one-sided bounds at 90% are the ends of the central 80% interval.

    >>> level = Level(0.9, one_sided=True)
    >>> level.central, level.tails, str(level)
    (0.8, (0.1, 0.9), '90% one-sided')
    """

    value: float = 0.95
    one_sided: bool = False

    @property
    def central(self) -> float:
        """The probability between the two ends."""
        return round(2 * self.value - 1, 12) if self.one_sided else self.value

    @property
    def tails(self) -> tuple[float, float]:
        """The probability below each end."""
        return round((1 - self.central) / 2, 12), round((1 + self.central) / 2, 12)

    @property
    def percent(self) -> str:
        """The level as people write it."""
        return f"{100 * self.value:.10g}%"

    @property
    def interval(self) -> str:
        """What the two ends are called together."""
        return f"{self} bounds" if self.one_sided else f"{self} interval"

    @property
    def ends(self) -> tuple[str, str]:
        """The headings of the two ends."""
        if self.one_sided:
            return f"{self.percent} lower", f"{self.percent} upper"
        return f"{100 * self.tails[0]:.10g}%", f"{100 * self.tails[1]:.10g}%"

    def to_dict(self) -> dict[str, Any]:
        """Return the two keys under which results state it."""
        return {"level": self.value, "one_sided": self.one_sided}

    def __str__(self) -> str:
        return self.percent + " one-sided" * self.one_sided


USUAL = Level()


def as_level(level: Any, one_sided: Any = None, otherwise: Level = USUAL) -> Level:
    """Check the arguments `level` and `one_sided`. With neither, the level is `otherwise`.

    A `level` alone is two-sided, and `one_sided` alone keeps the value of `otherwise`.
    """
    if level is None and one_sided is None:
        return otherwise
    if one_sided not in (None, True, False):
        raise InputError(f"{one_sided!r} is neither True nor False", "one_sided")
    value, least = otherwise.value if level is None else level, 0.5 if one_sided else 0
    if is_number(value) and 1 < value < 100:
        raise InputError(f"{value:g} is not a probability; write {value / 100:.10g}", "level")
    if not (is_number(value) and least < value <= _HIGHEST):
        raise InputError(
            f"{value!r} is out of range; give a number above {least:g} and at most {_HIGHEST}, "
            "such as 0.9",
            "level",
        )
    return Level(float(value), bool(one_sided))
