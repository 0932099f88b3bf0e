import gc
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

from cosim.errors import SimulationError
from cosim.fmus.driver import EnergyPlus, signals
from cosim.fmus.export import export_fmu
from cosim.fmus.importer import Fmu, can_load

pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="pythonfmu has no binary for macOS")


@pytest.fixture(scope="module")
def path(model, tmp_path_factory):
    file = tmp_path_factory.mktemp("fmu") / "building.fmu"
    export_fmu(model, file)
    return file


def host(script, *arguments):
    """Run `script` in a fresh Python, which must end cleanly. Gives what it printed."""
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stderr + done.stdout


def test_it_is_valid_and_describes_its_variables(path):
    assert validate_fmu(str(path)) == []
    description = fmpy.read_model_description(path)
    experiment = description.defaultExperiment
    assert [float(each) for each in (experiment.startTime, experiment.stopTime, experiment.stepSize)] == [
        0,
        345600,
        600,
    ]
    variables = {variable.name: variable for variable in description.modelVariables}
    water = variables["hot_water_setpoint_c"]
    assert (water.causality, water.unit) == ("input", "degC")
    assert [float(each) for each in (water.min, water.start, water.max)] == [15, 40, 60]
    assert variables["zone_temperature.commercial_0_02"].causality == "output"


def test_it_is_identical_to_the_driver(model, path, play, reference, scratch):
    assert can_load(path)
    assert np.array_equal(play(Fmu(path, *signals(model), 600), model.steps), reference)
    assert scratch.leftovers() == []


def test_it_runs_under_plain_fmpy_in_a_fresh_process(model, path, scratch, tmp_path):
    script = """
import pathlib, sys, fmpy, numpy
result = fmpy.simulate_fmu(sys.argv[1], start_values={"air_flow.commercial_0_01": 0.5})
numpy.save(sys.argv[2], result)
import pythonfmu
assert pathlib.Path(pythonfmu.__file__).exists(), "the FMU's own copy shadows the installed pythonfmu"
"""
    assert host(script, path, tmp_path / "result.npy") == ""
    result = np.load(tmp_path / "result.npy")
    assert result["time"].tolist() == list(range(0, 345601, 600))
    with closing(EnergyPlus(model)) as engine:
        inputs = {signal.name: np.array(signal.default) for signal in engine.inputs} | {"air_flow": np.array([0.5, 0])}
        rows = [engine.start(), *(engine.step(inputs) for _ in range(model.steps))]
    assert np.array_equal(result["zone_temperature.commercial_0_01"], [row["zone_temperature"][0] for row in rows])
    assert np.array_equal(result["heat_pump_kwh"], [row["heat_pump_kwh"] for row in rows])
    assert scratch.leftovers() == []


def test_it_runs_again_and_beside_another(model, other_model, path, play, commands, reference, tmp_path):
    export_fmu(other_model, tmp_path / "other.fmu")
    ours, other = Fmu(path, *signals(model), 600), Fmu(tmp_path / "other.fmu", *signals(other_model), 600)
    with closing(other):
        rows = [other.start()]
        for step in range(2):
            assert np.array_equal(play(ours, 10), reference[:11])
            gc.collect()
            rows.append(other.step(commands(other, step)))
    assert np.array_equal([np.hstack(list(row.values())) for row in rows], play(EnergyPlus(other_model), 2))


def test_many_instances_and_failures_leave_the_host_sound(path, scratch):
    script = """
import gc, sys, fmpy
from fmpy.fmi1 import FMICallException
folder, description, failures = fmpy.extract(sys.argv[1]), fmpy.read_model_description(sys.argv[1]), 0
for number in range(60):
    fmu = fmpy.instantiate_fmu(folder, description)
    try:
        [lambda: fmu.setupExperiment(startTime=5), lambda: fmu.getReal([999]), fmu.reset][number % 3]()
    except FMICallException:
        failures += 1
    fmu.freeInstance()
    gc.collect(1 + (number % 20 == 19))
print(failures)
"""
    assert host(script, path).split()[-1] == "40"


@pytest.mark.parametrize("scratch", ["données à l'été 100%"], indirect=True)
def test_it_works_in_a_folder_with_spaces_and_accents(model, play, reference, scratch):
    path = scratch.path / "mon bâtiment.fmu"
    export_fmu(model, path)
    assert np.array_equal(play(Fmu(path, *signals(model), 600), 5), reference[:6])
    assert scratch.leftovers() == [path]


@pytest.mark.parametrize("scratch", ["a%20b"], indirect=True)
def test_a_folder_that_the_binary_would_misread_is_left_to_the_driver(path, scratch):
    assert not can_load(path)


def test_a_wrong_step_size_is_explained(model, path, play, scratch, capsys):
    with pytest.raises(SimulationError, match=r"^This FMU takes steps of 600 s, not 900 s\.$"):
        play(Fmu(path, *signals(model), 900), 1)
    assert capsys.readouterr().err == ""
    assert scratch.leftovers() == []


def test_plain_fmpy_is_told_of_a_wrong_step_size(path, scratch):
    script = """
import sys, fmpy
try:
    fmpy.simulate_fmu(sys.argv[1], output_interval=900)
except Exception as error:
    print(error)
"""
    assert "This FMU takes steps of 600 s, not 900 s" in host(script, path)
    assert scratch.survivors() == []


def test_an_energyplus_failure_is_explained(model, play, scratch, tmp_path):
    export_fmu(replace(model, idf=model.idf + "Construction, odd wall, unobtainium;"), tmp_path / "broken.fmu")
    with pytest.raises(SimulationError, match=r"(?is)^EnergyPlus ended with status 1.*\n\*\* Severe.*unobtainium"):
        play(Fmu(tmp_path / "broken.fmu", *signals(model), 600), 0)
    assert scratch.leftovers() == []


@pytest.mark.parametrize("ending", ["freeInstance", "reset"])
def test_nothing_is_left_without_terminate(path, scratch, tmp_path, ending):
    fmu = fmpy.instantiate_fmu(fmpy.extract(path, tmp_path / "unpacked"), fmpy.read_model_description(path))
    fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    assert len(scratch.engines()) == 1
    getattr(fmu, ending)()
    assert list(scratch.path.iterdir()) == scratch.survivors() == []
    if ending == "reset":
        fmu.freeInstance()
