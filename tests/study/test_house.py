from datetime import datetime
from typing import ClassVar

import cvxpy as cp
import numpy as np
import pytest

import cosim
from cosim.inputs.clock import Clock
from cosim.inputs.daily import daily
from cosim.models import registry
from cosim.models.device import Knob

STUDY = """
start = 2018-01-15
days = 1
lead_in_days = 2
coupling = "direct"
[building]
kind = "house"
mass = "light"
rooms = 2
step_minutes = 20
comfort_min_c = { "07:00" = 20, "22:00" = 18 }
[prices]
daily = { "06:00" = 105, "23:00" = 56 }
currency = "KZT"
[devices.stove]
kind = "stove"
[identification]
fit_days = 5
validation_days = 1
[controllers.mpc]
kind = "mpc"
horizon = 12
[controllers.rule]
kind = "rule"
tuning_runs = 6
"""


class Stove(cosim.Device):
    """Electric, of up to 6 kW."""

    role: ClassVar = "load"
    heats_rooms: ClassVar = True
    step_order: ClassVar = -1
    rule_knobs: ClassVar = {"offset_k": Knob(0, 0.5, -1, 3)}

    def simulator(self, name, site):
        return Element()

    def part(self, name, fitted, horizon):
        return Plan(horizon)

    def rule_controller(self, name, knobs, step_hours):
        return Proportional(lambda: knobs["offset_k"])

    def experiment_controller(self, name, step_hours, seed):
        random = np.random.default_rng(seed)
        return Proportional(lambda: random.uniform(-1, 4))


class Element:
    inputs = (cosim.Signal("stove_kw", "kW", lower=0, upper=6),)
    outputs = (
        cosim.Signal("stove_kwh", "kWh"),
        cosim.Signal("stove_emitted_kw", "kW"),
        cosim.Signal("stove_secret", "1", measured=False),
    )

    def start(self):
        return self.step({"stove_kw": 0.0})

    def step(self, inputs):
        return {"stove_kwh": inputs["stove_kw"] / 3, "stove_emitted_kw": inputs["stove_kw"], "stove_secret": 1.0}

    def close(self):
        pass


class Proportional:
    def __init__(self, offset_k):
        self.offset_k = offset_k

    def decide(self, observation):
        assert "stove_secret" not in observation.history
        wanted_c = observation.outlook.series["comfort_min"][0, 0] + self.offset_k()
        return cosim.Decision({"stove_kw": 1.5 * (wanted_c - observation["room_c"])})


class Plan:
    def __init__(self, horizon):
        self.kw = kw = cp.Variable(horizon.steps)
        draws = {"electricity_kwh": kw / 3, "emitted_kw": -kw}
        self.terms = cosim.Terms([kw >= 0, kw <= 6], draws=draws, switched=True)

    def update(self, observation):
        pass

    def commands(self, observation, step):
        return {"stove_kw": self.kw.value[step]}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("house") / "study.toml"
    path.write_text(STUDY)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(registry.DEVICES, "stove", Stove)
        yield lambda changes=None: cosim.load_study(path, changes)


@pytest.fixture(scope="module")
def results(load, tmp_path_factory):
    return cosim.run(load(), tmp_path_factory.mktemp("run"))


def test_the_rooms_get_the_emitted_heat_in_its_own_step(results):
    run = results.dataset("mpc")
    assert run["stove_kw"].max() > 1
    np.testing.assert_allclose(run["zone_heat_kw"].sum("zone"), run["stove_kw"], atol=1e-6)
    np.testing.assert_allclose(run["zone_temperature"].mean("zone"), run["room_c"])


def test_the_bill_follows_the_daily_tariff(results):
    run, figures = results.dataset("rule"), results.summary["controllers"]["rule"]
    assert run["price"].values.tolist() == [56] * 18 + [105] * 51 + [56] * 3
    assert figures["cost"] == pytest.approx(float((run["price"] * run["stove_kw"]).sum() / 3))
    assert results.summary["prices"] == {"name": "the study's daily tariff", "currency": "KZT", "placeholder": False}


def test_the_rule_is_tuned_to_its_limit_and_the_mpc_keeps_the_band(results):
    mpc, rule = results.summary["controllers"].values()
    assert rule["rule"]["settings"]["stove"]["offset_k"] > 0
    assert rule["rule"]["reached"]["worst_zone_violation_k"] == rule["worst_zone_violation_k"] <= 0.15
    assert mpc["worst_zone_violation_k"] < 0.1
    assert mpc["fallback_steps"] == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controllers.rule.settings.stove.offset": 1}, "there is no stove.offset. There are stove.offset_k"),
        ({"controllers.rule.match": "rule"}, "no baseline"),
        ({"building.comfort_max_c": 19}, "_min_c is above"),
        ({"prices.daily": {"24:00": 1}}, "no time of day"),
        ({"prices.daily": {"6:00": 1, "06:00": 2}}, "twice"),
        ({"prices.daily": True}, "takes a number"),
        ({"devices": {}}, "needs one that heats its rooms"),
        ({"building": {"kind": "large"}, "controllers.rule.kind": "pi"}, "needs a building of kind 'house'"),
    ],
)
def test_faults_are_named(load, changes, message):
    with pytest.raises(cosim.InputError, match=message):
        load(changes)


def test_a_daily_value_that_changes_within_a_step_is_averaged():
    hours = Clock(datetime(2018, 1, 1, 22), 3600, 4)
    assert daily({"00:15": 8, "23:00": 4}, hours).tolist() == [8, 4, 7, 8]
