import json
import shutil

import numpy as np
import pytest
import xarray as xr

import cosim
from cosim.identification.fitted import FittedModel
from cosim.study import identify, tuning
from cosim.study.kpis import peak_kw
from cosim.study.system import System, read_inputs

TIMINGS = ("time_rat", "step_seconds_mean", "step_seconds_p95")


def system_of(study):
    return System(study, read_inputs(study))


def test_the_summary_follows_from_the_stored_series(small_results):
    summary = json.loads((small_results.folder / "summary.json").read_text())
    assert (summary["format"], summary["zones"], summary["steps"]) == (1, 3, 144)
    assert list(summary["controllers"]) == ["mpc", "mpc-dr", "thermostat", "pi"]
    assert summary["fit"]["1h"] > summary["fit"]["12h"] > 50
    for name, figures in summary["controllers"].items():
        data = xr.load_dataset(small_results.folder / f"{name}.nc")
        assert data.zone_temperature.dims == ("time", "zone")
        assert data.time[0] == np.datetime64("2018-01-15T00:00")
        assert list(data.comfort_min.sel(time=["2018-01-15T07:50", "2018-01-15T08:00"])[:, 0]) == [15, 20]
        outside = (data.comfort_min - data.zone_temperature).clip(0) + (data.zone_temperature - data.comfort_max).clip(
            0
        )
        cost, bought = float((data.price * data.grid_import).sum()), float(data.grid_import.sum())
        assert (figures["cost"], figures["energy_kwh"]) == pytest.approx((cost, bought))
        assert (figures["cost_tot"], figures["ener_tot"]) == pytest.approx((cost / 1125, bought / 1125))
        assert figures["worst_zone_violation_k"] == pytest.approx(float(outside.mean("time").max()))
        assert figures["tdis_tot"] == pytest.approx(float(outside.sum("time").mean()) / 6)
        assert figures["fallback_steps"] == 0
        supplied = data.grid_import + data.pv_kwh - data.battery_flow_kwh
        assert supplied.to_numpy() == pytest.approx(data.heat_pump_kwh.to_numpy(), abs=1e-9)
        assert data.grid_export.max() == 0


def test_the_adjusted_cost_puts_back_the_same_stores_for_all(small_study, small_results):
    with cosim.simulation(small_study()) as simulation:
        first = simulation.observe()
    for name, figures in small_results.summary["controllers"].items():
        data = small_results.dataset(name)
        cop = float(data.heating_kw.sum() / 6 / data.heat_pump_kwh.sum())
        tank_kwh = 3 * 4.16 / 3.6 * float(first["tank_c"] - data.tank_c[-1]) / cop
        lost_kwh = float(first["battery_energy_kwh"] - data.battery_energy_kwh[-1])
        expected = (tank_kwh + lost_kwh * 0.95 ** -np.sign(lost_kwh)) * float(data.price.mean())
        assert figures["cost_adjusted"] - figures["cost"] == pytest.approx(expected, abs=2e-3)


def test_limits_are_a_share_of_the_reference_run(small_results):
    (request,) = small_results.summary["controllers"]["mpc-dr"]["requests"]
    window = small_results.dataset("mpc").grid_import.sel(time=slice("2018-01-15T17:50", "2018-01-15T18:30"))
    assert (len(window), request["limit_kwh"]) == (5, pytest.approx(float(window.sum()) / 2))
    assert any("left out: R2, R3" in note for note in small_results.summary["notes"])


def test_the_stored_study_gives_the_same_result_again_with_no_cache_and_no_fmu(small_results, tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    again = cosim.run(cosim.load_study(small_results.folder / "study.toml", {"coupling": "direct"}), tmp_path / "again")
    assert (again.folder / "model.json").read_bytes() == (small_results.folder / "model.json").read_bytes()
    for name, figures in small_results.summary["controllers"].items():
        first, second = (results.dataset(name).drop_vars("step_seconds") for results in (small_results, again))
        xr.testing.assert_identical(first, second)
        differing = {key for key, value in figures.items() if again.summary["controllers"][name][key] != value}
        assert differing - {*TIMINGS} <= {"coupling"}


def test_the_model_file_reads_back_exactly(small_results):
    text = (small_results.folder / "model.json").read_text()
    assert FittedModel.model_validate_json(text).model_dump_json() == text


def test_finished_results_are_not_replaced_unasked(small_study, small_results, tmp_path):
    folder = shutil.copytree(small_results.folder, tmp_path / "run")
    written = (folder / "mpc.nc").stat().st_mtime_ns
    assert cosim.run(small_study(), folder).summary == small_results.summary
    other = small_study({"only": ["pi"]})
    with pytest.raises(cosim.InputError, match="--overwrite"):
        cosim.run(other, folder)
    assert (folder / "mpc.nc").stat().st_mtime_ns == written
    cosim.run(other, folder, overwrite=True)
    assert sorted(path.name for path in folder.iterdir()) == ["pi.nc", "report.html", "study.toml", "summary.json"]


def test_a_study_file_of_the_users_is_not_replaced(small_study, tmp_path):
    cosim.init("large-heating", tmp_path / "study.toml")
    with pytest.raises(cosim.InputError, match=r"study\.toml of yours"):
        cosim.run(small_study(), tmp_path)


@pytest.mark.parametrize(
    ("change", "identified_anew", "tuned_anew"),
    [
        ({"weather": "usa_nj_newark"}, True, True),
        ({"building.coil_scale": 1.1}, True, True),
        ({"devices.pv.peak_kw": 5}, True, True),
        ({"identification.seed": 1}, True, False),
        ({"building.billed": ["heat_pump", "fans"]}, False, True),
        ({"prices.demand_charge_per_kw": 1}, False, True),
        ({"forecast.errors": ["gains"], "seed": 4}, False, False),
    ],
)
def test_cache_keys_follow_their_causes(small_study, change, identified_anew, tuned_anew):
    systems = [system_of(small_study(changes)) for changes in ({}, change)]
    assert (len({identify.identification_key(system) for system in systems}) == 2) == identified_anew
    keys = {tuning.tuning_key(system, system.study.controllers["pi"]) for system in systems}
    assert (len(keys) == 2) == tuned_anew


def test_tuning_meets_its_limit_and_beats_its_first_guess(small_study, tmp_path):
    tuned, guessed = (
        cosim.run(small_study({"only": ["pi"], "controllers.pi.tuning_runs": runs}), tmp_path / str(runs))
        for runs in (20, 1)
    )
    figures = tuned.summary["controllers"]["pi"]
    assert 0.03 < figures["worst_zone_violation_k"] <= 0.05
    assert figures["cost_adjusted"] < guessed.summary["controllers"]["pi"]["cost_adjusted"]
    assert figures["cost_adjusted"] == figures["tuning"]["best"]["heating"]["cost_adjusted"]


def test_a_run_changes_season_on_its_date(small_study, tmp_path):
    changes = {"start": "2018-05-14", "days": 2, "building.season": "calendar", "only": ["mpc", "pi"]}
    results = cosim.run(small_study(changes), tmp_path)
    assert list(results.model()["seasons"]) == ["heating", "cooling"]
    for name in ("mpc", "pi"):
        data = results.dataset(name)
        assert list(data.cooling_mode) == [0] * 144 + [1] * 144
        assert data.cooling_kw[:144].max() == data.heating_kw[144:].max() == 0
        assert data.cooling_kw[144:].sum() > 0
        assert results.summary["controllers"][name]["fallback_steps"] == 0


def test_the_peak_is_a_quarter_hour_mean():
    assert peak_kw(np.array([0, 6.0, 0, 0, 0, 0]), 600) == 12
    assert peak_kw(np.array([6.0, 2, 0, 0, 0, 0]), 600) == 28
