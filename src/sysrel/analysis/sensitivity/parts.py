"""The independent parts of a posterior. A change of one part's priors leaves the others alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sysrel.analysis.checks.identifiability import against_priors
from sysrel.analysis.nonparametric.parts import parametric_part
from sysrel.base.arrays import Floats
from sysrel.distributions.conditional_priors import AnyPrior
from sysrel.inference.diagnostics import mixing
from sysrel.inference.fused import FusedLikelihood
from sysrel.inference.job import Job
from sysrel.inference.posterior import Posterior
from sysrel.inference.registry import DEFAULT_METHOD, method_named
from sysrel.inference.target import Target
from sysrel.model.features import ANY_LIKELIHOOD, Feature, supports
from sysrel.systems.likelihood import Likelihood


@dataclass(frozen=True, eq=False)
class Change:
    """New draws for some of a fit's parameters, as many as it has, and what they are worth."""

    draws: Mapping[str, Floats]
    ess: Mapping[str, float]
    log_bayes_factor: float | None
    latent: Mapping[str, Floats] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _PreparedJob(Job):
    """A job that is handed its likelihood, which no prior affects."""

    prepared: Likelihood | None = None

    @cached_property
    def likelihood(self) -> Likelihood:
        assert self.prepared
        return self.prepared


@dataclass(frozen=True, eq=False)
class Part:
    """Parameters that share no record's factor with any other, and their own likelihood."""

    base: Posterior
    whole: Job
    names: list[str]
    likelihood: Likelihood
    seed: int

    @cached_property
    def target(self) -> Target:
        """Its posterior under the priors as given."""
        total = FusedLikelihood(self.likelihood, self.names, self.base.values(most=1))
        return Target(self.whole.model.parameters.joint_prior(self.names), total)

    def refitted(self, priors: Mapping[str, AnyPrior]) -> Change:
        """Sample this part alone under other priors."""
        job, fit = self._fit(priors)
        draws, ess = {}, {}
        for name, chains in fit.draws.items():
            size = self.base.draws[name].size
            draws[name] = chains.ravel()[np.arange(size) * chains.size // size][None]
            ess[name] = min(effective_draws(fit, name), mixing(draws[name]).ess)
        warnings = (*fit.warnings, *against_priors(fit, job))
        if fit.log_evidence is None or self._log_evidence is None:
            return Change(draws, ess, None, warnings=warnings)
        return Change(draws, ess, fit.log_evidence - self._log_evidence, warnings=warnings)

    @cached_property
    def _log_evidence(self) -> float | None:
        """A fit keeps only the sum over its parts."""
        return self._fit({})[1].log_evidence

    def _fit(self, priors: Mapping[str, AnyPrior]) -> tuple[_PreparedJob, Posterior]:
        draws = self.base.draws.items()
        others = {name: float(one.flat[0]) for name, one in draws if name not in self.names}
        model = self.whole.model.with_beliefs({**others, **priors})
        job = _PreparedJob(model, self.whole.ess, self.seed, prepared=self.likelihood)
        return job, method_named(DEFAULT_METHOD).run(job)


def parts_of(base: Posterior) -> dict[str, Part]:
    """Return the part that holds each parameter, where the likelihood is a plain function."""
    model = parametric_part(base.model)
    if model.records.is_empty or not supports(model, ANY_LIKELIHOOD & ~Feature.RANDOM_EFFECTS):
        return {}
    whole = Job(model, base.ess, base.seed)
    if whole.likelihood.uses_quadrature:  # only a whole fit checks its integrals
        return {}
    split = enumerate(whole.likelihood.independent_parts(model.parameters.priors), base.seed + 1)
    parts = (Part(base, whole, names, likelihood, seed) for seed, (names, likelihood) in split)
    return {name: part for part in parts for name in part.names}


def effective_draws(posterior: Posterior, name: str) -> float:
    """Return the effective sample size of a parameter."""
    return float(posterior.overrides.get(name, {}).get("ess") or mixing(posterior.draws[name]).ess)
