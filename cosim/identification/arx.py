"""The zones' ARX models: least squares, the checks that a model must pass, and the choice of order."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from cosim.errors import IdentificationError
from cosim.identification.validation import cut, fit_percent, zone_predictions
from cosim.inputs.clock import Array
from cosim.master.protocols import Values
from cosim.models.base import Parameters
from cosim.models.zones import ZoneModel, mean_matrix

_RESPONSE_STEPS = 72
# An input that varies less than this, in kW, K or W/m², tells nothing, and would get an absurd weight.
_STEADY = 1e-4


@dataclass(frozen=True)
class Structure:
    """`felt[zone, e]` says whether disturbance e can reach the zone at all.

    Unless `all_needed`, a zone with no usable model gets one that has no term for heat.
    """

    names: tuple[str, ...]
    disturbances: tuple[str, ...]
    felt: NDArray[np.bool_]
    contacts: tuple[tuple[int, int, float], ...]
    all_needed: bool = True
    smoothing_hours: tuple[float, ...] = (0.0,)
    """The time constants to try for `smoothed`."""


class Candidate(Parameters):
    order: int
    neighbours: bool
    smoothing_hours: float = 0.0
    fit: float
    """The mean over zones and over 1, 6 and 12 h, on the held-back days."""


def choose(
    rows: Values,
    structure: Structure,
    orders: Sequence[int],
    neighbours: Sequence[bool],
    held_back: int,
    step_hours: float,
    penalty: float,
) -> tuple[Candidate, tuple[Candidate, ...]]:
    """The structure that best predicts the last `held_back` rows, and all that were tried.

    Each order, and neighbour terms, slow the controller, and so count `penalty` points against the FIT.
    """
    first = rows["zone_temperature"].shape[1] - held_back
    tried, refusals = [], []
    for hours in structure.smoothing_hours:
        seen = smoothed(cut(rows, 0, first), structure, hours / step_hours)
        for coupled, order in product(sorted(neighbours if structure.contacts else (False,)), sorted(orders)):
            try:
                model = fit_zones(seen, structure, order, coupled)
            except IdentificationError as refusal:
                refusals.append(refusal)
                continue
            ahead = zone_predictions(model, rows, first, step_hours).values()
            fit = np.mean([fit_percent(rows["zone_temperature"][:, first:], predicted) for predicted in ahead])
            tried.append(Candidate(order=order, neighbours=coupled, smoothing_hours=hours, fit=float(fit)))
    if not tried:
        raise refusals[0]
    return max(tried, key=lambda each: each.fit - penalty * (each.order + each.neighbours)), tuple(tried)


def smoothed(rows: Values, structure: Structure, steps: float) -> Values:
    """One low-pass filter on every signal leaves a linear model true, and makes its fit care for the hours ahead
    more than for the next step. Under a tight thermostat, plain least squares sees little but the air's quick answer.
    """
    if not steps:
        return rows
    pole = np.exp(-1 / steps)
    used = {name: rows[name] for name in ("zone_temperature", "zone_heat_kw", *structure.disturbances)}
    filtered = {name: lfilter([1 - pole], [1, -pole], x - x[..., :1]) + x[..., :1] for name, x in used.items()}
    return cut(filtered, round(4 * steps))


def fit_zones(rows: Values, structure: Structure, order: int, neighbours: bool) -> ZoneModel:
    """A zone whose model is refused at this order gets the highest lower one that passes."""
    count, kinds = structure.felt.shape
    temperature = rows["zone_temperature"]
    nearby = mean_matrix(structure.contacts, count) @ temperature
    own, heat, disturbance = (
        np.zeros((count, order)),
        np.zeros((count, order)),
        np.zeros((count, kinds, order)),
    )
    neighbour, constant = np.zeros(count), np.zeros(count)
    for zone, name in enumerate(structure.names):
        felt = np.flatnonzero(structure.felt[zone])
        inputs = [rows["zone_heat_kw"], *(rows[structure.disturbances[index]] for index in felt)]
        inputs = [series if series.ndim == 1 else series[zone] for series in inputs]
        attempts = [(lags, coupled) for lags in range(order, 0, -1) for coupled in sorted({neighbours, False})[::-1]]
        for lags, coupled in attempts:
            a, b, near, level = _least_squares(temperature[zone], inputs, nearby[zone] * coupled, lags)
            if not (reason := refusal(a, b[0], near)):
                break
        else:
            if structure.all_needed:
                raise IdentificationError(
                    f"No usable model of zone {name}: {reason}. The experiment is on the days before the start, "
                    "and its plant may be too small or too seldom on in their weather. Try another start, or more "
                    "identification.fit_days."
                )
            a, b, near, level = _least_squares(temperature[zone], [0 * inputs[0], *inputs[1:]], 0 * nearby[zone], 1)
            if abs(a[0]) >= 1:
                a, b, level = 0 * a, 0 * b, temperature[zone].mean()
        own[zone, :lags], heat[zone, :lags], disturbance[zone, felt, :lags] = a, b[0], b[1:]
        neighbour[zone], constant[zone] = near, level
    return ZoneModel(
        own=own,
        heat=heat,
        disturbances=structure.disturbances,
        disturbance=disturbance,
        neighbour=neighbour,
        contacts=structure.contacts if neighbours else (),
        constant=constant,
    )


def refusal(own: Array, heat: Array, neighbour: float) -> str | None:
    """Why one zone's model must not be used, if there is a reason."""
    denominator = np.append(1, -own)
    if np.abs(np.roots(denominator)).max(initial=0) >= 1:
        return "it is unstable"
    if lfilter(heat, denominator, np.eye(1, _RESPONSE_STEPS)[0]).min() <= 0:
        return "it says that heat cools the room"
    # Holding a temperature inverts the model, and an unstable inverse would swing the fan ever wider.
    if np.abs(np.roots(heat)).max(initial=0) >= 1:
        return "its response to heat has an unstable inverse"
    if neighbour < 0:
        return "it says that warm neighbours cool the room"
    # Small gain: if no zone amplifies its neighbours at any frequency, the coupled model is stable.
    if neighbour >= np.abs(np.fft.rfft(denominator, 512)).min():
        return "its coupling to its neighbours is unstable"
    return None


def _least_squares(
    temperature: Array, inputs: Sequence[Array], nearby: Array, lags: int
) -> tuple[Array, Array, float, float]:
    size = len(temperature)
    columns = [temperature[lags - lag : size - lag] for lag in range(1, lags + 1)]
    columns += [series[lags - lag : size - lag] for series in inputs for lag in range(lags)]
    regressors = np.array([*columns, nearby[lags - 1 : -1]])
    means = regressors.mean(axis=1)
    regressors -= means[:, None]
    regressors[regressors.std(axis=1) < _STEADY] = 0
    gram = regressors @ regressors.T
    scale = np.sqrt(np.diag(gram)) + 1e-12
    # The faint ridge only settles inputs that repeat each other, as lags of a smooth series nearly do.
    scaled = gram / np.outer(scale, scale) + 1e-10 * np.eye(len(gram))
    weights = np.linalg.solve(scaled, regressors @ temperature[lags:] / scale) / scale
    level = temperature[lags:].mean() - weights @ means
    return weights[:lags], weights[lags:-1].reshape(-1, lags), float(weights[-1]), float(level)
