from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from cosim import InputError
from cosim.inputs.traces.describe import is_trace, trace_facts
from cosim.inputs.traces.options import TraceOptions
from cosim.inputs.traces.read import read_recording

NAN = np.nan
HEADER = "time,T_in,heat_kw,T_out"
VALUES = ("20,1,0", "21,2,2", "22,3,4", "23,4,6")
TIMES = [f"2024-01-31 00:{minute}0" for minute in range(4)]


def table(times=TIMES, header=HEADER, values=VALUES):
    return "\n".join([header, *(f"{time},{row}" for time, row in zip(times, values, strict=True))])


def read(*paths, timing="after", **options):
    return read_recording(paths, TraceOptions(**options)).trace(timing)


def assert_usual(trace):
    assert trace.clock.step_seconds == 600
    assert_allclose(trace.temperature_c, [[20, 21, 22, 23]])
    assert_allclose(trace.heat_kw, [[NAN, 1, 2, 3]])
    assert_allclose(trace.disturbances["outdoor_c"], [NAN, 1, 3, 5], atol=1e-8)


@pytest.mark.parametrize(
    ("times", "heading", "options"),
    [
        (TIMES, "time", {}),
        ([f"31.01.2024,00:{minute}0" for minute in range(4)], "Datum,Uhrzeit", {}),
        ([f"1/31/2024 12:{minute}0 AM" for minute in range(4)], "when", {}),
        ([1706659200 + 600 * row for row in range(4)], "epoch", {}),
        ([1706659200000 + 600000 * row for row in range(4)], "ts", {}),
        ([f"{45322 + row / 144:.7f}" for row in range(4)], "day", {}),
        ([f"45322,{row / 144:.9f}" for row in range(4)], "day,fraction", {}),
        ([f"{9 - row},{TIMES[row]}" for row in range(4)], "id,stamp", {}),
        ([0, 600, 1200, 1800], "Time", {}),
        ([36000, 36600, 37200, 37800], "Time", {}),
        ([0, 10, 20, 30], "time [min]", {}),
        ([0, 0.16667, 0.33333, 0.5], "t", {"time_unit": "h"}),
        ([f"7,{10 * row}" for row in range(4)], "t,clock", {"time": "clock", "time_unit": "min"}),
    ],
)
def test_times_in_any_form(write, times, heading, options):
    trace = read(write(table(times, HEADER.replace("time", heading))), **options)
    assert_usual(trace)
    assert trace.clock.time(1).year == 1970 or trace.clock.time(1) == datetime(2024, 1, 31)


@pytest.mark.parametrize(
    ("header", "values", "options"),
    [
        ("Indoor temperature [K],Heating (W),Outside temp °C", "{k},{w},{o}", {}),
        ("T_int,P_hea,T_ext", "{k},{w},{o}", {"heat_unit": "w"}),
        ("Tin,Qh,Tout", "{f},{kw},{of}", {"heat_unit": "kW", "temperature_unit": "F"}),
        ("room_temp_degF,heater_power_kW,ambient_degF", "{f},{kw},{of}", {"heat_unit": "W"}),
        ("Raumtemperatur,Heizleistung in kWh,Außentemperatur", "{c},{kwh},{o}", {}),
        ("Tin,Heat,Tout", "{f} °F,{w} W,{o}°C", {}),
        ("T_in,heat_w,cooling_kw,T_out", "{c},5000,{rest},{o}", {}),
        ("a,b,c,d,e", "{c},{c},5,-{rest},{o}", {"temperature": "a+b", "heat": "4+d", "outdoor": 6, "heat_unit": "kW"}),
    ],
)
def test_headings_and_units(write, header, values, options):
    rows = []
    for c, kw, o in (map(int, row.split(",")) for row in VALUES):
        others = {"k": c + 273.15, "f": 1.8 * c + 32, "of": 1.8 * o + 32, "w": 1000 * kw, "kwh": kw / 6}
        rows.append(values.format(c=c, kw=kw, o=o, rest=5 - kw, **others))
    assert_usual(read(write(table(header=f"time,{header}", values=rows)), **options))


@pytest.mark.parametrize(("timing", "heat"), [("before", [2, 3, 4]), ("instant", [1.5, 2.5, 3.5])])
def test_when_heat_acts(write, timing, heat):
    assert_allclose(read(write(table()), heat_timing=timing).heat_kw[0, 1:], heat)


def test_rows_out_of_order_and_repeated(write):
    rows = [(3, VALUES[3]), (1, "20.5,2,2"), (2, VALUES[2]), (1, "21.5,2,2"), (0, VALUES[0]), (0, VALUES[0])]
    path = write(table([TIMES[row] for row, _ in rows], values=[values for _, values in rows]))
    assert_usual(read(path))
    assert "repeated" in trace_facts(path)[-1][1]


def test_uneven_times_keep_the_energy(write):
    trace = read(write(table([0, 240, 900, 1200, 1800], values=[*VALUES, "24,0,0"])), time_unit="s", step=10)
    assert_allclose(trace.heat_kw[0, 1:], [0.4 + 0.6 * 2, 2.5, 4])
    assert_allclose(trace.temperature_c[0], [20, 21 + 360 / 660, 23, 24])


def test_a_short_hole_is_filled_with_a_note_and_a_gap_is_not(write):
    minutes = [0, 10, 20, 40, 50, 60, 100, 110]
    path = write(table(minutes, "time_min,T_in,heat_kw,T_out", [f"20,{minute},5" for minute in minutes]))
    trace = read(path)
    assert_allclose(trace.heat_kw[0, 1:], [0, 10, 20, 20, 40, 50, NAN, NAN, NAN, NAN, 100])
    assert np.flatnonzero(np.isnan(trace.temperature_c[0])).tolist() == [3, 7, 8, 9]
    assert "holes were filled" in trace_facts(path)[-1][1]
    assert dict(trace_facts(path))["gaps"].startswith("2, 0.8 h")
    assert np.isnan(read(path, max_gap=0).heat_kw[0, 3])
    assert np.isfinite(read(path, max_gap=40).heat_kw[0, 1:]).all()


def test_codes_and_impossible_values_are_missing(write):
    values = ["20,1,5"] * 12
    values[3], values[5], values[8] = "-999,1,5", "0,1,5", "850,1,5"
    path = write(table(range(0, 7200, 600), values=values))
    assert np.flatnonzero(np.isnan(read(path).temperature_c[0])).tolist() == [3, 5, 8]
    assert sum("taken as missing" in text for _, text in trace_facts(path)) == 3


def test_a_meter_is_read_by_its_rises(write):
    readings = [*range(100, 130), 0, 1, 2]
    path = write(table(range(0, 33 * 600, 600), "time,T_in,heat_kwh,T_out", [f"20,{kwh},5" for kwh in readings]))
    assert_allclose(read(path).heat_kw[0], [NAN, *[6] * 29, NAN, NAN, 6])


def test_two_files_without_headers_are_joined_on_time(write):
    house = write("\n".join(f"45322;{row / 144:.9f};2{row};19;{row + 1}00;50;0" for row in range(7)), "house.csv")
    weather = write("45321;0.958333333;9;0\n45322;0;0;0\n45322;0.041666667;6;600", "weather.csv")
    columns = {"temperature": ["hall=3", "bath=4"], "heat": {"Hall": "5+house:6"}, "outdoor": "weather:3"}
    trace = read(house, weather, heat_unit="W", sun="South=2:4", **columns)
    assert trace.zones == ("hall", "bath")
    assert_allclose(trace.heat_kw[:, 1:3], [[0.15, 0.25], [0, 0]])
    assert_allclose(trace.disturbances["outdoor_c"][1:], np.arange(6) + 0.5)
    assert_allclose(trace.disturbances["sun_south_w_m2"][1:3], [50, 150])


def test_files_with_the_same_columns_continue_each_other(write):
    early, late = (
        write(table(TIMES[:2], values=VALUES[:2]), "1.csv"),
        write(table(TIMES[2:], values=VALUES[2:]), "2.csv"),
    )
    assert_usual(read(late, early))
    with pytest.raises(InputError, match="either may be"):
        read(early, early)


def test_civil_time_runs_on_through_autumn_and_meets_utc(write):
    hours = ["01:00", "02:00", "02:00", "03:00"]
    house = write(table([f"2024-10-27 {hour}" for hour in hours], "time,T_in,heat_kw,x"), "house.csv")
    weather = write("time,T_out\n2024-10-26T23:00Z,0\n2024-10-27T02:00Z,6", "weather.csv")
    with pytest.raises(InputError, match="--timezone"):
        read(house, weather)
    trace = read(house, weather, timezone="Europe/Rome")
    assert trace.clock.time(1) == datetime(2024, 10, 27, 0)
    assert_allclose(trace.temperature_c, [[20, 21, 22, 23]])
    assert_allclose(trace.disturbances["outdoor_c"], [NAN, 1, 3, 5])


def test_excel(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Logger 7"], [], ["Time", "T in", "Heat", "T out"], ["", "°C", "kW", "°C"]):
        book.active.append(row)
    for time, values in zip(TIMES, VALUES, strict=True):
        book.active.append([datetime.fromisoformat(time), *map(float, values.split(","))])
    book.save(tmp_path / "log.xlsx")
    assert_usual(read(tmp_path / "log.xlsx"))


@pytest.mark.parametrize("time", [np.array(TIMES, "datetime64[ns]"), ("time", [0, 10, 20, 30], {"units": "minutes"})])
def test_netcdf(tmp_path, time):
    variables = {
        "T_in": (("room", "time"), [[9, 9, 9, 9], np.arange(20, 24) + 273.15], {"units": "K"}),
        "q": (("time", "room"), np.outer([1, 2, 3, 4], [0, 1000]), {"units": "W"}),
        "T_out": ("time", [0, 2, 4, 6]),
    }
    xr.Dataset(variables, {"time": time, "room": ["a", "b"]}).to_netcdf(tmp_path / "log.nc")
    assert_usual(read(tmp_path / "log.nc", heat="q", zone="B"))
    assert is_trace(tmp_path / "log.nc")


ENERGYPLUS = (
    "Date/Time,Environment:Site Outdoor Air Drybulb Temperature [C](Hourly),"
    "F1:HALL:Zone Mean Air Temperature [C](Daily),F1:HALL:Zone Mean Air Temperature [C](Hourly),"
    "F1:HALL IDEAL LOADS:Zone Ideal Loads Zone Sensible Heating Energy [J](Hourly),"
    "F1:HALL:Zone Air System Sensible Cooling Rate [W](Hourly),"
    "Environment:Site Direct Solar Radiation Rate per Area [W/m2](Hourly),"
    "Environment:Site Diffuse Solar Radiation Rate per Area [W/m2](Hourly),"
    "Environment:Site Solar Altitude Angle [deg](Hourly) "
)


@pytest.mark.parametrize(
    "days",
    [
        ["01/21", "07/21", "01/15", "01/16"],
        ["12/21", "12/31", "01/01"],
        ["01/15", "01/16", "07/21"],
        ["01/21", "01/21", "02/28", "02/29"],
        ["07/21", "02/28", "03/01"],
    ],
)
def test_energyplus_without_its_design_days(write, days):
    rows = [
        f" {day}  {hour:02}:00:00,{-20 if '/21' in day else hour},{'9' * (hour == 24)},{hour},7.2e6,500,400,50,30"
        for day in days
        for hour in range(1, 25)
    ]
    path = write("\n".join([ENERGYPLUS, *rows, "January,1"]))
    trace, hours = read(path), np.tile(np.arange(1, 25), 2)
    assert trace.zones == ("F1:HALL",)
    assert f"{trace.clock.start:%m/%d %H}" == next(day for day in days if not day.endswith("/21")) + " 00"
    assert_allclose(trace.temperature_c[0], hours)
    assert_allclose(trace.disturbances["outdoor_c"], hours)
    assert_allclose(trace.heat_kw[0], 1.5)
    assert_allclose(trace.disturbances["sun_w_m2"], 250)
    assert is_trace(path)


def test_energyplus_sorted_across_new_year(write):
    days = {"01/01": 3, "01/02": 4, "12/30": 1, "12/31": 2}
    rows = [f" {day}  {hour:02}:00:00,0,,{value},0,0,0,0,0" for day, value in days.items() for hour in range(1, 25)]
    assert_allclose(read(write("\n".join([ENERGYPLUS, *rows]))).temperature_c[0], np.repeat([1, 2, 3, 4], 24))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (table(header="time,T_in,heat,T_out"), {}, "under 'heat'.*--heat-unit"),
        (table(header="time,T_in,heat [%],T_out"), {}, "is in '%'"),
        (table(header="time,T_in,heat_mW,T_out"), {}, "--heat"),
        (table(values=["20,900 W,1", "20,1.2 kW,1"] * 2), {}, "line 2.*'900 W'"),
        (table(values=["68,1,40"] * 4), {}, "--temperature-unit"),
        (table(header="time,T_in [F],heat_kw,T_out", values=["68,1,40"] * 4), {}, "--temperature-unit"),
        (table(header="time,T_in,heat_kw,T_room"), {}, "either may be the indoor.*--temperature"),
        (table(header="time,T_in,heat_kw,x"), {}, "--outdoor.*4 x"),
        (table([0, 60, 120, 180]), {}, "--time-unit: s or min"),
        (table([5, 2, 7, 1], "a,T_in,heat_kw,T_out"), {}, "--time"),
        (table(["2024-01-31"] * 4), {}, "--time"),
        (table([*TIMES[:3], "2204-01-31 00:30"]), {}, "line 5"),
        (table([*TIMES[:3], "2124-01-31 00:30"]), {}, "stray date"),
        (table([f"2024-01-2{day}" for day in range(4)]), {}, "every 1440 min"),
        (table(values=[*VALUES[:3], "2o,1,1"]), {}, "line 5, under 'T_in'"),
        (table(), {"heat": 9}, "no such column"),
        (table(), {"heat_unit": "hp"}, "--heat-unit is 'hp'"),
        (table(), {"step": 5}, "would invent"),
        (table(), {"step": 25}, "divide an hour"),
        (table(), {"temperature": ["a=2", "b=2"]}, "--heat ZONE=COLUMN"),
        (table(), {"temperature": ["a=2", "b=2"], "heat": ["a=3", "c=3"]}, "--heat ZONE=COLUMN"),
    ],
)
def test_what_is_open_names_its_option(write, text, options, words):
    with pytest.raises(InputError, match=words):
        read(write(text), **options)


def test_a_price_file_is_no_trace(write):
    assert is_trace(write(table()))
    assert not is_trace(write("time,price\n2024-01-31 00:00,4\n2024-01-31 01:00,5"))
    assert not is_trace(write("no table"))
