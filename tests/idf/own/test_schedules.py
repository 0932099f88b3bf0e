from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from cosim.idf.model import OutputPort, Reading
from cosim.idf.own.instrument import stepped_model
from cosim.idf.own.schedules import schedule_model

CALENDAR = """
RunPeriodControl:DaylightSavingTime, 2nd Sunday in March, 1st Sunday in November;
RunPeriodControl:SpecialDays, new year, January 1, 1, Holiday;
RunPeriodControl:SpecialDays, first wednesday, 1st Wednesday in January, 1, Holiday;
"""
GAINS = """
Schedule:Compact, busy, , Through: 12/31, For: AllDays, Until: 08:05, 0.1, Until: 17:00, 1, Until: 24:00, 0.2;
Schedule:Constant, sitting, , 120;
Space, office, b;
ZoneList, both, a, b;
People, staff, both, busy, Area/Person, , , 10, 0.3, , sitting;
People, guest, a, on, People, 1, , , 0.3, , sitting;
Lights, lamps, office, busy, Watts/Area, , 8, , 0.25, 0.3, 0.2;
ElectricEquipment, laptops, both, busy, Watts/Person, , , 50, 0, 0.2, 0.25;
OtherEquipment, fridge, None, a, on, EquipmentLevel, -30;
Schedule:Compact, seasons, , Through: 12/31, For: AllDays, Until: 06:00, 0, Until: 12:00, 1, Until: 24:00, 2;
ThermostatSetpoint:SingleHeating, only heat, heat;
ThermostatSetpoint:SingleCooling, only cool, cool;
ZoneControl:Thermostat, b, b, seasons, ThermostatSetpoint:SingleHeating, only heat,
  ThermostatSetpoint:SingleCooling, only cool;
"""


def test_bands_and_gains_line_up_with_the_building(kit):
    model = kit.read(kit.common(per_hour=12), kit.zone("a"), kit.zone("b", "ideal", False, 4), CALENDAR, GAINS)
    when = {"start": datetime(2018, 3, 9), "days": 4}  # Friday to Monday, as daylight saving begins.
    got = kit.play(schedule_model(model, kit.weather, kit.clock(model, **when)))
    outputs = tuple(
        OutputPort(name, "1", tuple(Reading(variable, z, i, mean=name == "gains") for i, z in enumerate("ab")), True)
        for name, variable in (
            ("heat", "Zone Thermostat Heating Setpoint Temperature"),
            ("gains", "Zone Total Internal Total Heating Rate"),
        )
    )
    building = kit.play(replace(kit.stepped(model, **when), outputs=outputs))
    np.testing.assert_allclose(got["gains_kw"], building["gains"] / 1000, atol=1e-9)
    np.testing.assert_array_equal(got["comfort_min"][:, 0], building["heat"][:, 0])
    warm = got["comfort_min"][:, 0].reshape(4, 144) == 20
    assert (warm[0].argmax() / 6, warm[1:3].any(), warm[3].argmax() / 6) == (7, False, 6)
    assert got["comfort_min"][[0, 48, 80], 1].tolist() == [-60, 20, -60]
    assert got["comfort_max"][[0, 48, 80], 1].tolist() == [200, 200, 26]


@pytest.mark.parametrize("build", [schedule_model, stepped_model])
def test_weekdays_and_holidays_hold_across_new_year(kit, build):
    model = kit.read(kit.common(per_hour=4), kit.zone("a"), CALENDAR)
    got = kit.play(build(model, kit.weather, kit.clock(model, datetime(2018, 12, 28), 8)))
    noons = got.get("comfort_min", got.get("zone_temperature"))[48::96, 0]
    np.testing.assert_allclose(noons, [20, 15, 15, 20, 15, 15, 20, 20], atol=0.01)


@pytest.mark.parametrize(
    ("start", "days", "summer_from", "holiday"),
    [(datetime(2020, 2, 24), 37, (3, 8), (3, 30)), (datetime(2020, 12, 28), 93, (3, 14), (3, 29))],
)
def test_floating_dates_hold_in_and_after_a_leap_year(kit, start, days, summer_from, holiday):
    calendar = CALENDAR.splitlines()[1] + "RunPeriodControl:SpecialDays, spring, Last Monday in March;"
    model = kit.read(kit.common(per_hour=1), kit.zone("a"), calendar)
    warm = kit.play(schedule_model(model, kit.weather, kit.clock(model, start, days)))["comfort_min"] == 20
    dates = [start + timedelta(n) for n in range(days)]
    expected = [
        0
        if day.weekday() > 4 or (day.month, day.day) == holiday
        else 6
        if (4,) > (day.month, day.day) > summer_from
        else 7
        for day in dates
    ]
    assert warm.reshape(days, 24).argmax(axis=1).tolist() == expected


def test_part_of_a_year_s_weather_serves_in_a_leap_year(kit):
    epw = kit.weather.epw
    july = replace(epw, days=epw.days[181:212], columns={name: days[181:212] for name, days in epw.columns.items()})
    model = kit.read(kit.common(per_hour=1), kit.zone("a"))
    got = kit.play(schedule_model(model, replace(kit.weather, epw=july), kit.clock(model, datetime(2024, 7, 5), 2)))
    assert got["comfort_min"][12::24, 0].tolist() == [20, 15]


def test_the_weather_file_s_calendar_holds_if_the_model_asks_for_it(kit):
    epw = replace(kit.weather.epw, special_days="1/10,2/10,1,Feast,1/16")
    weather = replace(kit.weather, epw=epw)
    for answer, first_warm in (("Yes", [6, 0]), ("No", [7, 7])):
        model = kit.read(kit.common().replace("2018, , , ,", f"2018, , {answer}, {answer},"), kit.zone("a"))
        got = kit.play(schedule_model(model, weather, kit.clock(model, days=2)))
        assert ((got["comfort_min"].reshape(2, 144) == 20).argmax(axis=1) / 6).tolist() == first_warm


def test_a_radiant_zone_s_band_is_that_of_its_own_schedule(kit):
    lamp = kit.zone("a", "lamp").replace("2, heat,", "2, mild,")
    model = kit.read(kit.common(), lamp, "Schedule:Constant, mild, , 12;")
    got = kit.play(schedule_model(model, kit.weather, kit.clock(model)))
    assert (set(got["comfort_min"].flat), set(got["comfort_max"].flat)) == ({12}, {26})


@pytest.mark.parametrize(
    "period",
    ["SizingPeriod:WeatherFileConditionType, cold, WinterExtreme;", "SizingPeriod:WeatherFileDays, cold, 2, 1, 2, 3;"],
)
def test_sizing_can_use_the_weather_file(kit, period):
    sizing = "SimulationControl, Yes; Sizing:Zone, a, , 14, , , 50, , 0.008, 0.008, air;"
    sizing += "DesignSpecification:OutdoorAir, air;"
    model = kit.read(kit.common(), kit.zone("a", "baseboard").replace("9000", "Autosize"), sizing, period)
    got = kit.play(kit.stepped(model, start=datetime(2019, 12, 31), days=2))
    assert got["zone_temperature"][[100, 244], 0] == pytest.approx(20, abs=0.01)
