"""`[building] kind = "office"`: a glazed block in EnergyPlus, held at set-points and cooled by a chiller (Ioli)."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cosim.identification.cooling import Wandering, fit_cooling, validate_cooling
from cosim.identification.fitted import CoolingFit, DeviceFit, Mode, Plan
from cosim.identification.validation import cut
from cosim.idf.layout import SIDES
from cosim.idf.model import EnergyPlusModel
from cosim.idf.shell import Shell
from cosim.inputs.clock import Array, Clock
from cosim.inputs.daily import daily
from cosim.inputs.days import sky_series
from cosim.inputs.staff import present
from cosim.master.protocols import Controller, Decision, Observation, Simulator, Values
from cosim.models.base import Daily
from cosim.models.cooling import WEATHER, Cooling
from cosim.models.device import Device, Site
from cosim.models.planning import Horizon, Part
from cosim.study.buildings.base import Building, Call, Comfort, Coupling, energyplus
from cosim.study.buildings.plain import PlainBuilding
from cosim.study.buildings.setpoint import facade_sun
from cosim.study.buildings.shell_keys import ShellKeys, Side

_STEP_SECONDS = 600
_RAMP_K_PER_HOUR = 1.0
_A_DAY = Clock(datetime(2001, 1, 1), _STEP_SECONDS, 86400 // _STEP_SECONDS)


class OfficeBuilding(ShellKeys):
    """[A glazed block](office-cooling.md) that is held at set-points and cooled by a chiller, in steps of 10
    minutes."""

    baselines: ClassVar = ("rule",)

    kind: Literal["office"]
    length_m: float = Field(20.0, ge=2, le=200)
    """From west to east."""
    depth_m: float = Field(20.0, ge=2, le=200)
    """From south to north."""
    storey_m: float = Field(10 / 3, ge=2, le=10)
    """The height of each floor."""
    floors: int = Field(3, ge=1, le=20)
    """Of equal size."""
    glazing: dict[Side, Annotated[float, Field(ge=0, le=0.9, strict=True)]] = Field(
        default={"north": 0.5, "east": 0.5, "south": 0.5, "west": 0.5}
    )
    """The share of each side's wall that is window."""
    one_zone: bool = True
    """Whether the whole building is one zone with one set-point. If not, each room of each floor is a zone."""
    comfort_min_c: Daily = Field(default={"08:00": 21.0, "18:00": 16.0})
    """The lowest temperature allowed. Nothing heats the zones."""
    comfort_max_c: Daily = Field(default={"08:00": 25.0, "18:00": 28.0})
    """The highest temperature allowed."""
    people: int = Field(60, ge=0, le=10_000)
    """Those who work there. They come and go at random, on every day of the week."""
    person_kw: float = Field(0.25, ge=0, le=5)
    """The heat from each person who is in, with their lights and equipment."""
    base_gains_kw: float = Field(3.0, ge=0, le=1e4)
    """The heat from what is always on, in the whole building."""
    seed: int = Field(0, ge=0)
    """For the people's coming and going. Scenarios draw their own from the study's seed."""

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        low, high = daily(self.comfort_min_c, _A_DAY), daily(self.comfort_max_c, _A_DAY)
        if (low > high).any():
            raise ValueError("comfort_min_c is above comfort_max_c at some time of day")
        if low.min() < 10 or high.max() > 60:
            raise ValueError("comfort_min_c and comfort_max_c should lie between 10 and 60 °C")
        return self

    @property
    def shell(self) -> Shell:
        return replace(super().shell, one_zone=self.one_zone)

    def read(self, call: Call) -> Building:
        return Office(self)


def check_cooling_plant(building: object, devices: Mapping[str, Device]) -> None:
    """Raises a ValueError unless an office, and only an office, has one chiller and at most one cold store."""
    for kind, fewest in (("chiller", 1), ("cold_store", 0)):
        names = [name for name, device in devices.items() if device.kind == kind]
        if names and not isinstance(building, OfficeBuilding):
            raise ValueError(f"devices.{names[0]}: needs a building of kind 'office'. Others have their own plant")
        if isinstance(building, OfficeBuilding) and not fewest <= len(names) <= 1:
            wanted = "one device" if fewest else "at most one device"
            raise ValueError(f"devices: an office takes {wanted} of kind {kind!r}, and has {len(names)}")


@dataclass(frozen=True)
class Office(PlainBuilding):
    """With `drawn`, the people follow that seed from that time on."""

    keys: OfficeBuilding
    drawn: tuple[datetime, tuple[int, ...]] | None = None
    step_seconds: int = _STEP_SECONDS

    @property
    def digest(self) -> str:
        return repr(self.drawn)

    @property
    def zone_names(self) -> tuple[str, ...]:
        return self.keys.shell.zones

    @property
    def floor_area_m2(self) -> float:
        return self.keys.shell.floor_area_m2

    @property
    def about(self) -> Mapping[str, Any]:
        return {"simulator": "EnergyPlus"}

    def modes(self, clock: Clock) -> tuple[Mode, ...]:
        return ("cooling",)

    def model(self, site: Site) -> EnergyPlusModel:
        from cosim.idf.small import shell_model

        return shell_model(self.keys.shell, site.weather, site.clock, heated=False)

    def simulator(self, site: Site, coupling: Coupling, shared_steps: int = 0) -> AbstractContextManager[Simulator]:
        return energyplus(self.model(site), coupling, shared_steps)

    def series(self, site: Site) -> dict[str, Array]:
        keys, clock, zones = self.keys, site.clock, len(self.zone_names)
        people = present(keys.people, zones, clock, [keys.seed])
        if self.drawn:
            since, seed = self.drawn
            people = np.where(clock.times < np.datetime64(since), people, present(keys.people, zones, clock, seed))
        return facade_sun(site) | {
            "comfort_min": np.tile(daily(keys.comfort_min_c, clock), (zones, 1)),
            "comfort_max": np.tile(daily(keys.comfort_max_c, clock), (zones, 1)),
            "people": people,
            "gains_kw": keys.base_gains_kw / zones + keys.person_kw * people,
            **sky_series(site.weather, clock),
        }

    def standby(self, step_hours: float) -> Controller:
        return _Thermostat()

    def excitation(self, step_hours: float, seed: int) -> Controller:
        """About the top of the tightest band, where cheap control spends most of its time."""
        return Wandering(len(self.zone_names), float(daily(self.keys.comfort_max_c, _A_DAY).min()), step_hours, seed)

    def fit(self, fitted: DeviceFit, rows: Values, first_unseen: int, step_hours: float) -> Plan:
        facades = [f"sun_{side}_w_m2" for side in SIDES if self.keys.shell.glazing.get(side)]
        cooling = fit_cooling(cut(rows, 0, first_unseen), (*WEATHER, *facades, "dry", "gains_kw"), step_hours)
        return CoolingFit(**dict(fitted), cooling=cooling, validation=validate_cooling(cooling, rows, first_unseen))

    def parts(self, model: Plan, horizon: Horizon, comfort: Comfort | None, allowance_k: float) -> list[Part]:
        assert isinstance(model, CoolingFit)
        return [Cooling(model.cooling, horizon)]


class _Thermostat:
    """It cools to the band's upper edge, and comes down to a lower edge at a steady rate before that begins."""

    def decide(self, observation: Observation) -> Decision:
        ahead_c = observation.outlook.series["comfort_max"]
        hours = np.arange(ahead_c.shape[-1]) * _STEP_SECONDS / 3600
        return Decision({"cooling_setpoint_c": (ahead_c + _RAMP_K_PER_HOUR * hours).min(axis=1)})
