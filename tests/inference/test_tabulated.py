"""Two populations fitted on a table of the likelihood, against the adaptive integrals."""

from unittest import mock

import numpy as np
import pytest
from oracles.fleets import labelled, model_of, varying

from sysrel.analysis.fit import fit_model, prepared
from sysrel.inference.diagnostics import mixing
from sysrel.inference.job import Job
from sysrel.inference.population import tabulated
from sysrel.inference.smc.sampler import sample_targets
from sysrel.model.lives import Evidence, Lives
from sysrel.systems.population.grid import Table
from sysrel.systems.population.tabulated import TabulatedLikelihood

MEAN, VARIANCE = "lognormal(mu=0, sigma=0.4)", "lognormal(mu=-1, sigma=0.5)"


def fleet(by, entry=0.0):
    """Three sites, and two rows with no site."""
    rng = np.random.default_rng(1)
    lives = rng.exponential(0.6, 20)
    causes = [
        Evidence(causes=frozenset(rng.choice(["a", "b"]))) if t < 1 else Evidence() for t in lives
    ]
    records = Lives.of(entry + np.minimum(lives, 1), lives > 1, causes, entry=entry)
    rates = varying(MEAN, VARIANCE, by[0]), varying(MEAN, 0.2, by[1], "lognormal")
    types = {
        "a": {"lifetime": "exponential", "rate": rates[0]},
        "b": {"lifetime": "exponential", "rate": rates[1]},
    }
    return prepared(model_of("series(a, b)", types, labelled(records, site=[*"xyz" * 6, "", ""])))


@pytest.mark.parametrize("entry", [0.0, 0.4])
@pytest.mark.parametrize("by", [("system", "system"), ("site", "site"), ("system", "site")])
def test_a_table_gives_the_integrals(by, entry):
    model, rng = fleet(by, entry), np.random.default_rng(2)
    draws = {name: prior.draw(rng, 8) for name, prior in model.parameters.priors.items()}
    values = model.parameters.complete(draws)
    exact = tabulated.integrated(model, resolution=2)
    table = TabulatedLikelihood(exact, values, 96)
    assert table.total(values) == pytest.approx(exact.total(values), abs=2e-3)


def test_the_posterior_and_evidence_are_those_of_the_integrals():
    job = Job(fleet(("system", "system")), 1000, 1)
    posterior = tabulated.sample_tabulated(job)
    [sample] = sample_targets(job.model, [job.target], job.ess, job.rng(5))
    for name, draws in sample.draws.items():
        own = posterior.draws[name]
        error = draws.std() * (1 / mixing(draws).ess + 1 / mixing(own).ess) ** 0.5
        assert own.mean() == pytest.approx(draws.mean(), abs=4 * error)
    error = np.hypot(sample.evidence_error, posterior.details["log_evidence_mcse"])
    assert posterior.log_evidence == pytest.approx(sample.log_evidence, abs=4 * error)


def test_a_table_that_is_too_coarse_is_given_up(monkeypatch):
    monkeypatch.setattr(tabulated, "_NODES", (12, 18))
    assert tabulated.sample_tabulated(Job(fleet(("site", "site")), 100, 1)) is None


def test_an_unknown_that_all_systems_share_rules_a_table_out():
    rate = varying(MEAN, VARIANCE)
    types = {
        "a": {"lifetime": "weibull", "shape": MEAN, "scale": rate},
        "b": {"lifetime": "exponential", "rate": rate},
    }
    model = prepared(model_of("series(a, b)", types, Lives.of([1.0, 2.0])))
    assert tabulated.sample_tabulated(Job(model, 100, 1)) is None


def test_types_that_nothing_tells_apart_share_an_axis():
    types = {name: {"lifetime": "exponential", "rate": varying(MEAN, VARIANCE)} for name in "ab"}
    model = prepared(model_of("parallel(a, b)", types, Lives.of([0.4, 1.0, 2.0, 3.5])))
    posterior = tabulated.sample_tabulated(Job(model, 200, 1))
    assert any("tells a, b apart" in warning for warning in posterior.warnings)


@pytest.mark.parametrize(
    "candidates", [["simply_connected(3)"], ["series(a, b)", "parallel(a, b)"]]
)
def test_designs_on_a_table_have_the_evidence_of_the_integrals(candidates):
    shape, scale = varying("lognormal(mu=0.5, sigma=0.1)", 0.05), varying(MEAN, 0.05)
    types = {"unit": {"lifetime": "weibull", "shape": shape, "scale": scale}}
    model = model_of({"candidates": candidates}, types, Lives.of([0.3, 0.5, 0.6, 0.9, 1.4]))
    with mock.patch.object(Table, "over_both", autospec=True, side_effect=Table.over_both) as used:
        posterior = fit_model(model, seed=1, ess=1000)
    assert used.called
    values = model.parameters.draw(np.random.default_rng(2), 4000)
    evidences = {row["design"]: row["log_evidence"] for row in posterior.tables["topologies"]}
    for design in model.designs:
        weights = np.exp(tabulated.integrated(model.given(design)).total(values))
        error = np.hypot(weights.std() / weights.mean() / 4000**0.5, 0.02)
        assert evidences[design.label] == pytest.approx(np.log(weights.mean()), abs=4 * error)


def test_the_default_method_takes_the_table():
    posterior = fit_model(fleet(("site", "site")), seed=1, ess=100)
    assert posterior.details["sampler"] == "table"
    assert {"x", "y", "z"} < {row["group"] for row in posterior.tables["groups"]}
