"""A pumped loop's grey-box model (Khakimova Eq. 8b to 8d), its fit, and its equations (Eq. 11 and 12)."""

from typing import TYPE_CHECKING, Any

import cvxpy as cp
import numpy as np

from cosim.errors import IdentificationError
from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Values
from cosim.models.base import Parameters, Table
from cosim.models.heat.attached import Planned, Reach, times
from cosim.models.planning import ELECTRICITY, EMITTED, Terms, before
from cosim.models.switched import Interval, Switched, exactly

if TYPE_CHECKING:
    from cosim.models.heat.loop import Loop

_FEWEST_ROWS = 8
# A collector that is hot now may still be emptied in the dark, for this long.
_AFTERGLOW_STEPS = 3


class LoopModel(Parameters):
    """With T the outlet, Tw the store and Ta the air when a step starts, E the sun in kW/m², and u the pump:

        d = (T - Tw, Ta - Tw, E)
        q = heat[u] · d                    the heat into the store
        T⁺ = T + rise · d + rise_per_kw q
        emitted = -q - held_kw_k (T⁺ - T)  for a radiator

    Putting q into the second line and into the store's balance gives Eq. 8, with its coefficients switched by u. In
    this form heat is conserved whatever the fit finds, and each pump needs one switched term.
    """

    heat: Table
    rise: Table
    rise_per_kw: float
    held_kw_k: float = 0.0
    outlet_error_k: float = 0.0
    """The root mean square over the experiment, one step ahead."""


def fit_loop(name: str, loop: "Loop", rows: Values) -> LoopModel:
    outlet_c, store_c, heat_kw = rows[f"{name}_outlet_c"], rows[f"{loop.store}_c"][:-1], rows[f"{name}_heat_kw"][1:]
    # The rooms' temperature is a state, and the weather acts during its row.
    air_c = rows["room_c"][:-1] if loop.heats_rooms else rows["outdoor_c"][1:]
    sun = rows.get(f"{name}_sun_w_m2", np.zeros_like(outlet_c))[1:] / 1000
    drives, running = np.column_stack([outlet_c[:-1] - store_c, air_c - store_c, sun]), rows[f"{name}_running"][1:]
    if min((running == 0).sum(), (running == 1).sum()) < _FEWEST_ROWS:
        raise IdentificationError(f"The pump of {name} hardly switched in the experiment. Raise fit_days.")
    heat = np.array([np.linalg.lstsq(drives[running == on], heat_kw[running == on])[0] for on in (0, 1)])
    terms = np.column_stack([drives, np.where(running > 0.5, drives @ heat[1], drives @ heat[0])])
    rise_k = np.diff(outlet_c)
    rise = np.linalg.lstsq(terms, rise_k)[0]
    held_kw = -heat_kw - rows[f"{name}_{EMITTED}"][1:] if loop.heats_rooms else np.zeros_like(rise_k)
    return LoopModel(
        heat=heat,
        rise=rise[:-1],
        rise_per_kw=rise[-1],
        held_kw_k=np.linalg.lstsq(rise_k[:, None], held_kw)[0][0],
        outlet_error_k=np.sqrt(np.mean((terms @ rise - rise_k) ** 2)),
    )


class LoopPlan:
    """Pumping heat the wrong way is ruled out, because the relaxation would use it as a heat pump.

    A collector can always rest instead, unless it is to be kept from freezing. A radiator's heat gets a slack.
    """

    def __init__(self, name: str, loop: "Loop", model: LoopModel, planned: Planned) -> None:
        self._name, self._loop, self._model, self._horizon = name, loop, model, planned.horizon
        steps = planned.horizon.steps
        self._now_c, self._outdoor_c, self._sun = cp.Parameter(), cp.Parameter(steps), cp.Parameter(steps)
        self._on = on = cp.Variable(steps, boolean=True, name=f"{name}_pump")
        outlet_c, outside_k = planned.horizon.shared(f"{name}_outlet_c"), cp.Variable(steps, name="outside_k")
        start_c, air_c = before(outlet_c, self._now_c), planned.room_c if loop.heats_rooms else self._outdoor_c
        drives = start_c - planned.start_c, air_c - planned.start_c, self._sun
        self._may_run, backwards_kw = cp.Parameter(steps, value=np.ones(steps)), cp.Variable(steps, name="backwards_kw")
        self._least_kw = cp.Parameter(steps, value=np.zeros(steps))
        self._pumped = Switched(on, _weighted(model.heat[1] - model.heat[0], drives) - backwards_kw)  # Eq. 11
        heat_kw = _weighted(model.heat[0], drives) + self._pumped.value
        self.heat_kw = heat_kw + times(loop.most_kw, on)
        draws = {ELECTRICITY: loop.most_kw * planned.horizon.step_hours * on}  # Eq. 1
        if loop.heats_rooms:
            draws[EMITTED] = heat_kw + model.held_kw_k * (outlet_c - start_c)
        self.terms = Terms(
            [
                *self._pumped.constraints,
                on <= self._may_run,
                self._pumped.value >= self._least_kw,
                backwards_kw >= 0,
                *([] if loop.heats_rooms else [backwards_kw <= 0]),
                outlet_c == start_c + _weighted(model.rise, drives) + model.rise_per_kw * heat_kw,  # Eq. 12c, 12d
                outside_k >= 0,
                outside_k >= outlet_c - loop.max_c,  # Eq. 16
                outside_k >= loop.min_c - outlet_c,
            ],
            discomfort=cp.sum(outside_k) + steps * cp.sum(backwards_kw) / (loop.pumped_w_k / 1000),
            draws=draws,
        )

    def update(self, observation: Observation) -> None:
        horizon, sun = self._horizon, f"{self._name}_sun_w_m2"
        self._now_c.value = float(observation[f"{self._name}_outlet_c"])
        self._outdoor_c.value = horizon.ahead(observation, "outdoor_c")
        self._sun.value = np.zeros(horizon.steps) if self._loop.heats_rooms else horizon.ahead(observation, sun) / 1000
        self._above_k = exactly(float(self._now_c.value - observation[f"{self._loop.store}_c"]))

    def reach(self, reach: Reach) -> Interval:
        """It follows T - Tw, which stays far narrower than the two temperatures' own ranges would say."""
        model, step = self._model, reach.step
        air_c = reach.room_c if self._loop.heats_rooms else exactly(float(self._outdoor_c.value[step]))
        drives = self._above_k - reach.moved_k, air_c - reach.store_c, exactly(float(self._sun.value[step]))
        pumped_kw = _weighted(model.heat[1] - model.heat[0], drives)
        after = np.eye(3)[0] + model.rise + model.rise_per_kw * model.heat
        idle_k, idle_kw = _weighted(after[0], drives), _weighted(model.heat[0], drives)
        above_k = idle_k | _weighted(after[1], drives)
        heat_kw: Interval = idle_kw | (_weighted(model.heat[1], drives) + self._loop.most_kw)
        may_run, least_kw = True, min(pumped_kw.low, 0) - 1  # Neither binds.
        if self._loop.heats_rooms:
            pumped_kw = pumped_kw.within(-np.inf, 0)
        elif air_c.low >= self._loop.min_c:
            may_run, least_kw = pumped_kw.high > 0 and (drives[2].high > 0 or step < _AFTERGLOW_STEPS), 0
            if not may_run:
                above_k, heat_kw = idle_k, idle_kw
            elif model.rise_per_kw <= 0:  # Pumping can then only cool the collector and warm the store.
                above_k, heat_kw = Interval(above_k.low, idle_k.high), Interval(idle_kw.low, heat_kw.high)
        self._may_run.value[step], self._least_kw.value[step], self._above_k = may_run, least_kw, above_k
        self._pumped.bound(step, pumped_kw)
        return heat_kw

    def commands(self, observation: Observation, step: int) -> Values:
        return {f"{self._name}_pump": self._on.value[step].round()}


def _weighted(weights: Array, drives: tuple[Any, Any, Any]) -> Any:
    first, second, third = (times(weight, drive) for drive, weight in zip(drives, weights.tolist(), strict=True))
    return first + second + third
