import os
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cosim.errors import SimulationError
from cosim.fmus.driver import EnergyPlus
from cosim.fmus.rewinding import Rewinding
from cosim.idf.model import Actuator, EnergyPlusModel, InputPort, OutputPort, Reading

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs os.fork")


def test_a_model_survives_saving(model, tmp_path):
    model.save(tmp_path)
    assert EnergyPlusModel.load(tmp_path) == model


def test_a_second_start_repeats_the_first_and_nothing_is_left(model, play, reference, scratch):
    engine = EnergyPlus(model)
    for _ in range(2):
        assert np.array_equal(play(engine, 20), reference[:21])
    engine.close()
    assert scratch.leftovers() == []


def test_bad_steps_are_refused(other_model, commands):
    with closing(EnergyPlus(other_model)) as engine:
        inputs = commands(engine, 0)
        engine.start()
        with pytest.raises(SimulationError, match="In step 1, air_flow is not a finite number"):
            engine.step(inputs | {"air_flow": np.array([np.nan])})
        for _ in range(144):
            engine.step(inputs)
        with pytest.raises(SimulationError, match="ends after 144 steps"):
            engine.step(inputs)


def test_bad_input_shows_the_severe_lines(model, play, scratch):
    broken = replace(model, idf=model.idf + "Construction, odd wall, unobtainium;")
    with pytest.raises(
        SimulationError, match=r"(?is)status 1 while starting.*\*\* Severe.*unobtainium.*Fatal"
    ) as caught:
        play(EnergyPlus(broken), 0)
    assert "UNOBTAINIUM" in Path(str(caught.value).split("Its log is ")[1]).read_text().upper()
    assert scratch.leftovers() == []


@pytest.mark.parametrize(
    ("port", "message"),
    [
        (OutputPort("x", "1", (Reading("Zone Air Temperature", "attic"),)), "no variable .*attic"),
        (OutputPort("x", "1", (Reading("Magic:Electricity"),)), "no meter 'Magic:Electricity'"),
        (InputPort("x", "1", 0, 1, 0, (Actuator("Fan", "Fan Air Mass Flow Rate", "attic"),)), "no actuator .*attic"),
    ],
    ids=["variable", "meter", "actuator"],
)
def test_unknown_names_are_errors(other_model, play, port, message):
    side = "inputs" if isinstance(port, InputPort) else "outputs"
    with pytest.raises(SimulationError, match=message):
        play(EnergyPlus(replace(other_model, **{side: (*getattr(other_model, side), port)})), 0)


def test_a_missing_interpreter_is_explained(model, play, scratch, monkeypatch):
    monkeypatch.setenv("COSIM_PYTHON", str(scratch.path / "python"))
    with pytest.raises(SimulationError, match=r"Cannot run .*COSIM_PYTHON"):
        play(EnergyPlus(model), 0)
    assert scratch.leftovers() == []


def test_a_slow_start_times_out(model, play, scratch):
    with pytest.raises(SimulationError, match=r"no answer for 0\.001 s while starting"):
        play(EnergyPlus(model, start_timeout_s=0.001), 0)
    assert scratch.leftovers() == []


@pytest.mark.parametrize(
    ("harm", "timeout_s", "message"),
    [("kill", 60, r"ended with status \S+ in step 1"), ("suspend", 0.3, r"no answer for 0\.3 s in step 1")],
)
def test_a_killed_or_stopped_engine_is_an_error(other_model, commands, scratch, harm, timeout_s, message):
    with closing(EnergyPlus(other_model, step_timeout_s=timeout_s)) as engine:
        engine.start()
        (child,) = scratch.engines()
        getattr(child, harm)()
        with pytest.raises(SimulationError, match=message):
            engine.step(commands(engine, 0))
        with pytest.raises(SimulationError, match="not running"):
            engine.step(commands(engine, 0))
    assert scratch.leftovers() == []


@needs_fork
def test_no_engine_outlives_a_killed_parent(other_model, scratch, tmp_path):
    other_model.save(tmp_path)
    script = """
import pathlib, sys
from cosim.fmus.driver import EnergyPlus
from cosim.idf.model import EnergyPlusModel
engine = EnergyPlus(EnergyPlusModel.load(pathlib.Path(sys.argv[1])))
engine.start()
engine.mark()
print("ready", flush=True)
input()
"""
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        assert parent.stdout.readline() == b"ready\n"
        assert len(scratch.engines()) == 2
        parent.kill()
    assert scratch.survivors() == []


@pytest.fixture(scope="module")
def fresh(model, play, reference):
    return {0: reference, 1: play(EnergyPlus(model), model.steps, seed=1)}


@pytest.mark.parametrize("fork", [pytest.param(True, marks=needs_fork), False])
def test_rewound_runs_are_identical_to_fresh_ones(model, play, fresh, scratch, monkeypatch, fork):
    assert not np.array_equal(fresh[0], fresh[1])
    if not fork:
        monkeypatch.delattr(os, "fork", raising=False)
    engine, folders = Rewinding(model, 100), set()
    runs = [(0, 50), (1, 576), (0, 576), (0, 100), (1, 300), (0, 576)] if fork else [(1, 150), (0, 300)]
    try:
        for seed, steps in runs:
            assert np.array_equal(play(engine, steps, seed), fresh[seed][: steps + 1])
            folders |= set(scratch.path.iterdir())
    finally:
        engine.release()
    # With `fork`, only the run that stopped short of the shared steps is followed by a new EnergyPlus.
    assert len(folders) == 2
    assert scratch.leftovers() == []


@needs_fork
def test_rewinding_refuses_another_beginning_and_recovers_from_a_crash(model, play, commands, reference, scratch):
    engine = Rewinding(model, 5)
    try:
        play(engine, 8)
        engine.start()
        with pytest.raises(SimulationError, match="Step 1 differs"):
            engine.step(commands(engine, 0, seed=9))
        engine.start()
        for step in range(5):
            engine.step(commands(engine, step))
        for process in scratch.engines():
            process.kill()
        with pytest.raises(SimulationError, match="ended with status"):
            engine.step(commands(engine, 5))
        assert np.array_equal(play(engine, 8), reference[:9])
    finally:
        engine.release()
    assert scratch.leftovers() == []
