"""The cooling that holds zones at given temperatures (Ioli Eq. 2)."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Values
from cosim.models.base import Parameters, Table
from cosim.models.planning import Horizon, Terms

COLD = "cold_kw"
"""The balance of the chilled-water circuit."""
WEATHER = ("outdoor_c", "sun_w_m2", "longwave_w_m2")
"""The paper's d1: the disturbances that are measured."""

# Older history has faded from the slowest filter.
_MEMORY_HOURS = 336


class CoolingModel(Parameters):
    """Each zone's cooling in kW is a constant, plus weights on the inputs and on lagged and filtered copies of them.

    The inputs are the zones' temperatures and then `disturbances`, with one row a zone for `gains_kw`. `weights` is
    by zone, input and copy.
    """

    step_hours: float
    disturbances: tuple[str, ...]
    time_constants_hours: tuple[float, ...]
    weights: Table
    constant_kw: Table
    weather_kw: dict[str, float]
    """The paper's μ: the lasting change in all zones' cooling for a unit of each measured disturbance."""

    def cooling_kw(self, rows: Values) -> Array:
        """By zone and step. It is negative where the temperature would take heating."""
        copied = copies(stacked(rows, self.disturbances), self.time_constants_hours, self.step_hours)
        return np.asarray(np.tensordot(self.weights, copied, 2) + self.constant_kw[:, None])

    def response(self, steps: int) -> Array:
        """Eq. 2's A, by the zone and step of the cooling, and then the zone and step of the temperature."""
        pulse = copies(np.eye(1, steps), self.time_constants_hours, self.step_hours, np.zeros(1))[0]
        later = np.arange(steps)[:, None] - np.arange(steps)
        by_lag = self.weights[:, : len(self.weights)] @ pulse
        return np.asarray((by_lag[:, :, later] * (later >= 0)).transpose(0, 2, 1, 3))

    def free_kw(self, past: Values, ahead: Values) -> Array:
        """Eq. 2's B: the cooling in the steps `ahead` with the zones at 0 °C."""
        steps, memory = ahead[self.disturbances[0]].shape[-1], round(_MEMORY_HOURS / self.step_hours)
        ahead = {**ahead, "zone_temperature": np.zeros((len(self.weights), steps))}
        names = "zone_temperature", *self.disturbances
        rows = {name: np.concatenate([past[name][..., -memory:], ahead[name]], axis=-1) for name in names}
        return self.cooling_kw(rows)[:, -steps:]


def stacked(rows: Values, disturbances: Sequence[str]) -> Array:
    return np.vstack([rows[name] for name in ("zone_temperature", *disturbances)])


def copies(inputs: Array, hours: Sequence[float], step_hours: float, earlier: Array | None = None) -> Array:
    """By input, copy and step: the input, its last value, and first-order filters of it.

    Before its first step, each input stood at `earlier`: by default, the mean of its first day.
    """
    from scipy.signal import lfilter

    level = (inputs[:, : round(24 / step_hours)].mean(axis=1) if earlier is None else earlier)[:, None]
    filtered = [
        level + lfilter([1 - keep], [1, -keep], inputs - level) for keep in np.exp(-step_hours / np.array(hours))
    ]
    return np.stack([inputs, np.hstack([level, inputs[:, :-1]]), *filtered], axis=1)


class Cooling:
    """The zones in a receding horizon. A zone may be too warm or too cold, but is never heated."""

    def __init__(self, model: CoolingModel, horizon: Horizon) -> None:
        self._model, self._horizon, zones = model, horizon, len(model.weights)
        shape = zones, horizon.steps
        self._temperature_c = temperature_c = cp.Variable(shape, name="temperature_c")
        cooling_kw, outside_k = cp.Variable(shape, name="cooling_kw"), cp.Variable(shape, name="outside_k")
        self._free_kw, self._min_c, self._max_c = (cp.Parameter(shape) for _ in range(3))
        response = model.response(horizon.steps)
        held_kw = [
            sum(response[zone, :, other] @ temperature_c[other] for other in range(zones)) for zone in range(zones)
        ]
        self.terms = Terms(
            [
                cooling_kw == cp.vstack(held_kw) + self._free_kw,  # Eq. 2
                cooling_kw >= 0,
                outside_k >= 0,
                temperature_c >= self._min_c - outside_k,
                temperature_c <= self._max_c + outside_k,
            ],
            discomfort=cp.sum(outside_k),
            draws={COLD: cp.sum(cooling_kw, axis=0)},
        )

    def update(self, observation: Observation) -> None:
        ahead = {name: self._horizon.ahead(observation, name) for name in self._model.disturbances}
        self._free_kw.value = self._model.free_kw(observation.history, ahead)
        self._min_c.value = self._horizon.ahead(observation, "comfort_min")
        self._max_c.value = self._horizon.ahead(observation, "comfort_max")

    def commands(self, observation: Observation, step: int) -> Values:
        assert self._temperature_c.value is not None
        return {"cooling_setpoint_c": self._temperature_c.value[:, step]}
