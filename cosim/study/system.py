"""A study with its files read: the true series, the simulators, and the outlook that controllers get."""

import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from typing import Any

import numpy as np

from cosim.control.baselines import LONGEST_PREHEAT_HOURS
from cosim.forecast.exact import Exact, Forecaster, announced
from cosim.forecast.past_errors import Archive, PastErrors
from cosim.identification.fitted import Mode
from cosim.identification.traces.stored import TraceModel, read_trace_model
from cosim.idf.model import EnergyPlusModel
from cosim.inputs.clock import Array, Clock
from cosim.inputs.prices import DailyPrices, Prices, default_prices, read_prices
from cosim.inputs.requests import Request
from cosim.inputs.weather import Weather, read_weather
from cosim.limits import check_size
from cosim.master.cosimulation import Cosimulation
from cosim.master.loop import control
from cosim.master.playback import Playback
from cosim.master.protocols import Controller, Outlook, Signal, Simulator
from cosim.master.sensors import SensorFault
from cosim.master.together import Together
from cosim.models.device import Device, Site
from cosim.models.margins import scenarios_for
from cosim.models.wiring import wired
from cosim.study import user_code
from cosim.study.buildings.base import Building
from cosim.study.controller_keys import Baseline, BaselineSettings, MpcSettings, OwnControllerSettings, RuleSettings
from cosim.study.fmu_device import FmuDevice, LoadedFmu
from cosim.study.programme import Offer, inside, read_programme
from cosim.study.schema import Study
from cosim.wheel import energyplus_folder

_FAR_SEED = 2**32
_UNITS = {"_w_m2": "W/m2", "_kw": "kW", "_kwh": "kWh", "_m_s": "m/s", "price": "per kWh"} | dict.fromkeys(
    ("_c", "comfort_min", "comfort_max"), "degC"
)


@dataclass(frozen=True)
class Inputs:
    """All that a study takes from files. With these in hand, a run needs no disk of the user's."""

    weather: Weather
    prices: Prices
    offers: tuple[Offer, ...]
    building: Building
    devices: dict[str, Device]
    code: str
    """A digest of the user's own devices, as code and as FMUs, and of devices' files."""
    traced: TraceModel | None
    fmus: dict[str, LoadedFmu]


def read_inputs(study: Study, call: Callable[..., Any] = operator.call) -> Inputs:
    """Each reader is run through `call`, so that a sweep can remember what it has read."""
    if study.building.kind != "fmu":
        energyplus_folder()
    weather, settings = call(read_weather, study.weather), study.prices
    options = settings.model_dump(include={"column", "timezone", "unit", "date_order"})
    prices = default_prices() if settings.daily is None else DailyPrices(settings.daily, settings.currency)
    prices = call(read_prices, settings.file, **options) if settings.file else prices
    devices = {name: device.joined(name, study.devices, call) for name, device in study.devices.items()}
    building = study.building.read(call)
    offers = call(read_programme, study.demand_response, weather.utc_offset_hours, building.step_seconds)
    code = user_code.digest(device.kind for device in study.devices.values() if ":" in device.kind)
    traced = call(read_trace_model, study.identification.model) if study.identification.model else None
    fmus = {
        name: device.read(name, building.step_seconds, call)
        for name, device in study.devices.items()
        if isinstance(device, FmuDevice)
    }
    code += "".join(fmu.link.archive.digest for fmu in fmus.values())
    code += "".join(device.files_digest for device in devices.values())
    return Inputs(weather, prices, offers, building, devices, code, traced, fmus)


class System:
    """`clock` covers the days that are scored, and `whole` the lead-in too."""

    def __init__(self, study: Study, inputs: Inputs) -> None:
        self.study, self.inputs, self.building, self.devices = study, inputs, inputs.building, inputs.devices
        step_seconds = self.building.step_seconds
        day_steps = 86400 // step_seconds
        start = datetime.combine(study.start, time())
        self.clock = Clock(start, step_seconds, study.days * day_steps, inputs.weather.utc_offset_hours)
        self.lead_in_steps = study.lead_in_days * day_steps
        self.whole = self.clock.widened(before=self.lead_in_steps)
        self.offers = inside(inputs.offers, self.clock)
        self.zone_names = self.building.zone_names
        self.fuel_prices = study.prices.of_fuels(self.building.fuels)
        planners = MpcSettings | OwnControllerSettings
        horizons = [settings.horizon for settings in study.controllers.values() if isinstance(settings, planners)]
        self.outlook_steps = max([1 + round(LONGEST_PREHEAT_HOURS / self.clock.step_hours), *horizons])
        self._sensor_faults = [fault for each in study.faults if (fault := each.of_sensor(self.clock))]
        check_size(len(self.zone_names), self.whole.steps, max(horizons, default=0))

    @property
    def controllers(self) -> list[str]:
        """Those that are run: all, or the ones in `only` and those that their limits refer to."""
        study = self.study
        wanted = set(study.only or study.controllers)
        wanted |= {
            rule.match for rule in map(study.controllers.get, wanted) if isinstance(rule, RuleSettings) and rule.match
        }
        if any(map(study.takes_part, wanted)) and any(offer.limit_share is not None for offer in self.offers):
            wanted.add(str(study.demand_response.reference))
        return [name for name in study.controllers if name in wanted]

    def check(self) -> None:
        """So that faults in the inputs show at once, and not minutes later."""
        self.outlook()
        self.check_own_controllers()

    def check_own_controllers(self) -> None:
        for name in self.controllers:
            if isinstance(settings := self.study.controllers[name], OwnControllerSettings):
                user_code.check(name, settings.kind, settings.options)

    @property
    def baselines(self) -> list[str]:
        """Those that savings are counted against."""
        return [name for name in self.controllers if isinstance(self.study.controllers[name], Baseline)]

    @property
    def tuned(self) -> list[str]:
        return [name for name in self.controllers if isinstance(self.study.controllers[name], BaselineSettings)]

    @property
    def needs_model(self) -> bool:
        return any(isinstance(self.study.controllers[name], MpcSettings) for name in self.controllers)

    @property
    def seasons(self) -> tuple[Mode, ...]:
        return self.building.modes(self.clock)

    @cached_property
    def model(self) -> EnergyPlusModel:
        return self.building.model(self.site(self.whole))

    def simulator(self, runs: int = 1) -> AbstractContextManager[Simulator]:
        """The building over `whole`, for this many runs with the same lead-in."""
        return self.building.simulator(self.site(self.whole), self.study.coupling, self.lead_in_steps * (runs > 1))

    @property
    def price(self) -> Array:
        """Over `clock` and one outlook beyond."""
        return self.inputs.prices.sample(self.clock, self.outlook_steps)

    @cached_property
    def truth(self) -> dict[str, Array]:
        """Over `whole` and one outlook beyond."""
        price = np.pad(self.price, (self.lead_in_steps, 0))  # The lead-in is neither billed nor steered by prices.
        return self.series(self.whole.widened(after=self.outlook_steps), price)

    def site(self, clock: Clock) -> Site:
        return Site(self.inputs.weather, clock, self.lead_in_steps * (clock.start == self.whole.start))

    def series(self, clock: Clock, price: Array) -> dict[str, Array]:
        site, weather = self.site(clock), self.inputs.weather.sample(clock)
        series = {"price": price, "export_price": self.study.prices.export_prices(price)}
        series |= {"outdoor_c": weather["outdoor_c"], "sun_w_m2": weather["ghi_w_m2"]}
        series |= {f"{fuel}_price": np.full(clock.steps, per_kwh) for fuel, per_kwh in self.fuel_prices.items()}
        series |= self.study.prices.limit_series(clock, self.clock) | self.building.series(site)
        for name, device in self.devices.items():
            series |= device.series(name, site)
        return series

    def cosimulation(
        self, building: Simulator, clock: Clock, series: dict[str, Array], faults: Sequence[SensorFault] = ()
    ) -> Cosimulation:
        site = self.site(clock)
        simulated = {signal.name for signal in building.outputs}
        sensors = tuple(
            Signal(name, _unit(name), self.zone_names * (values.ndim - 1))
            for name, values in series.items()
            if name not in simulated
        )
        own = {name: device.simulator(name, site) for name, device in (self.devices | self.inputs.fmus).items()}
        ordered = wired(building, self.building.billed, self.devices, own, self.study.prices, clock.step_hours)
        return Cosimulation([Playback(sensors, series), *ordered], clock, faults)

    def scored(self, building: Simulator) -> Cosimulation:
        """Over `whole`, with the study's faults. Experiments and tuning have none."""
        return self.cosimulation(building, self.whole, self.truth, self._sensor_faults)

    def ruled(self, controller: Controller, knobs: Mapping[str, Mapping[str, float]] | None = None) -> Controller:
        """A controller of the building, with each device under its own rule. `knobs` is by device."""
        rules = []
        for name, device in self.devices.items():
            values = {key: knob.guess for key, knob in device.rule_knobs.items()} | dict((knobs or {}).get(name, {}))
            rules.append(device.rule_controller(name, values, self.clock.step_hours))
        return Together([controller, *rules])

    def standby(self, knobs: Mapping[str, Mapping[str, float]] | None = None) -> Controller:
        return self.ruled(self.building.standby(self.clock.step_hours), knobs)

    def lead_in(self, simulation: Cosimulation, on_step: Callable[[], object] = lambda: None) -> None:
        control(simulation, self.standby(), self.outlook(), self.lead_in_steps, on_step)

    def outlook(self, requests: Sequence[Request] = (), controller: str = "") -> Callable[[datetime], Outlook]:
        forecaster, past = self._forecaster, self._past_errors(controller)
        return lambda now: Outlook(forecaster.predict(now), announced(requests, now), past.at(now) if past else {})

    def _past_errors(self, controller: str) -> PastErrors | None:
        settings = self.study.controllers.get(controller)
        if not (isinstance(settings, MpcSettings) and settings.risk) or isinstance(self._forecaster, Exact):
            return None
        apart = -(-settings.horizon // self.clock.steps_per_day)
        days_back = [apart * number for number in range(1, scenarios_for(settings.risk) + 1)]
        # Under the same seed, the earliest of those days would have the very errors that the run is about to meet.
        changes = {"lead_in_days": days_back[-1], "seed": self.study.seed + _FAR_SEED}
        earlier = System(self.study.model_copy(update=changes), self.inputs)
        own, before = (Archive(each._forecaster, each.truth, each.whole) for each in (self, earlier))
        return PastErrors(own, before, days_back, settings.horizon)

    @cached_property
    def _forecaster(self) -> Forecaster:
        return self.study.forecast.forecaster(self)


def _unit(name: str) -> str:
    return next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "1")
