"""Tapes against NumPy, SciPy and mpmath."""

import mpmath
import numpy as np
import pytest
from scipy import special

from sysrel.distributions.families.gamma import Gamma
from sysrel.fusion.external import by_differences, in_python
from sysrel.fusion.graph import UntraceableError
from sysrel.fusion.tape import Tape
from sysrel.fusion.tracing import Turns, summed

RNG = np.random.default_rng(1)
SIZES = np.r_[10 ** RNG.uniform(-300, 300, 2000), 10 ** RNG.uniform(-3, 2.8, 4000)]
EDGES = [0.0, 1.0, -1.0, 5e-324, 1e-310, 709.7, 711.0, 1.7e308, np.inf, -np.inf, np.nan]


def of_one(function, points, gradient=False):
    return Tape(lambda x: [function(x[0])], 1, gradient)(np.array([points]))


@pytest.mark.parametrize(
    ("function", "digits"),
    [
        *((f, 5e-16) for f in (np.exp, np.expm1, np.log, np.log1p, np.sqrt, np.abs, np.sinh)),
        *((f, 1e-15) for f in (special.log_expit, np.isfinite, np.isnan)),
        *((f, 5e-13) for f in (special.expit, special.ndtr, special.log_ndtr)),
    ],
)
def test_a_function_keeps_its_digits_over_all_floats(function, digits):
    points = np.r_[SIZES, -SIZES, EDGES]
    with np.errstate(all="ignore"):
        expected = function(points).astype(float)
    np.testing.assert_allclose(of_one(function, points)[0], expected, rtol=digits, atol=1e-306)


def test_the_normal_quantile_and_its_derivative():
    logs = -np.r_[10 ** np.linspace(-300, 10, 500), np.linspace(0.01, 3, 100)]
    found, slopes = of_one(special.ndtri_exp, logs, gradient=True)
    np.testing.assert_allclose(found, special.ndtri_exp(logs), rtol=1e-12, atol=1e-14)
    mills = np.sqrt(np.pi / 2) * special.erfcx(-found / np.sqrt(2))
    np.testing.assert_allclose(slopes, mills, rtol=1e-9)


@pytest.mark.parametrize("is_upper", [False, True])
def test_the_gamma_tails_and_their_derivatives(is_upper):
    shapes = np.repeat([0.01, 0.5, 1, 3.3, 40, 2000], 6)
    xs = (shapes + 1 + 2.5 * shapes**0.5) * np.tile([1e-8, 0.5, 0.999, 1.001, 2, 300], 6)
    method = Gamma().log_survival if is_upper else Gamma().log_failure
    found = Tape(lambda x: [method(x[1], x[0], 1.0)], 2, True)(np.array([shapes, xs]))

    def log_tail(shape, x):
        lower = x < shape
        small = mpmath.gammainc(shape, *((0, x) if lower else (x, mpmath.inf)), regularized=True)
        return mpmath.log1p(-small) if lower == is_upper else mpmath.log(small)

    with mpmath.workdps(30):
        for point, row in zip(zip(shapes, xs, strict=True), found.T, strict=True):
            expected = [mpmath.diff(log_tail, point, n) for n in ((0, 0), (1, 0), (0, 1))]
            np.testing.assert_allclose(row, np.array(expected, float), rtol=1e-8, atol=1e-300)


def test_the_log_gamma_function_and_its_derivative():
    points = np.r_[SIZES[SIZES > 1e-290], np.linspace(0.5, 12, 100)]
    expected = [special.gammaln(points), special.digamma(points)]
    found = of_one(special.gammaln, points, gradient=True)
    np.testing.assert_allclose(found, expected, rtol=1e-14, atol=2e-14)


def test_interpolation():
    knots, points = np.sort(RNG.normal(size=50)), np.linspace(-4, 4, 99)
    found = of_one(lambda x: np.interp(x, knots, np.sin(knots)), points)[0]
    np.testing.assert_allclose(found, np.interp(points, knots, np.sin(knots)), atol=1e-15)


def test_an_unused_branch_may_be_undefined():
    found = of_one(lambda x: np.where(x > 0, np.log(x), -x * x), [-2.0, 0.0, 4.0], gradient=True)
    np.testing.assert_allclose(found, [[-4, 0, np.log(4)], [4, 0, 0.25]])


def test_nested_loops_with_gathered_inputs_match_complex_steps():
    times, weights = RNG.uniform(0.5, 2, (7, 5)), RNG.uniform(1, 2, 7)
    groups = np.array([2, 3, 4, 2, 2, 3, 4])

    def plain(x):
        inner = np.exp(-x[0] * times * x[groups, None]) / (1 + x[1] ** 2) + x[1]
        return x[0] * weights @ np.log(inner.sum(axis=1)) + (x[1] - x[0] * times[:, 0]).sum()

    def traced(x):
        rows, others = Turns(x.graph, 7), Turns(x.graph, 7)
        points = Turns(x.graph, 5, within=rows)
        inner = np.exp(-x[0] * points.column(times) * rows.inputs(groups)) / (1 + x[1] ** 2) + x[1]
        first = summed([rows.column(weights) * np.log(summed([inner]))])
        return [x[0] * first + summed([x[1] - x[0] * others.column(times[:, 0])])]

    draws = RNG.uniform(0.5, 1.5, (5, 70))
    expected = [
        [plain(x), *(plain(x + 1e-30j * e).imag * 1e30 for e in np.eye(5))] for x in draws.T
    ]
    np.testing.assert_allclose(Tape(traced, 5, gradient=True)(draws).T, expected, rtol=1e-12)


def test_a_python_function_is_differenced_and_chained():
    def traced(x):
        operands = [np.exp(x[0]), 3.0, x[1]]
        return [
            2 * by_differences(lambda r: np.sin(r[0] * r[1]) * r[2], operands, lambda r: 1e-6 * r)
        ]

    a, b = draws = RNG.uniform(0.1, 1, (2, 40))
    angle = 3 * np.exp(a)
    expected = 2 * np.array([np.sin(angle) * b, np.cos(angle) * angle * b, np.sin(angle)])
    np.testing.assert_allclose(Tape(traced, 2, gradient=True)(draws), expected, atol=1e-7)


def test_what_a_python_function_raises_comes_through():
    with pytest.raises(ZeroDivisionError):
        of_one(lambda x: in_python(lambda rows, partials: 1 // 0, [x]), [1.0])


@pytest.mark.parametrize("formula", [np.arctan, np.mean, lambda x: x if x > 0 else -x])
def test_what_cannot_be_traced_says_so(formula):
    with pytest.raises(UntraceableError):
        of_one(formula, [1.0])
