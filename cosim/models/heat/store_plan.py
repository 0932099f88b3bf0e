"""A heat store's equations (Khakimova Eq. 8b; Serale Eq. 1 and 3, with energy as the state) and what it can reach."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from cosim.master.protocols import Observation
from cosim.models.heat.attached import Attached, Planned, Reach, times
from cosim.models.planning import EMITTED, Horizon, Terms, before
from cosim.models.switched import Curve, Interval, Piecewise, exactly

if TYPE_CHECKING:
    from cosim.models.heat.store import HeatStore

# How far past a soft bound the bounds of the switched terms lie.
_SLACK_IN_PRICES = 10.0
_BEYOND_K = 1.0
# Heat left at the horizon's end is worth a little less than making it, or a flat price would leave the plan open.
_KEPT_SHARE = 0.9


@dataclass(frozen=True)
class StoreModel:
    """With E the store's energy, T(E) its temperature, q the devices' heat and h the step in hours:

    E(t) = E(t-1) + h q(t) - h loss (T(t-1) - T_ambient(t))

    T(E) is the inverse of `energy_kwh`.
    """

    energy_kwh: Curve
    loss_kw_k: float


class StorePlan:
    """Slacks keep it feasible within the bounds of the switched terms, and count as discomfort: heat that is let off
    from a full store or made up in an empty one, and the distance of the rooms from the range that the devices feel.
    """

    def __init__(
        self,
        name: str,
        store: "HeatStore",
        model: StoreModel,
        attached: Mapping[str, Attached],
        fitted: Mapping[str, Any],
        horizon: Horizon,
    ) -> None:
        self._name, self._store, self._model, self._horizon = name, store, model, horizon
        self._energy_kwh = model.energy_kwh
        steps, hours = horizon.steps, horizon.step_hours
        self._state = state = Piecewise(self._energy_kwh.inverse, steps)
        self._now_kwh, self._now_c, self._room_now_c, self._worth = (cp.Parameter() for _ in range(4))
        self._slack_price = cp.Parameter()
        self._ambient_c, self._room_low_c, self._room_high_c = (cp.Parameter(steps) for _ in range(3))
        end_c, felt_c = horizon.shared(f"{name}_c"), cp.Variable(steps, name="felt_c")
        gained_kwh, let_off_kwh, outside_k = (cp.Variable(steps, name=n) for n in ("gained", "let_off", "outside"))
        made_up_kwh = cp.Variable(steps, name="made_up")
        planned = Planned(horizon, before(end_c, self._now_c), end_c, before(felt_c, self._room_now_c))
        self._legs = [device.leg(other, fitted[other], planned) for other, device in attached.items()]
        loss_kw = times(model.loss_kw_k, planned.start_c - (planned.room_c if store.heats_rooms else self._ambient_c))
        heat_kw = sum(leg.heat_kw for leg in self._legs) - loss_kw
        slack_kwh = made_up_kwh - let_off_kwh
        own = Terms(
            [
                *state.constraints,
                state.x == self._now_kwh + gained_kwh,
                end_c == state.y,
                gained_kwh == before(gained_kwh, cp.Constant(0)) + hours * heat_kw + slack_kwh,  # Eq. 1, Eq. 8b
                let_off_kwh >= 0,
                made_up_kwh >= 0,
                outside_k >= 0,
                outside_k >= end_c - store.max_c,  # Eq. 3, Eq. 16
                outside_k >= store.min_c - end_c,
            ],
            cost=self._slack_price * cp.sum(let_off_kwh + made_up_kwh) - self._worth * gained_kwh[-1],
            discomfort=cp.sum(outside_k) + steps * cp.sum(let_off_kwh + made_up_kwh) / self._energy_kwh.slopes.min(),
            draws={EMITTED: -loss_kw} if store.heats_rooms else {},
        )
        self._in_house = store.heats_rooms or any(device.heats_rooms for device in attached.values())
        self.terms = _together([own, *(leg.terms for leg in self._legs), *([self._felt(felt_c)] * self._in_house)])

    def _felt(self, felt_c: cp.Variable) -> Terms:
        room_c, apart_k = self._horizon.shared("room_c"), cp.Variable(self._horizon.steps, name="apart_k")
        within = [felt_c >= self._room_low_c, felt_c <= self._room_high_c]
        return Terms([*within, apart_k >= felt_c - room_c, apart_k >= room_c - felt_c], discomfort=cp.sum(apart_k))

    def update(self, observation: Observation) -> None:
        horizon, ambient = self._horizon, self._store.surroundings
        self._now_c.value = now_c = float(observation[f"{self._name}_c"])
        self._now_kwh.value = float(self._energy_kwh(now_c))
        self._worth.value = _KEPT_SHARE * horizon.terminal_price(observation)
        # Heat from nowhere must cost more than a heater's, however cheap discomfort is.
        self._slack_price.value = _SLACK_IN_PRICES * max(
            horizon.ahead(observation, "price").max(), horizon.mean_price(observation)
        )
        fixed_c = np.full(horizon.steps, 0.0 if isinstance(ambient, str) else ambient)
        self._ambient_c.value = horizon.ahead(observation, "outdoor_c") if ambient == "outdoor_c" else fixed_c
        for leg in self._legs:
            leg.update(observation)
        self._bound(self._rooms(observation))

    def _rooms(self, observation: Observation) -> list[Interval]:
        """The range that the devices feel at the start of each step."""
        if not self._in_house:
            return [exactly(0)] * self._horizon.steps
        self._room_now_c.value = now_c = float(observation["room_c"])
        lowest, highest = (self._horizon.ahead(observation, f"comfort_{side}") for side in ("min", "max"))
        low, high = min(lowest.min(), now_c) - _BEYOND_K, max(highest.max(), now_c) + _BEYOND_K
        self._room_low_c.value, self._room_high_c.value = (np.full(self._horizon.steps, c) for c in (low, high))
        return [exactly(now_c)] + [Interval(low, high)] * (self._horizon.steps - 1)

    def _bound(self, rooms: list[Interval]) -> None:
        model, hours, temperature_c = self._model, self._horizon.step_hours, self._energy_kwh.inverse
        full_kwh = float(self._energy_kwh(max(self._store.max_c, self._now_c.value) + _BEYOND_K))
        empty_kwh = float(self._energy_kwh(min(rooms[-1].low, self._now_c.value))) if self._in_house else -np.inf
        k_per_kwh = temperature_c.slopes.max()
        energy_kwh, moved_k, reached = exactly(float(self._now_kwh.value)), exactly(0), []
        for step, room_c in enumerate(rooms):
            store_c = Interval(float(temperature_c(energy_kwh.low)), float(temperature_c(energy_kwh.high)))
            heat_kw = sum((leg.reach(Reach(step, store_c, moved_k, room_c)) for leg in self._legs), exactly(0))
            ambient_c = room_c if self._store.heats_rooms else float(self._ambient_c.value[step])
            gain_kwh = (heat_kw - (store_c - ambient_c) * model.loss_kw_k) * hours
            moved_k, energy_kwh = (gain_kwh | exactly(0)) * k_per_kwh, energy_kwh + gain_kwh
            energy_kwh = energy_kwh.within(empty_kwh, full_kwh)
            reached.append((energy_kwh.low, energy_kwh.high))
        self._state.bound(*np.transpose(reached))

    def commands(self, observation: Observation, step: int) -> Mapping[str, ArrayLike]:
        return {name: value for leg in self._legs for name, value in leg.commands(observation, step).items()}


def _together(terms: list[Terms]) -> Terms:
    balances = dict.fromkeys(balance for part in terms for balance in part.draws)
    return Terms(
        [constraint for part in terms for constraint in part.constraints],
        cost=sum(part.cost for part in terms),
        discomfort=sum(part.discomfort for part in terms),
        draws={name: sum(part.draws[name] for part in terms if name in part.draws) for name in balances},
        switched=True,
    )
