"""The large building in a study: its keys, its known series, and its parts for the controller."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from cosim.control.baselines import UNTUNED, Pi, Season
from cosim.forecast.presence import Presence
from cosim.identification import plant
from cosim.identification.arx import Structure
from cosim.identification.excitation import Excitation
from cosim.identification.fitted import DeviceFit, Mode, Plan, SeasonModel, ZoneFit
from cosim.identification.validation import FIT_HOURS, cut, fit_percent
from cosim.idf import layout, usage
from cosim.idf.large import large_model
from cosim.idf.model import EnergyPlusModel
from cosim.idf.plant import RATED_COP, PlantSize
from cosim.inputs.clock import Array, Clock
from cosim.master.protocols import Controller, Simulator, Values
from cosim.models.allowance import Allowance
from cosim.models.base import Parameters
from cosim.models.chilled_loop import ChilledLoop
from cosim.models.device import Site
from cosim.models.fan_coils import FanCoils
from cosim.models.planning import Horizon, Part
from cosim.models.tank import Tank, TankModel
from cosim.models.zones import Zones
from cosim.study.buildings.base import Building, Call, Comfort, Coupling, energyplus
from cosim.study.buildings.setpoint import DISTURBANCES, facade_sun

_WATER_KWH_M3K = 4.18e3 * 0.995 / 3600
_LEAST_TANK_M3_PER_KW, _LEAST_TANK_M3_PER_FLOOR = 0.01, 0.5
_BANDS = np.array(
    [[usage.HEATING_BAND_IDLE, usage.HEATING_BAND_IN_USE], [usage.COOLING_BAND_IDLE, usage.COOLING_BAND_IN_USE]]
)


def _month_day(text: str) -> str:
    try:
        return f"{date.fromisoformat(f'2001-{text}'):%m-%d}"
    except ValueError:
        raise ValueError("it takes a month and a day, such as '10-15'") from None


MonthDay = Annotated[str, AfterValidator(_month_day)]


class ZonesPerFloor(Parameters):
    commercial: int = Field(6, ge=1, le=60)
    office: int = Field(12, ge=1, le=60)
    residential: int = Field(18, ge=1, le=60)


class LargeBuilding(Parameters):
    """[The large building](building.md), in steps of 10 minutes."""

    baselines: ClassVar = "thermostat", "pi"
    digest: ClassVar = ""
    step_seconds: ClassVar = 600
    meters: ClassVar = "heat_pump", "fans", "pumps"
    fuels: ClassVar[tuple[str, ...]] = ()
    about: ClassVar[Mapping[str, Any]] = {"simulator": "EnergyPlus"}

    kind: Literal["large"]
    floors: int = Field(8, ge=1, le=200)
    """Of 375 m² each: one commercial, one office, and the rest residential."""
    zones_per_floor: ZonesPerFloor | Annotated[int, Field(ge=1, le=60)] = ZonesPerFloor()
    """One number, or one for each kind of floor."""
    season: Literal["heating", "cooling", "calendar"] = "heating"
    """With "calendar" the plant changes over on `cooling_from` and `heating_from`."""
    cooling_from: MonthDay = "05-15"
    """Month and day."""
    heating_from: MonthDay = "10-01"
    """Month and day."""
    heat_pump_kw: float | None = Field(None, gt=0)
    """The output of each heat pump. By default 389 kW for every eight floors."""
    tank_m3: float | None = Field(None, gt=0)
    """By default 1 m³ a floor. At least 0.5 a floor and 0.01 a kW, to keep EnergyPlus's water temperature stable."""
    coil_scale: float = Field(1.0, ge=0.1, le=5)
    """The fan coils' size, as a multiple of what the design days need."""
    billed: tuple[Literal["heat_pump", "fans", "pumps"], ...] = ("heat_pump",)
    """The meters on the bill."""
    substeps: Literal[1, 2, 5, 10] = 1
    """How finely EnergyPlus may cut a step for the plant when rooms change fast."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "heat_pump" not in self.billed or len(set(self.billed)) < len(self.billed):
            raise ValueError("billed must name 'heat_pump', and no meter twice")
        if self.cooling_from == self.heating_from:
            raise ValueError("cooling_from and heating_from must differ")
        plant = self.plant
        least_m3 = max(_LEAST_TANK_M3_PER_KW * plant.heat_pump_kw, _LEAST_TANK_M3_PER_FLOOR * self.floors)
        if plant.tank_m3 < least_m3:
            raise ValueError(
                f"tank_m3 is {plant.tank_m3:g}, but with this heat pump and these floors EnergyPlus needs at least "
                f"{least_m3:.3g} to keep the water's temperature stable over a step"
            )
        return self

    def read(self, call: Call) -> Building:
        return self

    @property
    def zone_names(self) -> tuple[str, ...]:
        return tuple(zone.name for zone in self.zones)

    @property
    def zones(self) -> tuple[layout.Zone, ...]:
        counts = self.zones_per_floor
        return layout.lay_out(
            self.floors,
            {kind.name: counts if isinstance(counts, int) else getattr(counts, kind.name) for kind in usage.USAGES},
        )

    @property
    def floor_area_m2(self) -> float:
        return self.floors * layout.FLOOR_M2

    @property
    def plant(self) -> PlantSize:
        return PlantSize(
            heat_pump_kw=self.heat_pump_kw or 389 / 8 * self.floors,
            tank_m3=self.tank_m3 or float(self.floors),
            chilled_loop_m3=self.floors / 8,
            coil_scale=self.coil_scale,
        )

    def cooling(self, clock: Clock) -> NDArray[np.bool_]:
        """Whether each step lies in the cooling season."""
        if self.season != "calendar":
            return np.full(clock.steps, self.season == "cooling")
        days, of_step = np.unique(clock.times.astype("datetime64[D]"), return_inverse=True)
        month_day = np.array([str(day)[5:] for day in days])
        begun, ended = month_day >= self.cooling_from, month_day >= self.heating_from
        return np.asarray(begun & ~ended if self.cooling_from < self.heating_from else begun | ~ended)[of_step]

    def modes(self, clock: Clock) -> tuple[Season, ...]:
        return tuple("cooling" if value else "heating" for value in np.unique(self.cooling(clock)))

    def in_mode(self, mode: Mode) -> Self:
        return self.model_copy(update={"season": mode})

    def presence(self, site: Site) -> Presence | None:
        """Each zone is occupied in its hours of use. Outside them, `home` has its mean gains in use, and conversely."""
        zones, hour, cooling = self.zones, site.clock.hours_of_day.astype(int), self.cooling(site.clock)
        in_use = np.array([zone.usage.in_use for zone in zones], dtype=bool)
        gains_kw = np.array([zone.gains_w for zone in zones]) / 1000
        ends = []
        for hours, bands in ((~in_use, _BANDS[:, 0]), (in_use, _BANDS[:, 1])):
            usual_kw = gains_kw.mean(axis=1, where=hours, keepdims=True)
            lower, upper = np.broadcast_to(bands[cooling.astype(int)].T[:, None], (2, len(zones), hour.size))
            ends.append(
                {"comfort_min": lower, "comfort_max": upper, "gains_kw": np.where(hours, gains_kw, usual_kw)[:, hour]}
            )
        return Presence(in_use[:, hour].astype(float), ends[0], ends[1])

    def figures(self, rows: Values, step_hours: float) -> Mapping[str, float]:
        return {}

    def standby(self, step_hours: float) -> Controller:
        return Pi(UNTUNED, step_hours)

    def excitation(self, step_hours: float, seed: int) -> Controller:
        return Excitation(len(self.zones), self.season == "cooling", step_hours, seed)

    def simulator(self, site: Site, coupling: Coupling, shared_steps: int = 0) -> AbstractContextManager[Simulator]:
        return energyplus(self.model(site), coupling, shared_steps)

    def model(self, site: Site) -> EnergyPlusModel:
        cooling = bool(self.cooling(site.clock)[0])
        return large_model(self.zones, self.plant, site.weather, site.clock, cooling, self.substeps)

    def series(self, site: Site) -> dict[str, Array]:
        zones, hour, cooling = self.zones, site.clock.hours_of_day.astype(int), self.cooling(site.clock)
        in_use = np.array([zone.usage.in_use for zone in zones], dtype=int)[:, hour]
        return {
            "cooling_season": cooling.astype(float),
            "comfort_min": _BANDS[cooling.astype(int), in_use, 0],
            "comfort_max": _BANDS[cooling.astype(int), in_use, 1],
            "gains_kw": np.array([zone.gains_w for zone in zones])[:, hour] / 1000,
            **facade_sun(site),
        }

    def structure(self) -> Structure:
        zones = self.zones
        index = {zone.name: number for number, zone in enumerate(zones)}
        shared_m2, total_m2 = {}, [0.0] * len(zones)
        for first, second, box in layout.contacts(zones):
            area = box.area_m2 or layout.STOREY_M * (box.x1 - box.x0 + box.y1 - box.y0)
            for pair in ((index[first.name], index[second.name]), (index[second.name], index[first.name])):
                shared_m2[pair] = area
                total_m2[pair[0]] += area
        return Structure(
            names=tuple(index),
            disturbances=DISTURBANCES,
            felt=np.array([[True] * 3 + [side in zone.facades_m for side in layout.SIDES] for zone in zones]),
            contacts=tuple((zone, other, area / total_m2[zone]) for (zone, other), area in shared_m2.items()),
        )

    def fit(self, fitted: DeviceFit, rows: Values, first_unseen: int, step_hours: float) -> Plan:
        assert isinstance(fitted, ZoneFit)
        seen, cooling, capacity_kw = cut(rows, 0, first_unseen), self.season == "cooling", self.plant.heat_pump_kw
        heat_pump = plant.fit_heat_pump(seen, cooling, capacity_kw, step_hours)
        water = plant.fit_chilled_loop(seen) if cooling else plant.fit_tank(seen, capacity_kw)
        water_fit = {
            f"{hours}h": float(
                fit_percent(*plant.water_prediction(water, rows, first_unseen, round(hours / step_hours)))
            )
            for hours in FIT_HOURS
        }
        return SeasonModel(
            **dict(fitted) | {"validation": fitted.validation.model_copy(update={"water_fit": water_fit})},
            coils=plant.fit_coils(seen, self.zone_names, cooling, step_hours),
            heat_pump=heat_pump,
            water=water,
        )

    def most_kw(self, model: Plan) -> float:
        """No heat pump has a COP under one."""
        return self.plant.heat_pump_kw

    def parts(self, model: Plan, horizon: Horizon, comfort: Comfort | None, allowance_k: float) -> list[Part]:
        assert isinstance(model, SeasonModel)
        pumps = "pumps" in self.billed
        water: Tank | ChilledLoop
        if isinstance(model.water, TankModel):
            water, sign = Tank(model.water, model.heat_pump, horizon, pumps), 1
        else:
            water, sign = ChilledLoop(model.water, model.heat_pump, horizon, pumps), -1
        allowance = Allowance(len(model.zones.own), horizon, allowance_k) if allowance_k else None
        zones = Zones(model.zones, horizon, beyond_k=-sign * allowance.beyond_k if allowance else None)
        return [
            zones,
            FanCoils(model.coils, horizon, zones, water.water_c, sign, "fans" in self.billed),
            water,
            *([allowance] if allowance else []),
        ]

    def restoring_kwh(self, rows: Values, step_hours: float) -> float:
        """The electricity to bring the tank and the chilled water back to the first row, at the run's mean COPs."""
        chilled_c = (rows["chilled_water_c"] + rows["return_water_c"]) / 2
        total = 0.0
        for output, volume_m3, lost_k in (
            ("heating_kw", self.plant.tank_m3, rows["tank_c"][0] - rows["tank_c"][-1]),
            ("cooling_kw", self.plant.chilled_loop_m3, chilled_c[-1] - chilled_c[0]),
        ):
            heat_kwh = rows[output][1:] * step_hours
            used_kwh = rows["heat_pump_kwh"][1:][heat_kwh > 0].sum()
            total += volume_m3 * _WATER_KWH_M3K * lost_k * (used_kwh / heat_kwh.sum() if used_kwh else 1 / RATED_COP)
        return float(total)
