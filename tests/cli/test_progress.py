"""Long work says how far it is, and how long it needs where that can be known."""

import io
import re
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import sysrel
from sysrel.base import progress
from sysrel.cli import watcher
from sysrel.cli.time_left import Pace
from sysrel.structure import passes


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_bar_shows_only_on_long_work(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(watcher, "_PATIENCE", 600)
    with watcher.TerminalWatcher().task("Quick"):
        pass
    assert screen.getvalue() == ""
    monkeypatch.setattr(watcher, "_PATIENCE", 0)
    deadline = time.monotonic() + 60
    with watcher.TerminalWatcher().task("[/slow]") as advance:
        advance(0.5)
        while "50%" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert "[/slow]" in screen.getvalue()


@pytest.mark.parametrize(("is_even", "says"), [(True, "50%, about 50 s left"), (False, "50%")])
def test_a_log_gets_the_progress_and_the_time_left(monkeypatch, is_even, says):
    now = [0]
    monkeypatch.setattr(watcher, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(watcher, "_FIRST_LINE", 0.005)
    monkeypatch.setattr(watcher, "_LINE_EVERY", 0.01)
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())

    def wait_for(line):
        deadline = time.monotonic() + 60
        while line not in log.getvalue().splitlines():
            assert time.monotonic() < deadline, log.getvalue()[-200:]
            time.sleep(0.005)

    with watcher.TerminalWatcher().watching():
        wait_for("[0:00] Working")
        with progress.task("Outer"), progress.task("Inner", is_even) as advance:
            for now[0] in range(51):
                advance(now[0] / 100)
            wait_for(f"[0:50] Outer; Inner: {says}")
    assert not re.search("[\r\x1b]", log.getvalue())


def seconds_left(steps, now=None):
    pace = Pace()
    for step in steps:
        pace.record(*step)
    return pace.seconds_left(steps[-1][0] if now is None else now)


STEADY = [(second, second / 100) for second in range(21)]


def test_the_time_left_follows_a_steady_pace_and_ignores_a_slow_start():
    assert seconds_left(STEADY) == pytest.approx(80)
    assert seconds_left(STEADY, now=20.5) == pytest.approx(79.5)
    assert seconds_left([(500 + at, done) for at, done in STEADY[1:]]) == pytest.approx(80)


@pytest.mark.parametrize(
    ("steps", "now"),
    [
        pytest.param(STEADY[:4], None, id="few steps"),
        pytest.param([(at / 15, done) for at, done in STEADY], None, id="too soon"),
        pytest.param([(at**3 / 100, done) for at, done in STEADY], None, id="slowing"),
        pytest.param([(at, done**2 * 10) for at, done in STEADY], None, id="quickening"),
        pytest.param(STEADY, 30, id="stalled"),
        pytest.param([*STEADY, (21, 0.05)], None, id="set back"),
        pytest.param([(at, done / 1000) for at, done in STEADY], None, id="barely begun"),
    ],
)
def test_no_time_is_given_without_a_basis(steps, now):
    assert seconds_left(steps, now) is None


class Recorder(progress.Watcher):
    def __init__(self):
        self.fractions = {}

    @contextmanager
    def task(self, label, is_even=True):
        yield self.fractions.setdefault(label, []).append


@pytest.mark.parametrize(
    ("job", "flags", "label"),
    [
        ("evaluate", {}, "Working out importance"),
        ("cutsets", {}, "Finding the minimal sets"),
        ("signature", {}, "Counting states"),
        ("simulate", {"systems": 5}, "Simulating lives"),
        ("advise", {"budget": 2, "mission": 1}, "Trying sets of spares"),
        ("sensitivity", {"ess": 200}, "Trying other priors"),
    ],
)
def test_each_job_reports_its_way_to_the_end(job, flags, label, monkeypatch):
    monkeypatch.setattr(passes, "_THREADING_CELLS", 0)
    unit = {"lifetime": "exponential", "rate": "gamma(shape=20, rate=20)"}
    model = sysrel.build_model("series(a, parallel(b, c))", {"unit": unit})
    with progress.watched_by(recorder := Recorder()):
        getattr(sysrel, job)(model, **flags).to_dict()
    assert recorder.fractions[label][-1] == pytest.approx(1)
