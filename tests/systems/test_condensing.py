"""Few weighted records against all of them."""

import numpy as np
import pandas as pd
import pytest
from oracles.shorthands import likelihood_of
from scipy.special import softmax

import sysrel
from sysrel.inference.condensed import TooCoarseError, condensed
from sysrel.inference.diagnostics import effective_size
from sysrel.inference.fused import FusedLikelihood
from sysrel.systems.compile import compile_system

TYPES = {
    "a": {"lifetime": "weibull", "shape": 0.8, "scale": 3000},
    "b": {"lifetime": "lognormal", "mu": 7, "sigma": 0.6},
}


def records(kind, count=4000):
    rng = np.random.default_rng(1)
    lives = np.array([3000 * rng.weibull(0.8, count), rng.lognormal(7, 0.6, count)])
    time, gap = lives.min(axis=0), rng.uniform(50, 200, count)
    cause = np.where(rng.random(count) < 0.3, "", np.array(["a", "b"])[lives.argmin(axis=0)])
    if kind == "intervals":
        end = time + gap * rng.random(count)
        columns = {"since": np.maximum(end - gap, 0), "time": end, "status": "failed_by"}
    else:
        columns = {"time": time, "entry": time * rng.random(count) * (kind == "late")}
    return pd.DataFrame({**columns, "cause": cause})


@pytest.mark.parametrize("kind", ["exact", "late", "intervals"])
def test_the_total_is_kept(kind):
    model = sysrel.build_model("series(a, b)", TYPES, data=records(kind))
    exact, factors = likelihood_of(model), np.random.default_rng(2).uniform(0.9, 1.1, (4, 8))
    values = {k: v * f for (k, v), f in zip(model.parameters.point().items(), factors, strict=True)}
    fewer = exact.condensed(1)
    assert fewer is not exact
    assert fewer.total(values) == pytest.approx(exact.total(values), abs=2e-3)


def test_many_short_intervals_have_fewer_points_and_the_same_total():
    model = sysrel.build_model("series(a, b)", TYPES, data=records("intervals"))
    point = model.parameters.point()
    coarse, fine = (compile_system(model).likelihood(model.records, level) for level in (0, 2))
    assert coarse.total(point) == pytest.approx(fine.total(point), abs=1e-4)


def test_a_rule_that_is_too_coarse_is_found_out():
    model = sysrel.build_model("series(a, b)", TYPES, data=records("exact"))
    values = model.parameters.point()
    fewer = condensed(FusedLikelihood(likelihood_of(model), list(values), {}), 0)
    fewer.check(values, np.zeros((1, 4)))
    with pytest.raises(TooCoarseError):
        fewer.check({**values, "a.shape": np.array([30.0])}, np.zeros((1, 4)))


def test_a_likelihood_with_a_kink_ends_on_all_the_records():
    """The hazard jumps at an unknown age, of which no smooth rule can tell."""

    class Step(sysrel.Family):
        name = "step"
        parameters = {"age": "scale"}

        def log_survival(self, time, age):
            return -time - 2 * np.maximum(time - age, 0.0)

        def log_density(self, time, age):
            return np.where(time > age, np.log(3.0), 0.0) + self.log_survival(time, age)

    hazards = np.random.default_rng(1).exponential(size=300)
    times = np.where(hazards < 0.7, hazards, 0.7 + (hazards - 0.7) / 3)
    types = {"u": {"lifetime": Step, "age": "uniform(lower=0.2, upper=1.2)"}}
    result = sysrel.fit(sysrel.build_model(types=types), pd.DataFrame({"time": times}), seed=1)
    grid = np.linspace(0.2, 1.2, 20_001)
    weights = softmax(Step().log_density(times[:, None], grid).sum(axis=0))
    draws = result._posterior.draws["u.age"]
    for age in (0.68, 0.7, 0.72):
        expected = weights[grid < age].sum()
        error = (expected * (1 - expected) / effective_size(1.0 * (draws < age))) ** 0.5
        assert np.mean(draws < age) == pytest.approx(expected, abs=4.5 * error)
