"""A battery's state of charge from its energy meter and a coarse gauge, which Khakimova leaves for future work."""

from math import erf, exp, pi, sqrt

# The error of counting energy with a nameplate's capacity and efficiency, as a share of each step's move.
_COUNTING_ERROR = 0.15
_LEAST_DRIFT_POINTS = 0.01


class ChargeEstimator:
    """A Kalman filter for a quantised sensor. It counts the metered energy, and then keeps the mean and variance
    of the part of its normal belief that the reading allows. So it learns most when the reading changes.
    """

    def __init__(self, kwh_per_point: float, efficiency: float, gauge_step: float, reading: float) -> None:
        self._kwh_per_point, self._efficiency, self._half_step = kwh_per_point, efficiency, gauge_step / 2
        self.percent, self._variance = reading, gauge_step**2 / 12

    def update(self, flow_kwh: float, reading: float) -> None:
        moved = flow_kwh / self._kwh_per_point * (self._efficiency if flow_kwh > 0 else 1 / self._efficiency)
        mean, spread = (
            self.percent + moved,
            sqrt(self._variance + (_COUNTING_ERROR * moved) ** 2 + _LEAST_DRIFT_POINTS**2),
        )
        edges = reading - self._half_step, reading + self._half_step
        low, high = ((edge - mean) / spread for edge in edges)
        allowed = (erf(high / sqrt(2)) - erf(low / sqrt(2))) / 2
        if allowed < 1e-6:  # The belief was wrong, and the charge has most likely just crossed the nearer edge.
            self.percent, self._variance = min(max(mean, edges[0]), edges[1]), spread**2
            return
        at_low, at_high = (exp(-(edge**2) / 2) / sqrt(2 * pi) / allowed for edge in (low, high))
        self.percent = mean + spread * (at_low - at_high)
        self._variance = spread**2 * max(1 + low * at_low - high * at_high - (at_low - at_high) ** 2, 0)
