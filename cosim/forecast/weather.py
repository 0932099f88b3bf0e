"""Outdoor temperature and sun from a forecast, in place of the true ones."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np

from cosim.forecast.correction import IndexCorrection, Issued, TemperatureCorrection
from cosim.forecast.exact import Forecaster, step_at
from cosim.forecast.service import Simulated, index_service, temperature_service
from cosim.forecast.sky import CloudCoefficient, Planes, clear_sky_index, is_lit
from cosim.inputs.clock import Array, Clock
from cosim.inputs.weather import Weather

_LEARNING_DAYS = 28


class Predictor(Protocol):
    def predict(self, first: int, steps: int) -> Array: ...


@dataclass(frozen=True)
class AsIssued:
    service: Issued

    def predict(self, first: int, steps: int) -> Array:
        return self.service.at(first, np.arange(steps))


@dataclass(frozen=True)
class WeatherForecast:
    """`planes` is on `clock`. The two predictors count their steps from `earlier` steps before it."""

    rest: Forecaster
    clock: Clock
    planes: Planes
    index: Predictor
    temperature: Predictor | None = None
    earlier: int = 0

    def predict(self, now: datetime) -> dict[str, Array]:
        series, first = self.rest.predict(now), step_at(self.clock, now)
        steps = series["outdoor_c"].size
        if self.temperature is not None:
            series["outdoor_c"] = self.temperature.predict(self.earlier + first, steps)
        return series | self.planes.series(first, self.index.predict(self.earlier + first, steps))


def from_service(
    rest: Forecaster, weather: Weather, clock: Clock, planes: Planes, seed: int, corrected: bool
) -> WeatherForecast:
    """The correction has been learning for four weeks before the clock, as far as the weather file has them."""
    earlier = _LEARNING_DAYS * clock.steps_per_day
    long, known = clock.widened(before=earlier), weather.days_before(clock, _LEARNING_DAYS) * clock.steps_per_day
    sample = weather.sample(clock.widened(before=known))
    true_c, sun_w_m2 = (
        np.pad(sample[name], (earlier - known, 0), constant_values=np.nan) for name in ("outdoor_c", "ghi_w_m2")
    )
    clear_w_m2 = weather.clear_sky_w_m2(long)
    lit, index = is_lit(clear_w_m2), clear_sky_index(sun_w_m2, clear_w_m2)
    # At dawn and dusk the service has the sky of the daylight beside them.
    seen = np.flatnonzero(lit & np.isfinite(index))
    sky = np.interp(np.arange(long.steps), seen, index[seen]) if seen.size else np.zeros(long.steps)
    air, sun = temperature_service(true_c, long, seed), index_service(sky, long, seed)
    if not corrected:
        return WeatherForecast(rest, clock, planes, AsIssued(sun), AsIssued(air), earlier)
    local = IndexCorrection(index, lit, sun, long), TemperatureCorrection(true_c, air, long)
    return WeatherForecast(rest, clock, planes, *local, earlier)


def from_cloud(rest: Forecaster, weather: Weather, clock: Clock, planes: Planes) -> WeatherForecast:
    """The file's sky cover stands for a service's forecast of it."""
    index = CloudCoefficient.fit(weather, clock).index(weather, clock)
    return WeatherForecast(rest, clock, planes, AsIssued(Simulated(index, np.zeros(clock.steps), 0)))
