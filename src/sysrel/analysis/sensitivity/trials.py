"""The same fit under other priors (Aslett, 2012, sections 4.4 and 6.3.5)."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sysrel.analysis.bands import interval
from sysrel.analysis.fit import fit_model
from sysrel.analysis.nonparametric.parts import nonparametric_priors
from sysrel.analysis.nonparametric.prediction import predict
from sysrel.analysis.prediction import Prediction
from sysrel.analysis.sensitivity.outcomes import Outcomes
from sysrel.analysis.sensitivity.parts import Change, Part, effective_draws, parts_of
from sysrel.analysis.sensitivity.prior_grid import Variant
from sysrel.analysis.sensitivity.reweighting import Pool, Resampling, resample, stretched
from sysrel.base.arrays import Floats, Row
from sysrel.base.errors import ConvergenceError
from sysrel.base.executors import distribute
from sysrel.inference.posterior import Posterior
from sysrel.inference.registry import method_named
from sysrel.model.model import Model
from sysrel.systems.designs.classes import DESIGN

_Source = tuple[Pool, Outcomes | None]


def sensitivity_rows(
    posterior: Posterior, variants: Sequence[Variant], times: Floats, executor: Executor | None
) -> list[Row]:
    """Return one row for the fit as it is, and then one for each variant."""
    study = _Study(posterior, times)
    first = study.row(Variant("as given"), posterior, "fitted")
    rows = [first, *distribute(study.tried, variants, executor, "Trying other priors")]
    return [{**row, "shift": _shift(first, row)} for row in rows]


def middle_time(prediction: Prediction) -> Floats:
    """Return one round time at which to compare survival, halfway along the usual curve."""
    times = prediction.default_times()
    return times[(len(times) - 1) // 2, None]


def _shift(first: Row, row: Row) -> float | None:
    """Return the largest move of a median, as a share of the first fit's interval."""
    pairs = [(one, row["parameters"].get(name)) for name, one in first["parameters"].items()]
    pairs += zip(first["survival"], row["survival"], strict=False)
    moves = (
        abs(new["median"] - old["median"]) / (old["upper"] - old["lower"])
        for old, new in pairs
        if new and old["upper"] > old["lower"]
    )
    return max(moves, default=None)


class _Study:
    """Tries variants on one fit, and works out just once what they have in common."""

    def __init__(self, base: Posterior, times: Floats) -> None:
        self.base, self.times = base, times
        self._stretched: dict[str, list[_Source]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Study, (self.base, self.times)  # a worker works out the rest for itself

    @cached_property
    def _parts(self) -> dict[str, Part]:
        return parts_of(self.base)

    @cached_property
    def _ess(self) -> dict[str, float]:
        return {name: effective_draws(self.base, name) for name in self.base.draws}

    @cached_property
    def _summaries(self) -> dict[str, Row]:
        return {name: self._summary(draws) for name, draws in self.base.draws.items()}

    @cached_property
    def _prediction(self) -> Prediction:
        return predict(self.base)

    @cached_property
    def _plain(self) -> _Source:
        return self._source(Pool(self.base.values()))

    def tried(self, variant: Variant) -> Row:
        """Return a variant's row, by the cheapest route that is sound."""
        base, model = self.base, variant.applied(self.base.model)
        if not variant.priors:  # the draws do not depend on nonparametric priors
            return self.row(variant, replace(base, model=model), "closed form")
        holders = {self._parts.get(name) for name in variant.priors}
        part = holders.pop() if len(holders) == 1 else None
        for pool, outcomes in self._sources(variant, part):
            if found := resample(pool, base.model.parameters, variant.priors):
                posterior = self._changed(model, self._picked(pool, found, part))
                known = outcomes.of(found.picked) if outcomes else None
                return self.row(variant, posterior, "reweighted", known)
        try:
            if part and len(part.names) < len(base.draws):
                posterior = self._changed(model, part.refitted(variant.priors))
            else:
                posterior = fit_model(model, ess=base.ess, seed=base.seed)
        except ConvergenceError as error:
            blank = {"ess": None, "log_evidence": None, "b10": {"median": None}, "parameters": {}}
            failed = {"survival": [], "warnings": [str(error)]}
            return {**_heading(variant, "failed"), **blank, **failed}
        return self.row(variant, posterior, "refitted")

    def _sources(self, variant: Variant, part: Part | None) -> Iterator[_Source]:
        """Yield the pools that might be reweighted for a variant, the cheaper first."""
        if variant.priors.keys() <= self.base.draws.keys():
            yield self._plain
        if part and len(variant.priors) == 1:
            (name,) = variant.priors
            if name not in self._stretched:  # a parameter's variants come in a row
                pool = stretched(part, name)
                self._stretched = {name: [self._source(pool)] if pool else []}
            yield from self._stretched[name]

    def _source(self, pool: Pool) -> _Source:
        if nonparametric_priors(self.base.model) or method_named(self.base.method).mean_survival:
            return pool, None  # such predictions rest on the priors, and not on the draws alone
        return pool, Outcomes(self._prediction, pool.values, self.times)

    def _picked(self, pool: Pool, found: Resampling, part: Part | None) -> Change:
        names = part.names if part else list(self.base.draws)
        designs = [DESIGN] if DESIGN in self.base.latent else []
        return Change(
            {name: pool.values[name][found.picked][None] for name in names},
            {name: found.share * self._ess[name] for name in names},
            found.log_bayes_factor,
            {name: pool.values[name][found.picked][None] for name in designs},
        )

    def _summary(self, draws: Floats) -> Row:
        return {"mean": float(draws.mean()), **interval(draws.ravel(), self.base.level.central)}

    def _changed(self, model: Model, change: Change) -> Posterior:
        base, factor = self.base, change.log_bayes_factor
        evidence = (
            None if base.log_evidence is None or factor is None else base.log_evidence + factor
        )
        return replace(
            base,
            model=model,
            draws={**base.draws, **change.draws},
            latent=change.latent,
            log_evidence=evidence,
            overrides={name: {"ess": ess} for name, ess in {**self._ess, **change.ess}.items()},
            warnings=change.warnings,
        )

    def row(
        self, variant: Variant, posterior: Posterior, route: str, outcomes: Row | None = None
    ) -> Row:
        """Summarise the posterior under a variant. Its `outcomes` may be known already."""
        known = self.base.draws
        if not outcomes:
            prediction = predict(posterior, self.base.level.central)
            outcomes = {
                "survival": prediction.survival(self.times),
                "b10": prediction.life_quantile(0.1),
            }
        row = {
            **_heading(variant, route),
            "ess": min((effective_draws(posterior, n) for n in posterior.draws), default=None),
            "parameters": {
                name: dict(self._summaries[name])
                if draws is known.get(name)
                else self._summary(draws)
                for name, draws in posterior.draws.items()
            },
            **outcomes,
            "log_evidence": posterior.log_evidence,
            "warnings": list(posterior.warnings) if route == "refitted" else [],
        }
        if DESIGN in posterior.latent:
            counts = np.bincount(posterior.latent[DESIGN].astype(int).ravel())
            row["likeliest_design"] = {
                "design": posterior.model.designs[counts.argmax()].label,
                "probability": float(counts.max() / counts.sum()),
            }
        return row


def _heading(variant: Variant, route: str) -> Row:
    return {"label": variant.label, "priors": variant.texts(), "route": route}
