"""`[building] kind = "demand"`: no zones, only a demand for heat, from a dwelling in EnergyPlus or from a file."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from cosim.errors import InputError
from cosim.identification.fitted import Plan
from cosim.idf.model import EnergyPlusModel
from cosim.inputs.clock import Array
from cosim.inputs.daily import daily
from cosim.inputs.demand_file import DemandFile
from cosim.master.playback import Playback
from cosim.master.protocols import Simulator
from cosim.models.base import Daily
from cosim.models.device import Site
from cosim.models.heat.demand import DEMAND, DemandFileKeys
from cosim.models.planning import Horizon, Part
from cosim.study.buildings.base import Building, Call, Comfort, Coupling
from cosim.study.buildings.plain import PlainBuilding
from cosim.study.buildings.shell_keys import ShellKeys

# For the walls to forget EnergyPlus's warm-up.
_SETTLING_DAYS = 7


class DemandBuilding(ShellKeys, DemandFileKeys):
    """No zones, only a demand for heat: that of a dwelling in EnergyPlus, or [from a
    file](heat-stores.md#a-demand-from-a-file)."""

    baselines: ClassVar = ("rule",)

    kind: Literal["demand"]
    step_minutes: Literal[10, 15, 20, 30, 60] = 60
    """The length of a control step."""
    served_m2: float = Field(10.0, gt=0, le=1e6)
    """The floor area that the dwelling's demand is scaled to. A `file` stands for the dwelling, and is not scaled."""
    setpoint_c: Daily = 20.0
    """The temperature that ideal heating holds in the dwelling."""
    gains_kw: Daily = 0.3
    """The heat from people and appliances, in the whole dwelling."""

    def read(self, call: Call) -> Building:
        return Demand(self, self.read_file(call))


@dataclass(frozen=True)
class Demand(PlainBuilding):
    """Its demand does not depend on what is delivered, so the dwelling is simulated ahead, and nothing steps."""

    keys: DemandBuilding
    file: DemandFile | None
    zone_names: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        return self.file.digest if self.file else ""

    @property
    def step_seconds(self) -> int:
        return 60 * self.keys.step_minutes

    @property
    def floor_area_m2(self) -> float:
        return self.keys.served_m2

    @property
    def about(self) -> Mapping[str, Any]:
        source = f"read from {self.file.path.name}" if self.file else "that of a dwelling in EnergyPlus"
        notes = [f"The heat demand is {source}. Heat that is left unmet is not made up for later."]
        return {"simulator": "cosim's devices", "notes": notes + list(self.file.notes if self.file else ())}

    def series(self, site: Site) -> dict[str, Array]:
        return {DEMAND: self.file.sample(site.clock) if self.file else self._dwelling_kw(site)}

    def _dwelling_kw(self, site: Site) -> Array:
        from cosim.fmus.driver import EnergyPlus
        from cosim.idf.small import OFF_C, shell_model

        keys, shell, wanted = self.keys, self.keys.shell, site.clock
        start = datetime.combine(wanted.start.date(), time()) - timedelta(days=_SETTLING_DAYS)
        first = (wanted.start - start) // timedelta(seconds=wanted.step_seconds)
        clock, each = replace(wanted, start=start, steps=first + wanted.steps), np.ones(len(shell.zones))
        heat_kw = []
        with closing(EnergyPlus(shell_model(shell, site.weather, clock))) as dwelling:
            dwelling.start()
            for setpoint_c, gains_kw in zip(daily(keys.setpoint_c, clock), daily(keys.gains_kw, clock), strict=True):
                setpoints = {"heating_setpoint_c": setpoint_c * each, "cooling_setpoint_c": OFF_C["cooling"] * each}
                heat_kw.append(
                    dwelling.step(setpoints | {"gains_kw": gains_kw * each / len(each)})["zone_heat_kw"].sum()
                )
        return np.maximum(heat_kw[first:], 0) * keys.served_m2 / shell.floor_area_m2

    def model(self, site: Site) -> EnergyPlusModel:
        raise InputError("A building of kind 'demand' takes no commands, so there is no model of it to export.")

    def simulator(self, site: Site, coupling: Coupling, shared_steps: int = 0) -> AbstractContextManager[Simulator]:
        return nullcontext(Playback((), {}))

    def parts(self, model: Plan, horizon: Horizon, comfort: Comfort | None, allowance_k: float) -> list[Part]:
        return []
