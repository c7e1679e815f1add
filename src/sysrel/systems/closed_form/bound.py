"""Proven upper bounds on the likelihood, for rejection sampling."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from sysrel.base.arrays import Floats, log_sum
from sysrel.base.errors import ConvergenceError, LimitError
from sysrel.base.lazy import special
from sysrel.distributions.gamma_factors import GammaFactors
from sysrel.distributions.priors import Prior
from sysrel.model.features import Feature, require
from sysrel.model.life import FamilyLife
from sysrel.model.lives import Evidence, Status
from sysrel.model.model import Model
from sysrel.model.parameters import Parameter
from sysrel.model.records import Records
from sysrel.model.types import ComponentType
from sysrel.systems.closed_form.expansion import likelihood_terms
from sysrel.systems.closed_form.terms import REMEDY, factors_of

_ROUNDING = 1e-6
_SUPPORTS = (
    Feature.SHOCKS | Feature.REPAIR | Feature.LOGS | Feature.RANDOM_EFFECTS
    | Feature.FAILURE_AT_START | Feature.SIGNATURE
)  # fmt: skip


def log_likelihood_bound(model: Model) -> float:
    """Return a number that no log-likelihood within the priors' ranges exceeds."""
    remedy = f"use --method sir, or {REMEDY}"
    require(model, "rejection sampling", _SUPPORTS, remedy, ConvergenceError)
    is_system = model.lives.tests_of(None)
    tests = Records(model.lives.take(~is_system), model.records.logs)
    parts = tests, Records(model.lives.take(is_system))
    bound = sum(min(_by_terms(model, part), _by_records(model, part)) for part in parts)
    if not bound < math.inf:
        raise ConvergenceError(
            "rejection sampling needs a proven bound on the likelihood, and there is none here: "
            "a density can be as high as an unbounded shape or sigma makes it, and none is known "
            f"for repair, subsystems or phase types; {remedy}"
        )
    return bound + _ROUNDING


def _by_terms(model: Model, records: Records) -> float:
    """A sum of products of one-parameter functions is at most that sum of their peaks."""
    try:
        terms = likelihood_terms(model, records)
        parts = {name: factors_of(terms, name) for name in model.parameters.priors}
    except LimitError:
        return math.inf
    logs = terms.log_weights.copy()
    for parameter in (p for p in model.parameters if p.name in parts):
        factors, which = parts[parameter.name]
        logs += (_beta_peaks if parameter.domain.upper == 1 else _rate_peaks)(factors)[which]
    return float(log_sum(logs))


def _rate_peaks(factors: GammaFactors) -> Floats:
    # With no time survived, a function only rises: to 1, or without end if it has an event.
    peaks = np.where(factors.shape > 0, np.inf, 0.0)
    inner = np.flatnonzero((factors.rate > 0) & (factors.shape + factors.repeats.sum(axis=1) > 0))
    if len(inner):
        peaks[inner] = factors.take(inner).log_peaks
    return peaks


def _beta_peaks(factors: GammaFactors) -> Floats:
    failed, survived = factors.shape, factors.rate
    best = failed / np.maximum(failed + survived, 1)
    return np.asarray(special.xlogy(failed, best) + special.xlog1py(survived, -best))


def _by_records(model: Model, records: Records) -> float:
    """A probability is at most 1, and a density at most the sum of its possible causes'.

    With exponential lives, that is the bound of Gåsemyr, Natvig and Sørensen, section 2.
    """
    if records.logs:
        return math.inf
    lives, total = records.lives, 0.0
    for row in range(len(lives)):
        evidence, time = lives.evidences[lives.evidence[row]], float(lives.time[row])
        is_timed, entry = lives.status[row] == Status.FAILED, float(lives.entry[row])
        total += lives.count[row] * _one_record(model, evidence, time, entry, is_timed)
    return float(total)


def _one_record(
    model: Model, evidence: Evidence, time: float, entry: float, is_timed: bool
) -> float:
    dated = defaultdict(list)
    for failure in evidence.failed:
        if 0 < failure.after == failure.by and not (is_timed and failure.by == time):
            dated[failure.by].append(failure.component)
    if not is_timed and not dated:
        return 0.0
    if evidence.tested is not None:
        causes = [type_ for type_ in model.sources if type_.name == evidence.tested]
    elif any(type_.repair for type_ in model.types):
        return math.inf
    else:
        names = model.variables_in(evidence.causes) or frozenset(model.source_of)
        causes = _sources(model, names - _killers(model, evidence.working))
    # Only lives without memory start afresh at left truncation.
    traits = [type_.life.traits for type_ in model.sources]
    forgets = all(one.has_constant_hazard or one.is_on_demand for one in traits)
    if entry > 0 and (dated or model.parameters.populations or not forgets):
        return math.inf
    total = _log_density_bound(causes, time - entry) if is_timed else 0.0
    for date, components in dated.items():
        one = _log_density_bound(_sources(model, _killers(model, components)), date)
        total += max(one, one * len(components))  # one shock, or as many sources as components
    return total


def _killers(model: Model, components: Iterable[str]) -> set[str]:
    hit = set(components)
    return hit | {shock.name for shock in model.shocks if hit.intersection(shock.hits)}


def _sources(model: Model, names: Iterable[str]) -> list[ComponentType]:
    return [model.sources[model.source_of[name]] for name in sorted(names)]


def _log_density_bound(types: list[ComponentType], time: float) -> float:
    if time == 0:
        return math.inf
    return math.log(sum(_greatest_density(type_.life, time) for type_ in types))


def _greatest_density(life: FamilyLife, time: float) -> float:
    ranges = {parameter.name: _range(parameter) for parameter in life.parameters}
    if all(lowest == highest for lowest, highest in ranges.values()):
        known = {name: np.array([value]) for name, (value, _) in ranges.items()}
        return float(np.exp(life.log_density(np.array([[time]]), known)).item())
    return life.traits.greatest_density(time, *ranges.values())


def _range(parameter: Parameter) -> tuple[float, float]:
    setting = parameter.setting
    if isinstance(setting, int | float):
        return setting, setting
    if isinstance(setting, Prior):
        return setting.support
    return parameter.domain.lower, parameter.domain.upper
