"""Prices on the clock."""

import pickle
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.inputs.clock import Clock
from cosim.inputs.prices import default_prices, read_prices

Write = Callable[..., Path]
MONDAY = datetime(2024, 1, 15)


def ramp(rows: int, minutes: int = 60, without: tuple[int, ...] = ()) -> str:
    """Row k costs k EUR/kWh."""
    times = (MONDAY + timedelta(minutes=minutes * k) for k in range(rows))
    return "time,EUR/kWh\n" + "".join(f"{time},{k}\n" for k, time in enumerate(times) if k not in without)


def test_quarter_hours_on_ten_minute_steps(write: Write) -> None:
    prices = read_prices(write(ramp(4, minutes=15)))
    assert prices.sample(Clock(MONDAY, 600, 6)) == pytest.approx([0, 0.5, 1, 2, 2.5, 3])
    assert prices.sample(Clock(MONDAY, 3600, 1)) == pytest.approx([1.5])


def test_times_without_a_zone_are_the_sites(write: Write) -> None:
    prices = pickle.loads(pickle.dumps(read_prices(write(ramp(3)))))
    assert prices.sample(Clock(MONDAY, 3600, 3, utc_offset_hours=-5)).tolist() == [0, 1, 2]
    assert "standard time" in prices.notes[0]
    assert (prices.currency, prices.placeholder) == ("EUR", False)


@pytest.mark.parametrize(
    ("zone", "site", "price", "noted"),
    [("Europe/Rome", 1, 12, False), ("Europe/Rome", -2, 15, False), ("Europe/Rome", -5, 12, True),
     ("UTC", -5, 17, False)],
)  # fmt: skip
def test_matched_by_instant_unless_far(write: Write, zone: str, site: int, price: int, noted: bool) -> None:
    prices, clock = read_prices(write(ramp(24)), timezone=zone), Clock(MONDAY.replace(hour=12), 3600, 1, site)
    assert prices.sample(clock).tolist() == [price]
    assert (prices.alignment_note(clock) is not None) == noted


def test_a_gap_in_the_run_is_an_error(write: Write) -> None:
    prices = read_prices(write(ramp(24, without=(7, 8))))
    with pytest.raises(InputError, match=r"from 2024-01-15 07:00 to 2024-01-15 09:00.*spans 2024-01-15 00:00"):
        prices.sample(Clock(MONDAY, 600, 144))
    for start in (MONDAY - timedelta(minutes=5), MONDAY + timedelta(hours=23, minutes=55)):
        with pytest.raises(InputError, match="has no price"):
            prices.sample(Clock(start, 600, 1))


def test_the_lookahead_repeats_the_day_before(write: Write) -> None:
    prices = read_prices(write(ramp(30, without=(27,))))
    ahead = prices.sample(Clock(MONDAY + timedelta(hours=24), 3600, 1), lookahead_steps=31)
    assert ahead.tolist() == [24, 25, 26, 3, 28, 29, *range(6, 27), 3, 28, 29, 6, 7]


def test_default_prices_follow_the_season_in_standard_time() -> None:
    prices = pickle.loads(pickle.dumps(default_prices()))
    assert (prices.currency, prices.placeholder) == ("EUR", True)
    into_april = prices.sample(Clock(datetime(2031, 3, 31, 22), 3600, 2), lookahead_steps=2)
    assert into_april == pytest.approx([0.049, 0.045, 0.060, 0.057])
    into_october = prices.sample(Clock(datetime(2018, 9, 30, 23, 30), 3600, 1))
    assert into_october == pytest.approx([(0.064 + 0.041) / 2])
    assert np.isfinite(prices.sample(Clock(MONDAY, 600, 60000), 144)).all()
