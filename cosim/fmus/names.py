"""FMI 2.0 has only scalars, so a signal with one value a zone becomes several variables."""

from cosim.master.protocols import Signal

OWN_INSTANCE = "cosim"
"""The instance name that our own importer uses, by which our FMU knows that its log is read."""


def variable_names(signal: Signal) -> list[str]:
    return [f"{signal.name}.{zone}" for zone in signal.zones] or [signal.name]
