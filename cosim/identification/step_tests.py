"""The experiment on a building that is commanded by set-points, and the check that each zone follows them."""

import numpy as np
from numpy.typing import NDArray

from cosim.inputs.clock import Array
from cosim.master.protocols import Decision, Observation, Values

_HOLD_HOURS = 1.0, 4.0
_STEP_K = 0.7, 3.0
# A test may leave the comfort band by this much, and never these temperatures.
_BEYOND_K, _LIMITS_C = 2.0, (5.0, 35.0)
_DEAD_BAND_K = 1.0
# An MPC moves most zones together, so most tests do. Only separate ones show which zone follows its own command.
_KINDS = {"native": 0.3, "together": 0.45, "separate": 0.25}
_LEAST_RESPONSE, _LEAST_ERRORS = 0.05, 2.5


class StepTests:
    """Asks each zone to be a little warmer or cooler than it is for some hours, or leaves it to its own control."""

    def __init__(self, step_hours: float, seed: int) -> None:
        self._step_hours, self._random = step_hours, np.random.default_rng(seed)
        self._hours_left, self._decision = 0.0, Decision()

    def decide(self, observation: Observation) -> Decision:
        self._hours_left -= self._step_hours
        if self._hours_left <= 0:
            self._hours_left = self._random.uniform(*_HOLD_HOURS)
            kind = self._random.choice(list(_KINDS), p=list(_KINDS.values()))
            self._decision = Decision() if kind == "native" else self._test(observation, kind == "together")
        return self._decision

    def _test(self, observation: Observation, together: bool) -> Decision:
        now_c, lower_c, upper_c = (observation[name] for name in ("zone_temperature", "comfort_min", "comfort_max"))
        count = 1 if together else len(now_c)
        step_k = self._random.choice([-1, 1], count) * self._random.uniform(*_STEP_K, count)
        target_c = np.clip(now_c + step_k, lower_c - _BEYOND_K, upper_c + _BEYOND_K).clip(*_LIMITS_C)
        warmer = target_c > now_c
        heating_c = np.where(warmer, target_c, np.minimum(lower_c, target_c - _DEAD_BAND_K))
        cooling_c = np.where(warmer, np.maximum(upper_c, target_c + _DEAD_BAND_K), target_c)
        return Decision({"heating_setpoint_c": heating_c, "cooling_setpoint_c": cooling_c})


def responses(rows: Values) -> tuple[Array, NDArray[np.bool_]]:
    """For each zone, the kelvin that it moved for each kelvin that it was asked to, and whether that is clearly
    more than nothing. What the other zones were asked is allowed for, since it reaches a zone through its walls."""
    heating_c, cooling_c, zone_c = (rows[n] for n in ("heating_setpoint_c", "cooling_setpoint_c", "zone_temperature"))
    held = np.nan_to_num(np.vstack([heating_c, cooling_c]))
    before = np.flatnonzero(np.diff(held).any(axis=0))
    tested = ~np.isnan(heating_c[0, before[:-1] + 1])
    before, last = before[:-1][tested], before[1:][tested]
    start_c = zone_c[:, before]
    asked_k = np.clip(start_c, heating_c[:, last], cooling_c[:, last]) - start_c
    moved_k = zone_c[:, last] - start_c
    # Where the weather and the occupants would have taken it anyway.
    drifts = [rows[name][..., last] - rows[name][..., before] for name in ("outdoor_c", "sun_w_m2", "gains_kw")]
    slopes, errors = np.zeros(len(zone_c)), np.zeros(len(zone_c))
    for zone, (asked, moved) in enumerate(zip(asked_k, moved_k, strict=True)):
        others = np.column_stack(
            [
                np.ones(len(asked)),
                asked_k.sum(axis=0) - asked,
                start_c[zone],
                *(drift[zone] if drift.ndim == 2 else drift for drift in drifts),
            ]
        )
        both = np.column_stack([asked, moved])
        asked, moved = (both - others @ np.linalg.lstsq(others, both)[0]).T
        spread = max(asked @ asked, 1e-9)
        slopes[zone] = asked @ moved / spread
        left = moved - slopes[zone] * asked
        errors[zone] = np.sqrt(left @ left / max(len(asked) - others.shape[1] - 1, 1) / spread)
    return slopes, (slopes > _LEAST_RESPONSE) & (slopes > _LEAST_ERRORS * errors)
