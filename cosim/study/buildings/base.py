"""What a study asks of its building."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Literal, Protocol

from cosim.forecast.presence import Presence
from cosim.identification.arx import Structure
from cosim.identification.fitted import DeviceFit, Mode, Plan
from cosim.idf.model import EnergyPlusModel
from cosim.inputs.clock import Array, Clock
from cosim.master.protocols import Controller, Simulator, Values
from cosim.models.device import Site
from cosim.models.planning import Horizon, Part
from cosim.scratch import Scratch

Coupling = Literal["fmu", "direct"]
Comfort = Literal["native", "first"]
Call = Callable[..., Any]
"""`call(reader, *arguments)`. Files are read through it, so that a sweep can remember what it has read."""


class Building(Protocol):
    """A building with its files read. It is pickled to a sweep's workers, which have none of the user's disk.

    Its simulator gives `zone_temperature` and `zone_heat_kw` if it has zones, `{meter}_kwh` for each of `meters`, and
    `hvac_{fuel}_kwh` for each of `fuels`.
    """

    @property
    def digest(self) -> str:
        """Of the content of its files."""

    @property
    def step_seconds(self) -> int: ...

    @property
    def zone_names(self) -> tuple[str, ...]: ...

    @property
    def floor_area_m2(self) -> float: ...

    @property
    def meters(self) -> tuple[str, ...]:
        """Of electricity."""

    @property
    def billed(self) -> tuple[str, ...]:
        """Those of `meters` that are on the bill."""

    @property
    def fuels(self) -> tuple[str, ...]:
        """Other than electricity."""

    @property
    def about(self) -> Mapping[str, Any]:
        """For `summary.json`: `simulator`, and any `file`, `changes`, `notes` and `placeholders`."""

    def modes(self, clock: Clock) -> tuple[Mode, ...]:
        """The ways in which it runs over these steps. Each has a model of its own."""

    def model(self, site: Site) -> EnergyPlusModel:
        """For export."""

    def simulator(self, site: Site, coupling: Coupling, shared_steps: int = 0) -> AbstractContextManager[Simulator]:
        """It may be started more than once, with the same inputs in its first `shared_steps`."""

    def series(self, site: Site) -> dict[str, Array]:
        """What is measured and forecast for it: `comfort_min`, `comfort_max` and its disturbances."""

    def presence(self, site: Site) -> Presence | None:
        """How those series follow its occupancy, where that can be told."""

    def standby(self, step_hours: float) -> Controller:
        """For the lead-in, and for when the MPC has no plan."""

    def in_mode(self, mode: Mode) -> "Building":
        """Itself, held in one mode."""

    def excitation(self, step_hours: float, seed: int) -> Controller: ...

    def structure(self) -> Structure | None:
        """None if its zones' temperatures are not predicted."""

    def fit(self, fitted: DeviceFit, rows: Values, first_unseen: int, step_hours: float) -> Plan:
        """`fitted` completed with the plant's models, from the experiment's rows before `first_unseen`."""

    def parts(self, model: Plan, horizon: Horizon, comfort: Comfort | None, allowance_k: float) -> list[Part]: ...

    def most_kw(self, model: Plan) -> float:
        """The most electricity that it can draw."""

    def restoring_kwh(self, rows: Values, step_hours: float) -> float:
        """The electricity that would take its stores from the last row back to the first."""

    def figures(self, rows: Values, step_hours: float) -> Mapping[str, float]:
        """More for `summary.json`. The first row is the state before the run."""


@contextmanager
def energyplus(model: EnergyPlusModel, coupling: Coupling, shared_steps: int) -> Iterator[Simulator]:
    from cosim.fmus import driver, importer
    from cosim.fmus.export import export_fmu
    from cosim.fmus.rewinding import Rewinding

    if coupling == "fmu":
        with Scratch() as scratch:
            path = scratch.folder / "building.fmu"
            export_fmu(model, path)
            if importer.can_load(path):
                yield importer.Fmu(path, *driver.signals(model), model.step_seconds)
                return
    if not shared_steps:
        yield driver.EnergyPlus(model)
        return
    rewinding = Rewinding(model, shared_steps)
    try:
        yield rewinding
    finally:
        rewinding.release()
