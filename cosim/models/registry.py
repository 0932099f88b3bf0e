"""The devices that a study file can name."""

from cosim.errors import InputError
from cosim.inputs.code import load_object
from cosim.models.battery import Battery
from cosim.models.device import Device
from cosim.models.dishwasher import Dishwasher
from cosim.models.floor_heat_pump import FloorHeatPump
from cosim.models.freezer import Freezer
from cosim.models.household import HouseholdLoad
from cosim.models.pv import Pv

DEVICES: dict[str, type[Device]] = {
    "battery": Battery,
    "dishwasher": Dishwasher,
    "floor_heat_pump": FloorHeatPump,
    "freezer": Freezer,
    "household_load": HouseholdLoad,
    "pv": Pv,
}


def device_class(kind: str) -> type[Device]:
    """A registered kind, or `module:Class` or `file.py:Class` for a device from outside the package."""
    if kind in DEVICES:
        return DEVICES[kind]
    if ":" not in kind:
        kinds = f"{', '.join(DEVICES)}, fmu, 'module:Class' and 'file.py:Class'"
        raise ValueError(f"there is no device of kind {kind!r}. There are {kinds}")
    try:
        found = load_object(kind)
    except InputError as error:
        raise ValueError(f"cannot load the device {error}".rstrip(".")) from error
    if not (isinstance(found, type) and issubclass(found, Device)):
        raise ValueError(f"{kind!r} is not a subclass of cosim.Device")
    return found
