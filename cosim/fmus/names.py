"""What importer and FMU must call things."""

from pathlib import Path
from urllib.parse import unquote

from cosim.master.protocols import Signal

OWN_INSTANCE = "cosim"
"""The instance name that our own importer uses, by which our FMU knows that its log is read."""


def variable_names(signal: Signal) -> list[str]:
    """FMI 2.0 has only scalars, so a signal with one value a zone becomes several variables."""
    return [f"{signal.name}.{zone}" for zone in signal.zones] or [signal.name]


def by_pythonfmu(tool: object) -> bool:
    return str(tool).startswith("PythonFMU")


def resource_location(folder: Path, tool: object) -> str:
    """The URI of an unpacked FMI 2.0 FMU's resources."""
    location = (folder / "resources").resolve().as_uri()
    # pythonfmu's binary decodes no escape but "%20", and crashes the host when it then finds no files.
    return unquote(location) if by_pythonfmu(tool) else location
