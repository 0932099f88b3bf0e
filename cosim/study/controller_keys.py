"""The keys of each kind of controller."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, JsonValue, Tag, model_validator

from cosim.models.base import Parameters
from cosim.models.preference import Preference
from cosim.study.scenarios.keys import PolicySettings


class MpcSettings(Parameters):
    kind: Literal["mpc"]
    horizon: int = Field(72, ge=2, le=288)
    """In steps."""
    replan_steps: int = Field(1, ge=1, le=12)
    """Each plan is followed for this many steps. Not for the large building. For your own, `cosim init` writes an
    hour's worth."""
    demand_response: bool = False
    """Whether it takes part in the study's requests."""
    comfort: Literal["native", "first"] | None = None
    """For a building of your own: as comfortable as its thermostats (the default), or comfort before cost."""
    allowance_k: float = Field(0.0, ge=0, le=0.5)
    """The mean violation that each zone [may have](method.md#the-controller), or in your own building [may
    add](own-building.md#the-controller). It is spent where it saves most."""
    risk: float | None = Field(None, ge=0.01, le=0.5)
    """For [scenario MPC](method.md#scenario-mpc): the probability with which a zone may leave its band in a step."""
    preference: Preference | None = None
    """For a house: "comf", "cost", "eco", "center", or shares of `comfort`, `cost` and `eco`. Without it, cost."""
    slack: Literal["total", "frozen"] = "total"
    """What the cost step keeps of the comfort step: its total violation, or each slack, as in the paper (slow)."""
    solver: Literal["auto", "highs", "gurobi"] = "auto"
    """With "auto", cosim picks an open one for the problem. "highs" differs from that only for a linear programme.
    "gurobi" needs `gurobipy` and a licence."""
    time_limit_s: float = Field(60.0, gt=0)
    """For one solve. After it, the best plan so far is used if there are binaries, and otherwise the fallbacks."""
    violation_kwh: float = Field(10.0, gt=0, le=1e4)
    """With switched devices or a quadratic cost: a kelvin outside a soft bound for one step costs this many kWh."""
    gap: float = Field(0.01, ge=0, le=0.5)
    """For a mixed-integer solver: how far a plan's cost may be from the proven least, as a share."""
    node_limit: int = Field(200, ge=1, le=10**9)
    """With switched devices and no quadratic cost: the search for a proof of `gap` ends after this many nodes, the same
    in every run."""

    @model_validator(mode="after")
    def _plan_lasts(self) -> Self:
        if self.replan_steps > self.horizon:
            raise ValueError("replan_steps cannot be more than horizon")
        if self.risk and self.allowance_k:
            raise ValueError(
                "risk keeps zones inside the band and allowance_k lets them out of it: give one of the two"
            )
        return self


class BaselineSettings(Parameters):
    """For the large building. What is left unset is tuned."""

    kind: Literal["thermostat", "pi"]
    preheat_hours: float | None = Field(None, ge=0, le=12)
    """How early it starts to heat or cool."""
    offset_k: float | None = Field(None, ge=-5, le=5)
    """How far the set-point lies inside the comfort band."""
    water_c: float | None = Field(None, ge=6, le=60)
    """The water's set-point."""
    reset: float | None = Field(None, ge=0, le=3)
    """Kelvin of water for each kelvin outdoors, about 0 °C (28 °C when cooling). Tuned for `pi`; 0 for `thermostat`."""
    violation_limit_k: float | None = Field(None, gt=0)
    """The worst-zone violation that tuning allows: by default 0.15 for `thermostat` and 0.05 for `pi`."""
    tuning_runs: int = Field(26, ge=1, le=1000)
    """EnergyPlus runs for the search."""
    tuning_days: int = Field(14, ge=1)
    """A longer season is tuned on this many days of it, those with the hardest weather."""


class RuleSettings(Parameters):
    """Each device's own ordinary control. What is left unset is tuned."""

    kind: Literal["rule"]
    settings: dict[str, dict[str, Annotated[float, Field(strict=True)]]] = Field(default_factory=dict)
    """By device, the values of its rule's settings."""
    violation_limit_k: float = Field(0.15, gt=0)
    """The worst-zone violation that tuning allows."""
    unmet_limit_percent: float = Field(1.0, ge=0)
    """The share of a heat demand that tuning may leave unmet."""
    match: str | None = None
    """A controller whose violation and unmet demand are the limits instead."""
    tuning_runs: int = Field(26, ge=1, le=1000)
    """Runs for the search."""


class NativeSettings(Parameters):
    """The model's own control, untouched."""

    kind: Literal["native"]


class OwnControllerSettings(Parameters):
    """[Your own controller](python.md#your-own-controller). It is code, and runs as such."""

    kind: str
    """`module:name` or `file.py:name`: a controller, or a class or function that gives one."""
    options: dict[str, JsonValue] = Field(default_factory=dict)
    """Keyword arguments for that class or function."""
    horizon: int = Field(72, ge=1, le=2016)
    """The fewest steps that its outlook covers."""
    demand_response: bool = False
    """Whether it takes part in the study's requests."""


_TAGS = {"mpc": "MPC", "native": "as is", "thermostat": "tuned", "pi": "tuned", "rule": "rules", "policy": "designed"}
Baseline = BaselineSettings | RuleSettings | NativeSettings


def _controller_tag(table: Any) -> str | None:
    kind = table.get("kind") if isinstance(table, dict) else getattr(table, "kind", None)
    return "own" if ":" in str(kind) else _TAGS.get(str(kind))


ControllerSettings = Annotated[
    Annotated[MpcSettings, Tag("MPC")]
    | Annotated[BaselineSettings, Tag("tuned")]
    | Annotated[RuleSettings, Tag("rules")]
    | Annotated[PolicySettings, Tag("designed")]
    | Annotated[NativeSettings, Tag("as is")]
    | Annotated[OwnControllerSettings, Tag("own")],
    Discriminator(
        _controller_tag,
        custom_error_type="kind",
        custom_error_message=f"its kind should be {', '.join(map(repr, _TAGS))}, 'module:name' or 'file.py:name'",
    ),
]
