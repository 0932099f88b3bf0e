"""Whatever fails, every kind of MPC answers within its bounds, can be restored, and the report says what happened."""

import pickle
from datetime import datetime, time, timedelta

import numpy as np
import pytest

import cosim
from cosim.control.mpc import Mpc
from cosim.master.cosimulation import Cosimulation

OFFICE_MPC = {"scenarios": None, "controllers": {"mpc": {"kind": "mpc", "horizon": 8}}}
# For each case: a plant of half the size needed or less, and readings beyond the limits of its stores.
TROUBLE = {
    "large-heating": ({"building.coil_scale": 0.2}, {"tank_c": (5, 95), "battery_energy_kwh": (-3, 40)}),
    "large-cooling": ({"building.heat_pump_kw": 8}, {"chilled_water_c": (1, 40), "return_water_c": (1, 45)}),
    "solar-house": ({"devices.heater.power_kw": 0.5}, {"tank_c": (-20, 110), "battery_estimate_percent": (5, 100)}),
    "pcm-store": ({"devices.heater.power_kw": 0.05}, {"store_c": (-20, 90)}),
    "prosumer-home": ({"devices.heat_pump.supply_max_c": 28}, {"battery_energy_kwh": (-1, 9), "freezer_c": (-45, 5)}),
    "office-cooling": (OFFICE_MPC | {"devices.chiller.capacity_kw": 15}, {"store_energy_kwh": (-10, 300)}),
}


def faults(start, readings, zones):
    def during(first, last):
        return {"start": start + timedelta(hours=first), "end": start + timedelta(hours=last)}

    listed = [{"kind": "solver", **during(1, 10)}, {"kind": "missing", "signal": "outdoor_c", **during(10, 13)}]
    for signal, values in readings.items():
        for hour, value in zip((14, 17), values, strict=True):
            listed.append({"kind": "stuck", "signal": signal, "value": value, **during(hour, hour + 2)})
    if zones:
        listed.append({"kind": "missing", "signal": "zone_temperature", **during(11, 13)})
        listed.append({"kind": "stuck", "signal": "zone_temperature", **during(20, 23)})
    return listed


@pytest.mark.parametrize("case", TROUBLE)
def test_a_run_with_everything_wrong_finishes_and_says_so(case, short, tmp_path, monkeypatch):
    (changes, readings), study = TROUBLE[case], cosim.load_study(case)
    injected = faults(datetime.combine(study.start, time()), readings, study.building.kind != "demand")
    study = cosim.load_study(case, short(case) | changes | {"faults": injected, "only": ["mpc"], "coupling": "direct"})
    decide, step, twins, asked = Mpc.decide, Cosimulation.step, [], []

    def decide_twice(mpc, observation):
        if observation.time.hour == 12 and not twins:
            twins.append(pickle.loads(pickle.dumps(mpc)))
        decision = decide(mpc, observation)
        if 12 <= observation.time.hour < 15:
            np.testing.assert_equal(dict(decide(twins[0], observation).commands), dict(decision.commands))
        asked.append(decision)
        return decision

    def step_within_bounds(simulation, commands):
        for name, value in commands.items() if asked and not asked[-1].fallback else ():
            signal = simulation.commands[name]
            assert np.all((signal.lower - 1e-3 <= value) & (value <= signal.upper + 1e-3)), (name, value)
        return step(simulation, commands)

    monkeypatch.setattr(Mpc, "decide", decide_twice)
    monkeypatch.setattr(Cosimulation, "step", step_within_bounds)
    results = cosim.run(study, tmp_path)
    figures, hours = results.summary["controllers"]["mpc"], results.summary["step_length_s"] / 3600
    assert results.dataset("mpc").fallback[round(1 / hours) : round(10 / hours)].all()
    assert figures["fallbacks"].keys() >= {"last plan", "baseline"}
    assert figures["fallback_steps"] <= 13 / hours
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("Injected fault.") == len(injected)
    assert f"mpc fell back in {figures['fallback_steps']} of" in page
    assert any(words in page for words in ("Comfort was not kept", "Heat demand was not met", "beyond its capacity"))


@pytest.mark.parametrize("case", ["solar-house", "large-heating"])
def test_a_search_that_has_no_time_falls_back_or_is_marked(case, short, tmp_path):
    changes = {"controllers.mpc.time_limit_s": 1e-6, "only": ["mpc"], "coupling": "direct"}
    summary = cosim.run(cosim.load_study(case, short(case) | changes), tmp_path).summary
    figures, page = summary["controllers"]["mpc"], (tmp_path / "report.html").read_text(encoding="utf-8")
    assert figures["fallback_steps"] + figures["capped_steps"] > summary["steps"] / 2
    assert "another run may differ" in page


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"kind": "stuck"}, "needs its signal"),
        ({"kind": "missing", "signal": "tank_c", "value": 1}, "only a stuck sensor"),
        ({"kind": "solver", "start": datetime(2019, 1, 1)}, "covers none of the run"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(small_study, fault, message, tmp_path):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(small_study({"faults": [fault]}), tmp_path)
