"""An FMU's variables, checked against what a study wants of them and converted by their declared units."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from cosim.errors import InputError
from cosim.fmus import units
from cosim.fmus.description import Description, Variable
from cosim.fmus.units import Dimension, Unit


@dataclass(frozen=True)
class Port:
    """Our value is `gain` times the FMU's, plus `offset`. The bounds are in the FMU's unit."""

    name: str
    gain: float = 1.0
    offset: float = 0.0
    lower: float = -inf
    upper: float = inf

    def read(self, values: Mapping[str, float]) -> float:
        return self.gain * values[self.name] + self.offset

    def written(self, value: float) -> float:
        return min(max((value - self.offset) / self.gain, self.lower), self.upper)


@dataclass(frozen=True)
class Flow:
    """A power in kW, or an energy in kWh that is counted from the start or afresh in each of the FMU's steps."""

    port: Port
    key: str
    is_power: bool
    per_step: bool
    efficiency: float | None
    """If given, the variable is heat, of either sign, and the flow is the fuel that it takes."""

    def kwh(self, before: Mapping[str, float], after: Mapping[str, float], hours: float) -> float:
        """A power is taken to have had its last value since the reading before."""
        amount = self.port.read(after)
        if self.is_power:
            amount *= hours
        elif not self.per_step:
            amount -= self.port.read(before)
        return abs(amount) / self.efficiency if self.efficiency else amount


class Ports:
    """`section` is the study's table for this FMU, and `declared` holds the units that are given there."""

    def __init__(self, model: Description, section: str, declared: Mapping[str, str]) -> None:
        self.model, self.section, self._declared = model, section, declared
        self._driven: dict[str, str] = {}
        for name, unit in declared.items():
            model.variable(name, f"{section}.units")
            if units.named(unit) is None:
                raise self.error(name, "units", f"cannot have the unit {unit!r}. It can be {_kinds(*units.KINDS)}.")

    def error(self, name: str, key: str, fault: str) -> InputError:
        return InputError(f"{self.model.source}: {name} ({self.section}.{key}) {fault}")

    def number(self, name: str, key: str) -> Variable:
        variable = self.model.variable(name, f"{self.section}.{key}")
        if not variable.is_number:
            raise self.error(name, key, f"is of type {variable.type}, not a number.")
        return variable

    def input(self, name: str, key: str, sharing: str | None = None) -> Variable:
        """Only a key that ends in `sharing` may drive it too."""
        variable = self.number(name, key)
        if variable.causality != "input":
            inputs = [each.name for each in self.model.variables.values() if each.causality == "input"]
            listed = ", ".join(inputs[:12]) + ", ..." * (len(inputs) > 12)
            raise self.error(name, key, f"has causality {variable.causality}, not input. Inputs: {listed or 'none'}.")
        if (first := self._driven.setdefault(name, key)) != key and not (sharing and first.endswith(sharing)):
            raise self.error(name, key, f"is already set by {self.section}.{first}. Keep one of them.")
        return variable

    def reading(self, name: str, key: str, ours: Unit) -> Port:
        variable = self.number(name, key)
        gain, offset = self.unit(name, key, ours.dimension).to(ours)
        return Port(name, gain, offset, variable.lower, variable.upper)

    def setting(self, name: str, key: str, ours: Unit) -> Port:
        self.input(name, key)
        return self.reading(name, key, ours)

    def flow(self, name: str, key: str, factor: float, per_step: bool, efficiency: float | None) -> Flow:
        unit = self.unit(name, key, units.POWER, units.ENERGY)
        is_power = unit.dimension == units.POWER
        if is_power and per_step:
            raise self.error(name, key, "is a power, and per_step is for an energy.")
        gain, _ = unit.to(units.KW if is_power else units.KWH)
        return Flow(Port(name, gain * factor), f"{self.section}.{key}", is_power, per_step, efficiency)

    def constant(self, name: str, value: float | str) -> float | str:
        """A parameter, a start value or an input that never changes, in the FMU's own unit."""
        variable = self.model.variable(name, f"{self.section}.parameters")
        if not variable.takes_start:
            raise self.error(name, "parameters", "cannot be set: it is constant, structural or calculated by the FMU.")
        if variable.type == "String" and isinstance(value, str):
            return value
        if variable.causality == "input":
            self.input(name, "parameters")
        if isinstance(value, str) or not variable.is_number or not _fits(variable, value):
            raise self.error(name, "parameters", f"is of type {variable.type}, so it cannot be {value!r}.")
        if not variable.lower <= value <= variable.upper:
            limits = f"{variable.lower:g} to {variable.upper:g} {variable.unit or ''}".strip()
            raise self.error(name, "parameters", f"is {value:g}, outside its range of {limits}.")
        return value

    def unit(self, name: str, key: str, *dimensions: Dimension | None) -> Unit:
        variable = self.number(name, key)
        unit, found = self.declaration(variable)
        if unit is None or unit.dimension not in dimensions:
            raise self.error(
                name,
                key,
                f"{found}, but it should be {_kinds(*dimensions)}. "
                f'If it is one, give its unit in [{self.section}.units], as "{name}" = "UNIT".',
            )
        return unit

    def declaration(self, variable: Variable) -> tuple[Unit | None, str]:
        """Its unit, if that is beyond doubt, and what was found."""
        if given := self._declared.get(variable.name):
            return units.named(given), f"is given the unit {given}"
        if not variable.unit:
            return (units.ONE if variable.type == "Boolean" else None), "declares no unit"
        by_name, by_base = units.named(variable.unit), self.model.base_units.get(variable.unit)
        if by_name and by_base and by_base != units.ONE and not by_name.agrees(by_base):
            return None, f"is in {variable.unit}, which the FMU's BaseUnit defines as something else"
        unit = by_name or by_base
        if unit and unit.dimension == units.TEMPERATURE and variable.relative:
            return None, f"is a difference in {variable.unit} (relativeQuantity)"
        return unit, f"is in {variable.unit}" + ", which cosim does not know" * (unit is None)


def _fits(variable: Variable, value: float) -> bool:
    if variable.type == "Boolean":
        return value in (0, 1)
    if isinstance(value, bool):
        return False
    if variable.is_float:
        return True
    signed, bits = not variable.type.startswith("U"), int("".join(filter(str.isdigit, variable.type)) or 32)
    return value == round(value) and -signed * 2 ** (bits - 1) <= value < 2 ** (bits - signed)


def _kinds(*dimensions: Dimension | None) -> str:
    return " or ".join(kind for dimension, kind in units.KINDS.items() if dimension in dimensions)
