"""The fit of a building's own HVAC: passive heat, capacities, and the use of each fuel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, cholesky, solve_triangular
from scipy.ndimage import uniform_filter1d
from scipy.optimize import lsq_linear

from cosim.identification.validation import fit_percent
from cosim.inputs.clock import Array
from cosim.master.protocols import Values
from cosim.models.hvac_energy import Conditions, FuelModel, HvacModel, Operation

_KNOT_PERCENTILES = 5, 35, 65, 95
_KNEE_PERCENTILE = 70
# A zone this far inside its set-points asks nothing of its equipment, even if its thermostat overshoots.
_FLOATING_K = 0.8
# Rates for conditions that the experiment seldom met are drawn to their neighbours, and not left at zero, where
# they would look free. The pull is as strong as this share of the data.
_SMOOTHING = 0.002
# In the same way, each zone's weight is drawn to that of all zones.
_POOLING = 0.003


def fit_hvac(
    rows: Values, fuels: Sequence[str], multipliers: Array, commanded: NDArray[np.bool_], step_hours: float
) -> HvacModel:
    operation = _operation(rows, multipliers)
    conditions = operation.conditions(rows)
    active_kw, mean_c = operation.active_kw(rows, conditions), operation.mean_c(rows["zone_temperature"])
    models = {}
    for fuel in fuels:
        fit = _FuelFit(active_kw, mean_c, conditions, _power_kw(rows, fuel, step_hours), step_hours)
        # Rates and weights multiply each other, so each is fitted in turn with the other held.
        model = fit.with_rates(np.array([multipliers, multipliers]), fuel == "electricity")
        for _ in range(2):
            model = fit.with_rates(fit.weights(model, multipliers), fuel == "electricity")
        models[fuel] = model
    return HvacModel(
        operation=operation,
        fuels=models,
        capacity_kw=np.stack([(active_kw * (conditions.in_use == used)).max(axis=2) for used in (0, 1)], axis=1),
        commanded=tuple(commanded.tolist()),
        most_electricity_kw=2 * float(_power_kw(rows, "electricity", step_hours).max()),
    )


def energy_fit(model: HvacModel, rows: Values, step_hours: float) -> dict[str, float]:
    """FIT of the hourly mean power, for each fuel whose use varies."""
    pairs = {
        fuel: _hourly(np.array([_power_kw(rows, fuel, step_hours), model.power_kw(fuel, rows)]), step_hours)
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


@dataclass(frozen=True)
class _FuelFit:
    active_kw: Array
    mean_c: Array
    conditions: Conditions
    power_kw: Array
    step_hours: float

    def with_rates(self, weights: Array, steep: bool) -> FuelModel:
        totals_kw, nothing = np.einsum("sz,szt->st", weights, self.active_kw), np.zeros(0)
        knees_kw = np.array([np.percentile(kw[kw > 0], _KNEE_PERCENTILE) if kw.any() else 0.0 for kw in totals_kw])
        draft = FuelModel(
            weights=weights, typical_c=self.mean_c.mean(), knees_kw=knees_kw, rates=nothing, steep=nothing, base=nothing
        )
        drivers, shares = draft.drivers(self.active_kw, self.mean_c), self.conditions.rates
        terms = np.vstack([*(driver * shares for driver in drivers[:3]), steep * drivers[3:], self.conditions.base])
        count, knots = len(shares), len(_KNOT_PERCENTILES)
        neighbours = np.vstack([np.kron(np.eye(2), np.diff(np.eye(knots), axis=0)), np.kron([[1, -1]], np.eye(knots))])
        pulls = [np.sqrt(_SMOOTHING) * np.linalg.norm(driver) * neighbours for driver in drivers[:3]]
        positive = np.repeat([True, False, True, False], [2 * count, count, 2, len(self.conditions.base)])
        found = self._solve(terms, block_diag(*pulls, np.zeros((0, len(terms) - 3 * count))), positive)
        rates, slopes, base = np.split(found, [3 * count, 3 * count + 2])
        return draft.model_copy(update={"rates": rates.reshape(3, count), "steep": slopes, "base": base})

    def weights(self, model: FuelModel, multipliers: Array) -> Array:
        """Zones differ in their equipment, so that one's heat may be gas and its neighbour's electricity."""
        drivers, slopes = model.drivers(self.active_kw, self.mean_c), model.slopes(self.conditions)
        per_kw = slopes[:2] + slopes[3:] * drivers[3:] / np.maximum(drivers[:2], 1e-9)
        # Where the rates have come out as nothing, a zone must still be able to show that it uses this fuel.
        zones = (per_kw + 1e-3)[:, None] * self.active_kw * multipliers[:, None]
        count, others = len(multipliers), np.vstack([drivers[2] * self.conditions.rates, self.conditions.base])
        sizes = np.sqrt(_POOLING * (zones**2).sum(axis=2).mean(axis=1))
        pulls = block_diag(*(size * (np.eye(count) - 1 / count) for size in sizes), np.zeros((0, len(others))))
        found = self._solve(np.vstack([*zones, others]), pulls, np.arange(pulls.shape[1]) < 2 * count)
        shares = found[: 2 * count].reshape(2, count) + 1e-6
        return np.asarray(multipliers * shares / shares.mean(axis=1, keepdims=True))

    def _solve(self, terms: Array, pulls: Array, positive: NDArray[np.bool_]) -> Array:
        """Least squares on the hourly power, with `pulls @ x` drawn to zero."""
        matrix = np.vstack([_hourly(terms, self.step_hours).T, pulls])
        scale = np.linalg.norm(matrix, axis=0) + 1e-9
        matrix /= scale
        # The square root of the normal equations has the same optimum, and far fewer rows.
        root = cholesky(matrix.T @ matrix + 1e-8 * np.eye(len(terms)))
        moments = _hourly(self.power_kw, self.step_hours) @ matrix[: len(self.power_kw)]
        bounds = np.where(positive, 0, -np.inf), np.inf
        return np.asarray(lsq_linear(root, solve_triangular(root, moments, trans="T"), bounds, "bvls").x / scale)


def _power_kw(rows: Values, fuel: str, step_hours: float) -> Array:
    return rows[f"hvac_{fuel}_kwh"] / step_hours


def _hourly(series: Array, step_hours: float) -> Array:
    """Water loops and cycling put a step's fuel into the steps around it."""
    return np.asarray(uniform_filter1d(series, round(1 / step_hours), axis=-1, mode="nearest"))
