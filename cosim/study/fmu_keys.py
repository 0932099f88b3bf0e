"""The keys of a study file that every FMU has, as a building or as a device."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool, StrictFloat, StrictInt

from cosim.errors import InputError
from cosim.fmus import units
from cosim.fmus.archive import Archive
from cosim.fmus.description import describe
from cosim.fmus.instance import Importer
from cosim.fmus.link import Link, TimeZero
from cosim.fmus.ports import Flow, Ports
from cosim.inputs.clock import Array
from cosim.inputs.sun import FACADES
from cosim.models.base import Parameters
from cosim.models.device import Site

_USUAL_STEP_S = 60
_W_M2 = units.Unit(units.IRRADIANCE)

WEATHER = {
    "outdoor_c": units.CELSIUS,
    "dew_point_c": units.CELSIUS,
    "humidity_ratio": units.ONE,
    "wind_m_s": units.Unit(units.SPEED),
    **dict.fromkeys(("sun_w_m2", "dni_w_m2", "dhi_w_m2", *FACADES), _W_M2),
}
"""The series that any FMU can be fed, with their units."""


def weather_series(site: Site, names: Iterable[str]) -> dict[str, Array]:
    """Those of `names` that are weather."""
    series = site.weather.sample(site.clock)
    series["sun_w_m2"] = series["ghi_w_m2"]
    return {
        name: site.weather.plane_irradiance(site.clock, 90, FACADES[name][1]) if name in FACADES else series[name]
        for name in names
        if name in WEATHER
    }


def _flat(table: Any) -> Any:
    """TOML and `--set` take the dots in a variable's name for tables."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= {f"{key}.{k}": v for k, v in _flat(value).items()} if isinstance(value, dict) else {key: value}
    return flat


def _listed(given: Any) -> Any:
    entries = given if isinstance(given, list | tuple) else [given]
    return [{"variable": entry} if isinstance(entry, str) else entry for entry in entries]


class FlowKeys(Parameters):
    """A power or an energy. A variable's name alone stands for this table."""

    variable: str
    factor: float = 1.0
    per_step: bool = False
    """For an energy that starts from zero in each of the FMU's steps, and is not a running total."""
    efficiency: float | None = Field(None, gt=0)
    """Says that the variable is heat, of either sign, made with this efficiency or COP."""


Flows = Annotated[tuple[FlowKeys, ...], BeforeValidator(_listed)]


def flows(ports: Ports, key: str, given: Iterable[FlowKeys]) -> list[Flow]:
    return [ports.flow(each.variable, key, each.factor, each.per_step, each.efficiency) for each in given]


class FmuKeys(Parameters):
    file: str
    importer: Importer = "fmpy"
    communication_step_s: float | None = Field(None, ge=0.1)
    """By default a minute, or the FMU's own step if it takes no other."""
    time_zero: Annotated[TimeZero, Field(union_mode="left_to_right")] = "new-year"
    """When the FMU's time is 0: on 1 January, at the start of each simulation, or on a given day."""
    timeout_s: float = Field(600.0, gt=0, le=1e6)
    parameters: Annotated[dict[str, StrictBool | StrictInt | StrictFloat | str], BeforeValidator(_flat)] = Field(
        default_factory=dict
    )
    """Parameters, start values and constant inputs, in the FMU's own units."""
    inputs: Annotated[dict[str, str], BeforeValidator(_flat)] = Field(default_factory=dict)
    """The series that each input is fed."""
    units: Annotated[dict[str, str], BeforeValidator(_flat)] = Field(default_factory=dict)
    """For variables whose unit the FMU leaves out, or has wrong."""

    def ports(self, archive: Archive, section: str) -> Ports:
        model = describe(archive)
        model.check_platform()
        return Ports(model, section, self.units)

    def link(self, archive: Archive, ports: Ports, step_seconds: int, series: Mapping[str, Any] = WEATHER) -> Link:
        """`series` holds the unit of each that can be fed."""
        for name, wanted in self.inputs.items():
            if wanted not in series:
                raise ports.error(name, "inputs", f"cannot be fed {wanted!r}. The series are {', '.join(series)}.")
        return Link(
            ports.section,
            archive,
            self.importer,
            self.timeout_s,
            self._substeps(ports, step_seconds),
            self.time_zero,
            {name: ports.constant(name, value) for name, value in self.parameters.items()},
            [(ports.setting(name, "inputs", series[wanted]), wanted) for name, wanted in self.inputs.items()],
        )

    def _substeps(self, ports: Ports, step_seconds: int) -> int:
        model = ports.model
        seconds = self.communication_step_s or (not model.any_step and model.step_seconds) or _USUAL_STEP_S
        count = round(step_seconds / seconds)
        if abs(count * seconds - step_seconds) > 1e-6:
            raise InputError(
                f"{model.source}: its step of {seconds:g} s does not divide the study's step of {step_seconds} s. "
                f"Change {ports.section}.communication_step_s, or the building's step_minutes."
            )
        return count
