"""What cannot work together is refused, and never ignored."""

import pytest

import cosim
from cosim.study.system import System, read_inputs

OFFICE = {"scenarios": None, "controllers": {"mpc": {"kind": "mpc"}}, "days": 1, "lead_in_days": 1}


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        ("solar-house", {"prices.import_limit_kw": 1}, "cannot keep the grid's limits"),
        ("pcm-store", {"demand_response.reference": "rule"}, "can match none"),
        ("pcm-store", {"controllers.mpc.risk": 0.1}, "risk: needs a building of kind"),
        ("pcm-store", {"forecast.errors": ["gains"]}, "this study forecasts none"),
        ("office-cooling", {"prices.import_limit_kw": 20}, "not for a study of scenarios"),
        ("office-cooling", {"start": "2020-01-01"}, "scenarios are summer days"),
        ("pcm-store", {"controllers.rule.settings.heater.thermostat_c": 5000}, "far from the usual"),
        ("office-cooling", OFFICE | {"identification.model": "model.json"}, "no zone models"),
    ],
)
def test_it_is_refused(case, changes, message, tmp_path):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(cosim.load_study(case, changes), tmp_path)


@pytest.mark.parametrize("forecast", [{"weather": "service"}, {"errors": ["irradiance"]}])
def test_the_skys_long_wave_radiation_is_not_taken_for_sunshine(forecast):
    study = cosim.load_study("office-cooling", OFFICE | {"forecast": forecast})
    system = System(study, read_inputs(study))
    told = system.outlook()(system.clock.start).series
    true = {
        name: series[..., system.lead_in_steps :][..., : system.outlook_steps] for name, series in system.truth.items()
    }
    assert (told["longwave_w_m2"] == true["longwave_w_m2"]).all()
    assert (told["sun_w_m2"] != true["sun_w_m2"]).any()
