"""The default sampler against closed forms and quadrature. Tolerances are 4.5 standard errors."""

import json
import math
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import special, stats

import sysrel
from sysrel.distributions.joint_prior import JointPrior
from sysrel.distributions.priors import Normal
from sysrel.inference.diagnostics import effective_size, mixing
from sysrel.inference.smc import sampler
from sysrel.inference.target import Target

LIVES = pd.DataFrame({"time": [3.0, 8, 1, 12, 20, 20], "status": [*"FFFF", "S", "S"]})


def single(**table):
    return sysrel.build_model(types={"unit": table})


def assert_mean(chains, expected):
    assert chains.mean() == pytest.approx(
        expected, abs=4.5 * chains.std() / effective_size(chains) ** 0.5
    )


def test_a_conjugate_posterior_with_its_evidence_and_predictions():
    model = single(lifetime="exponential", rate="gamma(shape=2, rate=10)")
    result = sysrel.fit(model, LIVES, seed=1, ess=8000, times=[10]).to_dict()
    exact, row = stats.gamma(6, scale=1 / 74), result["parameters"]["unit.rate"]
    assert row["ess"] >= 8000
    assert row["mean"] == pytest.approx(exact.mean(), abs=4.5 * row["mcse"])
    evidence = 2 * math.log(10) + special.gammaln(6) - 6 * math.log(74)
    assert result["log_evidence"] == pytest.approx(evidence, abs=4.5 * result["log_evidence_mcse"])
    assert result["survival"][0]["mean"] == pytest.approx(
        (74 / 84) ** 6, abs=4.5 * 0.15 / 8000**0.5
    )
    error = 4.5 * (0.025 * 0.975 / 4000) ** 0.5
    assert exact.sf(1 / result["mttf"]["lower"]) == pytest.approx(0.025, abs=error)
    assert exact.cdf(-math.log(0.9) / result["b10"]["upper"]) == pytest.approx(0.025, abs=error)
    assert exact.cdf(result["hazard"][0]["lower"]) == pytest.approx(0.025, abs=error)


def gaussian_modes(values):
    """Two narrow modes, far apart, with weights 1/4 and 3/4."""
    x, y = values["x"], values["y"]
    modes = [
        math.log(share / (0.04 * math.pi)) - 50 * (x - centre) ** 2 - 12.5 * (y + centre) ** 2
        for share, centre in ((0.25, -2), (0.75, 2))
    ]
    return np.logaddexp(*modes)


@pytest.mark.parametrize("by_nuts", [False, True])
def test_separate_modes_get_their_own_weights(by_nuts, monkeypatch):
    if by_nuts:
        monkeypatch.setattr(sampler, "_LOWEST_EFFICIENCY", 2)
    target = Target(JointPrior({"x": Normal(0, 3), "y": Normal(0, 4)}), gaussian_modes)
    with_no_symmetry = single(lifetime="exponential", rate=1)
    [sample] = sampler.sample_targets(with_no_symmetry, [target], 2000, np.random.default_rng(1))
    assert sample.is_by_nuts == by_nuts
    assert_mean((sample.draws["x"] > 0).astype(float), 0.75)
    evidence = stats.norm.logpdf(2, 0, math.hypot(3, 0.1)) + stats.norm.logpdf(
        2, 0, math.hypot(4, 0.2)
    )
    assert sample.log_evidence == pytest.approx(evidence, abs=4.5 * sample.evidence_error)


@pytest.mark.parametrize("other_centre", [6.0, 6.5])
def test_two_weibulls_in_series_with_no_causes(other_centre):
    """With equal priors the types are twins; with unequal ones the two modes differ in weight."""
    rng = np.random.default_rng(5)
    times = np.minimum(900 * rng.weibull(0.7, 60), 400 * rng.weibull(4, 60))
    centres = {"a": 6.0, "b": other_centre}
    types = {
        name: {
            "lifetime": "weibull",
            "shape": "lognormal(mu=0.5, sigma=0.8)",
            "scale": f"lognormal(mu={mu}, sigma=0.5)",
        }
        for name, mu in centres.items()
    }
    result = sysrel.fit(
        sysrel.build_model("series(a, b)", types), pd.DataFrame({"time": times}), seed=1
    )

    count = 150_000  # plain importance sampling from the prior
    shapes = rng.lognormal(0.5, 0.8, (2, count, 1))
    powers = (times / rng.lognormal([[[6.0]], [[other_centre]]], 0.5, (2, count, 1))) ** shapes
    logs = (np.log((shapes * powers / times).sum(axis=0)) - powers.sum(axis=0)).sum(axis=1)
    weights = np.exp(logs - special.logsumexp(logs))
    error = math.sqrt((weights**2).sum() + 1 / 2000)
    draws = result._posterior.draws
    expected = weights @ (shapes[0, :, 0] < shapes[1, :, 0])
    assert np.mean(draws["a.shape"] < draws["b.shape"]) == pytest.approx(
        expected, abs=4.5 * error / 2
    )
    evidence = special.logsumexp(logs) - math.log(count)
    assert result._posterior.log_evidence == pytest.approx(evidence, abs=4.5 * error)
    assert any("tells a, b apart" in one for one in result.warnings) == (other_centre == 6)


def test_types_tested_alone_are_sampled_apart_and_an_untested_one_keeps_its_prior():
    table = {"lifetime": "exponential", "rate": "gamma(shape=2, rate=10)"}
    model = sysrel.build_model("series(a, b, c)", dict.fromkeys("abc", table))
    tests = pd.DataFrame({"type": [*"aab"], "time": [4.0, 6.0, 30.0]})
    result = sysrel.fit(model, tests, seed=1)
    for name, mean in {"a": 4 / 20, "b": 3 / 40, "c": 2 / 10}.items():
        assert_mean(result._posterior.draws[f"{name}.rate"], mean)
    assert any("hardly move the prior of c.rate" in one for one in result.warnings)


def test_a_series_with_known_causes_falls_apart_into_its_types():
    table = {"lifetime": "exponential", "rate": "gamma(shape=2, rate=10)"}
    types = {"a": table, "b": {**table, "components": ["b1", "b2"]}, "c": {**table, "rate": 0.01}}
    rows = {"time": [4.0, 6, 30], "status": [*"FFS"], "cause": ["a", "b1", ""], "entry": [0, 1, 0]}
    result = sysrel.fit(
        sysrel.build_model("series(a, b1, b2, c)", types), pd.DataFrame(rows), seed=1
    )
    assert_mean(result._posterior.draws["a.rate"], 3 / 49)
    assert_mean(result._posterior.draws["b.rate"], 3 / 88)
    evidence = math.log(200 / 49**3) + math.log(200 / 88**3) - 0.39
    error = result.to_dict()["log_evidence_mcse"]
    assert result.log_evidence == pytest.approx(evidence, abs=4.5 * error)


@pytest.mark.parametrize(
    "lifetime", ["weibull", "lognormal", "gamma", "exponential", "truncated_normal"]
)
def test_default_priors_give_the_same_answer_in_any_unit(lifetime):
    hours = sysrel.fit(single(lifetime=lifetime), LIVES, seed=1, times=[10]).to_dict()
    in_years = LIVES.assign(time=LIVES.time / 8760)
    years = sysrel.fit(single(lifetime=lifetime), in_years, seed=1, times=[10 / 8760]).to_dict()
    assert years["survival"][0]["mean"] == pytest.approx(hours["survival"][0]["mean"], rel=1e-6)
    assert years["b10"]["median"] * 8760 == pytest.approx(hours["b10"]["median"], rel=1e-4)


def test_a_sum_of_rates_is_called_a_combination_until_causes_are_known():
    types = {
        name: {"lifetime": "exponential", "rate": f"between(lower=1, upper={top})"}
        for name, top in (("a", 5), ("b", 9))
    }
    model = sysrel.build_model("series(a, b)", types)
    for evidence, warns in (("none", True), ("cause", False)):
        records = sysrel.simulate(model, systems=300, evidence=evidence, seed=2)
        warnings = sysrel.fit(model, records, seed=1).warnings
        assert any("only a combination of a.rate, b.rate" in one for one in warnings) == warns


def test_a_record_that_known_values_rule_out_is_refused_with_its_place():
    types = {"a": {"lifetime": "exponential", "rate": 0}, "b": {"lifetime": "exponential"}}
    with pytest.raises(sysrel.InputError, match=r":\d: this record has no chance"):
        sysrel.fit(sysrel.build_model("parallel(a, b)", types), LIVES, seed=1)


def test_a_coarse_integral_is_refined_until_it_holds():
    """A steep wear-out inside a wide interval, with its cause named."""
    types = {
        "a": {"lifetime": "weibull", "shape": 25, "scale": 10},
        "b": {"lifetime": "exponential", "rate": "gamma(shape=2, rate=100)"},
    }
    rows = pd.DataFrame({"time": [100], "status": "failed_by", "cause": "a", "count": 20})
    posterior = sysrel.fit(sysrel.build_model("series(a, b)", types), rows, seed=1)._posterior
    rates, lives = (
        np.linspace(1e-6, 0.1, 1000),
        stats.weibull_min(25, scale=10).ppf((np.arange(4000) + 0.5) / 4000),
    )
    density = (
        stats.gamma.pdf(rates, 2, scale=0.01) * np.exp(-rates[:, None] * lives).mean(axis=1) ** 20
    )
    assert_mean(posterior.draws["b.rate"], rates @ density / density.sum())
    assert posterior.log_evidence == pytest.approx(math.log(np.trapezoid(density, rates)), abs=0.06)


def test_the_number_of_threads_does_not_change_the_result(write):
    model = write(
        "model.toml",
        'system.logic = "parallel(a, b)"\ntypes.u.lifetime = "weibull"\ndata = [{file = "r.csv"}]',
    )
    write("r.csv", "time\n" + "\n".join(map(str, np.random.default_rng(0).weibull(2, 1300))))

    def run(threads):
        settings = dict.fromkeys(["NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"], threads)
        command = [sys.executable, "-m", "sysrel", "fit", model, "--seed", "3", "--json"]
        return json.loads(subprocess.check_output(command, env=os.environ | settings))

    assert run("1") == run("3")


@pytest.mark.parametrize("correlation", [0.0, 0.9])
def test_diagnostics_agree_with_arviz(correlation):
    rng = np.random.default_rng(2)
    chains = rng.standard_normal((4, 3000)) + np.array([[0], [0], [0], [0.03]])
    for step in range(1, chains.shape[1]):
        chains[:, step] = np.where(
            rng.random(4) < correlation, chains[:, step - 1], chains[:, step]
        )
    ours = mixing(np.exp(chains))
    assert ours.ess == pytest.approx(array_stats.ess(np.exp(chains), method="bulk"), rel=0.02)
    assert ours.r_hat == pytest.approx(array_stats.rhat(np.exp(chains), method="rank"), abs=2e-4)
