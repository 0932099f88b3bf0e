"""Fits of the plant: coils, heat pumps, the tank and the chilled loop."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from cosim.errors import IdentificationError
from cosim.inputs.clock import Array
from cosim.master.protocols import Values
from cosim.models.chilled_loop import ChilledLoopModel, dew_point_c, wetness
from cosim.models.fan_coils import CoilModel
from cosim.models.heat_pump import HeatPumpModel, input_terms
from cosim.models.tank import TankModel

_FEWEST_ROWS = 20


def fit_coils(rows: Values, zones: Sequence[str], cooling: bool, step_hours: float) -> CoilModel:
    water_c = rows["chilled_water_c"][1:] if cooling else _mean_tank_c(rows)
    drive_k = water_c - rows["zone_temperature"][:, :-1]
    flow, heat_kw = rows["air_flow"][:, 1:], rows["zone_heat_kw"][:, 1:]
    curve = np.array(
        [
            _solve([drive_k[zone] * flow[zone] ** power for power in (1, 2, 3)], heat_kw[zone])
            for zone in range(len(zones))
        ]
    )
    fan_kw_per_kw = rows["fans_kwh"][1:].sum() / step_hours / max(np.abs(heat_kw).sum(), 1e-9)
    model = CoilModel(curve=curve, fan_kw_per_kw=fan_kw_per_kw)
    for zone in np.flatnonzero(np.diff(model.conductance_kw_k).min(axis=1) <= 0).tolist():
        # A zone that seldom ran its fan hard can bend the cubic backwards. A line is cruder but always invertible.
        curve[zone] = *_solve([drive_k[zone] * flow[zone]], heat_kw[zone]), 0, 0
        _require(curve[zone, 0] > 0, f"the coil of zone {zones[zone]}", "more air does not give more heat")
    return CoilModel(curve=curve, fan_kw_per_kw=fan_kw_per_kw)


def fit_heat_pump(rows: Values, cooling: bool, capacity_kw: float, step_hours: float) -> HeatPumpModel:
    heat_kw, water_c = (
        rows[n] for n in (("cooling_kw", "chilled_water_c") if cooling else ("heating_kw", "hot_water_c"))
    )
    on = heat_kw > 1e-3 * capacity_kw
    _require(on.sum() >= _FEWEST_ROWS, "the heat pump", "it hardly ran in this weather")
    ratio = rows["heat_pump_kwh"][on] / step_hours / heat_kw[on]
    # Where the machine is at its best COP the surface is flat, and those rows would bend the rest.
    sloped = ratio > ratio.min() * 1.001
    if sloped.sum() < _FEWEST_ROWS:
        sloped[:] = True
    water_c, outdoor_c = water_c[on][sloped], rows["outdoor_c"][on][sloped]
    model = HeatPumpModel(
        input_ratio=_solve(list(input_terms(water_c, outdoor_c).T), ratio[sloped]),
        least_input_ratio=ratio.min(),
        capacity_kw=capacity_kw,
        pumps_kw=rows["pumps_kwh"].mean() / step_hours,
    )
    harder_c = water_c.mean() + (-1 if cooling else 1)
    gain = model.ratio(harder_c, outdoor_c.mean()) - model.ratio(water_c.mean(), outdoor_c.mean())
    _require(gain > -1e-9, "the heat pump", "a greater lift would raise its COP")
    return model


def fit_tank(rows: Values, capacity_kw: float) -> TankModel:
    tank_c, heating_kw = rows["tank_c"], rows["heating_kw"][1:]
    drawn_kw = rows["zone_heat_kw"][:, 1:].sum(axis=0)
    # Whole-run sums, not single steps: what matters over a horizon is that the energy adds up, and EnergyPlus
    # moves a little of each step's heat into the next.
    sums = [
        np.cumsum(series) for series in (tank_c[:-1] - tank_c.mean(), heating_kw, -drawn_kw, np.ones_like(drawn_kw))
    ]
    loss, charge, discharge, drift, _ = _solve([*sums, np.ones_like(drawn_kw)], tank_c[1:])
    loss = min(loss, 0.0)
    on = (heating_kw > 1e-3 * capacity_kw) & (heating_kw < 0.99 * capacity_kw)
    (lift,) = _solve([heating_kw[on]], (rows["hot_water_setpoint_c"][1:] - _mean_tank_c(rows))[on])
    _require(min(charge, discharge, lift) > 0, "the tank", "one of its gains has the wrong sign")
    _require(loss > -1, "the tank", "it is unstable")
    return TankModel(
        keep=1 + loss,
        charge_k_per_kw=charge,
        discharge_k_per_kw=discharge,
        constant_k=drift - loss * tank_c.mean(),
        lift_k_per_kw=lift,
    )


def fit_chilled_loop(rows: Values) -> ChilledLoopModel:
    supply_c, load_kw = rows["chilled_water_c"], rows["coil_cooling_kw"]
    rise_k = rows["return_water_c"] - supply_c
    keep, inertia, load, constant = _solve(
        [rise_k[:-1], -np.diff(supply_c), load_kw[1:], np.ones_like(load_kw[1:])], rise_k[1:]
    )
    (flow,) = _solve([rise_k], rows["cooling_kw"])
    _require(abs(keep) < 1, "the chilled loop", "it is unstable")
    _require(min(inertia, load, flow) > 0, "the chilled loop", "one of its gains has the wrong sign")

    sensible_kw = -rows["zone_heat_kw"].sum(axis=0)
    dew_c, zones_c = dew_point_c(rows["zone_humidity_ratio"]), rows["zone_temperature"].mean(axis=0)
    fits = []
    for margin_k in np.arange(-3, 8, 0.25):
        wet_kw = sensible_kw * wetness(dew_c, zones_c, supply_c, margin_k)
        share = max(_solve([wet_kw], load_kw - sensible_kw)[0], 0)
        fits.append((np.linalg.norm(load_kw - sensible_kw - share * wet_kw), share, margin_k))
    _, condensation, dry_margin_k = min(fits)
    return ChilledLoopModel(
        keep=keep,
        inertia=inertia,
        load_k_per_kw=load,
        constant_k=max(constant, 0.0),  # The pump can only warm the water.
        flow_kw_per_k=flow,
        condensation=condensation,
        dry_margin_k=dry_margin_k,
    )


def water_prediction(model: TankModel | ChilledLoopModel, rows: Values, first: int, steps: int) -> tuple[Array, Array]:
    """The tank's or the return's temperature from row `first` on: measured, and predicted `steps` ahead."""
    if isinstance(model, TankModel):
        base_c, state = np.zeros_like(rows["tank_c"]), rows["tank_c"]
        forcing = model.charge_k_per_kw * rows["heating_kw"] - model.discharge_k_per_kw * rows["zone_heat_kw"].sum(
            axis=0
        )
    else:
        base_c = rows["chilled_water_c"]
        state = rows["return_water_c"] - base_c
        forcing = model.load_k_per_kw * rows["coil_cooling_kw"] - model.inertia * np.diff(base_c, prepend=base_c[0])
    forced = lfilter(model.keep ** np.arange(steps), 1, forcing + model.constant_k)
    return (base_c + state)[first:], (base_c + forced)[first:] + model.keep**steps * state[first - steps : -steps]


def _mean_tank_c(rows: Values) -> Array:
    return (rows["tank_c"][1:] + rows["tank_c"][:-1]) / 2


def _solve(columns: Sequence[Array], target: Array) -> Array:
    matrix = np.column_stack(columns)
    scale = np.linalg.norm(matrix, axis=0) + 1e-12
    return np.asarray(np.linalg.lstsq(matrix / scale, target)[0] / scale)


def _require(holds: object, what: str, fault: str) -> None:
    if not holds:
        raise IdentificationError(
            f"No usable model of {what}: {fault}. Check that the season suits the dates, or raise "
            "identification.fit_days."
        )
