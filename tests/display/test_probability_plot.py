"""The points against hand calculation and simulation, and each family's line on its own paper."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import sysrel
from sysrel.analysis.checks.empirical import estimate_survival
from sysrel.analysis.checks.positions import lives_of_mode, plotting_positions
from sysrel.model.lives import Evidence, Lives, Status

TRUTH = stats.weibull_min(1.5, scale=10)
SPREAD = pd.DataFrame({"time": TRUTH.ppf((np.arange(20) + 0.5) / 20)})


def lines_of(result):
    ax = result.plot_probability(ax=Figure().add_subplot())
    return ax, {line.get_label(): line.get_xydata() for line in ax.lines}


def test_median_ranks_follow_johnsons_recursion():
    time, failed = np.arange(1.0, 10), np.array([0, 1, 0, 1, 1, 1, 0, 1, 0], bool)
    rank, expected = 0.0, []
    for behind in (9 - np.arange(9))[failed]:
        rank += (9 + 1 - rank) / (1 + behind)
        expected.append((rank - 0.3) / 9.4)
    found = plotting_positions(Lives.of(time, 1 - failed), np.ones_like)
    assert found.failure == pytest.approx(expected)


def test_tied_failures_share_the_middle_rank():
    found = plotting_positions(Lives.of([1, 2, 3], [0, 0, 1], count=[1, 3, 6]), np.ones_like)
    assert found.failure == pytest.approx([0.7 / 10.4, 2.7 / 10.4])


def test_inspections_give_the_fractions_found_failed_made_monotone():
    status = [Status.FAILED_BY, Status.RUNNING] * 3
    lives = Lives.of([1, 1, 2, 2, 3, 3], status, count=[1, 9, 5, 5, 3, 7])
    found = plotting_positions(lives, np.ones_like)
    assert found.failure[:2] == pytest.approx([0.1, 8 / 20], abs=1e-5)


def observed(design, rng, size=6000):
    life, other = TRUTH.rvs(size, random_state=rng), rng.uniform(4, 16, size)
    if design == "late entry":
        entry = np.where(other < 10, 4.0, 9.0)  # and none is at risk from 7 to 9
        end = np.where(other < 10, 7.0, 20.0)
        return Lives.of(np.minimum(life, end), life > end, entry=entry).take(life > entry)
    if design == "intervals":
        return Lives.of(np.ceil(life), Status.FAILED_BY, since=np.floor(life))
    cut = np.where(np.arange(size) % 10 * (design == "some truncated") == 9, np.inf, np.ceil(other))
    if design == "truncated":
        return Lives.of(life, truncated_at=cut).take(life <= cut)
    lives = Lives.of(np.ceil(life), Status.FAILED_BY, since=np.floor(life), truncated_at=cut)
    return lives.take(life <= cut).merged()


@pytest.mark.parametrize(
    "design", ["late entry", "intervals", "truncated", "truncated intervals", "some truncated"]
)
def test_the_points_lie_on_the_true_curve(design):
    found = plotting_positions(observed(design, np.random.default_rng(1)), TRUTH.sf)
    assert len(found.time) > 10
    assert np.abs(found.failure - TRUTH.cdf(found.time)).max() < 0.05  # four standard errors


def test_under_truncation_the_estimate_maximises_the_likelihood():
    time, cut = np.array([1, 1, 2, 2, 3, 3, 1, 2]), np.array([1, 2, 2, 3, 3, 9, 3, 9])

    def loss(free):
        mass = np.exp(np.r_[0, free])
        return -np.log(mass[time - 1] / np.cumsum(mass)[np.minimum(cut, 3) - 1]).sum()

    mass = np.exp(np.r_[0, optimize.minimize(loss, np.zeros(2)).x])
    for ages in (cut, np.where(cut == 9, np.inf, cut)):  # in closed form, and by iteration
        found = estimate_survival(Lives.of(time, truncated_at=ages)).survival
        assert found == pytest.approx(1 - np.cumsum(mass) / mass.sum(), abs=1e-4)


@pytest.mark.parametrize("is_inspected", [False, True])
def test_a_modes_points_lie_on_its_own_curve(is_inspected):
    rng = np.random.default_rng(2)
    own, other = TRUTH.rvs(6000, random_state=rng), rng.exponential(12, 6000)
    causes = [Evidence(causes=frozenset("a" if first else "b")) for first in own < other]
    life = np.minimum(own, other)
    lives = Lives.of(life, evidences=causes)
    if is_inspected:
        lives = Lives.of(np.ceil(life), Status.FAILED_BY, causes, since=np.floor(life)).merged()
    found = plotting_positions(lives_of_mode(lives, "a"), np.ones_like)
    assert np.abs(found.failure - TRUTH.cdf(found.time))[found.time < 15].max() < 0.035


@pytest.mark.parametrize("method", ["default", "mle"])
@pytest.mark.parametrize(
    "family",
    ["weibull", "lognormal", "loglogistic", "gamma", "exponential", "truncated_normal",
     "smallest_extreme_value"],
)  # fmt: skip
def test_each_family_is_straight_on_its_own_paper(family, method):
    ax, lines = lines_of(sysrel.fit(SPREAD, lifetime=family, method=method, seed=1, ess=200))
    x, y = ax.transScale.transform(lines["model"]).T
    slopes = np.diff(y) / np.diff(x)
    assert slopes == pytest.approx(slopes[0], rel=1e-5)


def test_b10_can_be_read_far_past_the_records():
    early = pd.DataFrame({"time": [3, 5, 8, 9], "status": [*"FFFS"], "count": [1, 1, 1, 900]})
    result = sysrel.fit(early, lifetime="weibull", method="mle", level=0.9)
    ax, lines = lines_of(result)
    assert ax.get_ylim()[1] > 0.1
    assert ax.get_xlim()[1] > result.b10["median"]
    assert 0.1 in ax.get_yticks()
    assert "90% bounds" in lines
    assert any(text.get_text().startswith("B10 = ") for text in ax.texts)


def test_each_mode_has_a_line_and_the_unit_fails_by_either():
    table = SPREAD.assign(cause=[*"abaabaababbabbbabbbb"])
    lines = lines_of(sysrel.fit(table, lifetime="weibull", method="mle"))[1]
    first, second = (xy[:, 1] for label, xy in lines.items() if label[:2] in ("a:", "b:"))
    assert lines["all modes"][:, 1] == pytest.approx(1 - (1 - first) * (1 - second))


def test_a_curve_that_levels_off_has_no_b10():
    table = pd.concat([SPREAD.assign(status="F"), pd.DataFrame({"time": [90.0], "status": "S"})])
    table["count"] = [1] * 20 + [980]
    unit = {"lifetime": "weibull", "susceptible": "beta(alpha=1, beta=1)"}
    result = sysrel.fit(sysrel.build_model(types={"unit": unit}, data=table), method="mle")
    ax, lines = lines_of(result)
    assert lines["model"][-1, 1] == pytest.approx(0.02, rel=1e-3)
    assert not [text for text in ax.texts if text.get_text().startswith("B10")]
    assert "fewer than 10% ever failing" in str(result)


@pytest.mark.parametrize(("family", "agrees"), [("weibull", True), ("exponential", False)])
def test_truncated_records_are_checked_with_time_run_backwards(family, agrees):
    rng = np.random.default_rng(3)
    life, cut = 10 * rng.weibull(3, 900), rng.uniform(6, 20, 900)
    table = pd.DataFrame({"time": life, "truncated_at": cut})[life < cut]
    result = sysrel.fit(table, lifetime=family, seed=1, ess=200)
    assert any("disagrees" in warning for warning in result.warnings) != agrees
