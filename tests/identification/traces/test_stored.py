import json
import pickle

import numpy as np
import pytest
from scipy.signal import cont2discrete, dlsim

from cosim import InputError
from cosim.identification.traces.stored import Arx, Candidate, Network, TraceModel, TraceZone, read_trace_model

FULL = {"Ro": 0.02, "Ri": 0.002, "Rv": 0.03, "Cw": 12, "Ci": 1.5, "A_south": 3, "f": 0.4, "P0": 0.2, "tau": 0.3}
DISTURBANCES = ("outdoor_c", "sun_south_w_m2", "gains_kw")


def network(values):
    return Network(parameters={name: {"value": value, "error": 0, "unit": ""} for name, value in values.items()})


def arx(own=0.9, heat=0.2):
    return Arx(own=[own], inputs=[[heat], [0.1], [0], [0]], constant=0.5, errors=[])


def stored(heated=True, **models):
    common = {"response": {"value": 1, "error": 0, "unit": ""}, "held_back_rmse_k": 0, "refusal": None}
    zones = [
        TraceZone(
            name=name,
            heated=heated,
            chosen="it",
            network=None,
            candidates={"it": Candidate(model=model, validation={}, **common)},
            warnings=(),
        )
        for name, model in models.items()
    ]
    days = {"fit_days": 5, "validation_days": 2}
    return TraceModel(
        warnings=(), files=("log.csv",), step_seconds=600, disturbances=DISTURBANCES, facts=(), zones=zones, **days
    )


@pytest.mark.parametrize("step_seconds", [60, 600, 3600])
def test_a_network_is_exact_at_any_step(step_seconds):
    ro, ri, rv, cw, ci, tau = FULL["Ro"], FULL["Ri"], FULL["Rv"], 12e6, 1.5e6, 3600 * FULL["tau"]
    a = [[-(1 / ri + 1 / rv) / ci, 1 / ri / ci, 1e3 / ci], [1 / ri / cw, -(1 / ri + 1 / ro) / cw, 0], [0, 0, -1 / tau]]
    b = [[0, 1 / rv / ci, 1.8 / ci, 1e3 / ci, 200 / ci], [0, 1 / ro / cw, 1.2 / cw, 0, 0], [1 / tau, 0, 0, 0, 0]]
    inputs = np.random.default_rng(0).uniform(0, (3, 10, 500, 1, 0), (50, 5)) + np.eye(5)[4]
    system = cont2discrete((np.array(a), np.array(b), np.eye(1, 3), np.zeros((1, 5))), step_seconds)
    air = dlsim(system, inputs, x0=(20, 15, 1))[1].T[:, 1:]
    rows = dict(zip(DISTURBANCES, inputs[:-1, 1:].T, strict=False))
    model = stored(zone=network(FULL)).zone_model(["Lounge"], step_seconds)
    predicted = model.one_step(rows | {"zone_temperature": air, "zone_heat_kw": inputs[None, :-1, 0]})
    np.testing.assert_allclose(predicted, air[:, model.memory :], atol=1e-9)


def test_zones_are_matched_in_any_case_and_order():
    model = stored(Hall=arx(), Attic=network(FULL), Cellar=network({"Ro": 0.01, "Ci": 6}))
    zones = pickle.loads(pickle.dumps(model)).zone_model(["CELLAR", "hall"], 600)
    kept = np.exp(-600 / 6e4)
    np.testing.assert_allclose(zones.own, [[kept], [0.9]])
    np.testing.assert_allclose(zones.heat, [[10 * (1 - kept)], [0.2]])
    np.testing.assert_allclose(zones.constant, [0, 0.5])
    assert zones.disturbances == ("outdoor_c", "gains_kw")
    np.testing.assert_allclose(model.zone_model(["hall", "attic"], 600).own[0], [0.9, 0, 0])


@pytest.mark.parametrize(
    ("model", "zones", "step_seconds", "words"),
    [
        (stored(a=arx()), ["a"], 900, "--model rc.*--step 15"),
        (stored(a=arx()), ["a", "b"], 600, "no zone b.*--temperature 'b="),
        (stored(a=arx(own=1.01)), ["a"], 600, "unstable"),
        (stored(a=arx(heat=-0.2)), ["a"], 600, "heat cools"),
        (stored(heated=False, a=arx(heat=0)), ["a"], 600, "no response to heat"),
    ],
)
def test_what_a_study_cannot_use_is_refused(model, zones, step_seconds, words):
    with pytest.raises(InputError, match=words):
        model.zone_model(zones, step_seconds)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2, "new": 1', "format 2.*Upgrade"),
        ('"kind": "trace",', "", "not written by cosim identify"),
        ('"value": 0.02', '"value": -0.02', "above zero"),
        ('"chosen": "it"', '"chosen": "that"', "candidates are it"),
        ("}]}", "", "not JSON"),
    ],
)
def test_a_file_is_read_back_or_refused(tmp_path, old, new, words):
    model, path = stored(a=network(FULL)), tmp_path / "model.json"
    text = json.dumps(model.model_dump(mode="json"))
    path.write_text(text, encoding="utf-8-sig")
    assert read_trace_model(path) == read_trace_model(tmp_path) == model
    path.write_text(text.replace(old, new))
    with pytest.raises(InputError, match=words):
        read_trace_model(path)
