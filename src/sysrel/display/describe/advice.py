"""Advice on spares."""

from collections.abc import Iterator

import numpy as np

from sysrel.base.arrays import Row
from sysrel.base.level import Level
from sysrel.decisions.spares.best import Purchase
from sysrel.decisions.spares.gains import Bands, SpareGains
from sysrel.display.blocks import Block, Table, Text
from sysrel.display.wording import age, estimate, in_unit, probability

_MOST_CHOICES = 12


def describe_advice(advice: SpareGains, purchase: Purchase | None, unit: str) -> Iterator[Block]:
    """Show what to buy, the best spare at each time, and every choice at one time."""
    focus = int(advice.gain.mean.max(axis=0).argmax())
    if purchase:
        focus = int(np.abs(advice.times - purchase.mission).argmin())
        yield from _purchase(purchase, unit, advice.level)
    if len(advice.times) > 1:
        yield _over_time(advice, unit)
    yield _choices(advice, focus, f" at {age(advice.times[focus], unit)}")


def best_places(advice: SpareGains, when: str, is_rare: bool) -> Table:
    """Return the gains at the first time, in few enough columns for a phone."""
    rows = (
        [
            advice.components[c],
            *estimate(_known(advice.gain, c, 0), "mean", is_probability=not is_rare),
            _share(advice.probability_best[c, 0]) * bool(advice.best(0)),
        ]
        for c in advice.ranking[:, 0]
    )
    effect = "chance of failure removed" if is_rare else "survival added"
    headers = ["spare for", effect, advice.level.interval, "P(best)"]
    return Table.of(f"The best places for one spare{when}", headers, rows, most=_MOST_CHOICES)


def _known(bands: Bands, component: int, moment: int) -> Row:
    return {key: None if np.isnan(x) else x for key, x in bands.at(component, moment).items()}


def _choices(advice: SpareGains, moment: int, when: str) -> Table:
    """Return the best places for one spare at one of the times, and each one's importance."""
    measures = [name for name in ("birnbaum", "criticality") if name in advice.importance]

    def banded(bands: Bands, c: int) -> str:
        centre, span = estimate(_known(bands, c, moment), "mean")
        return f"{centre} ({span})" if span else centre

    survival, has_best = advice.redundancy[:, moment], bool(advice.best(moment))
    rows = (
        [
            advice.components[c],
            probability(survival[c]),
            banded(advice.gain, c),
            _share(advice.probability_best[c, moment]) * has_best,
            *(banded(advice.importance[name], c) for name in measures),
        ]
        for c in advice.ranking[:, moment]
    )
    headers = ["spare for", "survival", f"gain ({advice.level})", "P(best)"]
    headers += [f"{name.replace('birn', 'Birn')} ({advice.level})" for name in measures]
    title = (
        f"Each choice{when}, where survival with no spare is {probability(advice.survival[moment])}"
    )
    return Table.of(title, headers, rows, most=_MOST_CHOICES)


def _share(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.0%}"


def _over_time(advice: SpareGains, unit: str) -> Table:
    survival = advice.redundancy
    rows = (
        [
            f"{time:g}",
            advice.components[order[0]],
            probability(advice.survival[t]),
            probability(survival[order[0], t]),
            _share(advice.probability_best[order[0], t]),
            [advice.components[c] for c in order[1:4]],
        ]
        for t, (time, order) in enumerate(zip(advice.times, advice.ranking.T, strict=True))
    )
    headers = [in_unit("time", unit), "best spare", "survival", "with it", "P(best)", "next best"]
    return Table.of("The best place for one spare", headers, rows, left=2, most=None)


def _purchase(purchase: Purchase, unit: str, level: Level) -> list[Block]:
    def survival(row: Row) -> str:
        mean, lower, upper = (probability(row[key]) for key in ("mean", "lower", "upper"))
        return mean if lower == upper else f"{mean} ({level}: {lower} to {upper})"

    how = "no other set does better" if purchase.exact else "a heuristic: a better set may exist"
    title = f"Spares to buy for a budget of {purchase.budget:g} ({how})"
    if not purchase.spares:
        return [Text(f"{title}: none, as no spare within the budget helps.")]
    effect = (
        f"They cost {purchase.cost:g}, and raise survival to {age(purchase.mission, unit)} "
        f"from {survival(purchase.survival_without)} to {survival(purchase.survival)}."
    )
    return [
        Table.of(title, ["component", "spares"], purchase.spares.items(), 1, None),
        Text(effect),
    ]
