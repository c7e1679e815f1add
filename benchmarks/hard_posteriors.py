"""Badly shaped posteriors, from start to answer, on simulated records."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from harness import arguments, figure, fit_command, heading, print_processor
from series_cases import write_model, write_series

TARGET = 10  # seconds

RIDGE = """
[system]
logic = "series(a, b, c)"
[types]
a = { lifetime = "exponential", rate = "lognormal(mu=-6.5, sigma=2)" }
b = { lifetime = "exponential", rate = "lognormal(mu=-7.5, sigma=2)" }
c = { lifetime = "exponential", rate = "lognormal(mu=-8.5, sigma=2)" }
"""
TWO_COLUMNS = """
[system]
logic = "{gate}(a, b)"
[types]
a = {{ lifetime = "exponential", rate = {{ varies_by = "site" }} }}
b = {{ lifetime = "exponential", rate = {{ varies_by = "batch" }} }}
"""
PHASES = '[types.unit]\nlifetime = "phase_type"\nphases = {count}\n'


def thin_ridge(folder):
    """100,000 systems, inspected once, fix the sum of three rates and nothing else."""
    failed = np.random.default_rng(1).binomial(100_000, -np.expm1(-0.8))
    records = {
        "time": 1000,
        "status": ["failed_by", "running"],
        "count": [failed, 100_000 - failed],
    }
    return write_model(folder, RIDGE, records)


def two_columns(folder, gate):
    """400 systems from 10 sites and 10 batches. Only in series are the causes known."""
    rng = np.random.default_rng(1)
    groups = rng.integers(10, size=(2, 400))
    rates = np.take_along_axis(rng.gamma(4, 1 / 8000, (2, 10)), groups, axis=1)
    lives = rng.exponential(1 / rates)
    records = {"site": [f"s{n}" for n in groups[0]], "batch": [f"b{n}" for n in groups[1]]}
    if gate == "series":
        records |= {"time": lives.min(axis=0), "cause": np.where(lives[0] < lives[1], "a", "b")}
    else:
        records |= {"time": lives.max(axis=0)}
    return write_model(folder, TWO_COLUMNS.format(gate=gate), records)


def phases(folder, count, size, extra=""):
    lives = np.random.default_rng(1).lognormal(0, 0.5, size)
    return write_model(folder, PHASES.format(count=count) + extra, {"time": lives})


CASES = {
    "a thin ridge of three rates": thin_ridge,
    "5 Weibull types, 100 lives, no causes": lambda at: write_series(at, 5, 100, causes=False),
    "3 Weibull types, 200 lives, no causes": lambda at: write_series(at, 3, 200, causes=False),
    "  under the default priors": lambda at: write_series(at, 3, 200, causes=False, priors=False),
    "4 phases from the first, 250 lives": lambda at: phases(
        at, 4, 250, 'start = [1, 0, 0, 0]\nrates = "gamma(shape=3, rate=0.5)"'
    ),
    "3 dense phases, 1,000 lives": lambda at: phases(at, 3, 1000),
    "rates by site and by batch, in series": lambda at: two_columns(at, "series"),
    "  in parallel, with no causes": lambda at: two_columns(at, "parallel"),
}


def time_to_answer(label, model, full):
    """With --full the quicker of two runs counts, as the first may have had to compile."""
    timeout = (18 if full else 3) * TARGET
    try:
        costs = [fit_command(model, timeout=timeout) for _ in range(1 + full)]
    except subprocess.TimeoutExpired:
        figure(label, timeout, "s and no answer", at_most=TARGET)
    except subprocess.CalledProcessError:
        print(f"{label:<52} ended in an error  [MISSED]", flush=True)
    else:
        cost = min(costs, key=lambda cost: cost.wall)
        figure(label, cost.wall, f"s, {cost.cpu:.3g} CPU s", at_most=TARGET)


if __name__ == "__main__":
    options = arguments(__doc__)
    print_processor()
    heading("Badly shaped posteriors: the whole command")
    with tempfile.TemporaryDirectory() as name:
        for number, (label, write) in enumerate(CASES.items()):
            time_to_answer(label, write(Path(name) / str(number)), options.full)
