"""A chiller whose electricity is a convex quartic in its load (Ioli, section II)."""

from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from cosim.master.protocols import Observation, Signal, Values
from cosim.models.cooling import COLD
from cosim.models.device import Device, Role, Site
from cosim.models.planning import ELECTRICITY, Horizon, Terms

_PIECES = 12


class Chiller(Device):
    """It serves an office's zones and charges its cold store."""

    role: ClassVar[Role] = "load"
    step_order: ClassVar[int] = 11

    kind: Literal["chiller"] = "chiller"
    capacity_kw: float = Field(80.0, gt=0, le=1e6)
    """The most cooling that it is meant to give. A load beyond this is billed on the same curve, and reported."""
    full_load_cop: float = Field(2.5, ge=0.5, le=15)
    """Cooling over electricity, at its capacity."""
    idle_share: float = Field(0.15, ge=0, lt=1)
    """Of its electricity at full load, what it draws with no load."""
    quartic_share: float = Field(0.3, ge=0, le=1)
    """Of its electricity at full load, what grows with the load's fourth power. The rest grows with its square."""

    _stores: tuple[str, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _is_convex(self) -> Self:
        if self.idle_share + self.quartic_share > 1:
            raise ValueError("idle_share and quartic_share add up to more than 1")
        return self

    @property
    def most_kw(self) -> float:
        return self.capacity_kw / self.full_load_cop

    @property
    def curve(self) -> np.polynomial.Polynomial:
        """E_l = c1 E_ch⁴ + c2 E_ch² + c3, with electricity and load as shares of their values at full load."""
        return _even_quartic(self.quartic_share, 1 - self.idle_share - self.quartic_share, self.idle_share)

    def electricity_kw(self, load_kw: Any) -> Any:
        return self.most_kw * self.curve(load_kw / self.capacity_kw)

    def joined(self, name: str, devices: Mapping[str, Device], call: Callable[..., Any]) -> Self:
        joined = self.model_copy()
        joined._stores = tuple(other for other, device in devices.items() if device.kind == "cold_store")
        return joined

    def simulator(self, name: str, site: Site) -> "_Simulator":
        return _Simulator(self, name, self._stores, site.clock.step_hours)

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        return _Part(self, name, horizon)

    def summary_figures(self, name: str, rows: Values, step_hours: float) -> Mapping[str, float]:
        load_kw = rows[f"{name}_load_kw"][1:]
        return {
            f"{name}_cooling_kwh": float(load_kw.sum() * step_hours),
            f"{name}_overload_kwh": float(np.maximum(load_kw - self.capacity_kw, 0).sum() * step_hours),
        }


@cache
def _even_quartic(c1: float, c2: float, c3: float) -> np.polynomial.Polynomial:
    return np.polynomial.Polynomial([c3, 0, c2, 0, c1])


class _Simulator:
    def __init__(self, chiller: Chiller, name: str, stores: tuple[str, ...], step_hours: float) -> None:
        self._chiller, self._step_hours = chiller, step_hours
        self.inputs = (Signal("zone_heat_kw", "kW"), *(Signal(f"{store}_flow_kw", "kW") for store in stores))
        self.outputs = (Signal(f"{name}_kwh", "kWh"), Signal(f"{name}_load_kw", "kW"))

    def start(self) -> Values:
        return {signal.name: np.zeros(()) for signal in self.outputs}

    def step(self, inputs: Values) -> Values:
        heat_kw, *charging_kw = (float(inputs[signal.name].sum()) for signal in self.inputs)
        load_kw = max(sum(charging_kw) - heat_kw, 0.0)
        values = self._chiller.electricity_kw(load_kw) * self._step_hours, load_kw
        return {signal.name: np.asarray(value) for signal, value in zip(self.outputs, values, strict=True)}

    def close(self) -> None:
        pass


class _Part:
    """The curve in straight pieces. Electricity is held under their chord too, or negative prices would have no end."""

    def __init__(self, chiller: Chiller, name: str, horizon: Horizon) -> None:
        load_kw, power_kw = (cp.Variable(horizon.steps, name=f"{name}_{what}_kw") for what in ("load", "power"))
        breaks_kw = np.linspace(0, chiller.capacity_kw, _PIECES + 1)

        def chord(low_kw: float, high_kw: float) -> cp.Expression:
            low, high = float(chiller.electricity_kw(low_kw)), float(chiller.electricity_kw(high_kw))
            return cp.Constant(low) + (high - low) / (high_kw - low_kw) * (load_kw - low_kw)

        self.terms = Terms(
            [
                load_kw >= 0,
                load_kw <= chiller.capacity_kw,
                *(power_kw >= chord(*piece) for piece in pairwise(breaks_kw)),
                power_kw <= chord(0, chiller.capacity_kw) + 1e-3 * chiller.most_kw,
            ],
            draws={COLD: -load_kw, ELECTRICITY: horizon.step_hours * power_kw},
        )

    def update(self, observation: Observation) -> None:
        pass

    def commands(self, observation: Observation, step: int) -> Values:
        return {}
