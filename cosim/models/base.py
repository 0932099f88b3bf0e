"""Parameters that are validated when read and can be stored as JSON or TOML."""

from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from cosim.inputs.clock import Array

Table = Annotated[
    Array,
    PlainValidator(lambda rows: np.asarray(rows, dtype=float)),
    PlainSerializer(lambda table: table.tolist()),
]


class Parameters(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
