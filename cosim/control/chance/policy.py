"""Set-points and store commands that are affine in the weather measured so far (Ioli Eq. 8 to 10)."""

import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Decision, Observation, Values
from cosim.models.base import Parameters, Table
from cosim.models.cooling import WEATHER


class Policy(Parameters):
    """Coefficients are by hour, and multiply `features`: 1, and the two sums less their `usual` values.

    `setpoint` is by feature and zone, and gives the temperature at the hour's end from the features at its start.
    Between hours the set-point runs straight, beginning at `start_c`. `charging` is by feature, and gives the
    power into `store` in each step of the hour from the features at the step's start.
    """

    weather_kw: dict[str, float]
    usual: Table
    start_c: Table
    setpoint: Table
    store: str | None = None
    charging: Table

    def commands(self, weather: Values) -> tuple[Array, Array]:
        """The set-points by zone and step, and the charging by step. Those of step k need the weather before k."""
        steps, hours = self.usual.shape[-1], self.setpoint.shape[-1]
        known = features(sums(weather, self.weather_kw, steps), self.usual)
        hourly_c = np.einsum("fzh,fh->zh", self.setpoint, known[: len(self.setpoint), :: steps // hours])
        charging_kw = (np.repeat(self.charging, steps // hours, axis=1) * known[: len(self.charging)]).sum(axis=0)
        return np.column_stack([self.start_c, hourly_c]) @ straight(hours, steps).T, charging_kw


def sums(weather: Values, weather_kw: dict[str, float], steps: int) -> Array:
    """Eq. 10's sums over the steps before each one: of d_μ, and of the short-wave radiation. Unknown steps add 0."""
    series = np.stack([sum(weather_kw[name] * weather[name] for name in WEATHER), weather["sun_w_m2"]])[:, : steps - 1]
    return np.asarray(np.cumsum(np.pad(series, ((0, 0), (1, steps - 1 - series.shape[1]))), axis=1))


def features(summed: Array, usual: Array) -> Array:
    return np.concatenate([np.ones_like(summed[..., :1, :]), summed - usual], axis=-2)


def straight(hours: int, steps: int) -> Array:
    """From values at the start and at each hour's end, those at each step's end."""
    ends = np.arange(1, steps + 1)[:, None] * hours / steps
    return np.asarray(np.maximum(1 - np.abs(ends - np.arange(hours + 1)), 0))


class Feedforward:
    """Follows a policy from the step after `lead_in_steps`. It reads measurements, and never the outlook."""

    def __init__(self, policy: Policy, lead_in_steps: int) -> None:
        self._policy, self._first = policy, 1 + lead_in_steps

    def decide(self, observation: Observation) -> Decision:
        weather = {name: observation.history[name][self._first :] for name in WEATHER}
        step, (setpoint_c, charging_kw) = len(weather["outdoor_c"]), self._policy.commands(weather)
        store = {f"{self._policy.store}_kw": charging_kw[step]} if self._policy.store else {}
        return Decision({"cooling_setpoint_c": setpoint_c[:, step], **store})
