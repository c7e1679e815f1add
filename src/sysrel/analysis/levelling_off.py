"""Whether failures have levelled off, as in a limited failure population (Meeker, 1987).

Every usual family has all units fail in the end. One with a very wide spread can follow failures
that have stopped closely enough to pass the model check, and then gives absurd lives.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from functools import cache

from sysrel.analysis.life_data import Mode, modes_of
from sysrel.analysis.lifetime_ranking import DECISIVE, maximum_of
from sysrel.base.errors import SysrelError
from sysrel.distributions.mixture import SUSCEPTIBLE
from sysrel.model.lives import Status
from sysrel.model.model import Model

LEVELLED_OFF = "The failures level off"
_MOST_MODES, _FEWEST_FAILURES = 4, 3


def levelling_warnings(plain: Model, limited: Callable[[str], Model], flag: str) -> Iterator[str]:
    """Warn of each type for which `limited`, with a susceptible share, leads decisively by BIC."""
    lives, modes = plain.lives, modes_of(plain)
    is_running = lives.status == Status.RUNNING
    if len(plain.types) == 1 and is_running.any():
        modes = [Mode(plain.type_names[0], int(lives.count[~is_running].sum()))]
    peak = cache(lambda: maximum_of(plain).details["maximum_log_likelihood"])
    for mode in heapq.nlargest(_MOST_MODES, modes, key=lambda mode: mode.failures):
        if mode.failures < _FEWEST_FAILURES:
            return
        try:
            best = maximum_of(limited(mode.name))
            gain = best.details["maximum_log_likelihood"] - peak()
        except SysrelError:
            continue
        if gain > DECISIVE + math.log(mode.failures) / 2:
            share = best.draws[f"{mode.name}.{SUSCEPTIBLE}"].item()
            how, remedy = "", f"Try {flag}"
            if len(plain.types) > 1:
                how, remedy = f" by {mode.name}", "Give it a susceptible share in a model file"
            yield (
                f"{LEVELLED_OFF}: the records fit far better, by {gain:.1f} in log-likelihood, if "
                f"only {100 * share:.3g}% of units can fail{how}. This fit has them all fail in "
                f"the end, so do not rely on it past the records. {remedy}."
            )
