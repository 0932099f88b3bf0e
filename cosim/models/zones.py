"""Zone temperatures (Bianchini Eq. 1 and 2) and comfort (Eq. 3, relaxed as in Problem 3)."""

from functools import cached_property

import cvxpy as cp
import numpy as np
from scipy import sparse

from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Values
from cosim.models.base import Parameters, Table
from cosim.models.margins import margins_k
from cosim.models.planning import Horizon, Terms, lagged


class ZoneModel(Parameters):
    """For each zone, with T its temperature, h its coil's heat, e the disturbances and N its neighbours' mean:

    T(t) = Σj own[j] T(t-1-j) + Σj heat[j] h(t-j) + Σe Σj disturbance[e, j] e(t-j) + neighbour N(t-1) + constant

    Every table has the zone as its first axis.
    """

    own: Table
    heat: Table
    disturbances: tuple[str, ...]
    disturbance: Table
    neighbour: Table
    contacts: tuple[tuple[int, int, float], ...]
    """(zone, neighbour, the neighbour's weight in N)"""
    constant: Table

    @property
    def memory(self) -> int:
        """How many past rows a prediction needs."""
        return int(max(self.own.shape[1], self.heat.shape[1], self.disturbance.shape[2]))

    @cached_property
    def coupling(self) -> sparse.csr_array:
        """The neighbour term, as a matrix on T(t-1)."""
        matrix = sparse.csr_array(sparse.diags_array(self.neighbour) @ mean_matrix(self.contacts, len(self.own)))
        matrix.eliminate_zeros()
        return matrix

    def forcing(self, rows: Values) -> Array:
        """The heat, disturbance and constant terms, for each row after the first `memory`."""
        total = self.constant[:, None] + self._convolved(self.heat, rows["zone_heat_kw"], 0)
        for index, name in enumerate(self.disturbances):
            total += self._convolved(self.disturbance[:, index], rows[name], 0)
        return total

    def one_step(self, rows: Values) -> Array:
        """The right-hand side, for each row after the first `memory`."""
        temperature = rows["zone_temperature"]
        coupled: Array = self.coupling @ temperature[:, self.memory - 1 : -1]
        return self.forcing(rows) + self._convolved(self.own, temperature, 1) + coupled

    def deviation(self, errors: Values, steps: int) -> Array:
        """What errors in the disturbances do to the temperatures at the same heat, by scenario, zone and step."""
        zones, memory = len(self.own), self.own.shape[1]
        scenarios = max((len(error) for error in errors.values()), default=1)
        moved = np.zeros((memory + steps, scenarios, zones))
        for index, name in enumerate(self.disturbances):
            if name in errors:
                error = np.moveaxis(errors[name], -1, 0)[:steps].reshape(steps, scenarios, -1)
                for lag, weights in enumerate(self.disturbance[:, index, :steps].T):
                    moved[memory + lag :] += weights * error[: steps - lag]
        for at in range(memory, memory + steps):
            for lag, weights in enumerate(self.own.T, 1):
                moved[at] += weights * moved[at - lag]
            if self.coupling.nnz:
                moved[at] += moved[at - 1] @ self.coupling.T
        return np.moveaxis(moved[memory:], 0, -1)

    def _convolved(self, weights: Array, series: Array, delay: int) -> Array:
        count = weights.shape[1]
        windows = np.lib.stride_tricks.sliding_window_view(series, count, axis=-1)
        windows = windows[..., self.memory - delay - count + 1 : windows.shape[-2] - delay, ::-1]
        result: Array = weights @ windows.T if series.ndim == 1 else np.einsum("zj,ztj->zt", weights, windows)
        return result


def mean_matrix(contacts: tuple[tuple[int, int, float], ...], zones: int) -> sparse.csr_array:
    rows, columns, weights = np.array(contacts).reshape(-1, 3).T
    return sparse.csr_array((weights, (rows.astype(int), columns.astype(int))), shape=(zones, zones))


class Zones:
    """Offset-free: the last day's mean one-step error is added to the prediction.

    The walls' slow drift is what the model misses. A shorter filter mostly picks up errors that come and go with
    each burst of heat, and projecting those over the horizon makes the plan jumpy and dearer.
    """

    _EXCUSED_K = 0.005

    def __init__(
        self,
        model: ZoneModel,
        horizon: Horizon,
        heat_kw: cp.Expression | None = None,
        beyond_k: cp.Expression | None = None,
    ) -> None:
        """`beyond_k` is a departure from the band that does not count as discomfort."""
        self._model, self._horizon = model, horizon
        self.kelvin_per_kw = model.heat[:, 0]
        shape = len(model.own), horizon.steps
        self._errors, self._rows_seen = np.zeros((shape[0], 0)), 0
        self._missed_k: Array | None = None
        self.heat_kw = cp.Variable(shape, name="zone_heat_kw") if heat_kw is None else heat_kw
        # Temperature as a part inside the band plus two slacks, which turns Eq. 3 into plain bounds.
        inside, under, over = (cp.Variable(shape, name=name) for name in ("inside_c", "under_k", "over_k"))
        temperature = inside - under + over
        self.temperature_c = temperature = temperature if beyond_k is None else temperature + beyond_k
        self._known, self._lower, self._upper = (cp.Parameter(shape) for _ in range(3))

        predicted: cp.Expression = self._known
        for lag, weights in enumerate(model.own.T, 1):
            predicted += sparse.diags_array(weights) @ lagged(temperature, lag)
        for lag, weights in enumerate(model.heat.T):
            predicted += sparse.diags_array(weights) @ lagged(self.heat_kw, lag)
        if model.coupling.nnz:
            predicted += model.coupling @ lagged(temperature, 1)
        self.terms = Terms(
            [temperature == predicted, inside >= self._lower, inside <= self._upper, under >= 0, over >= 0],
            discomfort=cp.sum(under) + cp.sum(over),
        )

    def update(self, observation: Observation) -> None:
        model, steps = self._model, self._horizon.steps
        day = round(24 / self._horizon.step_hours)
        # An error once made never changes, so only the rows that are new since the last step are worked out.
        rows_so_far = observation.history["zone_temperature"].shape[-1]
        new = min(rows_so_far - self._rows_seen, day)
        rows = {}
        for name in ("zone_temperature", "zone_heat_kw", *model.disturbances):
            recent = observation.history[name][..., np.maximum(np.arange(-new - model.memory, 0), -rows_so_far)]
            # With the planned values at zero, what is left of the right-hand side is the known part.
            known = name in model.disturbances
            future = self._horizon.ahead(observation, name) if known else np.zeros((len(model.own), steps))
            rows[name] = np.concatenate([recent, future], axis=-1)
        predicted = model.one_step(rows)
        errors = rows["zone_temperature"][:, model.memory : -steps] - predicted[:, :-steps]
        passed = rows_so_far - self._rows_seen
        self._errors, self._rows_seen = np.hstack([self._errors, errors])[:, -day:], rows_so_far
        self._known.value = predicted[:, -steps:] + self._errors.mean(axis=1, keepdims=True)
        lower_c, upper_c = (self._horizon.ahead(observation, name) for name in ("comfort_min", "comfort_max"))
        if risk := self._horizon.risk:
            deviation_k = model.deviation(observation.outlook.errors, steps)
            raised_k, lowered_k = margins_k(deviation_k, self._missed(observation, passed), risk, upper_c - lower_c)
            lower_c, upper_c = lower_c + raised_k, upper_c - lowered_k
        self._lower.value, self._upper.value = lower_c, upper_c

    def _missed(self, observation: Observation, passed: int) -> Array:
        """By how much the last day's plans missed. The model's own errors stand in until there are that many."""
        if self._missed_k is None:
            self._missed_k = self._errors - self._errors.mean(axis=1, keepdims=True)
        elif (planned_c := self.temperature_c.value) is not None and passed <= planned_c.shape[1]:
            missed_k = observation.history["zone_temperature"][:, -passed:] - planned_c[:, :passed]
            self._missed_k = np.hstack([self._missed_k, missed_k])[:, -self._errors.shape[1] :]
        return self._missed_k

    def under_thermostats(self, idle_kw: Array, least_kw: Array, most_kw: Array) -> tuple[Array, Array]:
        """After `update`: the temperatures and heat if each zone got just what keeps it inside its band."""
        model, memory = self._model, self._model.memory
        own, heat, coupled = model.own[:, ::-1].T, model.heat[:, :0:-1].T, model.coupling.nnz
        per_k = np.divide(1, self.kelvin_per_kw, out=np.zeros(len(model.own)), where=self.kelvin_per_kw > 0)
        zone_c, heat_kw = np.zeros((2, memory + self._horizon.steps, len(model.own)))
        given = self._known.value, self._lower.value, self._upper.value, idle_kw, least_kw, most_kw
        for at, (known, lower, upper, idle, least, most) in enumerate(np.transpose(given, (2, 0, 1)), memory):
            free_c = known + (own * zone_c[at - len(own) : at]).sum(axis=0)
            free_c += (heat * heat_kw[at - len(heat) : at]).sum(axis=0) + self.kelvin_per_kw * idle
            if coupled:
                free_c += model.coupling @ zone_c[at - 1]
            wanted_kw = idle + per_k * (np.minimum(np.maximum(free_c, lower), upper) - free_c)
            heat_kw[at] = np.minimum(np.maximum(wanted_kw, least), most)
            zone_c[at] = free_c + self.kelvin_per_kw * (heat_kw[at] - idle)
        return zone_c[memory:].T, heat_kw[memory:].T

    def excuse(self, zone_c: Array) -> None:
        """After `update`: widen the band to hold these temperatures, except where they are NaN."""
        lower_c, upper_c = self._lower.value, self._upper.value
        self._lower.value = np.where(zone_c < lower_c - 1e-9, zone_c - self._EXCUSED_K, lower_c)
        self._upper.value = np.where(zone_c > upper_c + 1e-9, zone_c + self._EXCUSED_K, upper_c)

    def commands(self, observation: Observation, step: int) -> Values:
        return {}
