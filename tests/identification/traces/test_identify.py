import os
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import cosim
from cosim.cli.main import app
from cosim.identification.traces.fit import fit_recording
from cosim.identification.traces.stored import read_trace_model
from cosim.inputs.traces.options import TraceOptions
from cosim.inputs.traces.read import read_recording


@pytest.fixture
def measured():
    if not os.environ.get("COSIM_TEST_DATA"):
        pytest.skip("COSIM_TEST_DATA does not name the folder of publishers' files")

    def fit(*names, **options):
        paths = [Path(os.environ["COSIM_TEST_DATA"], "traces", name) for name in names]
        model = fit_recording(read_recording(paths, TraceOptions(**options))).model
        for zone in model.zones:
            assert zone.best.validation["6h"].rmse_k < zone.best.validation["6h"].persistence_rmse_k, zone.name
        return model

    return fit


def test_the_armadillo_box_has_its_published_resistances(measured):
    (zone,) = measured("armadillo.csv", heat_unit="W").zones
    assert zone.network == "rc2"
    parameters = zone.candidates["rc2"].model.parameters
    assert parameters["Ro"].value == pytest.approx(0.0176, rel=0.1)
    assert parameters["Ri"].value == pytest.approx(0.00198, rel=0.1)
    assert zone.warnings == ()


def test_the_flexhouse_beats_persistence(measured):
    model = measured("flexhouse.csv", heat_unit="kW")
    assert model.warnings == ()
    assert model.zone_model(["house"], 600).disturbances == ("outdoor_c", "sun_w_m2")


def test_the_twin_house_beats_persistence(measured):
    model = measured(
        "twinhouse.csv",
        "twinhouse-weather.csv",
        temperature={"living": 7, "corridor": 9, "kitchen": 12},
        heat={"living": 21, "kitchen": "24+25"},
        heat_unit="W",
        heat_timing="instant",
        outdoor="2:3",
        sun={"north": "2:6", "east": "2:7", "south": "2:8", "west": "2:9"},
    )
    assert [warning.partition(",")[0] for warning in model.warnings] == ["corridor: No heat was recorded"]


def test_the_command_warns_in_the_terminal_the_report_and_the_model(house, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    house(5, lambda *_: 1.5).iloc[::30].to_csv("log.csv")
    done = CliRunner().invoke(app, ["identify", "log.csv", "--model", "rc1", "--temperature", "<b>=T_in"])
    assert done.exit_code == 0, done.exception
    folder = Path("results", "log-model")
    model, page = read_trace_model(folder), (folder / "report.html").read_text(encoding="utf-8")
    for text in (done.stdout, page, model.warnings[0]):
        assert "the heat is nearly constant" in text
    for text in (done.stdout, page):
        assert f"{model.zones[0].best.validation['6h'].persistence_rmse_k:.3f}" in text
    assert "<b>" in done.stdout
    assert "&lt;b&gt;</td>" in page
    (folder / "report.html").unlink()
    assert cosim.write_report(folder).read_text(encoding="utf-8") == page


def test_nothing_is_replaced_unasked(arx_frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arx_frame.to_csv("log.csv")
    first = cosim.identify("log.csv", model="arx1", heat_timing="before")
    text = (first.folder / "model.json").read_text()
    with pytest.raises(cosim.InputError, match="--overwrite"):
        cosim.identify("log.csv", first.folder)
    with pytest.raises(cosim.InputError, match="--validation-days"):
        cosim.identify("log.csv", first.folder, overwrite=True, validation_days=30)
    with pytest.raises(cosim.InputError, match="Did you mean heat_unit"):
        cosim.identify("log.csv", heat_units="W")
    second = cosim.identify(first.folder / "rows.nc", "results/again", model="arx1")
    np.testing.assert_array_equal(second.dataset()["zone_heat_kw"], first.dataset()["zone_heat_kw"])
    assert cosim.identify("log.csv", model="arx2", heat_timing="before").folder.name == "log-model-2"
    assert (first.folder / "model.json").read_text() == text
    (first.folder / "summary.json").write_text("{}")
    with pytest.raises(cosim.InputError, match="results of a run"):
        cosim.identify("log.csv", first.folder, overwrite=True)


def test_a_runs_own_results_are_a_trace(small_results):
    rows = small_results.dataset("mpc")
    trace = read_recording([small_results.folder / "mpc.nc"], TraceOptions()).trace()
    assert trace.zones == tuple(rows["zone"].to_numpy())
    np.testing.assert_array_equal(trace.clock.times, rows["time"])
    np.testing.assert_array_equal(trace.temperature_c, rows["zone_temperature"].T)
    for name, series in {"zone_heat_kw": trace.heat_kw, **trace.disturbances}.items():
        np.testing.assert_allclose(series, rows[name].T, atol=1e-7)
    assert {"outdoor_c", "gains_kw", "sun_w_m2", "sun_north_w_m2"} < set(trace.disturbances)
