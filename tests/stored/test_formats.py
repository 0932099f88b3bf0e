"""What earlier releases wrote must still open. The samples beside this file are never rewritten."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
import xarray as xr

import cosim
from cosim.identification.fitted import FittedModel
from cosim.identification.traces.stored import read_trace_model
from cosim.study.load import study_toml

HERE = Path(__file__).parent
RUNS = [path.parent.name for path in sorted(HERE.glob("*/summary.json"))]


def within(old, new):
    if isinstance(old, dict):
        return all(within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new))
    return old == new


@pytest.mark.parametrize("sample", RUNS)
def test_a_study_and_a_model_keep_every_value(sample):
    study, model = (HERE / sample / name for name in ("study.toml", "model.json"))
    written = study_toml(cosim.load_study(study)).replace(f"{study.parent.resolve().as_posix()}/", "")
    assert within(tomllib.loads(study.read_text()), tomllib.loads(written))
    again = FittedModel.model_validate_json(model.read_text()).model_dump_json()
    assert within(json.loads(model.read_text()), json.loads(again))


@pytest.mark.parametrize("sample", RUNS)
def test_a_run_opens_and_gets_its_report(sample, tmp_path):
    results = cosim.load_results(shutil.copytree(HERE / sample, tmp_path / "run"))
    name, figures = next(iter(results.summary["controllers"].items()))
    assert results.dataset(name).sizes["time"] == results.summary["steps"]
    assert float(results.dataset(name).grid_import.sum()) > 0
    assert f"{figures['cost']:,.2f}" in cosim.write_report(results.folder).read_text(encoding="utf-8")


def test_a_sweep_gets_its_report(tmp_path):
    page = cosim.write_report(shutil.copytree(HERE / "sweep-1", tmp_path / "sweep"))
    assert "21.45" in page.read_text(encoding="utf-8")


def test_a_model_from_traces_keeps_every_value_and_gets_its_report(tmp_path):
    folder = shutil.copytree(HERE / "trace-1", tmp_path / "trace")
    again = read_trace_model(folder).model_dump_json()
    assert within(json.loads((folder / "model.json").read_text()), json.loads(again))
    assert "room.csv" in cosim.write_report(folder).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "file", ["own-1/summary.json", "own-1/model.json", "own-1/mpc.nc", "sweep-1/sweep.nc", "trace-1/model.json"]
)
def test_a_newer_format_is_refused(file, tmp_path):
    path = shutil.copytree((HERE / file).parent, tmp_path / "newer") / Path(file).name
    if path.suffix == ".nc":
        xr.load_dataset(path).assign_attrs(format=2).to_netcdf(path)
    else:
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    with pytest.raises(cosim.InputError, match=rf"{path.name}: has format 2, .* Upgrade cosim"):
        cosim.write_report(path.parent)
