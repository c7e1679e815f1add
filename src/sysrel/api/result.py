"""What the results of all commands share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sysrel.base.plain import plain
from sysrel.display.blocks import Block
from sysrel.display.terminal import as_text

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """A result gives its content once, and describes itself once."""

    @abstractmethod
    def _content(self) -> Mapping[str, Any]:
        """Return what its JSON holds."""

    @abstractmethod
    def _blocks(self) -> Iterable[Block]:
        """Return what a person is shown."""

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints. What is infinite or undefined is None."""
        return dict(plain(self._content()))

    def __repr__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        from sysrel.display.page.html import notebook_html

        return notebook_html(self._blocks(), getattr(self, "warnings", ()))


def frame(rows: Sequence[Mapping[str, Any]], index: str | None = None) -> "pd.DataFrame":
    """Return rows as a DataFrame. pandas is imported here, as the command line seldom needs it."""
    import pandas as pd

    if not (index and any(index in row for row in rows)):
        return pd.DataFrame(list(rows))
    rest = [{key: value for key, value in row.items() if key != index} for row in rows]
    return pd.DataFrame(rest, pd.Index([row.get(index) for row in rows], name=index))
