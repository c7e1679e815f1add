"""How many of the units still running will fail within a horizon.

Given the parameters, a unit of age t fails by t + h with probability 1 - S(t + h) / S(t), and units
are independent. The interval holds both that chance variation and the posterior's uncertainty.

From a maximum-likelihood fit, the mean is that at the estimate. For the interval, each future draws
a standard normal z, and takes the parameters at which the mean has its profile limit for that z.
"""

from collections.abc import Iterator

import numpy as np

from sysrel.analysis.units import units_on_record
from sysrel.base import progress
from sysrel.base.arrays import Floats, Ints, Row, Values, draw_count, select
from sysrel.base.errors import ConvergenceError, InputError
from sysrel.base.lazy import special
from sysrel.base.threads import slices
from sysrel.inference.mle.profile import Profile
from sysrel.inference.posterior import Posterior
from sysrel.model.features import Feature, require
from sysrel.model.lives import Lives, Status
from sysrel.model.records import Records
from sysrel.systems.compile import compile_system
from sysrel.systems.system import Future, System

_FUTURES = (1000, 20_000)
_GROUPED_FUTURES = 2000
_WORK = 20_000_000  # rows times futures
_CELLS = 1_000_000
_DEVIATES = np.linspace(-3, 3, 21)


def forecast_rows(posterior: Posterior, horizons: Floats, fleet: Lives | None = None) -> list[Row]:
    """Return a row for each horizon: for the systems, then for each type with units on test.

    The units are those of `fleet`, or else of the records that were fitted.
    """
    lives = posterior.model.lives if fleet is None else fleet
    rng = np.random.default_rng(0 if posterior.is_likelihood_fit else posterior.seed)
    rows = []
    for tested in units_on_record(posterior.model.with_records(Records(lives))):
        running = lives.take(lives.tests_of(tested) & (lives.status == Status.RUNNING))
        if len(running):
            rows += _forecast(posterior, tested, running, horizons, rng)
    if not rows:
        raise InputError(
            "no record is of a unit that is still running, so there is nothing to forecast; "
            "add a row with the status running and the present age for each one"
        )
    return rows


def _forecast(
    posterior: Posterior,
    tested: str | None,
    running: Lives,
    horizons: Floats,
    rng: np.random.Generator,
) -> list[Row]:
    model, system = posterior.model, compile_system(posterior.model)
    remedy = 'it is known only one age at a time; choose a lifetime such as "weibull"'
    require(
        model.alone(tested), "a forecast", ~Feature.NONPARAMETRIC, remedy, place=running.place(0)
    )
    values, repeats = _futures(posterior, system.is_grouped(tested), len(running))
    futures = repeats * draw_count(values)
    means = np.zeros(len(horizons))
    totals = np.zeros((len(horizons), repeats, draw_count(values)), dtype=np.int64)
    done = 0
    with progress.task("Forecasting") as advance, np.errstate(all="ignore"):
        for units, law in _laws(system, tested, running, values, rng):
            for some in slices(len(units), max(1, _CELLS // futures)):
                ages, counts = units.time[some], units.count[some, None]
                now = law(ages, 0.0)
                if (hopeless := ~(now > -np.inf).any(axis=1)).any():
                    place = units.place(some.start + int(hopeless.argmax()))
                    raise InputError("under the model, this unit cannot be running", place)
                for i, horizon in enumerate(horizons):
                    probability = _failing(now, law(ages, horizon))
                    if np.isnan(probability).any():
                        raise ConvergenceError(
                            f"the survival over {horizon:g} could not be computed; look less far"
                        )
                    means[i] += (counts * probability).sum() / probability.shape[1]
                    size = repeats, len(ages), draw_count(values)
                    totals[i] += rng.binomial(counts, probability, size).sum(axis=1)
                done += len(ages)
                advance(done / len(running))
    if profile := posterior.profile:
        totals = _profile_totals(profile, system, tested, running, horizons, futures, rng)[:, None]
    bounds = np.quantile(totals, [0.025, 0.5, 0.975], axis=(1, 2), method="inverted_cdf").T.tolist()
    if posterior.is_likelihood_fit and not profile:  # chance alone would give too narrow a range
        bounds = [[None, median, None] for _, median, _ in bounds]
    return [
        {
            "type": tested,
            "running": int(running.count.sum()),
            "horizon": float(horizon),
            "mean": float(mean),
            **dict(zip(("lower", "median", "upper"), bound, strict=True)),
        }
        for horizon, mean, bound in zip(horizons, means, bounds, strict=True)
    ]


@np.errstate(all="ignore")
def _profile_totals(
    profile: Profile,
    system: System,
    tested: str | None,
    running: Lives,
    horizons: Floats,
    futures: int,
    rng: np.random.Generator,
) -> Ints:
    """Simulate the failures by each horizon, with parameters along the profile of their mean."""

    def by_unit(values: Values, horizon: float, columns: int) -> Iterator[tuple[Ints, Floats]]:
        for units, law in _laws(system, tested, running, values, rng):
            for some in slices(len(units), max(1, _CELLS // columns)):
                ages = units.time[some]
                yield units.count[some], _failing(law(ages, 0.0), law(ages, horizon))

    def log_means(values: Values, which: Ints) -> Floats:
        means = np.zeros(len(which))
        for i in np.unique(which):
            for counts, each in by_unit(select(values, which == i), horizons[i], len(which)):
                means[which == i] += counts @ each
        return np.log(means)

    points = profile.limits(log_means, len(horizons), _DEVIATES).points
    z = special.ndtri((np.arange(futures) + 0.5) / futures)
    between = np.array([np.interp(z, _DEVIATES, node) for node in np.eye(len(_DEVIATES))])
    totals = np.zeros((len(horizons), futures), dtype=np.int64)
    for i, horizon in enumerate(horizons):
        values = profile.likelihood.coordinates.values(points[:, i])
        for counts, each in by_unit(values, horizon, futures):
            totals[i] += rng.binomial(counts[:, None], np.minimum(each @ between, 1)).sum(axis=0)
    return totals


def _futures(posterior: Posterior, is_grouped: bool, rows: int) -> tuple[Values, int]:
    """Return the draws, and how many futures to simulate from each."""
    if is_grouped:  # each future needs its own draw of every group
        values = posterior.values(_GROUPED_FUTURES)
        return {name: np.resize(draws, _GROUPED_FUTURES) for name, draws in values.items()}, 1
    futures = int(np.clip(_WORK // rows, *_FUTURES))
    values = posterior.values(futures)
    return values, -(-futures // draw_count(values))


def _failing(now: Floats, later: Floats) -> Floats:
    return np.where(later == -np.inf, 1.0, -np.expm1(np.minimum(later - now, 0.0)))


def _laws(
    system: System, tested: str | None, running: Lives, values: Values, rng: np.random.Generator
) -> Iterator[tuple[Lives, Future]]:
    """Split the units into sets that share one future."""
    is_inspected = running.rows_where(lambda evidence: evidence.has_states)
    for evidence in np.unique(running.evidence[is_inspected]):
        units = running.take(running.evidence == evidence)
        yield units, system.inspected_future(units, values)
    yield from system.futures(running.take(~is_inspected), tested, values, rng)
