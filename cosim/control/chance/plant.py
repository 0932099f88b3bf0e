"""The model that policies are designed on, and what a policy does on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.control.chance.policy import Policy
from cosim.inputs.clock import Array
from cosim.master.protocols import Values
from cosim.models.chiller import Chiller
from cosim.models.cold_store import ColdStore
from cosim.models.cooling import CoolingModel

# In K, kW and kWh: above the solver's rounding, and far below anything that matters.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Outcome:
    """`broken` says, by constraint and step, where it does not hold. `planned_cost` takes no price as negative."""

    cost: float
    planned_cost: float
    broken: dict[str, Array]


@dataclass(frozen=True)
class Plant:
    """`past` is what was measured in the lead-in. The band is by zone and step. A scenario is its disturbances."""

    cooling: CoolingModel
    past: Values
    chiller: Chiller
    store: ColdStore | None
    store_name: str | None
    price: Array
    min_c: Array
    max_c: Array

    @cached_property
    def response(self) -> Array:
        """Eq. 2's A, with zones and steps in one axis."""
        return self.cooling.response(len(self.price)).reshape(self.min_c.size, -1)

    @cached_property
    def filling(self) -> Array:
        """From the charging in each step, the store's energy at each step's end. It starts empty."""
        rows = [np.zeros(len(self.price))]
        for pulse in np.eye(len(self.price)):
            rows.append(self.store.stored(rows[-1], pulse, self.cooling.step_hours) if self.store else rows[0])
        return np.array(rows[1:])

    def free_kw(self, scenarios: Sequence[Values]) -> Array:
        """Eq. 2's B, by scenario, zone and step."""
        return np.array([self.cooling.free_kw(self.past, scenario) for scenario in scenarios])

    def outcome(self, policy: Policy, scenario: Values) -> Outcome:
        """Eq. 1 and the constraints of Eq. 5. As in the paper, nothing is trimmed: a negative load is billed too."""
        setpoint_c, charging_kw = policy.commands(scenario)
        cooling_kw = (self.response @ setpoint_c.ravel()).reshape(setpoint_c.shape) + self.free_kw([scenario])[0]
        load_kw, energy_kwh = cooling_kw.sum(axis=0) + charging_kw, self.filling @ charging_kw
        excess = {
            "comfort": np.maximum(self.min_c - setpoint_c, setpoint_c - self.max_c).max(axis=0),
            "cooling": -cooling_kw.min(axis=0),
            "chiller": load_kw - self.chiller.capacity_kw,
            "store": np.zeros(len(load_kw)),
        }
        if policy.store and self.store:
            beyond = -energy_kwh, energy_kwh - self.store.capacity_kwh, np.abs(charging_kw) - self.store.power_kw
            excess["store"] = np.max([*beyond, np.minimum(-load_kw, -charging_kw)], axis=0)
        bills = self.price * self.chiller.electricity_kw(load_kw) * self.cooling.step_hours
        return Outcome(
            float(bills.sum()),
            float(bills[bills > 0].sum()),
            {name: by_step > _ROUNDING for name, by_step in excess.items()},
        )
