"""What a model needs from outside its own file: side files, preprocessors and other programs."""

import sys
from pathlib import Path, PureWindowsPath

from cosim.errors import InputError
from cosim.idf.own.objects import Item, Objects, some
from cosim.idf.own.parse import parse_current
from cosim.inputs.text import decode, read_bytes
from cosim.scratch import Scratch
from cosim.wheel import energyplus_folder

_REFUSED = {
    "PythonPlugin:Instance": "needs EnergyPlus's own Python, which this build lacks. Write it as EMS, or remove it",
    "ExternalInterface:FunctionalMockupUnitImport": "runs an FMU inside EnergyPlus, which cosim cannot. Remove it, "
    "and give what it sets a schedule or EMS",
    "GroundHeatTransfer:": "needs the Slab or Basement preprocessor. Run the model once in a full EnergyPlus with "
    "ExpandObjects, and give the expanded IDF",
    "Parametric:": "needs the ParametricPreprocessor. Run that, and give one of the IDF files that it writes",
}
_FILE_FIELDS = {
    "Schedule:File": "file_name",
    "Schedule:File:Shading": "file_name",
    "Construction:WindowDataFile": "file_name",
    "Table:Lookup": "external_file_name",
    "Table:IndependentVariable": "external_file_name",
    "Chiller:Electric:ASHRAE205": "representation_file_name",
    "Coil:DX:ASHRAE205:Performance": "representation_file_name",
}
_EXPAND_TIMEOUT_S = 600


def refuse_other_programs(objects: Objects) -> None:
    for prefix, why in _REFUSED.items():
        for item in objects.starting(prefix):
            raise InputError(f"{item} {why}.")


def hold_external_inputs(objects: Objects) -> tuple[list[str], list[str]]:
    """Changes and notes. cosim takes the place of the program at the other end of an ExternalInterface."""
    found = objects.starting("ExternalInterface", "PythonPlugin:")
    objects.remove(found)
    held, lines = [], []
    for item in (item for item in found if ":From:" not in item.kind and item.kind.startswith("External")):
        name, value = item.name or item["schedule_name"], item["initial_value"] or item["optional_initial_value"]
        if item.kind.endswith("Schedule"):
            limits = item["schedule_type_limits_name"] or item["schedule_type_limits_names"]
            objects.add("Schedule:Constant", name, limits, value or 0)
        elif item.kind.endswith("Variable"):
            objects.add("EnergyManagementSystem:GlobalVariable", name)
            lines.append(f"SET {name} = {item.to_number(value, 'initial_value'):.12f}")
        elif item.kind.endswith("Actuator"):
            target = (item[f"actuated_component_{part}"] for part in ("unique_name", "type", "control_type"))
            objects.add("EnergyManagementSystem:Actuator", name, *target)
            lines += [f"SET {name} = {item.to_number(value, 'initial_value'):.12f}"] * bool(value)
        else:
            continue
        held.append(f"{name} = {value or 'unset'}")
    if lines:
        later = objects.of("EnergyManagementSystem:ProgramCallingManager")
        objects.remove(later)
        objects.add("EnergyManagementSystem:Program", "cosim_external", *lines)
        objects.add("EnergyManagementSystem:ProgramCallingManager", "cosim", "BeginNewEnvironment", "cosim_external")
        for manager in later:
            objects.append(manager)
    changes = [f"Removed what links it to another program: {some((item.kind for item in found), 9)}."] * bool(found)
    if not held:
        return changes, []
    note = (
        "The model expects another program to drive it through ExternalInterface. Its own control is taken to be "
        f"those inputs held at their initial values: {some(held, 4)}."
    )
    return [*changes, f"ExternalInterface inputs are held at their initial values: {', '.join(held)}."], [note]


def expand_templates(objects: Objects) -> tuple[Objects, list[str]]:
    templates = objects.starting("HVACTemplate:")
    if not templates:
        return objects, []
    program = energyplus_folder() / ("ExpandObjects" + ".exe" * (sys.platform == "win32"))
    with Scratch() as scratch:
        folder = scratch.folder
        (folder / "in.idf").write_text(objects.text(), encoding="utf-8")
        with (folder / "console.log").open("wb") as console:
            scratch.start([str(program)], cwd=folder, stdout=console, stderr=console)
        if scratch.stop(_EXPAND_TIMEOUT_S) or not (folder / "expanded.idf").exists():
            logs = [log.read_bytes() for log in [*folder.glob("*.err")] or [folder / "console.log"]]
            said = " ".join(b" ".join(logs).decode(errors="replace").split())[:600]
            raise InputError(f"ExpandObjects could not expand {some(templates)}: {said or 'it did not finish.'}")
        expanded = parse_current((folder / "expanded.idf").read_text(encoding="utf-8", errors="replace"))
    changes = [f"Expanded with EnergyPlus's ExpandObjects: {some((item.kind for item in templates), 9)}."]
    for message in expanded.of("Output:PreprocessorMessage"):
        _, severity, *lines = message.fields.values()
        if severity.lower() in ("severe", "fatal"):
            raise InputError(f"ExpandObjects could not expand its HVACTemplate objects: {' '.join(lines)}")
        changes.append(f"ExpandObjects says: {' '.join(lines)}")
    return expanded, changes


def gather_files(objects: Objects, folder: Path) -> tuple[tuple[tuple[str, bytes], ...], list[str]]:
    """The side files under plain names, to which the objects now refer, and the changes."""
    names: dict[Path, str] = {}
    for kind, field in _FILE_FIELDS.items():
        for item in objects.of(kind):
            if stated := item[field] or "Window5DataFile.dat" * (kind == "Construction:WindowDataFile"):
                path = _locate(item, stated, folder)
                item.fields[field] = names.setdefault(path, f"side-{len(names) + 1}{path.suffix.lower()}")
    files = []
    for path, name in names.items():
        content = read_bytes(path)
        # EnergyPlus would read a byte-order mark as part of the first value.
        files.append((name, decode(content)[0].encode() if name.endswith((".csv", ".tsv", ".txt")) else content))
    return tuple(files), [f"Took in the side files {some(names, 9)}."] * bool(names)


def _locate(item: Item, stated: str, folder: Path) -> Path:
    """A path from another computer is tried with less and less of its beginning, whatever its letter case."""
    if (direct := folder / stated).is_file():
        return direct
    parts = PureWindowsPath(stated).parts
    for first in range(len(parts)):
        path = folder
        for part in parts[first:]:
            if not (path / part).exists() and path.is_dir():
                part = next((each.name for each in sorted(path.iterdir()) if each.name.lower() == part.lower()), part)
            path /= part
        if path.is_file():
            return path
    raise InputError(f"{item} reads the file {stated!r}, which was not found. Put {parts[-1]} in {folder.resolve()}.")
