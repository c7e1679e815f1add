"""A model's posterior by SMC, with each independent part of its likelihood sampled apart."""

import math
from functools import partial
from typing import Any

import numpy as np

from sysrel.base.arrays import Floats, Values, draw_count, select
from sysrel.base.errors import ConvergenceError
from sysrel.inference.fused import FusedLikelihood, total_at
from sysrel.inference.job import Job
from sysrel.inference.posterior import Posterior
from sysrel.inference.smc.sampler import Sample, sample_targets
from sysrel.inference.target import Target
from sysrel.systems.likelihood import Likelihood

_TOLERANCE = 0.005  # in the log-likelihood of all the records
_NEAR = 1.0  # an error that leaves the draws fit to start from
_LEVELS = 3
_FEW_ROWS = 200
_CHECKED_DRAWS = 16


def run(job: Job) -> Posterior:
    """Sample the parts side by side. A parameter that is in none is drawn from its prior."""
    model, parameters, rng = job.model, job.model.parameters, job.rng()
    parts, point = job.likelihood.independent_parts(parameters.priors), parameters.point()
    samples = _sampled(job, [(names, part) for names, part in parts if names], point, rng)
    draws = {name: chains for sample in samples for name, chains in sample.draws.items()}
    shape = next((chains.shape for chains in draws.values()), (4, math.ceil(0.3 * job.ess) + 100))
    if unseen := [name for name in parameters.priors if name not in draws]:
        prior = parameters.joint_prior(unseen)
        draws |= prior.values(prior.draw(rng, math.prod(shape)).reshape(*shape, -1))
    known = [part.total(point) for names, part in parts if not names]
    evidence = float(np.sum(known)) + sum(sample.log_evidence for sample in samples)
    error = math.hypot(*(sample.evidence_error for sample in samples))
    details: dict[str, Any] = {"log_evidence_mcse": None if math.isnan(error) else error}
    return Posterior(
        model,
        {name: draws[name] for name in parameters.priors},
        log_evidence=None if math.isnan(error) else evidence,
        overrides={name: row for sample in samples for name, row in sample.overrides.items()},
        warnings=tuple(warning for sample in samples for warning in sample.warnings),
        details=details | ({"sampler": "nuts"} if any(s.is_by_nuts for s in samples) else {}),
    )


def _sampled(
    job: Job, parts: list[tuple[list[str], Likelihood]], point: Values, rng: np.random.Generator
) -> list[Sample]:
    """Sample on condensed records, and again on more of them unless all of them agree."""
    priors = [job.model.parameters.joint_prior(names) for names, _ in parts]
    exact, starts = [part for _, part in parts], None

    def sampled(likelihoods: list[Likelihood]) -> list[Sample]:
        targets = [
            Target(prior, FusedLikelihood(likelihood, list(prior.axes), point))
            for prior, likelihood in zip(priors, likelihoods, strict=True)
        ]
        return sample_targets(job.model, targets, job.ess, rng, starts)

    for level in range(_LEVELS):
        # A type that is free to be a narrow spike would find the points of a coarse rule.
        fewer = [
            part.condensed(level + (len(prior.links) > 1 and len(part.lives) < _FEW_ROWS))
            for part, prior in zip(exact, priors, strict=True)
        ]
        if fewer == exact:
            break
        try:
            samples = sampled(fewer)
        except ConvergenceError:  # for which condensing may be to blame
            break
        error = sum(map(partial(_error, point), fewer, exact, samples))
        if error < _TOLERANCE:
            return samples
        starts = [sample.points for sample in samples] if error < _NEAR else None
    return sampled(exact)


@np.errstate(all="ignore")
def _error(point: Values, used: Likelihood, exact: Likelihood, sample: Sample) -> float:
    """Return the greatest gap at some of the draws, among them each parameter's extremes."""
    if used is exact:
        return 0.0
    flat: dict[str, Floats] = {name: chains.ravel() for name, chains in sample.draws.items()}
    ends = [end(draws) for draws in flat.values() for end in (np.argmax, np.argmin)]
    even = np.linspace(0, draw_count(flat) - 1, _CHECKED_DRAWS).astype(int)
    probes = select(flat, np.r_[even, ends[:: math.ceil(len(ends) / _CHECKED_DRAWS)]])
    probes = {name: value.repeat(draw_count(probes)) for name, value in point.items()} | probes
    return float(np.abs(used.total(probes) - total_at(exact, probes)).max())
