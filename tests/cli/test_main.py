"""The command line as a whole: help, exit status, and what reaches the terminal."""

import os
import signal
import subprocess
import sys

import pytest

import sysrel
from sysrel.api import results
from sysrel.cli import main

COMMANDS = main.sysrel.list_commands(None)
SYSREL = [sys.executable, "-m", "sysrel"]


@pytest.fixture
def skid(tmp_path):
    return sysrel.example("pump-skid", out=tmp_path / "skid").model_file


def test_version(cli):
    assert cli("--version").out == f"sysrel {sysrel.__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_an_example_and_a_function_of_its_name(cli, command):
    assert f"sysrel {command}" in cli(command, "--help").out.partition("Example")[2]
    assert callable(getattr(sysrel, command))


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["fti"], "did you mean 'fit'"),
        (["fit", "lost.toml"], "lost.toml"),
        (["fit", "MODEL", "--times", "soon"], "--times"),
        (["fit", "MODEL", "--times", "1,000"], "write 1,000 as 1000"),
        (["fit", "MODEL", "--times=-1"], "times"),
        (["fit", "MODEL", "--method", "defualt"], "did you mean 'default'"),
        (["fit", "MODEL", "--option", "fast"], "name=value"),
        (["fit", "MODEL", "--out", "MODEL"], "not a folder"),
        (["fit", "MODEL", "field.csv"], "under [[data]]"),
        (["example", "pump"], "pump-skid"),
    ],
)
def test_bad_input_exits_with_2(cli, skid, arguments, says):
    run = cli(*(skid if word == "MODEL" else word for word in arguments))
    assert (run.status, run.out) == (2, "")
    assert says in run.err


def test_a_limit_exits_with_3_and_a_bug_is_not_hidden(cli, skid, monkeypatch):
    errors = iter([sysrel.ConvergenceError("stuck"), MemoryError(), ZeroDivisionError()])

    def fail(*_, **__):
        raise next(errors)

    monkeypatch.setattr(results, "fit_model", fail)
    assert [cli("fit", skid).status for _ in range(2)] == [3, 3]
    with pytest.raises(ZeroDivisionError):
        cli("fit", skid)


def test_the_example_recovers_its_simulated_truth_and_writes_nothing(cli, skid, monkeypatch):
    monkeypatch.chdir(skid.parent)
    before = sorted(os.listdir())
    parameters = cli("fit", skid, "--seed", 1, "--json").json["parameters"]
    for name, truth in {"motor.rate": 4e-5, "pump.shape": 2.2, "pump.scale": 9000}.items():
        assert parameters[name]["lower"] < truth < parameters[name]["upper"]
    assert sorted(os.listdir()) == before


@pytest.mark.parametrize("name", sysrel.example())
def test_each_example_loads_when_copied_out(tmp_path, name):
    model_file = sysrel.example(name, out=tmp_path).model_file
    has_records = not sysrel.load(model_file).records.is_empty
    assert not has_records or "simulated" in model_file.read_text().casefold()


def test_an_edited_example_is_not_overwritten(cli, skid):
    assert cli("example", "pump-skid", "--out", skid.parent).status == 0
    skid.write_text("mine")
    assert cli("example", "pump-skid", "--out", skid.parent).status == 2
    assert skid.read_text() == "mine"


def test_names_stay_text(cli, write):
    model = '[types."[/bold] :smile: \\u001b[2J"]\nlifetime = "exponential"\nrate = 1'
    assert "[/bold] :smile: \\x1b[2J.rate" in cli("fit", write("model.toml", model)).out


def imported_by(*arguments):
    script = (
        "import atexit, sys; from sysrel.cli.main import main; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    command = [sys.executable, "-c", script, *arguments]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


def test_a_plain_fit_imports_no_slow_library(skid):
    imported = imported_by("fit", skid, "--json")
    assert "llvmlite" in imported
    assert not imported & {"pandas", "scipy.stats", "matplotlib", "networkx", "xarray", "h5py"}


@pytest.mark.parametrize("command", ["evaluate", "cutsets"])
def test_a_small_tree_needs_neither_numba_nor_scipy_once_compiled(write, command):
    events = [f'"{name}" lambda=0.001;' for name in "abc"]
    tree = write("tree.dft", "\n".join(['toplevel "top";', '"top" 2of3 "a" "b" "c";', *events]))
    imported_by(command, tree)
    imported = imported_by(command, tree)
    assert "llvmlite" in imported
    assert not imported & {"numba", "scipy", "pandas", "matplotlib", "rich"}


def test_numpy_is_loaded_only_after_its_threads_are_set():
    script = "import sys, sysrel.cli.main; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["False"]


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*SYSREL, "--help"], stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_stops_cleanly_and_writes_nothing(cli, skid, monkeypatch):
    monkeypatch.setattr(results, "fit_model", lambda *_, **__: signal.raise_signal(signal.SIGINT))
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    run = cli("fit", skid, "--out", skid.parent / "out")
    signal.signal(signal.SIGINT, earlier)
    assert (run.status, run.out, run.err) == (130, "", "Stopped.\n")
    assert not (skid.parent / "out").exists()
