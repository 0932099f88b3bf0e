"""Weighted recursive least squares (Zauner Eq. 3.2), and the ARX prediction that uses it (Eq. 3.3 to 3.5)."""

import numpy as np
from scipy.signal import lfilter

from cosim.inputs.clock import Array


class Wrls:
    """Eq. 3.2 over rows of regressors `x` and targets `y`, carried as the inverse of the covariance:

        P⁻¹(k+1) = λ P⁻¹(k) + x xᵀ + (1 - λ) P⁻¹(0)

    The last term is ours. It keeps the first guess from being forgotten, so P never exceeds P(0) = `variance`, however
    long the data stay flat. A row with a missing value changes nothing.
    """

    def __init__(self, x: Array, y: Array, forgetting: float, guess: Array, variance: Array | float) -> None:
        whole = np.isfinite(x).all(axis=1) & np.isfinite(y)
        x, y = x[whole], y[whole]
        self._used = np.append(0, np.cumsum(whole))
        self._guess, self._first_inverse = guess, np.eye(guess.size) / variance
        terms = x[:, :, None] * np.column_stack([x, y - x @ guess])[:, None, :]
        self._sums = lfilter([1], [1, -forgetting], np.concatenate([np.zeros((1, *terms.shape[1:])), terms]), axis=0)

    def covariance(self, rows: int) -> Array:
        """P after this many rows."""
        return np.linalg.inv(self._first_inverse + self._sums[self._used[rows], :, :-1])

    def estimate(self, rows: int) -> Array:
        """θ after this many rows."""
        return np.asarray(self._guess + self.covariance(rows) @ self._sums[self._used[rows], :, -1])


def run_on(pole: float, last: float, drive: Array) -> Array:
    """y(k+1) = pole y(k) + drive(k), from y = `last`."""
    return np.asarray(lfilter([1], [1, -pole], drive, zi=[pole * last])[0])
