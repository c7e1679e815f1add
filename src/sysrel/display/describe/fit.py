"""A fit. The page sets these same blocks among its pictures."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from sysrel.analysis.refresh.continued import present_state
from sysrel.base.arrays import Row
from sysrel.base.errors import listing
from sysrel.display.blocks import Block, Facts, Table, Text, cell
from sysrel.display.fit_view import FitView
from sysrel.display.wording import (
    MISSING,
    TINY,
    age,
    amount,
    counted,
    estimate,
    in_unit,
    joined,
    noise,
    number,
    percent,
    probability,
)
from sysrel.model.lives import Status

_MOST_ROWS = 12
_EVIDENCE_ERROR = "log_evidence_mcse"
_SHOWN_ELSEWHERE = (_EVIDENCE_ERROR, "level", "one_sided", "lifetime")
_TITLES = {"populations": "A new system's own value", "groups": "Each group's own value"}
_WIDEST = 1e60
_WIDTHS_PER_SD = 3.92  # of a central 95% interval
_TAIL_ERROR = 2.7  # the Monte Carlo error of a 2.5% point, in units of that of the mean


def describe_fit(view: FitView) -> list[Block]:
    """Say what was read, what was learnt, and how."""
    return [
        Text(view.model.name),
        *map(reading_facts, view.model.data),
        parameter_estimates(view),
        no_failures(view),
        assumptions(view),
        survival_table(view),
        key_figures(view),
        Text(basis(view)),
        cause_shares(view),
        shock_table(view),
        design_table(view),
        *further_tables(view),
        Facts("", run_facts(view)),
    ]


def reading_facts(reading: Row) -> Facts:
    """Describe a file's rows, its columns and the reader's choices."""
    columns = reading["columns"].items()
    facts = {
        "rows": ", ".join(f"{count:,} {status}" for status, count in reading["rows"].items()),
        "columns": ", ".join(n if header == n else f"{n} from {header!r}" for n, header in columns),
        "ignored": listing(reading["ignored"], 20),
        "notes": "; ".join(reading["notes"]),
    }
    return Facts(f"Read {reading['source']}", [(k, text, "") for k, text in facts.items() if text])


def parameter_estimates(view: FitView) -> Table:
    """Return each unknown parameter's estimate, interval and diagnostics."""
    is_maximum = view.posterior.is_likelihood_fit

    def cells(name: str, row: Row) -> list[str]:
        error = _error(row, row["ess"])
        has_moments = is_maximum or _has_moments(row)
        mean, sd = (number(row[k], row["mcse"]) if has_moments else MISSING for k in ("mean", "sd"))
        return [
            name,
            number(row["median"], error),
            *(_limit(row, end) for end in ("lower", "upper")),
            "" if is_maximum else mean,
            sd,
            "" if row["ess"] is None else f"{row['ess']:.0f}",
            "" if row["r_hat"] is None else f"{row['r_hat']:.3f}",
        ]

    centre = "estimate" if is_maximum else "median"
    headers = ["parameter", centre, "2.5%", "97.5%", "mean", "SD", "ESS", "R-hat"]
    return Table.of(
        "", headers, (cells(name, view.answers.parameters[name]) for name in view.learnt)
    )


def _has_moments(row: Row) -> bool:
    """A heavy tail leaves the quantiles sure, and makes the mean that of the few largest draws."""
    return bool(row["sd"] <= row["upper"] - row["lower"]) and not _is_open(row)


def _is_open(row: Row) -> bool:
    """Tell a sampled interval so wide that one end is only where a default prior is cut off."""
    return bool(row["ess"]) and 0 < _WIDEST * row["lower"] < row["upper"]


def _limit(row: Row, end: str) -> str:
    if _is_open(row) and not 1 / _WIDEST**0.5 < row[end] / row["median"] < _WIDEST**0.5:
        return "near 0" if end == "lower" else "no limit"
    return number(row[end], _tail_error(row, end))


def _tail_error(row: Row, end: str) -> float:
    """Return about the Monte Carlo error of one end, which in a skewed interval is its own."""
    if not row["ess"] or row[end] is None:
        return 0.0
    reach = min(abs(row[end] - row["median"]), 3 * abs(row[end]))
    return float(2 * _TAIL_ERROR * reach / _WIDTHS_PER_SD / math.sqrt(row["ess"]))


def no_failures(view: FitView) -> Table:
    """Return the bound of each type that never failed, in place of its parameters."""
    rows = (
        [
            name,
            age(row["time"], view.unit) * bool(row["time"]),
            percent(row["failure_upper"], row["failure_upper"] / 20),
        ]
        for name, row in view.answers.no_failures.items()
    )
    headers = ["type", "to", "chance of failure at most (97.5% sure)"]
    return Table.of("No failures, so no scale or mean life is known", headers, rows, 2, None)


def assumptions(view: FitView) -> Table:
    """Return the priors, with their numbers rounded, and the known values."""
    priors = {} if view.posterior.is_likelihood_fit else view.answers.priors
    rows = [
        [name, _rounded(row["prior"]), "(weak default)" * row["default"]]
        for name, row in priors.items()
        if name in view.learnt
    ]
    rows += [[name, f"{value:g}", "(known)"] for name, value in view.model.parameters.known.items()]
    headers = ["parameter", "prior or value", ""]
    return Table.of("What was assumed", headers, rows, 3, max(_MOST_ROWS, len(priors)))


def survival_table(view: FitView) -> Table:
    """Return the survival at each age or, where failure is rare, its probability."""
    curves, is_rare = view.answers.curves, view.speaks_of_failure
    digits = 4 if all(row["lower"] == row["upper"] for row in curves["survival"]) else 3
    labels = {
        "mean": "chance of failure" if is_rare else "survival",
        "lower": "2.5%",
        "upper": "97.5%",
        "mean_lower": "lowest mean",
        "mean_upper": "highest mean",
    }
    rows = (
        [
            f"{row['time']:.10g}",
            *(
                probability(row[k], digits, _error(row, view.ess)) if k in row else ""
                for k in labels
            ),
            row.get("conflict", ()),
            amount(hazard["median"], noise(hazard)).removeprefix(MISSING),
        ]
        for row, hazard in zip(
            curves["failure" if is_rare else "survival"], curves["hazard"], strict=True
        )
        if view.model.is_timed
    )
    hazard_label = in_unit("hazard", view.unit and f"1/{view.unit}")
    headers = [in_unit("time", view.unit), *labels.values(), "conflict", hazard_label]
    return Table.of("", headers, rows, left=0, most=None)


def key_figures(view: FitView) -> Facts:
    """Return the survival to one age, B10, the mean life, and any availability."""
    when = age(view.time, view.unit)
    label = f"Chance of failure by {when}" if view.model.is_timed else "Chance of failure"
    label = label if view.speaks_of_failure else f"Survival to {when}"
    figures = [(label, *estimate(view.headline, "mean", is_probability=True))]
    for key, label in (("b10", "10% failed (B10)"), ("mttf", "Mean life (MTTF)")):
        if view.model.is_timed and (reason := view.unknown_life(key)):
            figures.append((label, reason, ""))
        elif view.model.is_timed and set((life := view.answers.lives[key]).values()) != {None}:
            centre, span = life_estimate(view, key)
            centre = centre if life["median"] in (None, math.inf) else f"{centre} {view.unit}"
            why = "beyond the records" if None in life.values() else "too large to compute"
            texts = (re.sub(r"^-( .*)?$|-$", why, text.strip()) for text in (centre, span))
            figures.append((label, next(texts), next(texts)))
    if repair := view.posterior.details.get("repair"):
        figures.append(("Long-run availability", *estimate(repair["availability"], "median", True)))
        figures.append(("Unavailability", *estimate(repair["unavailability"], "median")))
    return Facts("", [(a, b, span and f"95%: {span}") for a, b, span in figures], "key")


def life_estimate(view: FitView, key: str) -> tuple[str, str]:
    """Return the median and the interval of `b10` or `mttf`, down to their Monte Carlo error."""
    life = view.answers.lives[key]
    return estimate(life, "median", error=_TAIL_ERROR * _error(life, view.ess))


def basis(view: FitView) -> str:
    """Say what the answer rests on, and what its intervals mean."""
    lives, logs = view.model.lives, view.model.records.exposures
    if lives.entry.any():  # a row may go on from another
        lives = present_state(view.model.records.rows)[0]
    is_known = all(row["lower"] == row["upper"] for row in view.answers.curves["survival"])
    if is_known and not view.posterior.draws and not view.designs:
        return "Every parameter is given in the model, so these figures have no intervals."
    parts = []
    for rows, noun in ((lives.tests_of(None), "system"), (~lives.tests_of(None), "component")):
        if total := int(lives.count[rows].sum()):
            failed = int(lives.count[rows & (lives.status != Status.RUNNING)].sum())
            parts.append(f"records of {counted(total, noun)} ({failed:,} failed)")
    if logs:
        parts.append(f"logs of {counted(sum(one.failures for one in logs), 'failure')}")
    if view.posterior.is_likelihood_fit:
        return f"This is a maximum-likelihood fit to {joined(parts)}. Any limits are by profile."
    meaning = "Each interval holds the true value with 95% probability, if the model is right."
    if not parts:
        return f"There are no records, so this answer rests on the priors alone. {meaning}"
    return f"This answer rests on {joined([*parts, 'the priors'])}. {meaning}"


def cause_shares(view: FitView) -> Table:
    """Return how many of the masked failures each cause is expected to have had, most first."""
    expected: dict[str, float] = defaultdict(float)
    for row in view.answers.causes:
        expected[row["cause"]] += row["count"] * row["probability"]
    total, ranked = sum(expected.values()), sorted(expected.items(), key=lambda item: -item[1])
    cells = ([view.label(name), f"{n:,.1f}", percent(n / total, 0.01)] for name, n in ranked)
    title = f"Likely causes of the {counted(round(total), 'failure')} whose cause is not known"
    return Table.of(title, ["cause", "expected", "share"], cells, most=_MOST_ROWS)


def shock_table(view: FitView) -> Table:
    """Return what each common shock hits, and its share of the system's failures."""
    shares = {row["shock"]: estimate(row, "mean", True) for row in view.answers.shocks}
    rows = ([s.name, listing(s.hits, 6), *shares.get(s.name, ("", ""))] for s in view.model.shocks)
    headers = ["shock", "hits", "share of lives it ends", "95% interval"]
    return Table.of("Common shocks", headers, rows, left=2)


def design_table(view: FitView) -> Table:
    """Return the likeliest candidates, with the median of each parameter under each."""
    medians = [f"{name}.median" for name in view.posterior.draws][:3]
    rows = (
        [
            *(row[key] or "" for key in ("design", "signature", "cut_sets", "same_as")),
            *(
                TINY if 0 < row[key] < 1e-4 else percent(row[key])
                for key in ("prior", "probability")
            ),
            *(row[key] for key in medians),
        ]
        for row in view.posterior.tables.get("topologies", ())
    )
    headers = ["design", "signature", "cut sets", "same as", "prior", "posterior", *medians]
    return Table.of("Candidate designs", headers, rows, left=4, most=_MOST_ROWS)


def further_tables(view: FitView) -> Iterator[Table]:
    """Yield the random effects, and any tables of the method's own."""
    for key, rows in view.posterior.tables.items():
        if key in _TITLES:
            cells = (
                [row["parameter"], row.get("group", ""), *estimate(row, "median")] for row in rows
            )
            headers = ["parameter", "group", "median", "95% interval"]
            yield Table.of(_TITLES[key], headers, cells, 2, _MOST_ROWS)
        elif key != "topologies":
            yield Table.of_rows(key.replace("_", " ").capitalize(), rows, _MOST_ROWS)


def run_facts(view: FitView) -> list[tuple[str, str, str]]:
    """Return the method, the seed, the evidence, and what else the method tells of its run."""
    posterior = view.posterior
    facts = [("Method", posterior.method, ""), ("Seed", str(posterior.seed), "")]
    if posterior.log_evidence is not None and not view.model.records.is_empty:
        error = posterior.details.get(_EVIDENCE_ERROR)
        remark = f"+/- {max(error, 0.01):.2f}" if error else ""
        facts.append(("Log evidence", f"{posterior.log_evidence:.2f}", remark))
    for key, value in posterior.details.items():
        remark = "(a fresh fit agrees within Monte Carlo error)" if key == "update" else ""
        if isinstance(value, str | int | float) and key not in _SHOWN_ELSEWHERE:
            text = f"{value:.2f}" if key == "maximum_log_likelihood" else cell(value)
            facts.append((key.replace("_", " ").capitalize(), text, remark))
    return facts


def _error(row: Mapping[str, Any], ess: float | None) -> float:
    """Return about the Monte Carlo error of the middle of an interval, or 0 if it has none."""
    if not ess or row["lower"] is None or row["upper"] is None:
        return 0.0
    return float(row["upper"] - row["lower"]) / _WIDTHS_PER_SD / math.sqrt(ess)


def _rounded(prior: str) -> str:
    return re.sub(r"(?<==)[-+.\de]+", lambda found: f"{float(found[0]):.4g}", prior)
