from dataclasses import replace
from datetime import datetime, timedelta
from typing import ClassVar

import numpy as np
import pytest

import cosim
from cosim.errors import InputError
from cosim.forecast.exact import Exact
from cosim.forecast.noisy import LargestErrors, Noisy
from cosim.forecast.sky import CloudCoefficient, Planes, clear_sky_index
from cosim.inputs.clock import Clock
from cosim.inputs.weather import read_weather
from cosim.study.buildings.house import HouseBuilding
from cosim.study.buildings.large import LargeBuilding
from cosim.study.forecasts import ForecastSettings
from cosim.study.load import study_toml
from cosim.study.system import System, read_inputs

NOW = datetime(2018, 1, 15, 9)
DAYS = Clock(datetime(2018, 1, 14), 900, 96 * 3, -5)


@pytest.fixture(scope="module")
def weather():
    return read_weather("usa_va_sterling")


@pytest.fixture(scope="module")
def system(small_study):
    inputs = read_inputs(small_study())
    return lambda forecast, **other: System(small_study({"forecast": forecast}), replace(inputs, **other))


def with_columns(weather, **columns):
    return replace(weather, epw=replace(weather.epw, columns=weather.epw.columns | columns))


def house(**occupancy):
    keys = HouseBuilding(kind="house", away_min_c=16, away_max_c=28, away_gains_kw=0.1, occupancy=occupancy)
    return keys.read(lambda reader, *arguments: reader(*arguments))


def test_both_forecasters_run_on_the_large_building_from_its_study_file(small_study, tmp_path):
    text = study_toml(small_study({"only": ["mpc"], "controllers.mpc.horizon": 12, "coupling": "direct"}))
    text = text.replace('weather = "exact"', 'weather = "corrected"').replace('ancy = "exact"', 'ancy = "learned"')
    (tmp_path / "study.toml").write_text(text)
    summary = cosim.run(cosim.load_study(tmp_path / "study.toml"), tmp_path / "run").summary
    assert summary["forecast"] == "with weather from a simulated service, corrected locally and learned occupancy"
    assert summary["controllers"]["mpc"]["fallback_steps"] == 0
    assert summary["controllers"]["mpc"]["worst_zone_violation_k"] < 0.3


@pytest.mark.parametrize("season", ["heating", "cooling"])
def test_the_large_buildings_presence_gives_its_own_series_and_its_fixed_hours_are_learned(system, season):
    world = system({"occupancy": "learned"}, building=LargeBuilding(kind="large", floors=3, season=season))
    site = world.site(DAYS)
    presence, series = world.building.presence(site), world.building.series(site)
    exact = system({}, building=world.building).outlook()(NOW).series
    learned = world.outlook()(NOW).series
    for name in presence.home:
        assert presence.series(presence.occupancy)[name] == pytest.approx(series[name])
        assert learned[name] == pytest.approx(exact[name])
    assert learned.keys() == exact.keys()
    assert (presence.home["gains_kw"] != presence.away["gains_kw"]).all()


def test_a_households_future_reaches_no_series(system, tmp_path):
    def outlook(kind, back_hour):
        days = [f"2018-01-{day:02}" for day in range(1, 20)]
        rows = [f"{day} 08:00,0\n{day} {back_hour if day >= '2018-01-15' else 17}:00,1\n" for day in days]
        (tmp_path / "home.csv").write_text("time,present\n" + "".join(rows))
        building = house(kind="file", file=str(tmp_path / "home.csv"))
        return system({"occupancy": kind}, building=building).outlook()(NOW).series

    usual, early = outlook("learned", 17), outlook("learned", 12)
    assert all(np.array_equal(usual[name], early[name]) for name in usual)
    assert usual["comfort_min"][0, [16, 40]] == pytest.approx([16, 20])
    assert usual["gains_kw"].sum(axis=0)[[16, 40]] == pytest.approx([0.1, 0.3])
    assert outlook("exact", 12)["comfort_min"][0, 16] == 20


def test_a_building_without_occupancy_is_refused(system):
    class Unknown(LargeBuilding):
        def presence(self, site):
            return None

    with pytest.raises(InputError, match=r"forecast.occupancy: .* has no occupancy to learn"):
        system({"occupancy": "learned"}, building=Unknown(kind="large")).outlook()


@pytest.mark.parametrize("kind", ["service", "corrected", "cloud"])
def test_the_sun_on_every_plane_follows_the_forecast_and_not_the_true_beam(system, weather, kind):
    """The other sky has the same sun on the horizontal, hour by hour, but no beam."""

    class Hourly(LargeBuilding):
        step_seconds: ClassVar = 3600

    year = Clock(datetime(2018, 1, 1), 3600, 8760, -5)
    diffuse_w_m2 = weather.sample(year)["ghi_w_m2"].reshape(-1, 24)
    diffuse = with_columns(weather, dni_w_m2=0 * diffuse_w_m2, dhi_w_m2=diffuse_w_m2)
    worlds = [
        system({"weather": kind}, weather=sky, building=Hourly(kind="large", floors=3)) for sky in (weather, diffuse)
    ]
    usual, other = (world.outlook()(NOW).series for world in worlds)
    exact = Exact(worlds[0].truth, worlds[0].whole, worlds[0].outlook_steps).predict(NOW)
    assert not np.allclose(worlds[0].truth["pv_sun_w_m2"], worlds[1].truth["pv_sun_w_m2"], atol=50)
    for name, series in usual.items():
        assert series == pytest.approx(other[name], abs=1e-6)
        forecast = name.endswith("_w_m2") or (name == "outdoor_c" and kind != "cloud")
        assert np.array_equal(series, exact[name]) != forecast


@pytest.mark.parametrize("month", [1, 7])
def test_the_true_index_gives_about_the_true_sun_on_a_wall(weather, month):
    clock = Clock(datetime(2018, month, 1), 1200, 72 * 20, -5)
    planes = Planes(lambda index: {"wall": replace(weather, sky_index=index).plane_irradiance(clock, 90, 180)})
    index = clear_sky_index(weather.sample(clock)["ghi_w_m2"], weather.clear_sky_w_m2(clock))
    ours, true = planes.series(0, index)["wall"], weather.plane_irradiance(clock, 90, 180)
    assert ours.mean() == pytest.approx(true.mean(), rel=0.07)
    assert np.corrcoef(ours, true)[0, 1] > 0.97
    with pytest.raises(InputError, match="own_w_m2 ends in _w_m2, but is not made from the sun"):
        Planes(lambda index: {"own_w_m2": true})


def test_a_known_cloud_polynomial_is_recovered_from_days_outside_the_run(weather):
    year = Clock(datetime(2018, 1, 1), 3600, 8760, -5)
    cover = np.repeat(np.random.default_rng(0).integers(0, 11, (365, 1)), 24, axis=1).astype(float)
    sun_w_m2 = (1 - 0.75 * (cover / 10) ** 3) * weather.clear_sky_w_m2(year).reshape(-1, 24)
    sun_w_m2[13:16] = 0
    made = replace(with_columns(weather, dni_w_m2=0 * sun_w_m2, dhi_w_m2=sun_w_m2), reported_cover=cover)
    assert CloudCoefficient.fit(made, DAYS).polynomial(np.array([0, 5, 10])) == pytest.approx([1, 0.90625, 0.25])


def test_cloud_needs_sky_cover_and_days_to_fit_on(system, weather):
    in_january = np.where(np.arange(365)[:, None] < 20, np.nan, weather.reported_cover)
    for cover, when in ((np.nan * in_january, "around"), (np.zeros((365, 24)), "around"), (in_january, "in")):
        with pytest.raises(InputError, match=f"needs the total sky cover .* {when} the run"):
            system({"weather": "cloud"}, weather=replace(weather, reported_cover=cover)).outlook()
    with pytest.raises(InputError, match="at least 14 days outside the run and its lead-in, and this file has 5"):
        CloudCoefficient.fit(weather, Clock(DAYS.start, 3600, 24 * 360, -5))


@pytest.mark.parametrize("kind", ["service", "corrected", "cloud"])
def test_a_building_without_zones_in_a_short_weather_file_gets_every_forecast(system, weather, kind):
    class Bare(LargeBuilding):
        step_seconds: ClassVar = 1200

        def series(self, site):
            return {"store_demand_kw": np.ones(site.clock.steps)}

    days = slice(13, 40)
    columns = {name: values[days] for name, values in weather.epw.columns.items()}
    short = replace(weather.epw, days=weather.epw.days[days], columns=columns)
    short = replace(weather, epw=short, reported_cover=weather.reported_cover[days])
    world = system({"weather": kind, "errors": ["demand"]}, weather=short, building=Bare(kind="large"))
    for hours in (0, 9, 33, 47):
        series = world.outlook()(world.whole.start + timedelta(hours=hours)).series
        assert all(np.isfinite(values).all() and values.size == world.outlook_steps for values in series.values())
        assert 0 < np.abs(series["store_demand_kw"] - 1).max() <= 0.5


def test_demand_errors_touch_demand_alone():
    truth = {name: np.ones(DAYS.steps) for name in ("outdoor_c", "sun_w_m2", "store_demand_kw", "other_kw")}
    noisy = Noisy(Exact(truth, DAYS, 96), DAYS, ["demand"], LargestErrors(3, 0.5, 0.5, 0.2), np.zeros(0), 0)
    errors = {name: np.abs(series - 1).max() for name, series in noisy.predict(NOW).items()}
    assert 0 < errors.pop("store_demand_kw") <= 0.2
    assert not any(errors.values())


def test_the_keys_say_what_they_affect():
    learned, service = ForecastSettings(occupancy="learned", gains=0.1), ForecastSettings(weather="service")
    assert (learned.seeded, ForecastSettings(weather="cloud").seeded, service.seeded) == (False, False, True)
    assert learned.of_comfort != service.of_comfort == ForecastSettings().of_comfort
    assert (learned.essential(), service.essential()) == (ForecastSettings(occupancy="learned"), service)
    assert learned.words == "with learned occupancy, and otherwise exact"
    assert ForecastSettings(errors=["temperature", "gains"]).words == "with errors in temperature, gains"
