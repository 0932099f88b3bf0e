"""The devices that a study file can name."""

from importlib import import_module

from cosim.models.battery import Battery
from cosim.models.device import Device
from cosim.models.pv import Pv

DEVICES: dict[str, type[Device]] = {
    "battery": Battery,
    "pv": Pv,
}


def device_class(kind: str) -> type[Device]:
    """A registered kind, or `module:Class` for a device from outside the package."""
    if kind in DEVICES:
        return DEVICES[kind]
    module, _, name = kind.partition(":")
    if not (module and name):
        raise ValueError(f"there is no device of kind {kind!r}. There are {', '.join(DEVICES)}, or 'module:Class'")
    try:
        found = getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"cannot load the device {kind!r}: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Device)):
        raise ValueError(f"{kind!r} is not a subclass of cosim.Device")
    return found
