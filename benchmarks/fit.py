"""The default sampler beside PyMC with nutpie, start-up, and growth with the size of the job."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from beside_pymc import compare, has_pymc, rate, run_peer
from harness import arguments, figure, fit_command, heading, print_processor, ratio, skipped
from series_cases import typical_log_scale, write_series

import sysrel

MODEL = """
[system]
logic = "{logic}"
[types.unit]
lifetime = "weibull"
shape = "lognormal(mu=0.5, sigma=0.6)"
scale = "lognormal(mu=7, sigma=1.5)"
[[data]]
file = "records.csv"
"""
MASKED = "parallel(series(a, b), c)"


def write_case(folder, systems, logic=MASKED, until=1300):
    """Write a model with simulated masked lives, about a sixth of them still running."""
    folder.mkdir()
    truth = sysrel.build_model(
        logic, {"unit": {"lifetime": "weibull", "shape": 2.2, "scale": 1000}}
    )
    sysrel.simulate(truth, systems=systems, until=until, seed=1, out=folder / "records.csv")
    (folder / "model.toml").write_text(MODEL.format(logic=logic))
    return folder / "model.toml"


def two_parameters(model, full):
    heading("80 masked Weibull lives of three components, to 20,000 effective draws")
    records = model.with_name("records.csv")
    compare(*rate(model, ess=20_000), ["masked", records, "--draws", 6000], at_least=10)
    warm = min((fit_command(model) for _ in range(3)), key=lambda cost: cost.wall)
    if full and has_pymc():
        peer = run_peer("masked", records, "--draws", 600, "--metrics", "diag")
        ratio("start to answer, caches warm", warm.wall, peer.wall, "s", "PyMC", at_most=0.25)
    else:
        figure("start to answer, caches warm", warm.wall, "s")
    if not full:
        skipped("the first run ever, and PyMC from start to answer", "add --full")
        return
    with tempfile.TemporaryDirectory() as cache:
        cold = fit_command(model, environment={"NUMBA_CACHE_DIR": cache})
    figure("the first run ever, which compiles", cold.wall, "s", at_most=30)


def many_parameters(folder, full):
    for types, lives, repeats, chains in (15, 300, 3, 4), (100, 1000, 1, 4 if full else 1):
        heading(f"{types} Weibull types in series, {lives:,} lives, a third of the causes unknown")
        model = write_series(folder / f"series{types}", types, lives)
        peer = ["series", model.with_name("records.csv"), "--types", types, "--chains", chains]
        peer += ["--log-scale", typical_log_scale(types)]
        if types == 100 and not full:
            peer += ["--metrics", "diag"]
        compare(*rate(model, repeats, is_loaded=types == 100), peer, at_least=3)


def augmentation():
    heading("--method augmentation on 100 masked lives of four components")
    unit = {"unit": {"lifetime": "exponential", "rate": "gamma(shape=9, rate=2)"}}
    model = sysrel.build_model("series(a, parallel(b, series(c, d)))", unit)
    ours = rate(model, ess=2000, records=sysrel.simulate(model, seed=1), method="augmentation")[0]
    figure("effective draws a CPU second (R: 25, not run here)", ours, at_least=2500)


def growth(folder):
    heading("Ten times the records, components and draws: the whole command")

    def report(label, small, large, at_most=None):
        ratio(label, large.wall, small.wall, "s", "a tenth as many", at_most=at_most)
        figure("  peak memory", large.megabytes, "MB", at_most=1000)

    few, many = (write_case(folder / f"r{n}", n, until=None) for n in (10_000, 100_000))
    report("100,000 distinct records", fit_command(few), fit_command(many), at_most=12)
    pairs = [", ".join(f"parallel(a{i}, b{i})" for i in range(n)) for n in (50, 500)]
    few, many = (write_case(folder / f"c{len(text)}", 80, f"series({text})") for text in pairs)
    fit_command(few)  # loads the signature's kernels
    report("1,000 components", fit_command(few), fit_command(many))
    model = write_case(folder / "draws", 80)
    report("200,000 effective draws", *(fit_command(model, "--ess", n) for n in (20_000, 200_000)))


def published_estimates(public):
    heading("--method mle against other software's estimates: the largest relative gap")
    if public is None:
        skipped("field data", "give --public; they are from the R package SMRD, and Park (2005)")
        return
    weibull = {"lifetime": "weibull"}
    cases = {
        "shockabsorber": (
            None,
            {"u": weibull},
            {"columns": {"time": "miles", "status": "event"}, "ignore": ["mode"]},
            [1 / 0.31641, np.exp(10.22986)],
        ),
        "deviceg": (
            "series(Surge, Wearout)",
            {"Surge": weibull, "Wearout": weibull},
            {"columns": {"time": "kilocycles", "cause": "mode"}},
            [0.6710, 449.4, 4.3373, 340.38],
        ),
        "turbine": (None, {"u": {"lifetime": "lognormal"}}, {}, [3.6999, 0.72]),
        "usher_hodgson_1988": (
            "series(1, 2, 3)",
            dict.fromkeys("123", weibull),
            {"columns": {"cause": "general_masking"}},
            [1.2576, 0.9944, 1.1635, 0.9089, 1.1308, 0.8401],
        ),
    }
    for name, (system, types, settings, expected) in cases.items():
        data = {"file": str(public / "lifetimes" / f"{name}.csv"), **settings}
        result = sysrel.fit(sysrel.build_model(system, types, data=data), method="mle", seed=1)
        figure(
            name, (result.summary()["estimate"] / pd.array(expected) - 1).abs().max(), at_most=1e-3
        )


def main():
    options = arguments(__doc__)
    print_processor()
    with tempfile.TemporaryDirectory() as folder:
        if options.full:  # first, as a command's peak memory is never below this process's
            growth(Path(folder))
        else:
            skipped("ten times the records, components and draws", "add --full")
        two_parameters(write_case(Path(folder) / "masked", 80), options.full)
        many_parameters(Path(folder), options.full)
        augmentation()
    published_estimates(options.public)


if __name__ == "__main__":
    main()
