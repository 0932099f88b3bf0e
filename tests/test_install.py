"""cosim as a user gets it: in an empty environment outside the checkout. `make test-install` runs this."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import cosim

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[1]


def python(version):
    found = [shutil.which(f"python{version}")]
    if pyenv := shutil.which("pyenv"):
        found += Path(call(pyenv, "root").strip(), "versions").glob(f"{version}.*/bin/python")
    for path in filter(None, found):
        if subprocess.run([path, "-V"], capture_output=True, check=False).returncode == 0:
            return path
    return pytest.skip(f"Python {version} is not at hand")


def call(*command, **options):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=environment, check=False, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Of the last commit, so that no stray file of the checkout gets in."""
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, f"git+{ROOT.as_uri()}")
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture(scope="module", params=[("3.11", "wheel"), ("3.13", "git")], ids="-".join)
def command(request, wheel, tmp_path_factory):
    (version, source), folder = request.param, tmp_path_factory.mktemp("empty") / "un environnement vidé"
    call(python(version), "-m", "venv", folder)
    call(
        folder / "bin" / "python",
        "-m",
        "pip",
        "install",
        "--no-compile",
        wheel if source == "wheel" else f"git+{ROOT.as_uri()}",
    )
    yield folder / "bin" / "cosim"
    shutil.rmtree(folder)


def test_the_wheel_has_its_licence_and_types_and_nothing_but_the_package(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        (licence,) = (name for name in names if name.endswith("/LICENSE"))
        assert b"BSD 3-Clause" in archive.read(licence)
    assert "cosim/py.typed" in names
    assert {name.split("/")[0].split("-")[0] for name in names} == {"cosim"}


@pytest.mark.parametrize("case", cosim.cases())
def test_every_case_runs(command, case, short, tmp_path):
    settings = [word for key, value in short(case).items() for word in ("--set", f"{key}={json.dumps(value)}")]
    call(command, "run", case, *settings, cwd=tmp_path)
    results = cosim.load_results(tmp_path / "results" / case)
    assert results.summary["controllers"].keys() == cosim.load_study(case).controllers.keys()
    assert all(figures["fallback_steps"] == 0 for figures in results.summary["controllers"].values())
    assert (results.folder / "report.html").stat().st_size > 1e6
