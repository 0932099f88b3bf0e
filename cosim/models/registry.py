"""The devices that a study file can name."""

from cosim.errors import InputError
from cosim.inputs.code import load_object
from cosim.models.battery import Battery
from cosim.models.chiller import Chiller
from cosim.models.cold_store import ColdStore
from cosim.models.device import Device
from cosim.models.dishwasher import Dishwasher
from cosim.models.floor_heat_pump import FloorHeatPump
from cosim.models.freezer import Freezer
from cosim.models.heat.demand import HeatDemand
from cosim.models.heat.flat_collector import FlatCollector
from cosim.models.heat.heater import Heater
from cosim.models.heat.pcm_store import PcmStore
from cosim.models.heat.radiator import Radiator
from cosim.models.heat.vacuum_collector import VacuumCollector
from cosim.models.heat.water_tank import WaterTank
from cosim.models.household import HouseholdLoad
from cosim.models.lead_acid import LeadAcid
from cosim.models.pv import Pv
from cosim.models.transfer_switch import TransferSwitch

DEVICES: dict[str, type[Device]] = {
    "battery": Battery,
    "chiller": Chiller,
    "cold_store": ColdStore,
    "dishwasher": Dishwasher,
    "floor_heat_pump": FloorHeatPump,
    "freezer": Freezer,
    "household_load": HouseholdLoad,
    "pv": Pv,
    "lead_acid": LeadAcid,
    "transfer_switch": TransferSwitch,
    "water_tank": WaterTank,
    "pcm_store": PcmStore,
    "vacuum_collector": VacuumCollector,
    "flat_collector": FlatCollector,
    "heater": Heater,
    "radiator": Radiator,
    "heat_demand": HeatDemand,
}


def device_class(kind: str) -> type[Device]:
    """A registered kind, or `module:Class` or `file.py:Class` for a device from outside the package."""
    if kind in DEVICES:
        return DEVICES[kind]
    if ":" not in kind:
        kinds = f"{', '.join(sorted(DEVICES))}, fmu, 'module:Class' and 'file.py:Class'"
        raise ValueError(f"there is no device of kind {kind!r}. There are {kinds}")
    try:
        found = load_object(kind)
    except InputError as error:
        raise ValueError(f"cannot load the device {error}".rstrip(".")) from error
    if not (isinstance(found, type) and issubclass(found, Device)):
        raise ValueError(f"{kind!r} is not a subclass of cosim.Device")
    return found
