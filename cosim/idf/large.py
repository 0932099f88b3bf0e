"""The large building of Bianchini et al. as an EnergyPlus model."""

from collections.abc import Sequence
from typing import Any

import idfkit

from cosim.idf.document import add_meter, new_document
from cosim.idf.envelope import add_envelope
from cosim.idf.layout import Zone
from cosim.idf.model import Actuator, EnergyPlusModel, InputPort, OutputPort, Reading
from cosim.idf.plant import PlantSize, add_plant
from cosim.idf.sizing import AIR_KG_M3, Coil, size_coil
from cosim.idf.surfaces import Document
from cosim.inputs.clock import Clock
from cosim.inputs.weather import Weather

HOT_WATER_RANGE_C = (15.0, 60.0)
CHILLED_WATER_RANGE_C = (6.0, 30.0)


def large_model(
    zones: Sequence[Zone], size: PlantSize, weather: Weather, clock: Clock, cooling: bool, substeps: int = 1
) -> EnergyPlusModel:
    """The model for the days of `clock`.

    `cooling` is the season that it warms up in. EnergyPlus may cut a step into `substeps` for the plant.
    """
    design = weather.design_conditions()
    coils = [size_coil(zone, zone.floor == zones[-1].floor, design, size.coil_scale) for zone in zones]
    names = tuple(zone.name for zone in zones)
    doc: Any = new_document("large building", "City", weather, clock, clock.step_seconds)
    # With the default two plant iterations, the heat pump and the tank disagree by a fifth within a step.
    doc.add(
        "ConvergenceLimits",
        minimum_system_timestep=clock.step_seconds // 60 // substeps,
        minimum_plant_iterations=7,
        maximum_plant_iterations=20,
    )
    _add_meters(doc, names)
    add_envelope(doc, zones)
    add_plant(doc, zones, coils, size, cooling)
    return EnergyPlusModel(
        idf=idfkit.write_idf(doc),
        epw=weather.epw_text(clock),
        start=clock.start.isoformat(),
        step_seconds=clock.step_seconds,
        steps=clock.steps,
        zones=names,
        inputs=_inputs(names, coils, cooling),
        outputs=_outputs(names, clock.step_seconds),
    )


def _add_meters(doc: Document, zones: Sequence[str]) -> None:
    for use in ("Heating", "Cooling", "Fans", "Pumps"):
        doc.add("Output:Meter:MeterFileOnly", key_name=f"{use}:Electricity", reporting_frequency="Daily")
    meters = [
        ("tank loss", "tank", "Water Heater Heat Loss Energy"),
        ("heating output", "heating heat pump", "Heat Pump Load Side Heat Transfer Energy"),
        ("cooling output", "cooling heat pump", "Heat Pump Load Side Heat Transfer Energy"),
    ]
    for zone in zones:
        meters.append((f"{zone} heating", f"{zone} heating coil", "Heating Coil Heating Energy"))
        meters.append((f"{zone} cooling", f"{zone} cooling coil", "Cooling Coil Sensible Cooling Energy"))
    for meter, key, variable in meters:
        add_meter(doc, meter, key, variable)


def _inputs(zones: Sequence[str], coils: Sequence[Coil], cooling: bool) -> tuple[InputPort, ...]:
    fans = tuple(
        Actuator("Fan", "Fan Air Mass Flow Rate", f"{zone} fan", index, coil.air_m3_s * AIR_KG_M3)
        for index, (zone, coil) in enumerate(zip(zones, coils, strict=True))
    )
    season = (
        Actuator.of_schedule("cooling on"),
        Actuator.of_schedule("heating on", -1, 1),
        Actuator.of_schedule("thermostat mode", 1, 1),
        # Out of reach, so that the water valves stay open and air flow alone sets the heat (the paper's Eq. 5).
        Actuator.of_schedule("room heating setpoint", 0, 70),
        Actuator.of_schedule("room cooling setpoint", 0, -20),
        # Likewise for the tank's outlet. The schedule's own value is what an unused loop starts at.
        Actuator.of_schedule("tank limit", 0, 80),
    )
    return (
        InputPort("air_flow", "1", 0, 1, 0, fans, per_zone=True),
        InputPort(
            "hot_water_setpoint_c", "degC", *HOT_WATER_RANGE_C, 40, (Actuator.of_schedule("hot water setpoint"),)
        ),
        InputPort(
            "chilled_water_setpoint_c",
            "degC",
            *CHILLED_WATER_RANGE_C,
            10,
            (Actuator.of_schedule("chilled water setpoint"),),
        ),
        InputPort("cooling_mode", "1", 0, 1, float(cooling), season),
    )


def _outputs(zones: Sequence[str], step_seconds: int) -> tuple[OutputPort, ...]:
    def single(name: str, unit: str, variable: str, key: str, gain: float = 1.0) -> OutputPort:
        return OutputPort(name, unit, (Reading(variable, key, gain=gain),))

    def electricity(name: str, *uses: str) -> OutputPort:
        return OutputPort(name, "kWh", tuple(Reading(f"{use}:Electricity", gain=1 / 3.6e6) for use in uses))

    def power(name: str, meter: str, sign: float = 1.0) -> OutputPort:
        return OutputPort(name, "kW", (Reading(meter, gain=sign * joules_to_kw),))

    # Flows come from meters: an HVAC variable holds only the last of a step's sub-steps.
    joules_to_kw = 1e-3 / step_seconds
    heat = tuple(
        Reading(f"{zone} {use}", None, index, sign * joules_to_kw)
        for index, zone in enumerate(zones)
        for use, sign in (("heating", 1), ("cooling", -1))
    )
    temperature = tuple(Reading("Zone Air Temperature", zone, index) for index, zone in enumerate(zones))
    humidity = tuple(Reading("Zone Air Humidity Ratio", zone, 0, 1 / len(zones)) for zone in zones)
    return (
        OutputPort("zone_temperature", "degC", temperature, per_zone=True),
        OutputPort("zone_heat_kw", "kW", heat, per_zone=True),
        OutputPort("zone_humidity_ratio", "1", humidity),
        single("outdoor_c", "degC", "Site Outdoor Air Drybulb Temperature", "Environment"),
        single("tank_c", "degC", "Water Heater Final Tank Temperature", "tank"),
        single("hot_water_c", "degC", "Heat Pump Load Side Outlet Temperature", "heating heat pump"),
        single("chilled_water_c", "degC", "Heat Pump Load Side Outlet Temperature", "cooling heat pump"),
        single("return_water_c", "degC", "Heat Pump Load Side Inlet Temperature", "cooling heat pump"),
        power("tank_loss_kw", "tank loss", -1),
        power("heating_kw", "heating output"),
        power("cooling_kw", "cooling output"),
        power("room_heating_kw", "Heating:EnergyTransfer"),
        power("coil_cooling_kw", "CoolingCoils:EnergyTransfer"),
        electricity("heat_pump_kwh", "Heating", "Cooling"),
        electricity("fans_kwh", "Fans"),
        electricity("pumps_kwh", "Pumps"),
    )
