"""The changes between releases that take more than a field's new name, after EnergyPlus's own transition rules."""

import re
from collections.abc import Callable
from functools import partial

from cosim.idf.own import hvac_rules
from cosim.idf.own.objects import Version
from cosim.idf.own.step import Step

# Patterns for the names of variables and meters, and of what EMS actuates.
_FUEL_NAMES = (
    (r"^Generator Produced Electric ", "Generator Produced AC Electric "),
    (r"\bElectric ((?:Demand |Loss )?)Power$", r"Electricity \1Rate"),
    (r"\bElectric ((?:Loss )?Energy)$", r"Electricity \1"),
    (r"^Electric Power Level$", "Electricity Rate"),
    (r"^Gas Power Level$", "NaturalGas Rate"),
    (r"(?<!Natural )\bGas(?= Rate$| Energy$|:|$)", "NaturalGas"),
    (r"\bFuelOil#", "FuelOilNo"),
)
_DISTRICT_NAMES = (
    (r"^District (Cooling|Heating) (?:Chilled Water |Hot Water )?(?!Water)", r"District \1 Water "),
    (r"\bDistrictHeating(?=:|$)", "DistrictHeatingWater"),
    (r"(?<=:)Steam$|^Steam(?=:)", "DistrictHeatingSteam"),
)
_NAMING = (
    "output_variable_or_output_meter_name",
    "output_variable_or_meter_name",
    "source_meter_name",
    "meter_name",
    "generator_track_meter_scheme_meter_name",
    "storage_control_track_meter_name",
    "actuated_component_control_type",
)


def _rename_outputs(patterns: tuple[tuple[str, str], ...], step: Step) -> None:
    """A sensor or actuator that these miss stops EnergyPlus, which names it."""
    for item in step.objects.starting("EnergyManagementSystem:", "Meter:", "DemandManager", "ElectricLoadCenter:"):
        for group in (item.fields, *item.rows):
            for name in _NAMING:
                was = now = group.get(name, "")
                for pattern, replacement in patterns:
                    now = re.sub(pattern, replacement, now, flags=re.IGNORECASE)
                if now != was:
                    group[name] = now
                    step.changes.add(item, f"{was} → {now}")


def _shadows(step: Step) -> None:
    words = {
        "averageoverdaysinfrequency": "Periodic",
        "timestepfrequency": "Timestep",
        "internalcalculation": "PolygonClipping",
        "scheduledshading": "Scheduled",
        "importedshading": "Imported",
    }
    for item in step.objects.of("ShadowCalculation"):
        for old, new in (
            ("calculation_method", "shading_calculation_update_frequency_method"),
            ("calculation_frequency", "shading_calculation_update_frequency"),
            ("external_shading_calculation_method", "shading_calculation_method"),
        ):
            value = step.take(item, old)
            item.fields[new] = words.get(value.lower(), value)
        step.changes.add(item, "its methods and frequency took their new names")


def _air_heat_capacity(step: Step) -> None:
    for item in step.objects.of("EnergyManagementSystem:Program", "EnergyManagementSystem:Subroutine"):
        for row in item.rows:
            if "@cpairfnwtdb" in (line := row.get("program_line", "")).lower():
                row["program_line"], count = re.subn(r"(?i)@CpAirFnWTdb\s+([\w.]+)\s+[\w.]+", r"@CpAirFnW \1", line)
                if not count:
                    raise step.refusal(item, f"{line!r} gives @CpAirFnWTdb something other than two plain values")
                step.changes.add(item, "@CpAirFnWTdb → @CpAirFnW, which takes no temperature")


def _diagnostics(step: Step) -> None:
    if found := step.objects.of("Output:Diagnostics"):
        step.objects.remove(found)
        keys = dict.fromkeys(key for item in found for key in item.fields.values() if key)
        step.changes.add(step.add("Output:Diagnostics", *keys), "its keys became one list")


def _heated_constructions(step: Step) -> None:
    found = step.objects.of("Construction:InternalSource")
    for item in found:
        _, *values = (item[name] for name in step.layout(item.kind, step.old).fields)
        step.add("ConstructionProperty:InternalHeatSource", f"{item.name} Heat Source", item.name, *values[:5])
        step.add("Construction", item.name, *values[5:])
        step.changes.add(item, "split into a Construction and a ConstructionProperty:InternalHeatSource")
    step.objects.remove(found)


def _air_boundaries(step: Step) -> None:
    for item in step.objects.of("Construction:AirBoundary"):
        for name in ("solar_and_daylighting_method", "radiant_exchange_method"):
            if (method := step.take(item, name)).lower() != "groupedzones":
                raise step.refusal(item, f"its method {method} no longer exists")
        step.changes.add(item, "its methods dropped, since GroupedZones is now the only one")


def _renamed(old: str, new: str) -> Callable[[Step], None]:
    return lambda step: step.rename_kind(old, new)


RULES: dict[tuple[Version, Version], tuple[Callable[[Step], None], ...]] = {
    ((9, 1), (9, 2)): (hvac_rules.load_fractions, hvac_rules.ice_curves),
    ((9, 2), (9, 3)): (
        _shadows,
        _air_heat_capacity,
        hvac_rules.uncontrolled_terminals,
        _renamed("HeatPump:WaterToWater:EIR:Heating", "HeatPump:PlantLoop:EIR:Heating"),
        _renamed("HeatPump:WaterToWater:EIR:Cooling", "HeatPump:PlantLoop:EIR:Cooling"),
    ),
    ((9, 3), (9, 4)): (_diagnostics, partial(_rename_outputs, _FUEL_NAMES)),
    ((9, 4), (9, 5)): (_heated_constructions, _air_boundaries, hvac_rules.design_objects, hvac_rules.fitted_curves),
    ((23, 1), (23, 2)): (
        _renamed("DistrictHeating", "DistrictHeating:Water"),
        partial(_rename_outputs, _DISTRICT_NAMES),
        hvac_rules.cycling_losses,
    ),
    ((23, 2), (24, 1)): (hvac_rules.exchanger_curves, hvac_rules.no_load_flow),
    ((26, 1), (25, 2)): (hvac_rules.reheat_inlets,),
}
