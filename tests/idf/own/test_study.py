"""A user's model through `init` and `run`."""

from types import SimpleNamespace

import numpy as np
import pytest

import cosim
from cosim.control.plain import plain_optima
from cosim.master.loop import control
from cosim.study.controllers import season_mpc
from cosim.study.identify import identify
from cosim.study.summary import run_key
from cosim.study.system import System, read_inputs

HOURLY = [0.6 if 11 <= hour < 13 else 0.05 for hour in range(24)]
SHORT = {
    "start": "2018-01-16",
    "days": 1,
    "lead_in_days": 1,
    "identification.fit_days": 8,
    "identification.validation_days": 1,
    "controllers.mpc.horizon": 36,
}


@pytest.fixture(scope="module")
def folder(kit, tmp_path_factory):
    """Heavy rooms: on ideal loads, with a small and a large heater that count three times, and with a useless one."""
    folder = tmp_path_factory.mktemp("a study")
    text = kit.common().replace("0.02, 0.5, 500", "0.1, 1.5, 2000") + kit.zone("ideal")
    text += kit.zone("small", "baseboard", multiplier=3).replace("9000", "1500")
    text += kit.zone("large", "baseboard", multiplier=3)
    text += kit.zone("broken", "baseboard").replace("9000", "0.001")
    (folder / "casa è.idf").write_text(text)
    rows = (f"2018-01-{day} {hour:02}:00,{price}\n" for day in range(14, 19) for hour, price in enumerate(HOURLY))
    (folder / "prices.csv").write_text("time,price (EUR/kWh)\n" + "".join(rows))
    cosim.init(folder / "casa è.idf", folder / "study.toml", "usa_va_sterling")
    return folder


@pytest.fixture(scope="module")
def study(folder):
    given = {"prices.file": folder / "prices.csv", "building.ideal_heating": {"fuel": "propane", "efficiency": 0.8}}
    return lambda changes=None: cosim.load_study(folder / "study.toml", SHORT | given | (changes or {}))


@pytest.fixture(scope="module")
def results(study, folder):
    first = {"kind": "mpc", "comfort": "first", "horizon": 36, "replan_steps": 3}
    eased = {"kind": "mpc", "allowance_k": 0.05, "horizon": 36, "replan_steps": 6}
    changes = {"prices.fuels.propane": 0.11, "controllers.first": first, "controllers.eased": eased}
    return cosim.run(study(changes), folder / "results")


def test_the_draft_names_what_was_found_and_moves_with_its_model(folder):
    text = (folder / "study.toml").read_text(encoding="utf-8")
    assert 'file = "casa è.idf"' in text
    assert "4 conditioned, 160 m²: ideal, small (×3), large (×3), broken" in text
    assert "1 heated and cooled, 3 only heated" in cosim.inspect(folder / "casa è.idf")
    assert "energyplus, 4 zones" in cosim.inspect(folder / "study.toml")


def test_every_line_that_the_draft_offers_is_accepted(folder):
    lines = (folder / "study.toml").read_text(encoding="utf-8").splitlines()
    offered = [line[2:] if " = " in line or line.startswith("# [") else line for line in lines if line[:2] == "# "]
    assert sum(line[0] != "#" for line in offered) > 8
    opened = [line[2:] if line[:2] == "# " and line[2:] in offered else line for line in lines]
    (folder / "all.toml").write_text("\n".join(opened), encoding="utf-8")
    assert list(cosim.load_study(folder / "all.toml").devices) == ["battery", "pv"]


def test_each_fuel_is_billed_at_its_own_price(results):
    for name, figures in results.summary["controllers"].items():
        data = results.dataset(name)
        propane_kwh = float(data.ideal_heating_kwh.sum()) / 0.8
        heaters_kwh = (data.zone_heat_kw * [0, 3, 3, 1]).sum("zone") / 6
        assert propane_kwh > 5
        assert data.grid_import.to_numpy() == pytest.approx(heaters_kwh + data.ideal_cooling_kwh / 3, abs=1e-6)
        assert figures["cost"] == pytest.approx(
            float(np.repeat(HOURLY, 6) @ data.grid_import.values) + 0.11 * propane_kwh
        )
        assert figures["energy_kwh"] == pytest.approx(float(data.grid_import.sum()) + propane_kwh)
        assert figures["ener_tot"] == pytest.approx(figures["energy_kwh"] / 160)


def test_native_is_never_commanded_and_the_band_is_the_models(results):
    data = results.dataset("native")
    assert np.isnan(data.heating_setpoint_c).all() and np.isnan(data.cooling_setpoint_c).all()
    assert list(data.comfort_min.sel(zone="ideal")) == [16] * 42 + [20] * 66 + [16] * 36


def test_mpc_heats_ahead_of_a_dear_morning_at_no_cost_in_comfort(results):
    mpc, native = (results.summary["controllers"][name] for name in ("mpc", "native"))
    assert mpc["saving_percent"]["native"]["cost"] > 2
    assert mpc["tdis_tot"] <= native["tdis_tot"] + 1e-6
    assert mpc["fallback_steps"] == 0
    data = results.dataset("mpc")
    assert not (data.heating_setpoint_c < data.comfort_min).any()
    assert np.isfinite(data.heating_setpoint_c.sel(zone="large")[:66]).any()


def test_comfort_first_starts_a_small_heater_early(results):
    short_k = {
        name: float((data.comfort_min - data.zone_temperature).clip(0).sel(zone="small").mean())
        for name, data in ((name, results.dataset(name)) for name in ("first", "native"))
    }
    assert short_k["native"] > 0.05
    assert short_k["first"] < short_k["native"] / 3


def test_an_allowance_is_spent_for_a_lower_bill_and_never_overspent(results):
    figures, data = results.summary["controllers"], results.dataset("eased")
    eased_k = (data.comfort_min - data.heating_setpoint_c).clip(0).fillna(0).mean("time")
    assert 0.01 < eased_k.max() <= 0.05 + 1e-4
    assert [note[:5] for note in results.summary["notes"] if "allowance of 0.05 K" in note] == ["eased"]
    assert figures["eased"]["cost"] < figures["mpc"]["cost"]


def test_a_zone_that_does_not_respond_is_named_and_left_alone(results):
    (note,) = (note for note in results.summary["notes"] if "did not clearly follow" in note)
    assert note.endswith("alone: broken.")
    assert np.isnan(results.dataset("first").heating_setpoint_c.sel(zone="broken")).all()


def test_the_report_flags_the_placeholders_and_no_others(results):
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert "Ideal cooling is billed as electricity at a COP of 3" in page
    assert "Ideal heating is billed" not in page and "Placeholder price" not in page


def test_the_plan_is_the_plain_ways_optimum_and_pretends_no_load_at_negative_prices(study):
    system = System(chosen := study({"controllers.mpc.replan_steps": 1}), read_inputs(chosen))
    system.truth["price"][144 + 30 : 144 + 42] = -0.08
    mpc, gaps = season_mpc(system, chosen.controllers["mpc"], *identify(system).seasons.values()), []

    def decide(observation):
        decision = mpc.decide(observation)
        plan = {variable.name(): variable.value for each in mpc.problem.constraints for variable in each.variables()}
        heating_kw, cooling_kw = (plan[f"usual_{side}_kw"] + plan[f"extra_{side}_kw"] for side in "hc")
        assert np.minimum(heating_kw, cooling_kw).max() < 1e-3
        if observation.time.minute == 0 and observation.time.hour % 4 == 0:
            gaps.append(np.subtract((mpc.problem.discomfort.value, mpc.problem.cost.value), plain_optima(mpc.problem)))
        return decision

    with system.simulator() as building, system.cosimulation(building, system.whole, system.truth) as running:
        system.lead_in(running)
        control(running, SimpleNamespace(decide=decide), system.outlook(), 50)
    assert np.abs(gaps) == pytest.approx(np.zeros((3, 2)), abs=1e-3)


def test_a_battery_pv_and_a_request_can_be_added(study, results, tmp_path):
    request = {"start": "2018-01-16T15:00", "end": "2018-01-16T16:00", "limit_kwh": 0.05, "reward": 5}
    changes = {
        "devices": {"battery": {"kind": "battery", "capacity_kwh": 10}, "pv": {"kind": "pv", "peak_kw": 0.2}},
        "demand_response.requests": [request],
        "controllers.mpc.demand_response": True,
        "controllers.mpc.replan_steps": 1,
        "prices.fuels.propane": 0.11,
    }
    added = cosim.run(study(changes), tmp_path)
    mpc = added.summary["controllers"]["mpc"]
    assert float(added.dataset("native").grid_import[90:96].sum()) > 0.3
    assert (mpc["dr_reward"], mpc["fallback_steps"]) == (5, 0)
    assert mpc["cost_adjusted"] < 0.9 * results.summary["controllers"]["mpc"]["cost_adjusted"]


def test_an_eppy_object_is_saved_beside_its_study(kit, tmp_path):
    text = kit.common() + kit.zone("room")
    path = cosim.init(SimpleNamespace(idfstr=lambda: text), tmp_path / "mine.toml", "usa_va_sterling")
    assert (tmp_path / "mine.idf").read_text() == text
    assert read_inputs(cosim.load_study(path)).building.zone_names == ("room",)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prices.fuels.natural_gas": 0.1}, "natural_gas: is not among the building's other fuels. It uses propane"),
        ({"building.ideal_heating": {"fuel": "coal"}}, "ideal_heating.efficiency: is needed"),
        ({"controllers.pi": {"kind": "pi"}}, "has no baseline 'pi'. It has 'native'"),
        ({"building.file": "missing.idf"}, "missing.idf"),
        ({"building.folder": "missing"}, "missing is not a folder"),
    ],
)
def test_faults_are_named(study, changes, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(study(changes))


def test_a_model_needs_its_weather(folder):
    with pytest.raises(cosim.InputError, match="--weather"):
        cosim.init(folder / "casa è.idf", folder / "other.toml")
    assert not (folder / "other.toml").exists()


def test_zone_models_identified_from_a_trace_can_stand_in(kit, study, tmp_path):
    (tmp_path / "one.idf").write_text(kit.common() + kit.zone("room", "baseboard"))
    one = {"building": {"kind": "energyplus", "file": str(tmp_path / "one.idf")}, "building.ideal_heating": {}}
    random, rows = np.random.default_rng(0), ["time,indoor temperature (degC),outdoor temperature (degC),heat (kW)"]
    with cosim.simulation(study(one | {"days": 3})) as simulation:
        while not simulation.done:
            if (seen := simulation.observe()).time.minute == 0:
                wanted_c = random.uniform(12, 24)
            row = simulation.step({"heating_setpoint_c": wanted_c})
            rows.append(f"{seen.time},{seen['zone_temperature'][0]},{row['outdoor_c']},{row['zone_heat_kw'][0]}")
    (tmp_path / "trace.csv").write_text("\n".join(rows))
    assert "a trace" in cosim.inspect(tmp_path / "trace.csv")
    cosim.identify(tmp_path / "trace.csv", out=tmp_path / "traced")
    results = cosim.run(study(one | {"identification.model": tmp_path / "traced"}), tmp_path / "run")
    (fitted,) = results.model()["seasons"].values()
    assert (fitted["zones"]["disturbances"], fitted["candidates"]) == (["outdoor_c"], [])
    assert results.summary["fit"]["1h"] > 50
    assert results.summary["controllers"]["mpc"]["fallback_steps"] == 0


@pytest.mark.parametrize(("old", "new"), [("17 01:00,0.05", "17 01:00,0.5"), ("EUR", "GBP")])
def test_other_prices_in_the_last_outlook_or_another_currency_make_another_run(study, folder, tmp_path, old, new):
    text, keys = (folder / "prices.csv").read_text(), set()
    chosen = study({"prices.file": tmp_path / "prices.csv"})
    for prices in (text, text.replace(old, new)):
        (tmp_path / "prices.csv").write_text(prices)
        keys.add(run_key(System(chosen, read_inputs(chosen))))
    assert len(keys) == 2


@pytest.mark.parametrize(("per_hour", "steps"), [(1, 1), (2, 2), (4, 4), (60, 6)])
def test_the_draft_follows_no_plan_for_more_than_an_hour(kit, tmp_path, per_hour, steps):
    (tmp_path / "box.idf").write_text(kit.common(per_hour=per_hour) + kit.zone("room"))
    path = cosim.init(tmp_path / "box.idf", tmp_path / "study.toml", "usa_va_sterling")
    assert cosim.load_study(path).controllers["mpc"].replan_steps == steps
