"""A flat-plate collector that the store's own fluid runs through, with a pump of several speeds (Serale Table 2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, model_validator

from cosim.inputs.clock import Array
from cosim.master.protocols import Controller, Decision, Observation, Values
from cosim.models.device import Knob, Site
from cosim.models.heat.attached import Fixed, Planned, Reach, Wandering
from cosim.models.heat.collector import Collector
from cosim.models.heat.flat_plate import FlatPlate
from cosim.models.heat.store import HeatStore
from cosim.models.planning import ELECTRICITY, Terms
from cosim.models.switched import Interval

# Below this the collector gains nothing, so the experiment and the fit leave it out.
_DIM_W_M2 = 80.0


class FlatCollector(Collector):
    kind: Literal["flat_collector"] = "flat_collector"
    flows_l_h: tuple[Annotated[float, Field(gt=0, le=1e6)], ...] = Field((10, 60, 90), min_length=1, max_length=8)
    """The pump's speeds besides off, rising. MPC chooses among them, and the rule uses any flow up to the last."""
    pump_w: tuple[Annotated[float, Field(ge=0, le=1e6)], ...] = (5, 25, 55)
    """The pump's power at each of them."""

    @model_validator(mode="after")
    def _speeds_agree(self) -> Self:
        if len(self.pump_w) != len(self.flows_l_h) or (np.diff(self.flows_l_h) <= 0).any():
            raise ValueError("flows_l_h must rise, and pump_w must have one value for each of them")
        return self

    @property
    def most_kw(self) -> float:
        return max(self.pump_w) / 1000

    @property
    def rule_knobs(self) -> Mapping[str, Knob]:
        return {"outlet_c": Knob((self._store.initial_c if self._store else 0) + 5, 8, 0, 120)}

    def series(self, name: str, site: Site) -> Values:
        return {**super().series(name, site), f"{name}_wind_m_s": site.weather.sample(site.clock)["wind_m_s"]}

    def branch(self, name: str, store: HeatStore) -> FlatPlate:
        return FlatPlate(name, self.area_m2, self.flows_l_h, self.pump_w, store)

    def fit_leg(self, name: str, rows: Values) -> Any:
        """For each speed, the weights of `gain_terms`."""
        sun, lift_k = rows[f"{name}_sun_w_m2"], rows[f"{self.store}_c"][:-1] - rows["outdoor_c"][1:]
        terms = gain_terms(sun[1:], sun[:-1], lift_k, rows[f"{name}_wind_m_s"][1:])
        used = (np.isclose(rows[f"{name}_flow_l_h"][1:], flow) for flow in self.flows_l_h)
        return [np.linalg.lstsq(terms[at], rows[f"{name}_heat_kw"][1:][at])[0].tolist() for at in used]

    def leg(self, name: str, fitted: Any, planned: Planned) -> "_Leg":
        return _Leg(name, self, np.array(fitted), planned)

    def rule_controller(self, name: str, knobs: Mapping[str, float], step_hours: float) -> Controller:
        return Fixed({f"{name}_setpoint_c": knobs["outlet_c"]})

    def experiment_controller(self, name: str, step_hours: float, seed: int) -> Controller:
        return _Experiment(name, self.flows_l_h, Wandering(name, step_hours, seed).random)


def gain_terms(sun_w_m2: Array, earlier_w_m2: Array, lift_k: Array, wind_m_s: Array) -> Array:
    """The sun in the step and in the one before, which warmed the plate, and the inlet's lift above the air."""
    return np.column_stack([sun_w_m2 / 1000, earlier_w_m2 / 1000, lift_k, lift_k * wind_m_s])


class _Leg:
    """As in the paper, each speed's gain is worked out ahead for a constant inlet: here the store's temperature now."""

    def __init__(self, name: str, collector: FlatCollector, weights: Array, planned: Planned) -> None:
        self._name, self._collector, self._weights, self._horizon = name, collector, weights, planned.horizon
        shape = len(weights), planned.horizon.steps
        self._speed = speed = cp.Variable(shape, boolean=True, name=f"{name}_speed")
        self._gains_kw, self._useful = cp.Parameter(shape), cp.Parameter(shape)
        self.heat_kw = cp.sum(cp.multiply(self._gains_kw, speed), axis=0)  # Eq. 1
        pump_kwh = np.array(collector.pump_w) / 1000 * planned.horizon.step_hours  # Eq. 5
        self.terms = Terms([cp.sum(speed, axis=0) <= 1, speed <= self._useful], draws={ELECTRICITY: pump_kwh @ speed})

    def update(self, observation: Observation) -> None:
        name, ahead = self._name, self._horizon.ahead
        sun = ahead(observation, f"{name}_sun_w_m2")
        lift_k = observation[f"{self._collector.store}_c"] - ahead(observation, "outdoor_c")
        earlier = np.append(observation[f"{name}_sun_w_m2"], sun[:-1])
        gains_kw = self._weights @ gain_terms(sun, earlier, lift_k, ahead(observation, f"{name}_wind_m_s")).T
        self._gains_kw.value = np.maximum(gains_kw, 0) * (sun > _DIM_W_M2)
        self._useful.value = np.sign(self._gains_kw.value)

    def reach(self, reach: Reach) -> Interval:
        return Interval(0, float(self._gains_kw.value[:, reach.step].max()))

    def commands(self, observation: Observation, step: int) -> Values:
        return {f"{self._name}_pump_l_h": self._speed.value[:, step].round() @ self._collector.flows_l_h}


@dataclass(frozen=True)
class _Experiment:
    name: str
    flows_l_h: tuple[float, ...]
    random: np.random.Generator

    def decide(self, observation: Observation) -> Decision:
        sunny = observation.outlook.series[f"{self.name}_sun_w_m2"][0] > _DIM_W_M2
        flow_l_h = sunny * self.random.choice(self.flows_l_h)
        return Decision({f"{self.name}_pump_l_h": flow_l_h, f"{self.name}_setpoint_c": np.nan})
