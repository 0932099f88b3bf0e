from datetime import datetime

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.inputs.clock import Clock
from cosim.inputs.demand_file import read_demand

DAY = Clock(datetime(2018, 2, 12), 3600, 24, utc_offset_hours=1)
HOURS = range(24)


def sampled(tmp_path, heading, rows, clock=DAY, **options):
    (tmp_path / "demand.csv").write_text("\n".join([heading, *rows]))
    keys = {"column": None, "unit": None, "timezone": None, "date_order": None, "repeat": False} | options
    return read_demand(tmp_path / "demand.csv", **keys).sample(clock)


def hourly(value=lambda hour: hour % 5, year=2018):
    return [f"{year}-02-12 {hour:02}:00,{value(hour)}" for hour in HOURS]


@pytest.mark.parametrize(
    ("heading", "rows", "options"),
    [
        ("time,heat_kw", hourly(), {}),
        ("time,heat [W]", hourly(lambda hour: 1000 * (hour % 5), year=2023), {}),
        ("time,heat", hourly(), {"unit": "kWh"}),
        ("time,a [kW],b [kW]", hourly(lambda hour: f"9,{hour % 5}"), {"column": "b"}),
        ("time,heat [kWh]", [f"2018-02-12 {n // 4:02}:{n % 4 * 15:02},{n // 4 % 5 / 4}" for n in range(96)], {}),
        ("time,heat [kW]", [f"2018-02-12 {hour + 1:02}:00,{hour % 5}" for hour in HOURS], {}),
        ("time,heat [kW]", [f"2018-02-{11 + (h + 23) // 24}T{(h + 23) % 24:02}:00Z,{h % 5}" for h in HOURS], {}),
        ("time [h],heat [kW]", [f"{hour},{hour % 5}" for hour in HOURS], {"repeat": True}),
        ("Date/Time,Z:Heating Energy [J](Hourly)", [f" 02/12  {h + 1:02}:00:00,{h % 5 * 3.6e6}" for h in HOURS], {}),
    ],
)
def test_the_same_day_written_in_many_ways(tmp_path, heading, rows, options):
    np.testing.assert_allclose(sampled(tmp_path, heading, rows, **options), np.arange(24) % 5)


def test_a_short_file_repeats_only_when_asked_to(tmp_path):
    longer = DAY.widened(before=30, after=5)
    values = sampled(tmp_path, "time,heat_kw", hourly(), longer, repeat=True)
    np.testing.assert_allclose(values, np.arange(-30, 29) % 24 % 5)
    with pytest.raises(InputError, match=r"no demand for 10 February at 18:00.*repeat = true"):
        sampled(tmp_path, "time,heat_kw", hourly(), longer)


@pytest.mark.parametrize(
    ("heading", "rows", "options", "message"),
    [
        ("time,heat", hourly(), {}, "Say which with the key unit"),
        ("time,heat [W]", hourly(), {"unit": "kW"}, "expected W"),
        ("time,a [kW],b [kW]", hourly(lambda hour: "1,2"), {}, "Set the key column"),
        ("time,heat [kW]", hourly(lambda hour: hour - 1), {}, "cannot be negative"),
        ("time,heat [kWh]", hourly(lambda hour: 100 + hour), {}, "like a meter"),
        ("time,heat [kW]", hourly(lambda hour: "" if hour == 7 else 1), {"repeat": True}, "no demand for 12 February"),
        ("time,heat [kW]", [*hourly(), "2018-02-12 05:00,7"], {}, "repeated with another value"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, heading, rows, options, message):
    with pytest.raises(InputError, match=message):
        sampled(tmp_path, heading, rows, **options)
