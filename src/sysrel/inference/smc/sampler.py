"""SMC to reach the posterior, then Markov chains on it: by a fitted mixture, or by NUTS.

The chains are true Markov chains with a fixed kernel, so their autocorrelation, and with it
the effective sample size and R-hat, mean what they say.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sysrel.base.arrays import Floats, Row
from sysrel.base.errors import ConvergenceError
from sysrel.inference.chains import run_until_mixed
from sysrel.inference.diagnostics import mixing
from sysrel.inference.smc.annealing import SMCRun, anneal
from sysrel.inference.smc.label_switching import Symmetry, in_order, relabelled, symmetries_of
from sysrel.inference.smc.metropolis import IndependenceChains
from sysrel.inference.smc.ordered_prior import OrderedPrior
from sysrel.inference.smc.proposal import patch, refine
from sysrel.inference.target import Target
from sysrel.model.model import Model

if TYPE_CHECKING:
    from sysrel.inference.nuts.chains import NutsChains

_MOST_FOR_A_MIXTURE = 8  # dimensions, where there is an exact gradient
_GOOD_EFFICIENCY = 0.5
_LOWEST_EFFICIENCY = 0.015  # that still beats NUTS on differences
_PATIENCE = (3, 5, 8, 16)  # the longest run of each try, in multiples of the expected length
_NUTS_PATIENCE = 48
_CHAINS = 4
_STARTS = 1000
_REMEDY = (
    "the records may not tell the parameters apart: give narrower priors, fix some parameters, "
    "or use fewer types"
)
_NO_EVIDENCE = (
    "The log evidence could not be estimated to within 0.5, so it is not given. A higher --ess "
    "may reach it. Nothing else is affected."
)


@dataclass(frozen=True, eq=False)
class Sample:
    """Each parameter's draws with one row a chain, and the log evidence (or NaN) with its error."""

    draws: dict[str, Floats]
    log_evidence: float
    evidence_error: float
    overrides: dict[str, Row] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    is_by_nuts: bool = False
    points: Floats | None = None
    """Some of the draws in the sampler's coordinates, from which a like target can start."""


def sample_targets(
    model: Model,
    targets: Sequence[Target],
    ess: int,
    rng: np.random.Generator,
    starts: Sequence[Floats | None] | None = None,
) -> list[Sample]:
    """Sample independent targets to one length, at which each has `ess` effective draws."""
    samplers = [
        _Sampler(target, symmetries_of(model, target, rng), ess, rng, start)
        for target, start in zip(targets, starts or [None] * len(targets), strict=True)
    ]
    length = 0
    while True:
        for sampler in samplers:
            if sampler.length < max(length, 1):
                length = sampler.mix(length)
        if all(sampler.length == length for sampler in samplers):
            return [sampler.sample() for sampler in samplers]


class _Sampler:
    """Independence chains while a mixture fits the posterior well, and NUTS once it does not."""

    def __init__(
        self,
        target: Target,
        symmetries: list[Symmetry],
        ess: int,
        rng: np.random.Generator,
        start: Floats | None,
    ) -> None:
        self._target, self._symmetries, self._ess, self._rng = target, symmetries, ess, rng
        self._ordered, self._patience, self.length = target, list(_PATIENCE), 0
        if symmetries:
            prior = OrderedPrior(target.prior, [one.keys for one in symmetries])
            self._ordered = Target(prior, target.of_values)
        self._least = _GOOD_EFFICIENCY if target.is_quick else _LOWEST_EFFICIENCY
        self._particles = start
        self._chains: IndependenceChains | NutsChains
        if target.is_quick and target.dimension > _MOST_FOR_A_MIXTURE:
            self._use_nuts()
        else:
            self._explore()

    def _explore(self) -> None:
        """Temper quickly, and again with care if there may be many modes or nothing else helps."""
        target = self._ordered
        # Each masked type under a default prior may or may not matter, which makes many modes.
        enough = _GOOD_EFFICIENCY if len(target.prior.links) > 2 else 2 * _LOWEST_EFFICIENCY
        for careful in (False, True):
            if self._particles is None or self._symmetries or careful:
                smc = anneal(target, self._rng, careful)
            else:
                smc = SMCRun.of(target, self._particles)
            self._proposal = refine(target, smc, self._ess, self._rng)
            if self._proposal.efficiency > enough or target.is_quick:
                break
        if target.dimension < 4 or not target.is_quick:
            self._particles = self._in_whole(self._rng.permutation(smc.particles.points))
        if self._proposal.efficiency < self._least:
            self._use_nuts()
        else:
            self._chains = IndependenceChains(target, self._proposal, _CHAINS, self._rng)

    def _use_nuts(self) -> None:
        from sysrel.inference.nuts.chains import NutsChains

        ordering = partial(in_order, list(self._target.axes), self._symmetries)
        log_copies = sum(math.lgamma(len(one.keys) + 1) for one in self._symmetries)
        self._chains = NutsChains(self._target, self._particles, ordering, log_copies, self._rng)
        self._ordered, self._patience = self._target, [_NUTS_PATIENCE]

    def mix(self, shortest: int) -> int:
        """Run until the chains have mixed, and are no shorter than that. Return their length."""
        while isinstance(chains := self._chains, IndependenceChains):
            with suppress(ConvergenceError):
                length = self._run(shortest)
                if not (self._target.is_quick and chains.has_heavy_tail):
                    return length
            # The chains got stuck where the proposal is thin. Mend it there, and start afresh.
            self._patience.pop(0)
            if self._target.is_quick or not self._patience:
                self._use_nuts()
                continue
            mended = patch(self._ordered, self._proposal, chains.missed(), self._rng)
            self._proposal = mended if mended.efficiency >= self._least else self._proposal
            self._chains = IndependenceChains(self._ordered, self._proposal, _CHAINS, self._rng)
        return self._run(shortest)

    def _run(self, shortest: int) -> int:
        def upto(length: int) -> dict[str, Floats]:
            self.length = length
            return dict(
                zip(self._target.axes, np.moveaxis(self._chains.draws(length), 2, 0), strict=True)
            )

        expected = max(300, math.ceil(1.15 * self._ess / _CHAINS / self._chains.worth))
        most = max(self._patience[0] * expected, 2 * shortest)
        run_until_mixed(upto, self._ess, first=max(expected, shortest), most=most, remedy=_REMEDY)
        return self.length

    def sample(self) -> Sample:
        """Return the result, with any labels dealt at random."""
        chains = self._chains
        points, evidence = chains.draws(self.length), chains.evidence()
        draws, flat = self._ordered.values(points), points.reshape(-1, points.shape[2])
        some = self._in_whole(flat[:: math.ceil(len(flat) / _STARTS)])
        warnings = chains.warnings if evidence else (*chains.warnings, _NO_EVIDENCE)
        is_by_nuts = not isinstance(chains, IndependenceChains)
        sample = Sample(draws, *(evidence or (math.nan, math.nan)), {}, warnings, is_by_nuts, some)
        return _labelled(sample, self._symmetries, self._rng) if self._symmetries else sample

    def _in_whole(self, points: Floats) -> Floats:
        prior = self._ordered.prior
        return prior.in_whole(points) if isinstance(prior, OrderedPrior) else points


def _labelled(sample: Sample, symmetries: list[Symmetry], rng: np.random.Generator) -> Sample:
    """Dealing the labels makes successive draws look more independent than they are."""
    ess = min(mixing(chains).ess for chains in sample.draws.values())
    draws = relabelled(sample.draws, symmetries, rng)
    rows = {name: {"ess": ess, "mcse": float(one.std() / ess**0.5)} for name, one in draws.items()}
    warnings = (*sample.warnings, *(one.warning for one in symmetries if one.warning))
    return replace(sample, draws=draws, overrides=rows, warnings=warnings)
