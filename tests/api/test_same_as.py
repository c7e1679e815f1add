"""A parameter that two types share, against sums over a grid."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import sysrel

TESTS = pd.DataFrame(
    {
        "type": ["seal"] * 4 + ["pump"] * 4,
        "time": [0.6, 0.9, 1.2, 1.5, 1.1, 2.4, 2.9, 3.0],
        "status": ["failed"] * 7 + ["running"],
    }
)
SHAPE, TIE = "gamma(shape=4, rate=2)", {"same_as": "seal.shape"}
SYSTEM = "series(seal, pump)"


def model(seal=(), pump=(), data=TESTS):
    types = {
        "pump": {"lifetime": "weibull", "shape": TIE, **dict(pump)},
        "seal": {"lifetime": "weibull", **dict(seal)},
    }
    return sysrel.build_model(SYSTEM, types, data=data)


def log_likelihood(shape, seal, pump):
    total = 0.0
    for row in TESTS.itertuples():
        law = stats.weibull_min(shape, scale=seal if row.type == "seal" else pump)
        total += law.logpdf(row.time) if row.status == "failed" else law.logsf(row.time)
    return total


def test_both_types_records_teach_the_shared_parameter(tmp_path):
    tied = model({"shape": SHAPE, "scale": 1.2}, {"scale": 2.7})
    assert tied.parameter_names == ("pump.scale", "seal.shape", "seal.scale")
    result, grid = sysrel.fit(tied, seed=1), np.linspace(0.01, 12, 2000)
    masses = stats.gamma.pdf(grid, 4, scale=0.5) * np.exp(log_likelihood(grid, 1.2, 2.7))
    row = result.summary().loc["seal.shape"]
    assert abs(row["mean"] - np.average(grid, weights=masses)) < 4.5 * row["sd"] / 2000**0.5
    assert result.log_evidence == pytest.approx(np.log(np.trapezoid(masses, grid)), abs=0.05)
    result.save(tmp_path / "result.nc")
    assert sysrel.load_result(tmp_path / "result.nc").to_dict() == result.to_dict()


def test_the_maximum_is_that_of_one_shape():
    best = optimize.minimize(lambda x: -log_likelihood(*np.exp(x)), np.zeros(3), tol=1e-9)
    found = sysrel.fit(model(), method="mle").summary()["estimate"]
    assert found[["seal.shape", "seal.scale", "pump.scale"]].tolist() == pytest.approx(
        np.exp(best.x), rel=1e-4
    )


@pytest.mark.parametrize("data", [TESTS, TESTS[:4]])
def test_a_default_scale_follows_the_shared_shape(data):
    """Under the default prior each cumulative hazard at the greatest age is beta prime."""
    result = sysrel.fit(model({"shape": SHAPE, "scale": 1.2}, data=data), seed=1)
    age = data["time"].max()
    shape = np.linspace(0.1, 14, 700)[:, None]
    hazard = stats.betaprime.ppf((np.arange(2000) + 0.5) / 2000, 0.5, 0.5)
    masses = stats.gamma.pdf(shape, 4, scale=0.5) * np.ones_like(hazard)
    for row in data.itertuples():
        scale = 1.2 if row.type == "seal" else age * hazard ** (-1 / shape)
        law = stats.weibull_min(shape, scale=scale)
        masses = masses * (law.pdf(row.time) if row.status == "failed" else law.sf(row.time))
    survival = np.exp(-((0.8 / 1.2) ** shape) - hazard * (0.8 / age) ** shape)
    found = result.survival([0.8])["mean"][0]
    assert abs(found - np.average(survival, weights=masses)) < 4.5 * 0.3 / 2000**0.5


@pytest.mark.parametrize("method", ["default", "mle"])
def test_types_that_share_a_shape_may_still_be_swapped(method):
    types = {"seal": {"lifetime": "weibull"}, "pump": {"lifetime": "weibull", "shape": TIE}}
    tied = sysrel.build_model("parallel(seal, pump)", types, data=TESTS[["time", "status"]])
    warnings = sysrel.fit(tied, method=method, ess=200, seed=1).warnings
    assert any("tells seal, pump apart" in warning for warning in warnings)


def test_a_tie_beside_a_population_is_the_model_of_one_type():
    varied = {
        "lifetime": "exponential",
        "rate": {"varies_by": "system", "mean": 1, "variance": 0.1},
    }
    seal, lives = {"lifetime": "weibull", "shape": SHAPE, "scale": 3}, TESTS[["time", "status"]]
    apart = {"seal": seal, "pump": {**seal, "shape": TIE}}
    together = {"seal": {**seal, "components": ["seal", "pump"]}}
    tied, plain = (
        sysrel.fit(
            sysrel.build_model("series(seal, pump, fan)", {**types, "fan": varied}, data=lives),
            ess=400,
            seed=1,
        )
        .summary()
        .loc["seal.shape"]
        for types in (apart, together)
    )
    assert abs(tied["mean"] - plain["mean"]) < 4.5 * np.hypot(tied["mcse"], plain["mcse"])


def test_a_chain_ends_in_a_known_value():
    types = {
        "a": {"lifetime": "exponential", "rate": {"same_as": "b.rate"}},
        "b": {"lifetime": "exponential", "rate": {"same_as": "flood.rate"}},
    }
    tied = sysrel.build_model("series(a, b)", types, shocks={"flood": {"hits": ["a"], "rate": 2}})
    assert sysrel.evaluate(tied).mttf == pytest.approx(1 / 6)


def test_a_subsystem_keeps_its_ties():
    inner = model({"scale": 1.2}, data=[])
    lives = TESTS[["time", "status"]]
    outer = sysrel.build_model(types={"x": {"lifetime": "subsystem", "model": inner}}, data=lives)
    nested, flat = (
        sysrel.fit(one, seed=1).summary() for one in (outer, model({"scale": 1.2}, data=lives))
    )
    assert list(nested.index) == [f"x.{name}" for name in flat.index]
    error = 4.5 * flat.loc["seal.shape", "sd"] * (2 / 2000) ** 0.5
    assert abs(nested.loc["x.seal.shape", "mean"] - flat.loc["seal.shape", "mean"]) < error


@pytest.mark.parametrize(
    ("seal", "pump", "words"),
    [
        ({"shape": {"same_as": "pump.shape"}}, {}, "circle.*pump.shape -> seal.shape -> pump"),
        ({}, {"shape": {"same_as": "pump.shape"}}, "circle"),
        ({}, {"shape": {"same_as": "seal.shap"}}, "types.pump.shape.*did you mean 'seal.shape'"),
        ({}, {"scale": TIE}, "pump.scale is a time and seal.shape is a positive number"),
        ({"shape": {"varies_by": "system"}}, {}, "which varies"),
        ({}, {"shape": {**TIE, "mean": 2}}, "unknown key 'mean'"),
    ],
)
def test_a_tie_that_makes_no_sense_is_refused(seal, pump, words):
    with pytest.raises(sysrel.InputError, match=words):
        model(seal, pump)


def test_a_type_that_never_failed_is_bounded_under_the_shape_that_it_shares():
    times = 100 * np.random.default_rng(1).weibull(4.0, 400)
    tests = pd.DataFrame({"type": "a", "time": times, "status": "failed"})
    sound = pd.DataFrame({"type": "b", "time": [50.0] * 200 + [100.0], "status": "running"})

    def bound(shape):
        types = {"a": {"lifetime": "weibull"}, "b": {"lifetime": "weibull", "shape": shape}}
        model = sysrel.build_model("series(a, b)", types, data=pd.concat([tests, sound]))
        found = sysrel.fit(model, seed=1).to_dict()
        return found["no_failures"]["b"]["failure_upper"], found["parameters"]["a.shape"]["median"]

    tied, shape = bound({"same_as": "a.shape"})
    assert tied == pytest.approx(bound(shape)[0], rel=0.1)
