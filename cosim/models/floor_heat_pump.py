"""A heat pump that is commanded by its supply temperature and heats a floor (Zauner Eq. 2.12 and 5.1c, d)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, model_validator

from cosim.errors import IdentificationError
from cosim.master.protocols import Controller, Observation, Signal, Values
from cosim.models.device import Device, Knob, Role, Site
from cosim.models.floor_loop import WATER_KJ_KG_K, FloorLoop
from cosim.models.heating_curve import KNOBS, HeatingCurve, RandomSupply
from cosim.models.kept_heat import KEPT_HEAT
from cosim.models.planning import ELECTRICITY, EMITTED, Horizon, Terms, before


class FloorHeatPump(Device):
    """A mixing valve keeps the return from falling below `return_c`. It rises above that when the floor is warm."""

    role: ClassVar[Role] = "load"
    heats_rooms: ClassVar[bool] = True
    sheds: ClassVar[bool] = True
    step_order: ClassVar[int] = -1

    kind: Literal["floor_heat_pump"] = "floor_heat_pump"
    cop: float = Field(3.7, ge=1, le=10)
    """Heat for each unit of electricity, at any temperature."""
    flow_kg_s: float = Field(0.1025, ge=0.005, le=100)
    """Of the heating water."""
    return_c: float = Field(26.0, ge=15, le=60)
    """The lowest return temperature. It is also the lowest supply temperature, at which no heat flows."""
    supply_max_c: float = Field(50.0, le=80)
    """The highest supply temperature."""
    ramp_k_per_hour: float = Field(20.0, ge=1, le=1e3)
    """How fast the supply temperature may move: 20 is 5 K in a 15-minute step."""
    floor_m2: float = Field(120.0, ge=1, le=1e5)
    """The heated floor's area."""
    floor_kj_m2_k: float = Field(25.0, ge=10, le=500)
    """Its heat capacity: about 25 for a dry system and 100 for a screed."""

    @model_validator(mode="after")
    def _can_heat(self) -> Self:
        if self.supply_max_c < self.return_c + 1:
            raise ValueError("supply_max_c must be at least 1 K above return_c")
        return self

    @property
    def most_kw(self) -> float:
        return self.flow_kg_s * WATER_KJ_KG_K * (self.supply_max_c - self.return_c) / self.cop

    @property
    def rule_knobs(self) -> Mapping[str, Knob]:
        return KNOBS

    def simulator(self, name: str, site: Site) -> "_Simulator":
        return _Simulator(self, name, site.clock.step_hours)

    def rule_controller(self, name: str, knobs: Mapping[str, float], step_hours: float) -> Controller:
        return HeatingCurve(f"{name}_setpoint_c", self.return_c, knobs, step_hours)

    def experiment_controller(self, name: str, step_hours: float, seed: int) -> Controller:
        return RandomSupply(f"{name}_setpoint_c", self.return_c, step_hours, seed)

    def fit(self, name: str, rows: Values) -> Any:
        """Eq. 2.12a's slope, and the floor as a lag that keeps energy and gives less while the room warms."""
        lift_k, heat, given = (
            rows[f"{name}_supply_c"] - self.return_c,
            rows[f"{name}_heat_kw"],
            rows[f"{name}_{EMITTED}"],
        )
        if not heat.any():
            raise IdentificationError(
                f"{name} gave no heat in the experiment, on the days before the start. Start in the heating season."
            )
        terms = np.column_stack([heat[2:] - given[1:-1], heat[1:-1] - given[1:-1], np.diff(rows["room_c"])[:-1]])
        lag = np.linalg.lstsq(terms, np.diff(given)[1:])[0]
        return {"kw_per_k": float(heat @ lift_k / (lift_k @ lift_k)), "lag": lag.tolist()}

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        return _Part(self, name, fitted, horizon)

    def restoring_kwh(self, name: str, rows: Values) -> float:
        cooled_k = float(rows[f"{name}_floor_c"][0] - rows[f"{name}_floor_c"][-1])
        return self.floor_m2 * self.floor_kj_m2_k / 3600 * cooled_k / self.cop

    def summary_figures(self, name: str, rows: Values, step_hours: float) -> Mapping[str, float]:
        return {f"{name}_kwh": rows[f"{name}_kwh"][1:].sum()}


class _Simulator:
    """When it is shed, its supply falls at once, whatever the ramp."""

    def __init__(self, pump: FloorHeatPump, name: str, step_hours: float) -> None:
        self._pump, self._step_hours, self._supply_c = pump, step_hours, pump.return_c
        self._floor = FloorLoop(pump.floor_m2, pump.floor_kj_m2_k, pump.flow_kg_s, step_hours)
        self.inputs = (
            Signal(f"{name}_setpoint_c", "degC", lower=pump.return_c, upper=pump.supply_max_c, default=pump.return_c),
            Signal("room_c", "degC"),
            Signal(f"{name}_allowed_kwh", "kWh"),
        )
        units = {"kwh": "kWh", "heat_kw": "kW", EMITTED: "kW", "supply_c": "degC"}
        self.outputs = (
            *(Signal(f"{name}_{what}", unit) for what, unit in units.items()),
            Signal(f"{name}_floor_c", "degC", measured=False),
        )

    def start(self) -> Values:
        self._floor.reset()
        self._supply_c = self._pump.return_c
        return self._state(0.0, 0.0)

    def step(self, inputs: Values) -> Values:
        pump, floor = self._pump, self._floor
        wanted_c, room_c, allowed_kwh = (float(inputs[signal.name]) for signal in self.inputs)
        move_k, most_kw = pump.ramp_k_per_hour * self._step_hours, allowed_kwh / self._step_hours * pump.cop
        supply_c = min(max(wanted_c, self._supply_c - move_k), self._supply_c + move_k)
        heat_kw = emitted_kw = shed_k = 0.0
        for _ in range(floor.substeps):
            lift_k = max(supply_c - max(floor.outlet_c(supply_c), pump.return_c), 0)
            now_kw = min(floor.water_kw_k * lift_k, most_kw)  # Eq. 2.12a
            heat_kw, shed_k = heat_kw + now_kw, shed_k + lift_k - now_kw / floor.water_kw_k
            emitted_kw += floor.advance(now_kw, room_c)
        self._supply_c = supply_c - shed_k / floor.substeps
        return self._state(heat_kw / floor.substeps, emitted_kw / floor.substeps)

    def close(self) -> None:
        pass

    def _state(self, heat_kw: float, emitted_kw: float) -> Values:
        kwh = heat_kw * self._step_hours / self._pump.cop  # Eq. 2.12b
        values = kwh, heat_kw, emitted_kw, self._supply_c, np.mean(self._floor.floor_c)
        return {signal.name: np.asarray(value) for signal, value in zip(self.outputs, values, strict=True)}


class _Part:
    # Eq. 5.1's R: the largest move costs this share of a step at full power. It only smooths the supply.
    _MOVE_SHARE = 0.01

    def __init__(self, pump: FloorHeatPump, name: str, fitted: Mapping[str, Any], horizon: Horizon) -> None:
        self._pump, self._name, self._horizon = pump, name, horizon
        supply, move, given = (horizon.shared(f"{name}_{what}") for what in ("supply_c", "move_k", EMITTED))
        self._supply_c, room_c = supply, horizon.shared("room_c")
        self._now = now = {what: cp.Parameter() for what in ("supply_c", "heat_kw", EMITTED)}
        self._room_c, self._rise_k, self._per_move = cp.Parameter(), cp.Parameter(), cp.Parameter(nonneg=True)
        self._worth = cp.Parameter()
        self._most_k = pump.ramp_k_per_hour * horizon.step_hours
        heat_kw, (present, past, warming) = fitted["kw_per_k"] * (supply - pump.return_c), fitted["lag"]  # Eq. 2.12a
        given_before, rise_k = before(given, now[EMITTED]), before(room_c - before(room_c, self._room_c), self._rise_k)
        fed_kw = present * (heat_kw - given_before) + past * (before(heat_kw, now["heat_kw"]) - given_before)
        self.terms = Terms(
            [
                given == given_before + fed_kw + warming * rise_k,
                move == supply - before(supply, now["supply_c"]),
                move >= -self._most_k,  # Eq. 5.1c
                move <= self._most_k,
                supply >= pump.return_c,  # Eq. 5.1d
                supply <= pump.supply_max_c,
            ],
            cost=-self._worth * horizon.shared(KEPT_HEAT)[-1],
            draws={ELECTRICITY: heat_kw * horizon.step_hours / pump.cop, EMITTED: -given},  # Eq. 2.12b
            squares=[(self._per_move, move)],
        )

    def update(self, observation: Observation) -> None:
        pump, room_c = self._pump, observation.history["room_c"][-2:]
        for what, parameter in self._now.items():
            parameter.value = float(observation[f"{self._name}_{what}"])
        self._now["supply_c"].value = np.clip(self._now["supply_c"].value, pump.return_c, pump.supply_max_c)
        self._room_c.value, self._rise_k.value = room_c[-1], room_c[-1] - room_c[0]
        self._worth.value = self._horizon.terminal_price(observation) / pump.cop
        full_kwh = pump.most_kw * self._horizon.step_hours
        self._per_move.value = self._MOVE_SHARE * full_kwh * self._horizon.mean_price(observation) / self._most_k**2

    def commands(self, observation: Observation, step: int) -> Values:
        return {f"{self._name}_setpoint_c": self._supply_c.value[step]}
