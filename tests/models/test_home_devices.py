from datetime import datetime
from math import inf

import numpy as np
import pytest

from cosim.inputs.clock import Clock
from cosim.master.protocols import Observation, Outlook
from cosim.models.battery import Battery
from cosim.models.device import Site
from cosim.models.dishwasher import INACTIVE, READY, RUNNING, Dishwasher
from cosim.models.floor_heat_pump import FloorHeatPump
from cosim.models.freezer import Freezer
from cosim.models.inverter import Inverter
from cosim.models.kept_heat import saved_kwh
from cosim.models.planning import Horizon
from cosim.models.pmv import pmv, ppd
from cosim.models.preference import PRESETS, Shares, Weighted
from cosim.models.zones import ZoneModel

SITE = Site(None, Clock(datetime(2018, 1, 16), 900, 4 * 96))


def stepped(simulator, inputs):
    rows = [simulator.start(), *map(simulator.step, inputs)]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.mark.parametrize(
    ("conditions", "vote", "dissatisfied"),
    [  # ISO 7730, Table D.1: air, radiant, speed, humidity, met, clo.
        ((22, 22, 0.1, 60, 1.2, 0.5), -0.75, 17),
        ((27, 27, 0.1, 60, 1.2, 0.5), 0.77, 17),
        ((27, 27, 0.3, 60, 1.2, 0.5), 0.44, 9),
        ((23.5, 25.5, 0.1, 60, 1.2, 0.5), -0.01, 5),
        ((23.5, 25.5, 0.3, 60, 1.2, 0.5), -0.55, 11),
        ((19, 19, 0.1, 40, 1.2, 1.0), -0.60, 13),
        ((23.5, 23.5, 0.3, 40, 1.2, 1.0), 0.12, 5),
        ((23, 21, 0.1, 40, 1.2, 1.0), 0.05, 5),
        ((23, 21, 0.3, 40, 1.2, 1.0), -0.16, 6),
        ((22, 22, 0.1, 60, 1.6, 0.5), 0.05, 5),
        ((27, 27, 0.1, 60, 1.6, 0.5), 1.17, 34),
        ((27, 27, 0.3, 60, 1.6, 0.5), 0.95, 24),
    ],
)
def test_pmv_and_ppd_match_the_standard(conditions, vote, dissatisfied):
    assert pmv(*conditions) == pytest.approx(vote, abs=0.011)
    assert ppd(pmv(*conditions)) == pytest.approx(dissatisfied, abs=0.6)


def heated(supplies_c, allowed_kwh=inf):
    inputs = [{"p_setpoint_c": supply_c, "room_c": 23.0, "p_allowed_kwh": allowed_kwh} for supply_c in supplies_c]
    return stepped(FloorHeatPump().simulator("p", SITE), inputs)


def test_the_floor_keeps_energy_and_the_supply_its_ramp():
    rows = heated([50] * 12 + [26] * 12)
    assert rows["p_supply_c"][:7].tolist() == [26, 31, 36, 41, 46, 50, 50]
    assert np.diff(rows["p_supply_c"]).min() == -5
    stored_kwh = 120 * 25 / 3600 * (rows["p_floor_c"] - rows["p_floor_c"][0])
    assert np.cumsum(rows["p_heat_kw"] - rows["p_emitted_kw"]) / 4 == pytest.approx(stored_kwh)
    assert rows["p_kwh"] == pytest.approx(rows["p_heat_kw"] / 4 / 3.7)
    assert rows["p_heat_kw"][-1] == 0 < rows["p_emitted_kw"][-1]


def test_heat_follows_the_thesis_until_the_floor_lifts_the_return():
    per_k = 0.1025 * 4.182
    assert heated([32] * 40)["p_heat_kw"][-1] == pytest.approx(6 * per_k)
    assert 0.8 < heated([50] * 40)["p_heat_kw"][-1] / (24 * per_k) < 0.99


def test_a_heat_pump_that_is_shed_draws_what_it_is_allowed():
    rows = heated([50] * 8, allowed_kwh=0.2)
    assert rows["p_kwh"].max() == pytest.approx(0.2)
    assert rows["p_supply_c"][-1] == pytest.approx(26 + 0.2 * 4 * 3.7 / (0.1025 * 4.182))


def test_the_freezer_keeps_its_limits_whatever_it_is_told():
    freezer = Freezer()
    rows = stepped(freezer.simulator("f", SITE), [{"f_kw": kw} for kw in [0.0] * 8 + [0.12] * 60 + [0.0] * 200])
    assert rows["f_kwh"][8] == pytest.approx(1.2e-3 * 30 / freezer.cop_at(-10) / 4)
    assert (rows["f_c"].min(), rows["f_c"].max(), rows["f_c"][-1]) == pytest.approx((-30, -10, -10))
    assert rows["f_kwh"][69] == 0


def washed(starts, **keys):
    machine = Dishwasher(**keys)
    rows = stepped(machine.simulator("d", SITE), [{"d_start": float(step in starts)} for step in range(4 * 96)])
    return rows, machine.summary_figures("d", rows, 0.25)


def test_the_dishwasher_starts_only_when_loaded_and_cannot_be_stopped():
    rows, figures = washed({79, 120, 272})  # It is loaded as steps 80 and 272 begin, and must start within 40.
    assert rows["d_mode"][[79, 80, 120, 121, 123, 124]].tolist() == [INACTIVE, READY, READY, RUNNING, RUNNING, INACTIVE]
    assert rows["d_kwh"][120:126].tolist() == [0, 0.5, 0.125, 0.125, 0.25, 0]
    assert figures == {"d_kwh": 2, "d_cycles": 2, "d_missed_deadlines": 0, "d_interruptions": 0}


def test_missed_deadlines_and_broken_cycles_are_counted():
    rows, figures = washed({121})
    assert (figures["d_cycles"], figures["d_missed_deadlines"]) == (1, 2)
    assert Dishwasher().restoring_kwh("d", rows) == 1
    rows["d_kwh"][123] = 0
    assert Dishwasher().summary_figures("d", rows, 0.25)["d_interruptions"] == 1


def test_a_cycle_keeps_its_energy_at_any_step():
    assert Dishwasher().cycle_kwh(1 / 3) == pytest.approx([2 / 4 + 0.5 / 12, 0.5 / 3, 0.5 / 12 + 1 / 4])


def test_the_battery_begins_the_scored_days_at_its_start_and_keeps_a_backup():
    battery = Battery(capacity_kwh=10, discharge_kw=99, efficiency=1, min_soc=0.3, max_soc=0.95, start_soc=0.9)
    rows = stepped(battery.simulator("b", Site(None, SITE.clock, 2)), [{"b_flow_kwh": 0.0}] * 3)
    assert rows["b_energy_kwh"].tolist() == [3, 3, 9, 9]
    assert [rows[f"b_{what}_kwh"][-1] for what in ("room", "reserve", "backup")] == [0.5, 6, 9]


def limited(**given):
    """(import, export, PV used, battery flow, breach) over a one-hour step."""
    inverter = Inverter(["load"], ["pv"], ["b"], 1.0, 9.0, {"pv": 0.1}, limited=True, backups=["b"])
    inputs = {signal.name: signal.default for signal in inverter.inputs} | {"grid_floor_kw": -9, "grid_ceiling_kw": 9}
    return tuple(float(value) for value in inverter.step(inputs | given).values())


BAN = {"load": 3, "grid_ceiling_kw": 0, "b_room_kwh": 4}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (BAN | {"b_reserve_kwh": 3, "b_backup_kwh": 4, "b_kw": 2}, (0, 0, 0, -3, 0)),
        (BAN | {"b_reserve_kwh": 1, "b_backup_kwh": 4}, (0, 0, 0, -3, 0)),
        (BAN | {"b_reserve_kwh": 1, "b_backup_kwh": 2}, (1, 0, 0, -2, 1)),
        (BAN | {"pv_available_kwh": 3, "pv_limit_kw": 0, "b_backup_kwh": 4}, (0, 0, 3, 0, 0)),
        ({"load": 3, "b_reserve_kwh": 1, "b_backup_kwh": 4}, (2, 0, 0, -1, 0)),  # The backup is for limits alone.
        ({"load": 1, "pv_available_kwh": 5, "grid_floor_kw": 0}, (0, 0, 1, 0, 0)),
        ({"load": 0.4, "pv_available_kwh": 5, "grid_floor_kw": 0}, (0.4, 0, 0, 0, 0)),  # Under the converter's 10 %.
        ({"load": 1, "b_room_kwh": 4, "grid_floor_kw": 3}, (3, 0, 0, 2, 0)),
        ({"load": 1, "b_reserve_kwh": 4, "b_backup_kwh": 4, "grid_ceiling_kw": -2}, (0, 2, 0, -3, 0)),
        ({"load": 1, "b_room_kwh": 4, "least_buy_kw": 2, "least_sell_kw": 1}, (2, 0, 0, 1, 0)),
        ({"pv_available_kwh": 3, "b_room_kwh": 2.5, "least_buy_kw": 2, "least_sell_kw": 1}, (0, 1, 3, 2, 0)),
    ],
)
def test_the_grids_limits_go_before_every_command(given, expected):
    assert limited(**given) == pytest.approx(expected)


def test_weights_are_barycentric():
    def whole(shares):
        """Q, S and P, adding up to 1."""
        comfort, money = Shares(**shares).weights
        return np.array([comfort, money, 1 - money]) / (1 + comfort)

    corners = np.array([whole(PRESETS[name]) for name in ("comf", "cost", "eco")])
    assert corners * 1.02 == pytest.approx(0.01 + 0.99 * np.eye(3))
    assert whole({"comfort": 5, "cost": 3, "eco": 2}) == pytest.approx([0.5, 0.3, 0.2] @ corners)


def test_parts_see_the_weighted_prices():
    class Part:
        terms = None

        def update(self, observation):
            self.series = observation.outlook.series

    outlook = Outlook({"price": np.array([0.1, 0.3]), "export_price": np.array([0.04, 0.04])})
    Weighted(part := Part(), Shares(cost=1, eco=1).weights, Horizon(2, 1)).update(Observation(None, {}, outlook))
    assert part.series["price"] == pytest.approx([0.15, 0.25])
    assert part.series["export_price"] == pytest.approx(0.02)


def test_kept_heat_is_what_the_next_day_needs_less():
    own, heat = np.array([1.86, -0.8605]), np.array([0.14, -0.138])
    empty = {"disturbances": (), "disturbance": np.zeros((1, 0, 1)), "neighbour": [0], "contacts": (), "constant": [0]}
    per_k, per_kw = saved_kwh(ZoneModel(own=[own], heat=[heat], **empty), Horizon(3, 0.25))
    left_k, left_kw = [0.3, 0.5, 0.6], [2.0, 1.0, 0.5]
    zone_k, heat_kw = list(left_k), list(left_kw)
    for _ in range(96):
        heat_kw.append(-(own @ zone_k[:-3:-1] + heat[1] * heat_kw[-1]) / heat[0])
        zone_k.append(0)
    assert per_k @ left_k + per_kw @ left_kw == pytest.approx(-sum(heat_kw[3:]) / 4)
