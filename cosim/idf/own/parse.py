"""IDF or epJSON text as objects of its own version. Whatever has no place in that version's schema is an error."""

import json
import re
from collections.abc import Iterator
from typing import Any

from cosim.errors import InputError
from cosim.idf.own.objects import ENGINE, VERSIONS, Item, Layout, Objects, Version, from_values, layout, some

UPDATER = "IDFVersionUpdater, which comes with EnergyPlus"
_OLDEST = (9, 0)
_UNWRITABLE = str.maketrans(dict.fromkeys(",;!\n\r", "_"))


def label(version: Version) -> str:
    return f"{version[0]}.{version[1]}"


def parse(text: str) -> tuple[Objects, Version, list[str]]:
    """The objects, their version, and what had to be changed."""
    if text.lstrip().startswith("{"):
        return _parse_json(text)
    if macro := re.search(r"^[ \t]*(##[a-z]\w*.*)", text, re.MULTILINE | re.IGNORECASE):
        raise InputError(
            f"line {text.count(chr(10), 0, macro.start()) + 1} has the macro {macro[1].strip()!r}. "
            "Run EPMacro, which comes with EnergyPlus, and give the IDF that it writes."
        )
    statements = list(_statements(text))
    found = [values[1] for _, values in statements if values[0].lower() == "version" and len(values) > 1]
    version = _version(found)
    return Objects(_item(line, values, version) for line, values in statements), version, []


def parse_current(text: str) -> Objects:
    """Text that is known to be of the engine's version."""
    return Objects(_item(line, values, ENGINE) for line, values in _statements(text))


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    *statements, rest = re.sub(r"!.*", "", text).split(";")
    line = 1
    for statement in statements:
        if statement.strip():
            yield line + _blank_lines(statement), [value.strip() for value in statement.split(",")]
        line += statement.count("\n")
    if rest.strip():
        raise InputError(
            f"line {line + _blank_lines(rest)}: {rest.strip()[:40]!r} does not end with a semicolon. "
            "Expected a whole IDF or epJSON file."
        )


def _blank_lines(text: str) -> int:
    return text.count("\n", 0, len(text) - len(text.lstrip()))


def _version(found: list[str]) -> Version:
    matches = [re.match(r"(\d+)(?:\.(\d+))?", text) for text in found]
    versions = {(int(match[1]), int(match[2] or 0)) for match in matches if match}
    if len(versions) != 1:
        raise InputError(
            f"has {'the versions ' + some(found) if found else 'no Version object'}. The meaning of its fields depends "
            f"on the version, so it needs one line such as 'Version, {label(ENGINE)};' that names the one it is for."
        )
    (version,) = versions
    if version < _OLDEST:
        raise InputError(
            f"is for EnergyPlus {label(version)}; cosim reads {label(_OLDEST)} and later. Convert it with {UPDATER}."
        )
    if version not in VERSIONS:
        known = ", ".join(label(each) for each in sorted(VERSIONS) if each >= _OLDEST)
        raise InputError(f"is for EnergyPlus {label(version)}. The versions that cosim knows are {known}.")
    return version


def _layout(kind: str, version: Version, place: str) -> Layout:
    if (found := layout(kind, version)) is None:
        raise InputError(
            f"{place}{kind[:60]!r} is no kind of object in EnergyPlus {label(version)}, the version that the file "
            "names. Check its spelling, the semicolon before it, and the Version object."
        )
    return found


def _item(line: int, statement: list[str], version: Version) -> Item:
    order, values = _layout(statement[0], version, f"line {line}: "), statement[1:]
    while values and not values[-1]:
        values.pop()
    if len(values) > len(order.fields) and not order.repeated:
        raise InputError(
            f'line {line}: {order.kind} "{values[0]}" has {len(values)} fields, but in EnergyPlus {label(version)} it '
            f"has {len(order.fields)}. Look for a missing semicolon, a decimal comma, or a wrong Version object."
        )
    if broken := next((value for value in values if "\n" in value), None):
        raise InputError(
            f'line {line}: in {order.kind} "{values[0].splitlines()[0] if values[0] else ""}", the field '
            f"{' '.join(broken.split())[:60]!r} runs over two lines. Look for a missing comma or semicolon."
        )
    return from_values(order, values)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"has the key {key!r} twice in one place, so one of them would be lost.")
        found[key] = value
    return found


def _parse_json(text: str) -> tuple[Objects, Version, list[str]]:
    try:
        data = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: {error.msg}. Expected epJSON.") from None
    for kind, named in data.items():
        if not isinstance(named, dict) or not all(isinstance(fields, dict) for fields in named.values()):
            raise InputError(f"{kind!r} does not hold objects by name. Expected epJSON.")
    version = _version([str(fields.get("version_identifier", "")) for fields in data.get("Version", {}).values()])
    objects, respelt = Objects(), list[str]()

    def texts(fields: Any, known: tuple[str, ...], owner: str) -> dict[str, str]:
        if not isinstance(fields, dict):
            raise InputError(f"{owner} has {fields!r} where named fields belong.")
        for name, value in fields.items():
            if name not in known or isinstance(value, list | dict):
                raise InputError(f"{owner} has the field {name!r}, which EnergyPlus {label(version)} does not take.")
        values = {name: "" if value is None else str(value).strip() for name, value in fields.items()}
        respelt.extend(repr(value) for value in values.values() if value != value.translate(_UNWRITABLE))
        return {name: value.translate(_UNWRITABLE) for name, value in values.items()}

    for kind, named in data.items():
        order = _layout(kind, version, "")
        # EnergyPlus takes an epJSON's objects in the order of their names, and EMS programs run in that order.
        for name, given in sorted(named.items()):
            fields = {key: value for key, value in given.items() if not key.startswith("idf_")}
            rows, owner = fields.pop(order.wrapper, []), f'{kind} "{name}"'
            if "name" in order.fields:
                fields.setdefault("name", name)
            groups = [texts(row, order.repeated, owner) for row in (rows if isinstance(rows, list) else [rows])]
            objects.append(Item(order.kind, texts(fields, order.fields, owner), groups))
    changes = [f"Commas, semicolons and exclamation marks became '_' in {some(respelt)}."] if respelt else []
    return objects, version, changes
