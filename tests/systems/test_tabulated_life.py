"""Predictions over two populations by tables and interpolation, against closed forms."""

import numpy as np
import pytest
from oracles.fleets import model_of, varying
from scipy import integrate

from sysrel.model.lives import Lives
from sysrel.systems.compile import compile_system
from sysrel.systems.population.interpolated import Interpolated


@pytest.fixture(scope="module")
def pair():
    """A parallel pair of gamma-mixed exponentials, each of which is Lomax."""
    rate = varying("lognormal(mu=0, sigma=0.4)", "lognormal(mu=-2.5, sigma=0.3)")
    types = {name: {"lifetime": "exponential", "rate": rate} for name in "ab"}
    model = model_of("parallel(a, b)", types, Lives.of([1.0]))
    values = model.parameters.draw(np.random.default_rng(1), 2000)

    def failure(time):
        scales = {n: values[f"{n}.rate.variance"] / values[f"{n}.rate.mean"] for n in "ab"}
        logs = (-values[f"{n}.rate.mean"] / s * np.log1p(s * time) for n, s in scales.items())
        return np.prod([-np.expm1(log) for log in logs], axis=0)

    return compile_system(model).life, values, failure


def test_curves_from_a_table(pair):
    life, values, failure = pair
    times = np.geomspace(1e-6, 8, 15)[:, None]
    logs = life.log_terms(times, values)
    assert all(life._tables.values())
    assert life._tables
    density = (failure(times * 1.0001) - failure(times * 0.9999)) / (0.0002 * times)
    for own, exact in zip(logs, (1 - failure(times), failure(times), density), strict=True):
        assert np.quantile(np.abs(np.exp(own) - exact).max(axis=0), 0.95) < 3e-4
        assert np.median(np.abs(own - np.log(exact)).max(axis=0)) < 1e-4


def test_quantiles_from_a_table(pair):
    life, values, failure = pair
    errors = np.abs(failure(life.quantile(np.array([[0.1]]), values)) - 0.1)
    assert np.quantile(errors, 0.95) < 2e-4
    assert errors.max() < 2e-3


def test_the_mean_by_interpolation(pair):
    life, values, failure = pair
    shapes = [values[f"{n}.rate.mean"] ** 2 / values[f"{n}.rate.variance"] for n in "ab"]
    is_light = np.minimum(*shapes) > 4
    exact = integrate.quad_vec(lambda time: (1 - failure(time))[is_light], 0, np.inf)[0]
    assert life.mean(values, 1e-3)[is_light] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("spread", [0.0, 3.0])
def test_interpolation_saves_work_and_respects_kinks_and_infinities(spread):
    rng, sizes = np.random.default_rng(1), []
    values = {"x": rng.lognormal(0, 3, 60_000), "y": rng.lognormal(0, spread, 60_000)}

    def function(at):
        sizes.append(len(at["x"]))
        return np.where(
            at["x"] > 3000, np.inf, np.log(at["x"] + at["y"]) + abs(at["x"] - 1e-3) / 1e3
        )

    assert Interpolated(function, 1e-4)(values) == pytest.approx(function(values), abs=2e-4)
    assert sum(sizes[:-1]) < 20_000
