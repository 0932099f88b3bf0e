"""What holds each zone's temperature: its thermostat, and equipment that follows set-points of its own."""

from dataclasses import dataclass

from cosim.errors import InputError
from cosim.idf.own.geometry import Floors
from cosim.idf.own.levels import SCHEDULES, levels
from cosim.idf.own.objects import Item, Objects

ALWAYS, SINGLE = 0, 3
STAGED = "ZoneControl:Thermostat:StagedDualSetpoint"
CUTOUT = "temperature_difference_between_cutout_and_setpoint"
_HEATING, _COOLING = "heating_setpoint_temperature_schedule_name", "cooling_setpoint_temperature_schedule_name"
_ONE = "setpoint_temperature_schedule_name"
# By kind: the value of the control type schedule that selects it, and its heating and cooling fields.
_SETPOINTS: dict[str, tuple[int, tuple[str, ...], tuple[str, ...]]] = {
    "ThermostatSetpoint:SingleHeating": (1, (_ONE,), ()),
    "ThermostatSetpoint:SingleCooling": (2, (), (_ONE,)),
    "ThermostatSetpoint:SingleHeatingOrCooling": (SINGLE, (_ONE,), (_ONE,)),
    "ThermostatSetpoint:DualSetpoint": (4, (_HEATING,), (_COOLING,)),
}
_RAMPS = (
    ("heating_high_control_temperature_schedule_name", "heating_low_control_temperature_schedule_name"),
    ("cooling_low_control_temperature_schedule_name", "cooling_high_control_temperature_schedule_name"),
)
_OWN_COOLING = ("cooling_control_temperature_schedule_name",)
_FOLLOWERS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "ZoneHVAC:LowTemperatureRadiant:VariableFlow": (("heating_control_temperature_schedule_name",), _OWN_COOLING),
    "ZoneHVAC:LowTemperatureRadiant:ConstantFlow": _RAMPS,
    "ZoneHVAC:LowTemperatureRadiant:Electric": ((_HEATING,), ()),
    "ZoneHVAC:HighTemperatureRadiant": ((_HEATING,), ()),
    "ZoneHVAC:CoolingPanel:RadiantConvective:Water": ((), _OWN_COOLING),
    "ZoneHVAC:VentilatedSlab": _RAMPS,
}
_RADIANT_SHARE = {"meanairtemperature": 0.0, "operativetemperature": 0.5, "meanradianttemperature": 1.0}


@dataclass(frozen=True)
class Mode:
    """The fields of `holder` that name set-point schedules while the control type is `number`.

    On each side the first is where the equipment switches off, and any other moves with it. The `idle`
    fields belong to a side that has no supply. EnergyPlus still ends the run if the other side crosses them.
    """

    number: int
    holder: Item
    heating: tuple[str, ...]
    cooling: tuple[str, ...]
    idle: tuple[str, ...] = ()


@dataclass(frozen=True)
class Governor:
    """A thermostat or a piece of equipment.

    `radiant_share` is the weight of the mean radiant temperature in what it senses, or the name of a schedule of
    that. `gap_k` is how far apart EnergyPlus needs its two set-points.
    """

    item: Item
    modes: tuple[Mode, ...]
    radiant_share: float | str = 0.0
    gap_k: float = 0.0

    def schedules(self, side: str) -> list[str]:
        return [mode.holder[fields[0]] for mode in self.modes if (fields := getattr(mode, side))]


@dataclass(frozen=True)
class Control:
    """`driven` is the equipment that answers to the thermostat, and `adrift` that which no command can reach."""

    zone: Item
    thermostat: Governor | None
    followers: tuple[Governor, ...]
    equipment: tuple[Item, ...]
    driven: tuple[Item, ...]
    adrift: tuple[Item, ...]

    @property
    def governors(self) -> tuple[Governor, ...]:
        """Those that have equipment behind them."""
        return (self.thermostat, *self.followers) if self.thermostat and self.driven else self.followers


def find_controls(objects: Objects, floors: Floors) -> list[Control]:
    """One for every zone, in the model's order. Those with `governors` can be commanded."""
    thermostats: dict[str, Governor] = {}
    for item in objects.of("ZoneControl:Thermostat", STAGED):
        for zone in floors.zones_named(item, item["zone_or_zonelist_name"]):
            if zone in thermostats and thermostats[zone].item.kind == item.kind:
                raise InputError(f"{floors.zones[zone]} has both {thermostats[zone].item} and {item}. Expected one.")
            thermostats[zone] = _staged(item) if item.kind == STAGED else _thermostat(objects, item, zone)
    equipment: dict[str, list[Item]] = {}
    for link in objects.of("ZoneHVAC:EquipmentConnections"):
        listed = objects.named_by(link, link["zone_conditioning_equipment_list_name"], "ZoneHVAC:EquipmentList")
        equipment[link["zone_name"].lower()] = [
            objects.named_by(listed, row["zone_equipment_name"], row.get("zone_equipment_object_type", ""))
            for row in listed.rows
            if row.get("zone_equipment_name")
        ]
    controls = [
        _control(objects, zone, thermostats.get(name), equipment.get(name, [])) for name, zone in floors.zones.items()
    ]
    for governor in (each for control in controls for each in (control.thermostat, *control.followers) if each):
        for mode in governor.modes:
            for name in (*mode.heating, *mode.cooling):
                objects.named_by(mode.holder, mode.holder[name], *SCHEDULES)
    return controls


def _control(objects: Objects, zone: Item, thermostat: Governor | None, equipment: list[Item]) -> Control:
    followers, driven, adrift = [], [], []
    for item in equipment:
        if item.kind == "Fan:ZoneExhaust" or levels(objects, item["availability_schedule_name"]) == {0.0}:
            continue
        if item.kind not in _FOLLOWERS or item.word("control_type").endswith("load"):
            driven.append(item)
        elif follower := _follower(objects, item):
            followers.append(follower)
        else:
            adrift.append(item)
    return Control(zone, thermostat, tuple(followers), tuple(equipment), tuple(driven), tuple(adrift))


def _thermostat(objects: Objects, item: Item, zone: str) -> Governor:
    objects.named_by(item, item["control_type_schedule_name"], *SCHEDULES)
    used = levels(objects, item["control_type_schedule_name"])
    modes = []
    for slot in range(1, 5):
        if name := item[f"control_{slot}_name"]:
            holder = objects.named_by(item, name, item[f"control_{slot}_object_type"])
            if holder.kind not in _SETPOINTS:
                raise InputError(f"{item} names {holder}. Expected one of {', '.join(_SETPOINTS)}.")
            number, heating, cooling = _SETPOINTS[holder.kind]
            if used is None or number in used:
                modes.append(Mode(number, holder, heating, cooling))
    share: float | str = 0.0
    for operative in objects.of("ZoneControl:Thermostat:OperativeTemperature"):
        # A thermostat on a list of zones can also be named for one of them.
        if operative["thermostat_name"].lower() in (item.name.lower(), f"{zone} {item.name.lower()}"):
            scheduled = operative.word("radiative_fraction_input_mode") == "scheduled"
            fixed = operative.number("fixed_radiative_fraction")
            share = operative["radiative_fraction_schedule_name"] if scheduled else fixed
    return Governor(item, tuple(modes), share, 2 * item.number(CUTOUT))


def _staged(item: Item) -> Governor:
    fields = ("heating_temperature_setpoint_schedule_name",), ("cooling_temperature_setpoint_base_schedule_name",)
    ranges = item.number("heating_throttling_temperature_range") + item.number("cooling_throttling_temperature_range")
    return Governor(item, (Mode(ALWAYS, item, *fields),), gap_k=ranges / 2)


def _follower(objects: Objects, item: Item) -> Governor | None:
    """None if it senses something other than the zone, such as the outdoor air or its own surface."""
    design = objects.named_by(item, item["design_object"], f"{item.kind}:Design") if item["design_object"] else item
    sensed = (design.word("temperature_control_type") or design.word("control_type")).removesuffix("setpoint")
    heating, cooling = _FOLLOWERS[item.kind]
    holder = item if (heating or cooling)[0] in item.layout.fields else design

    def present(side: str, fields: tuple[str, ...]) -> tuple[str, ...]:
        supplies = [
            name for name in (f"{side}_water_inlet_node_name", f"{side}_coil_name") if name in item.layout.fields
        ]
        return fields if all(holder[name] for name in fields) and all(item[name] for name in supplies) else ()

    heats, cools = present("heating", heating), present("cooling", cooling)
    idle = tuple(name for name in (*heating, *cooling) if holder[name] and name not in (*heats, *cools))
    mode = Mode(ALWAYS, holder, heats, cools, idle)
    if sensed not in _RADIANT_SHARE or not (mode.heating or mode.cooling):
        return None
    ranges = design.number("heating_control_throttling_range") + design.number("cooling_control_throttling_range")
    centred = design.word("setpoint_control_type") == "halfflowpower"
    return Governor(item, (mode,), _RADIANT_SHARE[sensed], ranges / 2 * centred)
