import numpy as np
import pytest

from cosim.errors import IdentificationError
from cosim.identification import plant
from cosim.idf.plant import RATED_COP
from cosim.models.chilled_loop import dew_point_c, wetness
from cosim.study.identify import _experiment, experiment_clock, identify
from cosim.study.system import System, read_inputs


@pytest.fixture(scope="module", params=["heating", "cooling"])
def season(request, small_study):
    """The model, and a second experiment with another seed that it has not seen."""
    studies = [small_study({"identification.seed": seed}, f"large-{request.param}") for seed in (0, 1)]
    system, other = (System(study, read_inputs(study)) for study in studies)
    assert experiment_clock(system, request.param).end <= system.clock.start
    rows = _experiment(other, request.param, lambda *_: lambda: None)
    return request.param, identify(system).seasons[request.param], rows


def test_the_inverted_coil_curve_gives_back_the_air_flow(season):
    name, model, rows = season
    water_c = rows["chilled_water_c"][1:] if name == "cooling" else (rows["tank_c"][1:] + rows["tank_c"][:-1]) / 2
    drive_k = water_c - rows["zone_temperature"][:, :-1]
    flows = np.array(
        [model.coils.air_flow(*both) for both in zip(rows["zone_heat_kw"][:, 1:].T, drive_k.T, strict=True)]
    )
    assert np.abs(flows.T - rows["air_flow"][:, 1:]).mean() < 0.015
    slopes = np.diff(model.coils.conductance_kw_k)
    assert (slopes[:, -1] < 0.8 * slopes[:, 0]).all()


def test_heat_pump_electricity_is_predicted(season):
    name, model, rows = season
    heat_kw, water_c = (rows[n] for n in ((f"{name}_kw", "hot_water_c" if name == "heating" else "chilled_water_c")))
    predicted = heat_kw * model.heat_pump.ratio(water_c, rows["outdoor_c"]) / 6
    assert np.abs(predicted - rows["heat_pump_kwh"]).sum() < 0.01 * rows["heat_pump_kwh"].sum()
    if name == "heating":
        assert 1 / model.heat_pump.ratio(35, 7) == pytest.approx(RATED_COP, rel=0.01)


def test_the_water_model_is_physical(season):
    name, model, rows = season
    water = model.water
    assert min(model.validation.water_fit.values()) > 90
    if name == "heating":
        assert 1 / 6 / water.charge_k_per_kw == pytest.approx(3 * 4.16 / 3.6, rel=0.15)
        assert water.discharge_k_per_kw == pytest.approx(water.charge_k_per_kw, rel=0.03)
    else:
        assert water.flow_kw_per_k * water.load_k_per_kw / (1 - water.keep) == pytest.approx(1, abs=0.05)
        sensible_kw, zones_c = -rows["zone_heat_kw"].sum(axis=0), rows["zone_temperature"].mean(axis=0)
        wet = wetness(dew_point_c(rows["zone_humidity_ratio"]), zones_c, rows["chilled_water_c"], water.dry_margin_k)
        latent_kw = rows["coil_cooling_kw"] - sensible_kw
        assert latent_kw.sum() > 0.1 * sensible_kw.sum()
        assert np.abs(water.condensation * wet * sensible_kw - latent_kw).sum() < 0.25 * latent_kw.sum()


def test_wrong_signed_plant_fits_are_refused(season):
    name, _, rows = season
    with pytest.raises(IdentificationError, match="more air does not give more heat"):
        plant.fit_coils(rows | {"zone_heat_kw": -rows["zone_heat_kw"]}, "abc", name == "cooling", 1 / 6)
    with pytest.raises(IdentificationError, match="wrong sign"):
        if name == "heating":
            plant.fit_tank(rows | {"zone_heat_kw": -rows["zone_heat_kw"]}, 146)
        else:
            plant.fit_chilled_loop(rows | {"coil_cooling_kw": -rows["coil_cooling_kw"]})
