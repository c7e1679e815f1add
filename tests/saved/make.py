"""Save one small result of each kind of model, in the current format. The records are made up.

Beside each goes the JSON that it gave. Run this for each new format version or kind of model.
Files that are there stay as they are.
"""

import json
from pathlib import Path

import pandas as pd

import sysrel
from sysrel.formats.result.netcdf import FORMAT_VERSION

PRIOR = "gamma(shape=4, rate=8)"
UNIT = {"lifetime": "exponential", "rate": PRIOR}
LIVES = pd.DataFrame({"time": [0.4, 0.9, 1.3, 2.2, 3.0], "status": list("FFFFS")})
PAIR = "parallel(a, b)"
LOG = pd.DataFrame(
    {
        "unit": 1,
        "component": ["a", "a", ""],
        "time": [1, 1.2, 3],
        "change": ["failed", "repaired", "end"],
    }
)
WEIBULL = {"lifetime": "weibull"}
CHART = pd.DataFrame({"month": ["Jan", "Feb"], "shipped": [9, 7], "Jan": [3, None], "Feb": [2, 3]})
CHAIN = {"generator": [["0", "2*F", "0"], ["0", "0", "F"], ["0", "0", "0"]], "start": [1, 0]}

MODELS = {
    "default-priors": {"system": PAIR, "types": {"unit": {"lifetime": "weibull"}}},
    "network": {"system": {"diagram": "s -- a:b -- t", "failing": "links"}},
    "fault-tree": {"system": {"gates": {"top": "or(a, and(b, c))"}}},
    "signature": {"system": {"signature": ["1/3", "2/3", 0]}},
    "candidates": {"system": {"candidates": ["coherent(3)"]}},
    "shocks": {
        "system": PAIR,
        "shocks": {"flood": {"hits": ["a", "b"], "rate": PRIOR}},
        "data": LIVES.assign(cause=["flood", "a", "", "", ""], failed=["", "b@0.5", "", "", "a"]),
    },
    "repairable": {
        "system": PAIR,
        "types": {"unit": {**UNIT, "repair_rate": "gamma(shape=4, rate=1)"}},
        "data": [LIVES, {"file": LOG, "layout": "log"}],
    },
    "phase-type": {"types": {"unit": {"lifetime": "phase_type", **CHAIN, "rates": {"F": PRIOR}}}},
    "population": {
        "types": {"unit": {**UNIT, "rate": {"varies_by": "site", "mean": PRIOR, "variance": 0.1}}},
        "data": LIVES.assign(site=["north", "north", "south", "south", "south"]),
    },
    "subsystem": {
        "system": PAIR,
        "types": {"node": {"lifetime": "subsystem", "model": {"types": {"unit": UNIT}}}},
    },
    "nonparametric": {
        "system": PAIR,
        "types": {"unit": {"lifetime": "nonparametric"}},
        "data": LIVES.assign(type="unit"),
    },
    "mle": {"system": PAIR, "types": {"unit": {"lifetime": "weibull"}}},
    "exact": {"system": PAIR},
}
SINCE_VERSION_2 = {
    "susceptible": {"types": {"unit": {**UNIT, "susceptible": "beta(alpha=8, beta=1)"}}},
    "mixture": {"types": {"unit": {"lifetime": "mixture", "parts": dict.fromkeys("abc", UNIT)}}},
    "same-as": {
        "system": PAIR,
        "types": {"a": WEIBULL, "b": {**WEIBULL, "shape": {"same_as": "a.shape"}, "scale": 1}},
    },
    "truncated": {"data": LIVES.assign(truncated_at=[1, 2, 4, None, None], usage=2)},
    "nevada": {"data": [{"file": CHART, "layout": "nevada"}]},
}
MODELS |= SINCE_VERSION_2
METHODS = ("mle", "exact")


def model_of(name):
    return sysrel.build_model(**{"types": {"unit": UNIT}, "data": LIVES, **MODELS[name]})


def fitted(name, model, **flags):
    return sysrel.fit(model, method=name if name in METHODS else "default", times=[1], **flags)


def main():
    folder = Path(__file__).parent / f"version-{FORMAT_VERSION}"
    folder.mkdir(exist_ok=True)
    for name in (name for name in MODELS if not (folder / f"{name}.nc").exists()):
        result = fitted(name, model_of(name), ess=100, seed=1)
        result.save(folder / f"{name}.nc")
        (folder / f"{name}.json").write_text(json.dumps(result.to_dict()) + "\n")


if __name__ == "__main__":
    main()
