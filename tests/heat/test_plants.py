"""The simulators of the heat circuit, the lead-acid battery and the transfer switch."""

import operator
from datetime import datetime

import numpy as np
import pytest

from cosim.inputs.clock import Clock
from cosim.models.device import Site
from cosim.models.inverter import Inverter
from cosim.models.lead_acid_cells import Cells
from cosim.models.registry import DEVICES

STEPS = 60


def device(kind, **keys):
    return DEVICES[kind](**keys)


def circuit(step_minutes, store, **attached):
    devices = {"store": store} | {name: device(kind, store="store", **keys) for name, (kind, keys) in attached.items()}
    site = Site(None, Clock(datetime(2018, 2, 12), 60 * step_minutes, STEPS))
    return store.joined("store", devices, operator.call).simulator("store", site)


def run(simulator, steps, **inputs):
    rows = [simulator.start()]
    for step in range(steps):
        given = {signal.name: inputs.get(signal.name, signal.default) for signal in simulator.inputs}
        rows.append(simulator.step({name: np.broadcast_to(value, steps)[step] for name, value in given.items()}))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.mark.parametrize("collector", ["vacuum_collector", "flat_collector"])
@pytest.mark.parametrize("kind", ["water_tank", "pcm_store"])
def test_all_energy_that_enters_the_circuit_is_stored_or_leaves_it(kind, collector):
    random, early = np.random.default_rng(0), np.arange(STEPS) < STEPS / 2
    plant = circuit(
        20,
        device(kind, initial_c=30, ambient="rooms"),
        sun=(collector, {}),
        heater=("heater", {}),
        radiator=("radiator", {"pump_w": 50}),
        tap=("heat_demand", {"kw": 1, "return_c": 10, "supply_c": 45}),
    )
    rows = run(
        plant,
        STEPS,
        outdoor_c=0,
        room_c=20,
        sun_sun_w_m2=early * random.uniform(0, 900, STEPS),
        sun_wind_m_s=3,
        sun_pump=early * random.integers(0, 2, STEPS),
        sun_pump_l_h=random.choice([0, 10, 60, 90], STEPS),
        heater_kw=early * random.uniform(0, 2, STEPS),
        radiator_pump=random.integers(0, 2, STEPS),
        tap_demand_kw=np.where(early, 0.1, 1.2),
    )
    assert rows["store_c"].max() > 40 and rows["store_c"][-1] < 30  # Through the phase change, both ways.
    held_kwh = rows["store_energy_kwh"] + 60 / 3600 * rows["radiator_outlet_c"]
    bought_kwh = rows["heater_kwh"] + rows["radiator_kwh"]
    if collector == "vacuum_collector":
        held_kwh, bought_kwh = held_kwh + 25 / 3600 * rows["sun_outlet_c"], bought_kwh + rows["sun_kwh"]
    else:
        held_kwh = held_kwh + rows["sun_energy_kwh"]
    tapped_kw = np.append(0, np.where(early, 0.1, 1.2)) - rows["tap_unmet_kw"]
    left_kw = rows["store_emitted_kw"] + rows["radiator_emitted_kw"] + tapped_kw - rows["sun_gain_kw"]
    np.testing.assert_allclose(np.diff(held_kwh), (bought_kwh - left_kw / 3)[1:], atol=1e-10)


def test_heating_the_slurry_through_its_phase_change_takes_the_heat_of_table_1():
    plant = circuit(60, device("pcm_store", initial_c=25, loss_w_k=0), heater=("heater", {"power_kw": 1.5}))
    rows = run(plant, 8, heater_kw=1.5, heater_thermostat_c=45)
    assert rows["store_c"][-1] == pytest.approx(45)
    assert rows["heater_kwh"].sum() == pytest.approx(190 * (5.47 * 8.9 + 57.42 + 3.52 * 8.9) / 3600)


def test_a_store_that_is_too_cold_meets_what_its_loop_can_carry():
    plant = circuit(60, device("water_tank", volume_l=1e7, initial_c=30), floor=("heat_demand", {"flow_w_k": 50}))
    rows = run(plant, 2, demand_kw=[0.2, 0.4])
    np.testing.assert_allclose(rows["floor_unmet_kw"][1:], [0, 0.4 - 0.05 * (30 - 25)], atol=1e-4)


def test_the_pi_loop_holds_the_outlet_and_a_faster_flow_gains_more():
    plant = circuit(60, device("pcm_store", volume_l=1e6, initial_c=30), sun=("flat_collector", {}))
    weather = {"outdoor_c": 5, "sun_wind_m_s": 2, "sun_sun_w_m2": 600}
    held = run(plant, 3, sun_setpoint_c=40, **weather)
    assert held["sun_outlet_c"][-1] == pytest.approx(40, abs=0.1)
    gains_kw = [run(plant, 3, sun_pump_l_h=flow, **weather)["sun_heat_kw"][-1] for flow in (10, 60, 90)]
    assert 0.4 < gains_kw[0] < gains_kw[1] < gains_kw[2] < 0.75 * 2 * 0.6


def test_cells_lose_energy_both_ways_and_more_at_a_high_current():
    def round_trip(power_kw):
        cells = Cells(800, 24, 0.4)
        start_kwh, lost_kwh, given_kwh = cells.stored_kwh, 0, 0
        taken_kwh = power_kw * 0.1 * round(60 / power_kw)
        for _ in range(round(60 / power_kw)):
            lost_kwh += cells.advance(power_kw * 0.1, 0.1)
        while (flow_kwh := min(cells.reserve_kwh(0.4, 0.1), power_kw * 0.1)) > 1e-9:
            given_kwh, lost_kwh = given_kwh + flow_kwh, lost_kwh + cells.advance(-flow_kwh, 0.1)
        assert cells.stored_kwh == pytest.approx(start_kwh, abs=1e-3)
        assert lost_kwh == pytest.approx(taken_kwh - given_kwh, abs=1e-3)
        return given_kwh / taken_kwh

    assert 0.7 < round_trip(3) < round_trip(0.5) - 0.1 < 0.88


def test_the_estimate_is_closer_than_the_gauge_and_the_true_charge_is_hidden():
    battery, steps = device("lead_acid"), 400
    simulator = battery.simulator("bank", Site(None, Clock(datetime(2018, 1, 1), 1200, steps)))
    rows = run(simulator, steps, bank_flow_kwh=0.3 * np.sin(np.arange(steps) / 6 + 1.6) + 0.01)
    figures = battery.summary_figures("bank", rows, 1 / 3)
    assert not (rows["bank_gauge_percent"] % 8).any()
    assert figures["bank_estimate_error_points"] < figures["bank_gauge_error_points"] / 3
    assert [signal.name for signal in simulator.outputs if signal.measured and signal.unit == "%"] == [
        "bank_gauge_percent",
        "bank_estimate_percent",
    ]
    fitted = battery.fit(
        "bank", rows | {"bank_flow_kwh": np.append(0, 0.3 * np.sin(np.arange(steps) / 6 + 1.6) + 0.01)}
    )
    moves = np.diff(rows["bank_percent"]) / (0.3 * np.sin(np.arange(steps) / 6 + 1.6) + 0.01)
    assert fitted["charge_points_per_kwh"] == pytest.approx(
        np.median(moves[np.diff(rows["bank_percent"]) > 0]), rel=0.05
    )


@pytest.mark.parametrize(
    ("on_grid", "reserve_kwh", "bought_kwh", "flow_kwh"), [(1, 5, 1, 0.3), (0, 5, 0, -0.6), (0, 0.1, 0.5, -0.1)]
)
def test_the_switch_gives_the_whole_load_to_one_side(on_grid, reserve_kwh, bought_kwh, flow_kwh):
    devices = {"heater": device("household_load"), "pv": device("pv"), "bank": device("lead_acid")}
    switch = device("transfer_switch").joined("switch", devices, operator.call)
    wired = switch.switchgear("switch", Inverter(["heater_kwh"], ["pv"], ["bank"], 1), ["heater_kwh"])
    given = {"heater_kwh": 1, "pv_available_kwh": 0.4, "bank_room_kwh": 0.3, "bank_reserve_kwh": reserve_kwh}
    rows = run(wired, 1, switch_on_grid=on_grid, bank_kw=2, **given)
    assert (rows["grid_import"][1], rows["bank_flow_kwh"][1]) == pytest.approx((bought_kwh, flow_kwh))
    assert rows["grid_import"][1] + rows["pv_kwh"][1] - rows["bank_flow_kwh"][1] == pytest.approx(1)
