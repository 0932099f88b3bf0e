from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pytest

from cosim.forecast.correction import IndexCorrection, TemperatureCorrection
from cosim.forecast.service import Simulated, index_service, temperature_service
from cosim.forecast.wrls import Wrls
from cosim.inputs.clock import Clock

CLOCK = Clock(datetime(2018, 1, 1), 900, 96 * 30)
LIT = (CLOCK.hours_of_day >= 8) & (CLOCK.hours_of_day < 16)
NOON = 96 * 20 + 48


def told(latest):
    return Simulated(latest, np.zeros(latest.size), 0)


def weather(clock=CLOCK):
    days = np.arange(clock.steps) * clock.step_hours / 24
    return 3 + 4 * np.sin(2 * np.pi * days) + 3 * np.sin(days), 0.65 + 0.3 * np.sin(2.3 * days)


@pytest.fixture
def rows():
    random = np.random.default_rng(0)
    x = random.normal(size=(200, 3))
    return x, x @ [0.5, -1, 2] + random.normal(size=200)


@pytest.mark.parametrize("count", [0, 2, 50, 200])
def test_recursive_least_squares_equals_the_weighted_batch_solution(rows, count):
    (x, y), guess = rows, np.array([1.0, 0, 0])
    weights = 0.97 ** (np.arange(count)[::-1] / 2)
    design, target = np.vstack([weights[:, None] * x[:count], np.eye(3) / 2]), np.append(weights * y[:count], guess / 2)
    assert Wrls(x, y, 0.97, guess, 4.0).estimate(count) == pytest.approx(np.linalg.lstsq(design, target)[0], abs=1e-10)


def test_with_a_vague_guess_it_is_the_papers_recursion(rows):
    theta, covariance = np.zeros(3), 1e7 * np.eye(3)
    for x, y in zip(*rows, strict=True):
        gain = covariance @ x / (x @ covariance @ x + 0.98)
        theta, covariance = theta + gain * (y - x @ theta), (np.eye(3) - np.outer(gain, x)) @ covariance / 0.98
    ours = Wrls(*rows, 0.98, np.zeros(3), 1e7)
    assert ours.estimate(200) == pytest.approx(theta, abs=1e-6)
    assert ours.covariance(200) == pytest.approx(covariance, abs=1e-6)


def test_missing_rows_change_nothing_and_flat_ones_do_not_blow_up_the_covariance(rows):
    x, y = rows
    gappy = Wrls(np.insert(x, [70] * 30, 1.0, axis=0), np.insert(y, [70] * 30, np.nan), 0.98, np.zeros(3), 5.0)
    assert np.array_equal(gappy.estimate(230), Wrls(x, y, 0.98, np.zeros(3), 5.0).estimate(200))
    # Eq. 3.2c alone would multiply P by 0.98 ** -50000, which overflows.
    flat = Wrls(np.vstack([np.ones((50_000, 3)), x]), np.append(np.full(50_000, 1.5), y), 0.98, np.zeros(3), 5.0)
    assert np.linalg.eigvalsh(flat.covariance(50_000)).max() == pytest.approx(5)
    assert flat.estimate(50_200) == pytest.approx([0.5, -1, 2], abs=0.3)


def test_the_papers_temperature_model_is_recovered_and_run_ahead():
    service_c = np.random.default_rng(0).normal(0, 5, CLOCK.steps)
    true_c = np.zeros(CLOCK.steps)
    for k in range(1, CLOCK.steps):
        true_c[k] = 0.8 * true_c[k - 1] - 0.3 * service_c[k - 1] + 0.6 * service_c[k]
    correction = TemperatureCorrection(true_c, told(service_c), CLOCK, plain=True)
    assert correction.model.estimate(NOON) == pytest.approx([0.8, -0.3, 0.6], abs=3e-3)
    assert correction.predict(NOON, 96) == pytest.approx(true_c[NOON : NOON + 96], abs=0.05)


@pytest.mark.parametrize("step_seconds", [300, 900, 3600, 7200])
def test_the_services_errors_have_the_real_sizes_and_the_correction_shrinks_them(step_seconds):
    clock = Clock(CLOCK.start, step_seconds, 200 * 86400 // step_seconds)
    (true_c, _), hour = weather(clock), max(3600 // step_seconds, 1)
    service = temperature_service(true_c, clock, 0)
    correction, day = TemperatureCorrection(true_c, service, clock), clock.steps_per_day
    firsts = np.random.default_rng(0).integers(day, clock.steps - day, 400)
    true = np.array([true_c[k : k + day] for k in firsts])
    raw, corrected = (
        np.sqrt(np.mean((np.array(forecast) - true) ** 2, axis=0))
        for forecast in (service.at(firsts[:, None], np.arange(day)), [correction.predict(k, day) for k in firsts])
    )
    assert raw[[hour - 1, -1]] == pytest.approx([1.23, 1.33], abs=0.2)
    assert corrected[hour - 1] < 0.75 * raw[hour - 1]
    assert corrected[-1] < raw[-1]


@dataclass
class IssuedBy:
    """A service that changes its mind about everything after `now`."""

    service: Simulated
    now: int

    def at(self, step, lead):
        return self.service.at(step, lead) + 0.2 * (np.asarray(step) > self.now)


@pytest.mark.parametrize("now", [0, 5, NOON - 30, NOON - 16, NOON - 15, NOON, NOON + 30])
def test_nothing_after_now_changes_a_corrected_forecast(now):
    true_c, index = weather()
    for make, true, service in (
        (lambda *given: TemperatureCorrection(*given, CLOCK), true_c, temperature_service(true_c, CLOCK, 0)),
        (lambda seen, said: IndexCorrection(seen, LIT, said, CLOCK), index, index_service(index, CLOCK, 0)),
    ):
        usual = make(true, service)
        usual.predict(now + 200, 96)
        other = make(np.where(np.arange(CLOCK.steps) < now, true, 0.1), IssuedBy(service, now))
        assert np.array_equal(usual.predict(now, 96), other.predict(now, 96))
        assert not np.array_equal(usual.predict(now + 96, 96), other.predict(now + 96, 96))


@pytest.mark.parametrize("fault", [np.nan, 0.5])
def test_forecasts_stay_sane_through_a_fortnight_of_a_dead_or_stuck_sensor(fault):
    true_c, index = weather()
    broken = (np.arange(CLOCK.steps) // 96 - 5) // 14 == 0
    broken[::7] |= np.isnan(fault)
    air = TemperatureCorrection(np.where(broken, fault, true_c), temperature_service(true_c, CLOCK, 0), CLOCK)
    sun = IndexCorrection(np.where(broken, fault, index), LIT, index_service(index, CLOCK, 0), CLOCK)
    for first in range(0, CLOCK.steps - 96, 37):
        assert np.abs(air.predict(first, 96) - true_c[first : first + 96]).max() < 12
        assert np.abs(sun.predict(first, 96) - 0.6).max() <= 0.6 + 1e-12
    after = 96 * 25 + 49
    assert air.predict(after, 1) == pytest.approx(true_c[after], abs=0.3)
    assert sun.predict(after, 1) == pytest.approx(index[after], abs=0.1)


def test_each_morning_restarts_from_the_five_earlier_days_most_like_the_forecast():
    levels = np.resize([0.2, 0.9, 0.52, 0.3, 0.6, 0.45, 1.0, 0.57, 0.38, 0.1, 0.5, 0.5], 30)
    measured = np.repeat(levels, 96)
    measured[96 * 7 : 96 * 8] = np.nan
    correction = IndexCorrection(measured, LIT, told(np.full(CLOCK.steps, 0.5)), CLOCK)
    assert correction.similar_days(10).tolist() == [3, 8, 4, 5, 2]
    assert correction.restarted(10)[1] == 5 * 32
    assert correction.similar_days(0).size == 0
