from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest

from cosim.inputs import days
from cosim.inputs.clock import Clock
from cosim.inputs.staff import present
from cosim.inputs.weather import read_weather

TWO_DAYS = Clock(datetime(2018, 7, 16), 600, 288)


@pytest.fixture(scope="module")
def sterling():
    return read_weather("usa_va_sterling")


@pytest.mark.parametrize(("kept", "held"), [(61, 31), (2, 2), (3, 100), (100, 1)])
def test_the_two_sets_share_no_day(sterling, kept, held):
    summer = days.summer(sterling, 2018, kept + held)
    design, validation = days.split(summer, held)
    assert (len(design), len(validation)) == (kept, held)
    assert sorted(design + validation) == summer


def test_summer_is_june_to_august_in_the_north_and_both_sets_span_it(sterling):
    summer = days.summer(sterling, 2018)
    assert (summer[0], summer[-1]) == (date(2018, 6, 1), date(2018, 8, 31))
    assert np.bincount([day.month for day in days.split(summer, 31)[1]])[6:].min() >= 9
    assert days.summer(replace(sterling, latitude=-34), 2018)[0] == date(2017, 12, 1)


def test_played_days_bring_their_own_weather(sterling):
    own = days.read_days(sterling, [date(2018, 6, 3), date(2018, 8, 20)])
    played = days.played(sterling, date(2018, 7, 16), own)
    assert played.sample(TWO_DAYS)["outdoor_c"][5::6] == pytest.approx(own["outdoor_c"].ravel())
    assert days.sky_series(played, TWO_DAYS)["longwave_w_m2"][5::6] == pytest.approx(own["infrared_w_m2"].ravel())
    assert played.digest != sterling.digest


def test_missing_infrared_is_derived_from_the_clouds(sterling):
    columns = sterling.epw.columns | {"infrared_w_m2": np.full((365, 24), np.nan)}
    derived = days.sky_series(replace(sterling, epw=replace(sterling.epw, columns=columns)), TWO_DAYS)["longwave_w_m2"]
    assert derived == pytest.approx(days.sky_series(sterling, TWO_DAYS)["longwave_w_m2"], rel=0.03)


def test_generated_days_are_like_the_summers(sterling):
    summer, random = days.summer(sterling, 2018), np.random.default_rng(0)
    generator, real = days.Generator(sterling, summer, 2), days.read_days(sterling, summer)
    drawn = [generator.draw(random) for _ in range(400)]
    mean_c, real_c = np.array([each["outdoor_c"].mean(axis=1) for each in drawn]), real["outdoor_c"].mean(axis=1)
    assert mean_c.mean() == pytest.approx(real_c.mean(), abs=0.4)
    assert mean_c.std() == pytest.approx(real_c.std(), rel=0.15)
    assert np.corrcoef(mean_c.T)[0, 1] == pytest.approx(np.corrcoef(real_c[:-1], real_c[1:])[0, 1], abs=0.1)
    assert all(each["dni_w_m2"].min() == 0 and not each["dhi_w_m2"][:, :3].any() for each in drawn)


def test_staff_come_by_day_and_a_day_is_the_same_on_any_clock():
    people = present(600, 3, TWO_DAYS, [0])
    assert not people[:, :24].any()
    assert 300 < people[:, 63].sum() <= 600
    assert np.array_equal(people[:, 150:], present(600, 3, TWO_DAYS.widened(before=-150), [0]))
    assert not np.array_equal(people[:, :144], people[:, 144:])
    assert not np.array_equal(people, present(600, 3, TWO_DAYS, [1]))
