import re
import runpy
from pathlib import Path

import pytest

import cosim

EXAMPLES = Path(__file__).parent.parent / "examples"


def test_step_by_step(capsys):
    runpy.run_path(str(EXAMPLES / "step_by_step.py"))
    assert 1 < float(re.search(r"is ([\d.]+) EUR", capsys.readouterr().out)[1]) < 10


def test_own_device(small_study, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(EXAMPLES)
    study = small_study({"only": ["mpc"], "devices.servers": {"kind": "own_device:SteadyLoad", "power_kw": 2}})
    results = cosim.run(study, tmp_path)
    data = results.dataset("mpc")
    used = data.grid_import + data.pv_kwh - data.battery_flow_kwh - data.heat_pump_kwh
    assert float(used.sum()) == pytest.approx(48)
    assert results.summary["controllers"]["mpc"]["fallback_steps"] == 0
    assert cosim.load_study(tmp_path / "study.toml") == study


def test_own_controller(capsys):
    runpy.run_path(str(EXAMPLES / "own_controller.py"), run_name="__main__")
    bills = dict(re.findall(r"(\w+): ([\d.]+) EUR", capsys.readouterr().out))
    assert list(bills) == ["mpc", "native", "precool"]
    assert bills["precool"] != bills["native"]
