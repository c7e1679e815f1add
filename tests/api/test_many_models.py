"""Many models in one fit: here, and on a Dask scheduler with two workers on loopback."""

import json
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest

import sysrel
from sysrel.api import results
from sysrel.api.cluster import cluster

MODEL = """
[system]
logic = "series(a, parallel(b, c))"
[types.unit]
lifetime = "weibull"
[[data]]
file = "records.csv"
"""
PATIENCE = 120


@pytest.fixture
def models(write):
    for site in range(4):
        write(f"site{site}/records.csv", "time\n" + "".join(f"{site + t}\n" for t in range(1, 9)))
    return [write(f"site{site}/model.toml", MODEL) for site in range(4)]


def test_each_model_gets_what_it_would_get_alone(models):
    with ThreadPoolExecutor(2) as executor:
        batch = sysrel.fit(models[:2], ess=200, seed=1, executor=executor)
    assert list(batch) == ["site0-model", "site1-model"]
    assert batch["site1-model"].to_dict() == sysrel.fit(models[1], ess=200, seed=1).to_dict()


def test_one_bad_model_does_not_lose_the_others(models, write, cli, tmp_path):
    bad = write("bad.toml", "[sytem]")
    run = cli("fit", bad, models[0], "--ess", 200, "--json", "--out", tmp_path / "out")
    content = json.loads(run.out)
    assert run.status == 2
    assert "sytem" in content["errors"]["bad"]
    assert "sytem" in run.err
    assert sysrel.load_result(tmp_path / "out" / "model").to_dict() == content["results"]["model"]


def test_nor_does_a_bug(models, monkeypatch, cli):
    def fit_model(model, **flags):
        return 1 / 0 if model.lives.time[0] == 1 else sound(model, **flags)

    sound = results.fit_model
    monkeypatch.setattr(results, "fit_model", fit_model)
    run = cli("fit", *models[:2], "--ess", 200)
    assert run.status == 1
    assert "== site1-model ==" in run.out
    assert "ZeroDivisionError" in run.err


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return value


@pytest.fixture
def dask(tmp_path_factory):
    """A scheduler, and two worker processes by name that run in a folder of their own."""
    folder = tmp_path_factory.mktemp("workers")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local, scheduler_kwargs={"dashboard": False}) as c:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", c.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", folder]
        workers = {
            name: subprocess.Popen([*command, "--name", name], cwd=folder)
            for name in ("first", "second")
        }
        try:
            wait_for(lambda: len(c.scheduler.workers) == 2)
            yield c.scheduler, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


def test_a_cluster_gives_the_local_results_also_when_a_worker_is_killed(
    dask, models, cli, tmp_path, monkeypatch
):
    scheduler, workers = dask
    monkeypatch.chdir(tmp_path)  # relative paths, which the workers could not open
    command = ["fit", *(path.relative_to(tmp_path) for path in models), "--seed", 1, "--json"]
    local = cli(*command).json

    def kill_a_busy_worker():
        busy = wait_for(lambda: [w for w in list(scheduler.workers.values()) if w.processing])
        workers[busy[0].name].kill()

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    assert cli(*command, "--scheduler", scheduler.address).json == local
    killer.join()
    assert len(scheduler.workers) == 1


def test_candidates_on_a_cluster(dask, write, cli):
    write("records.csv", "time\n1\n2\n4\n")
    tables = """
        system.candidates = ["coherent(3)"]
        types.unit = { lifetime = "exponential", rate = "gamma(shape=2, rate=4)" }
        data = [{ file = "records.csv" }]
    """
    command = ["fit", write("model.toml", tables), "--seed", 1, "--ess", 200, "--json"]
    assert cli(*command, "--scheduler", dask[0].address).json == cli(*command).json
    assert dask[0].n_tasks


def test_a_scheduler_that_cannot_be_used_is_bad_input(monkeypatch):
    def refuse(*_, **__):
        raise OSError("timed out")

    monkeypatch.setattr(distributed, "Client", refuse)
    with pytest.raises(sysrel.InputError, match="cannot reach"), cluster("tcp://127.0.0.1:8786"):
        pass
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(sysrel.InputError, match=r"sysrel\[dask\]"), cluster("tcp://127.0.0.1:8786"):
        pass
