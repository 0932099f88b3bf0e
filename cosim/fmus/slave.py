"""The Python side of an exported FMU: FMI 2.0 calls turned into steps of the EnergyPlus driver."""

import ctypes
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from pythonfmu import DefaultExperiment, Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

from cosim.errors import SimulationError
from cosim.fmus.driver import EnergyPlus
from cosim.fmus.names import OWN_INSTANCE, variable_names
from cosim.idf.model import EnergyPlusModel
from cosim.master.protocols import Values

_BASE_UNITS: dict[str, dict[str, str]] = {
    "1": {},
    "degC": {"K": "1", "offset": "273.15"},
    "kW": {"kg": "1", "m": "2", "s": "-3", "factor": "1000"},
    "kWh": {"kg": "1", "m": "2", "s": "-2", "factor": "3600000"},
}


def keep_alive(*objects: object) -> None:
    """Make up for references that pythonfmu's binary releases without owning them, which corrupts the host.

    It releases the slave module's globals at each instantiation, and the slave twice after an exception.
    """
    for each in objects:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(each))


class EnergyPlusSlave(Fmi2Slave):  # type: ignore[misc]
    """Value references count through the inputs and then the outputs, in one flat array."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._model = model = EnergyPlusModel.load(Path(self.resources))
        self._engine = engine = EnergyPlus(model)
        # A host may free or reset the FMU, or exit, without calling `terminate`.
        weakref.finalize(self, engine.close)
        self.description = f"EnergyPlus building of {len(model.zones)} zones. Time 0 is {model.start}."
        self.default_experiment = DefaultExperiment(0, model.steps * model.step_seconds, model.step_seconds)
        self._signals = [s for s in (*engine.inputs, *engine.outputs) for _ in variable_names(s)]
        self._values = np.array([signal.default for signal in self._signals], dtype=float)
        self._places: dict[str, slice] = {}
        for causality, signals in (
            (Fmi2Causality.input, engine.inputs),
            (Fmi2Causality.output, engine.outputs),
        ):
            for signal in signals:
                first = len(self.vars)
                for name in variable_names(signal):
                    # Never called. pythonfmu's own getter would refer to the slave, which then outlives its FMU.
                    variable = Real(name, causality=causality, variability=Fmi2Variability.discrete, getter=float)
                    self.register_variable(variable, nested=False)
                self._places[signal.name] = slice(first, len(self.vars))

    def get_real(self, vrs: list[int]) -> list[float]:
        with self._fatal():
            values: list[float] = self._values[vrs].tolist()
        return values

    def set_real(self, vrs: list[int], values: list[float]) -> None:
        with self._fatal():
            self._values[vrs] = values

    def setup_experiment(
        self, start_time: float, stop_time: float | None = None, tolerance: float | None = None
    ) -> None:
        with self._fatal():
            if start_time != 0:
                raise SimulationError(
                    f"This FMU starts at time 0, which is {self._model.start}, not at {start_time:g} s."
                )

    def enter_initialization_mode(self) -> None:
        with self._fatal():
            self._store(self._engine.start())

    def do_step(self, current_time: float, step_size: float) -> bool:
        # Failures are raised: returning False would end the host's run early with no error.
        with self._fatal():
            if abs(step_size - self._model.step_seconds) > 1e-6:
                raise SimulationError(f"This FMU takes steps of {self._model.step_seconds} s, not {step_size:g} s.")
            inputs = {
                signal.name: np.clip(self._values[self._places[signal.name]], signal.lower, signal.upper)
                for signal in self._engine.inputs
            }
            self._store(self._engine.step(inputs))
        return True

    def terminate(self) -> None:
        self._engine.close()

    def to_xml(self, model_options: dict[str, str] | None = None) -> Element:
        """Add what pythonfmu leaves out: units, bounds, and the initial unknowns that FMI requires."""
        root: Element = super().to_xml(model_options or {})
        units = Element("UnitDefinitions")
        for unit in sorted({signal.unit for signal in self._signals}):
            element = SubElement(units, "Unit", name=unit)
            if unit in _BASE_UNITS:
                SubElement(element, "BaseUnit", _BASE_UNITS[unit])
        root.insert(1, units)
        for signal, real in zip(self._signals, root.iterfind("ModelVariables/*/Real"), strict=True):
            real.set("unit", signal.unit)
            if real.get("start") == "nan":
                real.set("start", "NaN")  # The only spelling that XML Schema takes.
            for bound, value in (("min", signal.lower), ("max", signal.upper)):
                if np.isfinite(value):
                    real.set(bound, str(value))
        (structure,) = root.iterfind("ModelStructure")
        outputs = structure.findall("Outputs/Unknown")
        for output in outputs:
            output.set("dependencies", "")  # An input shows in the outputs only after a step.
        SubElement(structure, "InitialUnknowns").extend(Element("Unknown", output.attrib) for output in outputs)
        return root

    @contextmanager
    def _fatal(self) -> Iterator[None]:
        """After a fatal error a host need not call `terminate`."""
        try:
            yield
        except BaseException as error:
            keep_alive(self, type(self), self.log_queue)
            self._engine.close()
            if self.instance_name != OWN_INSTANCE:
                # The binary logs even a fatal error only if the host turned debug logging on.
                print(f"{self.instance_name}: {error}", file=sys.stderr)
            raise

    def _store(self, outputs: Values) -> None:
        for name, value in outputs.items():
            self._values[self._places[name]] = value
