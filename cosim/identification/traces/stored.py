"""The model that `cosim identify` stores in `model.json`, and its use in a study."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from cosim.errors import InputError
from cosim.identification import arx
from cosim.identification.traces.network import discretise
from cosim.inputs.clock import Array
from cosim.inputs.text import decode, read_bytes
from cosim.models.base import Parameters
from cosim.models.zones import ZoneModel

FORMAT = 1


class Estimate(Parameters):
    value: float
    error: float
    """The standard error."""
    unit: str


class Network(Parameters):
    """See `network` for the equations."""

    kind: Literal["rc"] = "rc"
    parameters: dict[str, Estimate]

    @model_validator(mode="after")
    def _physical(self) -> Self:
        needed = {"Ro", "Ci"} | ({"Ri", "Cw"} if {"Ri", "Cw", "tau"} & set(self.parameters) else set())
        if needed - set(self.parameters) or any(
            p.value <= 0 for name, p in self.parameters.items() if name[0] in "RCt"
        ):
            raise ValueError(f"it needs {', '.join(sorted(needed))}, and resistances, capacities and lags above zero")
        return self

    def weights(self, disturbances: Sequence[str], step_seconds: int) -> tuple[Array, Array]:
        values = {name: estimate.value for name, estimate in self.parameters.items()}
        return discretise(values, disturbances, step_seconds).arx()


class Arx(Parameters):
    """The equation of `ZoneModel`, at the trace's step. Each row of `inputs` has a weight for each lag."""

    kind: Literal["arx"] = "arx"
    own: tuple[float, ...] = Field(min_length=1)
    inputs: tuple[tuple[float, ...], ...]
    """The heat, then each disturbance."""
    constant: float
    errors: tuple[float, ...]
    """The standard errors of all the above, in that order."""

    @model_validator(mode="after")
    def _square(self) -> Self:
        if any(len(row) != len(self.own) for row in self.inputs):
            raise ValueError("each row of inputs must be as long as own")
        return self

    def weights(self, disturbances: Sequence[str], step_seconds: int) -> tuple[Array, Array]:
        return np.array(self.own), np.array([*self.inputs, self.constant * np.eye(len(self.own))[0]])


class Score(Parameters):
    """Predictions at one lead time. Persistence predicts that the temperature stays as it is."""

    rmse_k: float
    fit: float | None
    """In %. None if the temperature did not vary."""
    persistence_rmse_k: float
    persistence_fit: float | None
    predictions: int


class Candidate(Parameters):
    model: Annotated[Network | Arx, Field(discriminator="kind")]
    response: Estimate
    """How much warmer the zone is after 6 h with 1 kW more."""
    held_back_rmse_k: float
    """What the choice rests on: the mean over the lead times, cross-validated within the fitting days."""
    refusal: str | None
    validation: dict[str, Score]
    """By "1h", "6h" and "12h", on days that neither the fit nor the choice has seen."""


class TraceZone(Parameters):
    name: str
    heated: bool
    chosen: str
    network: str | None
    """The one that would be chosen among the RC networks alone."""
    candidates: dict[str, Candidate]
    warnings: tuple[str, ...]

    @model_validator(mode="after")
    def _known(self) -> Self:
        if self.chosen not in self.candidates:
            raise ValueError(f"chosen is {self.chosen!r}, but the candidates are {', '.join(self.candidates)}")
        return self

    @property
    def best(self) -> Candidate:
        return self.candidates[self.chosen]


class TraceModel(Parameters):
    format: Literal[1] = 1
    kind: Literal["trace"] = "trace"
    warnings: tuple[str, ...]
    """Reasons not to trust the model, each naming its zones."""
    files: tuple[str, ...]
    step_seconds: int = Field(gt=0)
    fit_days: float
    validation_days: float
    disturbances: tuple[str, ...]
    facts: tuple[tuple[str, str], ...]
    """How the files were understood."""
    zones: tuple[TraceZone, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        models = (candidate.model for zone in self.zones for candidate in zone.candidates.values())
        if any(isinstance(model, Arx) and len(model.inputs) != 1 + len(self.disturbances) for model in models):
            raise ValueError("an ARX model needs a row of inputs for the heat and for each disturbance")
        return self

    @property
    def fit(self) -> dict[str, float]:
        """The chosen models' FIT on the validation days, in %: the mean over zones, by "1h", "6h" and "12h"."""
        fits: dict[str, list[float]] = {}
        for zone in self.zones:
            for lead, score in zone.best.validation.items():
                if score.fit is not None:
                    fits.setdefault(lead, []).append(score.fit)
        return {lead: float(np.mean(values)) for lead, values in fits.items()}

    def zone_model(self, zone_names: Sequence[str], step_seconds: int) -> ZoneModel:
        """The chosen models of a study's zones, in its order and at its step."""
        weights = [self._weights(zone, step_seconds) for zone in self._matching(zone_names)]
        order = max(len(own) for own, _ in weights)
        own = np.array([np.pad(own, (0, order - len(own))) for own, _ in weights])
        inputs = np.array([np.pad(rows, ((0, 0), (0, order - rows.shape[1]))) for _, rows in weights])
        felt = [index for index in range(len(self.disturbances)) if inputs[:, 1 + index].any()]
        return ZoneModel(
            own=own,
            heat=inputs[:, 0],
            disturbances=tuple(self.disturbances[index] for index in felt),
            disturbance=inputs[:, 1:-1][:, felt],
            neighbour=np.zeros(len(own)),
            contacts=(),
            constant=inputs[:, -1].sum(axis=1),
        )

    def _matching(self, names: Sequence[str]) -> list[TraceZone]:
        if len(names) == len(self.zones) == 1:
            return list(self.zones)
        known = {zone.name.casefold(): zone for zone in self.zones}
        if missing := [name for name in names if name.casefold() not in known]:
            raise InputError(
                f"The model of {self.files[0]} has no zone {some(missing)}. Its zones are "
                f"{some([zone.name for zone in self.zones])}. Run cosim identify with the study's names, as in "
                f"--temperature '{missing[0]}=COLUMN' --heat '{missing[0]}=COLUMN'."
            )
        return [known[name.casefold()] for name in names]

    def _weights(self, zone: TraceZone, step_seconds: int) -> tuple[Array, Array]:
        model, place = zone.best.model, f"The model of zone {zone.name} from {self.files[0]}"
        if not zone.heated:
            raise InputError(f"{place} has no response to heat, because the trace had none. Identify it with heat.")
        if isinstance(model, Arx) and step_seconds != self.step_seconds:
            raise InputError(
                f"{place} is an ARX model with a step of {self.step_seconds / 60:g} min, and the study's step is "
                f"{step_seconds / 60:g} min. Run cosim identify again with --model rc, which suits any step, or, if "
                f"the trace is that fine, with --step {step_seconds / 60:g}."
            )
        own, inputs = model.weights(self.disturbances, step_seconds)
        if reason := arx.refusal(own, inputs[0], 0.0):
            raise InputError(
                f"{place} is not safe to control with: {reason}. Run cosim identify again with --model rc, or on a "
                "trace in which the heat varies more."
            )
        return own, inputs


def some(names: Sequence[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def read_trace_model(path: str | Path) -> TraceModel:
    """`path` is a `model.json` that `cosim identify` wrote, or its folder."""
    path = Path(path, "model.json") if Path(path).is_dir() else Path(path)
    try:
        content = json.loads(decode(read_bytes(path))[0])
    except ValueError as error:
        raise InputError(f"{path}: is not JSON ({error}). Expected the model.json of cosim identify.") from error
    if not isinstance(content, dict) or content.get("kind") != "trace":
        raise InputError(
            f'{path}: was not written by cosim identify, because it lacks "kind": "trace". To use what a run '
            "recorded, give one of its .nc files to cosim identify."
        )
    if isinstance(found := content.get("format"), int) and found > FORMAT:
        raise InputError(f"{path}: has format {found}, and this cosim reads up to {FORMAT}. Upgrade cosim.")
    try:
        return TraceModel.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the model"
        raise InputError(f"{path}, at {place}: {first['msg']}. Run cosim identify again to rewrite it.") from error
