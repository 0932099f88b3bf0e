"""The building and its plant in real EnergyPlus. With `-s`, the tests print the figures in docs/building.md."""

import csv
from functools import cache

import numpy as np
import pytest

from cosim.idf.plant import _input_curve

WATER_KWH_M3K = 4.18e3 * 0.995 / 3600
SEASONS = {"heating": {"month": 1, "cooling": False}, "cooling": {"month": 7, "cooling": True}}
PROBES = {
    name: (f"Zone Air Heat Balance {term} Rate", "{}")
    for name, term in {
        "internal_w": "Internal Convective Heat Gain",
        "surfaces_w": "Surface Convection",
        "outdoor_air_w": "Outdoor Air Transfer",
        "system_air_w": "System Air Transfer",
        "stored_w": "Air Energy Storage",
    }.items()
} | {
    "total_gains_w": ("Zone Total Internal Total Heating Rate", "{}"),
    "latent_gains_w": ("Zone Total Internal Latent Gain Rate", "{}"),
    "supply_c": ("System Node Temperature", "{} supply"),
    "supply_kg_s": ("System Node Mass Flow Rate", "{} supply"),
    "exhaust_kg_s": ("System Node Mass Flow Rate", "{} exhaust"),
    "humidity": ("Zone Air Humidity Ratio", "{}"),
    "outdoor_kg_m3": ("Site Outdoor Air Density", "Environment"),
}


def wandering(step, _):
    """New air flows every half hour, and new set-points every hour and a half."""
    water = np.random.default_rng([0, step // 9])
    return {
        "air_flow": np.random.default_rng([1, step // 3]).uniform(0.02, 0.6, 6),
        "hot_water_setpoint_c": water.uniform(28, 50),
        "chilled_water_setpoint_c": water.uniform(7, 20),
    }


@pytest.fixture(scope="module")
def wandered(simulate):
    def edit(idf):
        return idf + "Output:Constructions, Constructions;"

    return cache(
        lambda season, substeps: simulate(wandering, **SEASONS[season], substeps=substeps, probes=PROBES, edit=edit)
    )


def hot_surplus_kwh(rows):
    """For each step, heat pump plus pump heat, less coils, losses and storage."""
    heating = 1 - rows["cooling_mode"]
    flows_kw = rows["heating_kw"] - heating * rows["zone_heat_kw"].sum(axis=0) - rows["tank_loss_kw"]
    return (flows_kw / 6 + heating * rows["pumps_kwh"])[1:] - 3 * WATER_KWH_M3K * np.diff(rows["tank_c"])


def chilled_surplus_kwh(rows):
    """For each step, heat pump less coils, pump heat and the loop's fall in temperature."""
    flows_kwh = (rows["cooling_kw"] - rows["coil_cooling_kw"]) / 6 - rows["cooling_mode"] * rows["pumps_kwh"]
    return flows_kwh[1:] + 3 / 8 * WATER_KWH_M3K * np.diff(rows["chilled_water_c"] + rows["return_water_c"]) / 2


def test_the_window_passes_30_percent_of_the_sun(wandered):
    with (wandered("heating", 1).output / "eplusout.eio").open() as file:
        header, values = (row for row in csv.reader(file) if "WindowConstruction" in row[0])
    assert float(values[header.index("Solar Transmittance at Normal Incidence")]) == pytest.approx(0.3, abs=0.005)


def test_the_gains_series_is_energypluss_sensible_gains(wandered):
    run = wandered("heating", 1)
    expected = np.array([zone.gains_w for zone in run.zones])[:, np.arange(288) // 6 % 24]
    assert (run.rows["total_gains_w"] - run.rows["latent_gains_w"])[:, 1:] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("substeps", [1, 5])
@pytest.mark.parametrize("season", SEASONS)
class TestUnderWanderingCommands:
    def test_no_warning_but_the_explained_one(self, wandered, season, substeps):
        run = wandered(season, substeps)
        assert run.unexplained() == []
        assert len(run.messages()) == len(run.zones)

    def test_totals_equal_the_meter_file(self, wandered, season, substeps):
        run = wandered(season, substeps)
        head, data = (run.output / "eplusout.mtr").read_text().split("End of Data Dictionary")
        codes = {row[2].split(":")[0]: row[0] for row in csv.reader(head.splitlines()) if ":Electricity" in row[2]}
        for name, uses in {"heat_pump": ("Heating", "Cooling"), "fans": ("Fans",), "pumps": ("Pumps",)}.items():
            days_j = [
                [float(line.split(",")[1]) for line in data.splitlines() if line.startswith(f"{codes[use]},")]
                for use in uses
            ]
            ours_kwh = run.rows[f"{name}_kwh"][1:].reshape(2, 144).sum(axis=1)
            assert ours_kwh.min() > 1
            assert ours_kwh == pytest.approx(np.sum(days_j, axis=0) / 3.6e6, rel=1e-10)

    def test_the_plants_energy_balance_closes(self, wandered, season, substeps):
        rows = wandered(season, substeps).rows
        surplus = hot_surplus_kwh(rows) if season == "heating" else chilled_surplus_kwh(rows)
        # EnergyPlus sets the tank's temperature anew in the first step.
        error = surplus[1:].sum() / (rows[f"{season}_kw"][2:].sum() / 6)
        print(f"\n{season}, {substeps} substeps: the balance is out by {error:+.2%}")
        assert abs(error) < 0.015


@pytest.mark.parametrize("season", SEASONS)
def test_the_unbalanced_air_flow_carries_no_heat(wandered, season):
    run = wandered(season, 1)
    rows = {name: values[..., 1:] for name, values in run.rows.items()}
    leak_kg_s = np.array([[3 * zone.box.area_m2 * 0.5 / 3600] for zone in run.zones]) * rows["outdoor_kg_m3"]
    assert np.mean((rows["exhaust_kg_s"] - rows["supply_kg_s"]) / leak_kg_s) > 3
    room_c, air_j_kgk = rows["zone_temperature"], 1004.84 + 1858.95 * rows["humidity"]
    # Were the imbalance drawn from outdoors, this term would be several times larger. The tolerance is for
    # the outdoor temperature and density at each zone's height.
    leak_w = leak_kg_s * air_j_kgk * (rows["outdoor_c"] - room_c)
    assert rows["outdoor_air_w"] == pytest.approx(leak_w, rel=0.04, abs=6)
    supply_w = rows["supply_kg_s"] * air_j_kgk * (rows["supply_c"] - room_c)
    assert rows["system_air_w"] == pytest.approx(supply_w, rel=0.005, abs=1)
    total_w = rows["internal_w"] + rows["surfaces_w"] + rows["outdoor_air_w"] + rows["system_air_w"]
    assert total_w == pytest.approx(rows["stored_w"], rel=0.005, abs=1)


def test_odd_plans_give_no_other_warning(simulate):
    assert simulate(lambda *_: {"air_flow": 0.3}, days=1, counts=(5, 7, 11)).unexplained() == []


@pytest.mark.parametrize("season", SEASONS)
def test_extreme_commands_give_no_other_warning(simulate, season):
    random = np.random.default_rng(0)

    def extreme(step, _):
        return {
            "air_flow": random.choice([0, 1e-9, 1e-4, 1e-3, 0.01, 1], 6),
            "hot_water_setpoint_c": random.choice([15, 60]),
            "chilled_water_setpoint_c": random.choice([6, 30]),
            "cooling_mode": season == "cooling" if step < 144 else random.integers(2),
        }

    run = simulate(extreme, **SEASONS[season])
    assert run.unexplained() == []
    assert 10 < run.rows["zone_temperature"].min() < run.rows["zone_temperature"].max() < 35


@pytest.mark.parametrize(("season", "sign"), [("heating", 1), ("cooling", -1)])
def test_commands_act_in_their_own_step(simulate, season, sign):
    water, before_c, after_c = ("hot_water", 35, 42) if season == "heating" else ("chilled_water", 12, 8)

    def pulse(step, _):
        return {
            "air_flow": [step == 20, 0, *[0.5] * 4],
            f"{water}_setpoint_c": after_c if step >= 40 else before_c,
        }

    rows = {name: values[..., 1:] for name, values in simulate(pulse, **SEASONS[season], days=1).rows.items()}
    assert np.flatnonzero(rows["zone_heat_kw"][:2].any(axis=0)).tolist() == [20]
    assert sign * rows["zone_heat_kw"][0, 20] > 1
    moves_k = sign * np.diff(rows["zone_temperature"][0], prepend=np.nan)
    assert moves_k[19] < 0.05 < 0.3 < moves_k[20]
    assert rows[f"{water}_c"][39:41] == pytest.approx([before_c, after_c], abs=0.05)
    assert rows["heat_pump_kwh"][40] > 1.3 * rows["heat_pump_kwh"][39]


@pytest.fixture(scope="module", params=[False, True], ids=["from heating", "from cooling"])
def changeover(request, simulate):
    """The mode changes every twelve hours."""

    def policy(step, _):
        mode = request.param ^ (step // 72 % 2)
        return {"air_flow": 0.4, "cooling_mode": mode, "hot_water_setpoint_c": 35, "chilled_water_setpoint_c": 12}

    return simulate(policy, month=5, cooling=request.param)


def test_the_mode_changes_in_its_own_step(changeover):
    assert changeover.unexplained() == []
    rows = {name: values[..., 1:] for name, values in changeover.rows.items()}
    cooling = rows["cooling_mode"] == 1
    assert rows["zone_heat_kw"][:, cooling].max() < -0.5
    assert rows["zone_heat_kw"][:, ~cooling].min() > 0.3
    assert not rows["heating_kw"][cooling].any()
    assert not rows["cooling_kw"][~cooling].any()
    assert rows["cooling_kw"][cooling].min() > 10
    settled = np.arange(288) % 72 >= 12
    assert rows["chilled_water_c"][cooling & settled] == pytest.approx(12, abs=0.01)
    assert rows["hot_water_c"][~cooling & settled] == pytest.approx(35, abs=0.01)


def test_balances_close_when_a_mode_comes_back(changeover):
    rows = changeover.rows
    assert abs(hot_surplus_kwh(rows)[144:].sum()) < 0.01 * rows["heating_kw"][145:].sum() / 6
    assert abs(chilled_surplus_kwh(rows)[144:].sum()) < 0.01 * rows["cooling_kw"][145:].sum() / 6


def test_the_first_step_makes_no_heat_from_nothing(wandered):
    assert abs(hot_surplus_kwh(wandered("heating", 1).rows)[0]) < 3  # The reading at time 0 is the warm-up's.


def test_the_first_change_of_mode_makes_no_heat_from_nothing(changeover):
    surplus_kwh = (hot_surplus_kwh if changeover.rows["cooling_mode"][0] else chilled_surplus_kwh)(changeover.rows)[72]
    print(f"\nfirst change of mode: the balance is out by {surplus_kwh:+.1f} kWh")
    assert abs(surplus_kwh) < 1


def test_the_limiter_keeps_a_high_chilled_set_point_from_cooling_for_free(simulate):
    def policy(step, _):
        """The loop stands idle, is chilled, is asked for water warmer than its own, and is chilled again."""
        return {"air_flow": 0.5, "cooling_mode": step >= 36, "chilled_water_setpoint_c": 30 if 60 <= step < 140 else 7}

    limited = simulate(policy, month=7, days=1).rows
    free = simulate(policy, month=7, days=1, edit=lambda idf: idf.replace("@Min commanded ceiling", "commanded")).rows
    assert limited["chilled_water_c"][60] == pytest.approx(7, abs=0.01)
    ceiling_c = limited["return_water_c"][60:140].clip(max=30)
    assert limited["chilled_water_c"][61:141] == pytest.approx(ceiling_c, abs=0.05)
    errors = [chilled_surplus_kwh(r)[60:140].sum() / (r["coil_cooling_kw"][61:141].sum() / 6) for r in (limited, free)]
    print(f"\nset-point 30 °C: the balance is out by {errors[0]:+.1%} with the limiter, {errors[1]:+.1%} without")
    drop_k, lost_kwh = limited["chilled_water_c"][140] - 7, chilled_surplus_kwh(limited)[140]
    print(f"set-point {drop_k:.0f} K below the water: {lost_kwh:.1f} kWh of cooling lost in that step")
    assert abs(errors[0]) < 0.01
    assert errors[1] < -0.2
    assert abs(lost_kwh) < 1.5


@pytest.mark.parametrize(("cooling", "x", "y"), [(False, 35, 7), (True, 7, 35)])
def test_the_input_curve_is_1_at_the_rating_point(cooling, x, y):
    assert np.dot(list(_input_curve(cooling).values()), [1, x, x * x, y, y * y, x * y]) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("season", SEASONS)
def test_the_cop_is_a_fixed_share_of_carnots_and_389_over_82_when_rated(wandered, season):
    rows = wandered(season, 1).rows
    on = rows[f"{season}_kw"] > 1
    cop, air_c = rows[f"{season}_kw"][on] / 6 / rows["heat_pump_kwh"][on], rows["outdoor_c"][on]
    if season == "heating":
        water_c = rows["hot_water_c"][on]
        lift_k, over_rated = water_c - air_c, (water_c + 278.15) / (water_c - air_c + 13) / (313.15 / 41)
    else:
        water_c = rows["chilled_water_c"][on]
        lift_k, over_rated = air_c - water_c, (water_c + 268.15) / (air_c - water_c + 13) / (275.15 / 41)
    assert np.ptp(lift_k) > 15
    assert cop[lift_k.argmin()] > 1.3 * cop[lift_k.argmax()]
    assert cop == pytest.approx(389 / 82 * np.minimum(over_rated, 1 / 0.45), rel=0.005)


def test_substeps_close_the_gap_between_coil_and_room_under_on_off_control(simulate):
    def thermostat(_, history):
        error_k = 20 - history["zone_temperature"][:, -1]
        return {"air_flow": np.where(abs(error_k) > 0.25, error_k > 0, history["air_flow"][:, -1])}

    gaps, used_kwh = [], []
    for substeps in (1, 5):
        rows = {name: values[..., 1:] for name, values in simulate(thermostat, days=2, substeps=substeps).rows.items()}
        gaps.append(1 - rows["room_heating_kw"].sum() / (rows["zone_heat_kw"].sum() + 6 * rows["fans_kwh"].sum()))
        used_kwh.append(rows["heat_pump_kwh"].sum())
        print(f"\non/off, {substeps} substeps: rooms get {gaps[-1]:.2%} less, heat pump {used_kwh[-1]:.1f} kWh")
    assert 0 < gaps[1] < gaps[0] < 0.06
    assert used_kwh[1] == pytest.approx(used_kwh[0], rel=0.06)
