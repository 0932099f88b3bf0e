"""Why a model should not be trusted: what the fitting days lacked, and what the fit shows."""

from collections.abc import Iterator, Mapping

import numpy as np

from cosim.identification.traces.record import Record, later
from cosim.identification.traces.stored import Candidate, Network
from cosim.inputs.clock import Array

_FEWEST_DAYS = 3
_LEAST_HEAT_VARIATION = 0.05
_LEAST_OWN_SHARE = 0.1
_LEAST_SWING_K = 0.3
_MOST_RESPONSE_ERROR, _MOST_PARAMETER_ERROR = 0.25, 0.5
_REMEDY = (
    "Record some days on which the heat is switched or the set-point is moved by 2 K or more, for hours at a time."
)


def of_data(record: Record) -> Iterator[str]:
    """`record` holds the fitting days alone."""
    if record.whole.sum() < record.steps(24 * _FEWEST_DAYS):
        yield (
            f"The trace is too short: under {_FEWEST_DAYS} days are left to fit on, which says little of the "
            "building's slow response. Record a week or more."
        )
    if not record.heated:
        yield "No heat was recorded, so the model only follows the weather and cannot be used for control."
        return
    heat = record.inputs[0, record.whole]
    if heat.std() < _LEAST_HEAT_VARIATION * np.abs(heat).mean():
        yield f"Too little excitation: the heat is nearly constant, so its effect cannot be told. {_REMEDY}"
    elif (slow := _smoothed(record.temperature, record.steps(3))).size and slow.std() < _LEAST_SWING_K:
        yield (
            "Too little excitation: the temperature hardly moves, as under a tight thermostat, so the heat that the "
            f"building stores cannot be told. {_REMEDY}"
        )
    elif _own_share(record) < _LEAST_OWN_SHARE:
        yield f"Too little excitation: the heat follows the weather, so their effects cannot be told apart. {_REMEDY}"


def of_fit(best: Candidate, candidates: Mapping[str, Candidate], heated: bool) -> Iterator[str]:
    if heated and best.refusal:
        yield f"A study will refuse this model: {best.refusal}."
    responses = [each.response for each in candidates.values() if not isinstance(each.model, Network)]
    if heated and responses and all(each.value < -2 * each.error for each in responses):
        yield "More heat goes with a falling temperature. If the column is cooling, give it as --cooling."
    if heated and best.response.error > _MOST_RESPONSE_ERROR * abs(best.response.value):
        yield f"The response to heat is uncertain: its standard error is over {_MOST_RESPONSE_ERROR:.0%}. {_REMEDY}"
    elif heated and isinstance(best.model, Network):
        # Of two paths to outdoors, the data need only settle their sum.
        judged = ("Ri", "Ci", "Cw") if "Rv" in best.model.parameters else ("Ro", "Ri", "Ci", "Cw")
        parameters = {name: each for name, each in best.model.parameters.items() if name in judged}
        if loose := [name for name, each in parameters.items() if each.error > _MOST_PARAMETER_ERROR * each.value]:
            yield (
                f"The trace does not settle {' and '.join(loose)}: the standard error is over "
                f"{_MOST_PARAMETER_ERROR:.0%}. Do not read the model as the building's physics."
            )
    if (score := best.validation.get("6h")) is None:
        yield "No stretch of the validation days is long enough to check a prediction 6 h ahead."
    elif score.rmse_k >= score.persistence_rmse_k:
        yield "On the validation days, the model predicts 6 h ahead no better than persistence."


def _own_share(record: Record) -> float:
    """The share of the hourly heat's variance that the weather, now and some hours before, does not explain."""
    hour = max(record.steps(1), 1)
    weather = record.inputs[[1 + i for i, name in enumerate(record.disturbances) if name != "gains_kw"]]
    rows = np.vstack([record.inputs[:1], *(later(weather, record.steps(hours)) for hours in (0, 1, 3))])
    hourly = rows[:, : rows.shape[1] // hour * hour].reshape(len(rows), -1, hour).mean(axis=2)
    hourly = hourly[:, np.isfinite(hourly).all(axis=0)]
    if hourly.shape[1] < 3 * len(rows):
        return 1.0
    heat, *others = hourly - hourly.mean(axis=1, keepdims=True)
    regressors = np.array(others).T
    unexplained = heat - regressors @ np.linalg.lstsq(regressors, heat)[0]
    return float(unexplained @ unexplained / max(heat @ heat, 1e-18))


def _smoothed(series: Array, rows: int) -> Array:
    means = np.convolve(series, np.ones(rows) / rows, "valid")
    return np.asarray(means[np.isfinite(means)])
