"""Whether a study's building, devices and controllers go together. Each check raises a ValueError."""

from typing import TYPE_CHECKING

from cosim.models.heat.demand import HeatDemand
from cosim.study.buildings.office import check_cooling_plant
from cosim.study.controller_keys import Baseline, MpcSettings, RuleSettings
from cosim.study.scenarios.keys import check_scenarios

if TYPE_CHECKING:
    from cosim.study.schema import Study

# The kinds of building that each of an MPC's keys has a meaning for.
_MPC_KEYS = {
    "comfort": ("large", "energyplus", "fmu"),
    "allowance_k": ("large", "energyplus", "fmu"),
    "risk": ("large", "energyplus", "fmu", "house"),
    "preference": ("house",),
}


def check_study(study: "Study") -> None:
    _check_names(study)
    building = study.building
    for name, settings in study.controllers.items():
        if isinstance(settings, Baseline) and settings.kind not in building.baselines:
            raise ValueError(
                f"controllers.{name}: a building of kind {building.kind!r} has no baseline {settings.kind!r}. "
                f"It has {' and '.join(map(repr, building.baselines))}"
            )
        if isinstance(settings, MpcSettings):
            _check_mpc(name, settings, building.kind)
        if isinstance(settings, RuleSettings):
            _check_rule(name, settings, study)
    _check_heating(study)
    for name, device in study.devices.items():
        if device.kind == "transfer_switch" and study.prices.limited:
            raise ValueError(
                f"devices.{name}: puts all of the load on the grid or none, so it cannot keep the grid's limits"
            )
    if study.identification.model and building.kind in ("demand", "office"):
        raise ValueError(f"identification.model: a building of kind {building.kind!r} has no zone models to replace")
    check_cooling_plant(building, study.devices)
    check_scenarios(study)


def _check_names(study: "Study") -> None:
    known = ", ".join(study.controllers)
    if len({name.lower() for name in study.controllers}) < len(study.controllers):
        raise ValueError(f"controllers' names must differ by more than letter case: {known}")
    for name in study.only:
        if name not in study.controllers:
            raise ValueError(f"only: there is no controller {name!r}. There are {known}")
    reference = study.demand_response.reference
    if reference is not None and (reference not in study.controllers or study.takes_part(reference)):
        raise ValueError(
            f"demand_response.reference: {reference!r} must be one of the controllers ({known}), "
            "and one without demand response"
        )


def _check_mpc(name: str, settings: MpcSettings, building: str) -> None:
    for key, kinds in _MPC_KEYS.items():
        if getattr(settings, key) and building not in kinds:
            raise ValueError(f"controllers.{name}.{key}: needs a building of kind {' or '.join(map(repr, kinds))}")
    if building == "large" and settings.comfort == "native":
        raise ValueError(f"controllers.{name}.comfort: this building has no control of its own to match")
    if building == "large" and settings.replan_steps > 1:
        raise ValueError(f"controllers.{name}.replan_steps: this building has no thermostats to correct an old plan")


def _check_rule(name: str, rule: RuleSettings, study: "Study") -> None:
    knobs = {f"{owner}.{knob}" for owner, device in study.devices.items() for knob in device.rule_knobs}
    if unknown := {f"{owner}.{knob}" for owner, given in rule.settings.items() for knob in given} - knobs:
        there = ", ".join(sorted(knobs)) or "none"
        raise ValueError(f"controllers.{name}.settings: there is no {min(unknown)}. There are {there}")
    for owner, given in rule.settings.items():
        for key, value in given.items():
            # A setting may lie outside the range that is searched, but not by more than that range's width.
            *_, low, high = study.devices[owner].rule_knobs[key]
            if not 2 * low - high <= value <= 2 * high - low:
                raise ValueError(
                    f"controllers.{name}.settings.{owner}.{key} is {value:g}, far from the usual {low:g} to {high:g}"
                )
    if rule.match is not None and isinstance(study.controllers.get(rule.match, rule), Baseline):
        raise ValueError(f"controllers.{name}.match: {rule.match!r} must be one of the controllers, and no baseline")
    if rule.match and study.demand_response.reference == name:
        raise ValueError(f"controllers.{name}.match: the demand-response reference runs first, so it can match none")
    if rule.match and study.scenarios:
        raise ValueError(f"controllers.{name}.match: is not for a study of scenarios")


def _check_heating(study: "Study") -> None:
    kind, devices = study.building.kind, study.devices.items()
    emitters = [name for name, device in devices if device.heats_rooms]
    if emitters and kind != "house":
        raise ValueError(f"devices.{emitters[0]}: heats rooms, which needs a building of kind 'house'")
    if not emitters and kind == "house":
        raise ValueError("devices: a house needs one that heats its rooms")
    served = [name for name, device in devices if isinstance(device, HeatDemand) and device.of_building]
    if served and kind != "demand":
        raise ValueError(f"devices.{served[0]}: needs kw or file, because the building is not of kind 'demand'")
    if len(served) != 1 and kind == "demand":
        raise ValueError("devices: the building's demand needs exactly one 'heat_demand' without kw or file")
