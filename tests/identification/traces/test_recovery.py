import numpy as np
import pytest


def test_a_network_is_recovered_through_gaps_and_uneven_times(house, fit, true_network):
    frame, random = house(10), np.random.default_rng(2)
    # Each switching is logged, as a building management system would.
    minutes = np.union1d(np.cumsum(random.integers(5, 14, 1700)), np.arange(0, len(frame), 180))
    frame = frame.iloc[minutes[minutes < len(frame)]].copy()
    frame.loc["2024-01-09 03:00":"2024-01-09 15:00", "heat_kw"] = np.nan
    frame.loc["2024-01-11 03:00":"2024-01-11 09:00", "T_in"] = np.nan
    frame = frame.drop(frame.loc["2024-01-12 10:00":"2024-01-13 01:00"].index)
    model = fit(frame).model
    best = model.zones[0].best
    for name, value in true_network.items():
        estimate = best.model.parameters[name]
        assert estimate.value == pytest.approx(value, rel=0.05), name
        assert abs(estimate.value - value) < 4 * estimate.error + 0.005 * value < 0.25 * value, name
    assert best.validation["6h"].rmse_k < 0.08 < 1 < best.validation["6h"].persistence_rmse_k
    assert dict(model.facts)["gaps"].startswith("3,")
    assert model.warnings == ()


def test_an_arx_system_is_recovered_through_gaps(arx_frame, fit):
    frame = arx_frame.drop(arx_frame.index[np.r_[100:160, 400:405, 700:790]])
    zone = fit(frame, "arx", "before").model.zones[0]
    assert zone.chosen == "arx2"
    model = zone.best.model
    assert model.own == pytest.approx((1.3, -0.34), abs=0.01)
    assert model.inputs[0] == pytest.approx((0.3, -0.2), abs=0.005)
    assert sum(model.inputs[1]) == pytest.approx(0.04, abs=0.002)
    assert model.constant == pytest.approx(0.2, abs=0.01)
    assert abs(model.own[0] - 1.3) < 4 * model.errors[0] < 0.02


def test_a_log_that_lost_a_tenth_of_its_rows(house, fit):
    frame = house(8).iloc[::10]
    score = fit(frame[np.random.default_rng(0).random(len(frame)) > 0.1], "arx2").model.zones[0].best.validation["6h"]
    assert score.rmse_k < score.persistence_rmse_k / 4


def test_a_trace_in_which_nothing_varies(house, fit):
    model = fit(house(5).iloc[::60].assign(T_in=20, heat_kw=1, T_out=3, sun=0), "auto").model
    assert "nearly constant" in model.warnings[0]
    assert model.fit == {}


@pytest.mark.parametrize(("timing", "words"), [("after", "acting after"), ("before", "acting before")])
def test_when_the_heat_acts_is_found(house, fit, true_network, timing, words):
    frame = house(6).iloc[::30].copy()
    if timing == "before":
        frame["heat_kw"] = frame["heat_kw"].shift(1)
    model = fit(frame, heat_timing=None).model
    assert words in model.facts[-1][1]
    assert model.zones[0].best.model.parameters["Ri"].value == pytest.approx(true_network["Ri"], rel=0.03)


def test_the_validation_days_change_nothing_but_the_validation(house, fit):
    frame = house(5).iloc[np.cumsum(np.random.default_rng(3).integers(24, 37, 230))]
    first = fit(frame, "auto", None, validation_days=1)
    changed = frame.copy()
    unseen = changed.index > first.trace.clock.time(first.first_unseen)
    changed.loc[unseen] += np.random.default_rng(4).uniform(0, 3, (unseen.sum(), 4))
    one, other = first.model.zones[0], fit(changed, "auto", None, validation_days=1).model.zones[0]
    assert one.chosen == other.chosen
    for name, candidate in one.candidates.items():
        assert candidate.model_dump(exclude={"validation"}) == other.candidates[name].model_dump(exclude={"validation"})
        assert candidate.validation != other.candidates[name].validation


@pytest.mark.parametrize("model", ["rc2-sun", "arx2"])
def test_a_prediction_knows_no_temperature_of_the_last_six_hours(house, fit, model):
    frame = house(5).iloc[::30].copy()
    before = fit(frame, model).predicted_c[0]
    frame.iloc[-20:, 0] += 1
    after = fit(frame, model).predicted_c[0]
    np.testing.assert_array_equal(after[:-8], before[:-8])
    assert after[-8] != before[-8]


def test_the_scores_are_those_of_the_predictions_and_none_crosses_a_gap(house, fit):
    frame = house(8).iloc[::30].copy()
    frame.iloc[-60:-54, 1] = np.nan
    outcome = fit(frame, "rc2-sun", validation_days=2)
    score, measured = outcome.model.zones[0].best.validation["6h"], frame["T_in"].to_numpy()
    rows = np.flatnonzero(np.isfinite(outcome.predicted_c[0]))
    assert not set(rows - len(frame)) & set(range(-60, -54 + 12))
    assert score.predictions == len(rows) > 70
    errors = outcome.predicted_c[0, rows] - measured[rows]
    assert score.rmse_k == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert score.fit == pytest.approx(100 * (1 - score.rmse_k / measured[rows].std()))
    assert score.persistence_rmse_k == pytest.approx(np.sqrt(np.mean((measured[rows] - measured[rows - 12]) ** 2)))


@pytest.mark.parametrize(
    ("days", "heat_kw", "words"),
    [
        (6, lambda *_: 1.5, "heat is nearly constant"),
        (6, lambda minute, air, outdoor: 0.09 * (20 - outdoor), "heat follows the weather"),
        (6, lambda minute, air, outdoor: 4.0 * (air < 20), "temperature hardly moves"),
        (6, lambda minute, air, outdoor: 10 * (20 - air) + np.sin(minute / 25), "temperature hardly moves"),
        (6, lambda *_: 0.0, "No heat was recorded"),
        (2, None, "too short"),
    ],
)
def test_too_little_excitation_is_warned_of(house, fit, days, heat_kw, words):
    minutes = house(days, heat_kw)
    frame = minutes.iloc[::30].assign(heat_kw=minutes["heat_kw"].resample("30min").mean())
    assert any(words in warning for warning in fit(frame).model.warnings)


def test_a_night_setback_is_excitation_enough(house, fit, true_network):
    minutes = house(7, lambda minute, air, _: 4.0 * (air < (21 if 360 < minute % 1440 < 1320 else 16)))
    model = fit(minutes.iloc[::10].assign(heat_kw=minutes["heat_kw"].resample("10min").mean())).model
    assert model.warnings == ()
    assert model.zones[0].best.model.parameters["Ro"].value == pytest.approx(true_network["Ro"], rel=0.05)


def test_cooling_given_as_heat_is_warned_of(house, fit):
    frame = house(5).iloc[::30]
    warnings = fit(frame.assign(heat_kw=3 - frame["heat_kw"]), "auto").model.warnings
    assert any("--cooling" in warning for warning in warnings)
