from datetime import datetime, timedelta
from itertools import product

import numpy as np
import pytest

from cosim.control.plain import plain_optima
from cosim.inputs.requests import Request

DAY = datetime(2018, 1, 15)
NO_STORES = {"devices": {}, "building.tank_m3": 1.5}


def request(name, start_hour, end_hour, limit_kwh, reward, at_least=False, announced_hour=-24):
    start, end, announced = (DAY + timedelta(hours=hour) for hour in (start_hour, end_hour, announced_hour))
    return Request(name, start, end, limit_kwh, reward, announced, at_least)


def test_choices_match_enumeration(closed_loop):
    """One request is easy, one not worth its reward, one would cost comfort, and one cannot be met at all."""
    requests = [
        request("easy", 2, 3, 0.5, 1.0),
        request("poorly paid", 3, 4, 18, 0.002, at_least=True),
        request("impossible", 4, 4.5, 500, 5.0, at_least=True),
        request("uncomfortable", 4.5, 10, 0.2, 5.0),
    ]
    seen = []

    def watch(mpc, observation, decision):
        met = mpc._parts[-1].met
        ours, chosen = mpc.problem.cost.value, tuple(met.value[:4, 0].round())
        costs = {
            choice: plain_optima(mpc.problem, [met[:4, 0] == np.array(choice)])[1]
            for choice in product((0, 1), repeat=4)
        }
        seen.append((ours, chosen, costs, decision.fallback))

    closed_loop(NO_STORES | {"controllers.mpc-dr.horizon": 60}, steps=2, requests=requests, watch=watch)
    for ours, chosen, costs, fallback in seen:
        assert fallback is None
        assert chosen == min(costs, key=costs.get) == (1, 0, 0, 0)
        assert ours == pytest.approx(min(costs.values()), abs=2e-4)
        assert np.isfinite(costs[1, 1, 0, 0])
        assert costs[1, 0, 1, 0] == costs[1, 0, 0, 1] == np.inf


def test_a_request_under_way_is_still_honoured(closed_loop):
    """The window holds the night's cheapest hours, so a controller that forgot it would buy at once."""
    free = closed_loop().rows["grid_import"][12:30].sum()
    limited = closed_loop(requests=[request("night", 2, 5, free / 4, 5.0)])
    (outcome,) = limited.figures["requests"]
    assert free > 20
    assert 0.9 * free / 4 < outcome["metered_kwh"] <= free / 4
    assert (limited.figures["dr_fulfilled"], limited.figures["dr_reward"]) == (1, 5.0)
    assert limited.figures["fallback_steps"] == 0


def test_a_request_to_consume_is_met_in_the_dear_hours(closed_loop):
    result = closed_loop(requests=[request("soak", 18, 19, 20, 5.0, at_least=True)])
    assert closed_loop().rows["grid_import"][108:114].sum() < 5
    assert 20 <= result.rows["grid_import"][108:114].sum() < 22
    assert result.figures["dr_reward"] == 5.0


def test_a_request_is_unknown_until_it_is_announced(closed_loop):
    never = closed_loop(steps=20, requests=[request("far off", 100, 101, 0, 5.0)]).rows["grid_import"]
    late = closed_loop(steps=20, requests=[request("late", 3, 5, 0, 5.0, announced_hour=2)]).rows["grid_import"]
    assert np.array_equal(late[:12], never[:12])
    assert late[12:18].sum() > never[12:18].sum() + 5


def test_a_ban_is_kept_when_the_heat_pump_leans_on_the_battery(closed_loop):
    changes = {"devices.battery.discharge_kw": 3, "building.tank_m3": 1.5}
    result = closed_loop(changes, requests=[request("ban", 20, 24, 0, 5.0)])
    assert result.rows["heat_pump_kwh"][120:].max() > 0.35
    assert result.rows["grid_import"][120:].sum() == 0
    assert result.figures["dr_fulfilled"] == 1
