"""Sweeps on real Dask clusters, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client

import cosim
from cosim.errors import CosimError
from cosim.study.apart import Failure
from cosim.study.load import study_toml
from cosim.study.sweeps import cluster

PACKAGE = Path(cosim.__file__).parent
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
TIMINGS = ["time_rat", "step_seconds_mean", "step_seconds_p95"]
VARY = {"forecast.errors": [[], ["temperature", "gains"]]}


def eventually(condition):
    deadline = time.monotonic() + 300
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


@contextmanager
def dask(folder, *arguments, package=PACKAGE):
    """A `dask` command with a working folder, a cache and scratch space of its own."""
    folder.mkdir()
    own = {"COSIM_CACHE": str(folder / "cache"), "TMPDIR": str(folder), "PYTHONPATH": str(package.parent)}
    with subprocess.Popen([sys.executable, "-m", "dask", *arguments, *LOOPBACK], cwd=folder, env=os.environ | own) as p:
        try:
            yield p
        finally:
            p.kill()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask") / "scheduler"
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", "address.json"):
        eventually(lambda: (folder / "address.json").is_file() and "}" in (folder / "address.json").read_text())
        yield json.loads((folder / "address.json").read_text())["address"]


@pytest.fixture
def study(small_study):
    identification = {"fit_days": 4, "validation_days": 1, "orders": [2], "neighbours": False}
    return small_study({"only": ["mpc"], "controllers.mpc.horizon": 6, "identification": identification})


def test_a_scheduler_without_workers_is_not_waited_for_in_silence(scheduler, study, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.1)
    with pytest.raises(CosimError, match="has had no workers"):
        cosim.sweep(study, VARY, out=tmp_path, scheduler=scheduler)
    assert "dask worker" in caplog.text


def test_an_absent_scheduler_is_an_error(study, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused, pytest.raises(CosimError, match="No scheduler answered"):
        unused.bind(("127.0.0.1", 0))
        cosim.sweep(study, VARY, out=tmp_path, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "foo://127.0.0.1:1", "tcp://127.0.0.1:x", "127.0.0.1:99999"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(cosim.InputError, match="Expected an address"), cluster.connect(address, None, 1):
        pass


def test_a_worker_with_another_cosim_is_an_error(scheduler, study, tmp_path):
    other = shutil.copytree(PACKAGE, tmp_path / "other" / "cosim", ignore=shutil.ignore_patterns("__pycache__"))
    (other / "extra.py").write_text("EXTRA = 1\n")
    with Client(scheduler, set_as_default=False) as client:
        with dask(tmp_path / "worker", "worker", scheduler, "--no-nanny", package=other):
            eventually(client.nthreads)
            with pytest.raises(CosimError, match="has a different cosim"):
                cosim.sweep(study, VARY, out=tmp_path / "out", scheduler=scheduler)
        eventually(lambda: not client.nthreads())


def test_a_task_that_raises_or_crashes_fails_alone():
    tasks = {"raises": partial(int, "x"), "crashes": partial(os._exit, 3), "works": partial(int, "7")}
    answers = {}
    with cluster.connect(None, 1, 1) as local:
        for name, task in tasks.items():
            local.start(task, name)
        eventually(lambda: answers.update(local.answers()) or len(answers) == 3)
    assert "ValueError" in answers["raises"].message
    assert answers["crashes"] == Failure("Its process ended with status 3.")
    assert answers["works"] == 7


def test_losing_a_worker_midway_gives_the_same_results_as_a_local_sweep(scheduler, study, tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(1))
        client = stack.enter_context(Client(scheduler, set_as_default=False))
        workers = {
            folder: stack.enter_context(dask(folder, "worker", scheduler, "--no-nanny", "--nthreads", "2"))
            for folder in (tmp_path / "first", tmp_path / "second")
        }
        eventually(lambda: len(client.nthreads()) == 2)
        job = pool.submit(cosim.sweep, study, VARY, out=tmp_path / "remote", scheduler=scheduler)
        busy = eventually(lambda: job.done() or [own for own in workers if any(own.glob("cosim-*/*/study.toml"))])
        assert not job.done(), job.result().failures
        workers[busy[0]].kill()
        remote = job.result(timeout=300)
        eventually(lambda: not any(busy[0].glob("cosim-*/task")))  # The orphaned run has ended and tidied up.
    assert not remote.failures and remote.dataset["cost"].notnull().all()
    assert len(list(tmp_path.glob("*/cache/*.json"))) == len(list(tmp_path.glob("cache/*.json"))) == 1

    # The local sweep is a script without a main guard, and identifies afresh.
    (tmp_path / "study.toml").write_text(study_toml(study), encoding="utf-8")
    (tmp_path / "script.py").write_text(
        f"import cosim\ncosim.sweep(cosim.load_study('study.toml'), {VARY}, out='local', workers=2)\n"
    )
    own = {"COSIM_CACHE": str(tmp_path / "local-cache"), "PYTHONPATH": str(PACKAGE.parent)}
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=os.environ | own, check=True)
    local = xr.load_dataset(tmp_path / "local" / "sweep.nc")
    xr.testing.assert_identical(remote.dataset.drop_vars(TIMINGS), local.drop_vars(TIMINGS))
    assert len(set(local["cost"].to_numpy().flat)) == 2
    assert cosim.write_report(remote.folder / remote.dataset["run"].to_numpy()[1]).is_file()
