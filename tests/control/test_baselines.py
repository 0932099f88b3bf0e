from datetime import datetime

import numpy as np
import pytest

from cosim.control.baselines import Pi, Settings, Thermostat
from cosim.master.protocols import Observation, Outlook


def observe(temperatures, was_on=0.0, steps_to_use=0, cooling=False, outdoor_c=0.0):
    zones, in_use = len(temperatures), np.arange(73) >= steps_to_use
    series = {
        "comfort_min": np.tile(np.where(in_use, 20.0, 15.0), (zones, 1)),
        "comfort_max": np.tile(np.where(in_use, 24.0, 28.0), (zones, 1)),
        "cooling_season": np.full(73, float(cooling)),
    }
    history = {
        "zone_temperature": np.array(temperatures)[:, None],
        "air_flow": np.full((zones, 1), was_on),
        "outdoor_c": np.array([outdoor_c]),
    }
    return Observation(datetime(2018, 1, 1), history, Outlook(series))


def both_seasons(**settings):
    return dict.fromkeys(("heating", "cooling"), Settings(**settings))


@pytest.mark.parametrize(("was_on", "expected"), [(0, [1, 0, 0, 0]), (1, [1, 1, 1, 0])])
def test_the_thermostat_has_half_a_kelvin_of_hysteresis(was_on, expected):
    thermostat = Thermostat(both_seasons(preheat_hours=0, offset_k=0, water_c=40), 1 / 6)
    assert list(thermostat.decide(observe([19.7, 19.8, 20.2, 20.3], was_on)).commands["air_flow"]) == expected
    cooling = observe([24.3, 24.2, 23.8, 23.7], was_on, cooling=True)
    assert list(thermostat.decide(cooling).commands["air_flow"]) == expected


def test_preheating_starts_on_time():
    thermostat = Thermostat(both_seasons(preheat_hours=2, offset_k=0, water_c=40), 1 / 6)
    flows = [thermostat.decide(observe([17.0], steps_to_use=steps)).commands["air_flow"][0] for steps in (13, 12)]
    assert flows == [0, 1]


def test_pi_removes_the_offset_and_resets_the_water():
    pi, room_c = Pi(both_seasons(preheat_hours=0, offset_k=0.1, water_c=36, reset=0.5), 1 / 6), 15.0
    highest_c = room_c
    for _ in range(100):
        commands = pi.decide(observe([room_c], outdoor_c=-4)).commands
        room_c += 0.8 * commands["air_flow"][0] - 0.02 * room_c
        highest_c = max(highest_c, room_c)
    assert room_c == pytest.approx(20.1, abs=1e-3)
    assert highest_c < 20.3
    assert commands["hot_water_setpoint_c"] == 38
