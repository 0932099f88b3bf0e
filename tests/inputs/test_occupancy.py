# ruff: noqa: E501
import pickle
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from pydantic import ValidationError

import cosim
from cosim.errors import InputError
from cosim.inputs.clock import Clock
from cosim.inputs.occupancy import Household
from cosim.inputs.occupancy_file import read_occupancy
from cosim.study.occupancy import OccupancySettings

MONDAY = datetime(2024, 1, 15)
DAY = Clock(MONDAY, 3600, 24, 1)
OUT_8_TO_HALF_PAST_17 = [1] * 8 + [0] * 9 + [0.5] + [1] * 6
MIDNIGHT_S = 1705273200  # At UTC+1.


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "home.csv").write_text(text.replace("|", "\n") + "\n")
        return tmp_path / "home.csv"

    return write


def regular(days=1, value=lambda time: 1, minutes=60):
    times = [MONDAY + timedelta(minutes=m) for m in range(0, 1440 * days, minutes)]
    return "time,occupancy|" + "|".join(f"{time},{value(time)}" for time in times if value(time) is not None)


def test_a_households_day_is_the_same_on_any_clock():
    fine = Household(2).sample(Clock(MONDAY, 300, 288 * 30))
    coarse = Household(2).sample(Clock(MONDAY + timedelta(days=5, hours=3), 3600, 24 * 20))
    assert coarse == pytest.approx(fine.reshape(-1, 12).mean(axis=1)[123:603], abs=1e-12)
    assert not np.array_equal(fine, Household(3).sample(Clock(MONDAY, 300, 288 * 30)))


def test_a_household_works_on_most_weekdays_and_no_two_of_those_are_alike():
    weeks = Household().sample(Clock(MONDAY, 900, 96 * 7 * 40)).reshape(40, 7, 96)
    assert 0.04 < weeks[:, :5, 40].mean() < 0.16
    assert weeks[:, 5:, 36].mean() > 0.7
    assert weeks[:, :, 20].mean() > 0.99
    assert len(np.unique(weeks[:, :5].reshape(-1, 96), axis=0)) > 180


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,people|2024-01-15 00:00,2|2024-01-15 08:00,0|2024-01-15 17:30,1|2024-01-16 00:00,1", {}),
        ("time,people|2024-01-16 00:00,1|2024-01-15 17:30,1|2024-01-15 08:00,0|2024-01-15 00:00,2", {}),
        ("Datum;Zeit;anwesend|15.01.2024;00:00;1|15.01.2024;08:00;0|15.01.2024;17:00;0,5|15.01.2024;18:00;1|16.01.2024;00:00;1", {}),
        ("time,presence (%)|2024-01-15 00:00,100|2024-01-15 08:00,0|2024-01-15 17:00,50|2024-01-15 18:00,100|2024-01-16 00:00,0", {}),
        ("id,state,changed|a,home,2024-01-14T23:00Z|a,not_home,2024-01-15T07:00Z|a,unknown,2024-01-15T09:00Z|a,not_home,2024-01-15T09:10Z|a,home,2024-01-15T16:30Z|a,home,2024-01-16T09:00Z", {"column": "state"}),
        ('"date","CO2","Occupancy"|"1","2024-01-15 00:00:00",700,1|"2","2024-01-15 07:59:59",700,0|"3","2024-01-15 17:30:00",450,1|"4","2024-01-16 00:00:00",600,1', {}),
        (f"{MIDNIGHT_S - 61}\t25000\t10|{MIDNIGHT_S + 28800}\t34200\t1|{MIDNIGHT_S + 80007}\t9000\t10", {"away": [1]}),
        (f"{MIDNIGHT_S + 3539}\t25000\t10|{MIDNIGHT_S + 32400}\t34200\t1|{MIDNIGHT_S + 83607}\t9000\t10", {"away": ["1"], "timezone": "UTC"}),
        ("start,end,activity|2024-01-14 23:00,2024-01-15 07:00,Sleep|2024-01-15 08:00,2024-01-15 17:30,Leave house|2024-01-15 12:00,2024-01-15 12:30,Eat|2024-01-15 23:00,2024-01-16 07:00,Sleep", {}),
        ("start,duration (min),activity|2024-01-15 00:00,60,tv|2024-01-15 08:00,510,work|2024-01-15 16:30,60,shop|2024-01-15 23:00,60,tv", {"away": ["Work", "shop"]}),
        (f"{MIDNIGHT_S - 61}\t29500\t10|{MIDNIGHT_S + 28800}\t34200\t1|{MIDNIGHT_S + 80007}\t30000\t10", {"away": [1]}),
        ("time,activity|2024-01-15 00:00,sleep|2024-01-15 08:00,away|2024-01-15 17:30,cook|2024-01-16 00:00,sleep", {}),
    ],
)  # fmt: skip
def test_each_layout_gives_the_same_day(written, text, options):
    occupancy = pickle.loads(pickle.dumps(read_occupancy(written(text), **options)))
    assert occupancy.sample(DAY) == pytest.approx(OUT_8_TO_HALF_PAST_17, abs=1e-3)


def test_summer_time_is_taken_out(written):
    path = written("time,home|2024-07-15 01:00,yes|2024-07-15 09:00,no|2024-07-15 18:30,yes|2024-07-16 01:00,yes")
    clock = Clock(datetime(2024, 7, 15), 3600, 24, -5)
    assert read_occupancy(path, timezone="Europe/Rome").sample(clock) == pytest.approx(OUT_8_TO_HALF_PAST_17)


def test_own_dates_are_played_as_they_are_and_others_by_weekday(written):
    occupancy = read_occupancy(written(regular(14, lambda time: time.day / 100)))
    assert occupancy.sample(Clock(MONDAY, 86400, 14)) == pytest.approx(np.arange(15, 29) / 100, abs=0.01)
    later = occupancy.originals(Clock(datetime(2018, 3, 1), 86400, 28))
    assert [day.weekday() for day in later] == [(3 + n) % 7 for n in range(28)]
    assert len(set(later[:14])) == 14
    short = read_occupancy(written(regular(6))).originals(Clock(datetime(2018, 3, 4), 86400, 1))
    assert short == (date(2024, 1, 20),)


def test_a_short_gap_is_held_and_a_long_one_costs_the_day(written):
    gaps = {(15, 10), (16, 10), (16, 11), (16, 12)}
    path = written(regular(3, lambda time: None if (time.day, time.hour) in gaps else 1))
    assert [day.day for day in read_occupancy(path).whole_days(0)] == [15, 17]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,a,b|2024-01-15 00:00,1,0|2024-01-16 00:00,1,0", {}, "which column is the occupancy.*'a', 'b'"),
        ("time,people|2024-01-15 00:00,1|2024-01-16 00:00,-1", {}, "line 3, under 'people': found -1"),
        ("time,people|2024-01-15 00:00,1|2024-01-16 00:00,some", {}, "line 3, under 'people': found 'some'"),
        ("time,people|2024-01-15 00:00,1|2024-01-15 00:00,0|2024-01-16 00:00,0", {}, "line 3: repeats a time"),
        ("time,people|2024-01-15 09:00,1|2024-01-15 10:00,0", {}, "covers no whole day"),
        ("time,people|1994-01-15 09:00,1|2024-01-15 10:00,0", {}, "more than 20 years"),
        ("hour,people|1,1|2,0", {}, "no column of dates"),
        (regular(), {"away": [1]}, "no log"),
        (f"{MIDNIGHT_S + 7}\t90000\t10|{MIDNIGHT_S + 99}\t60\t1", {}, "is a log of activities. In `away`.*: '10', '1'"),
        (f"{MIDNIGHT_S + 7}\t90000\t10|{MIDNIGHT_S + 99}\t60\t1", {"away": [2]}, "has no activity '2'"),
        (f"n/a\t60\t1|{MIDNIGHT_S + 7}\t90000\t10|{MIDNIGHT_S + 99}\t60\t1", {}, "begins with 'n/a'"),
        ("start,duration,activity|2024-01-15 00:00,60,away|2024-01-16 00:00,5,tv", {}, "'duration' has no unit"),
        ("start,end,activity|2024-01-15 09:00,2024-01-15 08:00,away", {}, "line 2: .* ends before it starts"),
    ],
)
def test_what_is_unclear_is_refused(written, text, options, message):
    with pytest.raises(InputError, match=message):
        read_occupancy(written(text), **options).sample(DAY)


def test_inspect_shows_occupancy_and_logs_and_leaves_prices_alone(written):
    shown = cosim.inspect(written(regular(6, lambda time: int(time.hour < 6))))
    assert "weekdays   5 whole, with someone present 25.0% of the time" in shown
    shown = cosim.inspect(written(f"{MIDNIGHT_S + 7}\t7200\t10|{MIDNIGHT_S + 9000}\t1800\t1"))
    assert "activities 10: 2.0 h; 1: 0.5 h" in shown
    assert "prices" in cosim.inspect(written(regular().replace("occupancy", "price at home (EUR/MWh)")))


def test_the_digest_follows_the_content_and_the_keys_follow_the_kind(written):
    assert read_occupancy(written(regular())).digest != read_occupancy(written(regular(2))).digest
    for keys, message in (({"kind": "file"}, "no file is given"), ({"file": "home.csv"}, 'file needs kind = "file"')):
        with pytest.raises(ValidationError, match=message):
            OccupancySettings(**keys)
