"""RC networks by maximum likelihood, with noise on each state and on the sensor."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from cosim.identification.traces.kalman import filtered
from cosim.identification.traces.network import UNITS, Stepped, aperture, discretise
from cosim.identification.traces.record import Ahead, Fit, Record, later
from cosim.identification.traces.stored import Estimate, Network
from cosim.identification.traces.uncertainty import covariance, response
from cosim.inputs.clock import Array

Values = dict[str, float]
"""A network's parameters, and under `qi` and `qw` each state's noise as a multiple of the sensor's."""

_LOG_RANGE = {"R": (1e-8, 1e2), "C": (1e-4, 1e7), "t": (0.01, 24), "q": (1e-5, 1e5)}
_REFITTING_STEPS = 8


@dataclass(frozen=True)
class Shape:
    states: int
    sun: bool = False
    full: bool = False
    """With a direct path to outdoors, and a steady gain."""
    lag: bool = False
    """With a heater between the heat and the air."""

    def names(self, disturbances: Sequence[str]) -> list[str]:
        suns = [aperture(name) for name in disturbances if name.startswith("sun") and self.sun]
        if self.states == 1:
            return ["Ro", "Ci", *suns, "qi"]
        optional = {"f": bool(suns), "Rv": self.full, "P0": self.full, "tau": self.lag}
        return ["Ro", "Ri", "Cw", "Ci", *suns, *(name for name, used in optional.items() if used), "qi", "qw"]


@dataclass(frozen=True)
class Likelihood:
    """Resistances, capacities, lags and noises are searched as logarithms."""

    record: Record
    names: list[str]

    @cached_property
    def scale_k2(self) -> float:
        """About the variance of an innovation, against which the mass's first variance is wide."""
        bends = np.diff(self.record.temperature, 2)
        return max(float(np.mean(bends[np.isfinite(bends)] ** 2)) if np.isfinite(bends).any() else 0, 1e-8)

    def values(self, point: Array) -> Values:
        return {
            name: float(np.exp(x) if name[0] in _LOG_RANGE else x) for name, x in zip(self.names, point, strict=True)
        }

    def system(self, point: Array) -> Stepped:
        return discretise(self.values(point), self.record.disturbances, self.record.step_seconds)

    def filter(self, point: Array, record: Record) -> tuple[Array, Array, Array]:
        system = self.system(point)
        process = np.einsum("s,sij->ij", np.exp(point[-len(system.noise) :]), system.noise)
        sensor = self.scale_k2 / (1 + process[0, 0])
        return filtered(system, sensor * process, sensor, record)

    def residuals(self, point: Array) -> Array:
        """Their sum of squares is least where the likelihood is greatest, whatever the noises' common factor."""
        errors, variances, _ = self.filter(point, self.record)
        known = np.isfinite(variances)
        variances = variances[known]
        return np.asarray(errors[known] * np.sqrt(np.exp(np.log(variances).mean()) / variances))


@dataclass(frozen=True)
class Optimum:
    likelihood: Likelihood
    point: Array
    residuals: Array
    jacobian: Array

    @property
    def values(self) -> Values:
        return self.likelihood.values(self.point)

    @property
    def mean_square(self) -> float:
        return float(np.mean(self.residuals**2))

    def fit(self) -> Fit:
        record = self.likelihood.record
        spread = covariance(self.jacobian, self.residuals, record)
        parameters = {
            name: Estimate(
                value=value, error=error * (value if name[0] in _LOG_RANGE else 1), unit=UNITS[name.partition("_")[0]]
            )
            for (name, value), error in zip(self.values.items(), np.sqrt(np.diag(spread)), strict=True)
            if name[0] != "q"
        }
        rise = response(lambda point: self.likelihood.system(point).arx(), self.point, spread, record)
        return Fit(Network(parameters=parameters), rise, self.predict)

    def predict(self, record: Record, leads: Collection[int]) -> Ahead:
        system, states = self.likelihood.system(self.point), self.likelihood.filter(self.point, record)[2]
        forcing, found = system.gain[:, :-1] @ record.inputs + system.gain[:, -1:], {}
        for lead in range(1, max(leads) + 1):
            states = system.transition @ later(states, 1) + forcing
            if lead in leads:
                found[lead] = states[0]
        return found


def maximise(record: Record, shape: Shape, starts: Sequence[Mapping[str, float]], most_steps: int = 60) -> Optimum:
    """The best of the searches from each start. A start may lack the parameters that a simpler shape lacks."""
    likelihood = Likelihood(record, shape.names(record.disturbances))
    low, high = np.array([_bounds(name) for name in likelihood.names]).T
    found = []
    for start in starts:
        # The aperture that would let 1000 W/m² hold the zone 1 K above outdoors.
        area = 1e-3 / start["Ro"]
        values = {"Rv": 5 * start["Ro"], "f": 0.5, "P0": 0.0, "tau": 0.25, "qi": 1.0, "qw": 1.0} | dict(start)
        point = np.array([np.log(values[n]) if n[0] in _LOG_RANGE else values.get(n, area) for n in likelihood.names])
        scale = [{"A": 10 * area, "P": area}.get(name[0], 1.0) for name in likelihood.names]
        found.append(
            least_squares(
                likelihood.residuals,
                np.clip(point, low, high),
                bounds=(low, high),
                x_scale=scale,
                ftol=0.01 / len(record.temperature),
                gtol=1e-14,
                max_nfev=most_steps,
            )
        )
    best = min(found, key=lambda result: result.cost)
    return Optimum(likelihood, best.x, best.fun, best.jac)


def refit(optimum: Optimum, record: Record, shape: Shape) -> Optimum:
    """On much the same rows, where a few steps from the optimum are enough."""
    return maximise(record, shape, [optimum.values], _REFITTING_STEPS)


def first_guesses(record: Record) -> list[Values]:
    """For one state: the resistance that balances the mean heat, with a short and a long time constant."""
    heat_w = 1000 * np.abs(record.inputs[0, record.whole]).mean()
    outdoor = record.inputs[1 + record.disturbances.index("outdoor_c")]
    resistance = max(np.abs(record.temperature - outdoor)[record.whole].mean(), 1) / max(heat_w, 1)
    return [{"Ro": resistance, "Ci": hours * 3600 / resistance / 1e6} for hours in (3, 60)]


def second_guesses(single: Mapping[str, float], record: Record) -> list[Values]:
    """For two states: one state's capacity may have been the air's or the mass's."""
    outer, capacity = first_guesses(record)[1].values()
    return [
        {"Ro": single["Ro"], "Ri": single["Ro"] / 5, "Ci": single["Ci"] / 2, "Cw": 5 * single["Ci"]},
        {"Ro": outer, "Ri": outer / 10, "Ci": capacity / 20, "Cw": capacity},
    ]


def _bounds(name: str) -> tuple[float, float]:
    if name[0] in _LOG_RANGE:
        low, high = np.log(_LOG_RANGE[name[0]])
        return low, high
    return {"f": (0.0, 1.0), "P0": (-np.inf, np.inf)}.get(name, (0.0, np.inf))
