"""Results saved in each format version open with all their figures, and can be worked on."""

import json
import math
import re
from pathlib import Path

import pandas as pd
import pytest
from saved.make import LIVES, LOG, MODELS, SINCE_VERSION_2, fitted

import sysrel
from sysrel.formats.result.netcdf import FORMAT_VERSION

VERSIONS = range(1, FORMAT_VERSION + 1)
LATER = pd.DataFrame({"time": [0.7, 1.9, 2.5], "status": list("FFS"), "site": "north"})
LATER_LOG = LOG.assign(time=[0.2, 0.3, 0.5])
ESS = 1000

each_version = pytest.mark.parametrize("version", VERSIONS)
each_file = pytest.mark.parametrize(
    ("version", "name"),
    [(v, name) for v in VERSIONS for name in MODELS if v >= 2 or name not in SINCE_VERSION_2],
)


def path_of(version, name):
    return Path(__file__).parent / f"version-{version}" / f"{name}.nc"


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    pairs = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, one in pairs for at, leaf in leaves(one, (*path, key)).items()}


def assert_alike(result, fresh):
    """Means agree within 4.5 standard errors of their difference; estimates to rounding."""
    for name, row in result.summary().iterrows():
        other = fresh.summary().loc[name]
        error = 1e-4 * row["sd"] if row["mcse"] is None else math.hypot(row["mcse"], other["mcse"])
        assert abs(row["mean"] - other["mean"]) <= 4.5 * error + 1e-12
    survival, expected = (one.survival()["mean"][0] for one in (result, fresh))
    assert abs(survival - expected) < 4.5 * 0.2 * math.sqrt(2 / ESS)


@each_file
def test_it_opens_with_all_its_figures(version, name):
    path = path_of(version, name)
    expected = leaves(json.loads(path.with_suffix(".json").read_text()))
    found = leaves(sysrel.load_result(path).to_dict())
    if name == "mle" and version <= 2:
        # Its bands were from a normal approximation. tests/inference checks those that it gets now.
        for at in expected:
            is_band = at[0] != "parameters" and at[-1] in ("lower", "upper")
            expected[at] = found[at] if is_band or at[0] == "warnings" else expected[at]
    for at, leaf in expected.items():
        assert found[at] == (pytest.approx(leaf, rel=2e-3) if type(leaf) is float else leaf), at


@each_file
def test_it_is_reported_on(version, name):
    page = sysrel.report(path_of(version, name))
    assert re.search("chance that a new (system|unit) survives to age 1 is", page)
    assert "could not be made" not in page


@each_file
def test_its_update_is_a_fit_to_all_the_records_under_its_priors(version, name):
    old = sysrel.load_result(path_of(version, name))
    later = LATER.assign(type="unit") if name == "nonparametric" else LATER
    earlier = MODELS[name].get("data", LIVES)
    everything = [*earlier, later] if isinstance(earlier, list) else [earlier, later]
    new = sysrel.update(path_of(version, name), later, ess=ESS, seed=1)
    assert new.priors().equals(old.priors())
    assert_alike(new, fitted(name, old.model, records=everything, ess=ESS, seed=2))


@each_version
def test_a_log_is_added_to_the_one_that_it_has(version, tmp_path):
    logs = [{"file": log, "layout": "log"} for log in (LOG, LATER_LOG)]
    old = sysrel.load_result(path_of(version, "repairable"))
    sysrel.update(old, logs[1], ess=ESS, seed=1).save(tmp_path / "new.nc")
    new = sysrel.load_result(tmp_path / "new.nc")
    assert not any("count twice" in warning for warning in new.warnings)
    assert_alike(new, fitted("repairable", old.model, records=[LIVES, *logs], ess=ESS, seed=2))


@each_version
@pytest.mark.parametrize("again", [LIVES, {"file": LOG, "layout": "log"}], ids=["lives", "log"])
def test_a_file_that_it_has_is_noticed(version, again):
    new = sysrel.update(path_of(version, "repairable"), again, seed=1)
    assert any("holds the same records" in warning for warning in new.warnings)
