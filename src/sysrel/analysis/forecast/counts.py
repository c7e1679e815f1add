"""How many of a fleet will fail in each window, with a prediction interval.

Units are independent given the parameters. The interval holds both that chance variation and the
posterior's uncertainty.

From a maximum-likelihood fit, the mean is that at the estimate. For the interval, each future draws
a standard normal z, and takes the parameters at which the mean has its profile limit for that z.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sysrel.analysis.forecast.fleet import Batch, Fleet, Window
from sysrel.base import progress
from sysrel.base.arrays import Floats, Ints, Row, Values, draw_count, select
from sysrel.base.errors import ConvergenceError, InputError
from sysrel.base.lazy import special
from sysrel.inference.mle.profile import Profile
from sysrel.inference.posterior import Posterior

_FEWEST_FUTURES, _MOST_FUTURES = 1000, 20_000
_GROUPED_FUTURES = 2000
_WORK = 20_000_000  # rows times windows times futures
_DEVIATES = np.linspace(-3, 3, 21)


class Counts(NamedTuple):
    """The failures in each window, and each distinct row's own chance of failing in it."""

    rows: list[Row]
    chances: Floats


@np.errstate(all="ignore")
def count_failures(
    posterior: Posterior, fleet: Fleet, windows: list[Window], rng: np.random.Generator
) -> Counts:
    """Return the `mean`, and the `lower`, `median` and `upper` of simulated futures."""
    size, profile = len(fleet.distinct), posterior.profile
    values, repeats = _futures(posterior, fleet, len(windows))
    futures, done = repeats * draw_count(values), 0
    chances = np.zeros((len(windows), size))
    totals = np.zeros((len(windows), futures), dtype=np.int64)
    with progress.task("Forecasting") as advance:
        for batch in fleet.batches(values, futures, rng):
            for i, chance in enumerate(_checked_chances(batch, windows)):
                chances[i, batch.rows] = chance.mean(axis=1)
                if not profile:
                    totals[i] += _failures(batch.units.count, chance, repeats, rng)
            done += len(batch.rows)
            advance(done / size)
    means, (low, high) = chances @ fleet.distinct.count, posterior.level.tails
    if profile and (is_open := means > 0).any():
        some = [window for window, mean in zip(windows, means, strict=True) if mean > 0]
        deviates = _DEVIATES * max(1.0, float(special.ndtri(high)) / 2.5)
        totals[is_open] = _profile_totals(profile, fleet, some, deviates, futures, rng)
    bounds = np.quantile(totals, [low, 0.5, high], axis=1, method="inverted_cdf").T.tolist()
    if posterior.is_likelihood_fit and not profile:  # chance alone would give too narrow a range
        bounds = [[None, median, None] for _, median, _ in bounds]
    keys = ("mean", "lower", "median", "upper")
    pairs = zip(means.tolist(), bounds, strict=True)
    return Counts([dict(zip(keys, (m, *ends), strict=True)) for m, ends in pairs], chances)


def _failures(counts: Ints, chance: Floats, repeats: int, rng: np.random.Generator) -> Ints:
    """Return the total of each future. For single units a binomial draw is needlessly slow."""
    is_single, draws = counts == 1, chance.shape[1]
    singles = rng.random((repeats, is_single.sum(), draws)) < chance[is_single]
    shape = repeats, (~is_single).sum(), draws
    several = rng.binomial(counts[~is_single, None], chance[~is_single], shape)
    return np.asarray(singles.sum(axis=1) + several.sum(axis=1)).ravel()


def _checked_chances(batch: Batch, windows: list[Window]) -> Iterator[Floats]:
    if (hopeless := ~(batch.now > -np.inf).any(axis=1)).any():
        place = batch.units.place(int(hopeless.argmax()))
        raise InputError("under the model, this unit cannot be running", place)
    for window, chance in zip(windows, batch.chances(windows), strict=True):
        if np.isnan(chance).any():
            raise ConvergenceError(
                f"the survival over {window.end:g} could not be computed; look less far"
            )
        yield chance


def _profile_totals(
    profile: Profile,
    fleet: Fleet,
    windows: list[Window],
    deviates: Floats,
    futures: int,
    rng: np.random.Generator,
) -> Ints:
    """Simulate the failures in each window, with parameters along the profile of their mean."""

    def log_means(values: Values, which: Ints) -> Floats:
        means = np.zeros(len(which))
        for i in np.unique(which):
            for batch in fleet.batches(select(values, which == i), len(which), rng):
                means[which == i] += batch.units.count @ next(batch.chances([windows[i]]))
        return np.log(means)

    points = profile.limits(log_means, len(windows), deviates).points
    z = special.ndtri((np.arange(futures) + 0.5) / futures)
    between = np.array([np.interp(z, deviates, node) for node in np.eye(len(deviates))])
    totals = np.zeros((len(windows), futures), dtype=np.int64)
    for i, window in enumerate(windows):
        for batch in fleet.batches(
            profile.likelihood.coordinates.values(points[:, i]), futures, rng
        ):
            chance = np.minimum(next(batch.chances([window])) @ between, 1)
            totals[i] += _failures(batch.units.count, chance, 1, rng)
    return totals


def draws_for(posterior: Posterior, fleet: Fleet, most: int) -> Values:
    """Return at most so many draws, or just so many where each needs its own of every group."""
    values = posterior.values(most)
    if not fleet.system.is_grouped(fleet.tested):
        return values
    return {name: np.resize(draws, most) for name, draws in values.items()}


def _futures(posterior: Posterior, fleet: Fleet, windows: int) -> tuple[Values, int]:
    """Return the draws, and how many futures to simulate from each."""
    if fleet.system.is_grouped(fleet.tested):
        return draws_for(posterior, fleet, _GROUPED_FUTURES), 1
    futures = int(np.clip(_WORK // len(fleet.distinct) // windows, _FEWEST_FUTURES, _MOST_FUTURES))
    values = posterior.values(futures)
    return values, -(-futures // draw_count(values))
