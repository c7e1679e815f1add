"""Ranking the usual lifetime families on one table of lives.

A default prior is wide, to let the records decide a family's parameters, and its width and centre
would count against that family's evidence. So each family is fitted under its own default priors,
and its evidence is then moved by importance sampling to priors that all the families share: the
same one on the cumulative hazard, and ln s ~ normal(0, 1) on the deviation s of log life.

With no priors, the evidence is Schwarz's approximation, ln L - (k / 2) ln d, with the number of
failures d as the sample size (Volinsky and Raftery, 2000).
"""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sysrel.analysis.fit import fit_model, run_method
from sysrel.analysis.prediction import Prediction
from sysrel.base.arguments import as_seed
from sysrel.base.arrays import Floats, Row, log_sum
from sysrel.base.errors import SysrelError
from sysrel.base.executors import distribute
from sysrel.base.lazy import special
from sysrel.distributions.priors import Prior
from sysrel.inference.mle.estimates import maximum_alone
from sysrel.inference.posterior import Posterior
from sysrel.inference.registry import DEFAULT_METHOD, Method, method_named
from sysrel.model.lives import Status
from sysrel.model.model import Model

DECISIVE = 3.0
"""The lead in log evidence, odds of 20 to 1, by which the records tell two families apart."""
PERCENTS = (1, 10, 50)
_RIVAL_ESS = 500

_LOG_SPREADS: Mapping[str, tuple[str, Callable[[Floats, float], Floats]] | None] = {
    "weibull": ("shape", lambda shape, _: math.pi / math.sqrt(6) / shape),
    "lognormal": ("sigma", lambda sigma, _: sigma),
    "loglogistic": ("shape", lambda shape, _: math.pi / math.sqrt(3) / shape),
    "gamma": ("shape", lambda shape, _: np.sqrt(special.polygamma(1, shape))),
    "truncated_normal": ("sigma", lambda sigma, oldest: sigma / (oldest / 2)),
    "exponential": None,
}
"""Each family's parameter of spread, and s as a function of it and of the greatest age."""
USUAL_LIFETIMES = tuple(_LOG_SPREADS)


def fit_lifetimes(
    models: Mapping[str, Model],
    *,
    method: str | Method = DEFAULT_METHOD,
    seed: int | None = None,
    executor: Executor | None = None,
    **settings: Any,
) -> Posterior:
    """Fit the first family, unless another's evidence is decisively higher.

    `models` differ only in their family, which names them. The result is the one that the
    reported family gets when it is fitted alone with the same seed.
    """
    seed, first = as_seed(seed), next(iter(models))
    fit: Callable[..., Posterior] = partial(fit_model, method=method, seed=seed, **settings)
    if len(models) == 1 or (models[first].lives.status == Status.RUNNING).all():
        return _named(fit(models[first], executor=executor), first)
    chosen = method if isinstance(method, Method) else method_named(method)
    work: list[Callable[[], tuple[Row, Posterior | None]]]
    work = [
        partial(_rival, name, model, chosen.uses_priors, seed) for name, model in models.items()
    ]
    if is_shared := chosen.name == DEFAULT_METHOD:
        work[0] = partial(_favourite, first, partial(fit, models[first]))
    outcomes = distribute(_call, work, executor, "Ranking lifetimes")
    rows = _ranked([row for row, _ in outcomes])
    # Where the first has no evidence, its own fit says why.
    own = next(row for row in rows if row["lifetime"] == first)
    name = rows[0]["lifetime"] if own["plausible"] is False else first
    posterior = outcomes[0][1] if is_shared and name == first else None
    posterior = _named(posterior or fit(models[name], executor=executor), name)
    return replace(posterior, tables={**posterior.tables, "lifetimes": rows})


def _named(posterior: Posterior, lifetime: str) -> Posterior:
    return replace(posterior, details={"lifetime": lifetime, **posterior.details})


def _call(work: Callable[[], tuple[Row, Posterior | None]]) -> tuple[Row, Posterior | None]:
    return work()


def _favourite(name: str, fit: Callable[[], Posterior]) -> tuple[Row, Posterior]:
    posterior = fit()
    return _row(name, posterior), posterior


def _rival(name: str, model: Model, uses_priors: bool, seed: int) -> tuple[Row, None]:
    """Fit a family just well enough to rank it."""
    method = method_named(DEFAULT_METHOD)
    try:
        found = run_method(model, method, _RIVAL_ESS, seed)[1] if uses_priors else maximum_of(model)
        return _row(name, found), None
    except SysrelError as error:
        return {"lifetime": name, "log_evidence": None, "error": error.message}, None


def maximum_of(model: Model) -> Posterior:
    """Return the maximum of the likelihood, with no limits and no checks."""
    method = replace(method_named(DEFAULT_METHOD), run=maximum_alone, uses_priors=False)
    return run_method(model, method, _RIVAL_ESS, 0)[1]


def _row(name: str, posterior: Posterior) -> Row:
    row: Row = {"lifetime": name}
    if posterior.is_likelihood_fit:
        model, peak = posterior.model, posterior.details["maximum_log_likelihood"]
        size, lives = len(model.parameters.priors), model.lives
        failures = lives.count[lives.status != Status.RUNNING].sum() / len(model.types)
        row["log_evidence"] = peak - size / 2 * math.log(max(failures, 2))
        row |= {"log_likelihood": peak, "aic": 2 * size - 2 * peak}
    elif posterior.log_evidence is None:
        return row | {"log_evidence": None, "error": "its evidence could not be estimated"}
    else:
        row["log_evidence"] = _shared_evidence(name, posterior)
    b_lives = Prediction(posterior).life_quantiles([percent / 100 for percent in PERCENTS])
    return row | {f"b{p}": life["median"] for p, life in zip(PERCENTS, b_lives, strict=True)}


def _shared_evidence(name: str, posterior: Posterior) -> float:
    """Return ln Z + ln E[shared prior / own prior]. The types' posteriors may be dependent."""
    assert posterior.log_evidence is not None
    if (spread := _LOG_SPREADS[name]) is None:
        return posterior.log_evidence
    model, logs = posterior.model, []
    key, deviation = spread
    oldest, step = float(model.lives.time.max()), 1e-5
    for type_ in model.type_names:
        draws = posterior.draws[f"{type_}.{key}"].ravel()
        own = model.parameters.priors[f"{type_}.{key}"]
        assert isinstance(own, Prior)
        here, near = (np.log(deviation(draws * factor, oldest)) for factor in (1, 1 + step))
        shared = -(here**2 + math.log(2 * math.pi)) / 2 + np.log(abs(near - here) / step / draws)
        logs.append(shared - own.log_density(draws))
    # Where every cause is known the posterior factorises, and so does the mean, with less noise.
    is_masked = model.lives.rows_where(lambda evidence: len(evidence.causes) != 1)
    if (is_masked & (model.lives.status != Status.RUNNING)).any() or model.lives.is_truncated.any():
        logs = [np.sum(logs, axis=0)]
    return posterior.log_evidence + sum(float(log_sum(one)) - math.log(len(one)) for one in logs)


def _ranked(rows: list[Row]) -> list[Row]:
    """Order the rows by evidence, and give them all the same keys."""
    known = [row for row in rows if row["log_evidence"] is not None]
    known.sort(key=lambda row: -row["log_evidence"])
    whole = float(log_sum(np.array([row["log_evidence"] for row in known]))) if known else 0.0
    for row in known:
        row["probability"] = math.exp(row["log_evidence"] - whole)
        row["plausible"] = row["log_evidence"] > known[0]["log_evidence"] - DECISIVE
    blank = dict.fromkeys(["lifetime", "log_evidence", "probability", "plausible"])
    blank |= dict.fromkeys([*(key for row in known for key in row), "error"])
    return [{**blank, **row} for row in (*known, *(r for r in rows if r["log_evidence"] is None))]
