import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest

import cosim

gymnasium = pytest.importorskip("gymnasium")

from gymnasium.utils.env_checker import check_env  # noqa: E402

from cosim.gym import StudyEnv  # noqa: E402


def episode(env, action):
    env.reset()
    steps = [env.step(action) for _ in range(144)]
    assert [step[3] for step in steps] == [False] * 143 + [True]
    return steps


def test_energyplus_passes_the_checker_without_a_warning(small_study):
    with gymnasium.make("cosim/Study-v0", study=small_study()).unwrapped as env, warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env)
        assert list(env.actions) == ["air_flow", "hot_water_setpoint_c", "chilled_water_setpoint_c", "battery_kw"]
        first, second = (episode(env, np.zeros(6)) for _ in range(2))
    assert np.array_equal([step[0] for step in first], [step[0] for step in second])


def test_the_example(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "gym_agent.py"))
    off, proportional = map(float, re.findall(r"return (\S+)", capsys.readouterr().out))
    assert off < proportional < 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"actions": {"valve": (0, 1)}}, "no 'valve'. It has air_flow"),
        ({"actions": {"battery_kw": (0, np.inf)}}, "finite"),
        ({"measurements": ["air_flow"]}, "no 'air_flow'"),
        ({"forecasts": ["zone_temperature"]}, "no 'zone_temperature'"),
        ({"forecast_hours": 48}, "covers 0 to 12"),
    ],
)
def test_wrong_options_are_explained(small_study, options, message):
    with pytest.raises(cosim.InputError, match=message):
        StudyEnv(small_study(), **options)


def test_forecasts_are_the_outlooks_with_its_errors(small_study):
    study = small_study({"forecast.errors": ["temperature"]})
    with StudyEnv(study) as env:
        now, later = (env.observation_names.index(f"outdoor_c+{hours}h") for hours in (0, 12))
        seen = np.array([step[0] for step in episode(env, np.zeros(6))])
    assert 0.1 < np.abs(seen[:-72, later] - seen[72:, now]).max() <= 3.001


def test_rewards_add_up_to_the_bill_and_discomfort_of_a_run(house_study, tmp_path):
    zone = {"temperature": "TRoo", "heating": "valve"}
    use = {"in_use_c": [19, 26], "hours": [0, 24], "days": ["sun", "mon"]}
    study = house_study({"building.zones.room": zone, "building.use": use, "building.parameters.wall.UA": 900})
    figures = cosim.run(study, tmp_path / "out").summary["controllers"]["native"]
    with StudyEnv(study, discomfort_weight=0.3) as env:
        assert env.commands([1, -1]) == {"heating_setpoint_c": 26, "cooling_setpoint_c": 26}
        steps = episode(env, np.zeros(2))  # 19 and 26 °C, as under native.
        with pytest.raises(cosim.CosimError, match="reset"):
            env.step(np.zeros(2))
    assert figures["tdis_tot"] > 0.1
    assert sum(step[1] for step in steps) == pytest.approx(-figures["cost"] - 0.3 * figures["tdis_tot"])
