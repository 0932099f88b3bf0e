"""Ioli's Eq. 2 from an experiment: set-points that wander from hour to hour, and the cooling that they took."""

import numpy as np

from cosim.identification.validation import fit_percent
from cosim.inputs.clock import Array
from cosim.master.protocols import Decision, Observation, Values
from cosim.models.base import Parameters, Table
from cosim.models.cooling import WEATHER, CoolingModel, copies, stacked

_TIME_CONSTANTS_HOURS = (0.5, 2.0, 8.0, 32.0)
# The filters take this long to forget how they were started, or a third of a short experiment.
_SETTLING_HOURS = 72
_RIDGE = 1e-6
_SAMPLE_HOURS = 96
# A quick and a slow drift. Each keeps a share of its distance from the band's middle each hour, and gets some noise.
_KEEP, _NOISE_K = np.array([[0.7], [0.98]]), np.array([[0.4], [0.25]])


class CoolingValidation(Parameters):
    """From days that the fit has not seen. The model is given the temperatures and disturbances, and no cooling."""

    fit_percent: Table
    """Of each zone's cooling."""
    error_kw: Table
    """Root mean square."""
    sample_measured_kw: Table
    """All zones together."""
    sample_predicted_kw: Table


class Wandering:
    """Random hourly set-points joined by straight lines, as the policies give them."""

    def __init__(self, zones: int, middle_c: float, step_hours: float, seed: int) -> None:
        self._random, self._middle_c, self._per_hour = np.random.default_rng(seed), middle_c, round(1 / step_hours)
        self._last, self._next, self._steps = np.zeros((2, zones)), np.zeros((2, zones)), 0

    def decide(self, observation: Observation) -> Decision:
        if not (within := self._steps % self._per_hour):
            self._last, self._next = self._next, _KEEP * self._next + self._random.normal(0, _NOISE_K, self._next.shape)
        self._steps += 1
        away_k = self._last + (within + 1) / self._per_hour * (self._next - self._last)
        return Decision({"cooling_setpoint_c": self._middle_c + away_k.sum(axis=0)})


def fit_cooling(rows: Values, disturbances: tuple[str, ...], step_hours: float) -> CoolingModel:
    """Least squares on measured temperatures, so that steps in which a zone floats count too.

    In a network of resistances and capacities, every weight is positive but that on the zone's own present
    temperature. Holding them so keeps similar inputs from cancelling one another, which fails on other days.
    """
    from scipy.optimize import lsq_linear

    copied = copies(stacked(rows, disturbances), _TIME_CONSTANTS_HOURS, step_hours)
    first = min(round(_SETTLING_HOURS / step_hours), copied.shape[-1] // 3)
    regressors, cooling_kw = copied.reshape(-1, copied.shape[-1])[:, first:].T, -rows["zone_heat_kw"][:, first:].T
    mean, spread = regressors.mean(axis=0), np.maximum(regressors.std(axis=0), 1e-6)
    scaled = (regressors - mean) / spread
    gram = scaled.T @ scaled + _RIDGE * len(scaled) * np.eye(len(mean))
    root = np.linalg.cholesky(gram)
    targets = np.linalg.solve(root, scaled.T @ (cooling_kw - cooling_kw.mean(axis=0))).T
    lowest = np.where(np.arange(len(mean)) == copied.shape[1] * np.arange(len(targets))[:, None], -np.inf, 0.0)
    fits = (lsq_linear(root.T, target, (low, np.inf), "bvls") for target, low in zip(targets, lowest, strict=True))
    weights = np.array([fit.x for fit in fits]) / spread
    by_input = weights.reshape(-1, *copied.shape[:2])
    return CoolingModel(
        step_hours=step_hours,
        disturbances=disturbances,
        time_constants_hours=_TIME_CONSTANTS_HOURS,
        weights=by_input,
        constant_kw=cooling_kw.mean(axis=0) - weights @ mean,
        weather_kw=_weather_kw(by_input.sum(axis=(0, 2))[len(by_input) :], rows, disturbances),
    )


def _weather_kw(lasting_kw: Array, rows: Values, disturbances: tuple[str, ...]) -> dict[str, float]:
    """The sun on the facades counts towards that on the horizontal, in the ratio of their means."""
    gains = dict.fromkeys(WEATHER, 0.0)
    names = [name for name in disturbances for _ in np.atleast_2d(rows[name])]
    for name, gain in zip(names, lasting_kw.tolist(), strict=True):
        if name.startswith("sun_"):
            gains["sun_w_m2"] += gain * float(rows[name].mean() / max(rows["sun_w_m2"].mean(), 1e-9))
        elif name in gains:
            gains[name] = gain
    return gains


def validate_cooling(model: CoolingModel, rows: Values, first: int) -> CoolingValidation:
    measured, predicted = -rows["zone_heat_kw"][:, first:], model.cooling_kw(rows)[:, first:]
    shown = round(_SAMPLE_HOURS / model.step_hours)
    return CoolingValidation(
        fit_percent=fit_percent(measured, predicted),
        error_kw=np.sqrt(np.mean((measured - predicted) ** 2, axis=1)),
        sample_measured_kw=measured.sum(axis=0)[:shown],
        sample_predicted_kw=predicted.sum(axis=0)[:shown],
    )
