"""The controller's optimum against Zauner's Eq. 5.1, written out here with all of its binaries and solved by Gurobi."""

import pickle
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from cosim.control.miqp import Miqp, Undivided
from cosim.control.mpc import Mpc
from cosim.control.solvers.gurobi import Gurobi
from cosim.control.solvers.outer import Outer
from cosim.inputs.clock import Clock
from cosim.master.protocols import Observation, Outlook
from cosim.models.battery import Battery
from cosim.models.dishwasher import Dishwasher
from cosim.models.floor_heat_pump import FloorHeatPump
from cosim.models.freezer import Freezer
from cosim.models.grid import Grid, Tariff
from cosim.models.grid_limits import PlannedLimits
from cosim.models.household import HouseholdLoad
from cosim.models.kept_heat import KEPT_HEAT
from cosim.models.penalty import Penalty
from cosim.models.planning import Horizon, Terms
from cosim.models.preference import Shares, Tracking, Weighted
from cosim.models.pv import Pv
from cosim.models.rooms import Rooms
from cosim.models.zones import ZoneModel

gp = pytest.importorskip("gurobipy")

N, H, NOW = 7, 0.25, datetime(2018, 1, 15, 12)
CYCLE_KW, TIE = (2.0, 0.5, 1.0), 1e-5
INSTANCES = {
    "ordinary": {},
    "dishwasher": {"loaded": True, "price": [0.2] * N, "sun_kw": [1.5] * N, "stored": 1.962, "room_c": 23.9},
    "negative prices": {"price": [0.2, -0.3, -0.3, -0.2, 0.1, 0.2, 0.2], "export_limit_kw": 0, "stored": 6.1},
    "selling above buying": {"export_price": 0.25, "loaded": True},
    "converter": {"sun_kw": [4.5] * N, "export_limit_kw": 0, "stored": 6.213, "room_c": 25.0, "load_kw": 0.05},
    "buy or sell": {"limits": {"import_min_kw": 2.0, "export_min_kw": 1.0}},
    "ban": {"limits": {"import_max_kw": 0.0}, "loaded": True, "stored": 2.2, "sun_kw": [0.0] * N},
}


class NoKeptHeat:
    def __init__(self, horizon):
        self.terms = Terms([horizon.shared(KEPT_HEAT) == 0])

    def update(self, observation):
        pass

    def commands(self, observation, step):
        return {}


def instance(name):
    given = {"price": [0.2, 0.2, 0.1, 0.1, 0.3, 0.3, 0.2], "export_price": 0.05, "export_limit_kw": 1000, "limits": {}}
    given |= {"sun_kw": [0, 0, 0.5, 1, 2, 1, 0], "load_kw": 0.4, "stored": 3.0, "room_c": 23.1, "loaded": False}
    return SimpleNamespace(**given | INSTANCES[name])


def controller(case, method):
    horizon, clock, weights = Horizon(N, H), Clock(NOW, 900, N), Shares(comfort=1, cost=3).weights
    window = {"start": NOW + timedelta(hours=2 * H), "end": NOW + timedelta(hours=5 * H)} | case.limits
    tariff = Tariff(export_price=case.export_price, export_limit_kw=case.export_limit_kw, limits=[window])
    zones = {"own": [[0.97]], "heat": [[0.1]], "disturbance": np.zeros((1, 0, 1)), "neighbour": [0], "constant": [0.5]}
    battery = Battery(capacity_kwh=6.54, charge_kw=3, discharge_kw=2.3, efficiency=0.935, min_soc=0.3, max_soc=0.95)
    parts = [
        Rooms(ZoneModel(**zones, disturbances=(), contacts=()), horizon),
        FloorHeatPump().part("pump", {"kw_per_k": 0.43, "lag": [0.3, 0.1, -0.5]}, horizon),
        battery.part("battery", None, horizon),
        Pv(min_share=0.1).part("pv", [H, 0, 0], horizon),
        Freezer().part("freezer", [0.99, -45.0, 0.15], horizon),
        Dishwasher(cycle_kw=CYCLE_KW).part("washer", None, horizon),
        HouseholdLoad().part("house", None, horizon),
        Grid(tariff, horizon, NOW),
        PlannedLimits(horizon, tariff.either_way),
        NoKeptHeat(horizon),
    ]
    parts = [*(Weighted(part, weights, horizon) for part in parts), Tracking(weights, 120, horizon)]
    heat_kw = (0.03 * case.room_c - 0.5) / 0.1  # At rest, so that the model has no error to correct.
    state = {"pump_supply_c": 27, "pump_heat_kw": 0.43, "pump_emitted_kw": heat_kw, "room_c": case.room_c}
    state |= {"battery_energy_kwh": case.stored, "freezer_c": -29.0, "grid_import": 0}
    state |= {"washer_mode": case.loaded, "washer_steps_run": 0, "washer_steps_to_deadline": 3}
    history = {name: np.full(2, float(value)) for name, value in state.items()}
    history |= {"zone_temperature": np.full((1, 2), case.room_c), "zone_heat_kw": np.full((1, 2), heat_kw)}
    series = {"price": case.price, "export_price": case.export_price, "pv_sun_w_m2": 1000 * np.array(case.sun_kw)}
    series |= {"outdoor_c": 0, "house_power_kw": case.load_kw, "reference_c": 23} | tariff.limit_series(clock, clock)
    series = {name: np.broadcast_to(values, N).astype(float) for name, values in series.items()}
    series |= {"comfort_min": np.full((1, N), 23.0), "comfort_max": np.full((1, N), 24.0)}
    mpc = Mpc([*parts, Penalty(parts, horizon, 10)], N, lambda compiled: [method(compiled)], None)
    return mpc, Observation(NOW, history, Outlook(series))


def thesis_optimum(case):
    """In kW, with S + P = 1."""
    model = gp.Model(env=gp.Env(params={"OutputFlag": 0, "MIPGap": 0, "MIPGapAbs": 0, "IntFeasTol": 1e-9}))
    var, mean = model.addVar, np.abs(case.price).mean()
    q, s, p = np.array([0.25, 0.75, 0]) * 0.99 + 0.01
    buy, sell = (s * np.array(case.price) + p * mean) / (s + p), s * case.export_price / (s + p)
    starts = [var(vtype="B") for _ in range(4)]
    model.addConstr(sum(starts) == case.loaded)  # Eq. 2.11
    room, rise, given = case.room_c, 0, (0.03 * case.room_c - 0.5) / 0.1
    supply, stored, frozen = 27, case.stored, -29
    total = -TIE * sum((N - step) * start for step, start in enumerate(starts))
    for step in range(N):
        limits = case.limits if 2 <= step < 5 else {}
        next_supply, next_room, freezing = var(26, 50), var(), var(0, 0.12)
        charge, discharge, pv, bought, sold, room_out, freezer_out, breach = (var() for _ in range(8))
        discharging, converting, buying = (var(vtype="B") for _ in range(3))
        heat, move = 0.43 * (next_supply - 26), next_supply - supply  # Eq. 2.12
        given = given + 0.3 * (heat - given) + 0.1 * (0.43 * (supply - 26) - given) - 0.5 * rise
        stored = stored + 0.935 * charge * H - discharge * H / 0.935  # Eq. 2.4
        frozen = 0.99 * frozen - 45 * freezing * H + 0.15  # Eq. 2.8
        washing = sum(kw * starts[step - at] for at, kw in enumerate(CYCLE_KW) if 0 <= step - at < 4)  # Eq. 2.10
        sun_kw = case.sun_kw[step]
        for constraint in (
            pv + bought + discharge == case.load_kw + heat / 3.7 + freezing + washing + sold + charge,  # Eq. 2.3
            next_room == 0.97 * room + 0.1 * given + 0.5,
            *(move >= -5, move <= 5, next_room + room_out >= 23, next_room - room_out <= 24),  # Eq. 5.1c, e
            *(frozen + freezer_out >= -30, frozen - freezer_out <= -10, stored >= 0.3 * 6.54, stored <= 0.95 * 6.54),
            discharge <= 2.3 * discharging * (0.8 if "import_max_kw" in limits else 1),  # Eq. 2.5
            charge <= 3 * (1 - discharging),
            *(pv >= 0.1 * sun_kw * converting, pv <= sun_kw * converting),  # Eq. 2.6
            *(bought <= 20 * buying, sold <= min(case.export_limit_kw, 20) * (1 - buying)),  # Eq. 2.7
            bought - breach <= limits.get("import_max_kw", 20),
            bought + breach >= limits.get("import_min_kw", 0) * buying,
            sold + breach >= limits.get("export_min_kw", 0) * (1 - buying),
        ):
            model.addConstr(constraint)
        total += q / (s + p) * mean * 1.5e-3 / 3.7 * 120 * H * (23 - next_room) ** 2
        total += 0.01 * (0.1025 * 4.182 * 24 / 3.7) * H * np.abs(buy).mean() * (move / 5) ** 2
        total += H * (buy[step] * bought - sell * sold)
        total += 10 * np.abs(buy).mean() * (room_out + freezer_out + 100 * H * breach)
        waived = limits.get("import_min_kw", 0) * (1 - buying) + limits.get("export_min_kw", 0) * buying
        total += TIE * H * (discharge + sold + 0.1 * sun_kw * (1 - converting) + waived)
        supply, room, rise = next_supply, next_room, next_room - room
    model.setObjective(total - max(np.percentile(buy, 25), 0) * 0.935 * stored)
    model.optimize()
    return model.ObjVal


def optimum(case, method):
    mpc, observation = controller(case, method)
    decision = pickle.loads(pickle.dumps(mpc)).decide(observation)
    assert decision == mpc.decide(observation)
    assert (decision.fallback, decision.capped) == (None, False)
    assert max(np.minimum(first.value, second.value).max() for first, second in mpc.problem.exclusive) < 2e-5
    squares = sum(weight.value * (variable.value**2).sum() for weight, variable in mpc.problem.squares)
    return mpc.problem.cost.value + squares, mpc._methods[0].way


@pytest.mark.parametrize("name", INSTANCES)
def test_the_shortcut_finds_the_full_miqps_optimum(name):
    found, way = optimum(instance(name), lambda compiled: Miqp(compiled, Outer(), 0, 600))
    assert found == pytest.approx(thesis_optimum(instance(name)), abs=2e-6)
    assert (way == "relaxation") == (name == "ordinary")


@pytest.mark.parametrize("name", ["dishwasher", "negative prices", "selling above buying", "converter", "buy or sell"])
@pytest.mark.parametrize("whole", [Outer, lambda: Gurobi(600)])
def test_so_do_the_solvers_of_the_whole_problem(name, whole):
    found, _ = optimum(instance(name), lambda compiled: Undivided(compiled, whole(), 0, 600))
    assert found == pytest.approx(thesis_optimum(instance(name)), abs=2e-6)


def test_with_no_time_it_gives_a_rounded_plan_and_says_so():
    case = instance("selling above buying")
    mpc, observation = controller(case, lambda compiled: Miqp(compiled, Outer(), 0, 1e-9))
    decision = mpc.decide(observation)
    assert (decision.fallback, decision.capped) == (None, True)
    assert max(np.minimum(first.value, second.value).max() for first, second in mpc.problem.exclusive) < 2e-5
