"""What the plots draw, against closed forms and the records."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sysrel

LIVES = pd.DataFrame({"time": [1, 2, 3, 4], "status": ["failed", "running", "failed", "failed"]})
POSTERIOR = stats.gamma(20 + 3, scale=1 / (40 + 10))
CHANCES = {"pump": 0.1, "valve": 0.2}


@pytest.fixture(scope="module")
def conjugate():
    seal = {"lifetime": "exponential", "rate": "gamma(shape=20, rate=40)"}
    return sysrel.fit(sysrel.build_model(types={"seal": seal}), LIVES, seed=1)


def line(ax, label):
    return next(one for one in ax.lines if one.get_label() == label).get_xydata().T


def ticks(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_survival_and_its_band(conjugate, ax):
    assert conjugate.plot_survival([2], ax=ax, label="fit") is ax
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    # With 2,000 draws, the error of a 2.5% point is 0.06 sd, and the sd here is 0.075.
    assert line(ax, "fit")[1] == pytest.approx([(50 / 52) ** 23], abs=4 * 0.075 / 2000**0.5)
    expected = np.exp(-2 * POSTERIOR.ppf([0.975, 0.025]))
    assert [band.min(), band.max()] == pytest.approx(expected, abs=4 * 0.06 * 0.075)


def test_hazard_and_failure_of_a_known_system(fit_of, ax):
    time, hazard = line(fit_of("known").plot_hazard(ax=ax, label="hazard"), "hazard")
    p = np.exp(-time)
    assert hazard == pytest.approx((4 - 3 * p) / (2 - p))
    _, failure = line(fit_of("known").plot_failure(ax=ax, label="failure"), "failure")
    assert failure == pytest.approx(1 - p**2 * (2 - p))
    assert ax.get_yscale() == "log"


def test_prior_and_posterior_densities(conjugate, ax):
    conjugate.plot_parameter("seal.rate", ax=ax)
    at, prior = line(ax, "prior")
    assert prior == pytest.approx(stats.gamma.pdf(at, 20, scale=1 / 40), abs=1e-3)
    # A kernel estimate from 2,000 draws errs by about 0.15 at the peak, which is 4.2.
    assert line(ax, "posterior")[1] == pytest.approx(POSTERIOR.pdf(at), abs=0.6)


def test_a_skewed_parameter_is_a_density_of_its_logarithm(ax):
    unit = {"lifetime": "exponential", "rate": "lognormal(mu=0, sigma=2)"}
    sysrel.fit(sysrel.build_model(types={"a": unit}), seed=1).plot_parameter("a.rate", ax=ax)
    at, prior = line(ax, "prior")
    assert ax.get_xscale() == "log"
    assert prior == pytest.approx(stats.norm.pdf(np.log(at), scale=2), abs=1e-4)


def test_a_trace_has_each_chain_in_order(conjugate, ax):
    conjugate.plot_trace("seal.rate", ax=ax)
    chains = conjugate.draws()["seal.rate"].unstack().to_numpy()
    for drawn, chain in zip(ax.lines, chains, strict=True):
        assert (drawn.get_ydata() == chain[drawn.get_xdata()]).all()


def test_the_check_has_the_product_limit_steps(conjugate, ax):
    time, survival = line(conjugate.plot_check(ax=ax), "Kaplan-Meier")
    assert dict(zip(time, survival, strict=True)) == {0: 1, 1: 0.75, 3: 0.375, 4: 0}


def test_a_weibull_life_is_straight_on_weibull_axes(ax):
    model = sysrel.build_model(types={"a": {"lifetime": "weibull", "shape": 2.5, "scale": 3}})
    sysrel.fit(model, LIVES).plot_probability(ax=ax)
    x, y = ax.transScale.transform(line(ax, "model").T).T
    assert np.diff(y) / np.diff(x * np.log(10)) == pytest.approx(2.5)
    assert line(ax, "records")[1] == pytest.approx(np.array([0.7, 7 / 3 - 0.3, 11 / 3 - 0.3]) / 4.4)


def test_importance_and_redundancy_rank_the_components(ax):
    types = {name: {"lifetime": "constant", "probability": q} for name, q in CHANCES.items()}
    advice = sysrel.advise(sysrel.build_model("series(pump, valve)", types), times=[1])
    advice.plot_importance("birnbaum", ax=ax)
    assert (ticks(ax), ax.lines[0].get_xdata()) == (["valve", "pump"], pytest.approx([0.9, 0.8]))
    advice.plot_redundancy(ax=ax)
    assert ax.lines[1].get_xdata() == pytest.approx([0.9 * 0.2 * 0.8, 0.8 * 0.1 * 0.9])


def test_components_in_like_places_share_a_curve(fit_of, ax):
    sysrel.advise(fit_of("known"), times=[2, 1]).plot_redundancy(ax=ax)
    p = np.exp(-np.array([1, 2]))
    assert line(ax, "b, c")[1] == pytest.approx(p * (1 - p) ** 2 * p)


def test_designs_are_drawn_beside_their_probabilities(fit_of, ax):
    result = fit_of("candidates")
    result.plot_designs(ax=ax)
    likeliest = result.table("topologies")["probability"][:6].tolist()
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(likeliest)
    assert [bool(inset.texts) for inset in ax.child_axes] == [True] * 6


def test_a_heat_map_counts_the_first_type_across(ax):
    types = {"motor": {}, "pump": {"components": ["a", "b"]}}
    sysrel.signature(sysrel.build_model("series(motor, parallel(a, b))", types)).plot_signature(
        ax=ax
    )
    assert ax.images[0].get_array().tolist() == [[0, 0], [0, 1], [0, 1]]
    assert ax.get_xlabel() == "Number working of motor"


def test_a_heat_map_of_three_types_keeps_every_cell(ax):
    model = sysrel.build_model("series(a, parallel(b, c))", {name: {} for name in "abc"})
    sysrel.signature(model).plot_signature(ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0, 0", "0, 1", "1, 0", "1, 1"]
    assert ax.images[0].get_array().tolist() == [[0, 0, 0, 1], [0, 0, 1, 1]]


def test_sensitivity_has_a_row_a_prior_and_writes_its_files(conjugate, ax, tmp_path):
    priors = {"seal.rate": ["gamma(shape=200, rate=100)"]}
    found = sysrel.sensitivity(conjugate, priors=priors, out=tmp_path)
    found.plot_sensitivity("seal.rate", ax=ax)
    medians = [POSTERIOR.median(), stats.gamma.median(203, scale=1 / 110)]
    assert ax.lines[0].get_xdata() == pytest.approx(medians, abs=0.015)
    assert pd.read_csv(tmp_path / "sensitivity.csv")["label"].tolist() == ticks(ax)
    assert (tmp_path / "sensitivity.png").read_bytes().startswith(b"\x89PNG")


def test_a_name_that_starts_with_an_underscore_is_in_the_legend(conjugate, ax):
    conjugate.plot_survival(ax=ax, label="_old")
    assert ax.legend().get_texts()[0].get_text().endswith("_old")


@pytest.mark.parametrize(
    ("kind", "plot", "arguments", "message"),
    [
        ("bridge", "plot_parameter", ["unit.scal"], "did you mean 'unit.scale'"),
        ("bridge", "plot_check", ["unit"], "this result holds the system records"),
        ("bridge", "plot_designs", [], "no candidates"),
        ("bridge", "plot_survival", [[-1]], "0 or more"),
        ("no records", "plot_check", [], "no records"),
        ("no failures", "plot_probability", [], "needs failures"),
        ("nonparametric", "plot_hazard", [], "has no hazard"),
    ],
)
def test_a_plot_that_cannot_be_made_says_why(fit_of, ax, kind, plot, arguments, message):
    with pytest.raises(sysrel.InputError, match=message):
        getattr(fit_of(kind), plot)(*arguments, ax=ax)


def test_pyplot_is_imported_only_when_no_axes_are_given():
    script = """
import sys, sysrel
result = sysrel.fit(sysrel.build_model(types={"a": {"lifetime": "exponential", "rate": 1}}))
result._repr_html_()
assert "matplotlib" not in sys.modules
sysrel.report(result)
assert "matplotlib.pyplot" not in sys.modules
sys.modules["matplotlib"].use("agg")
assert result.plot_survival() is sys.modules["matplotlib.pyplot"].gca()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
