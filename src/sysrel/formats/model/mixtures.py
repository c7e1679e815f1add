"""The `parts` of a mixture."""

from collections.abc import Callable
from typing import TypeAlias

from sysrel.distributions.domains import DOMAINS
from sysrel.distributions.family import Family
from sysrel.distributions.mixture import SHARE, Mixture
from sysrel.distributions.priors import Prior
from sysrel.formats.model.settings import read_setting
from sysrel.formats.model.tables import Table
from sysrel.model.parameters import Population, SameAs, Setting

MOST_PARTS = 6

Read: TypeAlias = tuple[Family, dict[str, Setting]]


def read_mixture(table: Table, read_part: Callable[[Table], Read]) -> Read:
    """Return the mixture, and its settings under keys such as `early.shape`."""
    tables = table.table("parts").named_tables()
    if not 2 <= len(tables) <= MOST_PARTS:
        raise table.error(
            f"a mixture has from 2 to {MOST_PARTS} parts, and this has {len(tables)}; give each "
            'as in parts.early = { lifetime = "weibull" }'
        )
    families, settings = dict[str, Family](), dict[str, Setting]()
    for name, part in tables.items():
        if not name.strip() or "." in name:
            raise part.error("a part needs a name with no dot in it, such as early")
        families[name], own = read_part(part)
        if SHARE in families[name].parameters:
            raise part.error("a part's family cannot have a parameter named share; rename it")
        own[SHARE] = read_setting(part, SHARE, DOMAINS["probability"])
        for key, setting in own.items():
            if isinstance(setting, Population):
                raise part.error(
                    "a part of a mixture cannot have varies_by; give it a value or a prior", key
                )
        settings |= {f"{name}.{key}": setting for key, setting in own.items()}
    _check_shares([(part, settings[f"{name}.{SHARE}"]) for name, part in tables.items()])
    return Mixture(families), settings


def _check_shares(shares: list[tuple[Table, Setting]]) -> None:
    *given, (last, rest) = shares
    least = 0.0
    for part, share in given:
        if isinstance(share, SameAs) and len(given) > 1:
            raise part.error("same_as can tie a share only in a mixture of two parts", SHARE)
        least += share if isinstance(share, float) else 0.0
        least += share.support[0] if isinstance(share, Prior) else 0.0
    are_known = all(isinstance(share, float) for _, share in given)
    if are_known and isinstance(rest, float):
        if abs(least + rest - 1) > 1e-9:
            raise last.error(
                f"the shares add up to {least + rest:g}, and not to 1; correct them, or leave out "
                "that of the last part, which has the rest",
                SHARE,
            )
    elif rest is not None:
        raise last.error(
            "the last part has the rest of the units, so it takes no share; remove it, or move "
            "this part before another",
            SHARE,
        )
    elif least >= 1 - 1e-9 and (least > 1 + 1e-9 or len(given) > 1):
        raise given[-1][0].error(
            f"the shares add up to {'' if are_known else 'at least '}{least:g}, which leaves "
            "nothing for the last part; make their sum less than 1",
            SHARE,
        )
