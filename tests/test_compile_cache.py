"""A damaged compile cache costs one recompile."""

import runpy
import subprocess
import sys

import numba
import pytest

SOURCE = "from sysrel.base.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_the_cache_mends_itself(write, tmp_path, monkeypatch, pattern, kept):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    path = write("kernels.py", SOURCE)

    def is_cached():
        twice = runpy.run_path(str(path), run_name=__name__)["twice"]
        assert twice(4) == 8
        return bool(twice.stats.cache_hits)

    assert [is_cached(), is_cached()] == [False, True]
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert [is_cached(), is_cached()] == [False, True]


def test_a_kernel_follows_changes_to_the_files_that_it_uses(tmp_path):
    (tmp_path / "caller.py").write_text(
        "from sysrel.base.jit import kernel_using\nfrom callee import twice\n"
        "@kernel_using('callee')\ndef more(x):\n    return twice(x) + 1\n"
    )
    command = [sys.executable, "-B", "-c", "import caller; print(caller.more(10))"]
    for factor in (2, 3):
        (tmp_path / "callee.py").write_text(SOURCE.replace("2", str(factor)))
        assert int(subprocess.check_output(command, cwd=tmp_path)) == 10 * factor + 1
