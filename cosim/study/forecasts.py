"""A study's forecasts: their keys, and the forecaster that those make."""

from typing import TYPE_CHECKING, Self

from pydantic import Field

from cosim.forecast.exact import Exact, Forecaster
from cosim.forecast.noisy import LargestErrors, Noisy, Source
from cosim.models.base import Parameters

if TYPE_CHECKING:
    from cosim.study.system import System


class ForecastSettings(Parameters):
    errors: tuple[Source, ...] = ()
    """Which forecasts err. With none, forecasts are exact."""
    temperature_k: float = Field(3.0, ge=0)
    """The largest error twelve hours ahead."""
    irradiance: float = Field(0.5, ge=0)
    """The largest error twelve hours ahead, as a share of the true value."""
    gains: float = Field(0.5, ge=0)
    """The largest error twelve hours ahead, as a share of the zone's peak gain."""

    @property
    def words(self) -> str:
        """For the verdict: "exact", or what follows "MPC used forecasts"."""
        return f"with errors in {', '.join(self.errors)}" if self.errors else "exact"

    @property
    def seeded(self) -> bool:
        """Whether the study's seed matters to them."""
        return bool(self.errors)

    @property
    def of_comfort(self) -> object:
        """All that shapes the forecast of the comfort band."""
        return None

    def essential(self) -> Self:
        """With defaults for the keys that have no effect, so that a sweep's points can share a run."""
        return self if self.errors else type(self)()

    def forecaster(self, system: "System") -> Forecaster:
        clock, truth = system.whole.widened(after=system.outlook_steps), system.truth
        exact = Exact(truth, clock, system.outlook_steps)
        if not self.errors:
            return exact
        largest = LargestErrors(self.temperature_k, self.irradiance, self.gains)
        return Noisy(exact, clock, self.errors, largest, truth["gains_kw"].max(axis=1), system.study.seed)
