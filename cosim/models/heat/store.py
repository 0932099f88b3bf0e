"""What the water tank and the phase-change store have in common: one well-mixed volume with devices attached."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from cosim.inputs.clock import Array
from cosim.master.protocols import Values
from cosim.models.device import Device, Role, Site
from cosim.models.heat.attached import Attached
from cosim.models.heat.circuit import INTO_STORE, Circuit
from cosim.models.heat.store_plan import StoreModel, StorePlan
from cosim.models.planning import Horizon
from cosim.models.switched import Curve

Celsius = Annotated[float, Field(ge=-60, le=250)]


class HeatStore(Device):
    role: ClassVar[Role] = "passive"
    step_order: ClassVar[int] = -1

    volume_l: float = Field(200.0, ge=10, le=1e7)
    """Of its fluid, which is taken to be well mixed."""
    loss_w_k: float = Field(2.0, ge=0, le=1e5)
    """The heat that it loses for each kelvin above its surroundings."""
    ambient: Literal["outdoors", "rooms"] | Celsius = 15.0
    """Its surroundings: a temperature in °C, "outdoors", or "rooms" of a house, which then get what it loses."""
    initial_c: Celsius = 55.0
    """When the lead-in starts. An untuned heater's thermostat is set to it."""
    min_c: Celsius = -5.0
    """A soft bound for MPC."""
    max_c: Celsius = 80.0
    """A soft bound for MPC. Heaters, and collectors under their rules, stop there."""

    _attached: dict[str, Attached] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _starts_within_bounds(self) -> Self:
        if not self.min_c < self.max_c or not self.min_c <= self.initial_c <= self.max_c:
            raise ValueError(f"initial_c ({self.initial_c:g}) must lie between min_c and max_c, in that order")
        return self

    @property
    def heats_rooms(self) -> bool:  # type: ignore[override]
        return self.ambient == "rooms"

    @property
    @abstractmethod
    def kg_per_l(self) -> float: ...

    @property
    @abstractmethod
    def enthalpy(self) -> Curve:
        """The fluid's true kJ/kg over °C."""

    @abstractmethod
    def store_model(self, fitted: Any, step_hours: float) -> StoreModel:
        """For the plan, from what `fit_store` returned."""

    def fit_store(self, name: str, rows: Values, heat_kw: Array) -> Any:
        """`heat_kw` is what entered it from all devices in each row."""
        return None

    def in_kwh(self, enthalpy: Curve) -> Curve:
        return Curve(enthalpy.x, enthalpy.y * self.volume_l * self.kg_per_l / 3600)

    @property
    def surroundings(self) -> str | float:
        return (
            {"outdoors": "outdoor_c", "rooms": "room_c"}[self.ambient]
            if isinstance(self.ambient, str)
            else self.ambient
        )

    def joined(self, name: str, devices: Mapping[str, Device], call: Callable[..., Any]) -> Self:
        joined = self.model_copy()
        joined._attached = {
            other: device for other, device in devices.items() if isinstance(device, Attached) and device.store == name
        }
        return joined

    def simulator(self, name: str, site: Site) -> Circuit:
        branches = {other: device.branch(other, self) for other, device in self._attached.items()}
        energy_kwh, loss_kw_k = self.in_kwh(self.enthalpy), self.loss_w_k / 1000
        return Circuit(name, energy_kwh, self.initial_c, loss_kw_k, self.surroundings, branches, site.clock.step_hours)

    def fit(self, name: str, rows: Values) -> Any:
        entering = (f"{other}_{key}" for other in self._attached for key in INTO_STORE)
        heat_kw = sum((rows[signal] for signal in entering if signal in rows), np.zeros_like(rows[f"{name}_c"]))
        legs = {other: device.fit_leg(other, rows) for other, device in self._attached.items()}
        return {"store": self.fit_store(name, rows, heat_kw), "attached": legs}

    def part(self, name: str, fitted: Any, horizon: Horizon) -> StorePlan:
        model = self.store_model(fitted["store"], horizon.step_hours)
        return StorePlan(name, self, model, self._attached, fitted["attached"], horizon)

    def restoring_kwh(self, name: str, rows: Values) -> float:
        """By an electric heater."""
        return float(rows[f"{name}_energy_kwh"][0] - rows[f"{name}_energy_kwh"][-1])

    def summary_figures(self, name: str, rows: Values, step_hours: float) -> Mapping[str, float]:
        """The shares are of all heat that left it, to demands, radiators and its surroundings. They add up to 100."""

        def kwh(signal: str) -> float:
            return float(rows[signal][1:].sum() * step_hours) if signal in rows else 0.0

        sources = {f"share_{other}": kwh(f"{other}_heat_kw") for other, d in self._attached.items() if d.supplies}
        sources["pump_heat"] = sum(kwh(f"{other}_pump_heat_kw") for other in self._attached)
        sources["drawdown"] = self.restoring_kwh(name, rows)
        output_kwh = sum(sources.values())
        figures = {"output_kwh": output_kwh, "loss_kwh": kwh(f"{name}_loss_kw"), "drawdown_kwh": sources["drawdown"]}
        figures |= {
            f"{key}_percent": 100 * heat / output_kwh if output_kwh > 1e-6 else 0 for key, heat in sources.items()
        }
        return {f"{name}_{key}": value for key, value in figures.items()}
