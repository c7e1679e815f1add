"""How the usual families rank on a table, and which of them is reported."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from oracles.life_tables import weibull_lives
from scipy import special, stats

import sysrel


def shared_evidence(table, law_at, grid=401):
    """Integrate over the cumulative hazard H at the greatest age and the deviation of log life."""
    failed, time = (table["status"] == "failed").to_numpy(), table["time"].to_numpy()
    log_h, log_s = np.linspace(-2, 3, grid)[:, None], np.linspace(-3, 1.5, grid)[None]
    law = law_at(np.exp(log_h)[..., None], np.exp(log_s)[..., None], time.max())
    with np.errstate(all="ignore"):
        logs = np.where(failed, law.logpdf(time), law.logsf(time)).sum(axis=-1)
    share = special.expit(log_h)
    logs = logs + stats.beta(0.5, 0.5).logpdf(share) + np.log(share * (1 - share))
    logs = logs + stats.norm.logpdf(log_s)
    return special.logsumexp(logs) + math.log(5 * 4.5 / (grid - 1) ** 2)


def weibull_at(hazard, deviation, age):
    shape = math.pi / math.sqrt(6) / deviation
    return stats.weibull_min(shape, scale=age * hazard ** (-1 / shape))


def lognormal_at(hazard, deviation, age):
    return stats.lognorm(deviation, scale=age * np.exp(deviation * special.ndtri_exp(-hazard)))


def loglogistic_at(hazard, deviation, age):
    shape = math.pi / math.sqrt(3) / deviation
    return stats.fisk(shape, scale=age * np.expm1(hazard) ** (-1 / shape))


@pytest.mark.parametrize("until", [120.0, np.inf])
def test_the_evidence_is_under_one_prior_whether_or_not_the_last_unit_failed(until):
    table = weibull_lives(25, until=until)
    ranking = sysrel.fit(table, seed=1).table("lifetimes").set_index("lifetime")
    laws = {"weibull": weibull_at, "lognormal": lognormal_at, "loglogistic": loglogistic_at}
    for name, law_at in laws.items():  # the Monte Carlo error is about 0.03
        expected = shared_evidence(table, law_at, grid=101)
        assert ranking.loc[name, "log_evidence"] == pytest.approx(expected, abs=0.15)
    assert ranking["probability"].sum() == pytest.approx(1)
    assert ranking["log_evidence"].is_monotonic_decreasing


def test_under_mle_the_ranking_is_by_schwarz():
    table = weibull_lives(until=np.inf)
    ranking = sysrel.fit(table, method="mle").table("lifetimes").set_index("lifetime")
    laws = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "gamma": stats.gamma}
    for name, family in {**laws, "exponential": stats.expon}.items():
        law = family(*family.fit(table["time"], floc=0))
        peak, size = law.logpdf(table["time"]).sum(), 2 if name in laws else 1
        assert ranking.loc[name, "log_likelihood"] == pytest.approx(peak, abs=1e-4)
        assert ranking.loc[name, "log_evidence"] == pytest.approx(peak - size / 2 * math.log(40))
        assert ranking.loc[name, "b10"] == pytest.approx(law.ppf(0.1), rel=1e-3)


@pytest.mark.parametrize("method", ["default", "mle"])
def test_the_weibull_yields_only_to_a_decisive_lead(method):
    lives = stats.lognorm(1.5).ppf((np.arange(300) + 0.5) / 300)
    many = sysrel.fit(pd.DataFrame({"time": lives}), method=method, seed=1)
    assert many.lifetime == "lognormal"
    alone = sysrel.fit(pd.DataFrame({"time": lives}), method=method, seed=1, lifetime="lognormal")
    assert many.b10 == alone.b10
    few = sysrel.fit(pd.DataFrame({"time": lives[15::30]}), method=method, seed=1)
    assert few.lifetime == "weibull" != few.table("lifetimes")["lifetime"][0]
    assert "The records cannot tell" in str(few)
    steady = stats.expon.ppf((np.arange(100) + 0.5) / 100)
    assert sysrel.fit(pd.DataFrame({"time": steady}), method=method, seed=1).lifetime == "weibull"


def test_an_executor_gives_the_same_ranking():
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, *arguments):
            self.jobs += 1
            return super().submit(*arguments)

    with Counting(2) as executor:
        there = sysrel.fit(weibull_lives(), seed=3, executor=executor).to_dict()
    assert executor.jobs >= 6
    assert there == sysrel.fit(weibull_lives(), seed=3).to_dict()


def test_with_no_evidence_the_weibull_is_reported_unranked(monkeypatch):
    monkeypatch.setattr(
        "sysrel.inference.smc.metropolis.IndependenceChains.evidence", lambda _: None
    )
    result = sysrel.fit(weibull_lives(), seed=3)
    assert result.lifetime == "weibull"
    assert result.log_evidence is None
    assert {row["log_evidence"] for row in result.to_dict()["lifetimes"]} == {None}
    assert "could not be ranked" in str(result)
    assert any("log evidence could not be estimated" in one for one in result.warnings)


def test_with_no_failures_there_is_a_bound_and_no_ranking():
    table = pd.DataFrame({"time": [100], "status": "running", "count": [50]})
    found = sysrel.fit(table, seed=1).to_dict()
    assert "lifetimes" not in found
    bound = stats.beta(0.5, 50.5).ppf(0.975)
    assert found["no_failures"]["unit"]["failure_upper"] == pytest.approx(bound, rel=0.1)
