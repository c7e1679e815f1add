"""Large files, and the growth of time and memory with the records and the types.

Each figure is for the whole command, on simulated lives of Weibull types in series.
"""

import tempfile
from pathlib import Path

from harness import arguments, figure, fit_command, heading, print_processor, ratio, skipped
from series_cases import write_series


def growth(label, small, large, at_most):
    ratio(f"{label}: time", large.cpu, small.cpu, "CPU s", "against", at_most=at_most)
    ratio(f"{label}: memory", large.megabytes, small.megabytes, "MB", "against", at_most=at_most)


def large_files(folder, full):
    cases = ("interval-censored rows", True, 10_000, 4.3), ("exact times", False, 100_000, 9.8)
    for label, inspected, size, target in cases:
        heading(f"Distinct {label} with causes: three types, default priors")

        def cost(rows, inspected=inspected):
            case = folder / f"{inspected}{rows}"
            return fit_command(write_series(case, 3, rows, priors=False, inspected=inspected))

        cost(500)  # fills the kernels' caches
        usual = cost(size)
        figure(f"{size:,} rows", usual.cpu, "CPU s", at_most=target)
        figure("  peak memory", usual.megabytes, "MB")
        if full or inspected:
            growth(f"{10 * size:,} rows", usual, cost(10 * size), 10)
        else:
            skipped(f"{10 * size:,} rows", "add --full")


def ten_times(folder, full):
    few = 10 if full else 5
    heading(f"Ten times the records and the types, against {few} types and 1,000 records")
    model = write_series(folder / "usual", few, 1000)
    usual = min((fit_command(model) for _ in range(2)), key=lambda cost: cost.cpu)
    for types, size in (few, 10_000), (10 * few, 1000), (10 * few, 10_000):
        label, times = f"{types} types, {size:,} records", types * size // (few * 1000)
        if times > 10 and not full:
            skipped(label, "add --full")
            continue
        growth(label, usual, fit_command(write_series(folder / label, types, size)), times)


if __name__ == "__main__":
    options = arguments(__doc__)
    print_processor()
    with tempfile.TemporaryDirectory() as name:
        large_files(Path(name), options.full)
        ten_times(Path(name), options.full)
