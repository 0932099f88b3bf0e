"""Predictions several steps ahead, and how well they match."""

from collections.abc import Iterator

import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Values
from cosim.models.zones import ZoneModel

FIT_HOURS = (1, 6, 12)


def fit_percent(measured: Array, predicted: Array) -> Array:
    """The best-fit index along the last axis: 100 is perfect, and 0 is no better than the mean."""
    spread = np.linalg.norm(measured - measured.mean(axis=-1, keepdims=True), axis=-1)
    return np.asarray(100 * (1 - np.linalg.norm(measured - predicted, axis=-1) / np.maximum(spread, 1e-12)))


def cut(rows: Values, first: int, last: int | None = None) -> Values:
    return {name: series[..., first:last] for name, series in rows.items()}


def predictions(model: ZoneModel, rows: Values, first: int, steps: int) -> Iterator[Array]:
    """For 1 to `steps` steps ahead, the prediction of every row from `first` on.

    A prediction n steps ahead knows the inputs throughout, and temperatures up to n rows earlier.
    """
    memory = model.memory
    rows = cut(rows, first - steps - memory)
    forcing = np.pad(model.forcing(rows), ((0, 0), (memory, 0)))
    # earlier[j] holds the predictions that looked j steps less far ahead; at first, the measurements.
    earlier = [rows["zone_temperature"]] * model.own.shape[1]
    for _ in range(steps):
        predicted = forcing.copy()
        for lag, (weights, temperature) in enumerate(zip(model.own.T, earlier, strict=True), 1):
            predicted[:, lag:] += weights[:, None] * temperature[:, :-lag]
        if model.coupling.nnz:
            predicted[:, 1:] += model.coupling @ earlier[0][:, :-1]
        predicted[:, :memory] = rows["zone_temperature"][:, :memory]
        earlier = [predicted, *earlier[:-1]]
        yield predicted[:, memory + steps :]


def zone_predictions(model: ZoneModel, rows: Values, first: int, step_hours: float) -> dict[int, Array]:
    """The predictions at each of `FIT_HOURS`."""
    wanted = {round(hours / step_hours): hours for hours in FIT_HOURS}
    ahead = enumerate(predictions(model, rows, first, max(wanted)), 1)
    return {wanted[steps]: predicted for steps, predicted in ahead if steps in wanted}
