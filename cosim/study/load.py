"""Study files read, changed and written."""

import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, get_args

import tomli_w
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from cosim.errors import InputError
from cosim.inputs.text import decode, read_bytes
from cosim.study.schema import FORMAT, Study

_PATH_KEYS = (
    "weather",
    "prices.file",
    "demand_response.file",
    "building.file",
    "building.folder",
    "building.occupancy.file",
    "identification.model",
)


def bundled_cases() -> dict[str, str]:
    """The text of each bundled study file, by name."""
    entries = sorted(files("cosim.study").joinpath("cases").iterdir(), key=lambda entry: entry.name)
    return {e.name.removesuffix(".toml"): e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".toml")}


def load_study(source: str | Path, changes: Mapping[str, Any] | None = None) -> Study:
    path, cases = Path(source), bundled_cases()
    if path.suffix.lower() in (".idf", ".imf", ".epjson", ".fmu"):
        raise InputError(f"{source}: is a model, not a study. Make one with: cosim init {source} --weather FILE.epw")
    if path.is_file():
        text, folder = decode(read_bytes(path))[0], path.parent
    elif str(source) in cases:
        text, folder = cases[str(source)], None
    else:
        raise InputError(f"{source}: is neither a study file nor a bundled case ({', '.join(cases)}).")
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: is not valid TOML: {error}") from None
    if isinstance(table.get("format"), int) and table["format"] > FORMAT:
        raise InputError(f"{source}: has format {table['format']}, and this cosim reads up to {FORMAT}. Upgrade cosim.")
    if folder is not None:
        _anchor_paths(table, folder)
    return _validated(table, changes or {}, str(source))


def changed(study: Study, changes: Mapping[str, Any]) -> Study:
    """A copy with other values at dotted keys."""
    return _validated(study.model_dump(exclude_none=True), changes, study.name)


def study_toml(study: Study) -> str:
    return tomli_w.dumps(study.model_dump(exclude_none=True))


def parse_value(text: str) -> Any:
    """A value from the command line: TOML where it is that, and otherwise the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]"):  # A shell strips the quotes from ["a", "b"].
            return [parse_value(item.strip()) for item in text[1:-1].split(",")]
        return text


def _validated(table: dict[str, Any], changes: Mapping[str, Any], source: str) -> Study:
    for key, value in changes.items():
        *path, last = key.split(".")
        inner = table
        for depth, name in enumerate(path, 1):
            inner = inner.setdefault(name, {})
            if not isinstance(inner, dict):
                raise InputError(f"{source}: cannot set {key}, because {'.'.join(path[:depth])} is not a table.")
        inner[last] = str(value) if isinstance(value, Path) else value
    _anchor_paths(table, Path.cwd())
    try:
        return Study.model_validate(table)
    except ValidationError as error:
        faults = dict.fromkeys(_explain(fault, table) for fault in error.errors())
        raise InputError("\n".join(f"{source}: {fault}" for fault in faults)) from None


def _anchor_paths(table: dict[str, Any], folder: Path) -> None:
    for key in _PATH_KEYS:
        *sections, last = key.split(".")
        inner: Any = table
        for section in sections:
            inner = inner.get(section) if isinstance(inner, dict) else None
        if isinstance(inner, dict) and isinstance(name := inner.get(last), str):
            path = folder / Path(name).expanduser()
            if key != "weather" or path.suffix or path.is_file():  # Otherwise it names a bundled weather file.
                inner[last] = str(path.resolve())
    for section in ("controllers", "devices"):
        entries = table.get(section)
        for entry in entries.values() if isinstance(entries, dict) else ():
            if not isinstance(entry, dict):
                continue
            file, _, name = str(entry.get("kind")).rpartition(":")
            if file.endswith(".py"):
                entry["kind"] = f"{(folder / Path(file).expanduser()).resolve()}:{name}"
            if not file and isinstance(entry.get("file"), str):
                entry["file"] = str((folder / Path(entry["file"]).expanduser()).resolve())


def _building_kinds() -> list[str]:
    buildings = get_args(Study.model_fields["building"].annotation)
    return [get_args(building.model_fields["kind"].annotation)[0] for building in buildings]


def _explain(fault: ErrorDetails, table: dict[str, Any]) -> str:
    # Pydantic's path also holds the names of a union's members, which mean nothing in the file.
    place, inner = "", table
    for depth, step in enumerate(fault["loc"], 1):
        if isinstance(step, int) and isinstance(inner, list | tuple):
            inner = inner[step]
            place += f"[{inner['name']}]" if isinstance(inner, dict) and inner.get("name") else f"[{step + 1}]"
        elif isinstance(inner, dict) and (step in inner or (fault["type"] == "missing" and depth == len(fault["loc"]))):
            place, inner = f"{place}.{step}".lstrip("."), inner.get(str(step), {})
    if fault["type"] == "unknown_key":
        return fault["msg"].replace("unknown key ", f"unknown key {place}." if place else "unknown key ", 1)
    if fault["type"] == "missing":
        return f"{place} is missing."
    if fault["type"] in ("union_tag_invalid", "union_tag_not_found") and place == "building":
        kind = f"is {inner['kind']!r}" if "kind" in inner else "is missing"
        return f"building.kind {kind}: it should be one of {', '.join(map(repr, _building_kinds()))}."
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if fault["type"].startswith("date_"):
        message = "it should be a date, such as 2018-01-15"
    found = "" if isinstance(fault["input"], dict) else f" is {fault['input']!r}"
    return f"{place}{found}: {message}.".removeprefix(": ")
