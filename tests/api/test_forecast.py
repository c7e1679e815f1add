import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sysrel


def running(time, **columns):
    return pd.DataFrame({"time": time, "status": "running", **columns})


def first_row(model, **flags):
    return sysrel.forecast(model, seed=1, **flags).to_dict()["forecast"][0]


def test_known_wear_out_gives_the_binomial():
    model = sysrel.build_model(types={"x": {"lifetime": "weibull", "shape": 2, "scale": 10}})
    row = first_row(model, horizon=2, fleet=running([5], count=300))
    law = stats.binom(300, 1 - np.exp(0.25 - 0.49))
    assert (row["running"], row["mean"]) == (300, pytest.approx(law.mean()))
    assert (row["lower"], row["upper"]) == pytest.approx(law.interval(0.95), abs=1)


def test_the_interval_holds_the_uncertainty_of_the_rate():
    data = pd.DataFrame({"time": [4, 9, 10], "status": list("FFS"), "count": [1, 1, 200]})
    table = {"lifetime": "exponential", "rate": "gamma(shape=3, rate=100)"}
    row = first_row(sysrel.build_model(types={"x": table}, data=data), horizon=50)
    rates = stats.gamma.ppf((np.arange(5000) + 0.5) / 5000, 5, scale=1 / 2113)
    chances = 1 - np.exp(-50 * rates)
    cdf = stats.binom.cdf(np.arange(201)[:, None], 200, chances).mean(axis=1)
    assert row["mean"] == pytest.approx(200 * chances.mean(), abs=4 * 200 * chances.std() / 44)
    assert cdf[row["upper"]] == pytest.approx(0.975, abs=0.015)
    assert cdf[row["lower"] - 1] - 0.015 < 0.025 < cdf[row["lower"]] + 0.015


@pytest.mark.parametrize(("failed", "working"), [("a", ""), ("a", "d"), ("a|b", ""), ("", "a|c")])
def test_inspected_systems_under_shocks_agree_with_simulation(failed, working):
    shocks = {"fire": (["a", "b"], 0.1), "flood": (["a", "d"], 0.2)}
    model = sysrel.build_model(
        "k_of_n(2, a, b, c, d)",
        {"x": {"lifetime": "weibull", "shape": 2, "scale": 2}},
        shocks={name: {"hits": hits, "rate": rate} for name, (hits, rate) in shocks.items()},
    )
    rng = np.random.default_rng(11)
    lives = pd.DataFrame(2 * rng.weibull(2, (300_000, 4)), columns=list("abcd"))
    for hits, rate in shocks.values():
        lives[hits] = np.minimum(lives[hits], rng.exponential(1 / rate, (len(lives), 1)))
    system = np.sort(lives, axis=1)[:, 2]
    down, up = (lives[[n for n in names.split("|") if n]] for names in (failed, working))
    fails = system[(system > 1) & (down <= 1).all(axis=1) & (up > 1).all(axis=1)] <= 1.5
    row = first_row(model, horizon=0.5, fleet=running([1], failed=failed, working=working))
    assert row["mean"] == pytest.approx(fails.mean(), abs=4 * 0.5 / np.sqrt(len(fails)))


def test_old_survivors_of_a_population_are_the_sturdy_ones():
    rate = {"varies_by": "system", "population": "gamma", "mean": 0.5, "variance": 0.125}
    model = sysrel.build_model(types={"x": {"lifetime": "exponential", "rate": rate}})
    row = first_row(model, horizon=2, fleet=running([6]))
    assert row["mean"] == pytest.approx(1 - (10 / 12) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    ("site", "shape", "rate"), [("a", 10, 106), ("b", 2, 300), ("new", 2, 100)]
)
def test_units_follow_the_record_of_their_own_site(site, shape, rate):
    varying = {"varies_by": "site", "population": "gamma", "mean": 0.02, "variance": 0.0002}
    data = pd.DataFrame(
        {"time": [0.75, 50], "status": list("FS"), "count": [8, 4], "site": list("ab")}
    )
    model = sysrel.build_model(types={"x": {"lifetime": "exponential", "rate": varying}}, data=data)
    row = first_row(model, horizon=10, fleet=running([1], count=1000, site=site))
    assert row["mean"] / 1000 == pytest.approx(1 - (rate / (rate + 10)) ** shape, abs=4 * 0.12 / 44)
    own_rate = -np.log1p(-row["upper"] / 1000) / 10
    assert stats.gamma.cdf(own_rate, shape, scale=1 / rate) == pytest.approx(0.975, abs=0.015)


def test_systems_and_units_on_test_are_counted_apart(cli, write):
    write("units.csv", "type,time,status,count\n,5,running,10\nx,1,running,4\n,2,failed,1\n")
    path = write(
        "model.toml",
        '[system]\nlogic = "series(a, b)"\n[types.x]\nlifetime = "exponential"\nrate = 0.01\n'
        '[[data]]\nfile = "units.csv"\n',
    )
    rows = cli("forecast", path, "--horizon", "0,30", "--json").json["forecast"]
    assert [row["type"] for row in rows] == [None, None, "x", "x"]
    wanted = [0, 10 * (1 - np.exp(-0.6)), 0, 4 * (1 - np.exp(-0.3))]
    assert [row["mean"] for row in rows] == pytest.approx(wanted)
    assert "95% interval" in cli("forecast", path, "--horizon", "30").out


@pytest.mark.parametrize(
    ("table", "fleet", "says"),
    [
        (
            {"lifetime": "exponential", "rate": 1},
            pd.DataFrame({"time": [1]}),
            "nothing to forecast",
        ),
        ({"lifetime": "exponential", "rate": 1}, running([1], failed="a"), "cannot be running"),
        ({"lifetime": "nonparametric"}, running([1], type="x"), "one age at a time"),
    ],
)
def test_what_has_no_forecast_is_refused(table, fleet, says):
    with pytest.raises(sysrel.InputError, match=says):
        sysrel.forecast(sysrel.build_model("series(a, b)", {"x": table}), horizon=1, fleet=fleet)


WORN = stats.weibull_min(2, scale=10)


def worn(**more):
    return sysrel.build_model(types={"x": {"lifetime": "weibull", "shape": 2, "scale": 10, **more}})


def test_each_period_counts_only_the_failures_under_warranty():
    ages, counts = np.array([1, 4.5, 7]), np.array([300, 200, 100])
    fleet = running(ages, count=counts)
    found = sysrel.forecast(worn(), horizon=4, warranty=6, fleet=fleet, seed=1).to_dict()
    ends = np.maximum(np.minimum(ages + np.arange(5)[:, None], 6), ages)
    chances = -np.diff(WORN.sf(ends), axis=0) / WORN.sf(ages)
    assert [row["mean"] for row in found["periods"]] == pytest.approx(chances @ counts)
    assert [row["probability"] for row in found["units"]] == pytest.approx(chances.sum(axis=0))
    [total], last = found["forecast"], found["periods"][-1]
    assert (total["running"], total["under_warranty"]) == (600, 500)
    law = stats.binom(300, chances[-1, 0])
    assert (last["lower"], last["upper"]) == pytest.approx(law.interval(0.95), abs=1)


def test_one_sided_bounds_are_the_binomials_quantiles():
    flags = {"horizon": 2, "fleet": running([5], count=3000), "level": 0.9, "one_sided": True}
    row, law = first_row(worn(), **flags), stats.binom(3000, 1 - WORN.sf(7) / WORN.sf(5))
    assert (row["lower"], row["upper"]) == pytest.approx(law.ppf([0.1, 0.9]), abs=2)


def test_units_age_by_their_own_usage_and_keep_their_labels(tmp_path):
    fleet = running([3, 3, 5], serial=["SN-a1", "007", "B"], usage=[2, 0, None])
    with pytest.raises(sysrel.InputError, match=r"DataFrame:3: .* give --usage"):
        sysrel.forecast(worn(), fleet, horizon=2)
    sysrel.fit(worn(), fleet, seed=1).save(tmp_path / "result.nc")
    units = sysrel.forecast(tmp_path / "result.nc", horizon=2, usage=0.5).units()
    ages = np.array([3, 3, 5])
    assert units["unit"].tolist() == ["SN-a1", "007", "B"]
    assert units["probability"].tolist() == pytest.approx(1 - WORN.sf([7, 3, 6]) / WORN.sf(ages))
    assert units["remaining_median"].tolist() == pytest.approx(
        WORN.isf(WORN.sf(ages) / 2) - ages, rel=1e-4
    )


def test_a_usage_that_names_groups_is_no_rate_of_ageing():
    rate = {"varies_by": "usage", "mean": 0.1, "variance": 1e-9}
    model = sysrel.build_model(types={"x": {"lifetime": "exponential", "rate": rate}})
    for usage in ("heavy", 2):
        row = first_row(model, horizon=1, fleet=running([5], usage=usage))
        assert row["mean"] == pytest.approx(-np.expm1(-0.1), rel=1e-3)


def test_remaining_life_holds_the_uncertainty_of_the_rate():
    model = sysrel.build_model(
        types={"x": {"lifetime": "exponential", "rate": "gamma(shape=3, rate=100)"}}
    )
    [unit] = sysrel.forecast(model, horizon=1, fleet=running([5]), seed=1).to_dict()["units"]
    for key, level in (("lower", 0.025), ("median", 0.5), ("upper", 0.975)):
        reached = stats.lomax.cdf(unit["remaining_life"][key], 3, scale=100)
        assert reached == pytest.approx(level, abs=4.5 * 0.5 * np.sqrt(level * (1 - level) / 1000))


def test_remaining_life_among_many_ages_is_close_to_exact():
    ages = np.random.default_rng(1).exponential(5, 3000)
    units = sysrel.forecast(worn(), horizon=1, fleet=running(ages), seed=1).units()
    assert units["remaining_lower"].tolist() == pytest.approx(
        WORN.isf(0.975 * WORN.sf(ages)) - ages, rel=0.003
    )


def test_a_unit_that_is_probably_sound_has_no_end_in_sight():
    [unit] = sysrel.forecast(worn(susceptible=0.2), horizon=1, fleet=running([5])).to_dict()[
        "units"
    ]
    assert unit["remaining_life"]["median"] is None
    lasting = 0.975 * (1 - 0.2 * WORN.cdf(5))
    assert unit["remaining_life"]["lower"] == pytest.approx(WORN.ppf((1 - lasting) / 0.2) - 5, 1e-4)


def test_a_bare_table_is_forecast_at_its_estimate(tmp_path):
    table = pd.DataFrame({"hours": [4, 9, 10], "status": list("FFS"), "count": [1, 1, 200]})
    flags = {"lifetime": "exponential", "method": "mle", "period": 20, "out": tmp_path}
    found = sysrel.forecast(table, horizon=50, **flags)
    lasting = np.exp(-2 / 2013 * np.array([0, 20, 40, 50]))
    assert found.periods()["mean"].tolist() == pytest.approx(-200 * np.diff(lasting), rel=1e-4)
    assert str(found).startswith("Of the 200 units still running, expect 9.69 to fail in the next")
    assert pd.read_csv(tmp_path / "forecast_periods.csv")["end"].tolist() == [20, 40, 50]
    assert (tmp_path / "forecast.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "words"),
    [({"warranty": 0}, "warranty: 0"), ({"usage": -1}, "usage: -1"), ({"period": 1e-3}, "limit")],
)
def test_a_length_out_of_range_is_refused(flags, words):
    with pytest.raises(sysrel.SysrelError, match=words):
        sysrel.forecast(worn(), horizon=5, fleet=running([1]), **flags)
