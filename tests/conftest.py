"""What all tests share: seeded property tests, and the command line run in this process."""

import json
import textwrap
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from sysrel.cli import watcher
from sysrel.cli.main import run

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run `sysrel` with the given arguments: `cli("fit", path, "--json").json`."""
    monkeypatch.setattr(watcher, "_FIRST_LINE", 3600)  # so that the output is the same when busy

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    """Write a file in the test's own folder and return its path."""

    def call(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).removeprefix("\n"), encoding="utf-8")
        return path

    return call
