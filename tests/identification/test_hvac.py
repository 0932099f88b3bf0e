import numpy as np
import pytest

from cosim.identification.hvac import energy_fit, fit_hvac


def test_known_rates_and_passive_heat_are_recovered_with_heating_and_cooling_at_once():
    random, steps, multipliers = np.random.default_rng(0), 1500, np.array([1.0, 4.0, 1.0])
    active_kw = np.repeat(random.uniform(1, 3, (3, steps // 10)) * random.choice([-1, 0, 1], (3, steps // 10)), 10, 1)
    passive_kw = np.array([[0], [-0.5], [0]])
    heating_kw, cooling_kw = (multipliers @ np.maximum(sign * active_kw, 0) for sign in (1, -1))
    heater_kw = np.maximum(active_kw[2], 0)  # The last zone is heated by electricity, and the others by gas.
    rows = {
        "zone_heat_kw": active_kw + passive_kw,
        "zone_temperature": 22 - 2 * np.sign(active_kw) + random.normal(0, 0.2, active_kw.shape),
        "outdoor_c": 10 + 8 * np.sin(np.arange(steps) / 23),
        "sun_w_m2": np.zeros(steps),
        "hvac_electricity_kwh": (0.3 * cooling_kw + heater_kw + 2) / 6,
        "hvac_natural_gas_kwh": 1.25 * (heating_kw - heater_kw) / 6,
    }
    constants = {"comfort_min": 20, "comfort_max": 24, "gains_kw": 0}
    constants |= {"heating_setpoint_c": np.nan, "cooling_setpoint_c": np.nan}
    rows |= {name: np.full((3, steps), value, float) for name, value in constants.items()}
    model = fit_hvac(rows, ["electricity", "natural_gas"], multipliers, np.ones(3, bool), 1 / 6)
    assert model.operation.passive_kw[:, 0] == pytest.approx([0, -0.5, 0], abs=0.01)
    for fuel, per_kw in (("electricity", [[0, 0, 1], [0.3] * 3]), ("natural_gas", [[1.25, 1.25, 0], [0] * 3])):
        fitted = model.fuels[fuel]
        # Setback was never seen, and its rates must take after the others.
        for rates in fitted.rates[:2].T:
            assert rates[:, None] * fitted.weights / multipliers == pytest.approx(np.array(per_kw), abs=0.12)
    assert min(energy_fit(model, rows, 1 / 6).values()) > 90
