"""Gradients of the likelihood, against sixth-order differences of the whole of it."""

import numpy as np
import pytest
from oracles.fleets import LOGIC, model_of
from oracles.shorthands import likelihood_of
from scipy import stats

import sysrel
from sysrel.inference.fused import FusedLikelihood
from sysrel.model.lives import Evidence, Failure, Lives
from sysrel.systems.compile import compile_system

PAIR = {
    "system": {"logic": "parallel(a, b)"},
    "types": {"unit": {"lifetime": "lognormal", "mu": 0.1, "sigma": 1}},
}
EXACT = [
    {"lifetime": "exponential", "rate": 0.6},
    {"lifetime": "weibull", "shape": 1.7, "scale": 1.3},
    {"lifetime": "lognormal", "mu": -0.2, "sigma": 0.9},
    {"lifetime": "loglogistic", "shape": 2.5, "scale": 1.1},
    {"lifetime": "truncated_normal", "mu": 0.9, "sigma": 0.7},
    {"lifetime": "smallest_extreme_value", "mu": 1.5, "sigma": 0.6},
    {"lifetime": "gamma", "shape": 0.8, "scale": 2.0},
    {"lifetime": "shifted_weibull", "shape": 2.3, "scale": 1.3, "shift": 0.1},
    {"lifetime": "subsystem", "model": PAIR},
    {"lifetime": "weibull", "shape": 1.7, "scale": 1.3, "susceptible": 0.8},
    {
        "lifetime": "mixture",
        "parts": {
            "weak": {"lifetime": "exponential", "rate": 3, "share": 0.2},
            "fair": {"lifetime": "lognormal", "mu": 0.1, "sigma": 0.5, "share": 0.3},
            "worn": {"lifetime": "weibull", "shape": 2.5, "scale": 1.3},
        },
    },
]


class Rayleigh(sysrel.Family):
    name = "rayleigh"
    parameters = {"scale": "scale"}

    def log_survival(self, time, scale):
        return -((time / scale) ** 2)

    def log_density(self, time, scale):
        return np.log(2 * time / scale**2) - (time / scale) ** 2


class Masked(Rayleigh):
    def log_survival(self, time, scale):
        logs = -((time / scale) ** 2)
        logs[logs < -1e300] = -np.inf
        return logs


class Deceptive(Rayleigh):
    def log_survival(self, time, scale):
        return -((time / scale) ** (2 if isinstance(time, np.ndarray) else 3))


def mixed_records():
    """Every status, with and without a cause, an autopsy, a dated failure and a test."""
    cause, autopsy = Evidence(causes=frozenset("a")), Evidence(failed=(Failure("b"),))
    dated = Evidence(failed=(Failure("c", 0.2, 0.4),))
    evidences = [*[Evidence()] * 4, cause, cause, autopsy, dated, Evidence("unit")]
    since = np.array([0, 0, 0, 0.5, 0, 0.3, 0, 0, 0])
    return Lives.of(np.linspace(0.6, 1.6, 9), [0, 1, 2, 2, 0, 2, 0, 0, 0], evidences, since=since)


def draws_of(model, count=40):
    rng = np.random.default_rng(1)
    return {k: v * rng.uniform(0.9, 1.1, count) for k, v in model.parameters.point().items()}


def assert_gradient(model, tolerance):
    values, total = draws_of(model), likelihood_of(model).total
    fused = FusedLikelihood(likelihood_of(model), list(values), {})
    assert fused(values) == pytest.approx(total(values), rel=1e-12)
    assert fused.is_compiled
    for name, gradient in fused.gradient(values).items():
        step, expected = 2e-3 * values[name], 0.0
        for distance, weight in {1: 45, 2: -9, 3: 1}.items():
            up, down = (
                total({**values, name: values[name] + h * step}) for h in (distance, -distance)
            )
            expected += weight * (up - down) / (60 * step)
        assert gradient == pytest.approx(expected, rel=tolerance, abs=tolerance)


def system_of(table):
    return model_of(LOGIC, {"unit": table}, mixed_records())


@pytest.mark.parametrize("table", [*EXACT, {"lifetime": Rayleigh, "scale": 1.4}])
def test_formulas_are_fused_and_differentiated_exactly(table):
    tolerance = 1e-4 if "shift" in table else 2e-9  # a kink lies near the points of an integral
    assert_gradient(system_of(table), tolerance)


@pytest.mark.parametrize("family", [stats.rayleigh, Masked, Deceptive])
def test_what_cannot_be_traced_keeps_to_numpy(family):
    model = system_of({"lifetime": family, "scale": 1.4})
    values = draws_of(model)
    fused = FusedLikelihood(likelihood_of(model), list(values), {})
    assert np.array_equal(fused(values), likelihood_of(model).total(values))
    assert fused.gradient(values) is None


def test_a_series_with_causes_and_late_entry():
    named = [Evidence(causes=frozenset(names)) for names in ("", "a", "ab", "c", "cd", "", "b")]
    since = np.array([0, 0, 0, 0, 0, 0, 0.9])
    records = Lives.of(
        np.linspace(0.6, 1.6, 7), [0, 0, 0, 0, 0, 1, 2], named, entry=0.3, since=since
    )
    types = {"a": EXACT[1], "b": EXACT[2], "unit": {**EXACT[3], "components": ["c", "d"]}}
    assert_gradient(model_of("series(a, b, parallel(c, d))", types, records), 2e-9)


def test_several_types_with_a_shock_and_a_constant_chance():
    types = {
        "unit": {**EXACT[1], "components": ["a", "c"]},
        "b": EXACT[2],
        "d": {"lifetime": "constant", "probability": 0.2},
    }
    shocks = {"storm": {"hits": ["b", "c"], "rate": 0.3}}
    model = model_of(LOGIC, types, mixed_records(), shocks=shocks)
    assert_gradient(model, 2e-9)


def test_chances_that_underflow():
    times, since = [1e-200, 1e-200, 90.0, 90.0, 90.0], np.array([0, 0, 0, 0, 89.99])
    records = Lives.of(times, [0, 2, 0, 1, 2], since=since)
    assert_gradient(model_of("parallel(a, b, c)", {"unit": EXACT[1]}, records), 1e-9)


def test_rows_at_values_of_their_own_can_be_differenced():
    evidences = [Evidence(), Evidence(), Evidence(), Evidence(causes=frozenset("a"))]
    records = Lives.of([0.5, 1, 1.5, 2], [0, 1, 2, 0], evidences)
    model = model_of(LOGIC, {"unit": {**EXACT[0], "repair_rate": 3.0}}, records)
    values, pointwise = draws_of(model, len(records)), likelihood_of(model).pointwise
    logs, gradients = compile_system(model).rowwise(records, list(values))(values)
    assert logs == pytest.approx(np.diag(pointwise(values)), rel=1e-12)
    for (name, value), gradient in zip(values.items(), gradients, strict=True):
        up, down = (pointwise({**values, name: value + h}) for h in (1e-4, -1e-4))
        assert gradient == pytest.approx(np.diag(up - down) / 2e-4, abs=1e-6)
