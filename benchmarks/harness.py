"""What the benchmarks share: arguments, timing, and rows that set sysrel beside a peer."""

import argparse
import importlib.util
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SYSREL = [sys.executable, "-m", "sysrel"]


@dataclass(frozen=True)
class Cost:
    """What one piece of work took, and what it returned or printed."""

    wall: float
    cpu: float
    result: Any
    megabytes: float | None = None


def arguments(description):
    """Read the options that every benchmark takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--public", type=Path, metavar="FOLDER", help="holds the public files")
    parser.add_argument("--full", action="store_true", help="run the heavy parts too")
    return parser.parse_args()


def print_processor():
    """Say which vector instructions the figures were measured with."""
    import numpy as np

    extensions = np.show_config(mode="dicts")["SIMD Extensions"]
    used = [*extensions.get("baseline", ()), *extensions.get("found", ())]
    chosen = [os.environ.get(name) for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")]
    print(f"NumPy's vector instructions: {' '.join(used)} (X86_V3 is AVX2, X86_V4 is AVX-512)")
    print(f"Numba compiles for: {' '.join(filter(None, chosen)) or 'this processor'}", flush=True)


def measure(work, repeats=1):
    """Call `work` in this process, and return the cost of its quickest run."""

    def once():
        wall, cpu = time.perf_counter(), time.process_time()
        result = work()
        return Cost(time.perf_counter() - wall, time.process_time() - cpu, result)

    return min((once() for _ in range(repeats)), key=lambda cost: cost.cpu)


def measure_command(command, environment=None, folder=None, timeout=threading.TIMEOUT_MAX):
    """Run a command from start to answer. The cost holds its peak memory and its output."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            [str(part) for part in command],
            stdout=output,
            cwd=folder,
            env={**os.environ, **(environment or {})},
        )
        timer = threading.Timer(timeout, process.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
        wall = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode and wall >= timeout:
            raise subprocess.TimeoutExpired(command, timeout)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Cost(wall, usage.ru_utime + usage.ru_stime, output.read(), megabytes)


def fit_command(model, *flags, **settings):
    """Measure `sysrel fit` on a model file."""
    return measure_command([*SYSREL, "fit", model, "--seed", "1", "--json", *flags], **settings)


def heading(text):
    """Start a group of rows."""
    print(f"\n{text}\n{'-' * len(text)}", flush=True)


def figure(label, value, unit="", *, at_least=None, at_most=None):
    """Print one figure, and whether it meets its target if it has one."""
    print(f"{label:<52} {_short(value)} {unit}{_verdict(value, at_least, at_most)}", flush=True)


def ratio(label, ours, theirs, unit, peer, *, at_least=None, at_most=None):
    """Print sysrel's figure, the peer's, and the first divided by the second."""
    both = f"{_short(ours)} {unit}, {peer} {_short(theirs)} {unit}"
    verdict = _verdict(ours / theirs, at_least, at_most)
    print(f"{label:<52} {both}: ratio {_short(ours / theirs)}{verdict}", flush=True)


def skipped(label, why):
    """Say that a part was not run."""
    print(f"{label:<52} skipped: {why}", flush=True)


def has_peers(label, *modules):
    """Tell whether the peers are installed, and say so if they are not."""
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    if missing:
        skipped(label, f"needs {', '.join(missing)}, from `pip install '.[bench]'`")
    return not missing


def _short(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _verdict(value, at_least, at_most):
    if at_least is not None:
        return f"  [target {at_least:g} or more: {'met' if value >= at_least else 'MISSED'}]"
    if at_most is not None:
        return f"  [target {at_most:g} or less: {'met' if value <= at_most else 'MISSED'}]"
    return ""
