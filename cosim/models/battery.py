"""A battery (Bianchini Eq. 19 to 23, Zauner Eq. 2.4 and 2.5)."""

from typing import Any, ClassVar, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, model_validator

from cosim.master.protocols import Observation, Signal, Values
from cosim.models.device import Device, Role, Site
from cosim.models.grid_limits import CEILING, UNLIMITED_KW
from cosim.models.planning import ELECTRICITY, Horizon, Terms, before


class Battery(Device):
    role: ClassVar[Role] = "store"

    kind: Literal["battery"] = "battery"
    capacity_kwh: float = Field(28.0, gt=0)
    """The energy that it holds when full."""
    charge_kw: float = Field(24.0, gt=0)
    """The most that it takes."""
    discharge_kw: float = Field(24.0, gt=0)
    """The most that it gives."""
    efficiency: float = Field(0.95, gt=0, le=1)
    """One way: it applies once on charging and once on discharging."""
    min_soc: float = Field(0.0, ge=0, lt=1)
    """The lowest state of charge, as a share of the capacity. Only a grid limit in danger takes it lower."""
    max_soc: float = Field(1.0, gt=0, le=1)
    """The highest state of charge."""
    start_soc: float | None = Field(None, ge=0, le=1)
    """The state of charge when the scored days begin. By default, what the lead-in leaves."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise ValueError("min_soc must be below max_soc")
        if self.start_soc is not None and not self.min_soc <= self.start_soc <= self.max_soc:
            raise ValueError("start_soc must lie from min_soc to max_soc")
        return self

    @property
    def lowest_kwh(self) -> float:
        return self.min_soc * self.capacity_kwh

    @property
    def highest_kwh(self) -> float:
        return self.max_soc * self.capacity_kwh

    @property
    def most_kw(self) -> float:
        return self.charge_kw

    def stored(self, energy_kwh: Any, charge_kwh: Any, discharge_kwh: Any) -> Any:
        """Eq. 19, on numbers or on CVXPY expressions."""
        return energy_kwh + self.efficiency * charge_kwh - discharge_kwh / self.efficiency

    def simulator(self, name: str, site: Site) -> "_Simulator":
        return _Simulator(self, name, site.clock.step_hours, site.lead_in_steps)

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        return _Part(self, name, horizon)

    def restoring_kwh(self, name: str, rows: Values) -> float:
        lost_kwh = float(rows[f"{name}_energy_kwh"][0] - rows[f"{name}_energy_kwh"][-1])
        return lost_kwh / self.efficiency if lost_kwh > 0 else lost_kwh * self.efficiency


class _Simulator:
    """It starts at its lowest. One signed flow a step means that it cannot charge and discharge at once."""

    def __init__(self, battery: Battery, name: str, step_hours: float, lead_in_steps: int) -> None:
        self._battery, self._name, self._step_hours = battery, name, step_hours
        self._energy_kwh, self._steps, self._lead_in_steps = 0.0, 0, lead_in_steps
        self.inputs = (Signal(f"{name}_flow_kwh", "kWh"),)
        states = "energy", "room", "reserve", *(["backup"] if battery.min_soc else [])
        self.outputs = tuple(Signal(f"{name}_{what}_kwh", "kWh") for what in states)

    def start(self) -> Values:
        self._energy_kwh, self._steps = self._battery.lowest_kwh, 0
        return self._state()

    def step(self, inputs: Values) -> Values:
        flow_kwh = float(inputs[self.inputs[0].name])
        energy_kwh = self._battery.stored(self._energy_kwh, max(flow_kwh, 0), max(-flow_kwh, 0))
        self._energy_kwh = min(max(energy_kwh, 0), self._battery.highest_kwh)  # Only rounding is cut here.
        self._steps += 1
        return self._state()

    def close(self) -> None:
        pass

    def _state(self) -> Values:
        if self._steps == self._lead_in_steps and self._battery.start_soc is not None:
            self._energy_kwh = self._battery.start_soc * self._battery.capacity_kwh
        battery, energy_kwh, hours = self._battery, self._energy_kwh, self._step_hours
        room_kwh = min(battery.charge_kw * hours, (battery.highest_kwh - energy_kwh) / battery.efficiency)
        reserve_kwh, backup_kwh = (
            min(battery.discharge_kw * hours, max(energy_kwh - kept_kwh, 0) * battery.efficiency)
            for kept_kwh in (battery.lowest_kwh, 0)
        )
        values = energy_kwh, room_kwh, reserve_kwh, backup_kwh
        return {signal.name: np.asarray(value) for signal, value in zip(self.outputs, values, strict=False)}


class _Part:
    # Makes cycling for nothing strictly worse than resting, also where electricity is free.
    _TIE_BREAK_PER_KWH = 1e-5
    # Under a request's limit the inverter makes up for the plan's errors from the battery, so the plan leaves it
    # this share of a step's discharge, as power and as energy. Half of the energy is let go once the request runs:
    # a plan that had to keep it all would give up the reward at the first error.
    _SPARE = 0.2

    def __init__(self, battery: Battery, name: str, horizon: Horizon) -> None:
        self._battery, self._name, self._horizon = battery, name, horizon
        energy, charge, discharge = (horizon.shared(f"{name}_{what}_kwh") for what in ("energy", "charge", "discharge"))
        self._charge_kwh = battery.charge_kw * horizon.step_hours
        self._flow_kwh = charge - discharge  # Eq. 20
        self._now_kwh, self._worth = cp.Parameter(), cp.Parameter()
        self._most_kwh, self._least_kwh = cp.Parameter(horizon.steps), cp.Parameter(horizon.steps)
        self.terms = Terms(
            [
                energy == battery.stored(before(energy, self._now_kwh), charge, discharge),  # Eq. 19
                charge >= 0,  # Eq. 21
                charge <= self._charge_kwh,
                discharge >= 0,  # Eq. 22
                discharge <= self._most_kwh,
                energy >= self._least_kwh,  # Eq. 23
                energy <= battery.highest_kwh,
            ],
            cost=self._TIE_BREAK_PER_KWH * cp.sum(discharge) - self._worth * energy[-1],
            draws={ELECTRICITY: self._flow_kwh},
            # The paper's Remark 2 counts on losses to keep these apart, which fails at negative prices.
            exclusive=[(charge, discharge)],
        )

    def update(self, observation: Observation) -> None:
        battery = self._battery
        self._now_kwh.value = now_kwh = float(np.clip(observation[f"{self._name}_energy_kwh"], 0, battery.highest_kwh))
        full_kwh = battery.discharge_kw * self._horizon.step_hours
        spare_kwh, kept_kwh = np.zeros((2, self._horizon.steps))
        for request in observation.outlook.requests:
            if not request.at_least:
                first, last = self._horizon.span(observation, request)
                spare_kwh[max(first, 0) : last] = self._SPARE * full_kwh
                kept_kwh[max(first, 0) : last] = self._SPARE * full_kwh * (1 if first > 0 else 0.5)
        if CEILING in observation.outlook.series:
            # Spare energy is what lies beneath `min_soc`.
            spare_kwh[self._horizon.ahead(observation, CEILING) < UNLIMITED_KW] = self._SPARE * full_kwh
        self._most_kwh.value = full_kwh - spare_kwh
        # Never more than charging at half power could reach, so that the problem stays feasible.
        within_kwh = now_kwh + np.arange(len(spare_kwh)) * battery.stored(0, self._charge_kwh / 2, 0)
        kept_kwh = min(battery.lowest_kwh, now_kwh) + np.minimum(
            kept_kwh, (battery.highest_kwh - battery.lowest_kwh) / 2
        )
        self._least_kwh.value = np.minimum(kept_kwh, within_kwh)
        self._worth.value = self._horizon.terminal_price(observation) * self._battery.efficiency

    def commands(self, observation: Observation, step: int) -> Values:
        return {f"{self._name}_kw": self._flow_kwh.value[step] / self._horizon.step_hours}
