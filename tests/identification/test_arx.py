import numpy as np
import pytest
from scipy.signal import lfilter

from cosim.errors import IdentificationError
from cosim.identification.arx import Structure, choose, fit_zones, refusal
from cosim.identification.validation import fit_percent, predictions

STRUCTURE = Structure(("a", "b"), ("outdoor_c",), np.ones((2, 1), bool), ((0, 1, 1.0), (1, 0, 1.0)))
OWN, HEAT, OUTDOOR = np.array([1.3, -0.37]), np.array([0.8, -0.5]), np.array([0.03, 0.01])


def trace(neighbour=0.0, heat=HEAT, noise=0.0, size=1500):
    random = np.random.default_rng(0)
    heat_kw = np.repeat(random.random((2, size // 10)), 10, axis=1) + 0.1 * random.random((2, size))
    outdoor_c, temperature = lfilter([1], [1, -0.9], random.normal(size=size)), np.zeros((2, size))
    for t in range(2, size):
        temperature[:, t] = (
            temperature[:, [t - 1, t - 2]] @ OWN
            + heat_kw[:, [t, t - 1]] @ heat
            + outdoor_c[[t, t - 1]] @ OUTDOOR
            + neighbour * temperature[::-1, t - 1]
            + 0.3
            + random.normal(0, noise, 2)
        )
    return {"zone_temperature": temperature, "zone_heat_kw": heat_kw, "outdoor_c": outdoor_c}


def test_a_known_system_is_recovered_and_predicted():
    rows = trace(neighbour=0.04)
    model = fit_zones(rows, STRUCTURE, 2, True)
    assert model.own == pytest.approx(np.tile(OWN, (2, 1)), abs=1e-5)
    assert model.heat == pytest.approx(np.tile(HEAT, (2, 1)), abs=1e-5)
    assert model.disturbance[:, 0] == pytest.approx(np.tile(OUTDOOR, (2, 1)), abs=1e-5)
    assert model.neighbour == pytest.approx(0.04, abs=1e-5)
    assert model.one_step(rows) == pytest.approx(rows["zone_temperature"][:, 2:], abs=1e-5)
    *_, far = predictions(model, rows, 1000, 72)
    assert far == pytest.approx(rows["zone_temperature"][:, 1000:], abs=1e-3)


def test_a_prediction_uses_no_later_temperature():
    rows = trace()
    model = fit_zones(rows, STRUCTURE, 2, False)
    *_, before = predictions(model, rows, 1000, 6)
    rows["zone_temperature"][:, 1100] += 1
    *_, after = predictions(model, rows, 1000, 6)
    assert list(np.flatnonzero(np.abs(after - before)[0] > 1e-9) + 1000) == [1106, 1107]


@pytest.mark.parametrize("neighbour", [0.0, 0.04])
def test_the_held_back_days_choose_the_true_structure(neighbour):
    chosen, tried = choose(trace(neighbour, noise=0.005), STRUCTURE, (1, 2, 4), (False, True), 400, 1 / 6, 0.5)
    assert (chosen.order, chosen.neighbours) == (2, neighbour > 0)
    assert len(tried) == 6


@pytest.mark.parametrize(
    ("own", "heat", "neighbour", "reason"),
    [
        ([1.01], [1.0], 0, "unstable"),
        ([0.9], [-1.0], 0, "heat cools"),
        ([0.9, 0], [1.0, -0.95], 0, "heat cools"),
        ([0.9, 0], [1.0, 1.5], 0, "unstable inverse"),
        ([0.9], [1.0], -0.01, "warm neighbours cool"),
        ([0.9], [1.0], 0.11, "coupling"),
    ],
)
def test_unsafe_models_are_refused(own, heat, neighbour, reason):
    assert reason in refusal(np.array(own), np.array(heat), neighbour)


def test_a_wrong_signed_zone_is_named():
    with pytest.raises(IdentificationError, match="zone a: it says that heat cools"):
        fit_zones(trace(heat=-HEAT), STRUCTURE, 2, False)


def test_fit_is_100_when_exact_and_0_for_the_mean():
    measured = np.array([1.0, 2, 3, 6])
    assert fit_percent(measured, np.array([measured, np.full(4, 3.0), (measured + 3) / 2])) == pytest.approx(
        [100, 0, 50]
    )
