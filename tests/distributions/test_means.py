"""The closed forms of the mean life, against quadrature of the survival."""

import numpy as np
import pytest
from scipy import integrate

from sysrel.distributions.registry import family_named


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("weibull", (0.7, 3)),
        ("lognormal", (0.4, 0.8)),
        ("loglogistic", (2.5, 3)),
        ("gamma", (1.7, 3)),
        ("exponential", (0.3,)),
        ("truncated_normal", (4, 3)),
        ("truncated_normal", (-30, 3)),
        ("truncated_normal", (-4e6, 2e3)),
    ],
)
def test_a_mean_is_the_area_under_the_survival(name, parameters):
    family, values = family_named(name), [np.array([float(x)]) for x in parameters]
    area = integrate.quad(
        lambda t: np.exp(family.log_survival(np.array([[t]]), *values)).item(), 0, np.inf
    )[0]
    assert family.mean(*values).item() == pytest.approx(area, rel=1e-6)


def test_a_heavy_tail_has_no_mean():
    assert family_named("loglogistic").mean(np.array([0.4, 1.0]), np.ones(2)).min() == np.inf
