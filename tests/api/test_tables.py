"""A table with no model: what it implies, its flags, and the model that is written."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from oracles.life_tables import weibull_lives, weibull_maximum, with_modes
from scipy import stats

import sysrel
from sysrel.formats.model.implied import implied_model
from sysrel.fusion.tape import Tape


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


def test_a_small_maximum_needs_one_trace(monkeypatch):
    traces, trace = [], Tape.__init__
    monkeypatch.setattr(Tape, "__init__", lambda *given: traces.append(trace(*given)))
    table = weibull_lives()
    found = sysrel.fit(table, lifetime="weibull", method="mle").summary()["estimate"]
    expected = weibull_maximum(table["time"].to_numpy(), (table["status"] == "failed").to_numpy())
    assert found.tolist() == pytest.approx(expected, rel=1e-6)
    assert len(traces) == 1
