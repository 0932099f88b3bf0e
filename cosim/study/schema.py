"""The keys of a study file."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    model_validator,
)

from cosim.models.base import Daily, Parameters
from cosim.models.device import Device
from cosim.models.grid import Tariff
from cosim.models.registry import device_class
from cosim.study.agreement import check_study
from cosim.study.buildings.demand import DemandBuilding
from cosim.study.buildings.fmu import FmuBuilding
from cosim.study.buildings.house import HouseBuilding
from cosim.study.buildings.large import LargeBuilding
from cosim.study.buildings.office import OfficeBuilding
from cosim.study.buildings.own import OwnBuilding
from cosim.study.controller_keys import ControllerSettings, MpcSettings, OwnControllerSettings
from cosim.study.faults import Fault
from cosim.study.fmu_device import FmuDevice
from cosim.study.forecasts import ForecastSettings
from cosim.study.fuels import Fuel, fuel_prices
from cosim.study.scenarios.keys import ScenarioSettings

FORMAT = 1


def _plain_name(name: str) -> str:
    if not (name.isascii() and name.replace("-", "").replace("_", "").isalnum() and len(name) <= 64):
        raise ValueError("a name here takes up to 64 letters, digits, '-' and '_', because it names files and signals")
    return name


def _device(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    kind = str(table.get("kind", ""))
    return (FmuDevice if kind == "fmu" else device_class(kind)).model_validate(table)


Name = Annotated[str, AfterValidator(_plain_name)]


class PriceSettings(Tariff):
    file: str | None = None
    """Times and prices: see [inputs](inputs.md). Without it or `daily`, a placeholder profile of the Italian day-ahead
    market is used."""
    daily: Daily | None = None
    """A price per kWh, or prices by time of day. A `file` goes before it."""
    currency: str = Field("", pattern=r"^([A-Z]{3})?$")
    """Of `daily`, such as "EUR"."""
    column: str | None = None
    """The file's column of prices, where it has several."""
    timezone: str | None = None
    """The zone of the file's times, such as "Europe/Rome"."""
    unit: str | None = None
    """Of the file's prices, such as "EUR/MWh"."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """For dates in the file that could be read either way."""
    fuels: dict[Fuel, Annotated[float, Field(ge=0, strict=True)]] = Field(default_factory=dict)
    """Per kWh of each fuel other than electricity, such as `fuels.natural_gas = 0.08`. One that is left out gets a
    placeholder: 0.025 for gas, 0.03 for district cooling, 0.015 for coal and 0.05 for others."""

    def of_fuels(self, used: Sequence[str]) -> dict[str, float]:
        return fuel_prices(self.fuels, used)

    @model_validator(mode="after")
    def _options_need_a_file(self) -> Self:
        given = [key for key in ("column", "timezone", "unit", "date_order") if getattr(self, key)]
        if given and not self.file:
            raise ValueError(f"{given[0]} describes a price file, but none is given (prices.file, or --prices)")
        return self


class RequestSettings(Parameters):
    name: str | None = None
    """By default, its number."""
    start: datetime
    """On the edge of a step. Requests may not overlap, and those outside the run are left out."""
    end: datetime
    """Likewise."""
    reward: float = Field(ge=0)
    """Paid if the metered import meets the limit."""
    limit_kwh: float | None = Field(None, ge=0)
    """On the energy bought in the window."""
    limit_share: float | None = Field(None, ge=0)
    """In place of `limit_kwh`: this share of what the reference controller buys in the same window."""
    kind: Literal["at_most", "at_least"] = "at_most"
    """Whether the limit is a ceiling or a floor."""
    announced: datetime | None = None
    """When the controller learns of it. By default, a day before its start."""


class DemandResponseSettings(Parameters):
    requests: tuple[RequestSettings, ...] = ()
    file: str | None = None
    """A CSV or Excel table of more requests, with the same keys as its headings."""
    timezone: str | None = None
    """The zone of times without an offset. By default they are the site's standard time."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """For dates in the file that could be read either way."""
    reference: str | None = None
    """The controller that `limit_share` refers to. It must not take part itself."""


class IdentificationSettings(Parameters):
    fit_days: int = Field(14, ge=3, le=120)
    """The experiment's days that are fitted."""
    validation_days: int = Field(4, ge=1, le=60)
    """The days after those, which only check the fit. They end where the run starts."""
    orders: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field((2, 3, 4), min_length=1)
    """The ARX orders to choose from."""
    neighbours: bool | Literal["auto"] = "auto"
    """Whether zone models have a term for their neighbours. "auto" tries both."""
    penalty: float = Field(4.0, ge=0)
    """The points of FIT that a further order, or neighbour terms, must gain to be chosen. Each slows the controller."""
    seed: int = Field(0, ge=0)
    """For the experiment."""
    model: str | None = None
    """A `model.json` from [`cosim identify`](identification.md), to stand for the zones' models. The rest is still
    fitted."""


class Study(Parameters):
    format: Literal[1] = 1
    """A newer format is refused."""
    name: Name = "study"
    """It also names the default results folder."""
    description: str = ""
    """Shown under the name in the report."""
    start: date = Field(ge=date(1950, 1, 1), le=date(2200, 1, 1))
    """The first day that is scored. Its year picks prices and weekdays."""
    days: int = Field(3, ge=1, le=3660)
    """How many days are scored."""
    lead_in_days: int = Field(7, ge=1, le=365)
    """Days before every run, under untuned ordinary control. Under a week, the walls remember EnergyPlus's warm-up."""
    seed: int = Field(0, ge=0)
    """For simulated forecasts, and for scenarios."""
    weather: str = "usa_va_sterling"
    """An EPW file, or the name of one that comes with EnergyPlus: see [inputs](inputs.md)."""
    coupling: Literal["fmu", "direct"] = "fmu"
    """How EnergyPlus is reached. Where the FMU has no binary, it is always direct. The results are identical."""
    building: LargeBuilding | OwnBuilding | FmuBuilding | HouseBuilding | DemandBuilding | OfficeBuilding = Field(
        discriminator="kind"
    )
    prices: PriceSettings = PriceSettings()
    devices: dict[Name, Annotated[SerializeAsAny[Device], BeforeValidator(_device)]] = Field(default_factory=dict)
    demand_response: DemandResponseSettings = DemandResponseSettings()
    forecast: ForecastSettings = ForecastSettings()
    identification: IdentificationSettings = IdentificationSettings()
    scenarios: ScenarioSettings | None = None
    """With this table, each controller is run on many scenarios of weather and occupancy."""
    controllers: dict[Name, ControllerSettings] = Field(min_length=1)
    faults: tuple[Fault, ...] = ()
    only: tuple[str, ...] = ()
    """Run just these controllers, and any that they refer to."""

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        check_study(self)
        return self

    def takes_part(self, controller: str) -> bool:
        settings = self.controllers[controller]
        return isinstance(settings, MpcSettings | OwnControllerSettings) and settings.demand_response
