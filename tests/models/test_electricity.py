from datetime import datetime, timedelta
from math import inf

import cvxpy as cp
import numpy as np
import pytest

from cosim.inputs.clock import Clock
from cosim.inputs.requests import Request
from cosim.inputs.weather import read_weather
from cosim.master.protocols import Observation, Outlook
from cosim.models.battery import Battery
from cosim.models.device import Site
from cosim.models.grid import Tariff
from cosim.models.inverter import Inverter
from cosim.models.planning import Horizon
from cosim.models.pv import Pv, pvusa_kwh


def balanced(load, sun, room=4.0, reserve=4.0, command=-inf, least=0.0, most=inf, export_kw=0.0, export_price=0.0):
    """(import, export, PV used, battery flow) over a one-hour step."""
    inverter = Inverter(["load_kwh"], ["pv"], ["battery"], 1.0, export_kw)
    values = load, sun, inf, room, reserve, command, export_price, least, most
    outputs = inverter.step({signal.name: value for signal, value in zip(inverter.inputs, values, strict=True)})
    return tuple(float(value) for value in outputs.values())


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"load": 3, "sun": 1}, (0, 0, 1, -2)),  # The paper's rule: the battery before the grid,
        ({"load": 7, "sun": 1}, (2, 0, 1, -4)),
        ({"load": 1, "sun": 3}, (0, 0, 3, 2)),  # a surplus into the battery,
        ({"load": 1, "sun": 9}, (0, 0, 5, 4)),  # and the rest curtailed.
        ({"load": 1, "sun": 9, "export_kw": 3}, (0, 3, 8, 4)),
        ({"load": 1, "sun": 9, "export_kw": 3, "export_price": -1}, (0, 0, 5, 4)),
        ({"load": 1, "sun": 0, "export_kw": 9, "command": -4}, (0, 0, 0, -1)),
        ({"load": 1, "sun": 0, "export_kw": 9, "command": -4, "least": -3}, (0, 3, 0, -4)),
        ({"load": 3, "sun": 0, "command": 2}, (5, 0, 0, 2)),
        ({"load": 3, "sun": 0, "command": 2, "most": 1}, (1, 0, 0, -2)),
        ({"load": 3, "sun": 5, "command": 0, "least": 6}, (6, 0, 1, 4)),
    ],
)
def test_the_inverter_rule(given, expected):
    assert balanced(**given) == pytest.approx(expected)


def test_the_inverter_always_balances_within_every_limit():
    random = np.random.default_rng(0)
    for load, sun, room, reserve, export_kw, most, command, least in random.uniform(0, 8, (2000, 8)) * (
        random.random((2000, 8)) > 0.2
    ):
        bought, sold, used, flow = balanced(
            load, sun, room, reserve, command - 4, max(least - 4, -export_kw), most, export_kw
        )
        assert bought - sold + used == pytest.approx(load + flow)
        assert -reserve <= flow <= room
        assert -1e-12 <= used <= sun
        assert sold <= export_kw + 1e-9
        assert bought * sold == 0


def test_one_battery_is_not_emptied_into_another():
    inverter = Inverter(["load_kwh"], [], ["a", "b"], 1.0)
    given = {signal.name: signal.default for signal in inverter.inputs}
    given |= {"load_kwh": 1, "a_room_kwh": 5, "a_reserve_kwh": 5, "b_room_kwh": 5, "b_reserve_kwh": 5}
    outputs = inverter.step(given)
    assert sorted([outputs["a_flow_kwh"], outputs["b_flow_kwh"]]) == [-1, 0]


@pytest.fixture(scope="module")
def site():
    weather = read_weather("usa_va_sterling")
    return Site(weather, Clock(datetime(2018, 4, 1), 600, 18 * 144, weather.utc_offset_hours))


def test_the_battery_loses_its_efficiency_each_way(site):
    battery = Battery(capacity_kwh=5, charge_kw=12, discharge_kw=24, efficiency=0.9)
    simulator = battery.simulator("b", site)
    state, charged = simulator.start(), []
    for _ in range(4):
        charged.append(float(state["b_room_kwh"]))
        state = simulator.step({"b_flow_kwh": state["b_room_kwh"]})
    assert charged == pytest.approx([2, 2, 5 / 0.9 - 4, 0])
    assert state["b_reserve_kwh"] == 4
    assert simulator.step({"b_flow_kwh": np.array(-4.0)})["b_reserve_kwh"] == pytest.approx(4.5 - 4)
    assert battery.restoring_kwh("b", {"b_energy_kwh": np.array([5.0, 0.5])}) == pytest.approx(5)
    assert battery.restoring_kwh("b", {"b_energy_kwh": np.array([0.0, 5.0])}) == pytest.approx(-4.5)


def test_pvusa_fits_the_physical_array_closely_but_is_not_it(site):
    pv = Pv()
    simulator = pv.simulator("pv", site)
    simulator.start()
    made = np.array([simulator.step({})["pv_available_kwh"] for _ in range(site.clock.steps)])
    rows = {
        "pv_available_kwh": made,
        "outdoor_c": site.weather.sample(site.clock)["outdoor_c"],
        **pv.series("pv", site),
    }
    theta = np.array(pv.fit("pv", {name: series[: 14 * 144] for name, series in rows.items()}))
    unseen = slice(14 * 144, None)
    error = (pvusa_kwh(theta, rows["pv_sun_w_m2"], rows["outdoor_c"]) - made)[unseen]
    assert 1e-3 < np.linalg.norm(error) / np.linalg.norm(made[unseen]) < 0.05
    assert 3 < made.sum() / 18 / pv.peak_kw < 6
    assert theta[2] < 0


def test_the_demand_charge_is_billed_for_each_month():
    times = np.array(["2018-01-31T10", "2018-01-31T11", "2018-02-01T10"], dtype="datetime64[s]")
    assert Tariff(demand_charge_per_kw=2).demand_charge(times, np.array([5.0, 7.0, 3.0])) == 20


def test_a_plan_leaves_the_inverter_spare_power_to_the_last_step_of_a_request():
    now, step = datetime(2018, 1, 15, 12), timedelta(minutes=10)
    request = Request("running", now - 5 * step, now + step, 1.0, 5.0, now - 9 * step)
    outlook = Outlook({"price": np.full(3, 0.1)}, (request,))
    part = Battery(discharge_kw=24).part("battery", None, Horizon(3, 1 / 6))
    part.update(Observation(now, {"battery_energy_kwh": np.array([20.0])}, outlook))
    (flow_kwh,) = part.terms.draws.values()
    cp.Problem(cp.Minimize(cp.sum(flow_kwh)), part.terms.constraints).solve(solver=cp.HIGHS)
    assert flow_kwh.value == pytest.approx([-3.2, -4, -4])
