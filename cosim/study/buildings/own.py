"""A user's EnergyPlus model in a study."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from cosim.errors import InputError
from cosim.idf.model import EnergyPlusModel, OutputPort
from cosim.idf.own.model import UserModel
from cosim.inputs.clock import Array
from cosim.inputs.text import decode, read_bytes
from cosim.master.protocols import Simulator
from cosim.models.base import Parameters
from cosim.models.device import Site
from cosim.study.buildings.base import Building, Call, Coupling, energyplus
from cosim.study.buildings.setpoint import SetpointBuilding
from cosim.study.fuels import Fuel

PLACEHOLDER_EFFICIENCY = 3.0


class IdealLoads(Parameters):
    fuel: Fuel = "electricity"
    """Such as "natural_gas"."""
    efficiency: float | None = Field(None, gt=0, le=20)
    """Heat moved for each unit of fuel. Without it, electricity gets a placeholder COP of 3."""


class OwnBuilding(Parameters):
    """[Your own EnergyPlus model](own-building.md)."""

    baselines: ClassVar = ("native",)

    kind: Literal["energyplus"]
    file: str
    """An IDF or epJSON."""
    folder: str | None = None
    """Where the files that it refers to are looked for. By default, beside it."""
    ideal_heating: IdealLoads = IdealLoads()
    """How the heat of ideal loads is billed."""
    ideal_cooling: IdealLoads = IdealLoads()
    """Likewise."""

    def read(self, call: Call) -> Building:
        model: UserModel = call(read_model, self.file, self.folder)
        sides = {"heating": self.ideal_heating, "cooling": self.ideal_cooling}
        for side, loads in sides.items():
            if not model.ideal_loads and loads != IdealLoads():
                raise InputError(f"building.ideal_{side}: is given, but {self.file} has no ideal loads.")
            if loads.fuel != "electricity" and loads.efficiency is None:
                raise InputError(
                    f"building.ideal_{side}.efficiency: is needed with the fuel {loads.fuel}, such as 0.9."
                )
        return _Read(model, Path(self.file).name, sides if model.ideal_loads else {})


def read_model(file: str, folder: str | None = None) -> UserModel:
    from cosim.idf.own import read

    path = Path(file)
    if folder and not Path(folder).is_dir():
        raise InputError(f"building.folder: {folder} is not a folder. Leave it out to look beside the model.")
    return read.read_text(decode(read_bytes(path))[0], Path(folder, path.name)) if folder else read.read_model(path)


class _Read(SetpointBuilding):
    def __init__(self, model: UserModel, file: str, ideal: Mapping[str, IdealLoads]) -> None:
        self._model, self._file, self._ideal = model, file, ideal
        self.digest, self.step_seconds, self.floor_area_m2 = model.digest, model.step_seconds, model.floor_area_m2

    @property
    def zone_names(self) -> tuple[str, ...]:
        return tuple(zone.name for zone in self._model.zones)

    @property
    def multipliers(self) -> Array:
        return np.array([zone.multiplier for zone in self._model.zones], dtype=float)

    @property
    def fuels(self) -> tuple[str, ...]:
        named = dict.fromkeys([*self._model.fuels, *(loads.fuel for loads in self._ideal.values())])
        return tuple(fuel for fuel in named if fuel != "electricity")

    @property
    def about(self) -> Mapping[str, Any]:
        return {
            "simulator": "EnergyPlus",
            "file": self._file,
            "changes": list(self._model.changes),
            "notes": list(self._model.notes),
            "placeholders": [
                f"Ideal {side} is billed as electricity at a COP of {PLACEHOLDER_EFFICIENCY:g} until the study sets "
                f"building.ideal_{side}.efficiency."
                for side, loads in self._ideal.items()
                if loads.efficiency is None
            ],
        }

    def model(self, site: Site) -> EnergyPlusModel:
        from cosim.idf.own.instrument import stepped_model

        model = stepped_model(self._model, site.weather, site.clock)
        return replace(model, outputs=tuple(self._billing_ideal_loads(model.outputs)))

    def simulator(self, site: Site, coupling: Coupling, shared_steps: int = 0) -> AbstractContextManager[Simulator]:
        return energyplus(self.model(site), coupling, shared_steps)

    def schedules(self, site: Site) -> dict[str, Array]:
        from cosim.fmus.driver import EnergyPlus
        from cosim.idf.own.schedules import schedule_model

        clock = site.clock
        whole_days = clock.widened(after=-clock.steps % clock.steps_per_day)
        with closing(EnergyPlus(schedule_model(self._model, site.weather, whole_days))) as engine:
            engine.start()
            rows = [engine.step({}) for _ in range(clock.steps)]
        return {name: np.array([row[name] for row in rows]).T for name in rows[0]}

    def _billing_ideal_loads(self, outputs: tuple[OutputPort, ...]) -> Iterator[OutputPort]:
        ports = {port.name: port for port in outputs}
        for side, loads in self._ideal.items():
            name, efficiency = f"hvac_{loads.fuel}_kwh", loads.efficiency or PLACEHOLDER_EFFICIENCY
            used = (replace(each, gain=each.gain / efficiency) for each in ports[f"ideal_{side}_kwh"].readings)
            port = ports.get(name, OutputPort(name, "kWh", ()))
            ports[name] = replace(port, readings=(*port.readings, *used))
        yield from ports.values()
