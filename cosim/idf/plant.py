"""The large building's plant: a fan coil a zone, the tank, and the two heat pumps."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from cosim.idf import sizing
from cosim.idf.layout import Zone
from cosim.idf.loops import Component, Loop, add_loop
from cosim.idf.sizing import Coil
from cosim.idf.surfaces import Document
from cosim.inputs.clock import Array

TANK_ROOM_C = 15.0
RATED_COP = 389 / 82

_TANK_U_W_M2K = 0.4
_FAN_PA, _FAN_EFFICIENCY = 75.0, 0.4
_HEAT_PUMP_RANGE_K = 10.0


@dataclass(frozen=True)
class PlantSize:
    heat_pump_kw: float
    tank_m3: float
    chilled_loop_m3: float
    coil_scale: float


def add_plant(doc: Document, zones: Sequence[Zone], coils: Sequence[Coil], size: PlantSize, cooling: bool) -> None:
    """The schedules hold what runs the model on its own, and so during warm-up. Commands override them."""
    for name, value in {
        "room heating setpoint": 19,
        "room cooling setpoint": 25,
        "thermostat mode": 2 if cooling else 1,
        "heating on": int(not cooling),
        "cooling on": int(cooling),
        "hot water setpoint": 40,
        "chilled water setpoint": 10,
        "chilled water target": 10,
        "tank room": TANK_ROOM_C,
        "tank limit": 40,
        "tank start": 40,
    }.items():
        doc.add("Schedule:Constant", name, schedule_type_limits_name="any", hourly_value=value)
    for mode in ("Heating", "Cooling"):
        setpoint = f"room {mode.lower()} setpoint"
        doc.add(f"ThermostatSetpoint:Single{mode}", setpoint, setpoint_temperature_schedule_name=setpoint)
    hot, cold = zip(
        *(_add_fan_coil(doc, zone.name, coil) for zone, coil in zip(zones, coils, strict=True)), strict=True
    )

    use_m3_s = sum(coil.hot_water_m3_s for coil in coils)
    source_m3_s = size.heat_pump_kw * 1000 / _HEAT_PUMP_RANGE_K / sizing.WATER_J_M3K
    chilled_m3_s = sum(coil.chilled_water_m3_s for coil in coils)
    use, source = _add_tank(doc, size.tank_m3, use_m3_s, source_m3_s)
    heater = _add_heat_pump(doc, "Heating", size.heat_pump_kw, source_m3_s)
    chiller = _add_heat_pump(doc, "Cooling", size.heat_pump_kw, chilled_m3_s)
    # The tank stands for all the hot water; EnergyPlus only needs its two loops not to be empty.
    pipes_m3 = size.tank_m3 / 1000
    add_loop(doc, Loop("coil loop", use_m3_s, pipes_m3, 60e3, "tank limit", "heating on"), use, hot)
    add_loop(
        doc,
        Loop("tank loop", source_m3_s, pipes_m3, 20e3, "hot water setpoint", "heating on"),
        heater,
        [source],
    )
    chilled = Loop("chilled loop", chilled_m3_s, size.chilled_loop_m3, 60e3, "chilled water target", "cooling on", True)
    add_loop(doc, chilled, chiller, cold)
    _hold_below_return(doc, chiller.inlet, 0.9 * size.heat_pump_kw * 1000 / chilled_m3_s / sizing.WATER_J_M3K)


def _hold_below_return(doc: Document, return_node: str, reach_k: float) -> None:
    """The paper's Eq. 16, for every controller: the chilled set-point never exceeds the returning water.

    Otherwise the heat pump stops and the loop floats. EnergyPlus then passes the water through the coils only
    once or twice a step, and most of the heat they pick up vanishes, which would be cooling for free.
    For the same reason cooling is lost if the heat pump cannot reach its set-point, so the set-point is never
    more than `reach_k` below the returning water.
    """
    for name, key, variable in (
        ("returning", return_node, "System Node Temperature"),
        ("commanded", "chilled water setpoint", "Schedule Value"),
    ):
        doc.add(
            "EnergyManagementSystem:Sensor",
            name,
            output_variable_or_output_meter_index_key_name=key,
            output_variable_or_output_meter_name=variable,
        )
    doc.add(
        "EnergyManagementSystem:Actuator",
        "target",
        actuated_component_unique_name="chilled water target",
        actuated_component_type="Schedule:Constant",
        actuated_component_control_type="Schedule Value",
    )
    lines = (
        "SET ceiling = @Max returning 6",
        f"SET lowest = returning - {reach_k:.3f}",
        "SET wanted = @Min commanded ceiling",
        "SET target = @Max wanted lowest",
    )
    doc.add(
        "EnergyManagementSystem:Program",
        "hold_below_return",
        lines=[{"program_line": line} for line in lines],
    )
    doc.add(
        "EnergyManagementSystem:ProgramCallingManager",
        "chilled water limiter",
        energyplus_model_calling_point="BeginTimestepBeforePredictor",
        programs=[{"program_name": "hold_below_return"}],
    )


def _add_fan_coil(doc: Document, zone: str, coil: Coil) -> tuple[Component, Component]:
    nodes = ("exhaust", "mixed", "blown", "cooled", "supply")
    exhaust, mixed, blown, cooled, supply = (f"{zone} {node}" for node in nodes)
    hot = Component.named("Coil:Heating:Water", f"{zone} heating coil")
    cold = Component.named("Coil:Cooling:Water", f"{zone} cooling coil")
    # EnergyPlus insists on a mixer, although the unit takes no outdoor air. The mixer's inlet keeps the unit's
    # full flow when the fan is commanded lower, hence one "unbalanced air flow" warning a zone. No heat
    # follows from it: a zone's balance counts the supply flow only.
    doc.add("OutdoorAir:Node", f"{zone} outdoors")
    doc.add(
        "OutdoorAir:Mixer",
        f"{zone} mixer",
        mixed_air_node_name=mixed,
        outdoor_air_stream_node_name=f"{zone} outdoors",
        relief_air_stream_node_name=f"{zone} relief",
        return_air_stream_node_name=exhaust,
    )
    doc.add(
        "Fan:SystemModel",
        f"{zone} fan",
        air_inlet_node_name=mixed,
        air_outlet_node_name=blown,
        design_maximum_air_flow_rate=coil.air_m3_s,
        design_pressure_rise=_FAN_PA,
        design_electric_power_consumption=coil.air_m3_s * _FAN_PA / _FAN_EFFICIENCY,
    )
    doc.add(
        cold.kind,
        cold.name,
        design_water_flow_rate=coil.chilled_water_m3_s,
        design_air_flow_rate=coil.air_m3_s,
        design_inlet_water_temperature=sizing.CHILLED_WATER_C,
        design_inlet_air_temperature=sizing.COOLED_ROOM_C,
        design_outlet_air_temperature=coil.cold_air_c,
        design_inlet_air_humidity_ratio=0.0093,
        design_outlet_air_humidity_ratio=0.0093 - 0.00012 * (sizing.COOLED_ROOM_C - coil.cold_air_c),
        water_inlet_node_name=cold.inlet,
        water_outlet_node_name=cold.outlet,
        air_inlet_node_name=blown,
        air_outlet_node_name=cooled,
    )
    doc.add(
        hot.kind,
        hot.name,
        u_factor_times_area_value=coil.heating_ua_w_k,
        maximum_water_flow_rate=coil.hot_water_m3_s,
        rated_capacity=coil.hot_water_m3_s * sizing.WATER_J_M3K * sizing.WATER_RANGE_K,
        water_inlet_node_name=hot.inlet,
        water_outlet_node_name=hot.outlet,
        air_inlet_node_name=cooled,
        air_outlet_node_name=supply,
    )
    doc.add(
        "ZoneHVAC:FourPipeFanCoil",
        f"{zone} fan coil",
        capacity_control_method="ConstantFanVariableFlow",
        maximum_supply_air_flow_rate=coil.air_m3_s,
        maximum_outdoor_air_flow_rate=0,
        air_inlet_node_name=exhaust,
        air_outlet_node_name=supply,
        outdoor_air_mixer_object_type="OutdoorAir:Mixer",
        outdoor_air_mixer_name=f"{zone} mixer",
        supply_air_fan_object_type="Fan:SystemModel",
        supply_air_fan_name=f"{zone} fan",
        cooling_coil_object_type=cold.kind,
        cooling_coil_name=cold.name,
        maximum_cold_water_flow_rate=coil.chilled_water_m3_s,
        heating_coil_object_type=hot.kind,
        heating_coil_name=hot.name,
        maximum_hot_water_flow_rate=coil.hot_water_m3_s,
    )
    equipment = {
        "zone_equipment_object_type": "ZoneHVAC:FourPipeFanCoil",
        "zone_equipment_name": f"{zone} fan coil",
        "zone_equipment_cooling_sequence": 1,
        "zone_equipment_heating_or_no_load_sequence": 1,
    }
    doc.add("ZoneHVAC:EquipmentList", zone, equipment=[equipment])
    doc.add(
        "ZoneHVAC:EquipmentConnections",
        zone_name=zone,
        zone_conditioning_equipment_list_name=zone,
        zone_air_inlet_node_or_nodelist_name=supply,
        zone_air_exhaust_node_or_nodelist_name=exhaust,
        zone_air_node_name=f"{zone} air",
    )
    doc.add(
        "ZoneControl:Thermostat",
        zone,
        zone_or_zonelist_name=zone,
        control_type_schedule_name="thermostat mode",
        control_1_object_type="ThermostatSetpoint:SingleHeating",
        control_1_name="room heating setpoint",
        control_2_object_type="ThermostatSetpoint:SingleCooling",
        control_2_name="room cooling setpoint",
    )
    return hot, cold


def _add_tank(doc: Document, volume_m3: float, use_m3_s: float, source_m3_s: float) -> tuple[Component, Component]:
    use, source = (Component.named("WaterHeater:Mixed", "tank", side) for side in ("use", "source"))
    # A cylinder twice as tall as it is wide.
    loss_w_k = _TANK_U_W_M2K * 10 * pi * (volume_m3 / (4 * pi)) ** (2 / 3)
    doc.add(
        use.kind,
        use.name,
        tank_volume=volume_m3,
        setpoint_temperature_schedule_name="tank start",
        deadband_temperature_difference=1,
        maximum_temperature_limit=90,
        heater_maximum_capacity=0,
        heater_fuel_type="Electricity",
        heater_thermal_efficiency=1,
        ambient_temperature_indicator="Schedule",
        ambient_temperature_schedule_name="tank room",
        off_cycle_loss_coefficient_to_ambient_temperature=loss_w_k,
        on_cycle_loss_coefficient_to_ambient_temperature=loss_w_k,
        use_side_inlet_node_name=use.inlet,
        use_side_outlet_node_name=use.outlet,
        source_side_inlet_node_name=source.inlet,
        source_side_outlet_node_name=source.outlet,
        use_side_design_flow_rate=use_m3_s,
        source_side_design_flow_rate=source_m3_s,
        source_side_flow_control_mode="StorageTank",
    )
    return use, source


def _add_heat_pump(doc: Document, mode: str, capacity_kw: float, flow_m3_s: float) -> Component:
    name = f"{mode.lower()} heat pump"
    unit = Component.named(f"HeatPump:PlantLoop:EIR:{mode}", name)
    doc.add("OutdoorAir:Node", f"{name} air in")
    doc.add("Curve:Quadratic", f"{name} part load", _curve(1, 0, 0), minimum_value_of_x=0, maximum_value_of_x=1)
    everywhere = {
        "minimum_value_of_x": 0,
        "maximum_value_of_x": 70,
        "minimum_value_of_y": -30,
        "maximum_value_of_y": 55,
    }
    doc.add("Curve:Biquadratic", f"{name} capacity", _curve(1, 0, 0, 0, 0, 0) | everywhere)
    doc.add(
        "Curve:Biquadratic",
        f"{name} input",
        _input_curve(mode == "Cooling") | everywhere,
        minimum_curve_output=0.45,
    )
    doc.add(
        unit.kind,
        name,
        load_side_inlet_node_name=unit.inlet,
        load_side_outlet_node_name=unit.outlet,
        condenser_type="AirSource",
        source_side_inlet_node_name=f"{name} air in",
        source_side_outlet_node_name=f"{name} air out",
        load_side_reference_flow_rate=flow_m3_s,
        source_side_reference_flow_rate=capacity_kw / 8,
        reference_capacity=capacity_kw * 1000,
        reference_coefficient_of_performance=RATED_COP,
        capacity_modifier_function_of_temperature_curve_name=f"{name} capacity",
        electric_input_to_output_ratio_modifier_function_of_temperature_curve_name=f"{name} input",
        electric_input_to_output_ratio_modifier_function_of_part_load_ratio_curve_name=f"{name} part load",
    )
    return unit


def _input_curve(cooling: bool) -> dict[str, float]:
    """Electricity per unit of heat over its rated value, against leaving water (x) and outdoor air (y).

    The machine reaches a fixed share of the Carnot COP, with 5 K lost in the water exchanger and 8 K in the air
    exchanger. It is rated at 35 °C water and 7 °C air for heating, and at 7 °C water and 35 °C air for cooling.
    EnergyPlus takes a biquadratic, which is fitted here to that law.
    """
    sign, rated = (-1, (7.0, 35.0)) if cooling else (1, (35.0, 7.0))

    def carnot(water_c: Array, air_c: Array) -> Array:
        return (sign * (water_c - air_c) + 13) / (water_c + 5 * sign + 273.15)

    water = np.linspace(5, 20, 7) if cooling else np.linspace(20, 60, 9)
    x, y = (grid.ravel() for grid in np.meshgrid(water, np.linspace(-15, 45, 13)))
    basis = np.column_stack([np.ones_like(x), x, x**2, y, y**2, x * y])
    ratio = carnot(x, y) / carnot(*map(np.asarray, rated))
    return _curve(*(float(f"{value:.6g}") for value in np.linalg.lstsq(basis, ratio)[0]))


def _curve(*coefficients: float) -> dict[str, float]:
    terms = ("1_constant", "2_x", "3_x_2", "4_y", "5_y_2", "6_x_y")
    return {f"coefficient{term}": value for term, value in zip(terms, coefficients, strict=False)}
