from datetime import date, datetime, timedelta

import numpy as np
import pytest

from cosim.forecast.patterns import OccupancyPredictor, find_patterns
from cosim.inputs.clock import Clock
from cosim.inputs.occupancy import Household

MONDAY = datetime(2018, 1, 1)
CLOCK = Clock(MONDAY, 900, 96 * 70)
HOUR = np.arange(96) / 4


def out(first, last):
    return 1.0 - ((first <= HOUR) & (last > HOUR))


def test_the_kinds_of_day_are_recovered():
    kinds = np.array([out(8, 18), out(8, 13), out(0, 0)])
    found = find_patterns(kinds[[0, 1, 0, 2, 0, 1, 0, 0, 1, 2]])
    order = np.argsort(-found.days)
    assert found.days[order].tolist() == [5, 3, 2]
    assert found.shapes[order] == pytest.approx(kinds, abs=1e-9)


@pytest.mark.parametrize("plain", [True, False])
def test_a_fixed_week_is_predicted_exactly_across_the_weekend(plain):
    measured = np.tile(np.concatenate([out(8, 18)] * 5 + [out(14, 16)] * 2), 10)
    predictor = OccupancyPredictor(measured, CLOCK, plain=plain)
    for first in range(96 * 18, 96 * 22, 23):
        assert predictor.predict(first, 200) == pytest.approx(measured[first : first + 200], abs=1e-9)


def test_the_morning_tells_which_pattern_the_day_follows():
    kinds = np.array([out(6, 14), out(10, 20)])
    for today in kinds:
        measured = np.concatenate([*kinds[np.arange(30) % 2], today])
        clock = Clock(MONDAY, 900, measured.size)
        assert OccupancyPredictor(measured, clock, plain=True).predict(96 * 30 + 36, 60) == pytest.approx(today[36:])
        mixed = OccupancyPredictor(measured, clock).predict(96 * 30 + 36, 60)
        assert abs(mixed[32] - today[68]) < 0.1


def test_it_beats_persistence_and_the_mean_on_a_household():
    measured = Household(3).sample(CLOCK)
    predictor, firsts = OccupancyPredictor(measured, CLOCK), np.arange(96 * 42, CLOCK.steps - 24, 5)
    ahead = firsts[:, None] + np.arange(3, 24, 4)
    learned, persistence, mean = (
        np.mean((forecast - measured[ahead]) ** 2, axis=0)
        for forecast in (
            np.array([predictor.predict(first, 24)[3::4] for first in firsts]),
            measured[firsts - 1, None],
            measured.reshape(-1, 96)[:42].mean(axis=0)[ahead % 96],
        )
    )
    assert (learned < np.minimum(persistence, mean)).all()


@pytest.mark.parametrize("now", [0, 40, 96, 96 * 5 + 1, 96 * 30, 96 * 30 + 45])
def test_nothing_after_now_and_no_earlier_call_changes_a_prediction(now):
    measured = Household().sample(CLOCK)
    usual = OccupancyPredictor(measured, CLOCK)
    usual.predict(now + 300, 96)
    other = OccupancyPredictor(np.where(np.arange(CLOCK.steps) < now, measured, 1 - measured), CLOCK)
    assert np.array_equal(usual.predict(now, 96), other.predict(now, 96))
    assert not np.array_equal(usual.predict(now + 1, 96), other.predict(now + 1, 96))


@pytest.mark.parametrize(
    ("recorded_from", "changed"), [(date(2008, 1, 7), [30, 31]), (date(2018, 1, 22), range(30, 35))]
)
def test_a_replayed_day_is_not_learned_from_its_own_copy(recorded_from, changed):
    """Nor, where the run is on the file's own dates, from copies of the days after it."""
    played = (np.arange(70) - 21) % 14
    originals = [recorded_from + timedelta(days=int(day)) for day in played]
    days = Household().sample(CLOCK).reshape(-1, 96)[played]
    other = np.where(np.isin(played, played[list(changed)])[:, None], 1 - days, days)

    def predicted(days, originals):
        return OccupancyPredictor(days.ravel(), CLOCK, originals).predict(96 * 30, 96)

    assert np.array_equal(predicted(days, originals), predicted(other, originals))
    assert not np.array_equal(predicted(days, None), predicted(other, None))


def test_gaps_in_the_measurements_are_passed_over():
    measured = np.tile(out(8, 18), 70)
    measured[96 * 9 + 5 : 96 * 12] = measured[96 * 20 + 30 : 96 * 20 + 40] = np.nan
    assert OccupancyPredictor(measured, CLOCK).predict(96 * 20 + 40, 56) == pytest.approx(out(8, 18)[40:])
