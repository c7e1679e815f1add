"""Data augmentation for a chain: paths given the rates, then rates given the paths."""

from collections.abc import Callable

import numpy as np

from sysrel.base import progress
from sysrel.base.arrays import Floats, Ints, Values
from sysrel.base.errors import InputError, LimitError
from sysrel.base.lazy import special
from sysrel.distributions.priors import Beta, Gamma
from sysrel.inference.chains import run_chains
from sysrel.inference.job import Job
from sysrel.inference.papers.augmentation.parameters import RandomWalk
from sysrel.inference.papers.hidden_paths.problem import REMEDY, Problem
from sysrel.inference.posterior import Posterior
from sysrel.markov.chain import Generators
from sysrel.markov.paths import PathStatistics

CHAINS = 8
_WARM_UP = 250
_MOST_CELLS = 20_000_000
_JUDGED_ON_CURVES = (
    "Sampling stopped once the survival curve had mixed. The single rates of a dense generator "
    "may not have: see their ess and r_hat."
)

DrawPaths = Callable[[Generators, np.random.Generator], PathStatistics]


def unit_rows(problem: Problem) -> Ints:
    """Return the row of each single life, as every one has a path of its own."""
    chain, count = problem.family.chain, int(problem.lives.count.sum())
    if count * (chain.size + len(chain.source)) > _MOST_CELLS:
        raise LimitError(f"the paths of {count:,} lives of this chain are too many; {REMEDY}")
    return np.repeat(np.arange(len(problem.lives)), problem.lives.count)


def positive_option(job: Job, name: str) -> int:
    """Return one of the method's options, which must be a count."""
    if not 1 <= job.options[name] < 1e18:
        raise InputError(f"the option {name} must be a whole number, 1 or more")
    return int(job.options[name])


def _watched_ages(problem: Problem) -> dict[str, float]:
    """Return the ages whose survival must mix in place of the rates of a dense generator.

    Those are not identified, so chains may give one life under different labels of the states.
    """
    times = np.repeat(problem.lives.time, problem.lives.count)
    if not problem.family.unidentified or not times.any():
        return {}
    ages = np.quantile(times[times > 0], [0.1, 0.5, 0.9])
    return {f"the survival at {age:.4g}": float(age) for age in ages}


class Gibbs:
    """Several chains of the sampler, a row of `table` each."""

    def __init__(self, job: Job, problem: Problem) -> None:
        self.job, self.problem, self.rng = job, problem, job.rng()
        self.table = problem.starting_table(job, CHAINS)
        self._columns = {name: problem.names.index(name) for name in job.model.parameters.priors}
        self._priors = {name: job.model.parameters.joint_prior([name]) for name in self._columns}
        self._walk, self._ages = RandomWalk(self.rng), _watched_ages(problem)

    def sweeps(self, draw_paths: DrawPaths, count: int) -> dict[str, Floats]:
        """Take each chain so many sweeps on, and return its draws."""
        tables = np.empty((count, *self.table.shape))
        for sweep in range(count):
            tally = draw_paths(self.problem.family.generators(self.table), self.rng)
            events, exposure = self.problem.statistics(tally)
            for name, k in self._columns.items():
                self.table[:, k] = self._given_paths(name, events[:, k], exposure[:, k])
            tables[sweep] = self.table
        draws = {name: tables[:, :, k].T for name, k in self._columns.items()}
        return draws | self._curves(tables)

    def _curves(self, tables: Floats) -> dict[str, Floats]:
        """Return the log survival at each of the ages that are watched, by chain and sweep."""
        if not self._ages:
            return {}
        columns = tables.reshape(-1, tables.shape[2]).T
        logs = self.problem.family.log_survival(np.c_[list(self._ages.values())], *columns)
        return {name: row.reshape(-1, CHAINS).T for name, row in zip(self._ages, logs, strict=True)}

    def run(self, draw_paths: DrawPaths) -> Posterior:
        """Warm up, then sweep until the draws are worth the job's effective sample size."""
        most = positive_option(self.job, "max_sweeps")
        with progress.task("Warming up") as advance:
            for tenth in range(10):
                self.sweeps(draw_paths, _WARM_UP // 10)
                advance((tenth + 1) / 10)
        self._walk.tuning = False
        draws = run_chains(
            lambda count: self.sweeps(draw_paths, count),
            self.job.ess,
            first=min(max(self.job.ess // CHAINS, 200), most),
            most=most,
            remedy=f"long hidden paths pin the rates, so they move slowly; {REMEDY}",
            watched=tuple(self._ages) or None,
        )
        sweeps = next(iter(draws.values())).shape[1] + _WARM_UP
        return Posterior(
            self.job.model,
            {name: draws[name] for name in self._columns},
            warnings=(_JUDGED_ON_CURVES,) if self._ages else (),
            details={"sweeps": CHAINS * sweeps},
        )

    def _given_paths(self, name: str, events: Floats, exposure: Floats) -> Floats:
        """Draw a parameter given the paths. A rate λ has likelihood λ^events exp(-λ exposure)."""
        prior, column = self.job.model.parameters.priors[name], self._columns[name]
        if self.problem.is_probability(column):
            assert isinstance(prior, Beta), "a Dirichlet start is made of beta priors"
            return self.rng.beta(prior.alpha + events, prior.beta + exposure)
        if isinstance(prior, Gamma):
            drawn = self.rng.standard_gamma(prior.shape + events) / (prior.rate + exposure)
            return np.maximum(drawn, 1e-300)

        def log_likelihood(values: Values) -> Floats:
            return np.asarray(special.xlogy(events, values[name]) - values[name] * exposure)

        rates, alone = {name: self.table[None, :, column]}, self._priors[name]
        return np.asarray(self._walk.under_prior(alone, rates, log_likelihood, moves=3)[name][0])
