"""Parameters that are validated when read and can be stored as JSON or TOML."""

import difflib
from datetime import date
from math import isfinite
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, model_validator
from pydantic_core import PydanticCustomError

from cosim.inputs.clock import Array
from cosim.inputs.daily import second_of_day

Table = Annotated[
    Array,
    PlainValidator(lambda rows: np.asarray(rows, dtype=float)),
    PlainSerializer(lambda table: table.tolist()),
]


def _daily(given: Any) -> float | dict[str, float]:
    values = list(given.values()) if isinstance(given, dict) else [given]
    if not values or not all(type(value) in (int, float) and isfinite(value) for value in values):
        raise ValueError('it takes a number, or numbers by time of day, such as { "07:00" = 20, "22:00" = 18 }')
    if not isinstance(given, dict):
        return float(given)
    if len(set(map(second_of_day, given))) < len(given):
        raise ValueError("it gives one time of day twice")
    return {at: float(value) for at, value in given.items()}


Daily = Annotated[float | dict[str, float], PlainValidator(_daily), PlainSerializer(lambda values: values)]
"""For `inputs.daily.daily`."""


class Parameters(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="wrap")
    @classmethod
    def _not_misread(cls, given: Any, validate: Any) -> Any:
        """Pydantic would give no hint for an unknown key, take true for 1, and take a number for a date."""
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key), cls.model_fields, 1)
                hint = f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(cls.model_fields)}."
                raise PydanticCustomError("unknown_key", "unknown key {key}. {hint}", {"key": key, "hint": hint})
        result = validate(given)
        for key, raw in given.items() if isinstance(given, dict) else ():
            value = getattr(result, key)
            if isinstance(raw, bool) and not isinstance(value, bool):
                raise ValueError(f"{key} is {str(raw).lower()}, but it should be a number")
            if isinstance(raw, int | float) and isinstance(value, date):
                raise ValueError(f"{key} is {raw}, but it should be a date, such as 2018-01-15")
        return result
