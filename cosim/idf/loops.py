"""Water loops: a pump and one source on the supply side, loads in parallel on the demand side."""

from collections.abc import Sequence
from typing import NamedTuple

from cosim.idf.surfaces import Document


class Component(NamedTuple):
    kind: str
    name: str
    inlet: str
    outlet: str

    @classmethod
    def named(cls, kind: str, name: str, side: str = "water") -> "Component":
        return cls(kind, name, f"{name} {side} in", f"{name} {side} out")


class Loop(NamedTuple):
    """`setpoint` and `switch` name the schedules that command the loop."""

    name: str
    flow_m3_s: float
    volume_m3: float
    head_pa: float
    setpoint: str
    switch: str
    cools: bool = False


def add_loop(doc: Document, loop: Loop, source: Component, loads: Sequence[Component]) -> None:
    name = loop.name
    pump = Component.named("Pump:ConstantSpeed", f"{name} pump")
    doc.add(
        pump.kind,
        pump.name,
        inlet_node_name=pump.inlet,
        outlet_node_name=pump.outlet,
        design_flow_rate=loop.flow_m3_s,
        design_pump_head=loop.head_pa,
        design_power_consumption=loop.flow_m3_s * loop.head_pa / 0.7,
        pump_control_type="Continuous",
    )
    supply_out, demand_in, bypass, demand_out = (
        _pipe(doc, f"{name} {part}") for part in ("supply outlet", "demand inlet", "bypass", "demand outlet")
    )
    _add_side(doc, f"{name} supply", pump, [source], supply_out)
    _add_side(doc, f"{name} demand", demand_in, [*loads, bypass], demand_out)
    doc.add(
        "PlantLoop",
        name,
        plant_equipment_operation_scheme_name=name,
        loop_temperature_setpoint_node_name=supply_out.outlet,
        maximum_loop_temperature=90,
        minimum_loop_temperature=1,
        maximum_loop_flow_rate=loop.flow_m3_s,
        plant_loop_volume=loop.volume_m3,
        plant_side_inlet_node_name=pump.inlet,
        plant_side_outlet_node_name=supply_out.outlet,
        plant_side_branch_list_name=f"{name} supply",
        plant_side_connector_list_name=f"{name} supply",
        demand_side_inlet_node_name=demand_in.inlet,
        demand_side_outlet_node_name=demand_out.outlet,
        demand_side_branch_list_name=f"{name} demand",
        demand_side_connector_list_name=f"{name} demand",
        availability_manager_list_name=name,
    )
    scheme = f"PlantEquipmentOperation:{'Cooling' if loop.cools else 'Heating'}Load"
    doc.add(
        "PlantEquipmentOperationSchemes",
        name,
        control_scheme_1_object_type=scheme,
        control_scheme_1_name=name,
        control_scheme_1_schedule_name="always",
    )
    doc.add(
        scheme,
        name,
        load_range_1_lower_limit=0,
        load_range_1_upper_limit=1e12,
        range_1_equipment_list_name=name,
    )
    equipment = [{"equipment_object_type": source.kind, "equipment_name": source.name}]
    doc.add("PlantEquipmentList", name, equipment=equipment)
    doc.add(
        "SetpointManager:Scheduled",
        name,
        control_variable="Temperature",
        schedule_name=loop.setpoint,
        setpoint_node_or_nodelist_name=supply_out.outlet,
    )
    manager = "AvailabilityManager:Scheduled"
    doc.add(manager, name, schedule_name=loop.switch)
    managers = [{"availability_manager_object_type": manager, "availability_manager_name": name}]
    doc.add("AvailabilityManagerAssignmentList", name, managers=managers)


def _pipe(doc: Document, name: str) -> Component:
    pipe = Component.named("Pipe:Adiabatic", name)
    doc.add(pipe.kind, name, inlet_node_name=pipe.inlet, outlet_node_name=pipe.outlet)
    return pipe


def _add_side(doc: Document, name: str, first: Component, parallel: Sequence[Component], last: Component) -> None:
    branches = []
    for part in (first, *parallel, last):
        branches.append(f"{name}: {part.name}")
        component = {
            "component_object_type": part.kind,
            "component_name": part.name,
            "component_inlet_node_name": part.inlet,
            "component_outlet_node_name": part.outlet,
        }
        doc.add("Branch", branches[-1], components=[component])
    inlet, *middle, outlet = branches
    doc.add("BranchList", name, branches=[{"branch_name": branch} for branch in branches])
    doc.add(
        "Connector:Splitter",
        f"{name} splitter",
        inlet_branch_name=inlet,
        branches=[{"outlet_branch_name": branch} for branch in middle],
    )
    doc.add(
        "Connector:Mixer",
        f"{name} mixer",
        outlet_branch_name=outlet,
        branches=[{"inlet_branch_name": branch} for branch in middle],
    )
    doc.add(
        "ConnectorList",
        name,
        connector_1_object_type="Connector:Splitter",
        connector_1_name=f"{name} splitter",
        connector_2_object_type="Connector:Mixer",
        connector_2_name=f"{name} mixer",
    )
