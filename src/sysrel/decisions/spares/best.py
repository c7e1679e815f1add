"""The set of spares, within a budget, that makes a mission likeliest to succeed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sysrel.analysis.bands import band
from sysrel.analysis.nonparametric.scenarios import Scenarios
from sysrel.analysis.profiled import LOGIT, intervals, profiled
from sysrel.base import progress
from sysrel.base.arguments import is_number
from sysrel.base.arrays import Floats, Ints, Row, Values
from sysrel.base.errors import InputError, unknown
from sysrel.decisions.spares.effects import spare_effects
from sysrel.inference.posterior import Posterior
from sysrel.model.model import Model
from sysrel.systems.spares import Cases, SpareEffects

MOST_SPARES = 10
"""For any one component."""
_MOST_LISTED = 200_000
_ROUNDS = 3
_HEURISTIC_DRAWS = 400
_ROUNDING = 1e-9  # so that three spares at 0.1 fit a budget of 0.3


@dataclass(frozen=True)
class Purchase:
    """What to buy, and the survival to the mission's end with it and without."""

    spares: Mapping[str, int]
    cost: float
    budget: float
    mission: float
    survival: Row
    survival_without: Row
    exact: bool
    """True if every set was tried; False if this is the best that a heuristic found."""
    warnings: tuple[str, ...]


def best_spares(
    posterior: Posterior, costs: Mapping[str, float], budget: float, mission: float
) -> Purchase:
    """Maximise the posterior mean survival at `mission`."""
    scenarios = Scenarios(posterior)
    effects = spare_effects(scenarios.model)
    prices = prices_of(scenarios.model, costs)
    price = np.array([prices.get(name, math.inf) for name in effects.components])
    room = budget * (1 + _ROUNDING)
    most = int(min(room / price.min(), MOST_SPARES * len(prices)))
    at = np.array([mission])
    cases = scenarios.for_means(at, spares=most)
    search = _Search(effects, cases, price, room)
    if (plans := search.all_plans()) is not None:
        failures = progress.gathered(
            "Trying sets of spares", len(plans), map(search.failure, plans)
        )
        plan = plans[min(range(len(plans)), key=failures.__getitem__)]
    else:
        fewer = Scenarios(posterior, _HEURISTIC_DRAWS).draws(at)
        is_cheaper = fewer.weights.size < cases.weights.size
        with progress.task("Choosing spares"):
            plan = _Search(effects, fewer if is_cheaper else cases, price, room).heuristic()

    def survival(spares: Ints) -> Row:
        def failure(values: Values, which: Ints) -> Floats:
            return effects.failure(Cases(at[:, None], values, np.ones((1, len(which)))), spares)

        row: Mapping[str, object]
        if posterior.is_likelihood_fit:
            [row] = intervals(1 - profiled(posterior, failure, 1, LOGIT)[::-1])
        else:
            drawn = 1 - effects.failure(scenarios.draws(at), spares)[None]
            [row] = band(at, drawn, posterior.level.central)
        return {"mean": 1 - search.failure(spares), "lower": row["lower"], "upper": row["upper"]}

    warnings = scenarios.warnings(spares=most)
    if plans is None:
        warnings.append("There are too many sets of spares to try, so the choice is a heuristic.")
    if plan.max() == MOST_SPARES:
        warnings.append(f"No component is given more than {MOST_SPARES} spares.")
    return Purchase(
        {name: int(count) for name, count in zip(effects.components, plan, strict=True) if count},
        search.cost(plan), budget, mission, survival(plan), survival(0 * plan),
        plans is not None, tuple(warnings),
    )  # fmt: skip


def prices_of(model: Model, costs: Mapping[str, float]) -> dict[str, float]:
    """Price each component by its own name, or else its type's. With no costs, each costs 1."""
    members = {type_.name: type_.components for type_ in model.types}
    components = [name for type_ in model.types for name in type_.components]
    by_type: dict[str, float] = {}
    by_name: dict[str, float] = {}
    for given, cost in costs.items():
        if not (is_number(cost) and 0 < cost < math.inf):
            raise InputError(f"the cost of {given} is {cost!r}; give a positive number", "costs")
        if (name := model.canonical(str(given))) in components:
            by_name[name] = float(cost)
        elif name in members:
            by_type.update(dict.fromkeys(members[name], float(cost)))
        else:
            raise unknown("component or type", name, [*members, *components], "costs")
    return {**by_type, **by_name} or dict.fromkeys(components, 1.0)


class _Search:
    """Plans within a budget. A component that is not for sale has an infinite price."""

    def __init__(self, effects: SpareEffects, cases: Cases, price: Floats, budget: float) -> None:
        self._effects, self._cases, self._budget = effects, cases, budget
        self._nothing = np.zeros(len(price), dtype=np.int64)
        self._price = np.where(self._gains(self._nothing) == 0, math.inf, price)

    def failure(self, plan: Ints) -> float:
        return float(self._cases.mean(self._effects.failure(self._cases, plan))[0])

    def cost(self, plan: Ints) -> float:
        return float(self._price[plan > 0] @ plan[plan > 0])

    def all_plans(self) -> Ints | None:
        """List the plans that could be best, cheapest first, or None if they are too many."""
        plans, left = self._nothing[None].astype(np.int8), np.array([self._budget])
        for component in np.flatnonzero(self._price <= self._budget):
            lefts = left[:, None] - self._price[component] * np.arange(MOST_SPARES + 1)
            rows, counts = np.nonzero(lefts >= 0)
            if len(rows) > _MOST_LISTED:
                return None
            plans, left = plans[rows], lefts[rows, counts]
            plans[:, component] = counts
        order = np.argsort(left, kind="stable")[::-1]
        plans, left = plans[order], left[order]
        # A spare never harms a coherent system, so a plan with room for another is beaten.
        plans = plans[~((plans < MOST_SPARES) & (self._price <= left[:, None])).any(axis=1)]
        return plans if len(plans) <= max(1, self._effects.most_plans(self._cases)) else None

    def heuristic(self) -> Ints:
        """Buy greedily, then see if giving back any spare and buying others does better."""
        starts = (self._filled(self._nothing, weigh) for weigh in (self._price, 1.0))
        best = min(starts, key=self.failure)
        for _ in range(_ROUNDS):
            challenger = min([best, *map(self._filled, *self._returns(best))], key=self.failure)
            if challenger is best:
                break
            best = challenger
        return best

    def _returns(self, plan: Ints) -> tuple[list[Ints], list[Floats]]:
        """Return the plan less each spare in turn, and prices at which that one is not rebought."""
        ones = [np.arange(len(plan)) == component for component in np.flatnonzero(plan)]
        return [plan - one for one in ones], [np.where(one, math.inf, self._price) for one in ones]

    def _filled(self, plan: Ints, weigh: Floats | float) -> Ints:
        """Add the spare with the most gain for its weight, while there is money for one."""
        plan = plan.copy()
        while (
            is_open := (self._price <= self._budget - self.cost(plan)) & (plan < MOST_SPARES)
        ).any():
            worth = np.where(is_open, self._gains(plan) / weigh, 0.0)
            if worth.max() <= 0:
                break
            plan[worth.argmax()] += 1
        return plan

    def _gains(self, plan: Ints) -> Floats:
        return self._cases.mean(self._effects.gains(self._cases, plan))[:, 0]
