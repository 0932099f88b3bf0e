from datetime import datetime

import numpy as np
import pytest

import cosim
from cosim.study.system import System, read_inputs

BAN = {"start": datetime(2018, 1, 15, 19), "end": datetime(2018, 1, 15, 23), "import_max_kw": 0}
SHORT = {
    "days": 1,
    "lead_in_days": 2,
    "coupling": "direct",
    "identification.fit_days": 5,
    "identification.validation_days": 1,
    "forecast.weather": "service",
    "prices.limits": [BAN],
    "devices.battery.capacity_kwh": 10,
    "devices.dishwasher": {"kind": "dishwasher", "every_days": 1, "loaded_at": "08:00", "wait_hours": 9},
    "controllers": {
        "mpc": {"kind": "mpc", "horizon": 48, "preference": "cost"},
        "comf": {"kind": "mpc", "horizon": 16, "preference": {"comfort": 9, "eco": 1}},
        "rule": {"kind": "rule", "tuning_runs": 1},
    },
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return cosim.run(cosim.load_study("prosumer-home", SHORT), tmp_path_factory.mktemp("home"))


@pytest.mark.parametrize("name", ["mpc", "comf", "rule"])
def test_every_controller_keeps_the_ban_the_deadline_and_the_balance(results, name):
    run, figures = results.dataset(name), results.summary["controllers"][name]
    banned = run.sel(time=slice("2018-01-15T19:00", "2018-01-15T22:45"))
    assert banned["grid_import"].max() == 0 == figures["grid_breach_kwh"]
    assert banned["household_kwh"].sum() > 2
    used = sum(run[f"{load}_kwh"] for load in ("heat_pump", "freezer", "dishwasher", "household", "battery_flow"))
    np.testing.assert_allclose(run["grid_import"] - run["grid_export"] + run["pv_kwh"], used, atol=1e-9)
    np.testing.assert_allclose(run["zone_heat_kw"].sum("zone"), run["heat_pump_emitted_kw"], atol=1e-6)
    assert [figures[f"dishwasher_{key}"] for key in ("cycles", "missed_deadlines", "interruptions")] == [1, 0, 0]
    assert figures["fallback_steps"] == 0


def test_the_rule_washes_at_once_and_the_mpc_in_the_sun(results):
    rule, mpc = (int(results.dataset(name)["dishwasher_kwh"].argmax("time")) / 4 for name in ("rule", "mpc"))
    assert rule == 8 < mpc <= 17


def test_a_preference_buys_what_it_asks_for(results):
    cost, comf, rule = results.summary["controllers"].values()
    assert comf["occupied_rmse_k"] < cost["occupied_rmse_k"]
    assert cost["cost_adjusted"] < min(comf["cost_adjusted"], rule["cost_adjusted"])
    assert comf["preference"] == {"comfort": 0.9, "cost": 0, "eco": 0.1}


def test_comfort_is_scored_on_the_actual_occupancy(results):
    run, figures = results.dataset("mpc"), results.summary["controllers"]["mpc"]
    assert 0 < figures["occupied_hours"] == pytest.approx(float(run["occupancy"].sum()) / 4) != 24
    squares = ((run["room_c"] - 23) ** 2).weighted(run["occupancy"]).mean()
    assert figures["occupied_rmse_k"] == pytest.approx(float(squares) ** 0.5)
    assert 5 < figures["ppd_mean_percent"] < 7


def test_the_report_and_the_stored_study_hold_the_preferences(results):
    page = (results.folder / "report.html").read_text()
    assert all(text in page for text in ("Comfort, cost and grid energy", "90 : 0 : 10", "deadlines missed"))
    assert cosim.load_study(results.folder / "study.toml") == cosim.load_study("prosumer-home", SHORT)


def test_a_ban_that_the_battery_cannot_cover_sheds_the_heat_pump_and_is_reported(tmp_path):
    changes = SHORT | {"devices.battery.capacity_kwh": 1, "only": ["rule"]}
    results = cosim.run(cosim.load_study("prosumer-home", changes), tmp_path)
    banned = results.dataset("rule").sel(time=slice("2018-01-15T19:00", "2018-01-15T22:45"))
    breach_kwh = results.summary["controllers"]["rule"]["grid_breach_kwh"]
    assert 1 < breach_kwh == pytest.approx(float(banned["grid_import"].sum()))
    assert (banned["heat_pump_kwh"] * banned["grid_import"]).max() == 0
    assert banned["battery_energy_kwh"][-1] == pytest.approx(0)
    assert "Grid limits were not kept" in (tmp_path / "report.html").read_text()


def test_the_devices_serve_the_large_building_too(small_study, tmp_path):
    devices = {
        "washer": SHORT["devices.dishwasher"] | {"wait_hours": 1},
        "freezer.kind": "freezer",
        "pv.min_share": 0.1,
    }
    changes = {f"devices.{key}": value for key, value in devices.items()} | {"prices.limits": [BAN], "only": ["mpc"]}
    changes |= {"controllers.mpc.horizon": 12, "controllers.mpc.solver": "highs", "coupling": "direct"}
    figures = cosim.run(small_study(changes), tmp_path).summary["controllers"]["mpc"]
    assert (figures["washer_cycles"], figures["washer_missed_deadlines"]) == (1, 0)
    assert (figures["grid_breach_kwh"], figures["fallback_steps"]) == (0, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controllers.mpc.preference": "comfy"}, "it takes 'comf', 'cost'"),
        ({"controllers.mpc.preference": {"cost": 0}}, "at least one"),
        ({"prices.limits": [BAN, BAN]}, "overlap"),
        ({"prices.limits": [BAN | {"import_min_kw": 1}]}, "import_min_kw is above import_max_kw"),
        ({"prices.limits": [BAN | {"end": datetime(2018, 1, 15, 22, 5)}]}, "not the start of a 15 min step"),
        ({"prices.limits": [BAN | {"export_min_kw": 1}], "prices.export_price": None}, "sells more than"),
        ({"devices.battery.start_soc": 0.2}, "start_soc must lie"),
        ({"devices.dishwasher.wait_hours": 48}, "longer than every_days"),
        ({"devices.freezer.power_kw": 0.01}, "holding max_c takes"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(cosim.InputError, match=message):
        study = cosim.load_study("prosumer-home", changes)
        _ = System(study, read_inputs(study)).truth
