"""The mean life, averaged over populations.

As a rate λ goes to 0 the mean life grows like λ⁻ᵖ. Under a gamma population of shape k, the
average is then finite only for k > p, and lies mostly at rates that no rule reaches if k is near
p. So λ⁻ᵖ is moved into the population, which makes that a gamma of shape k - p, and what is left
to average is bounded.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from sysrel.base.arrays import Bools, Floats, Values, draw_count, select
from sysrel.base.lazy import special
from sysrel.base.threads import one_thread
from sysrel.model.life import Life
from sysrel.model.parameters import Populations
from sysrel.systems.population.averaging import Averager
from sysrel.systems.population.interpolated import Interpolated
from sysrel.systems.population.laws import GammaLaw
from sysrel.systems.population.product_rule import ProductRule

_TOLERANCE = 1e-4
_NEAR, _FAR = 40.0, 60.0  # drops in the log of a rate, by which the growth is a power
_MOST_ORDER = 18
_LEAST_SHAPE = 0.2
_LEAST_MARGIN = 0.5  # of Σ k over p, where only several rates together make the life long


@np.errstate(all="ignore")
def average_mean(
    life: Life, populations: Populations, values: Values, tolerance: float,
    product_rule: Callable[[Values], ProductRule],
) -> Floats:  # fmt: skip
    """Return each draw's mean life: infinite where it diverges, and NaN where it is unsure."""
    names, within = [parameter.name for parameter in life.parameters], max(tolerance, 1e-6)

    def log_mean(at: Values) -> Floats:
        return np.log(life.mean(at, within))

    if sum(name in populations or bool(np.ptp(values[name])) for name in names) > 2:
        return _average(life, populations, values, tolerance, product_rule, log_mean)
    smooth = Interpolated(log_mean, within / 3)
    with one_thread():  # as the series are shared
        return _average(
            life, populations, values, tolerance, product_rule,
            lambda at: smooth({name: at[name] for name in names}),
        )  # fmt: skip


def _average(
    life: Life,
    populations: Populations,
    values: Values,
    tolerance: float,
    product_rule: Callable[[Values], ProductRule],
    given_effects: Callable[[Values], Floats],
) -> Floats:
    rates = [
        p.name
        for p in life.parameters
        if p.name in populations and populations[p.name].is_conjugate and p.domain.time_power < 0
    ]
    typical = {**values, **{name: values[f"{name}.mean"] for name in populations}}
    shapes = {n: GammaLaw(typical[n], values[f"{n}.variance"]).shape for n in rates}
    powers = {name: _power(life, typical, [name]) for name in rates}
    is_endless, is_unsure = _divergence(life, typical, shapes, powers)
    is_skewed = np.zeros_like(is_endless)
    tilted = {**values, "draw": np.arange(float(len(is_endless)))}
    log_factor = np.zeros(len(is_endless))
    for name in rates:
        shape = shapes[name]
        powers[name] = power = np.where(is_endless | is_unsure, 0.0, powers[name])
        tilted[f"{name}.mean"] = typical[name] * (1 - power / shape)
        tilted[f"{name}.variance"] = values[f"{name}.variance"] * (1 - power / shape)
        is_skewed |= (power > 0) & (shape - power < _LEAST_SHAPE)
        log_factor += power * np.log(shape) - np.log(special.poch(shape - power, power))

    def log_mean(at: Values) -> Floats:
        draws, at = at["draw"].astype(int), dict(at)
        logs = log_factor[draws]
        for name in rates:
            offset = np.maximum(np.log(at[name] / typical[name][draws]), -_FAR)
            at[name] = typical[name][draws] * np.exp(offset)
            logs += powers[name][draws] * offset
        logs += given_effects(at)
        is_unsure[draws[np.isnan(logs)]] = True  # the rules would count it as 0
        return np.asarray(logs[None])

    # A fixed rule is quick, but misses the rare large values of a very skewed population.
    is_adaptive = is_skewed | (len(populations) == 1) | (tolerance < _TOLERANCE)
    if len(populations) > 2:
        is_unsure |= is_skewed
        is_adaptive[:] = False
    means, is_wanted = np.zeros(len(is_endless)), ~(is_endless | is_unsure)
    if (fixed := is_wanted & ~is_adaptive).any():
        rule = product_rule(values)  # fitted to survival, which is less smooth than the mean
        rule = replace(rule, orders=tuple(min(order, _MOST_ORDER) for order in rule.orders))
        means[fixed] = np.exp(rule.log_average(log_mean, select(tilted, fixed))[0])
    if len(draws := np.flatnonzero(is_wanted & is_adaptive)):
        for grid in Averager(populations, 1, _TOLERANCE).grids(log_mean, select(tilted, draws)):
            means[draws[grid.draws]] = np.exp(grid.log_average[0])
            is_unsure[draws[grid.draws]] |= _share_at_ends(grid.shares[0]) > 0.001
    return np.where(is_endless | np.isinf(means), np.inf, np.where(is_unsure, np.nan, means))


def _share_at_ends(shares: Floats) -> Floats:
    """Return the part of each draw's integral that lies at the edge of what the rule can reach."""
    inner = shares[(slice(1, -1),) * (shares.ndim - 1)]
    return np.asarray(1 - inner.reshape(-1, shares.shape[-1]).sum(axis=0))


def _divergence(life: Life, typical: Values, shapes: Values, powers: Values) -> tuple[Bools, Bools]:
    """Mark the draws whose average diverges, and those too near that for any rule."""
    is_endless, is_unsure = np.zeros((2, draw_count(typical)), dtype=bool)
    for some in (c for size in range(len(shapes)) for c in combinations(shapes, size + 1)):
        total, apart = sum(shapes[name] for name in some), sum(powers[name] for name in some)
        is_probed = len(some) > 1 and np.any(total < 1 + _LEAST_MARGIN)
        power = _power(life, typical, some) if is_probed else apart
        is_endless |= total <= power * (1 + 1e-12)
        is_unsure |= np.isnan(power) | ((power > apart) & (total < power + _LEAST_MARGIN))
    return is_endless, is_unsure


def _power(life: Life, typical: Values, rates: Sequence[str]) -> Floats:
    """Return the p for which the mean life grows like λ⁻ᵖ as these rates go to 0 together."""
    names = [parameter.name for parameter in life.parameters]
    log_mean = Interpolated(lambda at: np.log(life.mean(at, 1e-4)), 3e-5)
    typical = {name: typical[name] for name in names}
    near, far = (
        log_mean({**typical, **{name: typical[name] * np.exp(-drop) for name in rates}})
        for drop in (_NEAR, _FAR)
    )
    return np.asarray(np.maximum((far - near) / (_FAR - _NEAR), 0.0).round(4))
