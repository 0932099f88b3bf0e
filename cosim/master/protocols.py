"""What a simulator and a controller must offer, and the signals that pass between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from typing import Protocol

from numpy.typing import ArrayLike

from cosim.inputs.clock import Array
from cosim.inputs.requests import Request

Values = Mapping[str, Array]
"""Signals by name. A scalar is an array with no axes."""


@dataclass(frozen=True)
class Signal:
    """A scalar, or one value a zone. An input that nobody sets takes `default`.

    Where that is NaN, NaN stands for no command, and leaves the matter to the simulator. An output that is not
    `measured` is stored with the results, and hidden from controllers.
    """

    name: str
    unit: str
    zones: tuple[str, ...] = ()
    lower: float = -inf
    upper: float = inf
    default: float = 0.0
    measured: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.zones),) if self.zones else ()


class Simulator(Protocol):
    """Anything that can be advanced one fixed step at a time."""

    @property
    def inputs(self) -> tuple[Signal, ...]: ...

    @property
    def outputs(self) -> tuple[Signal, ...]: ...

    def start(self) -> Values:
        """Get ready, and give the outputs that stand before the first step."""
        ...

    def step(self, inputs: Values) -> Values:
        """Hold `inputs` for one step. Give what flowed during it and the state at its end."""
        ...

    def close(self) -> None:
        """Let go of everything. Safe to call at any time, and more than once."""
        ...


@dataclass(frozen=True)
class Outlook:
    """All that is known of the future. Time is the last axis, and index 0 is the step about to be taken.

    For scenario MPC, `errors` holds what the forecasts of earlier days missed, with the day as the first axis.
    """

    series: Values
    requests: tuple[Request, ...] = ()
    errors: Values = field(default_factory=dict)


@dataclass(frozen=True)
class Observation:
    """What a controller is told before a step.

    `history` holds every measured signal so far, commands included, with the newest value last.
    """

    time: datetime
    history: Values
    outlook: Outlook

    def __getitem__(self, name: str) -> Array:
        """The latest value of a signal."""
        return self.history[name][..., -1]


@dataclass(frozen=True)
class Decision:
    """Commands by input name. `fallback` says what stood in, if the controller's own method failed.

    `capped` says that a limit on wall-clock time cut the search short, so that another run may decide otherwise.
    `gap` is how far a mixed-integer plan may be from the best one, as a share of its cost.
    """

    commands: Mapping[str, ArrayLike] = field(default_factory=dict)
    fallback: str | None = None
    capped: bool = False
    gap: float | None = None


class Controller(Protocol):
    def decide(self, observation: Observation) -> Decision: ...
