"""Right truncation, against SciPy's distributions."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

import sysrel

ROWS = pd.DataFrame(
    {
        "time": [0.5, 0.9, 1.1, 1.4, 0.7, 2.0, 0.5],
        "status": ["failed", "failed", "failed_by", "failed", "failed", "running", "failed"],
        "since": [None, None, 0.6, None, None, None, None],
        "entry": [0, 0.3, 0.2, 0.4, 0, 0.5, 0],
        "truncated_at": [1.0, 2.5, 1.1, None, 3.0, None, 1.5],
    }
)
LAW = stats.weibull_min(1.7, scale=1.3)
UNIT = {"lifetime": "weibull", "shape": 1.7, "scale": 1.3}


def log_likelihood(failure, rows=ROWS):
    total = 0.0
    for row in rows.fillna({"since": 0, "truncated_at": np.inf}).itertuples():
        chance = {
            "failed": (failure(row.time + 1e-6) - failure(row.time - 1e-6)) / 2e-6,
            "failed_by": failure(row.time) - failure(row.since),
            "running": 1 - failure(row.time),
        }[row.status]
        total += np.log(chance / (failure(row.truncated_at) - failure(row.entry)))
    return total


@pytest.mark.parametrize(
    ("system", "rows", "failure"),
    [
        (None, ROWS, LAW.cdf),
        ("parallel(a, b)", ROWS, lambda t: LAW.cdf(t) ** 2),
        ("series(a, b)", ROWS, lambda t: 1 - LAW.sf(t) ** 2),
        ("parallel(a, b)", ROWS.assign(type="unit"), LAW.cdf),
        ({"signature": [0, 1]}, ROWS, lambda t: LAW.cdf(t) ** 2),
    ],
)
def test_each_row_is_divided_by_its_chance_of_being_on_record(system, rows, failure):
    result = sysrel.fit(sysrel.build_model(system, {"unit": UNIT}, data=rows), seed=1)
    assert result.log_evidence == pytest.approx(log_likelihood(failure), abs=1e-6)


def test_a_repairable_system_is_divided_in_the_same_way():
    generator = np.array([[-1.4, 1.4], [2.0, -2.7]])
    unit = {"lifetime": "exponential", "rate": 0.7, "repair_rate": 2}
    result = sysrel.fit(sysrel.build_model("parallel(a, b)", {"unit": unit}, data=ROWS), seed=1)
    expected = log_likelihood(lambda t: 1 - linalg.expm(generator * min(t, 999))[0].sum())
    assert result.log_evidence == pytest.approx(expected, abs=1e-6)


def test_candidate_designs_are_weighed_by_their_truncated_likelihoods():
    system = {"candidates": ["series(a, b)", "parallel(a, b)"]}
    result = sysrel.fit(sysrel.build_model(system, {"unit": UNIT}, data=ROWS), seed=1)
    logs = [
        log_likelihood(one) for one in (lambda t: 1 - LAW.sf(t) ** 2, lambda t: LAW.cdf(t) ** 2)
    ]
    assert result.log_evidence == pytest.approx(np.logaddexp(*logs) - np.log(2), abs=1e-6)


def test_truncation_may_be_a_date():
    dates = {"installed": "2025-01-01", "failed_on": "2025-01-02", "truncated_at": "2025-01-04"}
    model = sysrel.build_model(types={"unit": UNIT}, data=pd.DataFrame([dates]))
    expected = np.log(LAW.pdf(1) / LAW.cdf(3))
    assert sysrel.fit(model, seed=1).log_evidence == pytest.approx(expected)


def test_a_cause_does_not_enter_the_chance_of_being_on_record():
    rows = ROWS[:2].assign(cause="a")
    result = sysrel.fit(sysrel.build_model("series(a, b)", {"unit": UNIT}, data=rows), seed=1)
    expected = log_likelihood(lambda t: 1 - LAW.sf(t) ** 2, rows) - 2 * np.log(2)
    assert result.log_evidence == pytest.approx(expected, abs=1e-6)


def test_the_maximum_and_a_saved_result_keep_the_truncation(tmp_path):
    model = sysrel.build_model(types={"unit": {"lifetime": "weibull", "shape": 1.7}}, data=ROWS)
    result = sysrel.fit(model, method="mle")
    best = optimize.minimize_scalar(
        lambda scale: -log_likelihood(stats.weibull_min(1.7, scale=scale).cdf), bounds=(0.3, 9)
    )
    assert result.summary().loc["unit.scale", "estimate"] == pytest.approx(best.x, rel=1e-4)
    result.save(tmp_path / "result.nc")
    assert sysrel.load_result(tmp_path / "result.nc").to_dict() == result.to_dict()


@pytest.mark.parametrize(("last", "is_warned"), [(0.4, True), (4, False)])
def test_failures_alone_may_not_show_how_many_fail(last, is_warned):
    times = LAW.ppf(LAW.cdf(last) * (np.arange(40) + 0.5) / 40)
    rows = pd.DataFrame({"time": times, "truncated_at": last})
    result = sysrel.fit(rows, lifetime="weibull", ess=400, seed=1)
    assert any("Only failures" in warning for warning in result.warnings) == is_warned
    assert not any("disagrees" in warning for warning in result.warnings)


def test_an_update_keeps_the_truncation_and_doubts_later_returns():
    model = sysrel.build_model(types={"unit": {**UNIT, "scale": "gamma(shape=9, rate=7)"}})
    later = pd.DataFrame({"time": [3.1], "truncated_at": 4})
    new = sysrel.update(sysrel.fit(model, ROWS, seed=1), later, seed=1)
    whole = sysrel.fit(model, [ROWS, later], seed=2)
    assert new.log_evidence == pytest.approx(whole.log_evidence, abs=0.06)
    assert any("truncated at later ages" in warning for warning in new.warnings)


def test_random_effects_refuse_it_by_name():
    rate = {"varies_by": "system", "mean": 1, "variance": 0.1}
    model = sysrel.build_model(types={"unit": {"lifetime": "exponential", "rate": rate}}, data=ROWS)
    with pytest.raises(sysrel.InputError, match="truncated_at"):
        sysrel.fit(model)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"time": 5, "truncated_at": 4}, "time 5 is after truncated_at 4"),
        ({"time": 3, "truncated_at": 4, "status": "running"}, "the unit is running"),
        ({"time": 3, "truncated_at": 3, "entry": 3}, "must be after the entry"),
    ],
)
def test_a_row_that_contradicts_its_truncation_is_refused(row, words):
    with pytest.raises(sysrel.InputError, match=words):
        sysrel.build_model(types={"unit": UNIT}, data=pd.DataFrame([row]))


def test_a_rounded_failure_ends_at_its_truncation():
    data = {"file": pd.DataFrame({"time": [1.0], "truncated_at": [0.8]}), "rounded_to": 1}
    result = sysrel.fit(sysrel.build_model(types={"unit": UNIT}, data=[data]), seed=1)
    assert result.log_evidence == pytest.approx(np.log(1 - LAW.cdf(0.5) / LAW.cdf(0.8)))
