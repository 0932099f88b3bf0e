from datetime import datetime

import pytest

import cosim
from cosim.study import user_code
from cosim.study.summary import run_key
from cosim.study.system import System, read_inputs

SOURCE = """
import cosim

class Steady:
    def __init__(self, flow=0.1):
        self.flow = flow

    def decide(self, observation):
        return cosim.Decision({"air_flow": self.flow, "hot_water_setpoint_c": 35})

class Careless:
    def decide(self, observation):
        return {"air_flow": 1 / observation.time.minute}

ready = Steady(0.7)
number = 3
"""


@pytest.fixture
def module(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    return tmp_path / "mine.py"


def test_it_is_found_beside_the_study_and_compared_with_the_baselines(small_study, module, tmp_path):
    path = cosim.init("large-heating", tmp_path / "study.toml")
    path.write_text(path.read_text() + '[controllers.mine]\nkind = "mine.py:Steady"\noptions = { flow = 0.4 }\n')
    mine = cosim.load_study(path).controllers["mine"].model_dump()
    changes = {"controllers.mine": mine, "only": ["mine", "pi"], "controllers.pi.tuning_runs": 1, "coupling": "direct"}
    results = cosim.run(study := small_study(changes), tmp_path / "out")
    ours, theirs = (results.summary["controllers"][name] for name in ("mine", "pi"))
    assert (results.dataset("mine").air_flow == 0.4).all()
    assert ours["saving_percent"]["pi"]["cost"] == pytest.approx(100 * (1 - ours["cost"] / theirs["cost"]))
    assert cosim.load_study(tmp_path / "out" / "study.toml") == study


def test_edited_code_is_another_run(small_study, module):
    study = small_study({"controllers.mine": {"kind": f"{module}:ready"}})
    before = run_key(System(study, read_inputs(study)))
    assert run_key(System(study, read_inputs(study))) == before
    module.write_text(SOURCE.replace("0.7", "0.8"))
    assert run_key(System(study, read_inputs(study))) != before
    assert user_code.controller("mine", f"{module}:ready", {}).decide(None).commands["air_flow"] == 0.8


@pytest.mark.parametrize(
    ("name", "options", "minute", "message"),
    [
        ("Stedy", {}, 0, "nothing named 'Stedy'"),
        ("Steady", {"flw": 1}, 0, "could not be made: TypeError.*'flw'"),
        ("ready", {"flow": 1}, 0, "no class or function to take them"),
        ("number", {}, 0, "no method `decide`"),
        ("Careless", {}, 0, r"failed at 2018-01-15 00:00:00: ZeroDivisionError.*mine\.py, line 13"),
        ("Careless", {}, 10, "returned a dict"),
    ],
)
def test_faults_are_named(module, name, options, minute, message):
    with pytest.raises(cosim.CosimError, match=message):
        observation = cosim.Observation(datetime(2018, 1, 15, 0, minute), {}, None)
        user_code.controller("mine", f"{module}:{name}", options).decide(observation)


def test_a_mistyped_option_is_found_before_any_work(small_study, module, tmp_path):
    study, begun = small_study({"controllers.mine": {"kind": f"{module}:Steady", "options": {"flw": 1}}}), []
    with pytest.raises(cosim.InputError, match="Its options are flow"):
        cosim.run(study, tmp_path / "out", progress=lambda title, total: begun.append(title) or (lambda: None))
    assert not begun
