from datetime import datetime

import numpy as np
import pytest

from cosim.fmus.driver import EnergyPlus
from cosim.forecast.noisy import noise
from cosim.inputs.clock import Clock
from cosim.master.loop import control
from cosim.study.controllers import mpc
from cosim.study.identify import identify
from cosim.study.system import System, read_inputs

ALL = ["temperature", "irradiance", "gains"]
MORNING = datetime(2018, 1, 15, 4)


@pytest.fixture
def system(small_study):
    def make(errors, seed=0):
        study = small_study({"forecast.errors": errors, "seed": seed})
        return System(study, read_inputs(study))

    return make


def test_the_noise_is_second_order_autoregressive_and_bounded():
    signal = noise((), Clock(MORNING, 600, 200_000), np.random.default_rng(0))
    free = np.lib.stride_tricks.sliding_window_view(signal, 3)
    free = free[np.abs(free).max(axis=1) < 0.9]
    pole = np.exp(-1 / 18)
    assert np.linalg.lstsq(free[:, :2], free[:, 2])[0] == pytest.approx([-(pole**2), 2 * pole], abs=5e-3)
    assert (np.abs(signal).max(), signal.std()) == pytest.approx((1, 0.4), abs=0.02)


def test_errors_are_seeded_grow_with_lead_and_touch_only_their_source(system):
    truth, together = (system(errors).outlook()(MORNING).series for errors in ([], ALL))
    for source, touched in zip(ALL, ("outdoor_c", "_w_m2", "gains_kw"), strict=True):
        alone = system([source]).outlook()(MORNING).series
        for name, series in alone.items():
            assert np.array_equal(series, together[name] if name.endswith(touched) else truth[name])
            assert np.array_equal(series[..., 0], truth[name][..., 0])
        assert any(not np.array_equal(series, truth[name]) for name, series in alone.items())
    assert (np.abs(together["outdoor_c"] - truth["outdoor_c"]) <= 3 * np.arange(73) / 72 + 1e-12).all()
    assert min(together["gains_kw"].min(), together["sun_w_m2"].min()) >= 0
    assert not np.array_equal(system(ALL, seed=1).outlook()(MORNING).series["outdoor_c"], together["outdoor_c"])


def test_the_controller_cannot_see_the_truth(system):
    """Two worlds part at step 30. Given the same forecasts, the controller acts alike until they do."""
    told = system(ALL).outlook()

    def commands(colder_k):
        world = system(ALL)
        fitted = identify(world)
        controller = mpc(world, world.study.controllers["mpc"], fitted)
        parting = world.lead_in_steps + 30
        world.truth["gains_kw"][:, parting:] += colder_k
        world.truth["outdoor_c"][parting:] -= colder_k
        world.truth["price"][parting:] += colder_k
        with world.cosimulation(EnergyPlus(world.model), world.whole, world.truth) as simulation:
            for _ in range(world.lead_in_steps):
                simulation.step({"air_flow": 0.3})
            control(simulation, controller, told, 45)
        return simulation.history["air_flow"][:, -45:]

    same, other = commands(0), commands(5)
    assert np.array_equal(same[:, :31], other[:, :31])
    assert not np.array_equal(same[:, 31:], other[:, 31:])


def test_a_forecast_holds_no_reference_to_the_truth(system):
    world = system([])
    assert all(series.base is None for series in world.outlook()(MORNING).series.values())
