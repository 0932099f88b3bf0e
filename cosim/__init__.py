"""Model predictive control of buildings, co-simulated with EnergyPlus.

The names below are the public interface. They are imported on first use, to keep start-up fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosim.errors import CosimError, InputError

if TYPE_CHECKING:
    from cosim.api import cases, export_fmu, identify, init, inspect, load_study, run, simulation, sweep, write_report
    from cosim.master.protocols import Controller, Decision, Observation, Signal, Simulator
    from cosim.models.device import Device
    from cosim.models.planning import Terms
    from cosim.study.results import Results, load_results
    from cosim.study.schema import Study

_HOMES = {
    "cosim.api": (
        "cases",
        "export_fmu",
        "identify",
        "init",
        "inspect",
        "load_study",
        "run",
        "simulation",
        "sweep",
        "write_report",
    ),
    "cosim.master.protocols": ("Controller", "Decision", "Observation", "Signal", "Simulator"),
    "cosim.models.device": ("Device",),
    "cosim.models.planning": ("Terms",),
    "cosim.study.results": ("Results", "load_results"),
    "cosim.study.schema": ("Study",),
}
__all__ = [
    "Controller",
    "CosimError",
    "Decision",
    "Device",
    "InputError",
    "Observation",
    "Results",
    "Signal",
    "Simulator",
    "Study",
    "Terms",
    "cases",
    "export_fmu",
    "identify",
    "init",
    "inspect",
    "load_results",
    "load_study",
    "run",
    "simulation",
    "sweep",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'cosim' has no attribute {name!r}")
