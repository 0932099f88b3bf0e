"""Standard errors of a least-squares fit, and of what follows from its parameters."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from cosim.identification.traces.record import RESPONSE_HOURS, Record
from cosim.identification.traces.stored import Estimate
from cosim.inputs.clock import Array

_BLOCK_HOURS = 6
# A parameter that the data say nothing of gets this standard error, not an infinite one.
_WIDEST = 1e3


def covariance(jacobian: Array, residuals: Array, record: Record) -> Array:
    """The larger of the usual covariance and the sandwich over blocks of hours.

    The usual one takes the residuals for white noise, which those of a simple model of a real building are not.
    """
    count, size = jacobian.shape
    variance = max(float(residuals @ residuals) / max(count - size, 1), 1e-16)
    _, singular, axes = np.linalg.svd(np.vstack([jacobian / np.sqrt(variance), np.eye(size) / _WIDEST]), False)
    usual = axes.T / singular**2 @ axes
    scores = np.add.reduceat(jacobian * residuals[:, None], np.arange(0, count, record.steps(_BLOCK_HOURS)))
    # In the axes in which the usual covariance is the identity, the larger can be taken direction by direction.
    root = axes.T / singular
    whitened = scores @ root / variance
    excess, directions = np.linalg.eigh(whitened.T @ whitened)
    widened = root @ directions * np.sqrt(np.maximum(excess - 1, 0))
    return np.asarray(usual + widened @ widened.T)


def response(
    weights: Callable[[Array], tuple[Array, Array]], estimate: Array, spread: Array, record: Record
) -> Estimate:
    """The rise that 1 kW more gives in six hours. `weights` turns parameters into a model's ARX form."""

    def rise(parameters: Array) -> float:
        own, inputs = weights(parameters)
        return float(lfilter(inputs[0], np.append(1, -own), np.ones(record.steps(RESPONSE_HOURS)))[-1])

    slope = np.array([rise(estimate + nudge) - rise(estimate - nudge) for nudge in 1e-6 * np.eye(len(estimate))]) / 2e-6
    return Estimate(value=rise(estimate), error=float(np.sqrt(max(slope @ spread @ slope, 0))), unit="K/kW")
