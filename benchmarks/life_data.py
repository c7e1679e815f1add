"""A Weibull fit with its limits beside SurPyval and `reliability`, and a whole ranking."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import SYSREL, arguments, figure, has_peers, heading, measure, measure_command, ratio

import sysrel


def simulated(rows):
    """Weibull lives, of which about two in five are still running."""
    rng = np.random.default_rng(rows)
    life, watched = 1000 * rng.weibull(1.8, rows), rng.uniform(200, 2000, rows)
    status = np.where(life < watched, "failed", "running")
    return pd.DataFrame({"time": np.minimum(life, watched), "status": status})


def ours(table):
    found = sysrel.fit(table, lifetime="weibull", method="mle").summary()
    return tuple(found.loc["unit.shape", ["estimate", "lower", "upper"]])


def by_surpyval(table):
    import surpyval

    fit = surpyval.Weibull.fit(
        table["time"].to_numpy(), (table["status"] == "running").to_numpy(int)
    )
    fit.param_cb("alpha")
    return fit.params[1], *fit.param_cb("beta")


def by_reliability(table):
    from reliability.Fitters import Fit_Weibull_2P

    time, failed = table["time"].to_numpy(), (table["status"] == "failed").to_numpy()
    quiet = {"show_probability_plot": False, "print_results": False}
    fit = Fit_Weibull_2P(time[failed], time[~failed], **quiet)
    return fit.beta, fit.beta_lower, fit.beta_upper


def maxima():
    heading("Weibull mle with limits on both parameters, from a DataFrame (the peers' are Wald's)")
    os.environ.setdefault("MPLBACKEND", "Agg")
    peers = {"surpyval": by_surpyval, "reliability": by_reliability}
    for rows, repeats in ((100, 20), (100_000, 5)):
        table, label = simulated(rows), f"{rows:,} rows"
        fits = {"sysrel": ours} | {
            name: fit for name, fit in peers.items() if has_peers(label, name)
        }
        turns = [[measure(partial(fit, table)) for fit in fits.values()] for _ in range(repeats)]
        own, *others = (min(costs, key=lambda cost: cost.cpu) for costs in zip(*turns, strict=True))
        figure(label, 1000 * own.cpu, "ms")
        for name, theirs in zip(list(fits)[1:], others, strict=True):
            assert np.allclose(own.result, theirs.result, rtol=0.02), (
                own.result,
                theirs.result,
            )
            ratio(label, 1000 * own.cpu, 1000 * theirs.cpu, "ms", name, at_most=1)


def ranking():
    heading("Six families ranked on 1,000 rows, from start to answer")
    with tempfile.TemporaryDirectory() as folder:
        simulated(1000).to_csv(path := Path(folder, "lives.csv"), index=False)
        for method in ("default", "mle"):
            command = [*SYSREL, "fit", path, "--seed", 1, "--method", method]
            cost = min((measure_command(command) for _ in range(3)), key=lambda cost: cost.wall)
            figure(f"--method {method}", cost.wall, f"s ({cost.cpu:.2f} CPU s)", at_most=3)


if __name__ == "__main__":
    arguments(__doc__)
    maxima()
    ranking()
