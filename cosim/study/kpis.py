"""A run's figures, from the simulators' meters and never from the plan."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.inputs.clock import Array
from cosim.inputs.requests import Request
from cosim.master.loop import Log
from cosim.master.protocols import Values
from cosim.study.programme import bought_kwh
from cosim.study.system import System

_PEAK_WINDOW_S = 900
_ROUNDING_K = 1e-3


def score(system: System, rows: Values, log: Log, requests: Sequence[Request] = ()) -> dict[str, Any]:
    """`rows` starts with the state before the first scored step."""
    study, clock, area_m2 = system.study, system.clock, system.building.floor_area_m2
    scored = {name: series[..., 1:] for name, series in rows.items()}
    bought, sold = scored["grid_import"], scored["grid_export"]
    demand_charge = study.prices.demand_charge(clock.times, bought / clock.step_hours)
    cost = float(np.sum(bill(system, scored))) + demand_charge
    fuel_kwh = {fuel: float(scored[f"hvac_{fuel}_kwh"].sum()) for fuel in system.fuel_prices}
    energy_kwh = float(bought.sum()) + sum(fuel_kwh.values())
    restoring_kwh = system.building.restoring_kwh(rows, clock.step_hours)
    restoring_kwh += sum(device.restoring_kwh(name, rows) for name, device in system.devices.items())
    outside_k = outside_band_k(scored) if system.zone_names else np.zeros((1, 1))
    more = dict(system.building.figures(rows, clock.step_hours))
    for name, device in system.devices.items():
        more |= device.summary_figures(name, rows, clock.step_hours)
    if "grid_breach_kwh" in scored:
        more["grid_breach_kwh"] = scored["grid_breach_kwh"].sum()
    if unmet := [value for key, value in more.items() if key.endswith("_unmet_percent")]:
        more["unmet_percent"] = max(unmet)
    if gaps := [gap for gap in log.gaps if gap is not None]:
        more |= {"gap_mean": float(np.mean(gaps)), "gap_max": max(gaps)}
    outcomes = [_outcome(request, bought_kwh(request, bought, clock)) for request in requests]
    return {
        "cost": cost,
        "energy_kwh": energy_kwh,
        "cost_adjusted": cost + restoring_kwh * float(scored["price"].mean()),
        "dr_reward": float(sum(outcome["reward"] for outcome in outcomes if outcome["fulfilled"])),
        "dr_fulfilled": sum(outcome["fulfilled"] for outcome in outcomes),
        "worst_zone_violation_k": float(outside_k.mean(axis=1).max()),
        "worst_zone_outside_share": float((outside_k > _ROUNDING_K).mean(axis=1).max()),
        "tdis_tot": float(outside_k.sum(axis=1).mean() * clock.step_hours),
        "ener_tot": energy_kwh / area_m2,
        "cost_tot": cost / area_m2,
        "pele_tot": peak_kw(bought, clock.step_seconds) / area_m2,
        "time_rat": float(np.mean(log.seconds) / clock.step_seconds),
        "step_seconds_mean": float(np.mean(log.seconds)),
        "step_seconds_p95": float(np.percentile(log.seconds, 95)),
        "fallback_steps": sum(fallback is not None for fallback in log.fallbacks),
        "fallbacks": dict(Counter(filter(None, log.fallbacks))),
        "capped_steps": log.capped_steps,
        "export_kwh": float(sold.sum()),
        "demand_charge": demand_charge,
        **{f"{meter}_kwh": float(scored[f"{meter}_kwh"].sum()) for meter in system.building.meters},
        **{f"hvac_{fuel}_kwh": kwh for fuel, kwh in fuel_kwh.items()},
        **{key: float(value) for key, value in more.items()},
        "requests": outcomes,
    }


def outside_band_k(rows: Values) -> Array:
    temperature = rows["zone_temperature"]
    return np.maximum(rows["comfort_min"] - temperature, 0) + np.maximum(temperature - rows["comfort_max"], 0)


def bill(system: System, rows: Values) -> Array:
    """For each step, what is paid for electricity and fuels, less what export earns. Without any demand charge."""
    electricity = rows["price"] * rows["grid_import"] - rows["export_price"] * rows["grid_export"]
    return np.asarray(electricity + sum(price * rows[f"hvac_{fuel}_kwh"] for fuel, price in system.fuel_prices.items()))


def peak_kw(energy_kwh: Array, step_seconds: int) -> float:
    """The highest mean over the clock's quarter hours, with power taken as even within a step."""
    edges = np.arange(len(energy_kwh) + 1) * step_seconds
    total_kwh = np.interp(np.arange(0, edges[-1] + 1, _PEAK_WINDOW_S), edges, np.append(0, np.cumsum(energy_kwh)))
    return float(np.diff(total_kwh).max() * 3600 / _PEAK_WINDOW_S)


def _outcome(request: Request, metered_kwh: float) -> dict[str, Any]:
    return {
        "name": request.name,
        "start": request.start.isoformat(),
        "end": request.end.isoformat(),
        "kind": "at_least" if request.at_least else "at_most",
        "limit_kwh": request.limit_kwh,
        "reward": request.reward,
        "metered_kwh": metered_kwh,
        "fulfilled": request.met_by(metered_kwh),
    }
