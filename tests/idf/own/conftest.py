from contextlib import closing
from datetime import datetime

import numpy as np
import pytest

from cosim.fmus.driver import EnergyPlus
from cosim.idf.own.instrument import stepped_model
from cosim.idf.own.read import read_text
from cosim.inputs.clock import Clock
from cosim.inputs.weather import read_weather

COMMON = """
Version, {version};
Timestep, {per_hour};
Building, box, 0, City, 0.04, 0.4, MinimalShadowing, 6, 1;
GlobalGeometryRules, UpperLeftCorner, Counterclockwise, World;
Site:Location, Sterling, 38.98, -77.47, -5, 82;
RunPeriod, own, 1, 15, 2018, 1, 15, 2018, , , , , , , , Hour1;
Material, board, Smooth, 0.02, 0.5, 500, 1000;
Material:NoMass, foam, Smooth, 1;
Construction, wall, foam, board;
Schedule:Constant, on, , 1;
Schedule:Constant, dual, , 4;
Schedule:Compact, heat, , Through: 12/31, For: Weekdays, Until: 07:00, 16, Until: 18:00, 20, Until: 24:00, 16,
  For: AllOtherDays, Until: 24:00, 15;
Schedule:Constant, cool, , 26;
ThermostatSetpoint:DualSetpoint, band, heat, cool;
"""
HEATED_FLOOR = """
Construction, heated, foam, board, board;
ConstructionProperty:InternalHeatSource, wires, heated, 2, 2, 1, 0.1;
"""
EQUIPMENT = {
    "ideal": ("ZoneHVAC:IdealLoadsAirSystem", ", {z} in"),
    "baseboard": ("ZoneHVAC:Baseboard:Convective:Electric", "on, HeatingDesignCapacity, 9000, , , 1"),
    "panel": (
        "ZoneHVAC:Baseboard:RadiantConvective:Electric",
        "on, HeatingDesignCapacity, 9000, , , 1, 0.4, 0, {z} floor, 1",
    ),
    "floor": (
        "ZoneHVAC:LowTemperatureRadiant:Electric",
        "on, {z}, {z} floor, HeatingDesignCapacity, 4000, , , MeanAirTemperature, HalfFlowPower, 2, heat",
    ),
    "lamp": (
        "ZoneHVAC:HighTemperatureRadiant",
        "on, {z}, HeatingDesignCapacity, 3000, , , NaturalGas, 0.8, 0.5, 0, 0, OperativeTemperature, 2, heat, 0, "
        "{z} floor, 1",
    ),
}


class Kit:
    """Tiny models: each zone is a floor of 20 m² under a flat roof, with one piece of equipment."""

    heated_floor = HEATED_FLOOR

    def __init__(self, folder):
        self.folder = folder
        self.weather = read_weather("usa_va_sterling")

    @staticmethod
    def common(version="25.2", per_hour=6):
        return COMMON.format(version=version, per_hour=per_hour)

    @staticmethod
    def zone(z, equipment="ideal", thermostat=True, multiplier=1, spaces=True):
        space = ", " * spaces
        text = f"""
Zone, {z}, 0, 0, 0, 0, 1, {multiplier}, 3, 60;
BuildingSurface:Detailed, {z} floor, Floor, {"heated" if equipment == "floor" else "wall"}, {z}, {space}Adiabatic, ,
  NoSun, NoWind, , 4, 0, 0, 0, 0, 4, 0, 5, 4, 0, 5, 0, 0;
BuildingSurface:Detailed, {z} roof, Roof, wall, {z}, {space}Outdoors, , NoSun, WindExposed, , 4,
  0, 4, 3, 0, 0, 3, 5, 0, 3, 5, 4, 3;
"""
        if equipment:
            kind, fields = EQUIPMENT[equipment]
            text += f"""
{kind}, {z} unit, {fields.format(z=z)};
ZoneHVAC:EquipmentList, {z} list, SequentialLoad, {kind}, {z} unit, 1, 1;
ZoneHVAC:EquipmentConnections, {z}, {z} list, {f"{z} in" * (equipment == "ideal")}, , {z} air, {z} out;
"""
        if thermostat:
            text += f"ZoneControl:Thermostat, {z} stat, {z}, dual, ThermostatSetpoint:DualSetpoint, band;\n"
        return text

    def read(self, *parts):
        return read_text("".join(parts), self.folder / "box.idf")

    def clock(self, model, start=datetime(2018, 1, 15), days=1):
        return Clock(start, model.step_seconds, days * 86400 // model.step_seconds, self.weather.utc_offset_hours)

    def stepped(self, model, **when):
        return stepped_model(model, self.weather, self.clock(model, **when))

    @staticmethod
    def play(ready, command=lambda step: (np.nan, np.nan), simulator=None):
        """Each output by step. `command` gives a step's heating and cooling set-points."""
        with closing(simulator or EnergyPlus(ready)) as engine:
            engine.start()
            rows = [
                engine.step(
                    {
                        signal.name: np.broadcast_to(np.array(value, dtype=float), signal.shape)
                        for signal, value in zip(engine.inputs, command(step), strict=False)
                    }
                )
                for step in range(ready.steps)
            ]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.fixture(scope="session")
def kit(tmp_path_factory):
    return Kit(tmp_path_factory.mktemp("models"))
