"""Each MILP against enumeration, with its model written out again here, and the fit of the switched coefficients."""

import operator
import pickle
from datetime import datetime
from itertools import product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from cosim.control.milp import Milp
from cosim.control.program import Compiled, Problem
from cosim.master.protocols import Observation, Outlook
from cosim.models.grid import Grid, Tariff
from cosim.models.penalty import Penalty
from cosim.models.planning import Horizon
from cosim.models.registry import DEVICES
from cosim.models.rooms import Rooms
from cosim.models.zones import ZoneModel

NOW = datetime(2018, 1, 26)
COLLECTOR = {"heat": [[5e-4, 4e-5, 0.015], [0.019, 0.003, 0.9]], "rise": [-0.17, 0.16, 53], "rise_per_kw": -42}
RADIATOR = {"heat": [[0.0025, 0.0013, 0], [0.026, 0.019, 0]], "rise": [-0.57, 0.54, 0], "rise_per_kw": -12}
RADIATOR |= {"held_kw_k": 0.05}
TANK = {"k_per_kw": 1.45, "k_per_k": 0.003}
ROOM = ZoneModel(
    own=[[0.97]],
    heat=[[0.6]],
    disturbances=(),
    disturbance=np.zeros((1, 0, 1)),
    neighbour=[0],
    contacts=(),
    constant=[0],
)


class Plan:
    """A study's problem for one observation. `devices` has each one's kind, keys and fit."""

    def __init__(self, devices, horizon, now, ahead, violation_kwh, rooms=None):
        given = {name: DEVICES[kind](**keys) for name, (kind, keys, _) in devices.items()}
        parts = [each.joined(n, given, operator.call).part(n, devices[n][2], horizon) for n, each in given.items()]
        parts += [Grid(Tariff(), horizon, NOW), *([Rooms(rooms, horizon)] if rooms else [])]
        self.parts = [*parts, Penalty(parts, horizon, violation_kwh)]
        self.compiled = Compiled(Problem.of([part.terms for part in self.parts]), horizon.steps)
        history = {name: np.array(value, dtype=float)[..., None] for name, value in (now | {"grid_import": 0}).items()}
        self.observation = Observation(NOW, history, Outlook(ahead | {"export_price": 0 * ahead["price"]}))
        for part in self.parts:
            part.update(self.observation)
        self.program = self.compiled.refresh()

    def solve(self, gap=0.0):
        self.method = Milp(self.compiled, gap, 600, node_limit=10**6 if gap == 0 else 1)
        self.compiled.store(point := self.method.solve(self.program))
        return self.program.cost @ point

    def commands(self, name):
        steps = range(len(self.observation.outlook.series["price"]))
        return [next(c[name] for p in self.parts if name in (c := p.commands(self.observation, t))) for t in steps]


def house(steps, tank_c, sun_w_m2, battery_kwh):
    devices = {
        "tank": (
            "water_tank",
            {"ambient": "rooms"},
            {"store": TANK, "attached": {"c": COLLECTOR, "r": RADIATOR, "h": None}},
        ),
        "c": ("vacuum_collector", {"store": "tank"}, None),
        "r": ("radiator", {"store": "tank"}, None),
        "h": ("heater", {"store": "tank"}, None),
        "base": ("household_load", {"power_kw": 0.3}, None),
        "pv": ("pv", {}, [1.0, 0, 0]),
        "bank": ("lead_acid", {}, {"charge_points_per_kwh": 4.8, "discharge_points_per_kwh": 5.4}),
        "switch": ("transfer_switch", {}, None),
    }
    now = {"tank_c": tank_c, "c_outlet_c": 62, "r_outlet_c": 35, "room_c": 20.3, "bank_energy_kwh": battery_kwh}
    now |= {"zone_temperature": [20.3], "zone_heat_kw": [(20.3 - 0.97 * 20.3) / 0.6]}
    sun, ones = sun_w_m2 * np.cos(np.arange(steps) / 9).clip(0), np.ones(steps)
    ahead = {"price": np.where(np.arange(steps) < 1 + steps // 6, 56.0, 105.0), "outdoor_c": -5 * ones}
    ahead |= {"c_sun_w_m2": sun, "pv_sun_w_m2": sun, "base_power_kw": 0.3 * ones}
    ahead |= {"comfort_min": 20 * ones[None], "comfort_max": 22 * ones[None]}
    return Plan(devices, Horizon(steps, 1 / 3), now, ahead, 1.0, ROOM), now, ahead


def loop_step(model, on, outlet, tank, air, sun):
    drives = outlet - tank, air - tank, sun
    heat = sum(weight * drive for weight, drive in zip(model["heat"][on], drives, strict=True))
    return outlet + sum(w * d for w, d in zip(model["rise"], drives, strict=True)) + model["rise_per_kw"] * heat, heat


def house_states(now, ahead, collector, radiator, heater_kw, one=1.0):
    """Eq. 8a to 8d. With `one` and the heater's powers as unit vectors, each state comes out as an affine function."""
    room, tank, tubes, panel = (now[name] * one for name in ("room_c", "tank_c", "c_outlet_c", "r_outlet_c"))
    for u_c, u_r, kw, sun in zip(collector, radiator, heater_kw, ahead["c_sun_w_m2"], strict=True):
        tubes, gained = loop_step(COLLECTOR, u_c, tubes, tank, -5 * one, sun / 1000 * one)
        warmed, taken = loop_step(RADIATOR, u_r, panel, tank, room, 0)
        lost = TANK["k_per_k"] / TANK["k_per_kw"] * (tank - room)
        tank = tank + TANK["k_per_kw"] * (gained + taken + kw + 0.3 * (u_c + u_r) * one - lost)
        room, panel = 0.97 * room + 0.6 * (lost - taken - 0.05 * (warmed - panel)), warmed
        yield room, tank, tubes, panel


def house_cost(now, ahead, collector, radiator, grid):
    """Eq. 20 with the binaries given: a linear programme in the heater, the battery's flows and the slacks."""
    price, steps = ahead["price"], len(grid)
    one, *unknowns = np.eye(1 + 8 * steps)
    heater, charge, discharge, *slacks = np.reshape(unknowns, (8, steps, -1))
    cost, held, points = price.mean() * np.sum(slacks, axis=(0, 1)), [], (30 + now["bank_energy_kwh"] / 0.192) * one
    start = points
    for t, states in enumerate(house_states(now, ahead, collector, radiator, heater, one)):
        load = (heater[t] + 0.3 * (1 + collector[t] + radiator[t]) * one) / 3
        cost = cost + price[t] * grid[t] * load
        solar = (1 - grid[t]) * load + charge[t] - discharge[t]
        points = points + 4.8 * charge[t] - 5.4 * discharge[t]
        held += [solar, ahead["pv_sun_w_m2"][t] / 1000 * one - solar, 2 * one - heater[t], 80 * one - points]
        bounds = (20, 22), (-5, 80), (-20, 120), (5, 60), (30, 80)
        for state, (low, high), slack in zip((*states, points), bounds, slacks, strict=True):
            held += [state - low * one + slack[t], high * one - state + slack[t]]
    cost = cost - 0.9 * np.percentile(price, 25) * (states[1] - now["tank_c"] * one) / 3 / TANK["k_per_kw"]
    cost, held = cost - 0.95 * price.mean() * (points - start) / 5.4, np.array(held)
    return cost[0] + milp(cost[1:], constraints=LinearConstraint(held[:, 1:], -held[:, 0])).fun


def test_the_house_matches_enumeration():
    plan, now, ahead = house(3, tank_c=70, sun_w_m2=450, battery_kwh=0.1)
    costs = [house_cost(now, ahead, *choice) for choice in product(product((0, 1), repeat=3), repeat=3)]
    assert plan.solve() == pytest.approx(min(costs), abs=0.01)
    chosen = (np.array(plan.commands(name), dtype=int) for name in ("c_pump", "r_pump", "switch_on_grid"))
    assert house_cost(now, ahead, *chosen) == pytest.approx(min(costs), abs=0.01)


@pytest.mark.parametrize(("tank_c", "sun_w_m2"), [(75, 600), (58, 250)])
def test_the_proven_gap_is_true_and_the_bounds_leave_the_dynamics_exact(tank_c, sun_w_m2):
    plan, now, ahead = house(8, tank_c, sun_w_m2, 1.0)
    program, whole = plan.program, np.isin(np.arange(len(plan.program.cost)), plan.compiled.binaries)
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    limits = {"bounds": Bounds(program.lower, program.upper), "constraints": rows, "options": {"mip_rel_gap": 0}}
    least = milp(program.cost, integrality=whole, **limits).fun
    assert plan.solve() == pytest.approx(least, abs=0.01)
    cost = plan.solve(gap=0.02)
    values = {variable.name(): variable.value for variable in plan.compiled._variables}
    paid = ahead["price"] @ values["grid_import"] + ahead["price"].mean() * (program.discomfort @ plan.method._last)
    assert cost - least <= plan.method.gap * max(paid, cost, 105) + 1e-3
    pumps = (np.array(plan.commands(name), dtype=int) for name in ("c_pump", "r_pump"))
    states = np.transpose(list(house_states(now, ahead, *pumps, plan.commands("h_kw"))))
    np.testing.assert_allclose([values[n] for n in ("room_c", "tank_c", "c_outlet_c", "r_outlet_c")], states, atol=0.01)


def test_with_no_time_left_the_shifted_plan_is_used():
    plan = house(6, 70, 300, 1.0)[0]
    plan.solve(gap=0.01)
    before, method = plan.commands("r_pump"), pickle.loads(pickle.dumps(plan.method))
    method._time_limit_s = 0
    plan.compiled.store(method.solve(plan.program))
    assert method.capped
    assert plan.commands("r_pump") == [*before[1:], before[-1]] != before


@pytest.mark.parametrize("start_c", [31.0, 33.5, 36.0])
def test_the_phase_change_store_matches_enumeration(start_c):
    weights = np.array([[0.75, 0.2, -0.006, 0], [1.35, 0.2, -0.0103, 0], [1.43, 0.2, -0.0105, 0]])
    fitted = {"store": None, "attached": {"c": weights.tolist(), "h": None, "d": None}}
    devices = {
        "store": ("pcm_store", {"ambient": "outdoors"}, fitted),
        "c": ("flat_collector", {"store": "store"}, None),
        "h": ("heater", {"store": "store", "power_kw": 5}, None),
        "d": ("heat_demand", {"store": "store", "flow_w_k": 50}, None),
    }
    sun, demand_kw = np.array([150, 290, 900, 500, 0.0]), np.array([0.1, 0.45, 0.2, 0.62, 0.3])
    ahead = {"price": np.ones(5), "outdoor_c": np.full(5, 4.0), "demand_kw": demand_kw}
    ahead |= {"c_sun_w_m2": sun, "c_wind_m_s": np.zeros(5)}
    plan = Plan(devices, Horizon(5, 1), {"store_c": start_c, "c_sun_w_m2": 0}, ahead, 10.0)

    curve = [0, 33.9, 36.1, 66.1], 190 / 3600 * np.cumsum([0, 5.47 * 33.9, 57.42, 3.52 * 30])
    gains_kw = weights[:, :3] @ [sun / 1000, np.append(0, sun[:-1]) / 1000, np.full(5, start_c - 4)]
    gains_kw, needed_c = np.vstack([np.zeros(5), gains_kw]), 25 + demand_kw / 0.05

    def cost(speeds):
        """At one price and with losses, it is cheapest to heat no earlier and no more than Eq. 4 demands."""
        used_kwh, energy_kwh = 0, np.interp(start_c, *curve)
        for t, speed in enumerate(speeds):
            energy_kwh += gains_kw[speed, t] - demand_kw[t] - 0.8225e-3 * (np.interp(energy_kwh, *curve[::-1]) - 4)
            heater_kwh = max(np.interp(needed_c[t : t + 2].max(), *curve) - energy_kwh, 0)
            energy_kwh, used_kwh = energy_kwh + heater_kwh, used_kwh + heater_kwh + [0, 0.005, 0.025, 0.055][speed]
        return used_kwh - 0.9 * (energy_kwh - np.interp(start_c, *curve))

    best = min(product(range(4), repeat=5), key=cost)
    assert plan.solve() == pytest.approx(cost(best), abs=1e-5)
    assert plan.commands("c_pump_l_h") == [[0, 10, 60, 90][speed] for speed in best]
    assert len(set(best)) >= 3


def test_known_switched_coefficients_are_recovered():
    random, steps = np.random.default_rng(1), 600
    pumps, heater_kw, sun = (
        random.integers(0, 2, (2, steps)),
        random.uniform(0, 2, steps),
        random.uniform(0, 800, steps),
    )
    now = {"room_c": 20, "tank_c": 60, "c_outlet_c": 10, "r_outlet_c": 30}
    room, tank, tubes, panel = np.transpose(
        [list(now.values()), *house_states(now, {"c_sun_w_m2": sun}, *pumps, heater_kw)]
    )
    gained = [loop_step(COLLECTOR, pumps[0, t], tubes[t], tank[t], -5, sun[t] / 1000)[1] for t in range(steps)]
    taken = np.array([loop_step(RADIATOR, pumps[1, t], panel[t], tank[t], room[t], 0)[1] for t in range(steps)])
    flows = {"c_heat_kw": gained, "r_heat_kw": taken, "h_heat_kw": heater_kw, "c_sun_w_m2": sun}
    flows |= {"c_running": pumps[0], "r_running": pumps[1], "outdoor_c": np.full(steps, -5.0)}
    flows |= {"c_pump_heat_kw": 0.3 * pumps[0], "r_pump_heat_kw": 0.3 * pumps[1]}
    flows["r_emitted_kw"] = -taken - 0.05 * np.diff(panel)
    rows = {name: np.append(0, flow) for name, flow in flows.items()}
    rows |= dict(zip(now, (room, tank, tubes, panel), strict=True))
    kinds = {"c": "vacuum_collector", "r": "radiator", "h": "heater"}
    devices = {"tank": DEVICES["water_tank"](ambient="rooms")} | {n: DEVICES[k](store="tank") for n, k in kinds.items()}
    fitted = devices["tank"].joined("tank", devices, operator.call).fit("tank", rows)
    assert fitted["store"] == pytest.approx(TANK)
    for name, known in ("c", COLLECTOR), ("r", RADIATOR):
        for key, value in known.items():
            np.testing.assert_allclose(fitted["attached"][name][key], value, rtol=1e-6, atol=1e-9)
