"""The fitted model over what the records show by themselves."""

import numpy as np
from matplotlib.axes import Axes

from sysrel.analysis.checks.model_check import Check
from sysrel.base.arrays import Floats
from sysrel.display.plots.axes import (
    INK,
    add_legend,
)
from sysrel.display.plots.curves import plot_survival

_MOST_STEPS = 300


def plot_check(ax: Axes | None, check: Check, unit: str) -> Axes:
    """Draw the model's band, and the Kaplan-Meier or Turnbull estimate as steps."""
    ax = plot_survival(ax, check.predicted, unit, "model")
    time = np.r_[check.estimate.start, _step_times(check), check.predicted[-1]["time"]]
    ax.step(
        time, check.observed(time), where="post", color=INK, linewidth=1, label=check.estimate.name
    )
    add_legend(ax)
    return ax


def _step_times(check: Check) -> Floats:
    """Return the ages at which the estimate falls. Of very many, early ones are kept the most."""
    estimate = check.estimate
    time = estimate.time[-np.diff(estimate.survival, prepend=1.0) > 1e-7]
    if len(time) <= _MOST_STEPS:
        return time
    return np.unique(np.quantile(time, np.linspace(0, 1, _MOST_STEPS) ** 2, method="lower"))
