"""A shell as an EnergyPlus model: heated from outside the model, or held at set-points by ideal loads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import idfkit

from cosim.idf.document import add_meter, new_document
from cosim.idf.model import Actuator, EnergyPlusModel, InputPort, OutputPort, Reading
from cosim.idf.shell import Shell, add_shell
from cosim.idf.surfaces import Document
from cosim.inputs.clock import Clock
from cosim.inputs.weather import Weather

OFF_C = {"heating": -60.0, "cooling": 100.0}
"""Set-points that are never reached."""

_WARM_UP_C = {"heating": 21.0, "cooling": 25.0}
_LONGEST_ZONE_STEP_S = 600
_GAINS_RADIANT = 0.3


def shell_model(
    shell: Shell, weather: Weather, clock: Clock, emitted_radiant: float | None = None, heated: bool = True
) -> EnergyPlusModel:
    """It takes `gains_kw` for each zone, and warms up under ideal loads.

    With `emitted_radiant` it then takes `emitted_kw`, which the zones share equally, and that share of which is
    radiant. Without, it takes `heating_setpoint_c` and `cooling_setpoint_c`, and the ideal loads stay on. One
    that is not `heated` takes only the second.
    """
    step, zones = clock.step_seconds, shell.zones
    zone_steps = step // _LONGEST_ZONE_STEP_S if step % _LONGEST_ZONE_STEP_S == 0 else 1
    doc: Any = new_document("shell", "Suburbs", weather, clock, step // zone_steps)
    add_shell(doc, shell)
    doc.add("Schedule:Constant", "dual", schedule_type_limits_name="any", hourly_value=4)
    for zone in zones:
        _add_heat(doc, zone, "gains", _GAINS_RADIANT)
        _add_heat(doc, zone, "emitted", emitted_radiant or 0)
        _add_ideal_loads(doc, zone)
    inputs = [InputPort("gains_kw", "kW", 0, 1e6, 0, _schedules(zones, "gains"), per_zone=True)]
    if emitted_radiant is None:
        inputs += [
            InputPort(
                f"{side}_setpoint_c",
                "degC",
                OFF_C["heating"],
                OFF_C["cooling"],
                off_c,
                _schedules(zones, side),
                per_zone=True,
            )
            for side, off_c in OFF_C.items()
        ]
        if not heated:
            off = [Actuator.of_schedule(f"{zone} heating", gain=0, offset=OFF_C["heating"]) for zone in zones]
            inputs[1:] = [replace(inputs[-1], actuators=(*inputs[-1].actuators, *off))]
    else:
        actuators = [Actuator.of_schedule(f"{zone} emitted", gain=1 / len(zones)) for zone in zones]
        actuators += [
            Actuator.of_schedule(f"{zone} {side}", gain=0, offset=c) for zone in zones for side, c in OFF_C.items()
        ]
        inputs.append(InputPort("emitted_kw", "kW", -1e6, 1e6, 0, tuple(actuators)))
    return EnergyPlusModel(
        idf=idfkit.write_idf(doc),
        epw=weather.epw_text(clock),
        start=clock.start.isoformat(),
        step_seconds=step,
        steps=clock.steps,
        zones=zones,
        inputs=tuple(inputs),
        outputs=_outputs(zones, step),
        zone_steps=zone_steps,
    )


def _add_heat(doc: Document, zone: str, what: str, radiant: float) -> None:
    name = f"{zone} {what}"
    doc.add("Schedule:Constant", name, schedule_type_limits_name="any", hourly_value=0)
    doc.add(
        "OtherEquipment",
        name,
        zone_or_zonelist_or_space_or_spacelist_name=zone,
        schedule_name=name,
        design_level=1000,
        fraction_radiant=radiant,
    )
    add_meter(doc, f"{name} heat", name, "Other Equipment Total Heating Energy")


def _add_ideal_loads(doc: Document, zone: str) -> None:
    for side, warm_up_c in _WARM_UP_C.items():
        doc.add("Schedule:Constant", f"{zone} {side}", schedule_type_limits_name="any", hourly_value=warm_up_c)
        add_meter(doc, f"{zone} {side} heat", f"{zone} loads", f"Zone Ideal Loads Zone Sensible {side.title()} Energy")
    doc.add(
        "ThermostatSetpoint:DualSetpoint",
        f"{zone} band",
        heating_setpoint_temperature_schedule_name=f"{zone} heating",
        cooling_setpoint_temperature_schedule_name=f"{zone} cooling",
    )
    doc.add(
        "ZoneControl:Thermostat",
        f"{zone} thermostat",
        zone_or_zonelist_name=zone,
        control_type_schedule_name="dual",
        control_1_object_type="ThermostatSetpoint:DualSetpoint",
        control_1_name=f"{zone} band",
    )
    doc.add(
        "ZoneHVAC:IdealLoadsAirSystem",
        f"{zone} loads",
        zone_supply_air_node_name=f"{zone} supply",
        minimum_cooling_supply_air_temperature=8,
        dehumidification_control_type="None",
    )
    unit = {
        "zone_equipment_object_type": "ZoneHVAC:IdealLoadsAirSystem",
        "zone_equipment_name": f"{zone} loads",
        "zone_equipment_cooling_sequence": 1,
        "zone_equipment_heating_or_no_load_sequence": 1,
    }
    doc.add("ZoneHVAC:EquipmentList", f"{zone} units", equipment=[unit])
    doc.add(
        "ZoneHVAC:EquipmentConnections",
        zone_name=zone,
        zone_conditioning_equipment_list_name=f"{zone} units",
        zone_air_inlet_node_or_nodelist_name=f"{zone} supply",
        zone_air_node_name=f"{zone} air",
        zone_return_air_node_or_nodelist_name=f"{zone} return",
    )


def _schedules(zones: Sequence[str], what: str) -> tuple[Actuator, ...]:
    return tuple(Actuator.of_schedule(f"{zone} {what}", index=index) for index, zone in enumerate(zones))


def _outputs(zones: Sequence[str], step_seconds: int) -> tuple[OutputPort, ...]:
    def mean(name: str, unit: str, variable: str) -> OutputPort:
        return OutputPort(name, unit, tuple(Reading(variable, zone, 0, 1 / len(zones)) for zone in zones))

    heat = tuple(
        Reading(f"{zone} {what} heat", None, index, sign * 1e-3 / step_seconds)
        for index, zone in enumerate(zones)
        for what, sign in (("emitted", 1), ("heating", 1), ("cooling", -1))
    )
    temperature = tuple(Reading("Zone Air Temperature", zone, index) for index, zone in enumerate(zones))
    return (
        OutputPort("zone_temperature", "degC", temperature, per_zone=True),
        OutputPort("zone_heat_kw", "kW", heat, per_zone=True),
        mean("room_c", "degC", "Zone Air Temperature"),
        mean("radiant_c", "degC", "Zone Mean Radiant Temperature"),
    )
