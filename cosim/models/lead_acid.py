"""A lead-acid battery whose charge is known only from a coarse gauge (Khakimova Eq. 8e)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, model_validator

from cosim.master.protocols import Observation, Signal, Values
from cosim.models.charge_estimator import ChargeEstimator
from cosim.models.device import Device, Role, Site
from cosim.models.lead_acid_cells import MOST_PER_HOUR, Cells
from cosim.models.planning import ELECTRICITY, Horizon, Terms, before

# The inverter lets go of the battery this far below `min_percent`.
_CUT_OFF_POINTS = 10.0
_ONE_WAY = 0.93


class LeadAcid(Device):
    role: ClassVar[Role] = "store"

    kind: Literal["lead_acid"] = "lead_acid"
    capacity_ah: float = Field(800.0, gt=0, le=1e7)
    """Over a discharge of 20 hours."""
    voltage_v: float = Field(24.0, ge=2, le=2000)
    """Nominal, at 2 V a cell."""
    min_percent: float = Field(30.0, ge=_CUT_OFF_POINTS, lt=100)
    """The lowest state of charge that controllers should reach. The inverter cuts off 10 points below it."""
    max_percent: float = Field(80.0, le=100)
    """Where the charge controller stops. The lead-in starts halfway between the two."""
    gauge_percent: float = Field(8.0, gt=0, le=50)
    """The step in which the state of charge is measured."""
    estimator: bool = True
    """Whether controllers get an estimate of the state of charge, or the gauge's reading."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.max_percent <= self.min_percent:
            raise ValueError("max_percent must be above min_percent")
        return self

    @property
    def kwh_per_point(self) -> float:
        return self.capacity_ah * self.voltage_v / 1e5

    @property
    def most_kw(self) -> float:
        return 100 * self.kwh_per_point * MOST_PER_HOUR

    def simulator(self, name: str, site: Site) -> "_Simulator":
        return _Simulator(self, name, site.clock.step_hours)

    def fit(self, name: str, rows: Values) -> Any:
        """c18, for charging and for discharging, from the gauge. The nameplate stands in for what did not happen."""
        flow_kwh, gauge = rows[f"{name}_flow_kwh"], rows[f"{name}_gauge_percent"]
        totals = np.cumsum([np.maximum(flow_kwh, 0), np.minimum(flow_kwh, 0)], axis=1).T
        # When the reading changes, the charge is at the edge between two steps, and so is known closely.
        at = np.flatnonzero(np.diff(gauge))
        terms, points = np.diff((totals[at] + totals[at + 1]) / 2, axis=0), np.diff((gauge[at] + gauge[at + 1]) / 2)
        prior_kwh = self.gauge_percent * self.kwh_per_point
        nameplate = np.array([_ONE_WAY, 1 / _ONE_WAY]) / self.kwh_per_point
        terms, points = np.vstack([terms, prior_kwh * np.eye(2)]), np.append(points, prior_kwh * nameplate)
        charge, discharge = np.linalg.lstsq(terms, points)[0].tolist()
        return {"charge_points_per_kwh": min(charge, discharge), "discharge_points_per_kwh": discharge}

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        return _Part(self, name, fitted, horizon)

    def restoring_kwh(self, name: str, rows: Values) -> float:
        lost_kwh = self.kwh_per_point * float(rows[f"{name}_percent"][0] - rows[f"{name}_percent"][-1])
        return lost_kwh / _ONE_WAY if lost_kwh > 0 else lost_kwh * _ONE_WAY

    def summary_figures(self, name: str, rows: Values, step_hours: float) -> Mapping[str, float]:
        true = rows[f"{name}_percent"][1:]
        errors = {
            f"{name}_{source}_error_points": float(np.sqrt(np.mean((rows[f"{name}_{source}_percent"][1:] - true) ** 2)))
            for source in ("gauge", "estimate")
        }
        return errors | {f"{name}_lowest_percent": float(true.min())}


class _Simulator:
    """The cells, the gauge and the estimator. `{name}_energy_kwh` is what controllers take to lie above the minimum."""

    def __init__(self, battery: LeadAcid, name: str, step_hours: float) -> None:
        self._battery, self._step_hours = battery, step_hours
        self.inputs = (Signal(f"{name}_flow_kwh", "kWh"),)
        self.outputs = (
            Signal(f"{name}_percent", "%", measured=False),
            *(Signal(f"{name}_{what}_percent", "%") for what in ("gauge", "estimate")),
            Signal(f"{name}_energy_kwh", "kWh"),
            *(Signal(f"{name}_{what}_kwh", "kWh", measured=False) for what in ("room", "reserve", "loss")),
        )

    def start(self) -> Values:
        battery = self._battery
        self._cells = Cells(battery.capacity_ah, battery.voltage_v, (battery.min_percent + battery.max_percent) / 200)
        self._estimator = ChargeEstimator(battery.kwh_per_point, _ONE_WAY, battery.gauge_percent, self._gauge())
        return self._state(0.0)

    def step(self, inputs: Values) -> Values:
        flow_kwh = float(inputs[self.inputs[0].name])
        loss_kwh = self._cells.advance(flow_kwh, self._step_hours)
        self._estimator.update(flow_kwh, self._gauge())
        return self._state(loss_kwh)

    def close(self) -> None:
        pass

    def _gauge(self) -> float:
        return self._battery.gauge_percent * round(100 * self._cells.charge / self._battery.gauge_percent)

    def _state(self, loss_kwh: float) -> Values:
        battery, cells, estimate = self._battery, self._cells, self._estimator.percent
        energy_kwh = ((estimate if battery.estimator else self._gauge()) - battery.min_percent) * battery.kwh_per_point
        room_kwh = cells.room_kwh(battery.max_percent / 100, self._step_hours)
        reserve_kwh = cells.reserve_kwh((battery.min_percent - _CUT_OFF_POINTS) / 100, self._step_hours)
        values = 100 * cells.charge, self._gauge(), estimate, energy_kwh, room_kwh, reserve_kwh, loss_kwh
        return {signal.name: np.asarray(value) for signal, value in zip(self.outputs, values, strict=True)}


class _Part:
    """A point of charge below the minimum counts like a kelvin of discomfort."""

    # Makes cycling for nothing strictly worse than resting.
    _TIE_BREAK_PER_KWH = 1e-5
    _KEPT_SHARE = 0.95

    def __init__(self, battery: LeadAcid, name: str, fitted: Mapping[str, float], horizon: Horizon) -> None:
        self._battery, self._name, self._horizon = battery, name, horizon
        self._points_per_kwh = fitted["discharge_points_per_kwh"]
        charge, discharge = (horizon.shared(f"{name}_{what}_kwh") for what in ("charge", "discharge"))
        gained, under = cp.Variable(horizon.steps, name="gained_points"), cp.Variable(horizon.steps, name="under")
        self._flow_kwh, most_kwh = charge - discharge, battery.most_kw * horizon.step_hours
        self._most_gain, self._most_loss, self._worth = cp.Parameter(), cp.Parameter(), cp.Parameter()
        moved = fitted["charge_points_per_kwh"] * charge - self._points_per_kwh * discharge
        self.terms = Terms(
            [
                gained == before(gained, cp.Constant(0)) + moved,  # Eq. 8e
                *(bound for flow in (charge, discharge) for bound in (flow >= 0, flow <= most_kwh)),
                gained <= self._most_gain,  # Eq. 16
                gained + under >= -self._most_loss,
                under >= 0,
            ],
            cost=self._TIE_BREAK_PER_KWH * cp.sum(discharge) - self._worth * gained[-1],
            discomfort=cp.sum(under),
            draws={ELECTRICITY: self._flow_kwh},
            exclusive=[(charge, discharge)],
            switched=True,
        )

    def update(self, observation: Observation) -> None:
        """The grid may be unable to refill it, so what is left is valued near the mean price, not the lowest."""
        battery = self._battery
        above = float(observation[f"{self._name}_energy_kwh"]) / battery.kwh_per_point
        self._most_loss.value = max(above, 0)
        self._most_gain.value = max(battery.max_percent - battery.min_percent - above, 0)
        price = max(float(self._horizon.ahead(observation, "price").mean()), 0)
        self._worth.value = self._KEPT_SHARE * price / self._points_per_kwh

    def commands(self, observation: Observation, step: int) -> Values:
        return {f"{self._name}_kw": self._flow_kwh.value[step] / self._horizon.step_hours}
