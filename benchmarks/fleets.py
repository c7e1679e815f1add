"""Unknown designs and exchangeable systems, on simulated lives.

The peer is the same Weibull model, written by hand in PyMC and sampled with nutpie.
"""

import tempfile
from pathlib import Path

import harness
import numpy as np
from beside_pymc import compare, rate

import sysrel

LOGIC = "series(a, parallel(b, series(c, d)))"
FLEET = f"""
[system]
logic = "{LOGIC}"

[types.unit]
lifetime = "weibull"
shape = "lognormal(mu=0.7, sigma=0.4)"

[types.unit.scale]
varies_by = "system"
population = "lognormal"
mean = "lognormal(mu=4.6, sigma=0.4)"
variance = "lognormal(mu=6.9, sigma=1)"

[[data]]
file = "records.csv"
"""


def system_lives(parts):
    return np.minimum(parts[0], np.maximum(parts[1], np.minimum(parts[2], parts[3])))


def write_fleet(folder, size):
    """Write a model and the lives of `size` systems, each with a scale of its own."""
    rng = np.random.default_rng(1)
    lives = system_lives(rng.lognormal(4.55, 0.32, size) * rng.weibull(2, (4, size)))
    np.savetxt(folder / "records.csv", lives, header="time", comments="")
    (folder / "model.toml").write_text(FLEET)
    return folder / "model.toml"


def against_peer(folder):
    harness.heading("1,000 exchangeable Weibull systems")
    model = write_fleet(folder, 1000)
    peer = ["fleet", folder / "records.csv", "--draws", 2000, "--metrics", "diag"]
    compare(*rate(model, repeats=1), peer, at_least=1)


def growth(folder):
    harness.heading("From 1,000 to 10,000 systems, start to answer")
    small, large = (harness.fit_command(write_fleet(folder, size)) for size in (1000, 10_000))
    harness.ratio("time for 10,000", large.cpu, small.cpu, "CPU s", "for 1,000", at_most=10)
    harness.ratio("memory", large.megabytes, small.megabytes, "MB", "for 1,000", at_most=10)


def topology(folder):
    harness.heading("Unknown design, 100 lives")
    lives = system_lives(np.random.default_rng(1).exponential(1 / 3.14, (4, 100)))
    np.savetxt(folder / "lives.csv", lives, header="time", comments="")

    def signatures(candidates, seed):
        unit = {"lifetime": "exponential", "rate": "gamma(shape=6, rate=2)"}
        model = sysrel.build_model({"candidates": candidates}, {"unit": unit})
        return sysrel.fit(model, folder / "lives.csv", seed=seed).to_dict()["signatures"]

    few = [f"simply_connected({order})" for order in range(2, 6)]
    signatures(few, 0)
    runs = [harness.measure(lambda seed=seed: signatures(few, seed)) for seed in range(1, 9)]
    harness.figure("52 candidates, warm", np.median([run.cpu for run in runs]), "CPU s", at_most=1)
    chances = np.array([[run.result[key] for key in runs[0].result] for run in runs])
    spread = np.abs(chances - chances.mean(axis=0)).max()
    harness.figure("largest departure of a probability, 8 seeds", spread, at_most=0.01)
    every = harness.measure(lambda: signatures(["coherent(6)"], 1))
    harness.figure("all 16,143 coherent systems of order 6", every.cpu, "CPU s", at_most=60)


if __name__ == "__main__":
    harness.arguments(__doc__)
    harness.print_processor()
    with tempfile.TemporaryDirectory() as name:
        for part in (growth, topology, against_peer):
            part(Path(name))
