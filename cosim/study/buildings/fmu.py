"""`[building] kind = "fmu"`: someone else's FMU, with a map from its variables to zones and meters."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from cosim.errors import InputError
from cosim.fmus import units
from cosim.fmus.archive import Archive, read_archive
from cosim.fmus.house import House, Thermostat, Zone
from cosim.fmus.link import Link
from cosim.fmus.ports import Flow
from cosim.idf.model import EnergyPlusModel
from cosim.inputs.clock import Array
from cosim.master.protocols import Simulator
from cosim.models.device import Site
from cosim.study.buildings.base import Call, Coupling
from cosim.study.buildings.setpoint import SetpointBuilding
from cosim.study.fmu_keys import WEATHER, Flows, FmuKeys, flows, weather_series
from cosim.study.fmu_zones import Use, ZoneKeys
from cosim.study.fuels import Fuel

_PLACEHOLDER_AREA_M2 = 100.0
_SERIES = WEATHER | {
    "in_use": units.ONE,
    "comfort_min": units.CELSIUS,
    "comfort_max": units.CELSIUS,
    "gains_kw": units.KW,
}


class FmuBuilding(FmuKeys):
    """Someone else's FMU. [FMUs](fmu.md#an-fmu-as-the-building) explains these keys."""

    baselines: ClassVar[tuple[str, ...]] = ("native",)

    kind: Literal["fmu"]
    step_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] = 10
    floor_area_m2: float | None = Field(None, gt=0)
    """Only for the figures per m². Without it, a placeholder."""
    thermostat_band_k: float = Field(2.0, gt=0)
    thermostat_reset_minutes: float = Field(20.0, gt=0)
    use: Use = Use()
    meters: dict[Fuel, Annotated[Flows, Field(min_length=1)]] = Field(min_length=1)
    zones: dict[str, ZoneKeys] = Field(min_length=1)

    def read(self, call: Call) -> "_Building":
        archive: Archive = call(read_archive, self.file)
        ports = self.ports(archive, "building")
        zones = [keys.zone(name, ports) for name, keys in self.zones.items()]
        if not any(any(zone.sides) for zone in zones):
            raise InputError("building.zones: no zone has heating_setpoint, cooling_setpoint, heating or cooling.")
        meters = {fuel: flows(ports, f"meters.{fuel}", given) for fuel, given in self.meters.items()}
        link = self.link(archive, ports, 60 * self.step_minutes, _SERIES)
        return _Building(self, link, zones, {"electricity": []} | meters, ports.model.version)


@dataclass(frozen=True)
class _Building(SetpointBuilding):
    keys: FmuBuilding
    link: Link
    zones: list[Zone]
    flows: Mapping[str, list[Flow]]
    version: int

    @property
    def digest(self) -> str:
        return self.link.archive.digest

    @property
    def step_seconds(self) -> int:
        return 60 * self.keys.step_minutes

    @property
    def zone_names(self) -> tuple[str, ...]:
        return tuple(self.keys.zones)

    @property
    def floor_area_m2(self) -> float:
        return self.keys.floor_area_m2 or _PLACEHOLDER_AREA_M2

    @property
    def fuels(self) -> tuple[str, ...]:
        return tuple(fuel for fuel in self.flows if fuel != "electricity")

    @property
    def about(self) -> Mapping[str, Any]:
        made = [flow for group in self.flows.values() for flow in group if flow.efficiency]
        notes = [
            f"{f.port.name} is billed at a fixed efficiency of {f.efficiency:g}." for f in made if f.efficiency != 1
        ]
        if not self.keys.floor_area_m2:
            notes.append(f"Figures per m² take {_PLACEHOLDER_AREA_M2:g} m², until building.floor_area_m2 is set.")
        if not all(side.activate for zone in self.zones for side in zone.sides if side):
            notes.append("Where an input has no activation, native holds the comfort band's edges, with no preheating.")
        if unmeasured := ", ".join(zone.name for zone in self.zones if not zone.heat):
            notes.append(f"No heat is mapped for {unmeasured}, so zone_heat_kw there is a share of the meters.")
        return {
            "simulator": f"an FMI {self.version}.0 FMU",
            "file": Path(self.keys.file).name,
            "notes": notes,
            "placeholders": [
                f"{f.port.name} is heat, and is billed one for one ({f.key})." for f in made if f.efficiency == 1
            ],
        }

    def schedules(self, site: Site) -> dict[str, Array]:
        each = [(zone.use or self.keys.use).series(site.clock) for zone in self.keys.zones.values()]
        return {name: np.array([zone[name] for zone in each]) for name in ("comfort_min", "comfort_max", "gains_kw")}

    def model(self, site: Site) -> EnergyPlusModel:
        raise InputError(f"{self.keys.file}: this study's building is an FMU already, so there is nothing to export.")

    def simulator(self, site: Site, coupling: Coupling, shared_steps: int = 0) -> AbstractContextManager[Simulator]:
        keys, own, bands = self.keys, self.link.own_clock(site.clock), self.schedules(site)
        series = weather_series(Site(site.weather, own), keys.inputs.values()) | keys.use.series(own)
        thermostat = Thermostat(keys.thermostat_band_k, keys.thermostat_reset_minutes / 60)
        bands_c = np.array([bands["comfort_min"], bands["comfort_max"]])
        return nullcontext(House(self.link, site.clock, series, self.zones, self.flows, thermostat, bands_c))
