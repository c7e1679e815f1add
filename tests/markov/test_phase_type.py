import numpy as np
import pytest
from oracles import chains
from oracles.generators import GENERATORS, erlang
from scipy import stats

from sysrel import InputError, LimitError, PhaseType
from sysrel.markov import solutions as solutions
from sysrel.markov import transient
from sysrel.markov.chain import Chain, Move
from sysrel.markov.family import DensePhaseType, PhaseTypeFamily


def family_of(rates):
    rates = np.asarray(rates, dtype=float)
    moves = [Move(i, j, 0, rates[i, j]) for i, j in np.argwhere(rates)]
    chain = Chain.of(map(str, range(len(rates) - 1)), ["speed"], moves)
    return PhaseTypeFamily(chain, np.eye(chain.size)[0])


def logs_of(rates, times):
    terms = family_of(rates).log_terms(np.array(times, dtype=float)[:, None], np.ones(1))
    return np.array(terms)[..., 0].T


@pytest.fixture(params=["dense", "sparse", "positive terms"])
def engine(request, monkeypatch):
    if request.param == "positive terms":
        monkeypatch.setattr(solutions, "expansions", lambda *_: {})
    if request.param != "dense":
        monkeypatch.setattr(transient, "MOST_SMALL_STATES", 0)
        monkeypatch.setattr(solutions, "step_budget", lambda chain, readouts: 4000)


@pytest.mark.parametrize("name", GENERATORS)
def test_logs_match_80_digit_arithmetic(name, engine):
    rates = GENERATORS[name]
    mean = chains.moment(rates, 1)
    times = [1e-9, 0.3, 7.0, *(mean * np.array([1e-4, 0.5, 3, 40, 2000]))]
    expected = [chains.log_terms(rates, time, digits=100) for time in times]
    np.testing.assert_allclose(logs_of(rates, times), expected, rtol=1e-10, atol=1e-10)
    assert family_of(rates).mean(np.ones(1))[0] == pytest.approx(mean, rel=1e-10)


def test_survival_near_one_keeps_the_digits_of_its_logarithm(engine):
    rates = GENERATORS["repair a million times faster"]
    assert logs_of(rates, [5.0])[0, 0] == pytest.approx(chains.log_terms(rates, 5.0)[0], 1e-11, 0)


@pytest.mark.parametrize("stages", [1, 3, 30, 90])
def test_erlang_is_gamma_far_into_both_tails(stages):
    times = np.array([1e-200, 1e-8, 0.5, stages, 20.0 * stages, 1e4])
    survival, failure, density = logs_of(erlang(stages), times).T
    np.testing.assert_allclose(density, stats.gamma.logpdf(times, stages), rtol=1e-10, atol=1e-11)
    np.testing.assert_allclose(survival[2:4], stats.gamma.logsf(times[2:4], stages), rtol=1e-9)
    assert failure[0] == pytest.approx(density[0] + np.log(times[0] / stages))


@pytest.mark.parametrize("name", GENERATORS)
def test_time_zero_and_enormous_times(name, engine):
    logs = logs_of(GENERATORS[name], [0.0, 1e100, 1e290])
    assert logs[0, :2].tolist() == [0.0, -np.inf]
    assert logs[1:, 1].tolist() == [0.0, 0.0]
    assert logs[2, 0] / logs[1, 0] == pytest.approx(1e190, rel=1e-6)


@pytest.mark.parametrize("name", GENERATORS)
def test_draws_side_by_side_give_what_each_does_alone(name):
    family, speeds = family_of(GENERATORS[name]), np.r_[0, np.geomspace(1e-9, 1e9, 10), np.inf]
    times = np.r_[0, 1e-200, np.geomspace(1e-9, 1e30, 14), 1e290][:, None]
    alone = np.dstack([family.log_terms(times, speed[None]) for speed in speeds])
    np.testing.assert_allclose(family.log_terms(times, speeds), alone, rtol=1e-9, atol=1e-13)


def test_each_draw_may_have_its_own_times(engine):
    family, rng = family_of(GENERATORS["pair"]), np.random.default_rng(1)
    speed, times = rng.lognormal(0, 2, 21), rng.lognormal(0, 1, (3, 21))
    together = np.array(family.log_terms(times, speed))
    scaled = logs_of(GENERATORS["pair"], (times * speed).ravel()).T.reshape(3, 3, 21)
    scaled[2] += np.log(speed)
    np.testing.assert_allclose(together, scaled, rtol=1e-9, atol=1e-12)


def test_a_rate_of_zero_never_fails_and_one_that_overflows_is_nan(engine):
    family, speed = family_of(GENERATORS["pair"]), np.array([0.0, np.inf, 1.0])
    survival = family.log_survival(np.array([[1e300]]), speed)[0]
    assert survival[0] == 0
    assert np.isnan(survival[1])
    assert survival[2] < -1e298
    assert family.mean(speed[:1])[0] == np.inf
    assert family.quantile(np.array([[0.5]]), speed[:1])[0, 0] == np.inf


def test_a_dense_start_follows_its_sticks():
    family = DensePhaseType(3)
    values = dict.fromkeys(family.parameters, np.zeros(1))
    values |= {f"exit_{k}": np.array([float(k)]) for k in (1, 2, 3)}
    values |= {"start_1": np.array([0.2]), "start_2": np.array([0.25])}
    survival = np.exp(family.log_survival(np.array([[0.7]]), *values.values()))
    assert survival[0, 0] == pytest.approx(np.exp(-0.7 * np.arange(1, 4)) @ [0.2, 0.2, 0.6])


@pytest.mark.parametrize("name", GENERATORS)
def test_moments_and_quantiles(name):
    life = PhaseType(GENERATORS[name])
    for order in (1, 2, 3):
        assert life.moment(order) == pytest.approx(chains.moment(GENERATORS[name], order), 1e-12)
    chances = np.array([1e-12, 0.1, 0.5, 0.999999])
    np.testing.assert_allclose(life.cdf(life.quantile(chances)), chances, rtol=1e-9)
    assert life.quantile([0, 1]).tolist() == [0, np.inf]


def test_hazard_tends_to_the_slowest_decay():
    rates = GENERATORS["pair"]
    decay = -np.linalg.eigvals((rates - np.diag(rates.sum(axis=1)))[:-1, :-1]).max()
    assert PhaseType(rates).hazard(1e4) == pytest.approx(decay, rel=1e-9)


def test_samples_follow_the_law():
    draws = PhaseType(erlang(3)).sample(4000, seed=1)
    assert stats.kstest(draws, stats.gamma(3).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[0, 1]],), "square"),
        (([[0, 1], [1, 0]],), "absorbing"),
        (([[-2, 1], [0, 0]],), "diagonal"),
        (([[0, -1], [0, 0]],), "0 or more"),
        (([[0, 1, 1], [0, 0, 0], [0, 0, 0]],), "state 1 never leads"),
        (([[0, 1], [0, 0]], [0.5]), "add up to 1"),
    ],
)
def test_bad_generators_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        PhaseType(*arguments)


def test_bad_times_and_endless_paths_are_refused(monkeypatch):
    life = PhaseType(GENERATORS["pair"])
    with pytest.raises(InputError, match="0 or more"):
        life.survival(-1)
    with pytest.raises(InputError, match="can be absorbed"):
        life.paths(0.0)
    monkeypatch.setattr("sysrel.markov.distribution.MOST_PATH_JUMPS", 1000)
    with pytest.raises(LimitError, match="steps"):
        life.paths(1e6)
