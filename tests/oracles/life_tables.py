"""Simulated tables of lives, and the Weibull maximum by its score equation."""

import numpy as np
import pandas as pd
from scipy import optimize


def weibull_lives(count=40, shape=1.8, seed=1, until=120.0):
    lives = 100 * np.random.default_rng(seed).weibull(shape, count)
    status = np.where(lives < until, "failed", "running")
    return pd.DataFrame({"time": np.minimum(lives, until), "status": status})


def with_modes(count=60):
    rng = np.random.default_rng(2)
    lives = np.c_[300 * rng.weibull(0.8, count), 100 * rng.weibull(4, count), np.full(count, 110)]
    names = np.array(["power surge", "Wear", "running"])
    return pd.DataFrame({"Hours": lives.min(axis=1), "Mode": names[lives.argmin(axis=1)]})


def weibull_maximum(time, failed):
    def score(k):
        return 1 / k + np.log(time[failed]).mean() - time**k @ np.log(time) / (time**k).sum()

    shape = optimize.brentq(score, 0.05, 30)
    return shape, ((time**shape).sum() / failed.sum()) ** (1 / shape)
