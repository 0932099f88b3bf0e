"""The Kalman filter of a network whose first state is measured. The heater's state has no noise."""

import contextlib
import math

import numba
import numpy as np

from cosim.identification.traces.network import Stepped
from cosim.identification.traces.record import Record
from cosim.inputs.clock import Array

# At the start of a stretch, the mass is taken to be about as warm as the air.
_MASS_VARIANCE_K2 = 25.0


def filtered(system: Stepped, process: Array, sensor: float, record: Record) -> tuple[Array, Array, Array]:
    """Each row's innovation, its variance, and the states after it. They are NaN where they are not known.

    A row without a temperature is predicted through. After a row without inputs, the filter starts afresh.
    """
    size, rows = len(system.transition), len(record.temperature)
    transition, noise, forcing = np.zeros((3, 3)), np.zeros((2, 2)), np.zeros((3, rows))
    transition[:size, :size], noise[: len(process), : len(process)] = system.transition, process
    forcing[:size] = system.gain[:, :-1] @ record.inputs + system.gain[:, -1:]
    result = np.full((5, rows), np.nan)
    _recursion(transition, noise, sensor, forcing, np.ascontiguousarray(record.temperature), result)
    return result[0], result[1], result[2 : 2 + size]


@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def _recursion(a: Array, q: Array, sensor: float, forcing: Array, measured: Array, result: Array) -> None:
    air = mass = heater = p00 = p01 = p11 = math.nan
    for row in range(len(measured)):
        air, mass = (
            a[0, 0] * air + a[0, 1] * mass + a[0, 2] * heater + forcing[0, row],
            a[1, 0] * air + a[1, 1] * mass + a[1, 2] * heater + forcing[1, row],
        )
        heater = a[2, 2] * heater + forcing[2, row]
        m00, m01 = a[0, 0] * p00 + a[0, 1] * p01, a[0, 0] * p01 + a[0, 1] * p11
        m10, m11 = a[1, 0] * p00 + a[1, 1] * p01, a[1, 0] * p01 + a[1, 1] * p11
        p00 = m00 * a[0, 0] + m01 * a[0, 1] + q[0, 0]
        p01 = m00 * a[1, 0] + m01 * a[1, 1] + q[0, 1]
        p11 = m10 * a[1, 0] + m11 * a[1, 1] + q[1, 1]
        if math.isnan(air):
            air = mass = measured[row]
            # The heater is taken to have settled at this row's heat, or to be cold if that is unknown.
            heater = 0.0 if math.isnan(forcing[2, row]) else forcing[2, row] / (1 - a[2, 2])
            p00, p01, p11 = sensor, 0.0, _MASS_VARIANCE_K2
        elif not math.isnan(measured[row]):
            error, variance = measured[row] - air, p00 + sensor
            air, mass = air + p00 / variance * error, mass + p01 / variance * error
            p00, p01, p11 = p00 * sensor / variance, p01 * sensor / variance, max(p11 - p01 * p01 / variance, 0.0)
            result[0, row], result[1, row] = error, variance
        result[2, row], result[3, row], result[4, row] = air, mass, heater


with contextlib.suppress(RuntimeError):  # There may be nowhere to write the cache.
    _recursion.enable_caching()
