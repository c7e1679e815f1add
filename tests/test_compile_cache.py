"""Cached kernels give what Numba gives, and a damaged cache costs one recompile."""

import runpy
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import event

SOURCE = "from sysrel.base.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
KERNELS = """
import math
import numpy as np
from sysrel.base.jit import kernel

@kernel
def weighted(table, scale, count, flip):
    scratch = np.empty(count)
    for row in range(count):
        scratch[row] = 0.0
        for column in range(table.shape[1]):
            scratch[row] += math.log1p(table[row, column]) * (column + 1)
    total = 0.0
    for row in range(count):
        total += scratch[row] * (row + 1)
    return -scale * total if flip else scale * total

@kernel
def first(values):
    return values[0]

@kernel
def is_negative(x):
    return x < 0

@kernel
def pair(x):
    return x, x + 1

@kernel
def summed(arrays, extra=0.0):
    return arrays[0][0] + arrays[1][0] + extra

@kernel
def refuse(x):
    if x:
        raise ValueError("no such level")
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    path = tmp_path_factory.mktemp("kernels") / "kernels.py"
    path.write_text(KERNELS)
    return runpy.run_path(str(path), run_name=__name__)


def halved(content):
    return content[: len(content) // 2]


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda content: b"", halved])
def test_numbas_cache_mends_itself(write, cache, pattern, damage):
    path = write("kernels.py", SOURCE)

    def is_cached():
        twice = runpy.run_path(str(path), run_name=__name__)["twice"]
        assert twice(4j) == 8j  # standalone code takes no complex number
        return bool(twice.stats.cache_hits)

    assert [is_cached(), is_cached()] == [False, True]
    (file,) = cache.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [is_cached(), is_cached()] == [False, True]


@pytest.mark.parametrize("damage", [lambda content: b"", halved, flipped])
def test_the_standalone_cache_mends_itself(write, cache, damage):
    path = write("kernels.py", SOURCE)

    def is_cached():
        for file in cache.rglob("*.nb?"):
            file.unlink()
        twice = runpy.run_path(str(path), run_name=__name__)["twice"]
        with event.install_recorder("numba:compile") as compilations:
            assert twice(4) == 8
        return not compilations.buffer

    assert [is_cached(), is_cached()] == [False, True]
    (file,) = cache.rglob("*.kernel")
    file.write_bytes(damage(file.read_bytes()))
    assert [is_cached(), is_cached()] == [False, True]


@pytest.mark.parametrize("argument", ["10", "10 + 0j"])
def test_a_kernel_follows_changes_to_the_files_that_it_uses(tmp_path, argument):
    (tmp_path / "caller.py").write_text(
        "from sysrel.base.jit import kernel_using\nfrom callee import twice\n"
        "@kernel_using('callee')\ndef more(x):\n    return twice(x) + 1\n"
    )
    command = [sys.executable, "-B", "-c", f"import caller; print(caller.more({argument}).real)"]
    for factor in (2, 3):
        (tmp_path / "callee.py").write_text(SOURCE.replace("2", str(factor)))
        assert float(subprocess.check_output(command, cwd=tmp_path)) == 10 * factor + 1


def test_code_for_another_processor_is_not_loaded(write, cache, monkeypatch):
    write("kernels.py", SOURCE)
    script = "import kernels, sys; print(kernels.twice(4), 'numba' in sys.modules)"

    def run():
        return subprocess.check_output([sys.executable, "-c", script], cwd=cache, text=True).split()

    assert [run(), run()] == [["8", "True"], ["8", "False"]]
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert run() == ["8", "True"]


TABLE = np.arange(24.0).reshape(4, 6)


@pytest.mark.parametrize(
    "table",
    [TABLE, TABLE.T, TABLE[::-1, ::2], TABLE.astype(np.int32), np.broadcast_to(TABLE[1], (4, 6))],
)
def test_standalone_code_reads_every_layout(kernels, table):
    weighted = kernels["weighted"]
    for numbers in [(0.5, 3, True), (np.float64(2), np.int32(4), False)]:
        assert weighted(table, *numbers) == pytest.approx(weighted.py_func(table, *numbers), 1e-14)
    assert not weighted._needs_numba


@pytest.mark.parametrize("value", [np.int8(-3), np.uint32(2**32 - 1), np.float32(0.25), np.True_])
def test_standalone_code_returns_every_kind_of_number(kernels, value):
    found = kernels["first"](np.array([value]))
    assert (found, type(found)) == (value.item(), type(value.item()))
    assert not kernels["first"]._needs_numba


def test_standalone_code_raises_what_the_kernel_raises(kernels):
    assert kernels["refuse"](0) is None
    with pytest.raises(ValueError, match="no such level"):
        kernels["refuse"](1)
    with pytest.raises(MemoryError):
        kernels["weighted"](TABLE, 1.0, 2**58, False)
    assert not kernels["refuse"]._needs_numba


def test_numba_serves_the_rest(kernels):
    assert kernels["pair"](1) == (1, 2)
    assert kernels["summed"]((np.ones(1), np.ones(1))) == 2
    assert kernels["summed"]((np.ones(1), np.ones(1)), extra=0.5) == 2.5
    assert kernels["is_negative"](-1) is True
    with pytest.raises(OverflowError):  # and not a number that has wrapped round
        kernels["is_negative"](2**63)
