"""A table of lives in place of a model."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from sysrel.analysis.fit import UNUSED_PRIORS
from sysrel.analysis.levelling_off import levelling_warnings
from sysrel.analysis.lifetime_ranking import USUAL_LIFETIMES, fit_lifetimes
from sysrel.base.errors import InputError, unknown
from sysrel.formats.model.implied import LIMITED, READING_KEYS, Implied, implied_model, is_table
from sysrel.inference.posterior import Posterior


def as_table(source: Any, records: Any, flags: Mapping[str, Any]) -> Implied | None:
    """Return the model that a table implies, or None if the source is no table.

    `flags` may hold `lifetime`, `time_unit` and the keys of a `[[data]]` table.
    """
    given = {key: value for key, value in flags.items() if value is not None}
    if is_table(source):
        if records is not None:
            raise InputError("the table is itself the records; leave these out", "records")
        lifetime = given.pop("lifetime", None)
        return implied_model(source, USUAL_LIFETIMES if lifetime is None else [lifetime], **given)
    for key in given:
        if key not in (known := ("lifetime", "time_unit", *READING_KEYS)):
            raise unknown("argument", key, known)
        raise InputError(
            "this is for a table that is fitted with no model; a model sets it in its own file", key
        )
    return None


def fit_table(table: Implied, executor: Executor | None = None, **settings: Any) -> Posterior:
    """Fit the one family that was named, or rank the usual ones."""
    with table.reworded.errors():
        posterior = fit_lifetimes(table.models, executor=executor, **settings)
    # The prior of a susceptible share is not the user's own.
    warnings = [text for text in posterior.warnings if text != UNUSED_PRIORS]
    if "lifetimes" in posterior.tables:
        name = posterior.details["lifetime"]
        flag = table.reworded.setting("lifetime", LIMITED + name)
        warnings += levelling_warnings(table.models[name], partial(table.limited, name), flag)
    return replace(posterior, warnings=tuple(warnings))
