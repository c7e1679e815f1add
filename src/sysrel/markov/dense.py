"""Dense transient solutions by scaling and squaring, guarded against overflow and underflow."""

import numpy as np

from sysrel.base.arrays import Floats, Ints
from sysrel.base.threads import slices
from sysrel.markov.chain import Generators, Readouts
from sysrel.markov.elimination import require_dense
from sysrel.markov.lanes import LANES
from sysrel.markov.squaring import by_squaring
from sysrel.markov.uniformization import uniformize

_NEAR_UNDERFLOW = -600.0


def dense_readings(
    generators: Generators, time: Floats, readouts: Readouts, which: Ints
) -> tuple[Floats, Floats]:
    """Return what `by_squaring` does, but NaN for a draw whose rates overflow."""
    is_usable = np.isfinite(generators.leaving).all(axis=1) & ~np.isnan(time).any(axis=1)
    if time.size and len(generators) and is_usable.all():
        require_dense(generators.chain.size)
        failure, readings = by_squaring(generators, time, readouts, which)
        _redo_earliest(generators, time, readouts, which, failure, readings)
        return failure, readings
    failure = np.full((len(generators), time.shape[1]), np.nan)
    readings = np.full((*failure.shape, which.shape[1]), np.nan)
    if time.size and len(draws := np.flatnonzero(is_usable)):
        times = time[draws] if len(time) > 1 else time
        failure[draws], readings[draws] = dense_readings(generators[draws], times, readouts, which)
    return failure, readings


def _redo_earliest(
    generators: Generators, time: Floats, readouts: Readouts, which: Ints, failure: Floats,
    readings: Floats,
) -> None:  # fmt: skip
    """Recompute by uniformization, in logs, where the failure probability underflows."""
    is_lost = (failure < _NEAR_UNDERFLOW) & (time > 0)
    if not is_lost.any():
        return
    with np.errstate(over="ignore"):
        is_lost &= time * generators.leaving.max(axis=1, keepdims=True) < 10
    lost, early = np.flatnonzero(is_lost.any(axis=1)), np.where(is_lost, time, 0.0)
    for draws in (lost[lanes] for lanes in slices(len(lost), LANES)):
        solutions = uniformize(generators[draws], readouts, early[draws].max(axis=1), 10**6)
        for draw, solution in zip(draws, solutions, strict=True):
            redo = is_lost[draw]
            failure[draw, redo], readings[draw, redo] = solution.at(early[draw, redo], which[redo])
