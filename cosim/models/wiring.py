"""The order in which a building and its devices step, and the junctions between them."""

from collections.abc import Mapping, Sequence
from math import inf
from operator import itemgetter
from typing import get_args

from cosim.master.protocols import Signal, Simulator
from cosim.master.total import Total
from cosim.models.device import Device, Role
from cosim.models.grid import Tariff
from cosim.models.headroom import Headroom
from cosim.models.inverter import Inverter
from cosim.models.planning import EMITTED


def wired(
    building: Simulator,
    billed: Sequence[str],
    devices: Mapping[str, Device],
    own: Mapping[str, Simulator],
    tariff: Tariff,
    step_hours: float,
) -> list[Simulator]:
    """The building and the devices' `own` simulators in their order, then the inverter, then the stores."""
    loads, sources, stores, passive = (
        [name for name, device in devices.items() if device.role == role] for role in get_args(Role)
    )
    meters = [f"{name}_kwh" for name in (*billed, *loads)]
    emitted = [f"{name}_{EMITTED}" for name, device in devices.items() if device.heats_rooms]
    placed: list[tuple[float, Simulator]] = [(0, Total(Signal(EMITTED, "kW"), emitted))] if emitted else []
    placed.append((0, building))
    to_shed = sorted((name for name in loads if devices[name].sheds), key=lambda name: devices[name].step_order)
    for name in loads + sources + passive:
        # Headroom needs this step's sunshine, and what takes no input can step at any time.
        order = -inf if to_shed and not own[name].inputs else devices[name].step_order
        if name in to_shed:
            later = {f"{other}_kwh" for other in to_shed[to_shed.index(name) :]}
            others = [meter for meter in meters if meter not in later]
            placed.append((order, Headroom(name, others, sources, stores, step_hours, tariff.limited)))
        placed.append((order, own[name]))
    backups = [name for name in stores if any(signal.name == f"{name}_backup_kwh" for signal in own[name].outputs)]
    shares = {name: devices[name].least_share for name in sources}
    inverter: Simulator = Inverter(
        meters, sources, stores, step_hours, tariff.allowed_export_kw, shares, tariff.limited, backups
    )
    for name, device in devices.items():
        inverter = device.switchgear(name, inverter, meters)
    return [*map(itemgetter(1), sorted(placed, key=itemgetter(0))), inverter, *(own[name] for name in stores)]
