"""The keys of a study of scenarios."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from cosim.models.base import Parameters

if TYPE_CHECKING:
    from cosim.study.schema import Study

_MOST_WEATHER_DAYS, _MOST_DAYS, _MOST_ZONE_DAYS = 122, 4, 12


class ScenarioSettings(Parameters):
    source: Literal["weather", "generator"] = "weather"
    """The weather file's summer days, or independent draws from a generator that is fitted to them."""
    design: int = Field(61, ge=2, le=20_000)
    """The scenarios that policies are designed on."""
    validation: int = Field(31, ge=1, le=2000)
    """The other scenarios, on which each controller is run in EnergyPlus."""
    epsilon: float = Field(0.1, ge=1e-4, lt=1)
    """The probability of breaking a constraint that is wished for. The report says whether the scenarios give it."""
    beta: float = Field(1e-3, ge=1e-30, lt=1)
    """The probability that a guarantee is allowed to be wrong."""
    margin: float = Field(0.02, ge=0, le=0.25)
    """The share of the chiller's and the store's capacity that policies keep from each limit, for the model's error."""

    @model_validator(mode="after")
    def _summer_lasts(self) -> Self:
        if self.source == "weather" and self.design + self.validation > _MOST_WEATHER_DAYS:
            raise ValueError(
                f"design and validation need {self.design + self.validation} summer days, and a weather file gives up "
                f'to {_MOST_WEATHER_DAYS}. For more, set source = "generator"'
            )
        return self


class PolicySettings(Parameters):
    """Set-points and store commands for a whole run, designed beforehand on the study's scenarios."""

    kind: Literal["policy"]
    policy: Literal["none", "partial", "full", "best", "certainty-equivalent"]
    """Feedforward on nothing, on the set-points, or on the store too; or a plan for the true or the mean scenario."""


def check_scenarios(study: "Study") -> None:
    """Raises a ValueError if the study's scenarios and its other keys do not go together."""
    from cosim.study.buildings.office import OfficeBuilding

    policies = {name: each.policy for name, each in study.controllers.items() if isinstance(each, PolicySettings)}
    if (scenarios := study.scenarios) is None:
        if policies:
            raise ValueError(f"controllers.{next(iter(policies))}: a policy needs a [scenarios] table")
        return
    if not isinstance(study.building, OfficeBuilding):
        raise ValueError("scenarios: are for a building of kind 'office'")
    zones, kinds = len(study.building.shell.zones), {name: device.kind for name, device in study.devices.items()}
    if study.days > _MOST_DAYS or zones * study.days > _MOST_ZONE_DAYS:
        raise ValueError(
            f"days: a policy is designed for all of a scenario at once, which may last {_MOST_DAYS} days, and have "
            f"{_MOST_ZONE_DAYS} zones × days. This has {study.days} days of {zones} zone{'s' * (zones > 1)}"
        )
    if scenarios.source == "weather" and min(scenarios.design, scenarios.validation) < study.days:
        raise ValueError(f"scenarios: design and validation must each hold at least a scenario's {study.days} days")
    for name, kind in kinds.items():
        if kind not in ("chiller", "cold_store"):
            raise ValueError(f"devices.{name}: a study of scenarios takes only a chiller and a cold store")
    for name, policy in policies.items():
        if policy == "full" and "cold_store" not in kinds.values():
            raise ValueError(f"controllers.{name}: the policy 'full' needs a device of kind 'cold_store'")
    for key, given in (
        ("demand_response", study.demand_response.requests or study.demand_response.file),
        ("prices.demand_charge_per_kw", study.prices.demand_charge_per_kw),
        ("prices.limits or import_limit_kw", study.prices.limited),
        # These learn from earlier days, which a scenario does not have.
        ("forecast.weather", study.forecast.weather != "exact"),
        *((f"controllers.{name}.risk", getattr(each, "risk", None)) for name, each in study.controllers.items()),
    ):
        if given:
            raise ValueError(f"{key}: is not for a study of scenarios")
