"""The keys of a study file."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    JsonValue,
    SerializeAsAny,
    Tag,
    model_validator,
)

from cosim.models.base import Daily, Parameters
from cosim.models.device import Device
from cosim.models.grid import Tariff
from cosim.models.heat.demand import HeatDemand
from cosim.models.preference import Preference
from cosim.models.registry import device_class
from cosim.study.buildings.demand import DemandBuilding
from cosim.study.buildings.fmu import FmuBuilding
from cosim.study.buildings.house import HouseBuilding
from cosim.study.buildings.large import LargeBuilding
from cosim.study.buildings.office import OfficeBuilding, check_cooling_plant
from cosim.study.buildings.own import OwnBuilding
from cosim.study.faults import Fault
from cosim.study.fmu_device import FmuDevice
from cosim.study.forecasts import ForecastSettings
from cosim.study.fuels import Fuel, fuel_prices
from cosim.study.scenarios.keys import PolicySettings, ScenarioSettings, check_scenarios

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


class MpcSettings(Parameters):
    kind: Literal["mpc"]
    horizon: int = Field(72, ge=2, le=288)
    """In steps."""
    replan_steps: int = Field(1, ge=1, le=12)
    """Each plan is followed for this many steps. Not for the large building. For your own, `cosim init` writes an
    hour's worth."""
    demand_response: bool = False
    """Whether it takes part in the study's requests."""
    comfort: Literal["native", "first"] | None = None
    """For a building of your own: as comfortable as its thermostats (the default), or comfort before cost."""
    allowance_k: float = Field(0.0, ge=0, le=0.5)
    """The mean violation that each zone [may have](method.md#the-controller), or in your own building [may
    add](own-building.md#the-controller). It is spent where it saves most."""
    risk: float | None = Field(None, ge=0.01, le=0.5)
    """For [scenario MPC](method.md#scenario-mpc): the probability with which a zone may leave its band in a step."""
    preference: Preference | None = None
    """For a house: "comf", "cost", "eco", "center", or shares of `comfort`, `cost` and `eco`. Without it, cost."""
    slack: Literal["total", "frozen"] = "total"
    """What the cost step keeps of the comfort step: its total violation, or each slack, as in the paper (slow)."""
    solver: Literal["auto", "highs", "gurobi"] = "auto"
    """With "auto", cosim picks an open one for the problem. "gurobi" needs `gurobipy` and a licence."""
    time_limit_s: float = Field(60.0, gt=0)
    """For one solve. After it, the best plan so far is used if there are binaries, and otherwise the fallbacks."""
    violation_kwh: float = Field(10.0, gt=0, le=1e4)
    """With switched devices or a quadratic cost: a kelvin outside a soft bound for one step costs this many kWh."""
    gap: float = Field(0.01, ge=0, le=0.5)
    """For a mixed-integer solver: how far a plan's cost may be from the proven least, as a share."""
    node_limit: int = Field(200, ge=1, le=10**9)
    """With switched devices: the search for a proof of `gap` ends after this many nodes, the same in every run."""

    @model_validator(mode="after")
    def _plan_lasts(self) -> Self:
        if self.replan_steps > self.horizon:
            raise ValueError("replan_steps cannot be more than horizon")
        if self.risk and self.allowance_k:
            raise ValueError(
                "risk keeps zones inside the band and allowance_k lets them out of it: give one of the two"
            )
        return self


class BaselineSettings(Parameters):
    """For the large building. What is left unset is tuned."""

    kind: Literal["thermostat", "pi"]
    preheat_hours: float | None = Field(None, ge=0, le=12)
    """How early it starts to heat or cool."""
    offset_k: float | None = Field(None, ge=-5, le=5)
    """How far the set-point lies inside the comfort band."""
    water_c: float | None = Field(None, ge=6, le=60)
    """The water's set-point."""
    reset: float | None = Field(None, ge=0, le=3)
    """Kelvin of water for each kelvin outdoors, about 0 °C (28 °C when cooling). Tuned for `pi`; 0 for `thermostat`."""
    violation_limit_k: float | None = Field(None, gt=0)
    """The worst-zone violation that tuning allows: by default 0.15 for `thermostat` and 0.05 for `pi`."""
    tuning_runs: int = Field(26, ge=1, le=1000)
    """EnergyPlus runs for the search."""
    tuning_days: int = Field(14, ge=1)
    """A longer season is tuned on this many days of it, those with the hardest weather."""


class RuleSettings(Parameters):
    """Each device's own ordinary control. What is left unset is tuned."""

    kind: Literal["rule"]
    settings: dict[str, dict[str, Annotated[float, Field(strict=True)]]] = Field(default_factory=dict)
    """By device, the values of its rule's settings."""
    violation_limit_k: float = Field(0.15, gt=0)
    """The worst-zone violation that tuning allows."""
    unmet_limit_percent: float = Field(1.0, ge=0)
    """The share of a heat demand that tuning may leave unmet."""
    match: str | None = None
    """A controller whose violation and unmet demand are the limits instead."""
    tuning_runs: int = Field(26, ge=1, le=1000)
    """Runs for the search."""


class NativeSettings(Parameters):
    """The model's own control, untouched."""

    kind: Literal["native"]


class OwnControllerSettings(Parameters):
    """[Your own controller](python.md#your-own-controller). It is code, and runs as such."""

    kind: str
    """`module:name` or `file.py:name`: a controller, or a class or function that gives one."""
    options: dict[str, JsonValue] = Field(default_factory=dict)
    """Keyword arguments for that class or function."""
    horizon: int = Field(72, ge=1, le=2016)
    """The fewest steps that its outlook covers."""
    demand_response: bool = False
    """Whether it takes part in the study's requests."""


_TAGS = {"mpc": "MPC", "native": "as is", "thermostat": "tuned", "pi": "tuned", "rule": "rules", "policy": "designed"}
Baseline = BaselineSettings | RuleSettings | NativeSettings


def _controller_tag(table: Any) -> str | None:
    kind = table.get("kind") if isinstance(table, dict) else getattr(table, "kind", None)
    return "own" if ":" in str(kind) else _TAGS.get(str(kind))


ControllerSettings = Annotated[
    Annotated[MpcSettings, Tag("MPC")]
    | Annotated[BaselineSettings, Tag("tuned")]
    | Annotated[RuleSettings, Tag("rules")]
    | Annotated[PolicySettings, Tag("designed")]
    | Annotated[NativeSettings, Tag("as is")]
    | Annotated[OwnControllerSettings, Tag("own")],
    Discriminator(
        _controller_tag,
        custom_error_type="kind",
        custom_error_message=f"its kind should be {', '.join(map(repr, _TAGS))}, 'module:name' or 'file.py:name'",
    ),
]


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
    """For forecast errors."""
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
    def _names_agree(self) -> Self:
        known = ", ".join(self.controllers)
        if len({name.lower() for name in self.controllers}) < len(self.controllers):
            raise ValueError(f"controllers' names must differ by more than letter case: {known}")
        for name in self.only:
            if name not in self.controllers:
                raise ValueError(f"only: there is no controller {name!r}. There are {known}")
        for name, settings in self.controllers.items():
            if isinstance(settings, Baseline) and settings.kind not in self.building.baselines:
                raise ValueError(
                    f"controllers.{name}: a building of kind {self.building.kind!r} has no baseline {settings.kind!r}. "
                    f"It has {' and '.join(map(repr, self.building.baselines))}"
                )
            if isinstance(settings, MpcSettings) and isinstance(self.building, LargeBuilding):
                if settings.comfort == "native":
                    raise ValueError(f"controllers.{name}.comfort: this building has no control of its own to match")
                if settings.replan_steps > 1:
                    raise ValueError(
                        f"controllers.{name}.replan_steps: this building has no thermostats to correct an old plan"
                    )
            if isinstance(settings, MpcSettings) and "rule" in self.building.baselines:
                for key in ("comfort", "allowance_k"):
                    if getattr(settings, key):
                        raise ValueError(
                            f"controllers.{name}.{key}: is not for a building of kind {self.building.kind!r}"
                        )
            if getattr(settings, "risk", None) and isinstance(self.building, DemandBuilding | OfficeBuilding):
                raise ValueError(
                    f"controllers.{name}.risk: in this building no forecast error moves a zone's temperature"
                )
            if getattr(settings, "preference", None) and not isinstance(self.building, HouseBuilding):
                raise ValueError(f"controllers.{name}.preference: needs a building of kind 'house'")
            if isinstance(settings, RuleSettings):
                self._check_rule(name, settings)
        emitters = [name for name, device in self.devices.items() if device.heats_rooms]
        if emitters and not isinstance(self.building, HouseBuilding):
            raise ValueError(f"devices.{emitters[0]}: heats rooms, which needs a building of kind 'house'")
        if not emitters and isinstance(self.building, HouseBuilding):
            raise ValueError("devices: a house needs one that heats its rooms")
        served = [name for name, each in self.devices.items() if isinstance(each, HeatDemand) and each.of_building]
        if served and not isinstance(self.building, DemandBuilding):
            raise ValueError(f"devices.{served[0]}: needs kw or file, because the building is not of kind 'demand'")
        if len(served) != 1 and isinstance(self.building, DemandBuilding):
            raise ValueError("devices: the building's demand needs exactly one 'heat_demand' without kw or file")
        check_cooling_plant(self.building, self.devices)
        check_scenarios(self)
        reference = self.demand_response.reference
        if reference is not None and (reference not in self.controllers or self.takes_part(reference)):
            raise ValueError(
                f"demand_response.reference: {reference!r} must be one of the controllers ({known}), "
                "and one without demand response"
            )
        return self

    def _check_rule(self, name: str, rule: RuleSettings) -> None:
        knobs = {f"{owner}.{knob}" for owner, device in self.devices.items() for knob in device.rule_knobs}
        if unknown := {f"{owner}.{knob}" for owner, given in rule.settings.items() for knob in given} - knobs:
            there = ", ".join(sorted(knobs)) or "none"
            raise ValueError(f"controllers.{name}.settings: there is no {min(unknown)}. There are {there}")
        if rule.match is not None and isinstance(self.controllers.get(rule.match, rule), Baseline):
            raise ValueError(
                f"controllers.{name}.match: {rule.match!r} must be one of the controllers, and no baseline"
            )

    def takes_part(self, controller: str) -> bool:
        settings = self.controllers[controller]
        return isinstance(settings, MpcSettings | OwnControllerSettings) and settings.demand_response
