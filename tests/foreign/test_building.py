import pickle
import subprocess
import sys
import tomllib
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.errors import InputError, SimulationError
from cosim.inputs.clock import Clock
from cosim.study.drafts.fmu import draft
from cosim.study.fmu_zones import Use
from cosim.study.identify import identification_key
from cosim.study.summary import run_key
from cosim.study.system import System, read_inputs

EXAMPLE = Path(__file__).parents[2] / "examples" / "fmu_house.py"
ROOM = "building.zones.room"


def day(study, commands=None):
    with cosim.simulation(study) as session:
        while not session.done:
            session.step(commands or {})
        return {name: rows[..., -144:].squeeze() for name, rows in session.observe().history.items()}


def system_of(study):
    return System(study, read_inputs(study))


@pytest.mark.parametrize("version", [2, 3])
def test_kelvin_watts_and_joules_close_the_energy_balance(house_study, make_fmu, version):
    rows = day(house_study({"building.parameters.wall.UA": 150}, make_fmu(version)), {"heating_setpoint_c": 22})
    zone_c, heat_kwh = rows["zone_temperature"], rows["zone_heat_kw"][1:].sum() / 6
    assert zone_c[-1] == pytest.approx(22 - rows["zone_heat_kw"][-1] / 5, abs=0.01)
    lost_kwh = 0.15 * ((zone_c[1:] + zone_c[:-1]) / 2 - rows["outdoor_c"][1:]).sum() / 6
    assert heat_kwh == pytest.approx(lost_kwh + 5 / 3.6 * (zone_c[-1] - zone_c[0]), rel=2e-3)
    assert rows["grid_import"][1:].sum() == pytest.approx(heat_kwh / 4)
    assert rows["hvac_natural_gas_kwh"].sum() == pytest.approx(24)


def test_native_is_the_fmus_own_control_or_else_the_bands_edge(house_study):
    assert day(house_study())["zone_temperature"] == pytest.approx(18.6, abs=0.3)
    zone = {"temperature": "TRoo", "heating_setpoint": "oveTSetHea_u"}
    rows = day(house_study({ROOM: zone, "building.parameters.oveTSetHea_activate": True}))
    assert rows["zone_temperature"][[47, 107]] == pytest.approx([14.65, 20.6], abs=0.25)
    # No heat is mapped, so the meters stand in for it.
    assert rows["zone_heat_kw"] == pytest.approx(6 * (rows["hvac_electricity_kwh"] + rows["hvac_natural_gas_kwh"]))


@pytest.mark.parametrize(
    ("keys", "commands", "held_c"),
    [
        ({"heating": "valve"}, {"heating_setpoint_c": 22}, 22),
        ({"heating": "QIn", "cooling": "QIn"}, {"heating_setpoint_c": 2, "cooling_setpoint_c": 5}, 5),
    ],
)
def test_our_thermostat_holds_a_zone_through_an_actuator(house_study, keys, commands, held_c):
    changes = {"building.inputs": {}, "building.parameters": {"fault": 6, "TOut": 283.15}}
    rows = day(house_study(changes | {ROOM: {"temperature": "TRoo", "heat": "QHea"} | keys}), commands)
    assert rows["zone_temperature"][-1] == pytest.approx(held_c, abs=0.01)
    assert rows["zone_heat_kw"][-1] == pytest.approx(0.1 * (held_c - 10), abs=0.01)
    assert np.abs(rows["zone_temperature"][72:] - held_c).max() < 0.1


@pytest.mark.parametrize(
    ("time_zero", "start", "days"),
    [
        ("new-year", date(2020, 3, 2), 59),
        ("new-year", date(2018, 1, 1), 364),
        ("start", date(2018, 1, 15), 0),
        (date(2018, 1, 12), date(2018, 1, 15), 2),
    ],
)
def test_the_fmus_time_when_the_lead_in_begins(house_study, time_zero, start, days):
    changes = {"start": start, "building.time_zero": time_zero, "building.units.clock": "degC"}
    system = system_of(house_study(changes | {f"{ROOM}.temperature": "clock"}))
    with system.simulator() as house:
        assert house.start()["zone_temperature"] == days * 86400
        house.close()


def test_hours_in_use_may_span_midnight():
    used = Use(hours=(22, 6.5), days=("fri",)).series(Clock(datetime(2018, 1, 19), 1800, 96))["in_use"]
    assert np.flatnonzero(used).tolist() == list(range(44, 61))
    assert Use(hours=(0, 24), days=("sat",)).series(Clock(datetime(2018, 1, 19), 1800, 144))["in_use"].sum() == 48


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({f"{ROOM}.temperature": "troom"}, "no variable 'troom', which building.zones.room.temperature .* mean TRoo"),
        ({f"{ROOM}.heating_setpoint": "TRoo"}, "causality output, not input"),
        ({f"{ROOM}.heating": "QIn"}, "not both"),
        ({ROOM: {"temperature": "TRoo"}}, "no zone has"),
        ({ROOM: {"temperature": "TRoo", "heating": "PSet"}}, "needs heating_full"),
        ({"building.meters.electricity": "TRoo"}, "should be a power .* or an energy"),
        ({"building.inputs.TOut": "outside"}, "The series are outdoor_c"),
        ({"building.inputs.TOut": "sun_w_m2"}, "should be an irradiance"),
        ({"building.parameters.TOut": 280}, "already set by building.parameters"),
        ({"building.parameters.fault": 0.5}, "of type Integer"),
        ({"building.parameters.wall.UA": -1}, "outside its range"),
        ({"building.parameters.TRoo": 290}, "cannot be set"),
        ({"building.units.TRoo": "warm"}, "cannot have the unit"),
        ({"building.communication_step_s": 420}, "does not divide"),
        ({"building.time_zero": 0}, "time_zero"),
        ({"building.time_zero": date(2018, 1, 20)}, "at least 6 days later"),
        ({"building.units.TRoo": "degC"}, "puts zone room at 293 °C"),
        ({"building.meters.natural_gas": {"variable": "EGas", "factor": -1}}, "EGas .* fell"),
    ],
)
def test_a_wrong_map_is_explained(house_study, changes, message):
    with pytest.raises(InputError, match=message):
        day(house_study(changes))


def test_a_result_that_is_no_number_stops_the_run(house_study):
    with pytest.raises(SimulationError, match="at 2018-01-14 00:05, TRoo is nan"):
        day(house_study({"building.parameters.fault": 4}))


def test_the_bytes_travel_with_the_inputs_and_key_the_caches(house_study, make_fmu):
    study = house_study()
    system = system_of(study)
    path = make_fmu(edit=lambda xml: xml + " ")
    assert all(key(system) != key(system_of(study)) for key in (run_key, identification_key))
    path.unlink()
    with System(*pickle.loads(pickle.dumps((study, system.inputs)))).simulator() as house:
        assert house.start()["zone_temperature"] == pytest.approx(20)
        house.close()


def drafted(path, head):
    study = path.with_name("study.toml")
    study.write_text(f'{head}\ncontrollers.native.kind = "native"\n{draft(path)}', encoding="utf-8")
    return study


def test_the_example_house_runs_from_its_draft_and_mpc_saves(tmp_path):
    subprocess.run([sys.executable, EXAMPLE], cwd=tmp_path, check=True, capture_output=True)
    rows = (f"2018-01-{15 + hour // 24} {hour % 24:02}:00,{0.4 if hour % 24 >= 12 else 0.1}" for hour in range(48))
    (tmp_path / "prices.csv").write_text("\n".join(["time,EUR/kWh", *rows]))
    head = """start = 2018-01-15
        days = 1
        lead_in_days = 1
        prices.file = "prices.csv"
        controllers.mpc = { kind = "mpc", horizon = 16 }"""
    changes = {"identification.fit_days": 5, "identification.validation_days": 1, "building.use.hours": [0, 24]}
    changes |= {"building.step_minutes": 30, "building.communication_step_s": 225}
    study = cosim.load_study(drafted(tmp_path / "House.fmu", head), changes)
    results = cosim.run(study, tmp_path / "out")
    mpc, native = (results.summary["controllers"][name] for name in ("mpc", "native"))
    assert mpc["cost"] < 0.98 * native["cost"]
    assert mpc["worst_zone_violation_k"] < native["worst_zone_violation_k"] + 0.02
    assert mpc["fallback_steps"] == 0
    assert results.summary["fit"]["6h"] > 80
    data = results.dataset("native")
    assert 2.5 < float(data.zone_heat_kw.sum() / 2 / data.grid_import.sum()) < 4
    assert cosim.load_study(tmp_path / "out" / "study.toml") == study


@pytest.mark.skipif(sys.platform == "darwin", reason="pythonfmu has no binary for macOS")
def test_an_fmu_that_cosim_exported_can_be_the_building(small_study, tmp_path):
    path = cosim.export_fmu(small_study({"days": 2}), tmp_path / "large.fmu")
    assert tomllib.loads(draft(path))["building"]["time_zero"] == date(2018, 1, 14)
    study = cosim.load_study(drafted(path, "start = 2018-01-16\ndays = 1\nlead_in_days = 1"))
    rows = day(study, {"heating_setpoint_c": 20})
    assert rows["zone_temperature"][:, 72:].mean(axis=1) == pytest.approx([20] * 3, abs=0.3)
    assert 1.5 < rows["zone_heat_kw"].sum() / 6 / rows["grid_import"].sum() < 5
