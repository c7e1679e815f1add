"""A table with no model: what it implies, how the families rank, and the model that is written."""

import json
import math
import re
import shlex
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import sysrel
from sysrel.formats.model.implied import implied_model
from sysrel.fusion.tape import Tape


def weibull_lives(count=40, shape=1.8, seed=1, until=120.0):
    lives = 100 * np.random.default_rng(seed).weibull(shape, count)
    status = np.where(lives < until, "failed", "running")
    return pd.DataFrame({"time": np.minimum(lives, until), "status": status})


def with_modes(count=60):
    rng = np.random.default_rng(2)
    lives = np.c_[300 * rng.weibull(0.8, count), 100 * rng.weibull(4, count), np.full(count, 110)]
    names = np.array(["power surge", "Wear", "running"])
    return pd.DataFrame({"Hours": lives.min(axis=1), "Mode": names[lives.argmin(axis=1)]})


def weibull_maximum(time, failed):
    def score(k):
        return 1 / k + np.log(time[failed]).mean() - time**k @ np.log(time) / (time**k).sum()

    shape = optimize.brentq(score, 0.05, 30)
    return shape, ((time**shape).sum() / failed.sum()) ** (1 / shape)


def test_each_mode_is_a_weibull_that_the_others_censor():
    table = with_modes()
    found = sysrel.fit(table, lifetime="Weibull", method="mle", times=[50]).to_dict()
    assert (found["lifetime"], found["time_unit"]) == ("weibull", "hours")
    assert list(found["types"]) == ["power surge", "Wear"]
    survival = 1.0
    for mode, own in found["types"].items():
        shape, scale = weibull_maximum(
            table["Hours"].to_numpy(), (table["Mode"] == mode).to_numpy()
        )
        law = stats.weibull_min(shape, scale=scale)
        assert found["parameters"][f"{mode}.shape"]["estimate"] == pytest.approx(shape, rel=1e-5)
        assert own["b10"]["median"] == pytest.approx(law.ppf(0.1), rel=1e-4)
        assert own["b10"]["lower"] < own["b10"]["median"] < own["b10"]["upper"]
        assert own["mttf"]["median"] == pytest.approx(law.mean(), rel=1e-4)
        assert own["survival"][0]["median"] == pytest.approx(law.sf(50), rel=1e-5)
        survival *= law.sf(50)
    assert found["survival"][0]["median"] == pytest.approx(survival, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "types"),
    [
        ("time\n1\n2\n", ["unit"]),
        ("time,cause\n1,\n2,running\n3,unknown\n", ["unit"]),
        ("time,cause\n1,Seal\n2,seal\n3,seal|gear\n4,?\n5,Suspended\n", ["gear", "Seal"]),
        ("time,cause\n1,10.0\n2,2.0\n3,0\n", ["2", "10"]),
        ("time,cause\n1,A\n2,B\n3,C\n4,running\n", ["A", "B", "C"]),
        ("time,cause\n1,leak\n2,wear\n3,S\n", ["leak", "wear"]),
        ("time,cause\n1,leak\n2,leak\n", ["leak"]),
        ('time,cause\n1,"nut, ""M8"" (old)"\n2,links\n', ["links", 'nut, "M8" (old)']),
        ("time,status\n1,leak\n2,wear\n3,censored\n", ["leak", "wear"]),
        ("Time to F or S,State F or S,Subset ID\n1,F,leak\n2,F,wear\n3,S,\n", ["leak", "wear"]),
        ("Time to F or S,State F or S,Subset ID\n1,F,east\n2,F,west\n3,S,west\n", ["unit"]),
    ],
)
def test_the_modes_that_a_table_names(write, text, types):
    assert list(implied_model(write("a.csv", text), ["weibull"]).model.type_names) == types


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("time,status\n1,leak\n2,removed\n3,censored\n", "leak, removed are each read as a mode"),
        ("time,cause\n1,gear\n2,gears\n3,gear 2\n", "'gear' and 'gears' are read as two modes"),
        ("time,cause\n1,E\n2,D\n3,S\n", "the cause S is read as a mode"),
    ],
)
def test_a_mode_that_may_be_a_status_is_doubted(write, text, doubt):
    [warning] = implied_model(write("a.csv", text), ["weibull"]).model.records.warnings
    assert doubt in warning


def test_a_slip_is_no_mode(write):
    with pytest.raises(sysrel.InputError, match="unknown status 'faild'"):
        sysrel.fit(write("a.csv", "time,status\n1,failed\n2,faild\n3,falied\n4,running\n"))


def test_free_text_is_not_taken_for_modes():
    notes = pd.DataFrame({"time": np.arange(1, 41), "cause": [f"note {i}" for i in range(40)]})
    with pytest.raises(sysrel.LimitError, match=r"40 causes.*ignore"):
        sysrel.fit(notes)
    assert sysrel.fit(notes, ignore=["cause"], lifetime="weibull").model.type_names == ("unit",)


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


@pytest.mark.parametrize("is_frame", [False, True])
def test_the_model_that_is_written_fits_to_the_same_answer(tmp_path, is_frame):
    table = with_modes().round().rename(columns={"Hours": "=run"}).assign(rig=7)
    table.to_csv(path := tmp_path / "my lives.csv", index=False)
    reading = {"columns": {"time": "=run"}, "ignore": ["rig"], "rounded_to": 1, "time_unit": "h"}
    out = tmp_path / "deep" / "out"
    first = sysrel.fit(table if is_frame else path, seed=4, ess=300, out=out, **reading).to_dict()
    again = sysrel.fit(out / "model.toml", seed=4, ess=300).to_dict()
    for key in ("parameters", "survival", "b10", "types", "time_unit", "log_evidence"):
        assert again[key] == first[key]
    assert (out / "probability.png").read_bytes().startswith(b"\x89PNG")
    saved = sysrel.load_result(out).to_dict()
    assert (saved["lifetime"], saved["lifetimes"]) == (first["lifetime"], first["lifetimes"])


def test_a_users_model_file_is_not_written_over(write, tmp_path):
    model = write("model.toml", "mine")
    with pytest.raises(sysrel.InputError, match="in the way"):
        sysrel.fit(write("lives.csv", "time\n1\n2\n4\n"), out=tmp_path)
    assert model.read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("Run for,status\n1,F\n2,F\n4,S\n", "--column 'time=Run for'"),
        ("time,result\n1,F\n2,F\n4,S\n", "--column status=result"),
        ("time,status\n1,1\n2,1\n4,0\n", "--failure-code 1"),
        ("time,type\n1,pump\n2,pump\n4,pump\n", "--ignore type"),
        ("installed,failed on\n2020-01-01,2020-03-01\n2020-01-01,2020-05-01\n2020-01-01,\n",
         "--last-seen 2024-06-30"),
    ],
)  # fmt: skip
def test_an_error_names_the_flag_that_mends_it(cli, write, text, remedy):
    path = write("a.csv", text)
    refused = cli("fit", path, "--lifetime", "weibull")
    assert refused.status == 2
    assert remedy.split()[0] in refused.err
    assert not [word for word in ("[[data]]", " = ") if word in refused.err]
    mended = cli("fit", path, "--lifetime", "weibull", "--json", *shlex.split(remedy))
    assert json.loads(mended.out)["lifetime"] == "weibull"


def test_from_python_an_error_names_the_argument():
    with pytest.raises(sysrel.InputError, match=re.escape("columns={'time': 'Run for'}")):
        sysrel.fit(pd.DataFrame({"Run for": [1.5, 2.5, 4.0]}))
    with pytest.raises(sysrel.InputError, match="did you mean 'layout'"):
        sysrel.fit(weibull_lives(), layuot="surv")


def test_a_model_takes_no_flag_of_a_table():
    model = sysrel.build_model(types={"a": {"lifetime": "exponential", "rate": 1}})
    with pytest.raises(sysrel.InputError, match="lifetime: this is for a table"):
        sysrel.fit(model, lifetime="weibull")


def test_several_tables_are_fitted_each_alone(cli, write):
    paths = [write(f"{name}.csv", "time\n1\n2\n" + last) for name, last in (("a", "3"), ("b", "9"))]
    found = json.loads(cli("fit", *paths, "--lifetime=exponential", "--method=mle", "--json").out)
    rates = [one["parameters"]["unit.rate"]["estimate"] for one in found["results"].values()]
    assert rates == pytest.approx([3 / 6, 3 / 12])


def test_the_text_opens_with_the_answer_and_ends_with_diagnostics():
    table = weibull_lives(20).assign(count=3).drop_duplicates()
    units, failed = 3 * len(table), 3 * (table["status"] == "failed").sum()
    text = str(sysrel.fit(table, seed=1, lifetime="weibull"))
    assert text.startswith(f"From {units} units ({failed} failed), the Weibull fit says that 10%")
    assert text.split("\n\n")[-1].startswith("Diagnostics")
    text = str(sysrel.fit(table, method="mle"))
    assert "estimate" in text.split("\n\n")[0]
    assert not [word for word in ("prior", "ESS", "R-hat", "median") if word in text]


@pytest.mark.parametrize("lifetime", ["weibull", "shifted_weibull"])
def test_many_records_give_the_maximum_and_limits_of_them_all(tmp_path, lifetime):
    """The search runs on condensed records, which cannot stand in for them at a shift."""
    table = weibull_lives(4000, shape=2.5)
    table["time"] += 50 * (lifetime == "shifted_weibull")
    time, failed = table["time"].to_numpy(), (table["status"] == "failed").to_numpy()
    result = sysrel.fit(table, lifetime=lifetime, method="mle")
    rows, peak = result.summary(), result.to_dict()["maximum_log_likelihood"]

    def log_likelihood(shape, scale, shift=0.0):
        law = stats.weibull_min(shape, shift, scale)
        return np.where(failed, law.logpdf(time), law.logsf(time)).sum()

    assert log_likelihood(*rows["estimate"]) == pytest.approx(peak, abs=1e-4)
    result.save(tmp_path / "a.nc")
    assert sysrel.load_result(tmp_path / "a.nc").b10 == pytest.approx(result.b10, rel=1e-6)
    if lifetime == "weibull":
        assert tuple(rows["estimate"]) == pytest.approx(weibull_maximum(time, failed), rel=1e-6)
        for shape in rows.loc["unit.shape", ["lower", "upper"]]:
            scale = ((time**shape).sum() / failed.sum()) ** (1 / shape)
            assert peak - log_likelihood(shape, scale) == pytest.approx(1.92073, abs=2e-3)


def test_a_frame_of_floats_reads_as_its_text_does(write):
    table = pd.DataFrame({"time": [3.0, 0.1, 1e22, 7.25], "entry": [np.nan, 0.0, 2.0, np.nan]})
    table = table.assign(count=[1.0, 2.0, 1.0, 3.0], status=pd.Categorical(["F", "S", None, "F"]))
    models = (
        implied_model(one, ["weibull"]).model for one in (table, write("a.csv", table.to_csv()))
    )
    assert len({model.data[0]["digest"] for model in models}) == 1


def levelled_off(share=0.02):
    rng = np.random.default_rng(4)
    lives = np.where(rng.random(2000) < share, 20 * rng.weibull(0.7, 2000), np.inf)
    status = np.where(lives < 1000, "failed", "running")
    return pd.DataFrame({"time": np.minimum(lives, 1000), "status": status})


@pytest.mark.parametrize("method", ["default", "mle"])
def test_failures_that_level_off_are_doubted_in_the_opening(method):
    result = sysrel.fit(levelled_off(), method=method, seed=1, ess=400)
    [warning] = [text for text in result.warnings if "level off" in text]
    share = float(re.search(r"only ([\d.]+)% of", warning)[1]) / 100
    assert share == pytest.approx((levelled_off()["status"] == "failed").mean(), rel=0.01)
    assert f"lifetime='susceptible_{result.lifetime}'" in warning
    assert "But the failures level off" in str(result).split("\n\n")[0]


def test_a_forecast_opens_with_the_doubt_too():
    outlook = sysrel.forecast(levelled_off(), horizon=500, method="mle")
    assert "But the failures level off" in str(outlook).split("\n\n")[0]


def test_only_the_mode_that_levels_off_is_doubted():
    table = levelled_off()
    wear = 1500 * np.random.default_rng(5).weibull(4, len(table))
    table["status"] = np.where(wear < table["time"], "wear", table["status"])
    table["time"] = np.minimum(table["time"], wear)
    table = table.replace("failed", "void").rename(columns={"status": "cause"})
    [warning] = [text for text in sysrel.fit(table, method="mle").warnings if "level off" in text]
    assert "can fail by void." in warning
    assert "But" not in str(sysrel.fit(weibull_lives(), method="mle"))


def test_a_table_may_ask_for_a_susceptible_share(tmp_path):
    table = levelled_off()
    result = sysrel.fit(table, lifetime="susceptible weibull", method="mle", out=tmp_path)
    failed = table["time"][table["status"] == "failed"].to_numpy()
    # All that can fail have, so the rest say nothing of the life.
    expected = [*weibull_maximum(failed, failed > 0), len(failed) / len(table)]
    assert result.summary()["estimate"].tolist() == pytest.approx(expected, rel=1e-3)
    assert not any("priors" in warning for warning in result.warnings)
    again = sysrel.fit(tmp_path / "model.toml", method="mle")
    assert again.summary()["estimate"].tolist() == pytest.approx(expected, rel=1e-3)


def test_a_misfit_is_in_the_opening_and_a_mixture_mends_it(tmp_path):
    rng = np.random.default_rng(6)
    weak, strong = 10 * rng.weibull(1.5, 40), 1000 * rng.weibull(6, 160)
    table = pd.DataFrame({"time": np.r_[weak, strong]})
    plain = sysrel.fit(table, lifetime="weibull", method="mle")
    assert "But the fit disagrees with the records" in str(plain).split("\n\n")[0]
    assert any("such as a mixture" in warning for warning in plain.warnings)
    mixed = sysrel.fit(table, lifetime="mixture", method="mle")
    expected = [*weibull_maximum(weak, weak > 0), 0.2, *weibull_maximum(strong, strong > 0)]
    assert mixed.summary()["estimate"].tolist() == pytest.approx(expected, rel=1e-3)
    assert "But" not in str(mixed)


def test_returns_alone_are_doubted_with_or_without_their_truncation():
    rng = np.random.default_rng(7)
    life, age = np.ceil(3000 * rng.weibull(1.4, 1000)), rng.integers(30, 730, 1000)
    sold = pd.Timestamp("2024-06-30") - pd.to_timedelta(age, "D")
    table = pd.DataFrame({"Sold": sold, "Back": sold + pd.to_timedelta(life, "D")})[life < age]
    with pytest.raises(sysrel.InputError, match="'installed': 'Sold', 'failed_on': 'Back'"):
        sysrel.fit(table)
    flags = {"columns": {"installed": "Sold", "failed_on": "Back"}, "lifetime": "weibull"}
    assert any("far too short" in text for text in sysrel.fit(table, seed=1, **flags).warnings)
    cut = sysrel.fit(table.assign(truncated_at="2024-06-30"), seed=1, **flags)
    assert not any("far too short" in text for text in cut.warnings)
    assert "But returns alone hardly show" in str(cut).split("\n\n")[0]


def test_a_fleets_usual_headers(write):
    text = "VIN,km,F/S,Mode,km per month\nV1,900,F,seal,80\nV2,1500,S,,90\nV3,700,F,TBD,65\n"
    model = implied_model(write("vans.csv", text), ["weibull"]).model
    assert (model.type_names, model.lives.labels.tolist()) == (("seal",), ["V1", "V2", "V3"])
    [warning] = model.records.warnings
    assert "--column 'usage=km per month'" in warning
    assert "count" not in warning


def test_an_unread_column_of_truncation_has_its_remedy():
    table = pd.DataFrame({"time": [5.5, 9.5, 7.5], "truncation age": [20.5, 12.5, 30.5]})
    [warning] = implied_model(table, ["weibull"]).model.records.warnings
    assert "'truncated_at': 'truncation age'" in warning


def test_b_lives_may_be_written_as_engineers_do(cli, write):
    path = write("lives.csv", weibull_lives().to_csv(index=False))
    flags = ["--lifetime", "weibull", "--method", "mle", "--json", "--b-lives", "B1,10%,50"]
    found = json.loads(cli("fit", path, *flags).out)
    assert [life["percent"] for life in found["b_lives"]] == [1, 10, 50]


def test_mle_says_that_there_are_no_failures():
    with pytest.raises(sysrel.ConvergenceError, match="hold no failures"):
        sysrel.fit(weibull_lives(until=1.0), method="mle")


def test_with_every_cause_known_no_warning_asks_for_causes():
    causes = ["a", "b", "d", "e", "g", "h", "running"]
    table = pd.DataFrame({"time": [100, 230, 340, 520, 610, 700, 800], "cause": causes})
    warnings = sysrel.fit(table, lifetime="weibull", seed=1, ess=400).warnings
    [warning] = [text for text in warnings if "only a combination" in text]
    assert "More failures" in warning


def test_a_small_maximum_needs_one_trace(monkeypatch):
    traces, trace = [], Tape.__init__
    monkeypatch.setattr(Tape, "__init__", lambda *given: traces.append(trace(*given)))
    table = weibull_lives()
    found = sysrel.fit(table, lifetime="weibull", method="mle").summary()["estimate"]
    expected = weibull_maximum(table["time"].to_numpy(), (table["status"] == "failed").to_numpy())
    assert found.tolist() == pytest.approx(expected, rel=1e-6)
    assert len(traces) == 1
