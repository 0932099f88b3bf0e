"""Appliances that always draw the same power (Khakimova's P_a)."""

from typing import Any, ClassVar, Literal

import cvxpy as cp
import numpy as np
from pydantic import Field

from cosim.master.playback import Playback
from cosim.master.protocols import Signal
from cosim.models.device import Device, Role, Site
from cosim.models.planning import ELECTRICITY, Horizon, Terms, Unplanned


class ConstantLoad(Device):
    role: ClassVar[Role] = "load"

    kind: Literal["constant_load"] = "constant_load"
    power_kw: float = Field(0.3, ge=0, le=1e5)
    """Its heat is not added to the rooms: count it in the building's gains."""

    @property
    def most_kw(self) -> float:
        return self.power_kw

    def simulator(self, name: str, site: Site) -> Playback:
        meter, clock = Signal(f"{name}_kwh", "kWh"), site.clock
        return Playback((meter,), {meter.name: np.full(clock.steps, self.power_kw * clock.step_hours)})

    def part(self, name: str, fitted: Any, horizon: Horizon) -> Unplanned:
        return Unplanned(
            Terms(draws={ELECTRICITY: cp.Constant(np.full(horizon.steps, self.power_kw * horizon.step_hours))})
        )
