import json
import subprocess
import sys

import pytest
from fmpy.validation import validate_fmu

from cosim.study.load import study_toml


@pytest.fixture
def command(tmp_path):
    def run(*arguments):
        line = [sys.executable, "-m", "cosim", *map(str, arguments)]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run


def test_a_study_runs_on_the_users_prices(command, small_study, tmp_path):
    (tmp_path / "small.toml").write_text(study_toml(small_study()))
    rows = [f"15.01.2018 {hour:02}:00;{40 + hour},5" for hour in range(24)]
    (tmp_path / "prices.csv").write_text("\n".join(["time;price", *rows]))
    done = command("run", "small.toml", "--prices", "prices.csv", "--unit", "EUR/MWh", "--set", "only=[mpc,pi]")
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "results" / "large-heating"
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["prices"] == {"name": "prices.csv", "currency": "EUR", "placeholder": False}
    assert f"{summary['controllers']['mpc']['cost']:.2f}" in done.stdout
    assert "mpc against pi: saves" in done.stdout
    (folder / "report.html").unlink()
    assert command("report", folder).returncode == 0
    assert (folder / "report.html").stat().st_size > 1e6
    listed = command("inspect", "prices.csv", "--csv", "--unit", "EUR/MWh", "--timezone", "Europe/Rome").stdout
    assert listed.splitlines()[1].startswith("2018-01-14T23:00")
    assert float(listed.splitlines()[1].split(",")[1]) == pytest.approx(0.0405)


def test_init_then_export(command, tmp_path):
    assert "large-heating" in command("cases").stdout
    assert command("init", "large-cooling", "--weather", "usa_fl_miami").returncode == 0
    assert 'weather = "usa_fl_miami"' in (tmp_path / "study.toml").read_text()
    assert command("init", "large-heating").returncode == 2
    assert command("export-fmu", "study.toml", "--out", "out/é 1.fmu", "--set", "building.floors=1").returncode == 0
    assert validate_fmu(str(tmp_path / "out" / "é 1.fmu")) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nothing"], "neither a study file nor a bundled case"),
        (["run", "large-heating", "--weather", "missing.epw"], "missing.epw"),
        (["run", "large-heating", "--set", "days"], "takes KEY=VALUE"),
        (["report", "."], "no finished run"),
    ],
)
def test_bad_input_gives_status_2_and_no_traceback(command, tmp_path, arguments, message):
    failed = command(*arguments)
    assert (failed.returncode, message in failed.stderr, "Traceback" in failed.stderr) == (2, True, False)
    assert list(tmp_path.iterdir()) == []


def test_debug_shows_the_traceback(command):
    failed = command("run", "nothing", "--debug")
    assert (failed.returncode, "Traceback" in failed.stderr) == (2, True)


def test_start_up_imports_nothing_heavy():
    code = "import sys, cosim.cli.main; print({'numpy', 'cvxpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
