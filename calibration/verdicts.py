"""Turning replicates into a table and a verdict."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from replicates import Outcome
from scipy import stats

FALSE_ALARMS = 0.001
"""The chance that a sound sampler fails one setting, or one check of its ESS or evidence."""

_ORDERS = 4


class Finding(NamedTuple):
    """One quantity's tests: that its ranks are uniform, and that its intervals cover 95%."""

    quantity: str
    ranks_p: float | None
    coverage: float | None
    coverage_p: float | None


def findings(outcomes: Sequence[Outcome]) -> list[Finding]:
    """Test each quantity. A replicate that ended in an error counts as an interval that missed."""
    done = [outcome for outcome in outcomes if not outcome.error]
    if not done:
        return []
    rows = []
    for name in {**done[0].covered, **done[0].ranks}:
        ranks_p = coverage = coverage_p = None
        if name in done[0].ranks:
            ranks_p = uniformity([outcome.ranks[name] for outcome in done])
        if name in done[0].covered:
            hits = sum(outcome.covered[name] for outcome in done)
            coverage = hits / len(outcomes)
            coverage_p = stats.binomtest(hits, len(outcomes), 0.95).pvalue
        rows.append(Finding(name, ranks_p, coverage, coverage_p))
    return rows


def rejected(rows: Sequence[Finding]) -> list[str]:
    """Return the quantities that fail, with `FALSE_ALARMS` shared among all the tests."""
    tests = [(row.quantity, p) for row in rows for p in (row.ranks_p, row.coverage_p)]
    made = [(name, p) for name, p in tests if p is not None]
    return list(dict.fromkeys(name for name, p in made if p < FALSE_ALARMS / len(made)))


def uniformity(ranks: Sequence[float]) -> float:
    """Return the p-value of Neyman's smooth test that ranks are uniform from 0 to 1.

    Its four terms answer to a posterior that is shifted, too narrow or wide, skewed, or wrong in
    its tails.
    """
    means = legendre.legvander(2 * np.asarray(ranks) - 1, _ORDERS).mean(axis=0)[1:]
    weights = 2 * np.arange(1, _ORDERS + 1) + 1
    return float(stats.chi2.sf(len(ranks) * np.sum(weights * means**2), _ORDERS))
