import numpy as np
import pytest


def price_file(folder, prices):
    path = folder / "prices.csv"
    rows = [f"2018-01-15 {hour:02}:00,{price}" for hour, price in enumerate(prices)]
    path.write_text("\n".join(["time,price_per_kwh", *rows]))
    return {"prices.file": str(path)}


def balance_kwh(rows):
    supplied = rows["grid_import"] - rows["grid_export"] + rows["pv_kwh"]
    return supplied - rows["heat_pump_kwh"] - rows["battery_flow_kwh"]


def test_at_negative_prices_the_battery_is_never_planned_both_ways(closed_loop, tmp_path):
    both = []

    def watch(mpc, observation, decision):
        both.append(max(np.minimum(first.value, second.value).max() for first, second in mpc.problem.exclusive))

    result = closed_loop(price_file(tmp_path, [0.05] * 9 + [-0.2] * 5 + [0.05] * 10), watch=watch)
    rows, negative = result.rows, result.rows["price"] < 0
    assert max(both) <= 1e-3
    assert result.figures["fallback_steps"] == 0
    assert result.figures["cost"] < 0
    assert rows["battery_energy_kwh"][negative].max() == pytest.approx(28, abs=0.01)
    assert rows["pv_kwh"][negative].sum() < 0.2 * rows["pv_available_kwh"][negative].sum()
    assert rows["grid_export"].max() == 0
    assert balance_kwh(rows) == pytest.approx(0, abs=1e-9)


def test_export_is_sold_when_dear_and_kept_within_its_limit(closed_loop, tmp_path):
    tariff = {"prices.export_price": "spot", "prices.export_limit_kw": 12}
    result = closed_loop(price_file(tmp_path, [0.03] * 17 + [0.3] * 3 + [0.03] * 4) | tariff)
    rows = result.rows
    assert rows["grid_export"][rows["price"] > 0.1].sum() > 20
    assert rows["grid_export"].max() <= 2 + 1e-9
    assert (rows["grid_export"] * rows["grid_import"]).max() == 0
    assert result.figures["cost"] == pytest.approx(rows["price"] @ (rows["grid_import"] - rows["grid_export"]))
    assert balance_kwh(rows) == pytest.approx(0, abs=1e-9)


def test_a_demand_charge_flattens_the_peak_and_is_billed(closed_loop):
    free, charged = closed_loop(), closed_loop({"prices.demand_charge_per_kw": 2.0})
    peak_kw = 6 * charged.rows["grid_import"].max()
    assert peak_kw < 0.4 * 6 * free.rows["grid_import"].max()
    assert charged.figures["cost"] == pytest.approx(charged.rows["price"] @ charged.rows["grid_import"] + 2 * peak_kw)
    assert charged.figures["worst_zone_violation_k"] < 0.02
    assert charged.figures["fallback_steps"] == 0
