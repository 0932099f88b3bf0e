import numpy as np
import pandas as pd
import pytest
from scipy.signal import cont2discrete, lfilter

from cosim.identification.traces.fit import fit_recording
from cosim.inputs.traces.options import TraceOptions
from cosim.inputs.traces.read import read_recording

TRUE = {"Ro": 0.01, "Ri": 0.002, "Cw": 12.0, "Ci": 1.5, "A": 2.0}


@pytest.fixture(scope="session")
def true_network():
    return TRUE


@pytest.fixture(scope="session")
def house():
    """A two-state house, minute by minute. `heat_kw(minute, air_c, outdoor_c)` acts after its time."""
    ro, ri, cw, ci = TRUE["Ro"], TRUE["Ri"], 1e6 * TRUE["Cw"], 1e6 * TRUE["Ci"]
    a = np.array([[-1 / ri / ci, 1 / ri / ci], [1 / ri / cw, -(1 / ri + 1 / ro) / cw]])
    b = np.array([[1000 / ci, 0, TRUE["A"] / ci], [0, 1 / ro / cw, 0]])
    a, b, *_ = cont2discrete((a, b, np.eye(2), np.zeros((2, 3))), 60)

    def simulate(days=8, heat_kw=None, seed=0):
        random, minutes = np.random.default_rng(seed), np.arange(round(days * 1440) + 1)
        phase = 2 * np.pi * minutes / 1440
        outdoor = 4 - 4 * np.cos(phase - 0.7) + 3 * np.sin(phase / 3.3)
        sun = np.maximum(-500 * np.cos(phase), 0) * random.uniform(0.2, 1, 99)[minutes // 1440]
        switched = 3.0 * random.integers(2, size=len(minutes) // 180 + 1)
        state, rows = np.array([20.0, 18.0]), []
        for minute in minutes:
            heat = heat_kw(minute, state[0], outdoor[minute]) if heat_kw else switched[minute // 180]
            rows.append((state[0], heat))
            state = a @ state + b @ (heat, outdoor[minute], sun[minute])
        air, heat = np.array(rows).T
        columns = {"T_in": air + random.normal(0, 0.02, len(air)), "heat_kw": heat, "T_out": outdoor, "sun": sun}
        return pd.DataFrame(columns, pd.date_range("2024-01-08", periods=len(air), freq="min", name="time"))

    return simulate


@pytest.fixture(scope="session")
def arx_frame():
    """T(t) = 1.3 T(t-1) - 0.34 T(t-2) + 0.3 h(t) - 0.2 h(t-1) + 0.04 To(t) + 0.2, with heat before its time."""
    random, rows = np.random.default_rng(1), 8 * 144
    heat, outdoor = np.repeat(random.uniform(0, 4, rows // 6), 6), 5 + 5 * np.sin(np.arange(rows) / 17)
    forcing = lfilter([0.3, -0.2], 1, heat) + 0.04 * outdoor + 0.2 + random.normal(0, 0.005, rows)
    columns = {"T_in": lfilter([1], [1, -1.3, 0.34], forcing), "heat_kw": heat, "T_out": outdoor}
    return pd.DataFrame(columns, pd.date_range("2024-01-08", periods=rows, freq="10min", name="time"))


@pytest.fixture
def fit(tmp_path):
    def run(frame, model="rc2-sun", heat_timing="after", validation_days=None):
        frame.to_csv(tmp_path / "trace.csv")
        recording = read_recording([tmp_path / "trace.csv"], TraceOptions(heat_timing=heat_timing))
        return fit_recording(recording, model, validation_days)

    return run
