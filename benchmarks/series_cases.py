"""Model files and simulated records of Weibull types in series, for the benchmarks to fit."""

import math

import numpy as np
import pandas as pd

LAST_SEEN = 1200
SHORTLIST = 4


def write_model(folder, text, records):
    """Write a model and its records in a new folder, and return the model's path."""
    folder.mkdir()
    pd.DataFrame(records).to_csv(folder / "records.csv", index=False)
    (folder / "model.toml").write_text(f'{text}\n[[data]]\nfile = "records.csv"\n')
    return folder / "model.toml"


def typical_log_scale(types):
    """Return the log scale at which so many types in series last some hundreds of hours."""
    return round(6.9 + 0.6 * math.log(types), 1)


def write_series(folder, types, size, *, causes=True, priors=True, inspected=False):
    """Write a case. Of its causes, a half are known, a sixth are shortlisted and a third unknown.

    Inspected systems are each seen at ages of their own, so that no two rows are alike.
    """
    rng, names = np.random.default_rng(1), np.array([f"c{n}" for n in range(types)])
    centre = typical_log_scale(types)
    shapes, scales = rng.lognormal(0.5, 0.3, types), rng.lognormal(centre, 0.3, types)
    lives = scales * rng.weibull(shapes, (size, types))
    life, first = lives.min(axis=1), lives.argmin(axis=1)
    has_failed = life < LAST_SEEN
    records = {
        "time": life.clip(max=LAST_SEEN),
        "status": np.where(has_failed, "failed", "running"),
    }
    if inspected:
        offset, gap = rng.random(size), rng.uniform(100, 250, size)
        found = (np.ceil(life / gap - offset) + offset) * gap
        has_failed = found < LAST_SEEN
        last_passed = (np.floor(LAST_SEEN / gap - offset) + offset) * gap
        records = {
            "time": np.where(has_failed, found, last_passed),
            "status": np.where(has_failed, "failed_by", "running"),
            "since": np.where(has_failed, (found - gap).clip(min=0), np.nan),
        }
    if causes:
        records["cause"] = np.where(has_failed, [_masked(names, one, rng) for one in first], "")
    text = f'[system]\nlogic = "series({", ".join(names)})"\n'
    for name in names:
        text += f'[types.{name}]\nlifetime = "weibull"\n'
        if priors:
            text += 'shape = "lognormal(mu=0.5, sigma=0.6)"\n'
            text += f'scale = "lognormal(mu={centre}, sigma=1)"\n'
    return write_model(folder, text, records)


def _masked(names, cause, rng):
    luck = rng.random()
    if luck < 1 / 2:
        return names[cause]
    if luck < 2 / 3:
        count = min(SHORTLIST, len(names) - 1) - 1
        others = rng.choice(np.delete(names, cause), count, replace=False)
        return "|".join(sorted([names[cause], *others]))
    return ""
