import pickle

import numpy as np
import pytest

import cosim
from cosim.errors import InputError
from cosim.master.protocols import Observation, Outlook
from cosim.models.planning import Horizon
from cosim.study.identify import identification_key
from cosim.study.summary import run_key
from cosim.study.system import System, read_inputs

STORE = {"role": "store", "command": "PSet", "energy": "SoC", "capacity_kwh": 10, "charge_kw": 3, "discharge_kw": 3}
SOURCE = {"role": "source", "power": "PPv", "inputs": {"HGlo": "sun_south_w_m2"}}
LOAD = {"role": "load", "power": "EGas"}


@pytest.fixture
def with_devices(house_study, make_fmu):
    def make(changes=None, **devices):
        common = {"kind": "fmu", "file": str(make_fmu(3, name="device")), "communication_step_s": 1800}
        tables = {name: common | keys for name, keys in devices.items()}
        return house_study({"devices": tables, "building.step_minutes": 30} | (changes or {}))

    return make


def test_a_load_a_source_and_a_store_balance_and_are_planned_for(with_devices, tmp_path):
    changes = {"controllers": {"mpc": {"kind": "mpc", "horizon": 24}}}
    study = with_devices(changes, store=STORE, panel=SOURCE, servers=LOAD)
    results = cosim.run(study, tmp_path / "out")
    data = results.dataset("mpc")
    assert data.servers_kwh.values == pytest.approx(0.5)
    assert data.panel_available_kwh.values == pytest.approx(data.sun_south_w_m2.values / 1000)
    used = data.hvac_electricity_kwh + data.servers_kwh + data.store_flow_kwh - data.panel_kwh
    assert data.grid_import.values == pytest.approx(used.values, abs=1e-9)
    flow = data.store_flow_kwh.values[1:]
    assert np.diff(data.store_energy_kwh) == pytest.approx(np.where(flow > 0, 0.95 * flow, flow / 0.95))
    assert data.price.values[1:][flow > 0.3].mean() < data.price.values[1:][flow < -0.1].mean()
    assert results.summary["controllers"]["mpc"]["fallback_steps"] == 0
    assert cosim.load_study(tmp_path / "out" / "study.toml") == study


def test_the_plan_expects_what_the_fit_makes_of_the_forecast(with_devices):
    device, random = with_devices(fridge=LOAD).devices["fridge"], np.random.default_rng(0)
    rows = {"fridge_hour": np.arange(240.0) % 24, "outdoor_c": random.random(240), "sun_w_m2": random.random(240)}
    rows["fridge_kwh"] = (1 + 0.5 * rows["outdoor_c"]) * (rows["fridge_hour"] >= 8)
    part = device.part("fridge", device.fit("fridge", rows), Horizon(2, 1.0))
    forecast = {"fridge_hour": np.array([7.0, 8.0]), "outdoor_c": np.array([4.0, 4.0]), "sun_w_m2": np.zeros(2)}
    part.update(Observation(None, {}, Outlook(forecast)))
    assert part.terms.draws["electricity_kwh"].value == pytest.approx([0, 3])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"role": "store", "command": "PSet"}, "a store needs energy, capacity_kwh"),
        (LOAD | {"command": "PSet"}, "command is for a store"),
        ({"power": "EGas"}, "role is missing"),
        (LOAD | {"power": "SoC"}, r"SoC \(devices.it.power\) is in 1"),
        (STORE | {"command": "QIn", "discharge_kw": 6}, "does not cover"),
        (STORE | {"discharging_positive": True}, "never sent.*discharging_positive"),
        (STORE | {"power": "PPv"}, "does not follow its command"),
    ],
)
def test_a_wrong_map_is_explained(with_devices, keys, message):
    with pytest.raises(InputError, match=message), cosim.simulation(with_devices(it=keys)):
        pass


def test_the_bytes_travel_with_the_inputs_and_key_the_caches(with_devices, make_fmu):
    study = with_devices(servers=LOAD)
    system = System(study, read_inputs(study))
    path = make_fmu(3, name="device", edit=lambda xml: xml + " ")
    assert all(key(system) != key(System(study, read_inputs(study))) for key in (run_key, identification_key))
    path.unlink()
    system = System(*pickle.loads(pickle.dumps((study, system.inputs))))
    with system.simulator() as house, system.cosimulation(house, system.whole, system.truth) as running:
        assert running.step({})["servers_kwh"] == pytest.approx(0.5)
