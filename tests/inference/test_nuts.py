"""The NUTS kernel, on densities whose moments are known."""

import numpy as np
import pytest
from scipy import special

from sysrel.inference.bridge import bridge_evidence
from sysrel.inference.diagnostics import effective_size
from sysrel.inference.nuts.density import Density
from sysrel.inference.nuts.ensemble import Ensemble
from sysrel.inference.nuts.run import joined


def tuned(log_density, dimension, seed=1):
    rng = np.random.default_rng(seed)
    density = Density(lambda x, floor: (log_density(x), 0.0), dimension)
    ensemble = Ensemble(density, rng.normal(size=(64, dimension)), rng)
    ensemble.tune()
    return ensemble


def assert_mean(draws, expected):
    """This fails by chance about once in 15,000."""
    chains = joined(draws.astype(float))
    error = chains.std() / np.sqrt(effective_size(chains))
    assert chains.mean() == pytest.approx(expected, abs=4 * error)
    return error


def funnel(x):
    squares = sum(x[i] ** 2 for i in range(1, 10))
    return -(x[0] ** 2) / 18 - 4.5 * x[0] - squares * np.exp(-x[0]) / 2


def test_correlated_normals_of_very_different_scales():
    def log_density(x):
        return -((x[0] * 1e-3) ** 2 + (x[1] * 1e3 - x[0] * 0.03) ** 2 + x[2] ** 2) / 2

    orbits = tuned(log_density, 3).run(300)
    x, y, z = np.moveaxis(orbits.points, 2, 0)
    assert orbits.divergences == 0
    for score in (x * 1e-3, y * 1e3 - x * 0.03, z):
        assert assert_mean(score, 0) < 0.02
        assert_mean(score**2, 1)


def test_neals_funnel_is_kept_and_its_neck_is_reached():
    ensemble, rng = tuned(funnel, 10), np.random.default_rng(2)
    assert ensemble.run(1500).points[..., 0].min() < -8
    # From exact draws the chains stay independent, so the errors are binomial.
    start = 3 * rng.normal(size=(6000, 1))
    ensemble.points = np.hstack([start, rng.normal(size=(6000, 9)) * np.exp(start / 2)])
    orbits = ensemble.run(30)
    end = orbits.points[:, -1, 0]
    assert np.abs(end - start[:, 0])[start[:, 0] < -6].mean() > 0.5
    for share in (0.02, 0.5, 0.95):
        error = (share * (1 - share) / len(end)) ** 0.5
        assert np.mean(end < 3 * special.ndtri(share)) == pytest.approx(share, abs=4 * error)


def test_steps_that_cannot_shorten_diverge_there():
    assert tuned(funnel, 10).run(300, halvings=0).divergences > 100


def test_a_wall_keeps_the_law_beside_it():
    """exp(x) is a unit exponential, so the energy rises as a double exponential on one side."""
    points = tuned(lambda x: 0.05 * x[0] - np.exp(x[0]), 1).run(1500).points[..., 0]
    assert_mean(points, special.digamma(0.05))
    assert assert_mean(np.exp(points), 0.05) < 0.003


def test_a_seed_fixes_the_draws_whatever_the_threads(monkeypatch):
    def draws(threads):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        return tuned(funnel, 10).run(100).points

    assert np.array_equal(draws("1"), draws("2"))


def test_the_bridges_errors_are_honest():
    """The integral is 1. A chi-square of 20 is outside 5 to 50 once in 2,000."""
    rng, scores = np.random.default_rng(1), []
    for _ in range(20):
        chains = np.log(rng.exponential(size=(4, 300, 12))).repeat(2, axis=1)
        found, error = bridge_evidence(lambda x: (x - np.exp(x)).sum(axis=1), chains, rng)
        scores.append(found / error)
    assert 5 < np.square(scores).sum() < 50


def test_the_bridge_says_when_it_cannot():
    rng = np.random.default_rng(1)
    chains = np.log(rng.exponential(size=(4, 40, 400)))
    assert bridge_evidence(lambda x: (x - np.exp(x)).sum(axis=1), chains, rng) is None
