import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from oracles.decisions import bench
from scipy import stats

import sysrel
from sysrel.distributions.prior_text import parse_prior

LIVES = [3.0, 8.0, 11.0, 15.0, 23.0]


def exponential(rate):
    table = {"lifetime": "exponential", "rate": rate}
    return sysrel.build_model(types={"x": table}, data=pd.DataFrame({"time": LIVES}))


def fits(model, **flags):
    return sysrel.sensitivity(model, seed=1, times=[10], **flags).to_dict()["fits"]


def assert_conjugate(row):
    prior = parse_prior(row["priors"]["x.rate"])
    shape, rate = prior.shape + len(LIVES), prior.rate + sum(LIVES)
    error = 4 / math.sqrt(row["ess"])
    assert row["parameters"]["x.rate"]["mean"] == pytest.approx(
        shape / rate, rel=error / math.sqrt(shape)
    )
    assert row["survival"][0]["mean"] == pytest.approx((rate / (rate + 10)) ** shape, abs=error / 5)
    evidence = prior.shape * math.log(prior.rate) - shape * math.log(rate)
    evidence += math.lgamma(shape) - math.lgamma(prior.shape)
    assert row["log_evidence"] == pytest.approx(evidence, abs=error + 0.05)


def test_near_priors_are_reweighted_far_ones_refitted_and_both_are_right():
    priors = {"x.rate": ["gamma(shape=3, rate=20)", "gamma(shape=100, rate=100)"]}
    rows = fits(exponential("gamma(shape=2, rate=20)"), priors=priors)
    assert [row["route"] for row in rows] == ["fitted", "reweighted", "refitted"]
    assert rows[0]["shift"] == 0 < rows[1]["shift"] < 0.2 < rows[2]["shift"]
    for row in rows[1:]:
        assert_conjugate(row)


def test_the_automatic_grid_moves_the_prior_as_its_labels_say():
    rows = fits(exponential("gamma(shape=8, rate=80)"))
    assert [row["label"] for row in rows[1:]] == ["x.rate wider", "x.rate lower", "x.rate higher"]
    wider, lower, higher = (parse_prior(row["priors"]["x.rate"]) for row in rows[1:])
    assert wider.shape < 8
    assert lower.mean < 0.08 < wider.mean < 0.12 < higher.mean
    for row in rows[1:]:
        assert_conjugate(row)


def test_a_prior_that_lifts_a_binding_bound_is_refitted():
    priors = {"x.rate": "uniform(lower=0, upper=5)"}
    row = fits(exponential("uniform(lower=0, upper=0.08)"), priors=priors)[1]
    assert row["route"] == "refitted"
    median = stats.gamma.median(6, scale=1 / 60)
    assert row["parameters"]["x.rate"]["median"] == pytest.approx(median, rel=0.05)


def test_a_known_value_can_be_given_a_prior():
    assert_conjugate(fits(exponential(0.1), priors={"x.rate": "gamma(shape=1, rate=5)"})[1])


def test_an_executor_changes_nothing_and_lists_are_crossed():
    model = sysrel.build_model(types={"x": {"lifetime": "weibull"}}, data=bench(x=LIVES))
    priors = {
        "x.shape": ["between(lower=1, upper=2)", "between(lower=0.2, upper=5)"],
        "x.scale": ["between(lower=1, upper=90)", "uniform(lower=0, upper=40)"],
    }
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        rows = fits(model, priors=priors, ess=300, executor=executor)
    assert len({row["label"] for row in rows}) == 5
    assert rows == fits(model, priors=priors, ess=300)


def test_nonparametric_priors_are_varied_in_closed_form():
    model = sysrel.build_model(types={"x": {"lifetime": "nonparametric"}}, data=bench(x=LIVES))
    means = [row["survival"][0]["mean"] for row in fits(model)]
    assert means == pytest.approx([4 / 7, 3.25 / 5.5, 3.5 / 7.5, 5 / 7.5])


@pytest.mark.parametrize(
    ("priors", "says"),
    [
        (None, "no prior to vary"),
        ({"x.rat": "gamma(shape=1, rate=1)"}, "did you mean 'x.rate'"),
        ({"x.rate": "gamma(1, 1)"}, "x.rate: cannot read"),
        ({"x.rate": [0.5]}, "as text"),
        ({"x.rate": ["gamma(shape=1, rate=1)"] * 257}, "over the limit"),
    ],
)
def test_a_wrong_grid_is_refused(priors, says):
    with pytest.raises(sysrel.SysrelError, match=says):
        fits(exponential(0.1), priors=priors)


def test_the_command_names_the_prior_that_matters(cli, write):
    path = write(
        "model.toml", '[types.x]\nlifetime = "exponential"\nrate = "gamma(shape=9, rate=9)"'
    )
    run = cli("sensitivity", path, "--prior", "x.rate=gamma(shape=9, rate=3)", "--seed", "1")
    assert "It moves most with: x.rate = gamma(shape=9, rate=3)" in run.out


def two_modes(rows, prior="lognormal(mu=-3, sigma=0.5)"):
    types = {name: {"lifetime": "exponential", "rate": prior} for name in "ab"}
    records = pd.DataFrame(rows, columns=["time", "cause"])
    return sysrel.build_model("series(a, b)", types, data=records)


def on_a_grid(rows, prior_a, prior_b):
    """Return the rates' logs, their posterior weights and the log evidence, by quadrature."""
    logs, step = np.linspace(-14, 6, 801, retstep=True)
    a, b = np.exp(logs)[:, None], np.exp(logs)[None, :]
    mass = np.exp(prior_a.log_density(a) + prior_b.log_density(b)) * a * b * step**2
    for time, cause in rows:
        mass = mass * {"a": a, "b": b, "": a + b}[cause] * np.exp(-(a + b) * time)
    return logs, mass / mass.sum(), math.log(mass.sum())


def assert_on_the_grid(rows, row):
    given = "lognormal(mu=-3, sigma=0.5)"
    priors = (parse_prior(row["priors"].get(f"{name}.rate", given)) for name in "ab")
    logs, mass, evidence = on_a_grid(rows, *priors)
    for name, margin in (("a.rate", mass.sum(axis=1)), ("b.rate", mass.sum(axis=0))):
        for key, level in (("lower", 0.025), ("median", 0.5), ("upper", 0.975)):
            found = math.log(row["parameters"][name][key])
            reached = np.interp(found, logs, margin.cumsum() - margin / 2)
            assert reached == pytest.approx(
                level, abs=4 * (level * (1 - level) / row["ess"]) ** 0.5
            )
    total = np.exp(logs)[:, None] + np.exp(logs)
    error = 4 / math.sqrt(row["ess"])
    survival = (mass * np.exp(-10 * total)).sum()
    assert row["survival"][0]["mean"] == pytest.approx(survival, abs=error / 4)
    assert mass[-math.log(0.9) / total < row["b10"]["median"]].sum() == pytest.approx(
        0.5, abs=error / 2 + 0.01
    )
    assert row["log_evidence"] == pytest.approx(evidence, abs=error)


def test_priors_that_the_records_hardly_move_are_varied_without_a_refit():
    rows = [(9.0, ""), (4.0, "a"), (20.0, "")]
    found = fits(two_modes(rows))
    assert [row["route"] for row in found[1:-1]].count("reweighted") >= 5
    assert found[1]["route"] == "reweighted"  # wider, for which plain weights have no variance
    for row in found:
        assert_on_the_grid(rows, row)


def test_an_independent_type_is_refitted_alone():
    rows = [(9.0, "b"), (4.0, "a"), (20.0, "b")]
    priors = {"a.rate": ["lognormal(mu=-9, sigma=0.5)", "lognormal(mu=-3.1, sigma=0.5)"]}
    first, far, near = fits(two_modes(rows), priors=priors)
    assert (far["route"], near["route"]) == ("refitted", "reweighted")
    for row in (far, near):
        assert row["parameters"]["b.rate"] == first["parameters"]["b.rate"]
        assert_on_the_grid(rows, row)


def test_independent_types_each_take_their_own_route():
    rows = [(9.0, "b"), (4.0, "a"), (20.0, "b")]
    far, near = "lognormal(mu=-9, sigma=0.5)", "lognormal(mu=-2.8, sigma=0.6)"
    found = fits(two_modes(rows), priors={"a.rate": [far, near], "b.rate": near})[1:]
    assert [row["route"] for row in found] == ["refitted", "reweighted"]
    for row in found:
        assert_on_the_grid(rows, row)


def test_default_priors_are_reweighted_to_what_a_fit_gives():
    def model(**priors):
        table = {"lifetime": "weibull", "shape": "lognormal(mu=0, sigma=1)", **priors}
        return sysrel.build_model(types={"x": table}, data=bench(x=LIVES[:3]))

    rows = [row for row in fits(model(), ess=8000) if row["label"].startswith("x.scale")]
    assert [row["route"] for row in rows] == ["reweighted"] * 3
    for row in rows:
        fit = sysrel.fit(model(scale=row["priors"]["x.scale"]), times=[10], ess=8000, seed=2)
        expected, error = fit.to_dict(), 4 * math.sqrt(1 / row["ess"] + 1 / 8000)
        assert row["log_evidence"] == pytest.approx(expected["log_evidence"], abs=error)
        survival = expected["survival"][0]["mean"]
        assert row["survival"][0]["mean"] == pytest.approx(survival, abs=error / 4)


def test_every_route_gives_intervals_at_the_level_asked_for():
    priors = {"x.rate": ["gamma(shape=3, rate=20)", "gamma(shape=100, rate=100)"]}
    for row in fits(exponential("gamma(shape=2, rate=20)"), priors=priors, level=0.6)[1:]:
        prior = parse_prior(row["priors"]["x.rate"])
        exact = stats.gamma(prior.shape + len(LIVES), scale=1 / (prior.rate + sum(LIVES)))
        rates = [
            row["parameters"]["x.rate"]["upper"],
            -math.log(row["survival"][0]["lower"]) / 10,
            -math.log(0.9) / row["b10"]["lower"],
        ]
        assert exact.cdf(rates) == pytest.approx(0.8, abs=4 * 0.4 / math.sqrt(row["ess"]))
