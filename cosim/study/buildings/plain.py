"""What a building has to say when it has no plant and no meter of its own, because devices heat or cool it."""

from collections.abc import Mapping
from typing import Self

from cosim.control.baselines import Native
from cosim.forecast.presence import Presence
from cosim.identification.arx import Structure
from cosim.identification.fitted import DeviceFit, Mode, Plan
from cosim.inputs.clock import Clock
from cosim.master.protocols import Controller, Values
from cosim.models.device import Site


class PlainBuilding:
    """A subclass adds the rest of `Building`."""

    meters: tuple[str, ...] = ()
    billed: tuple[str, ...] = ()
    fuels: tuple[str, ...] = ()

    def modes(self, clock: Clock) -> tuple[Mode, ...]:
        return ("heating",)

    def in_mode(self, mode: Mode) -> Self:
        return self

    def presence(self, site: Site) -> Presence | None:
        return None

    def standby(self, step_hours: float) -> Controller:
        return Native()

    def excitation(self, step_hours: float, seed: int) -> Controller:
        return Native()

    def structure(self) -> Structure | None:
        return None

    def fit(self, fitted: DeviceFit, rows: Values, first_unseen: int, step_hours: float) -> Plan:
        return fitted

    def most_kw(self, model: Plan) -> float:
        return 0.0

    def restoring_kwh(self, rows: Values, step_hours: float) -> float:
        return 0.0

    def figures(self, rows: Values, step_hours: float) -> Mapping[str, float]:
        return {}
