"""The log evidence and its reported error, against its spread over seeds and a value of our own.

The reference values are plain NumPy and SciPy, so they cannot share a mistake with sysrel.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import simulators
from numpy.random import Generator
from replicates import ESS, described
from scipy import special, stats
from settings import SETTINGS
from simulators import Row
from verdicts import FALSE_ALARMS

import sysrel

_PRIOR_DRAWS = 10_000_000
_BLOCK = 20_000
_HOPELESS = 0.15  # a gap in survival of over four standard errors, for 200 lives
_RATES, _GROUP = 24, 4
_SHAPE, _RATE = 2.0, 40.0  # of the gamma prior on each of those rates


class Estimate(NamedTuple):
    """A log evidence and its standard error."""

    value: float
    error: float


class Problem(NamedTuple):
    """Simulated records, their model, and if there is one, another way to its log evidence."""

    rows: Callable[[], list[Row]]
    model: Callable[[list[Row]], sysrel.Model]
    reference: Callable[[list[Row]], Estimate] | None = None


class Run(NamedTuple):
    """All that a worker needs to run one fit."""

    problem: str
    seed: int


class Spread(NamedTuple):
    """How the estimates differ, and whether their reported errors explain that."""

    mean: float
    spread: float
    reported: float
    rms_z: float
    """The typical departure of an estimate from the rest, in its own reported errors."""
    holds: bool


def run_fit(run: Run) -> Estimate | str | None:
    """Return the estimate, None if the fit says that it has none, or else the error."""
    problem = PROBLEMS[run.problem]
    try:
        result = sysrel.fit(problem.model(problem.rows()), ess=ESS, seed=run.seed)
        if result.log_evidence is not None:
            return Estimate(result.log_evidence, float(result.to_dict()["log_evidence_mcse"]))
    except Exception as error:
        return f"seed {run.seed}: {described(error)}"
    if any("evidence" in warning for warning in result.warnings):
        return None
    return f"seed {run.seed}: no log evidence, and no warning of that"


def compare(estimates: Sequence[Estimate], reference: Estimate | None) -> Spread:
    """Test the spread by Cochran's Q, and the mean against the reference."""
    values, errors = np.transpose(estimates)
    freedom = len(values) - 1
    q = np.sum(((values - np.average(values, weights=errors**-2.0)) / errors) ** 2)
    chances = [stats.chi2.sf(q, freedom)]
    if reference is not None:
        gap = abs(values.mean() - reference.value) / math.hypot(stats.sem(values), reference.error)
        chances.append(2 * stats.t.sf(gap, freedom))
    holds = all(chance > FALSE_ALARMS / len(chances) for chance in chances)
    reported = math.sqrt(np.mean(errors**2))
    return Spread(values.mean(), values.std(ddof=1), reported, math.sqrt(q / freedom), holds)


@np.errstate(over="ignore", divide="ignore", invalid="ignore")
def brute_force(
    draw_prior: Callable[[Generator], tuple[np.ndarray, np.ndarray]],
    rows: list[Row],
    draws: int = _PRIOR_DRAWS,
) -> Estimate:
    """Average the likelihood of Weibulls in series over draws of their shapes and log scales."""
    rng, log_times = np.random.default_rng(0), np.log([row["time"] for row in rows])
    levels = np.array([0.5, 0.75, 0.25])
    log_ages, blocks = np.quantile(log_times, 1 - levels), []
    for _ in range(draws // _BLOCK):
        shape, log_scale = draw_prior(rng)
        for level, log_age in zip(levels, log_ages, strict=True):
            survival = np.exp(-np.exp(shape * (log_age - log_scale)).sum(axis=0))
            is_near = np.abs(survival - level) < _HOPELESS
            shape, log_scale = shape[:, is_near], log_scale[:, is_near]
        cumulative = np.exp(shape[..., None] * (log_times - log_scale[..., None]))
        hazard = np.einsum("kd,kdn->dn", shape, cumulative)
        blocks.append((np.log(hazard) - log_times - cumulative.sum(axis=0)).sum(axis=1))
    logs = np.nan_to_num(np.concatenate(blocks), nan=-np.inf)  # where a hazard overflowed
    weights = np.exp(logs - logs.max())
    variance = np.sum(weights**2) / weights.sum() ** 2 - 1 / draws
    return Estimate(logs.max() + math.log(weights.sum() / draws), math.sqrt(variance))


def _series(types: Mapping[str, Mapping[str, Any]], rows: list[Row]) -> sysrel.Model:
    return sysrel.build_model(f"series({', '.join(types)})", types, data=pd.DataFrame(rows))


def _three_lives() -> list[Row]:
    """Early failures, chance failures and wear-out, with no cause known."""
    truth = {"a": (0.8, 3000), "b": (1.5, 1500), "c": (3.5, 1100)}
    values = {
        f"{name}.{key}": value
        for name, pair in truth.items()
        for key, value in zip(("shape", "scale"), pair, strict=True)
    }
    rng = np.random.default_rng(0)
    return simulators.bare_lives(simulators.wearing_series(values, 200, rng), 200, rng)


def _three(*log_scales: float) -> Problem:
    life = {"lifetime": "weibull", "shape": "lognormal(mu=0.5, sigma=0.6)"}
    types = {
        name: {**life, "scale": f"lognormal(mu={mu}, sigma=1)"}
        for name, mu in zip("abc", log_scales, strict=True)
    }

    def draw_prior(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        return rng.lognormal(0.5, 0.6, (3, _BLOCK)), rng.normal(log_scales, 1, (_BLOCK, 3)).T

    return Problem(_three_lives, partial(_series, types), partial(brute_force, draw_prior))


def _under_default_priors(rows: list[Row]) -> Estimate:
    """The priors are those that docs/fitting.md states for three types that may have failed."""
    log_age = math.log(max(row["time"] for row in rows))

    def draw_prior(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        shape = rng.lognormal(0, 2, (3, _BLOCK))
        hazard = rng.gamma(1 / 6, size=shape.shape) / rng.gamma(1 / 2, size=shape.shape)
        return shape, log_age - np.log(hazard) / shape

    return brute_force(draw_prior, rows)


def _rate_lives() -> list[Row]:
    """In turn, a cause is known, narrowed to its group, or unknown."""
    rng = np.random.default_rng(0)
    lives = rng.exponential(1 / rng.gamma(_SHAPE, 1 / _RATE, _RATES), (120, _RATES))
    rows = []
    for unit, cause in enumerate(lives.argmin(axis=1)):
        group = cause - cause % _GROUP + np.arange(_GROUP)
        suspects = ([cause], group, [])[unit % 3]
        rows.append({"time": lives[unit, cause], "cause": "|".join(f"c{n}" for n in suspects)})
    return rows


def _rates_exactly(rows: list[Row]) -> Estimate:
    """The total rate is gamma, and the groups' shares and those within each are all Dirichlet."""
    known, narrowed = np.zeros(_RATES), np.zeros(_RATES // _GROUP)
    for row in rows:
        suspects = [int(name[1:]) for name in row["cause"].split("|") if name]
        if suspects:
            narrowed[suspects[0] // _GROUP] += 1
            known[suspects[0]] += len(suspects) == 1

    def log_moment(alpha: float, powers: np.ndarray) -> float:
        each = special.gammaln(alpha + powers) - special.gammaln(alpha)
        whole = alpha * len(powers)
        return each.sum() + special.gammaln(whole) - special.gammaln(whole + powers.sum())

    shares = log_moment(_SHAPE * _GROUP, narrowed)
    shares += sum(log_moment(_SHAPE, group) for group in known.reshape(-1, _GROUP))
    before, after = _SHAPE * _RATES, _SHAPE * _RATES + len(rows)
    exposure = _RATE + sum(row["time"] for row in rows)
    total = math.lgamma(after) - math.lgamma(before)
    return Estimate(shares + total + before * math.log(_RATE) - after * math.log(exposure), 0.0)


_EXPONENTIAL = {"lifetime": "exponential", "rate": f"gamma(shape={_SHAPE}, rate={_RATE})"}

PROBLEMS = {
    "three, equal priors": _three(7, 7, 7),
    "three, unequal priors": _three(7.3, 7, 6.8),
    "three, default priors": Problem(
        _three_lives,
        partial(_series, {name: {"lifetime": "weibull"} for name in "abc"}),
        _under_default_priors,
    ),
    "twelve": Problem(
        lambda: SETTINGS["twelve"].draw(np.random.default_rng(0))[2], SETTINGS["twelve"].model
    ),
    "24 rates": Problem(
        _rate_lives,
        partial(_series, {f"c{n}": _EXPONENTIAL for n in range(_RATES)}),
        _rates_exactly,
    ),
}
