from datetime import timedelta

import numpy as np
import pytest

import cosim
from cosim.models.margins import margins_k, scenarios_for
from cosim.models.zones import ZoneModel
from cosim.study.system import System, read_inputs

ERRORS = {"forecast.errors": ["temperature", "irradiance", "gains"]}


@pytest.mark.parametrize("risk", [0.02, 0.1, 0.3])
def test_a_new_error_passes_the_margins_as_often_as_allowed(risk):
    trials, random = 20_000, np.random.default_rng(0)
    seen, new = random.standard_t(3, (scenarios_for(risk), trials, 1)), random.standard_t(3, (trials, 1))
    raised, lowered = margins_k(seen, np.zeros((trials, 1)), risk, np.full((trials, 1), 1e3))
    share = np.mean((new < -raised) | (new > lowered))
    assert 0.8 * risk < share < 1.05 * risk


def test_margins_never_cross():
    raised, lowered = margins_k(np.array([[[-3.0]], [[1.0]]]), np.zeros((1, 5)), 0.1, np.array([[2.0]]))
    assert (raised.item(), lowered.item()) == (1.5, 0.5)


def test_the_deviation_is_the_difference_of_two_simulations():
    random = np.random.default_rng(0)
    model = ZoneModel(
        own=[[0.6, 0.2], [0.5, 0.1]],
        heat=np.ones((2, 2)),
        disturbances=("outdoor_c", "gains_kw"),
        disturbance=random.random((2, 2, 2)),
        neighbour=[0.1, 0.2],
        contacts=((0, 1, 1.0), (1, 0, 1.0)),
        constant=np.zeros(2),
    )
    errors = {"outdoor_c": random.normal(size=(3, 8)), "gains_kw": random.normal(size=(3, 2, 8))}
    rows = {name: np.concatenate([0 * error[1][..., :2], error[1]], axis=-1) for name, error in errors.items()}
    rows |= {"zone_temperature": np.zeros((2, 10)), "zone_heat_kw": np.zeros((2, 10))}
    for step in range(8):
        rows["zone_temperature"][:, step + 2] = model.one_step(rows)[:, step]
    np.testing.assert_allclose(model.deviation(errors, 8)[1], rows["zone_temperature"][:, 2:])


def test_no_scenario_is_the_error_to_come(small_study):
    study = small_study(ERRORS | {"controllers.mpc.risk": 0.2, "days": 3})
    system = System(study, read_inputs(study))
    outlook, earlier = system.outlook(controller="mpc"), []
    for step in range(0, system.clock.steps, 72):
        now, first = system.clock.start + timedelta(minutes=10 * step), system.lead_in_steps + step
        coming = system.truth["outdoor_c"][first : first + 36] - outlook(now).series["outdoor_c"][:36]
        scenarios = outlook(now).errors["outdoor_c"]
        assert scenarios.shape == (9, 36)
        assert np.abs(scenarios - coming).max(axis=1).min() > 1e-3
        assert step < 144 or (scenarios[0] == earlier[-2]).all()
        earlier.append(coming)


def test_scenario_mpc_buys_comfort_and_keeps_to_its_risk(small_study, tmp_path):
    controllers = {"plain": {"kind": "mpc", "horizon": 24}, "careful": {"kind": "mpc", "horizon": 24, "risk": 0.1}}
    study = small_study(ERRORS | {"controllers": controllers, "demand_response": {}, "coupling": "direct"})
    plain, careful = cosim.run(study, tmp_path).summary["controllers"].values()
    assert careful["tdis_tot"] < plain["tdis_tot"] / 2
    assert careful["worst_zone_outside_share"] <= 0.1 < plain["worst_zone_outside_share"]
    assert careful["cost_adjusted"] > plain["cost_adjusted"]


def test_the_scenarios_reach_the_rooms_of_a_house_with_a_preference(short, tmp_path, monkeypatch):
    deviation, largest = ZoneModel.deviation, []

    def watched(model, errors, steps):
        largest.append(np.abs(moved := deviation(model, errors, steps)).max())
        return moved

    monkeypatch.setattr(ZoneModel, "deviation", watched)
    changes = {"only": ["mpc"], "controllers.mpc.risk": 0.5, "coupling": "direct", "forecast.weather": "service"}
    cosim.run(cosim.load_study("prosumer-home", short("prosumer-home") | changes), tmp_path)
    assert min(largest) > 1e-3
