"""The two cases cut short, and their devices moved about by the study file alone."""

import numpy as np
import pytest

import cosim
from cosim.control.mpc import Mpc

SHORT = {"days": 1, "lead_in_days": 1, "coupling": "direct"}
SHORT |= {"identification.fit_days": 3, "identification.validation_days": 1}
HOUSE = SHORT | {"controllers.mpc.horizon": 6, "controllers.rule.tuning_runs": 1, "forecast.weather": "exact"}
HOT_WATER = {
    "devices.store": {"kind": "water_tank", "volume_l": 400},
    "devices.collector": {"kind": "flat_collector", "store": "store", "area_m2": 4},
    "devices.heater": {"kind": "heater", "store": "store", "power_kw": 3},
    "devices.taps": {"kind": "heat_demand", "store": "store", "return_c": 12, "supply_c": 45},
    "devices.taps.kw": {"08:00": 1.0, "18:00": 0},
}


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("cosim.api.write_report", lambda folder: None)


def test_pcm_store_sets_its_rule_by_the_unmet_demand_of_mpc(tmp_path):
    changes = {"days": 2, "identification.fit_days": 5, "controllers.rule.tuning_runs": 9}
    results = cosim.run(cosim.load_study("pcm-store", SHORT | changes), tmp_path)
    mpc, rule = results.summary["controllers"].values()
    assert mpc["fallback_steps"] == 0 and mpc["gap_max"] <= 0.01
    assert rule["unmet_percent"] <= max(mpc["unmet_percent"], 1e-3) < 1
    assert mpc["cost_adjusted"] < rule["cost_adjusted"]
    # Nothing is gained above the highest temperature that the demand needs, and the search ends within 0.3 K.
    needed_c = float(results.dataset("rule")["heating_needed_c"].max())
    assert needed_c - 3 < rule["rule"]["settings"]["heater"]["thermostat_c"] < needed_c + 0.6
    assert rule["rule"]["settings"]["collector"] == {"outlet_c": 40}
    served_kwh = mpc["heating_demand_kwh"] * (1 - mpc["unmet_percent"] / 100)
    assert mpc["store_output_kwh"] == pytest.approx(served_kwh + mpc["store_loss_kwh"])
    page = (tmp_path / "report.html").read_text()
    assert all(f"Figure {number} of Serale" in page for number in (3, 5, 6))


def test_a_vacuum_collector_on_the_slurry_meets_a_file_s_demand_on_wrong_forecasts(tmp_path, no_report):
    (tmp_path / "day.csv").write_text(
        "time,heat [W]\n" + "".join(f"2020-01-01 {h:02}:00,{20 * h}\n" for h in range(24))
    )
    changes = {"building.file": tmp_path / "day.csv", "building.repeat": True, "controllers.rule.match": None}
    changes |= {"devices.collector": {"kind": "vacuum_collector", "store": "store", "pump_w": 0, "idle_w_k": 0}}
    changes |= {"controllers.rule.settings": {}, "only": ["mpc"], "controllers.mpc.horizon": 6}
    study = cosim.load_study("pcm-store", SHORT | changes | {"forecast.errors": ["demand", "irradiance"]})
    results = cosim.run(study, tmp_path / "run")
    np.testing.assert_allclose(results.dataset("mpc")["demand_kw"], 0.02 * np.arange(24))
    mpc = results.summary["controllers"]["mpc"]
    assert mpc["fallback_steps"] == 0 and mpc["unmet_percent"] < 2 and mpc["store_share_collector_percent"] > 0


def test_solar_house_keeps_its_rooms_and_bills_what_the_switch_puts_on_the_grid(tmp_path):
    results = cosim.run(cosim.load_study("solar-house", HOUSE), tmp_path)
    for name in ("mpc", "rule"):
        run = results.dataset(name)
        load = sum(run[f"{device}_kwh"] for device in ("heater", "collector", "radiator", "appliances"))
        assert 0 < run["switch_on_grid"].mean() < 1
        np.testing.assert_allclose(run["grid_import"], load * run["switch_on_grid"], atol=1e-9)
        emitted = run["radiator_emitted_kw"] + run["tank_emitted_kw"]
        np.testing.assert_allclose(run["zone_heat_kw"].sum("zone"), emitted, atol=1e-6)
    mpc = results.summary["controllers"]["mpc"]
    assert mpc["fallback_steps"] == 0 and mpc["worst_zone_violation_k"] < 0.2 and mpc["battery_lowest_percent"] > 27
    page = (tmp_path / "report.html").read_text()
    assert all(f"{figure} of Khakimova" in page for figure in ("Figure 4", "Figures 5 and 6", "Figure 7"))


def test_the_house_takes_the_slurry_and_the_flat_collector(tmp_path, no_report):
    changes = {"devices.tank": {"kind": "pcm_store", "ambient": "rooms", "initial_c": 50}, "start": "2018-01-20"}
    changes |= {"devices.collector": {"kind": "flat_collector", "store": "tank"}, "only": ["mpc"]}
    results = cosim.run(cosim.load_study("solar-house", HOUSE | changes), tmp_path)
    mpc, run = results.summary["controllers"]["mpc"], results.dataset("mpc")
    assert mpc["fallback_steps"] == 0 and mpc["tank_share_collector_percent"] > 0 and run["radiator_running"].any()
    assert (run["comfort_min"] - run["zone_temperature"]).clip(0).mean() < 0.1


def test_the_large_building_takes_a_solar_store_for_hot_water(small_study, tmp_path):
    changes = HOT_WATER | {"only": ["mpc"], "controllers.mpc.horizon": 4, "coupling": "direct"}
    results = cosim.run(small_study(changes), tmp_path)
    mpc, run = results.summary["controllers"]["mpc"], results.dataset("mpc")
    assert mpc["fallback_steps"] == 0 and mpc["taps_unmet_percent"] < 1 and mpc["store_share_collector_percent"] > 0
    assert mpc["taps_demand_kwh"] == pytest.approx(10)
    supplied = run["grid_import"] + run["pv_kwh"] - run["battery_flow_kwh"]
    np.testing.assert_allclose(supplied, run["heat_pump_kwh"] + run["heater_kwh"] + run["collector_kwh"], atol=1e-9)


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        ("pcm-store", {"devices.heater.store": "tank"}, "no heat store 'tank'. There are store"),
        ("pcm-store", {"devices.heating.kw": 1}, "exactly one 'heat_demand' without kw or file"),
        ("pcm-store", {"devices.heating.supply_c": 40}, "one of supply_c"),
        ("pcm-store", {"devices.collector.pump_w": [5]}, "one value for each"),
        ("pcm-store", {"devices.store.melts_to_c": 30}, "above melts_from_c"),
        ("pcm-store", {"devices.store.ambient": "rooms"}, "needs a building of kind 'house'"),
        ("pcm-store", {"building.unit": "W"}, "no file is given"),
        ("pcm-store", {"devices.switch.kind": "transfer_switch"}, "needs a device of kind 'lead_acid'"),
        ("solar-house", {"devices.taps": HOT_WATER["devices.taps"] | {"store": "tank"}}, "needs kw or file"),
        ("solar-house", {"devices.tank.initial_c": 90}, "between min_c and max_c"),
    ],
)
def test_faults_are_named(case, changes, message, tmp_path):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(cosim.load_study(case, changes), tmp_path)


def test_no_plan_makes_heat_from_nothing_however_cheap_discomfort_is(tmp_path, no_report, monkeypatch):
    decide, made_up = Mpc.decide, []

    def watched(mpc, observation):
        decision = decide(mpc, observation)
        made_up.extend(each.value.max() for each in mpc.problem.discomfort.variables() if each.name() == "made_up")
        return decision

    monkeypatch.setattr(Mpc, "decide", watched)
    changes = {"only": ["mpc"], "controllers.mpc.horizon": 6, "controllers.mpc.violation_kwh": 0.001}
    cosim.run(cosim.load_study("pcm-store", SHORT | changes), tmp_path)
    assert len(made_up) == 24 and max(made_up) < 1e-6
