import pickle
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.inputs.clock import Clock
from cosim.inputs.describe import describe
from cosim.inputs.weather import Weather, read_weather

Write = Callable[..., Path]
DAY = Clock(datetime(2021, 2, 28), 3600, 24)


def epw(changes: dict[tuple[int, int], object] | None = None, minutes: tuple[int, ...] = (60,)) -> str:
    """28 February, as warm in °C as the hour's number. `changes` maps (hour, field from 0) to a value."""
    lines = [
        "LOCATION,Köln,-,-,-,-,45,15,1,100",
        "HOLIDAYS/DAYLIGHT SAVING,Yes,0,0,0",
        "DATA PERIODS,1,1,Data,Sunday,2/28,2005/2/28",
    ]
    for hour in range(1, 25):
        sun = 100 if 9 <= hour <= 16 else 0
        for minute in minutes:
            row = [2005, 2, 28, hour, minute, "?", hour, -9, 50, 100000, 0, 0, 300, sun, 0, sun + minute % 60]
            row += [0, 0, 0, 0, 90, 2, 5, 5, 9, 9, 9, 999999999, 0, 0, 0, 0, 0, 0, 0]
            lines.append(",".join(str((changes or {}).get((hour, i), cell)) for i, cell in enumerate(row)))
    return "\n".join(lines)


@pytest.fixture(scope="module")
def sterling() -> Weather:
    return read_weather("usa_va_sterling")


def test_odd_headers_and_encodings(write: Write) -> None:
    path = write(epw().replace("\n", "\r\n"), "a.txt", "latin-1")
    weather = pickle.loads(pickle.dumps(read_weather(path)))
    assert (weather.name, weather.latitude, weather.elevation_m, weather.notes) == ("Köln", 45, 100, ())
    assert weather.sample(DAY)["outdoor_c"].tolist() == list(range(1, 25))
    assert "12.5 °C" in describe(path)


def test_a_leap_day_repeats_the_28th(write: Write) -> None:
    weather = read_weather(write(epw()))
    outdoor_c = weather.sample(Clock(datetime(2024, 2, 29, 5, 30), 1800, 3))["outdoor_c"]
    assert outdoor_c.tolist() == [6, 6.5, 7]
    assert "\n2024,2,29,24," in weather.epw_text(Clock(datetime(2024, 2, 28), 3600, 48))


def test_days_that_the_file_lacks(write: Write) -> None:
    with pytest.raises(InputError, match="no weather for 1 March"):
        read_weather(write(epw())).sample(DAY.widened(after=1))


def test_missing_value_codes_are_filled_and_noted(write: Write) -> None:
    codes = {(5, 6): 99.9, (6, 7): 99.9, (7, 8): 999, (8, 9): 999999, (9, 21): 999, (12, 14): 9999}
    weather = read_weather(write(epw(codes | {(13, 14): 9999, (13, 15): 9999, (1, 15): 9999})))
    values = weather.sample(DAY)
    assert (values["outdoor_c"][4], values["wind_m_s"][8]) == (5, 2)
    assert values["dew_point_c"][5] == pytest.approx(-3.2, abs=0.1)
    assert values["ghi_w_m2"][11:13] == pytest.approx(100, abs=0.5)
    assert values["humidity_ratio"][6] == pytest.approx(0.00177, abs=2e-5)
    assert "dry-bulb temperature is missing in 1 h" in weather.notes[0]


def test_a_long_gap_is_not_invented(write: Write) -> None:
    weather = read_weather(write(epw({(hour, 6): 99.9 for hour in range(3, 12)})))
    with pytest.raises(InputError, match="lacks the dry-bulb temperature on 28 February"):
        weather.sample(DAY)


def test_half_hours_are_made_hourly(write: Write) -> None:
    weather = read_weather(write(epw(minutes=(30, 60))))
    assert weather.sample(DAY)["dhi_w_m2"][11] == 115
    assert "2 rows an hour" in weather.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,price\n", "begins with"),
        (epw().replace(",45,15,", ",95,15,"), "line 1.*latitude"),
        (epw({(3, 3): 4}), "line 6.*Expected month 2, day 28, hour 3"),
        (epw({(3, 6): "warm"}), "line 6.*'warm'"),
        (epw({(3, 6): "3,5"}), "line 6: has 36 fields"),
        (epw().rsplit("\n", 1)[0], "whole days"),
    ],
    ids=lambda value: value[:12],
)
def test_broken_files(write: Write, text: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        read_weather(write(text))


def test_an_unknown_name_lists_the_bundled_ones() -> None:
    with pytest.raises(InputError, match="usa_va_sterling"):
        read_weather("atlantis")


def test_a_step_does_not_depend_on_the_clock_around_it(sterling: Weather) -> None:
    years = sterling.sample(Clock(datetime(2022, 1, 1), 1800, 2 * 365 * 48))
    part = sterling.sample(Clock(datetime(2023, 1, 1), 1800, 48))
    for name, values in part.items():
        np.testing.assert_allclose(values, years[name][365 * 48 : 366 * 48], atol=1e-6)


def test_planes(sterling: Weather) -> None:
    clock = Clock(datetime(2018, 1, 10), 600, 7 * 144)
    flat, ghi = sterling.plane_irradiance(clock, 0, 180), sterling.sample(clock)["ghi_w_m2"]
    assert flat.sum() == pytest.approx(ghi.sum(), rel=0.01)
    morning = clock.hours_of_day < 12
    east, north, south = (sterling.plane_irradiance(clock, 90, azimuth) for azimuth in (90, 0, 180))
    assert east[morning].sum() > 2 * east[~morning].sum()
    assert south.sum() > 3 * north.sum()


def test_design_conditions(sterling: Weather) -> None:
    design = sterling.design_conditions()
    outdoor_c = sterling.sample(Clock(datetime(2018, 1, 1), 3600, 8760))["outdoor_c"]
    assert (outdoor_c < design.heating_c).sum() <= 36 <= (outdoor_c <= design.heating_c).sum()
    assert (outdoor_c > design.cooling_c).sum() <= 36 <= (outdoor_c >= design.cooling_c).sum()
