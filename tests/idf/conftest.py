import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import pytest

from cosim.fmus.driver import EnergyPlus
from cosim.idf.large import large_model
from cosim.idf.layout import lay_out
from cosim.idf.model import OutputPort, Reading
from cosim.idf.plant import PlantSize
from cosim.inputs.clock import Clock
from cosim.inputs.weather import read_weather
from cosim.master.cosimulation import Cosimulation


@dataclass
class Run:
    zones: tuple
    rows: dict
    output: Path

    def messages(self):
        return re.findall(r"\*\* +(?:Warning|Severe|Fatal) +\*\* (.*)", (self.output / "eplusout.err").read_text())

    def unexplained(self):
        return [message for message in self.messages() if "there is unbalanced air flow" not in message]


@pytest.fixture(scope="session")
def simulate(tmp_path_factory):
    """Three floors in EnergyPlus under `policy(step, history)`.

    `probes` adds an output a zone for each (variable, key), where "{}" in the key stands for the zone's name.
    `edit` changes the IDF's text.
    """
    weather = read_weather("usa_va_sterling")

    def run(policy, month=1, cooling=False, days=2, substeps=1, counts=(2, 2, 2), probes=None, edit=str):
        zones = lay_out(3, dict(zip(("commercial", "office", "residential"), counts, strict=True)))
        clock = Clock(datetime(2018, month, 15), 600, 144 * days, weather.utc_offset_hours)
        model = large_model(zones, PlantSize(389 * 3 / 8, 3, 3 / 8, 1), weather, clock, cooling, substeps)
        ports = [
            OutputPort(name, "1", tuple(Reading(variable, key.format(z), i) for i, z in enumerate(model.zones)), True)
            for name, (variable, key) in (probes or {}).items()
        ]
        model = replace(model, idf=edit(model.idf), outputs=(*model.outputs, *ports))
        folder = tmp_path_factory.mktemp("energyplus")
        with Cosimulation([EnergyPlus(model, folder)], clock) as simulation:
            for step in range(clock.steps):
                simulation.step(policy(step, simulation.history))
        return Run(zones, simulation.history, folder / "output")

    return run
