import numpy as np
import pytest

import cosim
from cosim.errors import InputError, SimulationError
from cosim.study.apart import Failure
from cosim.study.load import changed
from cosim.study.progress import silent
from cosim.study.scenarios.run import run_scenarios
from cosim.study.scenarios.sets import Scenarios
from cosim.study.system import System, read_inputs

SMALL = {
    "days": 1,
    "lead_in_days": 2,
    "identification.fit_days": 12,
    "identification.validation_days": 2,
    "scenarios.design": 14,
    "scenarios.validation": 2,
}
KEYS = ("cost_adjusted", "energy_kwh", "dr_reward", "dr_fulfilled", "worst_zone_violation_k", "tdis_tot", "ener_tot")
KEYS += ("cost_tot", "pele_tot", "time_rat", "step_seconds_mean", "step_seconds_p95", "fallback_steps")


def system_of(changes):
    study = cosim.load_study("office-cooling", SMALL | changes)
    return System(study, read_inputs(study))


class LosesItsSecondTask:
    threads = 2

    def completed(self, tasks):
        yield None, tasks[0][1]()
        yield None, Failure("The worker is gone.")


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    folder, system, titles = tmp_path_factory.mktemp("office"), system_of({}), []
    with pytest.raises(SimulationError, match="The worker is gone"):
        run_scenarios(system, folder, silent, LosesItsSecondTask())
    assert not (folder / "summary.json").exists()
    return cosim.run(system.study, folder, progress=lambda title, total: titles.append(title) or (lambda: None)), titles


def test_a_repeated_run_does_only_the_missing_scenario(resumed):
    results, titles = resumed
    assert "Validation scenarios to run: 1" in titles
    assert not list(results.folder.glob("*partial")) + list(results.folder.glob("partial.json"))


def test_costs_are_means_of_the_meters_and_near_the_models(resumed):
    results, _ = resumed
    controllers = results.summary["controllers"]
    assert list(controllers) == ["none", "partial", "full", "best", "certainty-equivalent"]
    for name, figures in controllers.items():
        run = results.dataset(name)
        assert set(KEYS) <= figures.keys()
        assert run["zone_temperature"].dims == run["comfort_max"].dims == ("time", "zone")
        assert figures["cost"] == pytest.approx(float((run["price"] * run["grid_import"]).sum()))
        bills = (run["price"] * run["grid_import_by_scenario"]).sum("time").to_numpy()
        assert figures["cost_by_scenario"] == pytest.approx(bills)
        assert figures["model_cost_by_scenario"] == pytest.approx(bills, rel=0.06)
        assert figures["knows_future"] == (name == "best")
    assert controllers["full"]["cost"] < controllers["none"]["cost"]
    assert controllers["best"]["model_violating_scenarios"] == 0
    assert min(results.summary["fit"].values()) > 75


def test_cold_is_conserved_and_the_store_leaks(resumed):
    run = resumed[0].dataset("full")
    flow_kw, energy_kwh = run["store_flow_kw_by_scenario"].to_numpy(), run["store_energy_kwh_by_scenario"].to_numpy()
    cooling_kw = -run["zone_heat_kw_by_scenario"].sum("zone").to_numpy()
    assert cooling_kw.min() >= 0
    assert energy_kwh.max() > 20
    assert energy_kwh == pytest.approx(0.99 ** (1 / 6) * np.pad(energy_kwh, ((0, 0), (1, 0)))[:, :-1] + flow_kw / 6)
    share = (cooling_kw + flow_kw) / 80
    assert 6 * run["grid_import_by_scenario"].to_numpy() == pytest.approx(
        32 * (0.3 * share**4 + 0.55 * share**2 + 0.15)
    )


def test_the_report_has_the_papers_tables_and_claims_no_guarantee(resumed):
    page = (resumed[0].folder / "report.html").read_text(encoding="utf-8")
    for text in ("Table I:", "Table II:", "Figure 4:", "Figure 5: costs in EnergyPlus", "No guarantee."):
        assert text in page
    assert "is guaranteed" not in page


def test_no_validation_day_reaches_a_design_or_the_experiment():
    scenarios = Scenarios(system_of({"days": 2, "scenarios.validation": 5, "start": "2018-07-14"}))

    def days_of(systems, first):
        return {day.tobytes() for each in systems for day in each.inputs.weather.epw.columns["outdoor_c"][first:]}

    validation = days_of((scenarios.scenario("validation", index) for index in range(5)), 2)
    design = days_of((scenarios.scenario("design", index) for index in range(14)), 2)
    assert (len(validation), len(design)) == (5, 14)
    assert not validation & days_of((scenarios.scenario("design", index) for index in range(14)), 0)
    assert days_of([scenarios.experiment()], 0) <= design


def test_scenarios_share_their_lead_in_and_follow_the_seed():
    changes = {"scenarios.source": "generator", "building.one_zone": False}
    first, again, other = (Scenarios(system_of(changes | {"seed": seed})) for seed in (0, 0, 1))
    truth, lead_in = first.scenario("design", 0).truth, first.system.lead_in_steps
    assert truth["gains_kw"].shape[0] == 3
    for name in ("outdoor_c", "sun_w_m2", "longwave_w_m2", "gains_kw"):
        assert np.array_equal(truth[name], again.scenario("design", 0).truth[name])
        for differing in (first.scenario("validation", 0).truth, other.scenario("design", 0).truth):
            assert np.array_equal(truth[name][..., :lead_in], differing[name][..., :lead_in])
            assert not np.array_equal(truth[name], differing[name])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios.design": 500}, 'source = "generator"'),
        ({"days": 14}, "may last 4 days"),
        ({"devices.pv.kind": "pv"}, "only a chiller and a cold store"),
        ({"devices": {"chiller": {"kind": "chiller"}}}, "needs a device of kind 'cold_store'"),
        ({"devices": {}}, "one device of kind 'chiller'"),
        ({"scenarios": None}, r"needs a \[scenarios\] table"),
        ({"prices.demand_charge_per_kw": 5}, "not for a study of scenarios"),
        ({"devices.chiller.idle_share": 0.9}, "add up to more than 1"),
    ],
)
def test_what_cannot_be_run_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        changed(cosim.load_study("office-cooling"), changes)
