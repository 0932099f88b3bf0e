import tempfile
import time
from contextlib import suppress
from datetime import datetime

import numpy as np
import psutil
import pytest

from cosim.fmus.driver import EnergyPlus
from cosim.idf.large import large_model
from cosim.idf.layout import lay_out
from cosim.idf.plant import PlantSize
from cosim.inputs.clock import Clock
from cosim.inputs.weather import read_weather


def one_floor(zones, days):
    weather = read_weather("usa_va_sterling")
    clock = Clock(datetime(2018, 1, 15), 600, 144 * days, weather.utc_offset_hours)
    return large_model(lay_out(1, {"commercial": zones}), PlantSize(50, 1, 0.125, 1), weather, clock, False)


@pytest.fixture(scope="session")
def model():
    return one_floor(zones=2, days=4)


@pytest.fixture(scope="session")
def other_model():
    return one_floor(zones=1, days=1)


@pytest.fixture(scope="session")
def commands():
    def at(simulator, step, seed=0):
        random = np.random.default_rng([seed, step])
        values = {signal.name: np.full(signal.shape, float(signal.default)) for signal in simulator.inputs}
        values["air_flow"] = random.random(values["air_flow"].shape)
        return values | {"hot_water_setpoint_c": np.array(random.uniform(30, 45))}

    return at


@pytest.fixture(scope="session")
def play(commands):
    """One run, as a row of all outputs for the start and for each step. `seed` picks the commands after step 100."""

    def run(simulator, steps, seed=0):
        try:
            rows = [simulator.start()]
            rows += [simulator.step(commands(simulator, step, seed * (step >= 100))) for step in range(steps)]
        finally:
            simulator.close()
        return np.array([np.hstack([row[signal.name] for signal in simulator.outputs]) for row in rows])

    return run


@pytest.fixture(scope="session")
def reference(model, play):
    return play(EnergyPlus(model), model.steps)


class Scratch:
    """The temporary folder of one test, and the EnergyPlus processes that work in it."""

    def __init__(self, path):
        self.path = path

    def engines(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                *_, script, folder = ["", "", *process.cmdline()]
                if script.endswith("engine.py") and folder.startswith(str(self.path)):
                    found.append(process)
        return found

    def survivors(self):
        """A killed process takes a moment to go."""
        deadline = time.monotonic() + 30
        while self.engines() and time.monotonic() < deadline:
            time.sleep(0.05)
        return self.engines()

    def leftovers(self):
        return [*self.survivors(), *self.path.iterdir()]


@pytest.fixture
def scratch(request, tmp_path, monkeypatch):
    path = tmp_path.resolve() / getattr(request, "param", "temporary files")
    path.mkdir()
    monkeypatch.setenv("TMPDIR", str(path))
    monkeypatch.setattr(tempfile, "tempdir", str(path))
    return Scratch(path)
