"""A user's model made ready to be stepped: set-points in; temperatures, heat and energy out."""

from collections.abc import Iterator, Sequence

from cosim.idf.model import EnergyPlusModel, OutputPort, Reading
from cosim.idf.own.commands import add_commands, split_thermostats
from cosim.idf.own.control import Control
from cosim.idf.own.energy import FUELS, Energy, end_use_meters, find_energy
from cosim.idf.own.geometry import Floors
from cosim.idf.own.model import UserModel
from cosim.idf.own.objects import Objects
from cosim.idf.own.parse import parse_current
from cosim.idf.own.period import ready_model, set_period, write_no_files
from cosim.idf.own.zones import UNMULTIPLIED, controls_of
from cosim.inputs.clock import Clock
from cosim.inputs.weather import Weather

_KWH = 1 / 3.6e6
_RADIANT = {"Zone Radiant HVAC Heating Energy": 1, "Zone Radiant HVAC Cooling Energy": -1}
# What equipment gives a zone beyond the zone's own air-system variables, which hold only what reaches the air at once.
_BEYOND_AIR = {
    "ZoneHVAC:LowTemperatureRadiant:Electric": {"Zone Radiant HVAC Heating Energy": 1},
    "ZoneHVAC:LowTemperatureRadiant:": _RADIANT,
    "ZoneHVAC:HighTemperatureRadiant": {"Zone Radiant HVAC Heating Energy": 1},
    "ZoneHVAC:VentilatedSlab": {
        "Zone Ventilated Slab Radiant Heating Energy": 1,
        "Zone Ventilated Slab Radiant Cooling Energy": -1,
    },
    "ZoneHVAC:Baseboard:RadiantConvective:": {
        "Baseboard Convective Heating Energy": 1,
        "Baseboard Radiant Heating Energy": 1,
        "Baseboard Total Heating Energy": -1,
    },
    "ZoneHVAC:CoolingPanel:": {
        "Cooling Panel Convective Cooling Energy": -1,
        "Cooling Panel Radiant Cooling Energy": -1,
        "Cooling Panel Total System Cooling Energy": 1,
    },
}


def stepped_model(model: UserModel, weather: Weather, clock: Clock) -> EnergyPlusModel:
    """The model over the days of `clock`. Where a set-point is NaN, the model's own control runs."""
    objects = parse_current(model.idf)
    set_period(objects, weather, clock)
    write_no_files(objects)
    split_thermostats(objects)
    floors = Floors(objects)
    controls = controls_of(model, objects, floors)
    energy = find_energy(objects)
    temperature = tuple(reading for index, control in enumerate(controls) for reading in _temperature(control, index))
    outputs = (
        OutputPort("zone_temperature", "degC", temperature, per_zone=True),
        OutputPort("zone_heat_kw", "kW", tuple(_heat(objects, floors, controls, clock)), per_zone=True),
        *_energy(objects, energy),
    )
    inputs = add_commands(objects, controls)
    # Ideal loads are on the district meters, and so is nothing else unless the model has district plant.
    accounted = {*energy.resources, *(share.resource for share in energy.shares)}
    idle_meters = tuple(meter for fuel in FUELS if fuel not in accounted for meter in end_use_meters(fuel))
    return ready_model(model, objects, weather, clock, inputs, outputs, idle_meters)


def _meter(objects: Objects, key: str, variable: str, index: int = 0, gain: float = _KWH) -> Reading:
    """Through a meter, since a variable holds only the last of the HVAC's sub-steps."""
    name = f"cosim meter {len(objects.of('Meter:Custom'))}"
    objects.add("Meter:Custom", name, "Generic", key, variable)
    return Reading(name, None, index, gain)


def _temperature(control: Control, index: int) -> list[Reading]:
    zone, share = control.zone.name, control.governors[0].radiant_share
    if isinstance(share, str):
        return [Reading("Zone Thermostat Operative Temperature", zone, index)]
    weights = {"Zone Air Temperature": 1 - share, "Zone Mean Radiant Temperature": share}
    return [Reading(variable, zone, index, weight) for variable, weight in weights.items() if weight]


def _heat(objects: Objects, floors: Floors, controls: Sequence[Control], clock: Clock) -> Iterator[Reading]:
    for index, control in enumerate(controls):
        zone = control.zone.name
        whole = 1e-3 / clock.step_seconds
        each = whole / floors.multiplier(zone)
        yield Reading(f"Heating:EnergyTransfer:Zone:{zone}", None, index, each)
        yield Reading(f"Cooling:EnergyTransfer:Zone:{zone}", None, index, -each)
        for item in control.equipment:
            variables = next((found for kind, found in _BEYOND_AIR.items() if item.kind.startswith(kind)), {})
            for variable, sign in variables.items():
                # EnergyPlus gives this radiation to one instance of the zone, whatever its multiplier.
                undivided = item.kind.startswith(UNMULTIPLIED) and "Radiant" in variable
                yield _meter(objects, item.name, variable, index, sign * (whole if undivided else each))


def _energy(objects: Objects, energy: Energy) -> Iterator[OutputPort]:
    for resource in energy.resources:
        readings = [Reading(meter, gain=_KWH, optional=True) for meter in end_use_meters(resource)]
        readings += [
            _meter(objects, share.key, share.variable, gain=share.sign * _KWH)
            for share in energy.shares
            if share.resource == resource
        ]
        yield OutputPort(f"hvac_{FUELS[resource]}_kwh", "kWh", tuple(readings))
    if any(energy.ideal.values()):
        for side, units in energy.ideal.items():
            variable = f"Zone Ideal Loads Supply Air Total {side} Energy"
            readings = [_meter(objects, unit.name, variable) for unit in units]
            yield OutputPort(f"ideal_{side.lower()}_kwh", "kWh", tuple(readings))
