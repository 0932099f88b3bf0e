"""Time alignment and the file readers, on generated cases."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from cosim.inputs.clock import Clock
from cosim.inputs.daily import daily
from cosim.inputs.prices import read_prices
from cosim.inputs.weather import read_weather

STEPS_S = st.sampled_from([300, 600, 900, 1200, 1800, 3600])
DAYS = st.dates(datetime(2015, 1, 2).date(), datetime(2030, 12, 1).date()).map(
    lambda day: datetime(*day.timetuple()[:3])
)
# The days before the clocks change in Rome, and any other.
EVES = st.sampled_from([datetime(2018, 3, 24), datetime(2018, 10, 27), datetime(2024, 2, 28)]) | DAYS
HOURS = 72


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("generated") / "prices.csv"


@pytest.fixture(scope="module")
def weather():
    return read_weather("usa_va_sterling")


@given(
    start=EVES,
    step_s=STEPS_S,
    seed=st.integers(0, 1000),
    stamp=st.sampled_from(["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_civil_prices_reach_their_own_standard_hour(path, start, step_s, seed, stamp, marks, encoding, ending):
    cents = np.random.default_rng(seed).integers(-5_000, 40_000, HOURS)
    instants = [(start + timedelta(hours=hour - 1)).replace(tzinfo=UTC) for hour in range(HOURS)]
    rows = [
        f"{instant.astimezone(ZoneInfo('Europe/Rome')):{stamp}}{marks[0]}" + f"{cent / 100:.2f}".replace(".", marks[1])
        for instant, cent in zip(instants, cents, strict=True)
    ]
    path.write_bytes(ending.join([f"time{marks[0]}price (€/MWh)", *rows]).encode(encoding))
    sampled = read_prices(path, timezone="Europe/Rome").sample(Clock(start, step_s, HOURS * 3600 // step_s, 1.0))
    np.testing.assert_allclose(sampled, np.repeat(cents / 1e5, 3600 // step_s))


@given(
    st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 12), st.text(";,\t\"'\n.:-+/ 0123456789eEnaTZ€{[<", max_size=4)),
        max_size=4,
    )
)
def test_a_damaged_table_is_read_or_refused_and_nothing_else(path, edits):
    text = "time;price EUR/MWh\n" + "".join(f"2018-01-15 {hour:02}:00;{40 + hour},5\n" for hour in range(8))
    for at, cut, put in edits:
        text = text[:at] + put + text[at + cut :]
    path.write_text(text, encoding="utf-8")
    try:
        listed = cosim.inspect(path, csv=True, timezone="UTC")
    except cosim.InputError as error:
        assert path.name in str(error)
    else:
        assert np.isfinite([float(line.split(",")[1]) for line in listed.splitlines()[1:]]).all()


@given(start=DAYS, step_s=STEPS_S, before=st.integers(0, 300), steps=st.integers(1, 300))
def test_a_step_has_the_same_weather_on_any_clock(weather, start, step_s, before, steps):
    clock = Clock(start, step_s, steps, weather.utc_offset_hours)
    narrow, wide = weather.sample(clock), weather.sample(clock.widened(before, 7))
    for name, series in narrow.items():
        np.testing.assert_allclose(series, wide[name][before:-7], atol=1e-9)


@given(
    start=DAYS,
    step_s=STEPS_S,
    by_minute=st.dictionaries(st.integers(0, 1439), st.floats(-50, 50), min_size=1, max_size=6),
)
def test_daily_values_keep_their_mean_at_any_step(start, step_s, by_minute):
    minutes = sorted(by_minute)
    mean = np.diff([*minutes, minutes[0] + 1440]) @ [by_minute[minute] for minute in minutes] / 1440
    values = {f"{minute // 60}:{minute % 60:02}": value for minute, value in by_minute.items()}
    assert daily(values, Clock(start + timedelta(hours=5), step_s, 86400 // step_s)).mean() == pytest.approx(
        mean, abs=1e-9
    )
