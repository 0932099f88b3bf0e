"""Which fuels a model's HVAC uses, and the meters that count them."""

from collections import defaultdict
from dataclasses import dataclass

from cosim.idf.own.objects import Item, Objects, some

END_USES = ("Heating", "Cooling", "Fans", "Pumps", "HeatRejection", "Humidifier", "HeatRecovery")
FUELS = {
    "Electricity": "electricity",
    "NaturalGas": "natural_gas",
    "Propane": "propane",
    "FuelOilNo1": "fuel_oil_1",
    "FuelOilNo2": "fuel_oil_2",
    "Diesel": "diesel",
    "Gasoline": "gasoline",
    "Coal": "coal",
    "OtherFuel1": "other_fuel_1",
    "OtherFuel2": "other_fuel_2",
    "DistrictHeatingWater": "district_heating",
    "DistrictHeatingSteam": "district_steam",
    "DistrictCooling": "district_cooling",
}
IDEAL = "ZoneHVAC:IdealLoadsAirSystem"
_RESOURCES = {resource.lower(): resource for resource in FUELS}
_IMPLIED = {
    "DistrictHeating:Water": "DistrictHeatingWater",
    "DistrictHeating:Steam": "DistrictHeatingSteam",
    "DistrictCooling": "DistrictCooling",
    "Coil:Heating:Gas:MultiStage": "NaturalGas",
    "Humidifier:Steam:Gas": "NaturalGas",
    "Dehumidifier:Desiccant:NoFans": "NaturalGas",
}
_BURNERS = ("ZoneHVAC:", "Coil:", "AirConditioner:", "Boiler:", "Chiller", "HeatPump:")
_TANKS = ("WaterHeater:Mixed", "WaterHeater:Stratified")
_PASSIVE = ("pipe:", "wateruse:", "temperingvalve")


@dataclass(frozen=True)
class Share:
    """One object's variable, to be added to (+1) or taken from (-1) the end-use meters of `resource`."""

    resource: str
    key: str
    variable: str
    sign: int


@dataclass(frozen=True)
class Energy:
    """`ideal` holds, for "Heating" and "Cooling", the ideal-loads units whose heat has no stated source."""

    resources: tuple[str, ...]
    shares: tuple[Share, ...]
    ideal: dict[str, list[Item]]
    notes: tuple[str, ...]


def end_use_meters(resource: str) -> tuple[str, ...]:
    return tuple(f"{use}:{resource}" for use in END_USES)


def find_energy(objects: Objects) -> Energy:
    used = {"Electricity"} | {resource for kind, resource in _IMPLIED.items() if objects.of(kind)}
    for item in objects.starting(*_BURNERS):
        if item.kind != IDEAL:
            used |= _fuels(item)
    if any(not item["generator_inlet_node_name"] for item in objects.starting("Chiller:Absorption")):
        used.add("DistrictHeatingSteam")
    for item in objects.of("EnergyManagementSystem:MeteredOutputVariable"):
        if item.word("end_use_category") in [use.lower() for use in END_USES]:
            used |= {_RESOURCES.get(item.word("resource_type"), "Electricity")}
    shares, notes = _service_water(objects)
    used |= {share.resource for share in shares if share.sign > 0}
    ideal: dict[str, list[Item]] = {"Heating": [], "Cooling": []}
    for unit in objects.of(IDEAL):
        for side, units in ideal.items():
            fuel = f"{side.lower()}_fuel_type"
            resource = _RESOURCES.get(unit.word(fuel), "Electricity")
            if unit[f"{side.lower()}_fuel_efficiency_schedule_name"] or resource != unit.layout.default(fuel):
                used.add(resource)
            else:
                units.append(unit)
                shares.append(Share(resource, unit.name, f"Zone Ideal Loads Supply Air Total {side} Fuel Energy", -1))
    if generators := objects.starting("Generator:", "ElectricLoadCenter:Storage:"):
        notes.append(
            f"The model's own generation and storage ({some(generators, 2)}) run as it says, but are left out of the "
            "HVAC's energy: neither their fuel nor their output is counted."
        )
    return Energy(tuple(resource for resource in FUELS if resource in used), tuple(shares), ideal, tuple(notes))


def _fuels(item: Item) -> set[str]:
    words = (item.word(name) for name in item.layout.fields if name.endswith("fuel_type"))
    return {_RESOURCES[word] for word in words if word in _RESOURCES}


def _service_water(objects: Objects) -> tuple[list[Share], list[str]]:
    """EnergyPlus books energy by the kind of equipment and not by what it serves.

    So a water heater that heats rooms is added, and the plant of a loop that only feeds taps is taken out.
    """
    supply, demand = {}, {}
    for loop in objects.of("PlantLoop", "CondenserLoop"):
        side = "plant_side" if loop.kind == "PlantLoop" else "condenser_side"
        supply[loop] = _components(objects, loop[f"{side}_branch_list_name"])
        listed = loop["demand_side_branch_list_name"] or loop["condenser_demand_side_branch_list_name"]
        demand[loop] = _components(objects, listed)
    feeds = defaultdict(list)
    for loop, items in supply.items():
        for item in items:
            feeds[item].append(loop)

    def serves(loop: Item, seen: frozenset[Item]) -> set[str]:
        found = set[str]()
        for item in demand[loop]:
            if item.kind.startswith("WaterUse:") or (item.kind in _TANKS and not feeds[item]):
                found.add("taps")
            elif feeds[item]:
                found = found.union(*(serves(other, seen | {other}) for other in feeds[item] if other not in seen))
            elif not item.kind.lower().startswith((*_PASSIVE, "solarcollector:", "generator:", "refrigeration:")):
                found.add("rooms")
        return found

    shares, mixed = dict[Share, None](), []
    for loop, items in supply.items():
        served = serves(loop, frozenset({loop}))
        mixed += [loop] * (len(served) > 1 and loop.kind == "PlantLoop")
        for item in items:
            if served == {"taps"}:
                shares |= dict.fromkeys(_tap_plant(item))
                mixed += [item] * item.kind.startswith("HeatPump:")
            elif "rooms" in served:
                shares |= dict.fromkeys(_water_heater(objects, item))
    note = (
        f"The service water heated by {some(mixed)} counts as HVAC, since no meter tells it from the heating of rooms."
    )
    return list(shares), [note] * bool(mixed)


def _tap_plant(item: Item) -> list[Share]:
    if item.kind.startswith(("Pump:", "HeaderedPumps:")):
        return [Share("Electricity", item.name, "Pump Electricity Energy", -1)]
    if item.kind == "DistrictHeating:Water":
        return [Share(_IMPLIED[item.kind], item.name, "District Heating Water Energy", -1)]
    if item.kind == "Boiler:HotWater":
        return [Share(fuel, item.name, f"Boiler {fuel} Energy", -1) for fuel in _fuels(item)]
    return []


def _water_heater(objects: Objects, item: Item) -> list[Share]:
    shares = []
    if item.kind.startswith("WaterHeater:HeatPump"):
        shares.append(Share("Electricity", item["dx_coil_name"], "Cooling Coil Water Heating Electricity Energy", 1))
        item = objects.named_by(item, item["tank_name"], *_TANKS)
    capacities = ("heater_maximum_capacity", "heater_1_capacity", "heater_2_capacity")
    if item.kind in _TANKS and any(item[name].lower() == "autosize" or item.number(name) for name in capacities):
        heater = _RESOURCES.get(item.word("heater_fuel_type"), "Electricity")
        shares.append(Share(heater, item.name, f"Water Heater {heater} Energy", 1))
    for cycle in ("Off", "On"):
        if item.kind in _TANKS and item.number(f"{cycle.lower()}_cycle_parasitic_fuel_consumption_rate"):
            stated = item.word(f"{cycle.lower()}_cycle_parasitic_fuel_type") or item.word("heater_fuel_type")
            fuel = _RESOURCES.get(stated, "Electricity")
            shares.append(Share(fuel, item.name, f"Water Heater {cycle} Cycle Parasitic {fuel} Energy", 1))
    return shares


def _components(objects: Objects, branch_list: str) -> list[Item]:
    """What cannot be found is left for EnergyPlus to report."""
    listed = objects.find(branch_list, "BranchList")
    branches = [objects.find(name, "Branch") for name in (listed.column("branch_name") if listed else [])]
    rows = [row for branch in branches if branch for row in branch.rows]
    found = (objects.find(row.get("component_name", ""), row.get("component_object_type", "")) for row in rows)
    return [item for item in found if item]
