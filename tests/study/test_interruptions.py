"""Nothing is lost and nothing is left behind, however a run ends."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import xarray as xr

import cosim
from cosim.control.mpc import Mpc
from cosim.study import checkpoint, results
from cosim.study.load import study_toml
from cosim.study.sweeps.cluster import connect

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
TIMINGS = {"time_rat", "step_seconds_mean", "step_seconds_p95"}
CHANGES = {"only": ["mpc-dr"], "controllers.mpc.horizon": 12, "controllers.mpc-dr.horizon": 12}

# The command line, with a checkpoint every 20 steps, which sends itself a signal in a given step of mpc-dr.
SIGNALLED = """
import os, sys
from cosim.cli import display, main
from cosim.study import checkpoint
from contextlib import contextmanager

number, step = map(int, sys.argv[1:3])
del sys.argv[1:3]
checkpoint.Checkpoint.due = property(lambda self: len(steps) % 20 == 0 < len(steps))
steps = []

def advance():
    steps.append(1)
    if len(steps) == step:
        os.kill(os.getpid(), number)

@contextmanager
def bars():
    yield lambda title, total: advance if title == "Running mpc-dr" else lambda: None

display.progress_bars = bars
main.main()
"""


@pytest.fixture(scope="module")
def study(small_study):
    return small_study(CHANGES)


@pytest.fixture(scope="module")
def whole(study, tmp_path_factory):
    return cosim.run(study, tmp_path_factory.mktemp("whole"))


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def assert_same(first, second):
    assert names(first.folder) == names(second.folder)
    for name, figures in first.summary["controllers"].items():
        xr.testing.assert_identical(*(run.dataset(name).drop_vars("step_seconds") for run in (first, second)))
        assert {key for key, value in figures.items() if second.summary["controllers"][name][key] != value} <= TIMINGS


def leftovers(temporary):
    """Files in the folder, and processes that were given it. A killed process takes a moment to go."""
    for _ in range(300):
        found = list(temporary.iterdir())
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                found += [process] * any(str(temporary) in argument for argument in process.cmdline())
        if not found:
            break
        time.sleep(0.1)
    return found


def interrupt_at(title, step):
    def progress(begun, total):
        steps = iter(range(1, total + 1))

        def advance():
            if begun == title and next(steps) == step:
                raise KeyboardInterrupt

        return advance

    return progress


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_run_that_is_ended_leaves_nothing_behind_and_carries_on(study, whole, tmp_path, monkeypatch, number):
    out, temporary = tmp_path / "résultats 1", tmp_path / "temporary é"
    temporary.mkdir()
    (tmp_path / "étude 1.toml").write_text(study_toml(study))
    line = [sys.executable, "-c", SIGNALLED, str(int(number)), "110", "run", tmp_path / "étude 1.toml", "--out", out]
    ended = subprocess.run(line, env=os.environ | {"TMPDIR": str(temporary)}, capture_output=True, text=True)
    assert leftovers(temporary) == []
    assert list(json.loads((out / "partial.json").read_text())["controllers"]) == ["mpc"]
    with pytest.raises(cosim.InputError, match="partial: repeat the command"):
        cosim.load_results(out)
    if number == signal.SIGTERM:
        assert "same command carries on" in ended.stderr
        assert "Traceback" not in ended.stderr
        partial = xr.load_dataset(out / "mpc-dr.partial.nc")
        assert partial.attrs["partial"] == 1
        xr.testing.assert_equal(partial.zone_temperature, whole.dataset("mpc-dr").zone_temperature[:110])

    decided, decide = [], Mpc.decide
    monkeypatch.setattr(Mpc, "decide", lambda self, seen: decided.append(seen.time) or decide(self, seen))
    assert_same(whole, cosim.run(study, out))
    assert len(decided) == 144 - 100


def test_without_its_checkpoint_a_controller_starts_again(study, whole, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint.Checkpoint, "due", True)
    with pytest.raises(KeyboardInterrupt):
        cosim.run(study, tmp_path, progress=interrupt_at("Running mpc", 3))
    (saved,) = Path(os.environ["COSIM_CACHE"], "checkpoints").iterdir()
    saved.write_bytes(saved.read_bytes()[:1000])
    monkeypatch.undo()
    assert_same(whole, cosim.run(study, tmp_path))
    assert not saved.exists()


@pytest.fixture
def earlier(whole, tmp_path):
    folder = shutil.copytree(whole.folder, tmp_path / "run")
    return folder, {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_full_disk_is_named_and_the_earlier_results_stay_whole(small_study, earlier, monkeypatch):
    def fill(dataset, path, **options):
        path.write_bytes(b"half a file")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (folder, files), other = earlier, small_study(CHANGES | {"only": ["mpc"]})
    with monkeypatch.context() as patch:
        patch.setattr(xr.Dataset, "to_netcdf", fill)
        with pytest.raises(cosim.CosimError, match=r"mpc\.nc: cannot be written: the disk is full"):
            cosim.run(other, folder, overwrite=True)
    assert {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()} == files
    assert not list(folder.rglob(".*"))

    # Cut off while the new results take the old ones' place, the same command finishes the move.
    replace = Path.replace

    def cut_off(path, target):
        if Path(target) == folder / results.SUMMARY:
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", cut_off)
        with pytest.raises(KeyboardInterrupt):
            cosim.run(other, folder, overwrite=True)
    again = cosim.run(other, folder, overwrite=True, progress=interrupt_at("Running mpc", 1))
    assert list(again.summary["controllers"]) == ["mpc"]
    assert names(folder) == ["model.json", "mpc.nc", "report.html", "study.toml", "summary.json"]


@pytest.mark.parametrize("name", ["model.json", "mpc.nc", "report.html"])
def test_a_file_of_the_users_is_not_replaced(study, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(cosim.InputError, match=f"has a {name} that the run would replace"):
        cosim.run(study, tmp_path)
    assert names(tmp_path) == [name]


def test_a_sweeps_cluster_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with connect(None, 1, 1):
        assert names(tmp_path)
    assert leftovers(tmp_path) == []


def test_two_runs_cannot_share_a_folder(study, tmp_path):
    def progress(title, total):
        with pytest.raises(cosim.InputError, match="still going"):
            cosim.run(study, tmp_path)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.run(study, tmp_path, progress=progress)


def test_a_stalled_child_and_its_folder_go_with_a_killed_parent(tmp_path):
    script = """
import os, signal, sys
from cosim.scratch import Scratch
scratch = Scratch()
child = scratch.start([sys.executable, "-c", "import time; time.sleep(600)", str(scratch.folder)])
child.send_signal(signal.SIGSTOP)
print(len(os.listdir(scratch.folder.parent)), flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"1\n"
    assert leftovers(tmp_path) == []
