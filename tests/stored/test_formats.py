"""What earlier releases wrote must still open. The samples beside this file are never rewritten."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import cosim
from cosim.identification.fitted import FittedModel
from cosim.study.load import study_toml

HERE = Path(__file__).parent


def within(old, new):
    if isinstance(old, dict):
        return all(within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new))
    return old == new


def test_a_study_and_a_model_keep_every_value():
    study, model = (HERE / "format-1" / name for name in ("study.toml", "model.json"))
    assert within(tomllib.loads(study.read_text()), tomllib.loads(study_toml(cosim.load_study(study))))
    again = FittedModel.model_validate_json(model.read_text()).model_dump_json()
    assert within(json.loads(model.read_text()), json.loads(again))


def test_a_run_opens_and_gets_its_report(tmp_path):
    results = cosim.load_results(shutil.copytree(HERE / "format-1", tmp_path / "run"))
    data, cost = results.dataset("mpc"), results.summary["controllers"]["mpc"]["cost"]
    assert float((data.price * data.grid_import).sum()) == pytest.approx(cost)
    assert f"has a bill of {cost:.2f}" in cosim.write_report(results.folder).read_text(encoding="utf-8")


def test_a_sweep_gets_its_report(tmp_path):
    page = cosim.write_report(shutil.copytree(HERE / "sweep-1", tmp_path / "sweep"))
    assert "21.45" in page.read_text(encoding="utf-8")
