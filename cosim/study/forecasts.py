"""A study's forecasts: their keys, and the forecaster that those make."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field

from cosim.errors import InputError
from cosim.forecast.exact import Exact, Forecaster
from cosim.forecast.learned import Learned
from cosim.forecast.noisy import LargestErrors, Noisy, Source
from cosim.forecast.patterns import LEARNING_DAYS
from cosim.forecast.sky import Planes
from cosim.forecast.weather import from_cloud, from_service
from cosim.inputs.clock import Array, Clock
from cosim.inputs.sun import LONGWAVE
from cosim.models.base import Parameters
from cosim.models.device import Site
from cosim.study.buildings.setpoint import facade_sun

if TYPE_CHECKING:
    from cosim.study.system import System

_SIMULATED = "service", "corrected"
_WEATHER_WORDS = {
    "service": "weather from a simulated service",
    "corrected": "weather from a simulated service, corrected locally",
    "cloud": "sun estimated from the true sky cover",
}


class ForecastSettings(Parameters):
    """What controllers [know ahead](forecasts.md). Prices are always known."""

    weather: Literal["exact", "service", "corrected", "cloud"] = "exact"
    """The true weather; a simulated service's; that, corrected from measurements; or sun from the file's sky cover."""
    occupancy: Literal["exact", "learned"] = "exact"
    """With "learned", it is predicted from earlier days, and the comfort band and gains ahead follow it."""
    errors: tuple[Source, ...] = ()
    """Which forecasts get random errors, on top of `weather` and `occupancy`. They grow from nothing at the coming
    step."""
    temperature_k: float = Field(3.0, ge=0)
    """The largest error twelve hours ahead."""
    irradiance: float = Field(0.5, ge=0)
    """The largest error twelve hours ahead, as a share of the true value."""
    gains: float = Field(0.5, ge=0)
    """The largest error twelve hours ahead, as a share of the zone's peak gain. Zones err independently."""
    demand: float = Field(0.5, ge=0)
    """The largest error of a device's demand twelve hours ahead, as a share of the true value."""

    @property
    def words(self) -> str:
        """For the verdict: "exact", or what follows "MPC used forecasts"."""
        parts = [
            _WEATHER_WORDS.get(self.weather),
            "learned occupancy" if self.occupancy == "learned" else None,
            f"errors in {', '.join(self.errors)}" if self.errors else None,
        ]
        rest = "" if self.errors or self.weather in _SIMULATED else ", and otherwise exact"
        return f"with {' and '.join(filter(None, parts))}{rest}" if any(parts) else "exact"

    @property
    def seeded(self) -> bool:
        """Whether the study's seed matters to them."""
        return bool(self.errors) or self.weather in _SIMULATED

    @property
    def of_comfort(self) -> object:
        """All that shapes the forecast of the comfort band."""
        return None if self.occupancy == "exact" else self.occupancy

    def essential(self) -> Self:
        """With defaults for the keys that have no effect, so that a sweep's points can share a run."""
        return self if self.errors else type(self)(weather=self.weather, occupancy=self.occupancy)

    def forecaster(self, system: "System") -> Forecaster:
        clock, truth = system.whole.widened(after=system.outlook_steps), system.truth
        weather, seed = system.inputs.weather, system.study.seed
        forecaster: Forecaster = Exact(truth, clock, system.outlook_steps)
        if self.occupancy == "learned":
            forecaster = _learned(forecaster, system, clock)
        if self.weather != "exact":
            planes = Planes(partial(_sun_series, system, clock))
            if self.weather == "cloud":
                forecaster = from_cloud(forecaster, weather, clock, planes)
            else:
                forecaster = from_service(forecaster, weather, clock, planes, seed, self.weather == "corrected")
        if not self.errors:
            return forecaster
        for source, ending in (("gains", "gains_kw"), ("demand", "demand_kw")):
            if source in self.errors and not any(name.endswith(ending) for name in truth):
                raise InputError(f"forecast.errors: names {source!r}, but this study forecasts none.")
        largest = LargestErrors(self.temperature_k, self.irradiance, self.gains, self.demand)
        peak_gains_kw = truth["gains_kw"].max(axis=-1) if "gains_kw" in truth else np.zeros(0)
        return Noisy(forecaster, clock, self.errors, largest, peak_gains_kw, seed)


def _learned(rest: Forecaster, system: "System", clock: Clock) -> Learned:
    long = clock.widened(before=LEARNING_DAYS * clock.steps_per_day)
    if (presence := system.building.presence(system.site(long))) is None:
        raise InputError(
            f'forecast.occupancy: is "learned", but a building of kind {system.study.building.kind!r} has no occupancy '
            "to learn. Those of kind 'house' and 'large' have."
        )
    return Learned(rest, presence, long)


def _sun_series(system: "System", clock: Clock, index: float) -> dict[str, Array]:
    """Every `_w_m2` series, as it would be under a sky with this clear-sky index."""
    site = Site(replace(system.inputs.weather, sky_index=index), clock)
    wanted = [name for name in system.truth if name.endswith("_w_m2") and name != LONGWAVE]

    def sources() -> Iterator[Mapping[str, Array]]:
        """The likeliest first, since a building's or a device's other series may cost a run of EnergyPlus."""
        yield {"sun_w_m2": site.weather.sample(clock)["ghi_w_m2"]}
        yield facade_sun(site)
        for owner in sorted(system.devices, key=lambda owner: not any(name.startswith(owner) for name in wanted)):
            yield system.devices[owner].series(owner, site)
        yield system.building.series(site)

    found: dict[str, Array] = {}
    for series in sources():
        found |= series
        if found.keys() >= set(wanted):
            break
    return {name: found[name] for name in wanted}
