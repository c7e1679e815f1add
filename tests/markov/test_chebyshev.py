"""The series against scaling and squaring, which is itself tested in 100-digit arithmetic."""

import itertools

import numpy as np
import pytest

from sysrel.markov import solutions, transient
from sysrel.markov.chain import Chain, Move, Readouts
from sysrel.markov.chebyshev import Expansion
from sysrel.markov.dense import dense_readings
from sysrel.markov.elimination import mean_times


def four_of_seven(unrepaired=0, has_shock=False):
    """Every component has its own two rates. A shock fails the last two."""
    states = [frozenset(down) for k in range(4) for down in itertools.combinations(range(7), k)]
    moves = []
    for source, down in enumerate(states):
        ahead = [(down | {i}, i) for i in range(7) if i not in down]
        ahead += [(down - {i}, 7 + i) for i in down if i >= unrepaired]
        ahead += [(down | {5, 6}, 14)] * (has_shock and not down >= {5, 6})
        for after, rate in ahead:
            moves.append(Move(source, states.index(after) if len(after) < 4 else 64, rate, 1.0))
    return Chain.of(map(str, range(64)), map(str, range(15)), moves)


def drawn(chain, ratio, spread, seed=1):
    rates = np.random.default_rng(seed).lognormal(0, spread, (8, 15))
    rates[:, 7:14] *= ratio
    return chain.at(rates, np.tile(np.eye(chain.size)[0], (8, 1)))


def check(generators, times):
    """Return the share of the draws and times that the series itself gave."""
    chain = generators.chain
    some = [(True, 1.0 * (chain.rate[chain.exits] == 0)), (False, np.eye(chain.size)[-1])]
    readouts = Readouts.plain(chain) + Readouts.of(chain, some)
    which = np.tile(np.arange(4), (times.shape[1], 1))
    found = solutions.solutions_of(generators, readouts, times.max(axis=1))
    expected = dense_readings(generators, times, readouts, which)
    for own, exact in zip(transient.read_solutions(found, times, which), expected, strict=True):
        np.testing.assert_allclose(own, exact, rtol=1e-10, atol=1e-10)
    series = [(one, row) for one, row in zip(found, times, strict=True) if type(one) is Expansion]
    return sum(np.isfinite(one.trusted_at(row, which)[0]).sum() for one, row in series) / times.size


@pytest.mark.parametrize("has_shock", [False, True])
@pytest.mark.parametrize("ratio", [20, 1e3, 1e6, 1e12])
def test_repair_keeps_ten_digits_from_the_first_instant_to_the_far_tail(ratio, has_shock):
    generators = drawn(four_of_seven(0, has_shock), ratio, 0.5)
    early = np.tile(np.r_[0, 1e-12, np.geomspace(1e-3, 1e3, 25)] / ratio, (8, 1))
    late = mean_times(generators)[:, None] * [1e-4, 0.1, 1, 30, 5000]
    assert check(generators, np.hstack([early, late])) > 0.95


@pytest.mark.parametrize("ratio", [20, 1e3])
def test_parts_that_are_never_repaired(ratio):
    generators = drawn(four_of_seven(2), ratio, 0.3)
    assert check(generators, np.tile(np.geomspace(1e-9, 4, 20), (8, 1))) > 0.95


@pytest.mark.parametrize("unrepaired", [0, 2, 5])
@pytest.mark.parametrize("ratio", [0.01, 1, 30])
def test_rates_far_apart_and_deep_tails_are_right_by_whichever_method(ratio, unrepaired):
    generators = drawn(four_of_seven(unrepaired, has_shock=True), ratio, 2.0)
    check(generators, mean_times(generators)[:, None] * np.geomspace(1e-6, 200, 14))


@pytest.mark.parametrize("size", [5, 14])
def test_a_ring_has_complex_eigenvalues_and_is_right_too(size):
    moves = [Move(i, (i + 1) % size, 0, 1.0) for i in range(size)] + [Move(2, size, 1, 1.0)]
    chain = Chain.of(map(str, range(size)), "ab", [*moves, Move(1, size, 0, 1e-3)])
    rates = np.column_stack([np.ones(8), np.geomspace(1e-6, 10, 8)])
    generators = chain.at(rates, np.tile(np.eye(size)[0], (8, 1)))
    check(generators, np.geomspace(0.1, 1000, 8)[:, None] * np.geomspace(1e-3, 1, 9))


@pytest.mark.parametrize(("unrepaired", "ratio"), [(0, 20), (0, 1e9), (4, 20)])
def test_the_mean_life(unrepaired, ratio):
    generators = drawn(four_of_seven(unrepaired), ratio, 0.3)
    found = solutions.solutions_of(generators, Readouts.plain(generators.chain), np.full(8, np.inf))
    assert {type(one) for one in found} == {Expansion}
    np.testing.assert_allclose([one.mean() for one in found], mean_times(generators), rtol=1e-10)
