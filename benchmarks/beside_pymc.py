"""Effective draws a CPU second beside PyMC with nutpie, with a check that the two agree.

sysrel's rate counts the whole call to `fit`. The peer's counts sampling and its warm-up, but not
compiling. SYSREL_PEERS_PYTHON names the interpreter that has PyMC, if it is not this one.
"""

import json
import os
import statistics
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import figure, measure, measure_command, ratio, skipped
from scipy import stats

import sysrel
from sysrel.inference.diagnostics import mixing

PYTHON = os.environ.get("SYSREL_PEERS_PYTHON", sys.executable)
LABEL = "effective draws a CPU second"
FALSE_ALARMS = 1e-4


@cache
def has_pymc():
    probe = "from importlib.util import find_spec as f; exit(not (f('pymc') and f('nutpie')))"
    return subprocess.run([PYTHON, "-c", probe], check=False).returncode == 0


def run_peer(*options):
    """Measure `pymc_peer.py`. A second thread of BLAS would only spin, at the peer's expense."""
    command = [PYTHON, Path(__file__).with_name("pymc_peer.py"), *options]
    return measure_command(command, {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"})


def least_bulk_ess(result):
    """The peer is given its bulk ESS, and under NUTS the summary's `ess` is a stricter measure."""
    return min(mixing(chains).ess for chains in result._posterior.draws.values())


def rate(model, repeats=5, is_loaded=False, **settings):
    """Return the median rate of whole calls to `fit`, after one to warm up, and a result."""
    fit = partial(sysrel.fit, sysrel.load(model) if isinstance(model, Path) else model, **settings)
    if not is_loaded:
        fit(seed=0, ess=100)
    costs = [measure(partial(fit, seed=seed)) for seed in range(1, repeats + 1)]
    rates = [least_bulk_ess(cost.result) / cost.cpu for cost in costs]
    return statistics.median(rates), costs[0].result


def compare(ours, result, peer_options, *, at_least):
    """Print our rate beside the peer's best, and stop if the two posteriors differ."""
    if not has_pymc():
        figure(LABEL, ours)
        skipped("PyMC with nutpie", "needs `pip install '.[bench]'`, or SYSREL_PEERS_PYTHON")
        return
    runs = json.loads(run_peer(*peer_options).result)
    rates = {metric: min(run["ess"].values()) / run["cpu"] for metric, run in runs.items()}
    best = max(rates, key=rates.get)
    ratio(LABEL, ours, rates[best], "/s", "PyMC", at_least=at_least)
    for metric, theirs in rates.items():
        figure(f"  PyMC with the {metric} metric", theirs, "/s")
    peer = pd.DataFrame({key: runs[best][key] for key in ("mean", "mcse")})
    logs = np.log(result.draws()[peer.index])
    error = np.hypot(logs.std() / np.sqrt(result.summary()["ess"][peer.index]), peer["mcse"])
    gap = ((logs.mean() - peer["mean"]).abs() / error).max(skipna=False)
    allowed = round(stats.norm.isf(FALSE_ALARMS / 2 / len(peer)), 1)
    figure("  largest gap between the means of the logs", gap, "standard errors", at_most=allowed)
    if not gap <= allowed:
        sys.exit("sysrel and PyMC disagree, so their rates cannot be compared")
