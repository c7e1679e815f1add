"""Factors with fewer cases, whose weighted logs add up to nearly the same.

This counts on a case's value being a function of its times alone.
"""

import math
from collections.abc import Sequence

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.systems.condensed import gauss_points, matching_subset
from sysrel.systems.static.factors import Counted, Factor

_FEWEST_CASES = 40


def condensed_factors(counted: Sequence[Counted], level: int) -> list[Counted]:
    """Condense each factor with many cases. Those that shared their times still do."""
    rules: dict[tuple[int, int], tuple[list[Floats], Ints, Floats]] = {}
    fewer = []
    for factor, counts in counted:
        if factor.cases >= _FEWEST_CASES and factor.pieces[0].times.min() > 0:
            if factor.identity not in rules:
                rules[factor.identity] = _rule(factor, counts, level)
            times, kept, counts = rules[factor.identity]
            factor = factor.at(times, kept)
        fewer.append((factor, counts))
    return fewer


def _rule(factor: Factor, counts: Floats, level: int) -> tuple[list[Floats], Ints, Floats]:
    first, panels = factor.pieces[0], round(2 * math.log10(counts.sum()) - 0.5)  # errors add up
    if len(factor.pieces) == 1 and first.times[:, 0].size == 1:
        logs, weights = gauss_points(
            np.log(first.times[0, :, 0]), counts, panels * 3**level, level > 0
        )
        return [np.exp(logs)[None, :, None]], np.arange(len(logs)), weights
    # An interval's probability is smooth in its end, and in the log of its relative length.
    start, end = np.log(first.times.min(axis=(0, 2))), np.log(first.times.max(axis=(0, 2)))
    places = np.column_stack([end, np.log(np.maximum(end - start, 1e-300))])
    # Each case is dear, so the first rule is only fit to find the posterior with.
    cells = (1, 1) if not level else (panels // 2 * level, level)
    kept, weights = matching_subset(places, counts, cells, degree=8 if level else 6)
    return [piece.times[:, kept] for piece in factor.pieces], kept, weights
