"""Predicted occupancy, and all that follows from it, in place of the true series."""

from datetime import datetime

import numpy as np

from cosim.forecast.exact import Forecaster, step_at
from cosim.forecast.patterns import OccupancyPredictor
from cosim.forecast.presence import Presence
from cosim.inputs.clock import Array, Clock


class Learned:
    """`presence` is on `clock`, which starts early enough to learn from. It has one occupancy, or one for each zone."""

    def __init__(self, rest: Forecaster, presence: Presence, clock: Clock) -> None:
        self._rest, self._presence, self._clock = rest, presence, clock
        rows = np.atleast_2d(presence.occupancy)
        distinct = {row.tobytes(): row for row in rows}
        self._predictors = [OccupancyPredictor(row, clock, presence.originals) for row in distinct.values()]
        self._of_zone = np.reshape([list(distinct).index(row.tobytes()) for row in rows], presence.occupancy.shape[:-1])

    def predict(self, now: datetime) -> dict[str, Array]:
        series, first = self._rest.predict(now), step_at(self._clock, now)
        steps = series["outdoor_c"].size
        occupancy = np.array([predictor.predict(first, steps) for predictor in self._predictors])[self._of_zone]
        following = self._presence.series(occupancy, slice(first, first + steps))
        return {name: following.get(name, values) for name, values in series.items()}
