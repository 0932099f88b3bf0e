"""ARX models by least squares, on the rows whose whole memory is known."""

from collections.abc import Collection
from functools import partial

import numpy as np

from cosim.identification.traces.record import Fit, Record, later
from cosim.identification.traces.stored import Arx
from cosim.identification.traces.uncertainty import covariance, response
from cosim.inputs.clock import Array

_ROWS_A_WEIGHT = 3


def fit_arx(record: Record, order: int) -> Fit | None:
    """None if there are too few rows for this order."""
    columns = [later(record.temperature, lag) for lag in range(1, order + 1)]
    columns += [later(series, lag) for series in record.inputs for lag in range(order)]
    regressors = np.column_stack([*columns, np.ones(len(record.temperature))])
    rows = np.isfinite(regressors).all(axis=1) & record.whole
    regressors, measured = regressors[rows], record.temperature[rows]
    if len(measured) < _ROWS_A_WEIGHT * regressors.shape[1]:
        return None
    # Centred, an input that never varies gets no weight, and leaves its effect to the constant.
    means = regressors[:, :-1].mean(axis=0)
    centred = regressors[:, :-1] - means
    scale = np.where(centred.std(axis=0) > 1e-9, centred.std(axis=0), np.inf)
    slopes = np.linalg.lstsq(centred / scale, measured - measured.mean(), rcond=1e-8)[0] / scale
    estimate = np.append(slopes, measured.mean() - slopes @ means)
    spread = covariance(regressors, measured - regressors @ estimate, record)

    def weights(parameters: Array) -> tuple[Array, Array]:
        return parameters[:order], parameters[order:-1].reshape(-1, order)

    own, inputs = weights(estimate)
    errors = np.sqrt(np.diag(spread))
    model = Arx(own=own.tolist(), inputs=inputs.tolist(), constant=estimate[-1], errors=errors.tolist())
    return Fit(model, response(weights, estimate, spread, record), partial(_predict, model))


def _predict(model: Arx, record: Record, leads: Collection[int]) -> dict[int, Array]:
    order = len(model.own)
    forcing = model.constant + sum(np.array(model.inputs)[:, lag] @ later(record.inputs, lag) for lag in range(order))
    # earlier[j] holds the predictions that looked j steps less far ahead; at first, the measurements.
    earlier, found = [record.temperature] * order, {}
    for lead in range(1, max(leads) + 1):
        predicted = forcing + sum(model.own[lag] * later(earlier[lag], lag + 1) for lag in range(order))
        # An unstable model is refused later. Until then its numbers must stay finite.
        earlier = [np.clip(predicted, -1e6, 1e6), *earlier[:-1]]
        if lead in leads:
            found[lead] = earlier[0]
    return found
