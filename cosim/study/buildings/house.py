"""`[building] kind = "house"`: a small building in EnergyPlus, heated by the study's devices."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cosim.forecast.presence import Presence
from cosim.identification.arx import Structure
from cosim.identification.fitted import Plan, ZoneFit
from cosim.idf.layout import SIDES
from cosim.idf.model import EnergyPlusModel
from cosim.inputs.clock import Array, Clock
from cosim.inputs.daily import daily
from cosim.inputs.occupancy import Occupancy
from cosim.master.protocols import Simulator, Values
from cosim.models.base import Daily
from cosim.models.device import Site
from cosim.models.kept_heat import KEPT_HEAT, KeptHeat
from cosim.models.planning import Horizon, Part
from cosim.models.pmv import pmv, ppd
from cosim.models.rooms import Rooms
from cosim.study.buildings.base import Building, Call, Comfort, Coupling, energyplus
from cosim.study.buildings.plain import PlainBuilding
from cosim.study.buildings.setpoint import DISTURBANCES, facade_sun
from cosim.study.buildings.shell_keys import ShellKeys
from cosim.study.occupancy import OccupancySettings

_MINUTES_OF_A_DAY = Clock(datetime(2001, 1, 1), 60, 1440)
# Neither is simulated.
_AIR_SPEED_M_S, _HUMIDITY_PERCENT = 0.1, 40.0


class HouseBuilding(ShellKeys):
    """A small building in EnergyPlus, heated by the study's devices."""

    baselines: ClassVar = ("rule",)

    kind: Literal["house"]
    step_minutes: Literal[10, 15, 20, 30, 60] = 15
    """The length of a control step."""
    comfort_min_c: Daily = 20.0
    """The lower edge of the band while someone is at home."""
    comfort_max_c: Daily = 24.0
    """Its upper edge."""
    away_min_c: Daily | None = None
    """While nobody is at home. By default, the same as when someone is."""
    away_max_c: Daily | None = None
    """Likewise."""
    gains_kw: Daily = 0.3
    """The heat from people and appliances, in the whole house."""
    away_gains_kw: Daily | None = None
    """While nobody is at home. By default, `gains_kw`."""
    radiant_share: float = Field(0.3, ge=0, le=0.9)
    """Of the devices' heat, what goes to the room's surfaces and not to its air."""
    occupancy: OccupancySettings = OccupancySettings()
    reference_c: Daily | None = None
    """The temperature that the occupants like best. By default, the middle of the band while someone is at home."""
    clothing_clo: float = Field(1.0, ge=0, le=2)
    """What the occupants wear, for PMV and PPD."""
    activity_met: float = Field(1.2, ge=0.8, le=4)
    """How active they are, likewise."""

    @model_validator(mode="after")
    def _bands_are_open(self) -> Self:
        for band, keys in zip(self.by_presence(_MINUTES_OF_A_DAY), ("away", "comfort"), strict=True):
            if (band["comfort_min"] > band["comfort_max"]).any():
                raise ValueError(f"{keys}_min_c is above {keys}_max_c at some time of day")
        return self

    def by_presence(self, clock: Clock) -> tuple[dict[str, Array], dict[str, Array]]:
        """The zones' series with nobody at home, and with someone."""
        count = self.floors * self.rooms
        away, home = {}, {}
        for name, at_home, if_away, share in (
            ("comfort_min", self.comfort_min_c, self.away_min_c, 1),
            ("comfort_max", self.comfort_max_c, self.away_max_c, 1),
            ("gains_kw", self.gains_kw, self.away_gains_kw, 1 / count),
        ):
            home[name] = np.tile(share * daily(at_home, clock), (count, 1))
            away[name] = home[name] if if_away is None else np.tile(share * daily(if_away, clock), (count, 1))
        return away, home

    def read(self, call: Call) -> Building:
        return House(self, self.occupancy.read(call))


@dataclass(frozen=True)
class House(PlainBuilding):
    keys: HouseBuilding
    occupancy: Occupancy

    @property
    def digest(self) -> str:
        return self.occupancy.digest

    @property
    def step_seconds(self) -> int:
        return 60 * self.keys.step_minutes

    @property
    def zone_names(self) -> tuple[str, ...]:
        return self.keys.shell.zones

    @property
    def floor_area_m2(self) -> float:
        return self.keys.shell.floor_area_m2

    @property
    def about(self) -> Mapping[str, Any]:
        return {"simulator": "EnergyPlus", "notes": list(self.occupancy.notes)}

    def model(self, site: Site) -> EnergyPlusModel:
        from cosim.idf.small import shell_model

        return shell_model(self.keys.shell, site.weather, site.clock, self.keys.radiant_share)

    def simulator(self, site: Site, coupling: Coupling, shared_steps: int = 0) -> AbstractContextManager[Simulator]:
        return energyplus(self.model(site), coupling, shared_steps)

    def presence(self, site: Site) -> Presence:
        clock = site.clock
        return Presence(self.occupancy.sample(clock), *self.keys.by_presence(clock), self.occupancy.originals(clock))

    def series(self, site: Site) -> dict[str, Array]:
        presence = self.presence(site)
        given, middle_c = self.keys.reference_c, (presence.home["comfort_min"][0] + presence.home["comfort_max"][0]) / 2
        reference_c = middle_c if given is None else daily(given, site.clock)
        return presence.series(presence.occupancy) | facade_sun(site) | {"reference_c": reference_c}

    def structure(self) -> Structure:
        felt = [True] * 3 + [bool(self.keys.shell.glazing.get(side)) for side in SIDES]
        return Structure(
            self.zone_names, DISTURBANCES, np.tile(felt, (len(self.zone_names), 1)), (), smoothing_hours=(0.0, 1.5, 4.0)
        )

    def parts(self, model: Plan, horizon: Horizon, comfort: Comfort | None, allowance_k: float) -> list[Part]:
        assert isinstance(model, ZoneFit)
        rooms = Rooms(model.zones, horizon)
        return [rooms, KeptHeat(model.zones, rooms.zones, horizon)] if horizon.wants(KEPT_HEAT) else [rooms]

    def figures(self, rows: Values, step_hours: float) -> Mapping[str, float]:
        """Comfort while someone was in fact at home, in the rooms' mean. An empty house has none."""
        present, room_c, keys = rows["occupancy"][1:], rows["room_c"][1:], self.keys
        if not present.any():
            return {}
        radiant_c = rows["radiant_c"][1:]
        votes = pmv(room_c, radiant_c, _AIR_SPEED_M_S, _HUMIDITY_PERCENT, keys.activity_met, keys.clothing_clo)
        return {
            "occupied_hours": float(present.sum() * step_hours),
            "pmv_mean": float(np.average(votes, weights=present)),
            "ppd_mean_percent": float(np.average(ppd(votes), weights=present)),
            "occupied_rmse_k": float(np.average((room_c - rows["reference_c"][1:]) ** 2, weights=present) ** 0.5),
        }
