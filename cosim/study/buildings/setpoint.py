"""What all buildings that are commanded by zone set-points share, whatever simulates them.

Their simulators take `heating_setpoint_c` and `cooling_setpoint_c` for each zone, where NaN leaves that zone to the
model's own control.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np

from cosim.control.baselines import Native
from cosim.forecast.presence import Presence
from cosim.identification.arx import Structure
from cosim.identification.fitted import DeviceFit, Mode, Plan, SetpointModel, ZoneFit
from cosim.identification.hvac import energy_fit, fit_hvac
from cosim.identification.step_tests import StepTests, responses
from cosim.identification.validation import cut
from cosim.inputs.clock import Array, Clock
from cosim.inputs.sun import FACADES
from cosim.master.protocols import Controller, Values
from cosim.models.device import Site
from cosim.models.hvac import Hvac
from cosim.models.planning import Horizon, Part
from cosim.study.buildings.base import Comfort

DISTURBANCES = ("outdoor_c", "gains_kw", "sun_w_m2", *FACADES)


class SetpointBuilding(ABC):
    """A subclass adds the rest of `Building`: `digest`, `step_seconds`, `floor_area_m2`, `about`, `model` and
    `simulator`."""

    meters = billed = ("hvac_electricity",)

    @property
    @abstractmethod
    def zone_names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def fuels(self) -> tuple[str, ...]: ...

    @abstractmethod
    def schedules(self, site: Site) -> dict[str, Array]:
        """By zone and step: `comfort_min`, `comfort_max`, and `gains_kw`, which may be zero if it is not known."""

    @property
    def multipliers(self) -> Array:
        """How many times each zone counts on the meters."""
        return np.ones(len(self.zone_names))

    def series(self, site: Site) -> dict[str, Array]:
        return self.schedules(site) | facade_sun(site)

    def modes(self, clock: Clock) -> tuple[Mode, ...]:
        return ("heating and cooling",)

    def in_mode(self, mode: Mode) -> Self:
        return self

    def presence(self, site: Site) -> Presence | None:
        return None

    def figures(self, rows: Values, step_hours: float) -> Mapping[str, float]:
        return {}

    def standby(self, step_hours: float) -> Controller:
        return Native()

    def excitation(self, step_hours: float, seed: int) -> Controller:
        return StepTests(step_hours, seed)

    def structure(self) -> Structure:
        names = self.zone_names
        felt = np.ones((len(names), len(DISTURBANCES)), bool)
        return Structure(names, DISTURBANCES, felt, (), all_needed=False, smoothing_hours=(0.5, 1.5))

    def fit(self, fitted: DeviceFit, rows: Values, first_unseen: int, step_hours: float) -> Plan:
        assert isinstance(fitted, ZoneFit)
        seen = cut(rows, 0, first_unseen)
        response, responds = responses(seen)
        commanded = responds & fitted.zones.heat.any(axis=1)
        hvac = fit_hvac(seen, ("electricity", *self.fuels), self.multipliers, commanded, step_hours)
        unseen = cut(rows, first_unseen)
        validation = fitted.validation.model_copy(update={"energy_fit": energy_fit(hvac, unseen, step_hours)})
        return SetpointModel(
            **dict(fitted) | {"validation": validation}, hvac=hvac, response=response, responds=responds.tolist()
        )

    def parts(self, model: Plan, horizon: Horizon, comfort: Comfort | None, allowance_k: float) -> list[Part]:
        assert isinstance(model, SetpointModel)
        return [Hvac(model.hvac, model.zones, horizon, comfort == "first", allowance_k)]

    def most_kw(self, model: Plan) -> float:
        assert isinstance(model, SetpointModel)
        return model.hvac.most_electricity_kw

    def restoring_kwh(self, rows: Values, step_hours: float) -> float:
        return 0.0


def facade_sun(site: Site) -> dict[str, Array]:
    return {name: site.weather.plane_irradiance(site.clock, 90, azimuth) for name, (_, azimuth) in FACADES.items()}
