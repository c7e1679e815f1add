"""The gradient of a large chain's likelihood by its rates: Chebyshev's recurrence in reverse."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sysrel.base.arrays import Floats, Ints, log_sum
from sysrel.base.jit import kernel_using
from sysrel.markov.chain import Generators, Readouts
from sysrel.markov.chebyshev import Expansion
from sysrel.markov.chebyshev_sums import read_back
from sysrel.markov.lanes import LANES, add, get, put, table
from sysrel.markov.solutions import solutions_of

_GAUSS = np.polynomial.legendre.leggauss(10)
_MOST_CELLS = 50_000_000  # of the states at all the steps


class Observed(NamedTuple):
    """Weighted readouts, each at a `time`, or integrated over the `span` after it if it has one."""

    time: Floats
    span: Floats
    readout: Ints
    weight: Floats


def gradient_by_rates(generators: Generators, readouts: Readouts, observed: Observed) -> Floats:
    """Return that of Σ weight · log(term) for up to `LANES` draws; NaN where the series fails."""
    chain = generators.chain
    horizon = np.full(len(generators), (observed.time + observed.span).max())
    adjoints = {
        draw: (one, adjoint)
        for draw, one in enumerate(solutions_of(generators, readouts, horizon))
        if isinstance(one, Expansion)
        and one.series.shape[1] * chain.size * LANES <= _MOST_CELLS
        and (adjoint := _by_series(one, observed)) is not None
    }
    gradient = np.full((len(generators), len(chain.rate_names)), np.nan)
    if len(draws := np.array(list(adjoints))):
        gradient[draws] = _by_rates(generators[draws], readouts, list(adjoints.values()))
    return gradient


def _by_series(expansion: Expansion, observed: Observed) -> Floats | None:
    """An integral is taken by Gauss's rule, on panels that halve until they are a step long."""
    is_point = observed.span == 0
    times, readouts = [observed.time[is_point]], [observed.readout[is_point]]
    seeds = [observed.weight[is_point]]
    if np.isnan(expansion.trusted_at(times[0], readouts[0][:, None])[0]).any():
        return None
    for since, span, readout, weight in zip(*(one[~is_point] for one in observed), strict=True):
        halvings = max(int(np.log2(span * expansion.half_width)) + 2, 1)
        edges = np.r_[0.0, span * 0.5 ** np.arange(halvings, -1, -1)]
        radii = np.diff(edges)[:, None] / 2
        times.append(since + (edges[:-1, None] + radii * (1 + _GAUSS[0])).ravel())
        readouts.append(np.full(len(times[-1]), readout))
        failure, logs = expansion.trusted_at(times[-1], readouts[-1][:, None])
        if np.isnan(failure).any():
            return None
        logs = logs[:, 0] + np.log(radii * _GAUSS[1]).ravel()
        seeds.append(weight * np.exp(logs - log_sum(logs)))
    adjoint = np.zeros_like(expansion.series)
    read_back(
        expansion.series, expansion.shift, expansion.half_width, expansion.has_converged,
        np.concatenate(times), np.concatenate(readouts), np.concatenate(seeds), adjoint,
    )  # fmt: skip
    return adjoint


def _by_rates(
    generators: Generators, readouts: Readouts, adjoints: Sequence[tuple[Expansion, Floats]]
) -> Floats:
    chain, rates = generators.chain, generators.rates
    assert rates is not None
    rows = Readouts.of(chain, [(True, np.ones(len(chain.exits))), (False, np.ones(chain.size))])
    rows += readouts
    sources = np.zeros((max(one.shape[1] for _, one in adjoints), len(rows), LANES))
    for draw, (_, adjoint) in enumerate(adjoints):
        sources[: adjoint.shape[1], :, draw] = adjoint.T
    spectrum = table(np.array([(one.shift, 2 / one.half_width) for one, _ in adjoints]))
    with_one = np.column_stack([rates, np.ones(len(rates))])  # for `FIXED`, which is the last
    rate, gradient = chain.rate % with_one.shape[1], table(np.zeros_like(with_one))
    is_flow = rows.move >= 0
    _reverse(
        chain.first_move, chain.target, rate, chain.multiple, table(with_one), spectrum,
        table(generators.start), rows.readout, rows.state,
        np.where(is_flow, rate[rows.move], len(rates.T)),
        rows.weight * np.where(is_flow, chain.multiple[rows.move], 1.0), sources, gradient,
    )  # fmt: skip
    return gradient[:-1, : len(rates)].T


@kernel_using("sysrel.markov.lanes")
def _reverse(
    first: Ints, target: Ints, rate: Ints, multiple: Floats, rates: Floats, spectrum: Floats,
    start: Floats, entry_row: Ints, entry_state: Ints, entry_rate: Ints, entry_weight: Floats,
    sources: Floats, gradient: Floats,
) -> None:  # fmt: skip
    """Repeat v(k + 1) = v(k) + d(k + 1), d(k + 1) = d(k) + 2 v(k) (X - I), and then go back."""
    size, steps, rows = len(start), len(sources), sources.shape[1]
    shift, states = get(spectrum, 0), np.empty((steps * size, LANES))
    shape = (size + 1, LANES)
    change, by_state, by_change = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for i in range(size):
        put(states, i, get(start, i))
    for k in range(steps - 1):
        for i in range(size):
            mass = get(states, k * size + i) * get(spectrum, 1) * (1.0 if k else 0.5)
            kept = mass * shift
            for move in range(first[i], first[i + 1]):
                flow = mass * get(rates, rate[move]) * multiple[move]
                add(change, target[move], flow)
                kept -= flow
            add(change, i, kept)
        for i in range(size):
            put(states, (k + 1) * size + i, get(states, k * size + i) + get(change, i))
    for k in range(steps - 1, -1, -1):
        scale = get(spectrum, 1) * (1.0 if k else 0.5)
        for i in range(size):
            here, mass = get(by_change, i), get(states, k * size + i) * scale
            total = here * shift
            for move in range(first[i], first[i + 1]):
                gain = (get(by_change, target[move]) - here) * multiple[move]
                add(gradient, rate[move], mass * gain)
                total += gain * get(rates, rate[move])
            add(by_state, i, total * scale)
        for entry in range(len(entry_row)):
            seed = get(sources, k * rows + entry_row[entry]) * entry_weight[entry]
            add(gradient, entry_rate[entry], seed * get(states, k * size + entry_state[entry]))
            add(by_state, entry_state[entry], seed * get(rates, entry_rate[entry]))
        for i in range(size):
            add(by_change, i, get(by_state, i))
