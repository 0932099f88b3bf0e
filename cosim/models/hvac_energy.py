"""What a building's own HVAC uses of each fuel, as the controller sees it."""

from dataclasses import dataclass

import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Values
from cosim.models.base import Parameters, Table

_SETBACK_K = 0.5


@dataclass(frozen=True)
class Conditions:
    """What is known of each step ahead of time, as the terms that the model's tables weigh."""

    in_use: Array
    """By zone and step: 1 while the comfort band is at its narrowest, and 0 in setback."""
    passive: Array
    rates: Array
    """Shares that sum to one: for the building in use and in setback, one for each knot of outdoor temperature."""
    base: Array


class Operation(Parameters):
    """How a zone's heat divides. Its `passive` part flows whatever the thermostat asks, as the least air flow of a
    variable-volume box does. What lies above that is heating, and what lies below is cooling."""

    multipliers: Table
    narrowest_k: Table
    knots_c: Table
    passive_kw: Table

    def conditions(self, rows: Values) -> Conditions:
        in_use = (rows["comfort_max"] - rows["comfort_min"] < self.narrowest_k[:, None] + _SETBACK_K).astype(float)
        busy = in_use.mean(axis=0)
        hats = np.array([np.interp(rows["outdoor_c"], self.knots_c, unit) for unit in np.eye(len(self.knots_c))])
        rates = np.vstack([hats * busy, hats * (1 - busy)])
        outdoor_c = self.knots_c @ hats - self.knots_c.mean()
        passive = np.array([busy, 1 - busy, busy * outdoor_c, (1 - busy) * outdoor_c])
        base = np.vstack([rates, self.multipliers @ rows["gains_kw"], rows["sun_w_m2"]])
        return Conditions(in_use, passive, rates, base)

    def active_kw(self, rows: Values, conditions: Conditions) -> Array:
        """Each zone's heating, and then its cooling."""
        beyond_kw = rows["zone_heat_kw"] - self.passive_kw @ conditions.passive
        return np.maximum([beyond_kw, -beyond_kw], 0)

    def mean_c(self, zone_c: Array) -> Array:
        return np.asarray(self.multipliers @ zone_c / self.multipliers.sum())


class FuelModel(Parameters):
    """With H and C the zones' heating and cooling, summed by `weights`, and T their mean temperature, the fuel's
    power in kW is

        heating H + cooling C + warmth (T - typical) + steep · max(0, (H, C) - knees) + base

    `heating`, `cooling` and `warmth` are the rows of `rates`, and follow the conditions. `warmth` is what warmer rooms
    cost beyond their own heat, as in ventilation. `steep` is what fans and machines add when they run hard, and is
    zero except for electricity.
    """

    weights: Table
    typical_c: float
    knees_kw: Table
    rates: Table
    steep: Table
    base: Table

    def drivers(self, active_kw: Array, mean_c: Array) -> Array:
        """H, C, T - typical, and what H and C have beyond their knees."""
        totals_kw = np.einsum("sz,szt->st", self.weights, active_kw)
        return np.vstack([totals_kw, mean_c - self.typical_c, np.maximum(totals_kw - self.knees_kw[:, None], 0)])

    def slopes(self, conditions: Conditions) -> Array:
        """The power for each unit of each driver."""
        rates = self.rates @ conditions.rates
        return np.vstack([rates, np.outer(self.steep, np.ones(rates.shape[1]))])

    def power_kw(self, active_kw: Array, mean_c: Array, conditions: Conditions) -> Array:
        varying_kw = (self.slopes(conditions) * self.drivers(active_kw, mean_c)).sum(axis=0)
        return np.asarray(varying_kw + self.base @ conditions.base)


class HvacModel(Parameters):
    operation: Operation
    fuels: dict[str, FuelModel]
    capacity_kw: Table
    """By heating or cooling, by setback or in use, and by zone: the most that the experiment saw."""
    commanded: tuple[bool, ...]
    """The other zones are left to their own control."""
    most_electricity_kw: float

    def power_kw(self, fuel: str, rows: Values) -> Array:
        """Given the zones' heat and temperatures."""
        operation, conditions = self.operation, self.operation.conditions(rows)
        active_kw, mean_c = operation.active_kw(rows, conditions), operation.mean_c(rows["zone_temperature"])
        return self.fuels[fuel].power_kw(active_kw, mean_c, conditions)
