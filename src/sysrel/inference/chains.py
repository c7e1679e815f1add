"""Run MCMC chains until every parameter reaches the target effective sample size and R-hat."""

from collections.abc import Callable, Mapping

import numpy as np

from sysrel.base import progress
from sysrel.base.arrays import Floats
from sysrel.base.errors import ConvergenceError
from sysrel.inference.diagnostics import R_HAT_LIMIT, mixing, never_moved

Extend = Callable[[int], Mapping[str, Floats]]
"""Advances the chains by a number of steps, and returns the new draws, one row a chain."""

_SHORTEST_RUN = 50
_LONG = 16  # times the expected length; a caller that allows less has something else to try


def run_chains(
    extend: Extend,
    ess: int,
    *,
    first: int,
    most: int,
    remedy: str,
    watched: tuple[str, ...] | None = None,
) -> dict[str, Floats]:
    """Extend warmed-up chains from `first` steps to at most `most`, until they have mixed.

    Only the `watched` names must mix; by default all. The error ends with `remedy`.
    """
    draws: dict[str, Floats] = {}

    def upto(length: int) -> dict[str, Floats]:
        added = extend(length - next((chains.shape[1] for chains in draws.values()), 0))
        draws.update({n: np.concatenate([draws[n], added[n]], axis=1) for n in draws} or added)
        return draws

    return run_until_mixed(upto, ess, first=first, most=most, remedy=remedy, watched=watched)


def run_until_mixed(
    upto: Callable[[int], dict[str, Floats]],
    ess: int,
    *,
    first: int,
    most: int,
    remedy: str,
    watched: tuple[str, ...] | None = None,
    is_antithetic: bool = False,
) -> dict[str, Floats]:
    """Do as `run_chains`, where `upto` gives the whole of the chains at a length."""
    with progress.task("Sampling") as advance:
        length, earlier, is_doubted = max(first, _SHORTEST_RUN), (0, 0.0), False
        while True:
            draws = upto(length)
            states = {
                name: mixing(draws[name], is_antithetic)
                for name in (draws if watched is None else watched)
            }
            slowest = min(states, key=lambda name: states[name].ess)
            reached, r_hat = states[slowest].ess, max(state.r_hat for state in states.values())
            if reached >= ess and r_hat <= R_HAT_LIMIT:
                return draws
            advance(min(reached / ess, 0.99))
            # Short chains overstate their ESS, so this projection errs toward going on.
            projected = reached * most / length
            has_stalled = length >= 3 * earlier[0] and reached < min(1.25 * earlier[1], ess / 10)
            hopeless, earlier = (
                has_stalled or (length > most / 8 and projected < ess / 4),
                (length, reached),
            )
            if length >= most or hopeless:
                require_movement({name: draws[name] for name in states}, remedy)
                raise ConvergenceError(
                    f"sampling did not converge: after {length:,} steps of each chain, {slowest} "
                    f"has {reached:,.0f} of {ess:,} effective draws, and the worst R-hat is "
                    f"{r_hat:.3f}; {remedy}"
                )
            if projected < ess and most > _LONG * first and not is_doubted:
                is_doubted = True
                progress.note(
                    f"Sampling may not converge: {slowest} has {reached:,.0f} of {ess:,} effective "
                    f"draws after {length:,} steps. Trying longer; {remedy}."
                )
            growth = np.clip(1.05 * ess / reached, 1.1 if r_hat <= R_HAT_LIMIT else 1.5, 4.0)
            length = min(int(length * growth), most)


def require_movement(draws: Mapping[str, Floats], remedy: str) -> None:
    """Refuse draws in which a chain of some parameter stayed where it was."""
    for name, chains in draws.items():
        if stuck := never_moved(chains).sum():
            raise ConvergenceError(
                f"sampling did not converge: {name} never moved in {stuck} of {len(chains)} "
                f"chains; {remedy}"
            )
