"""The fit of a building's own HVAC: passive heat, capacities, and the use of each fuel."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.ndimage import uniform_filter1d
from scipy.optimize import lsq_linear

from cosim.identification.validation import fit_percent
from cosim.inputs.clock import Array
from cosim.master.protocols import Values
from cosim.models.hvac_energy import FuelModel, HvacModel, Operation

_KNOT_PERCENTILES = 5, 35, 65, 95
_KNEE_PERCENTILE = 70
# A zone this far inside its set-points asks nothing of its equipment, even if its thermostat overshoots.
_FLOATING_K = 0.8
# Rates for conditions that the experiment seldom met are drawn to their neighbours, and not left at zero, where
# they would look free. The pull is as strong as this share of the data.
_SMOOTHING = 0.002


def fit_hvac(
    rows: Values, fuels: Sequence[str], multipliers: Array, commanded: NDArray[np.bool_], step_hours: float
) -> HvacModel:
    operation = _operation(rows, multipliers)
    conditions = operation.conditions(rows)
    totals = operation.totals(rows, conditions)
    knees_kw = np.array([np.percentile(kw[kw > 0], _KNEE_PERCENTILE) if kw.any() else 0.0 for kw in totals[:2]])
    typical_c = float(totals[2].mean())
    drivers = totals - [[0], [0], [typical_c]]
    terms = np.vstack(
        [
            *(driver * conditions.rates for driver in drivers),
            np.maximum(totals[:2] - knees_kw[:, None], 0),
            conditions.base,
        ]
    )
    active_kw = rows["zone_heat_kw"] - operation.passive_kw @ conditions.passive
    return HvacModel(
        operation=operation,
        typical_c=typical_c,
        knees_kw=knees_kw,
        fuels={
            fuel: _fuel(_hourly(terms, step_hours), _hourly(_power_kw(rows, fuel, step_hours), step_hours), drivers)
            for fuel in fuels
        },
        capacity_kw=np.array(
            [
                [(sign * active_kw * (conditions.in_use == used)).max(axis=1, initial=0) for used in (0, 1)]
                for sign in (1, -1)
            ]
        ),
        commanded=tuple(commanded.tolist()),
        most_electricity_kw=2 * float(_power_kw(rows, "electricity", step_hours).max()),
    )


def energy_fit(model: HvacModel, rows: Values, step_hours: float) -> dict[str, float]:
    """FIT of the hourly mean power, for each fuel whose use varies."""
    conditions = model.operation.conditions(rows)
    totals = model.operation.totals(rows, conditions)
    pairs = {
        fuel: _hourly(
            np.array([_power_kw(rows, fuel, step_hours), model.power_kw(fuel, totals, conditions)]), step_hours
        )
        for fuel in model.fuels
    }
    return {fuel: float(fit_percent(*pair)) for fuel, pair in pairs.items() if pair[0].std() > 1e-6}


def _operation(rows: Values, multipliers: Array) -> Operation:
    zone_c = rows["zone_temperature"]
    knots_c = np.percentile(rows["outdoor_c"], _KNOT_PERCENTILES) + 1e-3 * np.arange(len(_KNOT_PERCENTILES))
    narrowest_k = (rows["comfort_max"] - rows["comfort_min"]).min(axis=1)
    draft = Operation(multipliers=multipliers, narrowest_k=narrowest_k, knots_c=knots_c, passive_kw=np.zeros(0))
    terms = draft.conditions(rows).passive
    lower_c, upper_c = (
        np.where(np.isnan(rows[f"{side}_setpoint_c"]), rows[edge], rows[f"{side}_setpoint_c"])
        for side, edge in (("heating", "comfort_min"), ("cooling", "comfort_max"))
    )
    floating = (zone_c > lower_c + _FLOATING_K) & (zone_c < upper_c - _FLOATING_K)
    floating[:, 1:] &= floating[:, :-1]
    ridge = np.diag([1.0, 1.0, 100.0, 100.0])
    passive_kw = [
        np.linalg.solve(terms[:, free] @ terms[:, free].T + ridge, terms[:, free] @ heat_kw[free])
        for free, heat_kw in zip(floating, rows["zone_heat_kw"], strict=True)
    ]
    return draft.model_copy(update={"passive_kw": np.array(passive_kw)})


def _fuel(terms: Array, power_kw: Array, drivers: Array) -> FuelModel:
    knots = len(_KNOT_PERCENTILES)
    count = 2 * knots
    neighbours = np.vstack([np.kron(np.eye(2), np.diff(np.eye(knots), axis=0)), np.kron([[1, -1]], np.eye(knots))])
    smoothing = np.sqrt(_SMOOTHING) * block_diag(
        *(np.linalg.norm(driver) * neighbours for driver in drivers), np.zeros((0, len(terms) - 3 * count))
    )
    matrix = np.vstack([terms.T, smoothing])
    scale = np.linalg.norm(matrix, axis=0) + 1e-9
    lowest = np.full(len(terms), -np.inf)
    lowest[: 2 * count] = lowest[3 * count : 3 * count + 2] = 0
    matrix = np.vstack([matrix / scale, 1e-4 * np.eye(len(terms))])
    target = np.pad(power_kw, (0, len(matrix) - len(power_kw)))
    weights = lsq_linear(matrix, target, (lowest, np.inf), method="bvls").x / scale
    rates, steep, base = np.split(weights, [3 * count, 3 * count + 2])
    return FuelModel(rates=rates.reshape(3, count), steep=steep, base=base)


def _power_kw(rows: Values, fuel: str, step_hours: float) -> Array:
    return rows[f"hvac_{fuel}_kwh"] / step_hours


def _hourly(series: Array, step_hours: float) -> Array:
    """Water loops and cycling put a step's fuel into the steps around it."""
    return np.asarray(uniform_filter1d(series, round(1 / step_hours), axis=-1, mode="nearest"))
