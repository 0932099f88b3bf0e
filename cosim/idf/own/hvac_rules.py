"""Transition rules for HVAC equipment. `rules.py` says which release each belongs to."""

import re
from math import exp

from cosim.idf.own.objects import Item
from cosim.idf.own.step import Step

_UNCONTROLLED = "AirTerminal:SingleDuct:Uncontrolled"
_NO_REHEAT = "AirTerminal:SingleDuct:ConstantVolume:NoReheat"
_CYCLING = ("maximum_cycling_rate", "heat_pump_time_constant", "heat_pump_fan_delay_time")
_PART_LOAD = "part_load_fraction_correlation_curve_name"


def load_fractions(step: Step) -> None:
    for item in step.objects.of("ZoneHVAC:EquipmentList"):
        for number, row in enumerate(item.rows, 1):
            for side in ("cooling", "heating"):
                if value := row.pop(name := f"zone_equipment_sequential_{side}_fraction", ""):
                    schedule = step.add("Schedule:Constant", f"{item.name} {side} fraction {number}", "", value)
                    row[f"{name}_schedule_name"] = schedule.name
                    step.changes.add(item, "sequential load fractions became constant schedules")


def ice_curves(step: Step) -> None:
    for item in step.objects.of("ThermalStorage:Ice:Detailed"):
        for side, fraction in (("discharging", "FractionDischargedLMTD"), ("charging", "FractionChargedLMTD")):
            cubic = "cubiclinear" in step.take(item, f"{side}_curve_object_type").lower()
            item.fields[f"{side}_curve_variable_specifications"] = "LMTDMassFlow" if cubic else fraction
        step.changes.add(item, "its kinds of curve became the variables that they take")


def uncontrolled_terminals(step: Step) -> None:
    """The one node of the old terminal becomes two, and the air loop feeds the new one."""
    objects, inlets = step.objects, {}
    found = objects.of(_UNCONTROLLED)
    for item in found:
        if objects.of("AirflowNetwork:Distribution:Node"):
            raise step.refusal(item, "its new inlet node would have to be added to the AirflowNetwork's ducts")
        outlet = step.take(item, "zone_supply_air_node_name")
        inlets[outlet.lower()] = f"{outlet} ATInlet"
        item.fields |= {"air_inlet_node_name": inlets[outlet.lower()], "air_outlet_node_name": outlet}
        sizing = step.take(item, "design_specification_air_terminal_sizing_object_name")
        step.add("ZoneHVAC:AirDistributionUnit", f"{item.name} ADU", outlet, _NO_REHEAT, item.name, "", "", sizing)
        step.changes.add(item, "given an inlet node and a ZoneHVAC:AirDistributionUnit")

    def upstream(name: str) -> str:
        listed = objects.find(name, "NodeList")
        if listed and any(node.lower() in inlets for node in listed.column("node_name")):
            nodes = (inlets.get(node.lower(), node) for node in listed.column("node_name"))
            return (objects.find(f"{name} ATInlet", "NodeList") or step.add("NodeList", f"{name} ATInlet", *nodes)).name
        return inlets.get(name.lower(), name)

    for item in objects.of("AirLoopHVAC:ZoneSplitter", "AirLoopHVAC:SupplyPlenum"):
        item.rows = [{"outlet_node_name": upstream(node)} for node in item.column("outlet_node_name")]
    for item in objects.of("AirLoopHVAC"):
        item.fields["demand_side_inlet_node_names"] = upstream(item["demand_side_inlet_node_names"])
    for row in (row for item in objects.of("ZoneHVAC:EquipmentList") for row in item.rows):
        if row.get("zone_equipment_object_type", "").lower() == _UNCONTROLLED.lower():
            row["zone_equipment_object_type"] = "ZoneHVAC:AirDistributionUnit"
            row["zone_equipment_name"] = f"{row.get('zone_equipment_name')} ADU"
    for item in objects.of("EnergyManagementSystem:InternalVariable"):
        item.fields["internal_data_type"] = re.sub(f"(?i){_UNCONTROLLED}", _NO_REHEAT, item["internal_data_type"])
    step.rename_kind(_UNCONTROLLED, _NO_REHEAT)


def design_objects(step: Step) -> None:
    for item in step.objects.of(
        *(f"ZoneHVAC:Baseboard:RadiantConvective:{fluid}" for fluid in ("Water", "Steam")),
        *(f"ZoneHVAC:LowTemperatureRadiant:{flow}Flow" for flow in ("Variable", "Constant")),
    ):
        design = step.add(f"{item.kind}:Design", f"{item.name} Design")
        for name in step.layout(design.kind, step.new).fields[1:]:
            design.fields[name] = step.take(item, name)
        item.fields["design_object"] = design.name
        step.changes.add(item, f"part of it moved to a {design.kind}")


def fitted_curves(step: Step) -> None:
    for item in step.objects.of(
        *(f"Coil:{side}:WaterToAirHeatPump:EquationFit" for side in ("Heating", "Cooling")),
        *(f"HeatPump:WaterToWater:EquationFit:{side}" for side in ("Heating", "Cooling")),
    ):
        names = step.layout(item.kind, step.old).fields
        for stem in (name.removesuffix("_coefficient_1") for name in names if name.endswith("_coefficient_1")):
            values = [step.take(item, name) or "0" for name in names if name.startswith(f"{stem}_coefficient_")]
            kind = "Curve:QuadLinear" if len(values) == 5 else "Curve:QuintLinear"
            curve = step.add(kind, f"{item.name} {stem}", *values, *[-100, 100] * (len(values) - 1))
            item.fields[f"{stem}_curve_name"] = curve.name
        step.changes.add(item, "its coefficients became curves")


def cycling_losses(step: Step) -> None:
    """A unit's cycling constants move to its coils, where water-to-air coils take them as a part-load curve."""
    objects = step.objects
    units = objects.of(
        "AirLoopHVAC:UnitarySystem", "AirLoopHVAC:UnitaryHeatPump:WaterToAir", "ZoneHVAC:WaterToAirHeatPump"
    )
    for item in [*units, *objects.of("HVACTemplate:Zone:WaterToAirHeatPump")]:
        if item.fields.pop("fraction_of_on_cycle_power_use", ""):
            step.changes.add(item, "fraction of on-cycle power use dropped, which EnergyPlus no longer models")
    for item in units:
        given = any(item[name] for name in _CYCLING)
        rate, constant, delay = (step.take(item, name) for name in _CYCLING)
        for side in ("heating", "cooling"):
            coil = objects.find(item[f"{side}_coil_name"], item[f"{side}_coil_object_type"])
            names = step.layout(coil.kind, step.new).fields if coil else ()
            if coil and ("WaterToAirHeatPump" in coil.kind or coil.kind == "Coil:Cooling:DX:VariableSpeed"):
                if "fan_delay_time" in names:
                    coil.fields |= {"maximum_cycling_rate": rate, "latent_capacity_time_constant": constant}
                    coil.fields["fan_delay_time"] = delay
                if _PART_LOAD in names:
                    _add_part_load(step, coil, item.to_number(rate, _CYCLING[0]), item.to_number(constant, _CYCLING[1]))
        if given:
            step.changes.add(item, "cycling rate, time constant and fan delay moved to those coils that use them")
    for coil in objects.starting("Coil:Heating:WaterToAirHeatPump:", "Coil:Cooling:WaterToAirHeatPump:"):
        if _PART_LOAD in step.layout(coil.kind, step.new).fields and not coil[_PART_LOAD]:
            _add_part_load(step, coil, 2.5, 60.0)


def _add_part_load(step: Step, coil: Item, cycles_per_hour: float, time_constant_s: float) -> None:
    ratio = 4 * time_constant_s * cycles_per_hour / 3600
    loss = ratio * (1 - exp(-1 / ratio)) if ratio else 0.0
    name = f"{coil.name} {coil.kind.split(':')[1]} part load"
    if not step.objects.find(name, "Curve:Linear"):
        step.add("Curve:Linear", name, 1 - loss, loss, 0, 1, 0, 1)
    coil.fields[_PART_LOAD] = name
    step.changes.add(coil, "cycling losses became a linear part-load curve, which is close to them but not the same")


def exchanger_curves(step: Step) -> None:
    """EnergyPlus drew a straight line through the effectiveness at 75 % and at 100 % of the flow."""
    for item in step.objects.of("HeatExchanger:AirToAir:SensibleAndLatent"):
        for heat, side in ((heat, side) for heat in ("sensible", "latent") for side in ("heating", "cooling")):
            part, whole = (f"{heat}_effectiveness_at_{percent}_{side}_air_flow" for percent in (75, 100))
            at_part, at_whole = item.to_number(step.take(item, part), part), item.to_number(item[whole], whole)
            if at_part != at_whole:
                if not at_whole:
                    raise step.refusal(item, f"its {heat} {side} effectiveness is 0 at full flow but not at 75 %")
                slope = (1 - at_part / at_whole) / 0.25
                curve = step.add("Curve:Linear", f"{item.name} {heat} {side}", 1 - slope, slope, 0, 10, 0, 10)
                item.fields[f"{heat}_effectiveness_of_{side}_air_flow_curve_name"] = curve.name
        step.changes.add(item, "its effectiveness at 75 % flow became curves, where it differs from that at 100 %")


def no_load_flow(step: Step) -> None:
    """The new field's default is not what these units did before."""
    for item in step.objects.of(
        "AirLoopHVAC:UnitarySystem",
        "ZoneHVAC:PackagedTerminalAirConditioner",
        "ZoneHVAC:PackagedTerminalHeatPump",
        "ZoneHVAC:WaterToAirHeatPump",
    ):
        low = any(
            item[f"{side}_coil_object_type"].lower().endswith("dx:variablespeed") for side in ("heating", "cooling")
        )
        item.fields["no_load_supply_air_flow_rate_control_set_to_low_speed"] = "Yes" if low else "No"
        step.changes.add(item, "the new choice of air flow at no load is set to what it did before")


def reheat_inlets(step: Step) -> None:
    """Later releases find this node for themselves."""
    for item in step.objects.of(*(f"AirTerminal:SingleDuct:{kind}PIU:Reheat" for kind in ("Series", "Parallel"))):
        coil = step.objects.named_by(item, item["reheat_coil_name"], item["reheat_coil_object_type"])
        item.fields["reheat_coil_air_inlet_node_name"] = coil["air_inlet_node_name"]
        step.changes.add(item, "given its reheat coil's air inlet node")
