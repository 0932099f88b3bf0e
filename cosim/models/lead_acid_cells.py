"""The physics of lead-acid cells: a voltage that follows the charge, a resistance, gassing and Peukert's law."""

from math import sqrt

MOST_PER_HOUR = 0.2
"""The largest current either way, as a share of the capacity."""

# Typical of sealed cells. Voltages are shares of the nominal; the resistance is the drop at one capacity an hour.
_EMPTY_VOLTS, _FULL_VOLTS, _RESISTANCE = 0.975, 1.07, 0.25
_RATED_PER_HOUR, _PEUKERT = 0.05, 1.12
_SELF_DISCHARGE_PER_HOUR = 0.03 / 720


class Cells:
    """`charge` runs from 0 to 1. Currents are in capacities an hour, and positive when charging."""

    def __init__(self, capacity_ah: float, voltage_v: float, charge: float) -> None:
        self._nominal_kwh, self.charge = capacity_ah * voltage_v / 1000, charge

    @property
    def stored_kwh(self) -> float:
        return self._nominal_kwh * self.charge * (_EMPTY_VOLTS + self._volts) / 2

    def advance(self, flow_kwh: float, hours: float) -> float:
        """Gives the energy that was lost, as heat and gas."""
        before_kwh, power, volts = self.stored_kwh, flow_kwh / hours / self._nominal_kwh, self._volts
        current = (sqrt(volts**2 + 4 * _RESISTANCE * power) - volts) / (2 * _RESISTANCE)
        felt = self._accepted if current > 0 else max(-current / _RATED_PER_HOUR, 1) ** (_PEUKERT - 1)
        self.charge = max(self.charge + hours * (current * felt - _SELF_DISCHARGE_PER_HOUR * self.charge), 0)
        return flow_kwh - (self.stored_kwh - before_kwh)

    def room_kwh(self, highest: float, hours: float) -> float:
        return self._kwh(min(max(highest - self.charge, 0) / hours / self._accepted, MOST_PER_HOUR), hours)

    def reserve_kwh(self, lowest: float, hours: float) -> float:
        rated = max(self.charge - lowest, 0) / hours / _RATED_PER_HOUR
        return -self._kwh(-min(_RATED_PER_HOUR * min(rated, rated ** (1 / _PEUKERT)), MOST_PER_HOUR), hours)

    @property
    def _volts(self) -> float:
        return _EMPTY_VOLTS + (_FULL_VOLTS - _EMPTY_VOLTS) * self.charge

    @property
    def _accepted(self) -> float:
        """The share of a charging current that is stored. The rest makes gas, the more so the fuller it is."""
        return 0.98 - 0.5 * self.charge**8

    def _kwh(self, current: float, hours: float) -> float:
        return self._nominal_kwh * hours * current * (self._volts + _RESISTANCE * current)
